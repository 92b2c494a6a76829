//! Lowers Ve's statements and expressions, and of its functions those that they can reach.
//!
//! A name and an arity make one function of floats, which is always called directly. Each input of a REPL lowers
//! afresh what it reaches, so nothing is left to bind at run time but the time: see [`super::clauses`].

use rustc_hash::FxHashMap;

use super::ast::{Expr, ExprKind, Name, Operator, Step};
use super::clauses::{Clauses, DIGITS, DIR, Entry, OUTPUT, Time};
use crate::ir::{Arity, FuncId, FunctionKind, GlobalId, Op, Prim, Program, ValueId};
use crate::lang::emit::{Emitter, defined_at};

/// The parameters that a body can use.
pub type Parameters<'a> = FxHashMap<&'a str, ValueId>;

/// A name with an arity.
pub struct Callee<'a> {
    pub name: &'a str,
    pub arity: usize,
    pub entries: Vec<Entry<'a>>,
    pub function: FuncId,
    /// Whether every call finds a clause.
    is_total: bool,
    /// A twin that only fails if no clause matches. A tail call goes there first, while its place can be reported.
    probe: Option<FuncId>,
}

pub struct Lowerer<'a> {
    pub clauses: &'a Clauses,
    /// The global that holds the time.
    pub clock: GlobalId,
    pub callees: Vec<Callee<'a>>,
    callee_indices: FxHashMap<(&'a str, usize), usize>,
}

