//! Makes a random program that ends, by filling in the templates of [`super::grammar`].
//!
//! In a template `$a` is a name, fresh unless a hole has bound it. `T`, `U` and `V` are types, drawn at their first use.
//! A hole stands between backticks, and a rule whose hole cannot be filled gives way to another.
//!
//! | Hole | What it gives |
//! |---|---|
//! | `list int`, `statement`, .. | an expansion of a rule of that name |
//! | `pick A B`, `pick_type int list_int` | one of the words, or an expression of one of the types |
//! | `var TYPE`, `set TYPE` | a variable, or one that may be assigned; `a = var TYPE` binds it instead |
//! | `call TYPE`, `result` | a call of a named function, or what the current function may return |
//! | `block`, `for N`, `while N` | statements: plain, or in a loop of about N passes |
//! | `value TYPE`, `body TYPE` | statements that end in a value; a body may also return one |
//! | `variable of each type`, `show` | declares those, or prints every variable |
//! | `has a TYPE`, `reads a TYPE`, `keeps a TYPE` | declares a variable: for this rule, read-only, or for what follows too |
//! | `try`, `callback N`, `closure`, `named N` | starts such a part, which runs N times; `end` ends it |
//! | `defines f RESULT PARAMETERS..` | ends a `named` part, and declares its function |
//! | `risky`, `once`, `calls`, `in loop`, `in for` | nothing, where such a rule is allowed |
//!
//! A program ends because loops count, a named function calls only earlier ones or counts down, and a function that is
//! a value never leads to the call of one. Each program uses only some of the rules and a few types, so that rare rules
//! meet each other often.

use std::collections::HashMap;
use std::rc::Rc;

use super::grammar::{RULES, Rule, is_expression};
use crate::Rng;

/// How many rules a program may expand before it takes only literals and variables.
const SIZE: usize = 90;
const MAX_EXPRESSION_DEPTH: usize = 3;
const MAX_BLOCK_DEPTH: usize = 3;
/// About how often one place may run.
const MAX_REPEATS: usize = 400;
/// What a call of a function value is taken to cost, and so may cost.
const CLOSURE_REPEATS: usize = 8;

struct Variable {
    name: String,
    ty: String,
    is_assignable: bool,
}

struct Function {
    name: String,
    parameters: Vec<String>,
    result: String,
    cost: Cost,
}

#[derive(Clone, Copy, Default)]
struct Cost {
    /// How often the busiest place runs.
    repeats: usize,
    calls_values: bool,
}

/// What holds at the place being written.
#[derive(Clone, Default)]
struct Place {
    variables: Vec<Rc<Variable>>,
    functions: Vec<Rc<Function>>,
    result: Option<String>,
    may_break: bool,
    may_continue: bool,
    is_in_try: bool,
    is_in_closure: bool,
    is_repeated: bool,
    repeats: usize,
    expression_depth: usize,
    block_depth: usize,
}

/// The state of one rule's expansion.
#[derive(Default)]
struct Bindings {
    names: HashMap<String, String>,
    types: HashMap<String, String>,
    /// For each part that has been started, the place before it, and the cost so far outside it.
    parts: Vec<(Place, Cost)>,
    kept_variables: Vec<Rc<Variable>>,
    kept_functions: Vec<Rc<Function>>,
}

struct Generator<'a> {
    rng: &'a mut Rng,
    rules: Vec<&'static Rule>,
    rules_for: HashMap<String, Vec<&'static Rule>>,
    types: Vec<String>,
    /// The chance, in percent, that a risky rule is allowed where nothing catches its error.
    daring: usize,
    place: Place,
    cost: Cost,
    size_left: usize,
    name_count: usize,
}

pub fn program(rng: &mut Rng) -> String {
    let share = *pick(rng, &[25, 40, 60, 80, 100]);
    let is_needed =
        |rule: &Rule| ["literal", "program", "declaration", "section"].iter().any(|start| rule.name.starts_with(start));
    let rules = RULES.iter().filter(|rule| is_needed(rule) || rng.chance(share)).collect();
    let mut types = vec!["int".to_owned()];
    for _ in 0..1 + rng.below(2) {
        types.push(pick(rng, &["int", "float", "num", "str", "str", "bool", "any", "any", "link"]).to_string());
    }
    for _ in 0..1 + rng.below(3) {
        let container = pick(rng, &["list", "list", "list", "record", "record", "table", "maybe", "fn"]);
        types.push(format!("{container} {}", pick(rng, &types)));
    }
    let daring = *pick(rng, &[0, 0, 0, 5, 30]);
    let place = Place { repeats: 1, ..Place::default() };
    let mut generator = Generator {
        rng,
        rules,
        rules_for: HashMap::new(),
        types,
        daring,
        place,
        cost: Cost::default(),
        size_left: SIZE,
        name_count: 0,
    };
    generator.expand("program").expect("the rules for a program always apply")
}

