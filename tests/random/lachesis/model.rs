//! A naive evaluator for a part of Lachesis: a stack of frames, searched from the top, and no tail calls.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};

const BUILTINS: &str = "+ - * < == list head tail join eval if loop \\ def = print do namespace func first map len";
const FUEL: usize = 20_000;
const MAX_FRAMES: usize = 40;
const MAX_LENGTH: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Integer(i64),
    Symbol(&'static str),
    Call(Vec<Value>),
    Quote(Vec<Value>),
    Builtin(&'static str),
    Lambda { parameters: Vec<Value>, body: Vec<Value>, given: Vec<Value> },
}

use Value::{Builtin, Call, Integer, Lambda, Quote, Symbol};

const NOTHING: Value = Call(Vec::new());

impl Display for Value {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Integer(value) => write!(out, "{value}"),
            Symbol(name) => write!(out, "{name}"),
            Call(items) => write!(out, "[{}]", spaced(items)),
            Quote(items) => write!(out, "{{{}}}", spaced(items)),
            Builtin(_) => write!(out, "<builtin_function>"),
            Lambda { parameters, body, given } => {
                write!(out, "[\\ {{{}}} {{{}}}]", spaced(&parameters[given.len()..]), spaced(body))
            }
        }
    }
}

fn spaced(values: &[Value]) -> String {
    values.iter().map(Value::to_string).collect::<Vec<_>>().join(" ")
}

#[derive(Debug, PartialEq)]
pub enum Stop {
    Error,
    OutOfFuel,
}

type Frame = HashMap<&'static str, Value>;

struct Model {
    frames: Vec<Frame>,
    output: String,
    fuel: usize,
}

/// What a program prints, and why it stopped if that was before its end.
pub fn run(forms: &[Value]) -> (String, Option<Stop>) {
    let globals = BUILTINS.split(' ').map(|name| (name, Builtin(name))).collect();
    let mut model = Model { frames: vec![globals], output: String::new(), fuel: FUEL };
    let stop = forms.iter().find_map(|form| model.evaluate(form).err());
    (model.output, stop)
}

impl Model {
    fn evaluate(&mut self, value: &Value) -> Result<Value, Stop> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::OutOfFuel)?;
        match value {
            Symbol(name) => self.frames.iter().rev().find_map(|frame| frame.get(name)).cloned().ok_or(Stop::Error),
            Call(items) => self.run(items),
            _ => Ok(value.clone()),
        }
    }

    fn run(&mut self, items: &[Value]) -> Result<Value, Stop> {
        let values = items.iter().map(|item| self.evaluate(item)).collect::<Result<Vec<_>, _>>()?;
        match &values[..] {
            [] => Ok(NOTHING),
            [only] => Ok(only.clone()),
            [function, arguments @ ..] => self.apply(function, arguments),
        }
    }

    fn in_frame(&mut self, frame: Frame, run: impl FnOnce(&mut Self) -> Result<Value, Stop>) -> Result<Value, Stop> {
        if self.frames.len() == MAX_FRAMES {
            return Err(Stop::OutOfFuel);
        }
        self.frames.push(frame);
        let result = run(self);
        self.frames.pop();
        result
    }

    fn apply(&mut self, function: &Value, arguments: &[Value]) -> Result<Value, Stop> {
        let (parameters, body, given) = match function {
            Builtin(name) => return self.builtin(name, arguments),
            Lambda { parameters, body, given } => (parameters, body, [given, arguments].concat()),
            _ => return Err(Stop::Error),
        };
        if given.len() < parameters.len() {
            return Ok(Lambda { parameters: parameters.clone(), body: body.clone(), given });
        }
        let frame = bindings(parameters, &given)?;
        self.in_frame(frame, |model| model.run(body))
    }

    fn builtin(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Stop> {
        let lambda = |parameters: &[Value], body: &[Value]| Lambda {
            parameters: parameters.to_vec(),
            body: body.to_vec(),
            given: Vec::new(),
        };
        Ok(match (name, arguments) {
            ("+", [Integer(a), Integer(b)]) => Integer(a.checked_add(*b).ok_or(Stop::Error)?),
            ("-", [Integer(a), Integer(b)]) => Integer(a.checked_sub(*b).ok_or(Stop::Error)?),
            ("*", [Integer(a), Integer(b)]) => Integer(a.checked_mul(*b).ok_or(Stop::Error)?),
            ("<", [Integer(a), Integer(b)]) => Integer(i64::from(a < b)),
            ("==", [a, b]) => Integer(i64::from(a == b)),
            ("list", _) => Quote(arguments.to_vec()),
            ("head", [Quote(items)]) if !items.is_empty() => Quote(items[..1].to_vec()),
            ("tail", [Quote(items)]) if !items.is_empty() => Quote(items[1..].to_vec()),
            ("join", [Quote(a), Quote(b)]) if a.len() + b.len() > MAX_LENGTH => return Err(Stop::OutOfFuel),
            ("join", [Quote(a), Quote(b)]) => Quote([&a[..], b].concat()),
            ("len", [Quote(items)]) => Integer(items.len() as i64),
            ("eval", [Quote(items)]) => self.run(items)?,
            ("if", [Integer(test), Quote(a), Quote(b)]) => self.run(if *test != 0 { a } else { b })?,
            ("loop", [Integer(count), Quote(body)]) => (0..*count).try_fold(NOTHING, |_, _| self.run(body))?,
            ("\\", [Quote(parameters), Quote(body)]) => lambda(parameters, body),
            ("def" | "=", [Quote(names), values @ ..]) => {
                let frame = if name == "def" { 0 } else { self.frames.len() - 1 };
                self.frames[frame].extend(bindings(names, values)?);
                NOTHING
            }
            ("func", [Quote(heading), Quote(body)]) => {
                self.frames[0].extend(bindings(&heading[..1], &[lambda(&heading[1..], body)])?);
                NOTHING
            }
            ("print", _) => {
                self.output += &(spaced(arguments) + "\n");
                NOTHING
            }
            ("do", [.., last]) => last.clone(),
            ("namespace", [Quote(body)]) => self.in_frame(Frame::new(), |model| model.run(body))?,
            ("first", [Quote(items)]) if !items.is_empty() => {
                self.in_frame(Frame::new(), |model| model.evaluate(&items[0]))?
            }
            ("map", [function, Quote(items)]) => self.in_frame(Frame::new(), |model| {
                let apply = |item| model.evaluate(item).and_then(|value| model.apply(function, &[value]));
                items.iter().map(apply).collect::<Result<_, _>>().map(Quote)
            })?,
            _ => return Err(Stop::Error),
        })
    }
}

fn bindings(names: &[Value], values: &[Value]) -> Result<Frame, Stop> {
    if names.len() != values.len() {
        return Err(Stop::Error);
    }
    let binding = |(name, value): (&Value, &Value)| match name {
        Symbol(name) => Ok((*name, value.clone())),
        _ => Err(Stop::Error),
    };
    names.iter().zip(values).map(binding).collect()
}
