//! A random `match` picks the same arm as a model that tries each in turn.
//!
//! The engines share the front end's decision tree, so only a model can find a fault in it.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::support::compare_output;
use crate::{Rng, agreed_outcome, seeds};

const HELPERS: &str = "class One(a)
class Two(a, b)
class Sub(b) extends One(0)
let ZERO = 0
fn noted(arm) { write(arm, \" \"); arm % 2 == 1 }
";
const CLASSES: [(&str, &[&str]); 3] = [("One", &["a"]), ("Two", &["a", "b"]), ("Sub", &["b"])];
const KEYS: [&str; 2] = ["a", "b"];
const LITERALS: [&str; 10] = ["0", "1", "2", "3", "4", "5", "1.0", "null", "true", "\"a\""];
const NAMES: [&str; 2] = ["x", "y"];
const MATCHES: usize = 6;
const DEPTH: usize = 2;

#[derive(Clone)]
enum Value {
    Literal(&'static str),
    List(Vec<Value>),
    Tuple(Vec<Value>),
    Dict(Vec<(&'static str, Value)>),
    /// With the arguments that it is made from.
    Object(&'static str, Vec<Value>),
}

enum Pattern {
    Name(&'static str),
    Literal(&'static str),
    Zero,
    Class(&'static str),
    /// With the position and the name of its `...`.
    Sequence(Vec<Pattern>, Option<(usize, &'static str)>),
    Fields(Vec<(&'static str, Pattern)>),
    Object(usize, Vec<Pattern>),
    Either(Box<[Pattern; 2]>),
}

#[derive(Clone, Copy)]
enum Guard {
    None,
    /// It changes nothing, so arms may share their tests across it.
    Plain(bool),
    Noted,
}

struct Arm {
    pattern: Pattern,
    names: &'static [&'static str],
    guard: Guard,
}

type Names = BTreeMap<&'static str, Value>;

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.below(items.len())]
}

fn joined(texts: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(texts).join(", ")
}

impl Value {
    fn random(rng: &mut Rng, depth: usize) -> Value {
        if depth == 0 || rng.chance(50) {
            return Value::Literal(pick(rng, &LITERALS));
        }
        Pattern::random(rng, depth, &[]).example(rng)
    }

    fn field(&self, key: &str) -> Option<Value> {
        self.fields().into_iter().find(|(own, _)| *own == key).map(|(_, value)| value)
    }

    fn fields(&self) -> Vec<(&'static str, Value)> {
        match self {
            Value::Dict(entries) => entries.clone(),
            Value::Object("Sub", arguments) => vec![("a", Value::Literal("0")), ("b", arguments[0].clone())],
            Value::Object(_, arguments) => KEYS.into_iter().zip(arguments.clone()).collect(),
            _ => Vec::new(),
        }
    }

    fn is_a(&self, class: &str) -> bool {
        matches!(*self, Value::Object(own, _) if own == class || (own, class) == ("Sub", "One"))
    }

    fn equals(&self, literal: &str) -> bool {
        matches!(self, Value::Literal(own) if own.trim_end_matches(".0") == literal.trim_end_matches(".0"))
    }

    /// As it prints, or as it is written in a program.
    fn text(&self, is_printed: bool) -> String {
        let all = |values: &[Value]| joined(values.iter().map(|value| value.text(is_printed)));
        let fields = |quote: &str| {
            joined(self.fields().iter().map(|(key, value)| format!("{quote}{key}{quote}: {}", value.text(is_printed))))
        };
        match self {
            Value::Literal(text) => text.to_string(),
            Value::List(elements) => format!("[{}]", all(elements)),
            Value::Tuple(elements) if elements.len() == 1 => format!("({},)", all(elements)),
            Value::Tuple(elements) => format!("({})", all(elements)),
            Value::Dict(_) => format!("{{{}}}", fields("\"")),
            Value::Object(class, _) if is_printed => format!("{class}({})", fields("")),
            Value::Object(class, arguments) => format!("{class}({})", all(arguments)),
        }
    }
}

impl Pattern {
    /// It sets just these names.
    fn random(rng: &mut Rng, depth: usize, names: &[&'static str]) -> Pattern {
        let is_leaf = depth == 0 || rng.chance(15);
        match names {
            [] if is_leaf => Pattern::leaf(rng),
            &[name] if is_leaf => Pattern::Name(name),
            _ => Pattern::compound(rng, depth.saturating_sub(1), names),
        }
    }

    fn leaf(rng: &mut Rng) -> Pattern {
        match rng.below(10) {
            0..3 => Pattern::Name("_"),
            3 => Pattern::Zero,
            4 => Pattern::Class(pick(rng, &CLASSES).0),
            _ => Pattern::Literal(pick(rng, &LITERALS)),
        }
    }

    fn compound(rng: &mut Rng, depth: usize, names: &[&'static str]) -> Pattern {
        match rng.below(10) {
            0..4 => {
                let count = names.len().max(rng.below(4));
                Pattern::Sequence(Pattern::parts(rng, depth, count, names), None)
            }
            4 | 5 => {
                let (&rest, others) = names.split_first().unwrap_or((&"", &[]));
                let count = others.len().max(rng.below(3));
                Pattern::Sequence(Pattern::parts(rng, depth, count, others), Some((rng.below(count + 1), rest)))
            }
            6 => {
                let count = names.len().max(rng.below(3));
                Pattern::Fields(
                    Pattern::parts(rng, depth, count, names).into_iter().map(|part| (pick(rng, &KEYS), part)).collect(),
                )
            }
            7 | 8 => {
                let class = if names.len() == 2 { 1 } else { rng.below(CLASSES.len()) };
                Pattern::Object(class, Pattern::parts(rng, depth, CLASSES[class].1.len(), names))
            }
            _ => Pattern::Either(Box::new([(); 2].map(|()| Pattern::random(rng, depth, names)))),
        }
    }

    fn parts(rng: &mut Rng, depth: usize, count: usize, names: &[&'static str]) -> Vec<Pattern> {
        let mut parts: Vec<_> =
            (0..count).map(|index| Pattern::random(rng, depth, names.get(index..=index).unwrap_or(&[]))).collect();
        parts.rotate_left(rng.below(count.max(1)));
        parts
    }

    /// A value that is likely to fit.
    fn example(&self, rng: &mut Rng) -> Value {
        match self {
            _ if rng.chance(8) => Value::random(rng, 0),
            Pattern::Name(_) => Value::random(rng, 1),
            Pattern::Literal(text) => Value::Literal(text),
            Pattern::Zero => Value::Literal("0"),
            Pattern::Class(_) => Value::Object(pick(rng, &["One", "Sub"]), vec![Value::random(rng, 0)]),
            Pattern::Sequence(parts, rest) => {
                let mut elements: Vec<_> = parts.iter().map(|part| part.example(rng)).collect();
                if let Some((position, _)) = *rest {
                    (0..rng.below(3)).for_each(|_| elements.insert(position, Value::random(rng, 0)));
                }
                if rng.chance(50) { Value::List(elements) } else { Value::Tuple(elements) }
            }
            Pattern::Fields(fields) => {
                let entries: Names = fields.iter().map(|(key, part)| (*key, part.example(rng))).collect();
                Value::Dict(entries.into_iter().collect())
            }
            Pattern::Object(class, parts) => {
                Value::Object(CLASSES[*class].0, parts.iter().map(|part| part.example(rng)).collect())
            }
            Pattern::Either(alternatives) => alternatives[rng.below(2)].example(rng),
        }
    }

    fn fits(&self, value: &Value, names: &mut Names) -> bool {
        let mut field_fits = |key: &str, part: &Pattern| value.field(key).is_some_and(|field| part.fits(&field, names));
        match self {
            Pattern::Name(name) => {
                names.insert(name, value.clone());
                true
            }
            Pattern::Literal(text) => value.equals(text),
            Pattern::Zero => value.equals("0"),
            Pattern::Class(class) => value.is_a(class),
            Pattern::Sequence(parts, rest) => {
                let (Value::List(mut elements) | Value::Tuple(mut elements)) = value.clone() else { return false };
                if let (Some((position, name)), Some(spare)) = (*rest, elements.len().checked_sub(parts.len())) {
                    names.insert(name, Value::List(elements.drain(position..position + spare).collect()));
                }
                elements.len() == parts.len()
                    && parts.iter().zip(&elements).all(|(part, value)| part.fits(value, names))
            }
            Pattern::Fields(fields) => {
                matches!(value, Value::Dict(_) | Value::Object(..))
                    && fields.iter().all(|(key, part)| field_fits(key, part))
            }
            Pattern::Object(class, parts) => {
                let (class, keys) = CLASSES[*class];
                value.is_a(class) && keys.iter().zip(parts).all(|(key, part)| field_fits(key, part))
            }
            Pattern::Either(alternatives) => alternatives.iter().any(|pattern| pattern.fits(value, names)),
        }
    }

    fn text(&self) -> String {
        match self {
            Pattern::Name(text) | Pattern::Literal(text) | Pattern::Class(text) => text.to_string(),
            Pattern::Zero => "ZERO".to_string(),
            Pattern::Sequence(parts, rest) => {
                let mut texts: Vec<_> = parts.iter().map(Pattern::text).collect();
                rest.iter().for_each(|&(position, name)| texts.insert(position, format!("...{name}")));
                format!("[{}]", joined(texts))
            }
            Pattern::Fields(fields) => {
                format!("{{{}}}", joined(fields.iter().map(|(key, part)| format!("{key}: {}", part.text()))))
            }
            Pattern::Object(class, parts) => {
                format!("{}({})", CLASSES[*class].0, joined(parts.iter().map(Pattern::text)))
            }
            Pattern::Either(alternatives) => format!("{} | {}", alternatives[0].text(), alternatives[1].text()),
        }
    }
}

impl Arm {
    fn random(rng: &mut Rng, depth: usize) -> Arm {
        let names = &NAMES[..rng.below(depth + 1)];
        let guard =
            pick(rng, &[Guard::None, Guard::None, Guard::None, Guard::Plain(false), Guard::Plain(true), Guard::Noted]);
        Arm { pattern: Pattern::random(rng, depth, names), names, guard }
    }

    fn text(&self, number: usize) -> String {
        let guard = match self.guard {
            Guard::None => String::new(),
            Guard::Plain(holds) => format!(" if ZERO < {}", i32::from(holds)),
            Guard::Noted => format!(" if noted({number})"),
        };
        format!("{}{guard} => [{number}, [{}]]", self.pattern.text(), self.names.join(", "))
    }
}

/// The line that is printed for a value.
fn model(arms: &[Arm], value: &Value) -> String {
    let mut line = String::new();
    for (number, arm) in arms.iter().enumerate() {
        let mut names = Names::new();
        let is_taken = arm.pattern.fits(value, &mut names)
            && match arm.guard {
                Guard::None => true,
                Guard::Plain(holds) => holds,
                Guard::Noted => {
                    write!(line, "{number} ").unwrap();
                    number % 2 == 1
                }
            };
        if is_taken {
            return format!("{line}[{number}, [{}]]\n", joined(arm.names.iter().map(|name| names[name].text(true))));
        }
    }
    line + "none\n"
}

#[test]
fn matches_agree_with_the_model() {
    for seed in seeds(30) {
        let rng = &mut Rng::new(seed);
        let mut source = HELPERS.to_string();
        let mut expected = String::new();
        for function in 0..MATCHES {
            let depth = rng.below(DEPTH + 1);
            let arms: Vec<Arm> = (0..=rng.below(10)).map(|_| Arm::random(rng, depth)).collect();
            let texts = Vec::from_iter(arms.iter().enumerate().map(|(number, arm)| arm.text(number)));
            writeln!(source, "fn f{function}(v) {{ match v {{\n{}\n_ => \"none\" }} }}", texts.join("\n")).unwrap();

            // A call of its own gives a value's exact type to inference, and a loop mixes it with the others.
            let values: Vec<Value> = arms.iter().map(|arm| arm.pattern.example(rng)).collect();
            let (mixed, apart) = values.split_at(rng.below(values.len() + 1));
            let mixed = joined(mixed.iter().map(|value| value.text(false)));
            writeln!(source, "for v in [{mixed}] {{ print(f{function}(v)) }}").unwrap();
            apart.iter().for_each(|value| writeln!(source, "print(f{function}({}))", value.text(false)).unwrap());
            expected.extend(values.iter().map(|value| model(&arms, value)));
        }
        let outcome = agreed_outcome(seed, "numb", &source, "");
        assert_eq!(compare_output(&outcome.stdout, &expected), Ok(()), "seed {seed}:\n{source}\n{}", outcome.stderr);
    }
}