fn pick<'a, T>(rng: &mut Rng, choices: &'a [T]) -> &'a T {
    &choices[rng.below(choices.len())]
}

impl Generator<'_> {
    fn expand(&mut self, wanted: &str) -> Option<String> {
        let matching = || self.rules.iter().copied().filter(|rule| rule.matches(wanted).is_some()).collect();
        let mut candidates = self.rules_for.entry(wanted.to_owned()).or_insert_with(matching).clone();
        while !candidates.is_empty() {
            let mut draw = self.rng.below(candidates.iter().map(|rule| rule.weight).sum());
            let index =
                candidates.iter().position(|rule| draw.checked_sub(rule.weight).map(|rest| draw = rest).is_none())?;
            let rule = candidates.swap_remove(index);
            let parameter = rule.matches(wanted)?;
            let mut bindings = Bindings::default();
            bindings.types.extend((!parameter.is_empty()).then(|| ("T".to_owned(), parameter.to_owned())));
            let before = self.place.clone();
            let cost = self.cost;
            let text = self.fill(&rule.template, &mut bindings);
            let inside = std::mem::replace(&mut self.place, before);
            if text.is_none() {
                self.cost = cost;
                continue;
            }
            // A rule that only strings statements together passes on what they declare.
            if ["statement", "declarations", "sections", "section"].contains(&rule.name) {
                self.place = inside;
            }
            self.place.variables.append(&mut bindings.kept_variables);
            self.place.functions.append(&mut bindings.kept_functions);
            return text;
        }
        if wanted.starts_with("literal") { None } else { self.expand(&format!("literal {wanted}")) }
    }

    fn fill(&mut self, template: &str, bindings: &mut Bindings) -> Option<String> {
        let mut text = String::new();
        for (index, piece) in template.split('`').enumerate() {
            let piece = if index % 2 == 0 { piece.to_owned() } else { self.hole(piece, bindings)? };
            let mut parts = piece.split('$');
            text.extend(parts.next());
            for (letter, rest) in parts.map(|part| part.split_at(1)) {
                text += &(self.name(letter, bindings) + rest);
            }
        }
        Some(text.trim().to_owned())
    }

    fn name(&mut self, letter: &str, bindings: &mut Bindings) -> String {
        let fresh = || {
            self.name_count += 1;
            format!("{letter}{}", self.name_count)
        };
        bindings.names.entry(letter.to_owned()).or_insert_with(fresh).clone()
    }

    fn resolve(&mut self, words: &[&str], bindings: &mut Bindings) -> String {
        let resolve = |&word: &&str| match word {
            "T" | "U" | "V" => {
                bindings.types.entry(word.to_owned()).or_insert_with(|| pick(self.rng, &self.types).clone()).clone()
            }
            _ => word.to_owned(),
        };
        words.iter().map(resolve).collect::<Vec<_>>().join(" ")
    }

    fn hole(&mut self, hole: &str, bindings: &mut Bindings) -> Option<String> {
        let words: Vec<&str> = hole.split(' ').collect();
        match words[..] {
            ["pick", ref choices @ ..] => Some(pick(self.rng, choices).to_string()),
            ["pick_type", ref choices @ ..] => {
                let ty = pick(self.rng, choices).replace('_', " ");
                self.expression(&ty)
            }
            [kind @ ("var" | "set"), ref ty @ ..] => self.variable(ty, kind == "set", bindings),
            ["call", ref ty @ ..] => self.call(ty, bindings),
            ["result"] => self.expression(&self.place.result.clone()?),
            ["block"] => self.block(|_| Some(String::new())),
            [kind @ ("body" | "value"), ref ty @ ..] => {
                let ty = self.resolve(ty, bindings);
                if kind == "body" {
                    self.place.result = Some(ty.clone());
                }
                self.body(ty)
            }
            [kind @ ("for" | "while"), passes] => self.loop_body(kind == "for", passes.parse().ok()?),
            ["variable", "of", "each", "type"] => self.types.clone().into_iter().map(|ty| self.declare(ty)).collect(),
            ["show"] => {
                Some(self.place.variables.iter().map(|variable| format!("print({})\n", variable.name)).collect())
            }
            _ if self.direction(&words, bindings)? => Some(String::new()),
            _ => {
                let wanted = self.resolve(&words, bindings);
                if is_expression(&wanted) { self.expression(&wanted) } else { self.expand(&wanted) }
            }
        }
    }

    /// Follows a hole that gives no text, and tells whether it was one.
    fn direction(&mut self, words: &[&str], bindings: &mut Bindings) -> Option<bool> {
        match *words {
            [letter, "=", kind, ref ty @ ..] => {
                let name = self.variable(ty, kind == "set", bindings)?;
                bindings.names.insert(letter.to_owned(), name);
            }
            [kind @ ("has" | "reads" | "keeps"), letter, ref ty @ ..] => {
                let name = self.name(letter, bindings);
                let ty = self.resolve(ty, bindings);
                let variables = if kind == "keeps" { &mut bindings.kept_variables } else { &mut self.place.variables };
                variables.push(Rc::new(Variable { name, ty, is_assignable: kind != "reads" }));
            }
            ["try"] | ["closure"] | ["callback" | "named", _] => {
                bindings.parts.push((self.place.clone(), self.cost));
                self.start_part(words[0], words.get(1).and_then(|count| count.parse().ok()))?;
            }
            ["end"] => drop(self.end_part(bindings)),
            ["defines", letter, result, ref parameters @ ..] => {
                let cost = self.end_part(bindings);
                let result = self.resolve(&[result], bindings);
                let parameters = parameters.iter().map(|&ty| self.resolve(&[ty], bindings)).collect();
                let name = self.name(letter, bindings);
                bindings.kept_functions.push(Rc::new(Function { name, parameters, result, cost }));
            }
            ["risky"] => self.rng.chance(if self.place.is_in_try { 70 } else { self.daring }).then_some(())?,
            ["once"] => (!self.place.is_repeated).then_some(())?,
            ["calls"] => self.spend(Cost { repeats: CLOSURE_REPEATS, calls_values: true })?,
            ["in", "loop"] => self.place.may_break.then_some(())?,
            ["in", "for"] => self.place.may_continue.then_some(())?,
            _ => return Some(false),
        }
        Some(true)
    }

    fn start_part(&mut self, kind: &str, repeats: Option<usize>) -> Option<()> {
        if kind == "try" {
            self.place.is_in_try = true;
            return Some(());
        }
        self.place.may_break = false;
        self.place.may_continue = false;
        self.place.result = None;
        if kind == "closure" {
            self.place.is_in_closure = true;
            self.place.repeats = MAX_REPEATS / CLOSURE_REPEATS;
        } else if kind == "named" {
            self.cost = Cost::default();
            self.place.repeats = 1;
        }
        self.place.is_repeated |= kind != "callback";
        repeats.map_or(Some(()), |count| self.repeat(count))
    }

    /// Gives the cost up to the part's end.
    fn end_part(&mut self, bindings: &mut Bindings) -> Cost {
        let (place, outside) = bindings.parts.pop().expect("a part has been started");
        let inside = self.cost;
        let is_called_later = self.place.is_in_closure && !place.is_in_closure;
        self.place = place;
        self.cost = if is_called_later { outside } else { inside.and(outside) };
        inside
    }

    fn repeat(&mut self, count: usize) -> Option<()> {
        self.spend(Cost { repeats: count, calls_values: false })?;
        self.place.repeats *= count;
        self.place.is_repeated |= count > 1;
        Some(())
    }

    /// Fails if this place cannot afford to do something of that cost.
    fn spend(&mut self, cost: Cost) -> Option<()> {
        let cost = Cost { repeats: cost.repeats * self.place.repeats, ..cost };
        let is_allowed = cost.repeats <= MAX_REPEATS && !(cost.calls_values && self.place.is_in_closure);
        is_allowed.then(|| self.cost = self.cost.and(cost))
    }

    /// Whether `ty` fits a pattern, whose last word may be a type that has not been drawn.
    fn fits(pattern: &[&str], ty: &str, bindings: &Bindings) -> Option<Option<(String, String)>> {
        let (last, start) = pattern.split_last()?;
        let rest = start.iter().try_fold(ty, |rest, word| rest.strip_prefix(word)?.strip_prefix(' '))?;
        match bindings.types.get(*last) {
            None if ["T", "U", "V"].contains(last) => Some(Some((last.to_string(), rest.to_owned()))),
            known => (known.map_or(*last, String::as_str) == rest).then_some(None),
        }
    }

    fn variable(&mut self, pattern: &[&str], to_assign: bool, bindings: &mut Bindings) -> Option<String> {
        let usable = self.place.variables.iter().filter(|variable| variable.is_assignable || !to_assign);
        let mut found: Vec<_> = usable
            .filter_map(|variable| Some((&variable.name, Self::fits(pattern, &variable.ty, bindings)?)))
            .collect();
        // The later of two draws, since the nearest variables are those that a loop changes.
        let count = Some(found.len()).filter(|&count| count > 0)?;
        let (name, drawn) = found.swap_remove(self.rng.below(count).max(self.rng.below(count)));
        bindings.types.extend(drawn);
        Some(name.clone())
    }

    fn declare(&mut self, ty: String) -> Option<String> {
        let value = self.expression(&ty)?;
        let name = self.name("v", &mut Bindings::default());
        let declaration = format!("let {name} = {value}\n");
        self.place.variables.push(Rc::new(Variable { name, ty, is_assignable: true }));
        Some(declaration)
    }

    fn call(&mut self, pattern: &[&str], bindings: &Bindings) -> Option<String> {
        let fits = |function: &&Rc<Function>| Self::fits(pattern, &function.result, bindings).is_some();
        let found: Vec<_> = self.place.functions.iter().filter(fits).cloned().collect();
        let function = (!found.is_empty()).then(|| pick(self.rng, &found))?;
        self.spend(function.cost)?;
        let arguments: Option<Vec<String>> = function.parameters.iter().map(|ty| self.expression(ty)).collect();
        Some(format!("{}({})", function.name, arguments?.join(", ")))
    }

    fn expression(&mut self, ty: &str) -> Option<String> {
        let depth = self.place.expression_depth;
        let is_leaf = depth >= MAX_EXPRESSION_DEPTH || self.size_left == 0 || self.rng.chance(15 + 25 * depth);
        if is_leaf {
            let variable = self.variable(&[ty], false, &mut Bindings::default());
            if variable.is_some() && self.rng.chance(80) {
                return variable;
            }
        }
        let wanted = if is_leaf { format!("literal {ty}") } else { ty.to_owned() };
        self.size_left -= usize::from(!is_leaf);
        self.place.expression_depth = if is_leaf { MAX_EXPRESSION_DEPTH } else { depth + 1 };
        let text = self.expand(&wanted);
        self.place.expression_depth = depth;
        text
    }

    /// Some statements and then what `last` gives, each on a line of its own.
    fn block(&mut self, last: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        let before = self.place.clone();
        let is_cramped = before.block_depth >= MAX_BLOCK_DEPTH || before.expression_depth > 1;
        self.place.block_depth += 1;
        let mut text = String::from("\n");
        for _ in 0..if before.expression_depth > 0 { self.rng.below(2) } else { 1 + self.rng.below(3) } {
            let is_plain = is_cramped || self.size_left == 0;
            self.size_left = self.size_left.saturating_sub(1);
            text += &(self.expand(if is_plain { "literal statement" } else { "statement" })? + "\n");
        }
        text += &(last(self)? + "\n");
        self.place = before;
        Some(text)
    }

    fn loop_body(&mut self, may_continue: bool, passes: usize) -> Option<String> {
        self.repeat(passes)?;
        self.place.may_break = true;
        self.place.may_continue = may_continue;
        self.block(|generator| generator.expand(if generator.size_left % 2 == 0 { "assignment" } else { "output" }))
    }

    fn body(&mut self, ty: String) -> Option<String> {
        if self.rng.chance(35) { self.expression(&ty) } else { self.block(|generator| generator.expression(&ty)) }
    }
}

impl Cost {
    fn and(self, other: Cost) -> Cost {
        Cost { repeats: self.repeats.max(other.repeats), calls_values: self.calls_values || other.calls_values }
    }
}