impl<'a> Lowerer<'a> {
    pub fn new(clauses: &'a Clauses, clock: GlobalId) -> Lowerer<'a> {
        Lowerer { clauses, clock, callees: Vec::new(), callee_indices: FxHashMap::default() }
    }

    /// The top level that evaluates `expressions`, each at its time. `exports` are names to store in their globals.
    pub fn lower(
        mut self,
        program: &mut Program,
        expressions: &'a [(Time, Expr)],
        exports: &[(&'a str, GlobalId)],
        echo: bool,
    ) -> FuncId {
        for (time, expression) in expressions {
            self.reach(program, calls_in(expression), *time);
        }
        let mut run = self.top_level(program, expressions, echo);
        if !exports.is_empty() {
            run = self.export(program, exports, run);
        }
        for index in 0..self.callees.len() {
            self.define(program, index);
        }
        for index in 0..self.callees.len() {
            self.callees[index].probe.into_iter().for_each(|probe| self.define_probe(program, index, probe));
        }
        run
    }

    /// Declares what `calls` reach and nothing earlier did, which is therefore not called before `time`.
    pub fn reach(&mut self, program: &mut Program, mut calls: Vec<(&'a str, usize)>, time: Time) {
        while let Some((name, arity)) = calls.pop() {
            if name == OUTPUT || self.callee_indices.contains_key(&(name, arity)) {
                continue;
            }
            let entries = if (name, arity) == (DIR, 0) {
                self.clauses.listing(time)
            } else {
                let entries = self.clauses.candidates(name, arity, time);
                calls.extend(entries.iter().flat_map(|entry| calls_in(&entry.clause.body)));
                entries
            };
            let is_total = (name, arity) == (DIR, 0) || entries.iter().any(Entry::catches_all);
            let function = declare(program, name, arity);
            if let Some(entry) = entries.last().filter(|_| name != DIR) {
                defined_at(program, function, entry.clause.name.span);
            }
            self.callee_indices.insert((name, arity), self.callees.len());
            self.callees.push(Callee { name, arity, entries, function, is_total, probe: None });
        }
    }

    /// One that has been reached.
    pub fn callee(&mut self, name: &'a str, arity: usize) -> &mut Callee<'a> {
        &mut self.callees[self.callee_indices[&(name, arity)]]
    }

    fn top_level(&mut self, program: &mut Program, expressions: &'a [(Time, Expr)], echo: bool) -> FuncId {
        let mut code = Emitter::top_level(program);
        let mut value = code.null();
        let mut clock_shows = None;
        for (time, expression) in expressions {
            if clock_shows.replace(time) != Some(time) {
                self.set_clock(&mut code, *time);
            }
            value = self.expression(&mut code, &Parameters::default(), expression);
            if echo {
                code.at(expression.span);
                let text = joined(&mut code, &[value]);
                code.prim(Prim::WriteLine, &[text]);
            }
        }
        code.finish_with(value)
    }

    pub fn set_clock(&self, code: &mut Emitter, time: Time) {
        let time = code.int(time as i64);
        code.emit(Op::SetGlobal(self.clock), &[time]);
    }

    /// Ends the block by returning the value of a clause's body.
    pub fn body(&mut self, code: &mut Emitter, parameters: &Parameters, body: &'a Expr) {
        match &body.kind {
            ExprKind::Parenthesised(inner) => self.body(code, parameters, inner),
            ExprKind::Call(name, arguments) if &*name.text != OUTPUT => {
                let arguments = self.arguments(code, parameters, arguments);
                let callee = self.callee(&name.text, arguments.len());
                code.at(body.span);
                if !callee.is_total {
                    let probe = *callee.probe.get_or_insert_with(|| declare(code.program, callee.name, callee.arity));
                    code.call_direct(probe, &arguments);
                }
                code.tail_call(callee.function, &arguments);
            }
            _ => {
                let value = self.expression(code, parameters, body);
                code.return_value(value);
            }
        }
    }

    fn expression(&mut self, code: &mut Emitter, parameters: &Parameters, expr: &'a Expr) -> ValueId {
        match &expr.kind {
            ExprKind::Number(number) => code.float(*number),
            ExprKind::Parameter(name) => parameters[&*name.text],
            ExprKind::Parenthesised(inner) => self.expression(code, parameters, inner),
            ExprKind::Negate(operand) => {
                let operand = self.expression(code, parameters, operand);
                code.prim(Prim::Neg, &[operand])
            }
            ExprKind::Call(name, arguments) => {
                let arguments = self.arguments(code, parameters, arguments);
                code.at(expr.span);
                self.call(code, name, &arguments)
            }
            ExprKind::Chain(first, steps) => {
                steps.iter().fold(self.expression(code, parameters, first), |left, step| {
                    let right = self.expression(code, parameters, &step.operand);
                    apply(code, step, left, right)
                })
            }
        }
    }

    fn arguments(&mut self, code: &mut Emitter, parameters: &Parameters, arguments: &'a [Expr]) -> Vec<ValueId> {
        arguments.iter().map(|argument| self.expression(code, parameters, argument)).collect()
    }

    fn call(&mut self, code: &mut Emitter, name: &'a Name, arguments: &[ValueId]) -> ValueId {
        if &*name.text != OUTPUT {
            return code.call_direct(self.callee(&name.text, arguments.len()).function, arguments);
        }
        let text = joined(code, arguments);
        code.prim(Prim::WriteLine, &[text]);
        let length = code.prim(Prim::ByteLen, &[text]);
        code.prim(Prim::ToFloat, &[length])
    }
}

pub fn declare(program: &mut Program, name: &str, arity: usize) -> FuncId {
    program.declare(name, FunctionKind::Script, Arity::Exactly(arity as u32))
}

/// The text of the numbers, with commas between them.
pub fn joined(code: &mut Emitter, numbers: &[ValueId]) -> ValueId {
    let digits = code.int(DIGITS);
    let mut line = None;
    for &number in numbers {
        let text = code.prim(Prim::Significant, &[number, digits]);
        line = Some(line.map_or(text, |line| {
            let comma = code.string(", ");
            let line = code.prim(Prim::Add, &[line, comma]);
            code.prim(Prim::Add, &[line, text])
        }));
    }
    line.unwrap_or_else(|| code.string(""))
}

fn apply(code: &mut Emitter, step: &Step, left: ValueId, right: ValueId) -> ValueId {
    let prim = match step.operator {
        Operator::Add => Prim::Add,
        Operator::Subtract => Prim::Sub,
        Operator::Multiply => Prim::Mul,
        Operator::Divide => Prim::Div,
    };
    if prim == Prim::Div && !matches!(step.operand.kind, ExprKind::Number(divisor) if divisor != 0.0) {
        let zero = code.float(0.0);
        let divide = code.new_block();
        let is_zero = code.prim(Prim::Eq, &[right, zero]);
        code.require(is_zero, divide);
        code.at(step.span);
        let message = code.string("division by zero");
        code.fail(message);
        code.switch_to(divide);
    }
    code.prim(prim, &[left, right])
}

/// The name and the arity of each call in an expression.
fn calls_in(expression: &Expr) -> Vec<(&str, usize)> {
    let mut calls = Vec::new();
    expression.visit(&mut |expr| {
        if let ExprKind::Call(name, arguments) = &expr.kind {
            calls.push((&*name.text, arguments.len()));
        }
    });
    calls
}
