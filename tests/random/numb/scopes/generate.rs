//! Makes programs out of very few names, so that they hide each other, and are often used before they are set.

use super::tree::{Block, Expr, Function, Name, Statement};
use crate::Rng;

/// What a name usually holds.
const NUMBERS: [Name; 3] = ["a", "b", "c"];
const FUNCTIONS: [Name; 3] = ["f", "g", "h"];
const LIST: Name = "xs";
/// A program may hide these, but never assigns to them.
const BUILT_INS: [Name; 3] = ["abs", "len", "range"];
/// A built-in, and a name that is none.
const KEYS: [Name; 2] = ["len", "own"];

pub struct Generator<'r> {
    rng: &'r mut Rng,
    /// The names that some statement declares in the file's scope.
    file_names: Vec<Name>,
}

/// Where a statement or an expression stands.
#[derive(Clone, Copy)]
struct Setting {
    /// How much deeper it may nest.
    depth: usize,
    in_file_scope: bool,
    in_function: bool,
    in_loop: bool,
}

impl Setting {
    fn deeper(self) -> Setting {
        Setting { depth: self.depth.saturating_sub(1), ..self }
    }

    fn in_new_scope(self) -> Setting {
        Setting { in_file_scope: false, ..self }
    }
}

impl Generator<'_> {
    pub fn new(rng: &mut Rng) -> Generator<'_> {
        Generator { rng, file_names: Vec::new() }
    }

    /// A statement of the top level, and the names that it declares there.
    pub fn top_level_statement(&mut self) -> (Statement, Vec<Name>) {
        let depth = 2 + self.rng.below(3);
        let statement = self.statement(Setting { depth, in_file_scope: true, in_function: false, in_loop: false });
        (statement, std::mem::take(&mut self.file_names))
    }

    /// The names that a file must declare somewhere, or else it is refused.
    pub fn names() -> impl Iterator<Item = Name> {
        NUMBERS.into_iter().chain(FUNCTIONS).chain([LIST])
    }

    fn pick(&mut self, names: &[Name]) -> Name {
        names[self.rng.below(names.len())]
    }

    fn any_variable(&mut self) -> Name {
        if self.rng.chance(85) { self.pick(&NUMBERS) } else { self.pick(&FUNCTIONS) }
    }

    fn any_function(&mut self) -> Name {
        if self.rng.chance(80) { self.pick(&FUNCTIONS) } else { self.pick(&BUILT_INS) }
    }

    fn block(&mut self, at: Setting) -> Block {
        let length = self.rng.below(at.depth + 2);
        let mut block: Block = (0..length).map(|_| self.statement(at.deeper())).collect();
        if self.rng.chance(60) {
            block.push(Statement::Expr(self.value(at.deeper())));
        }
        block
    }

    fn statement(&mut self, at: Setting) -> Statement {
        let loop_body = Setting { in_loop: true, ..at.in_new_scope() };
        match self.rng.below(if at.depth == 0 { 12 } else { 26 }) {
            0..4 => {
                let name = self.any_variable();
                let value = self.value(at);
                self.declare(at, name, value)
            }
            4 | 5 => Statement::Assign(Expr::Name(self.pick(&NUMBERS)), self.rng.chance(50), self.value(at)),
            6 | 7 => Statement::Expr(call("show", self.value(at))),
            8 => {
                let list = self.list(at);
                self.declare(at, LIST, list)
            }
            9 => Statement::Assign(self.element(at), self.rng.chance(50), self.value(at)),
            10 => Statement::Expr(Expr::Method(Expr::Name(LIST).into(), "push", vec![self.callback(at)])),
            11 => self.departure(at),
            12..17 => {
                let name = self.any_function();
                let function = self.function(at);
                self.declare(at, name, function)
            }
            17..21 => Statement::Expr(call("attempt", self.callback(at))),
            21 => Statement::Assign(Expr::Name(self.pick(&FUNCTIONS)), false, self.callback(at)),
            22 => {
                let condition =
                    Expr::Binary(self.value(at).into(), "&&", Expr::Call(Expr::Name("again").into(), vec![]).into());
                Statement::While(condition, self.block(loop_body))
            }
            23 => Statement::For(self.any_variable(), self.list(at), self.block(loop_body)),
            24 => Statement::Expr(self.conditional(at)),
            _ => Statement::Expr(self.guarded(at)),
        }
    }

    fn declare(&mut self, at: Setting, name: Name, value: Expr) -> Statement {
        self.file_names.extend(at.in_file_scope.then_some(name));
        Statement::Let(name, value)
    }

    fn departure(&mut self, at: Setting) -> Statement {
        match self.rng.below(5) {
            0 | 1 if at.in_function => Statement::Return(self.value(at)),
            2 if at.in_loop => Statement::Break,
            3 if at.in_loop => Statement::Continue,
            _ => Statement::Throw(self.value(at)),
        }
    }

    /// Mostly a number.
    fn value(&mut self, at: Setting) -> Expr {
        let inner = at.deeper();
        match self.rng.below(if at.depth == 0 { 9 } else { 22 }) {
            0..3 => Expr::Integer(self.rng.below(9) as i64 - 2),
            3..6 => Expr::Name(self.any_variable()),
            6 | 7 => call(self.any_function(), Expr::Integer(self.rng.below(3) as i64)),
            8 => Expr::Null,
            9..12 => {
                let operator = self.pick(&["+", "+", "<", "==", "&&", "||"]);
                Expr::Binary(self.value(inner).into(), operator, self.value(inner).into())
            }
            12 | 13 => call(self.any_function(), self.value(inner)),
            14 => Expr::Call(self.callback(at).into(), vec![self.value(inner)]),
            15 => Expr::Call(self.element(inner).into(), vec![self.value(inner)]),
            16 => self.method(inner),
            17 => self.list(at),
            18 => self.callback(at),
            19 => call("show", self.value(inner)),
            20 => self.conditional(at),
            _ => self.guarded(at),
        }
    }

    fn list(&mut self, at: Setting) -> Expr {
        let inner = at.deeper();
        match self.rng.below(if at.depth == 0 { 4 } else { 5 }) {
            0 => Expr::Name(LIST),
            1 => call("range", Expr::Integer(2)),
            2 | 3 => Expr::List(vec![self.value(inner), self.value(inner)]),
            _ => Expr::Method(self.list(inner).into(), "map", vec![self.callback(at)]),
        }
    }

    fn element(&mut self, at: Setting) -> Expr {
        let index = if self.rng.chance(70) { Expr::Integer(self.rng.below(3) as i64) } else { self.value(at.deeper()) };
        Expr::Index(Expr::Name(LIST).into(), index.into())
    }

    fn method(&mut self, at: Setting) -> Expr {
        let held = if self.rng.chance(60) { self.callback(at) } else { self.value(at) };
        let receiver = Expr::Dict(self.pick(&KEYS), held.into());
        let arguments = if self.rng.chance(60) { vec![self.value(at)] } else { vec![] };
        Expr::Method(receiver.into(), self.pick(&KEYS), arguments)
    }

    fn callback(&mut self, at: Setting) -> Expr {
        if at.depth == 0 || self.rng.chance(25) { Expr::Name(self.any_function()) } else { self.function(at) }
    }

    fn function(&mut self, at: Setting) -> Expr {
        let body = self.block(Setting { in_function: true, in_loop: false, ..at.in_new_scope() });
        Expr::Function(Function { parameter: self.any_variable(), body })
    }

    fn conditional(&mut self, at: Setting) -> Expr {
        Expr::If(self.value(at.deeper()).into(), self.block(at), self.block(at))
    }

    fn guarded(&mut self, at: Setting) -> Expr {
        Expr::Try(self.block(at), self.any_variable(), self.block(at.in_new_scope()))
    }
}

fn call(name: Name, argument: Expr) -> Expr {
    Expr::Call(Expr::Name(name).into(), vec![argument])
}
