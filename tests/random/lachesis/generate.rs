//! Makes programs in which a few names are bound, hidden, set and read in every way that the language has.
//!
//! Each program draws how dynamic it may be, since one computed binding changes how all the rest is compiled.

use super::model::Value::{self, Call, Integer, Quote, Symbol};
use crate::Rng;

const NUMBERS: [&str; 4] = ["a", "b", "c", "d"];
const LISTS: [&str; 2] = ["xs", "ys"];
/// Each takes two numbers, and calls only those before it.
const FUNCTIONS: [&str; 4] = ["f", "g", "h", "k"];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Dynamism {
    Static,
    FunctionValues,
    ListsAsCode,
    ComputedNames,
}

struct Generator<'r> {
    rng: &'r mut Rng,
    dynamism: Dynamism,
    defined: usize,
}

fn call(head: &'static str, arguments: impl IntoIterator<Item = Value>) -> Value {
    Call([Symbol(head)].into_iter().chain(arguments).collect())
}

/// The list that, when it is run, does what `code` does.
fn quoted(code: Value) -> Value {
    match code {
        Call(items) => Quote(items),
        other => Quote(vec![other]),
    }
}

pub fn program(rng: &mut Rng) -> Vec<Value> {
    let levels = [Dynamism::Static, Dynamism::FunctionValues, Dynamism::ListsAsCode, Dynamism::ComputedNames];
    let mut generator = Generator { dynamism: levels[rng.below(levels.len())], rng, defined: 0 };
    let mut forms = vec![
        call("def", [Quote(NUMBERS.map(Symbol).into())].into_iter().chain([1, 2, 3, 4].map(Integer))),
        call("def", [Quote(LISTS.map(Symbol).into()), Quote(vec![Integer(5)]), Quote(vec![Integer(6), Integer(7)])]),
    ];
    for _ in 0..8 {
        forms.push(generator.definition());
        forms.push(call("print", [generator.number(3), generator.list(2)]));
    }
    forms.push(call("print", NUMBERS.into_iter().chain(LISTS).map(Symbol)));
    forms
}

impl Generator<'_> {
    fn pick(&mut self, names: &[&'static str]) -> Value {
        Symbol(names[self.rng.below(names.len())])
    }

    fn definition(&mut self) -> Value {
        let known = self.defined;
        let index = if known < FUNCTIONS.len() { known } else { self.rng.below(known) };
        let name = Symbol(FUNCTIONS[index]);
        let parameters = vec![self.pick(&NUMBERS), self.pick(&NUMBERS)];
        self.defined = index;
        let body = quoted(self.number(3));
        self.defined = known.max(index + 1);
        if self.rng.chance(50) {
            return call("func", [Quote([vec![name], parameters].concat()), body]);
        }
        call("def", [Quote(vec![name]), call("\\", [Quote(parameters), body])])
    }

    fn number(&mut self, depth: usize) -> Value {
        if depth == 0 {
            return if self.rng.chance(70) { self.pick(&NUMBERS) } else { Integer(self.rng.below(7) as i64 - 2) };
        }
        let inner = depth - 1;
        match self.rng.below(14) {
            0 | 1 => Call(vec![self.pick(&["+", "-", "*", "<", "=="]), self.number(inner), self.number(inner)]),
            2 => call("if", [self.number(inner), self.block(inner), self.block(inner)]),
            3 | 4 => call("do", [self.effect(inner), self.number(inner)]),
            5..=7 if self.defined > 0 => {
                Call(vec![self.pick(&FUNCTIONS[..self.defined]), self.number(inner), self.number(inner)])
            }
            8 => call("namespace", [self.block(inner)]),
            9 => call("eval", [self.block(inner)]),
            10 => Call(vec![self.function_of_one(inner), self.number(inner)]),
            11 => call("len", [self.list(inner)]),
            12 if self.dynamism >= Dynamism::ListsAsCode => call("first", [Quote(vec![self.number(inner)])]),
            13 if self.dynamism >= Dynamism::ListsAsCode => {
                let hides_plus = call("\\", [Quote(vec![Symbol("+")]), self.block(inner)]);
                Call(vec![hides_plus, self.pick(&["-", "*"])])
            }
            _ => self.number(0),
        }
    }

    /// A list that gives a number when it is run.
    fn block(&mut self, depth: usize) -> Value {
        let literal = quoted(self.number(depth));
        match self.rng.below(4) {
            0 if self.dynamism >= Dynamism::ListsAsCode => call("do", [literal]),
            1 if self.dynamism >= Dynamism::ListsAsCode => call("join", [literal, Quote(Vec::new())]),
            _ => literal,
        }
    }

    fn name_list(&mut self, names: &[&'static str]) -> Value {
        let literal = Quote(vec![self.pick(names)]);
        if self.dynamism == Dynamism::ComputedNames && self.rng.chance(30) { call("head", [literal]) } else { literal }
    }

    fn function_of_one(&mut self, depth: usize) -> Value {
        if self.dynamism >= Dynamism::FunctionValues && self.defined > 0 && self.rng.chance(40) {
            return Call(vec![self.pick(&FUNCTIONS[..self.defined]), self.number(depth)]);
        }
        call("\\", [self.name_list(&NUMBERS), self.block(depth)])
    }

    fn list(&mut self, depth: usize) -> Value {
        let Some(inner) = depth.checked_sub(1) else { return self.pick(&LISTS) };
        match self.rng.below(6) {
            0 => call("list", [self.number(inner), self.number(inner)]),
            1 => call("join", [self.list(inner), self.list(inner)]),
            2 => call("head", [self.list(inner)]),
            3 => call("tail", [call("join", [self.list(inner), self.list(inner)])]),
            4 if self.dynamism >= Dynamism::FunctionValues => {
                call("map", [self.function_of_one(inner), self.list(inner)])
            }
            _ => self.list(0),
        }
    }

    fn effect(&mut self, depth: usize) -> Value {
        match self.rng.below(7) {
            0..=2 => Call(vec![self.pick(&["=", "=", "def"]), self.name_list(&NUMBERS), self.number(depth)]),
            3 => Call(vec![self.pick(&["=", "def"]), self.name_list(&LISTS), self.list(depth)]),
            4 => call("loop", [Integer(self.rng.below(3) as i64), quoted(self.effect(depth))]),
            5 => call("if", [self.number(0), quoted(self.effect(depth)), Quote(Vec::new())]),
            _ => call("print", [self.number(depth)]),
        }
    }
}
