//! Lowers Ve's functions: the code that picks a clause, `dir`, and the entries by which a host calls.
//!
//! The tests have no place of their own, so `no matching clause` is reported at the call. A long list of clauses is
//! spread over several functions, joined by tail calls, and a table of constants is searched by halves.

use super::ast::Pattern;
use super::clauses::{DIR, Entry, OUTPUT, Time, head};
use super::lower::{Lowerer, Parameters, declare, joined};
use crate::ir::{Arity, BlockId, FuncId, FunctionKind, GlobalId, Op, Prim, Program, ValueId};
use crate::lang::emit::Emitter;

/// The most clauses that one function tests.
const LONGEST_LIST: usize = 32;
/// Offering a spelling takes time in proportion to the number of names, so only small programs get one.
const MOST_NAMES_TO_COMPARE: usize = 500;

#[derive(Clone, Copy)]
struct Dispatch<'a> {
    name: &'a str,
    arity: usize,
    /// Whether a clause that matches is run, or only found.
    runs: bool,
}

impl<'a> Lowerer<'a> {
    pub fn define(&mut self, program: &mut Program, callee: usize) {
        let callee = &self.callees[callee];
        let function = callee.function;
        let entries = callee.entries.clone();
        match (callee.name, callee.arity) {
            (DIR, 0) => self.dir(program, function, &entries),
            (name, arity) => self.dispatch(program, Dispatch { name, arity, runs: true }, function, &entries),
        }
    }

    pub fn define_probe(&mut self, program: &mut Program, callee: usize, probe: FuncId) {
        let callee = &self.callees[callee];
        let dispatch = Dispatch { name: callee.name, arity: callee.arity, runs: false };
        self.dispatch(program, dispatch, probe, &callee.entries.clone());
    }

    fn dispatch(&mut self, program: &mut Program, dispatch: Dispatch, mut function: FuncId, mut entries: &[Entry<'a>]) {
        loop {
            let table = entries.chunk_by(Entry::tests_same_arguments).next().map_or(0, <[Entry]>::len);
            let (first, rest) = entries.split_at(table.max(LONGEST_LIST).min(entries.len()));
            let next = (!rest.is_empty()).then(|| declare(program, dispatch.name, dispatch.arity));
            self.search(program, dispatch, function, first, next);
            let Some(next) = next else { break };
            function = next;
            entries = rest;
        }
    }

    /// If there are many `entries`, they all test the same arguments and are sorted.
    fn search(
        &mut self,
        program: &mut Program,
        dispatch: Dispatch,
        function: FuncId,
        entries: &[Entry<'a>],
        otherwise: Option<FuncId>,
    ) {
        if entries.len() <= LONGEST_LIST {
            return self.test_in_turn(Emitter::new(program, function), dispatch, entries, otherwise);
        }
        let (lower, upper) = entries.split_at(entries.len() / 2);
        let halves = [lower, upper].map(|half| {
            let function = declare(program, dispatch.name, dispatch.arity);
            self.search(program, dispatch, function, half, otherwise);
            function
        });
        let mut code = Emitter::new(program, function);
        let arguments = arguments(&code, dispatch.arity);
        let [below, above] = [code.new_block(), code.new_block()];
        for (index, constant) in upper[0].constants() {
            let constant = code.float(constant);
            let is_below = code.prim(Prim::Lt, &[arguments[index], constant]);
            code.leave_if(is_below, below);
            let is_equal = code.prim(Prim::Eq, &[arguments[index], constant]);
            code.require(is_equal, above);
        }
        self.require_time(&mut code, Prim::Ge, upper[0].from, below);
        code.jump(above);
        for (block, half) in [below, above].into_iter().zip(halves) {
            code.switch_to(block);
            code.tail_call(half, &arguments);
        }
        code.finish();
    }

    fn test_in_turn(
        &mut self,
        mut code: Emitter,
        dispatch: Dispatch,
        entries: &[Entry<'a>],
        otherwise: Option<FuncId>,
    ) {
        let arguments = arguments(&code, dispatch.arity);
        for entry in entries {
            let next = code.new_block();
            let mut parameters = Parameters::default();
            for (pattern, &argument) in entry.clause.patterns.iter().zip(&arguments) {
                match pattern {
                    Pattern::Parameter(name) => parameters.extend([(&*name.text, argument)]),
                    Pattern::Constant(constant) => {
                        let constant = code.float(*constant);
                        let matches = code.prim(Prim::Eq, &[argument, constant]);
                        code.require(matches, next);
                    }
                }
            }
            self.require_in_force(&mut code, entry, next);
            if dispatch.runs {
                self.body(&mut code, &parameters, &entry.clause.body);
            } else {
                let found = code.null();
                code.return_value(found);
            }
            code.switch_to(next);
            code.set_place(None);
        }
        match otherwise {
            Some(otherwise) => code.tail_call(otherwise, &arguments),
            None => {
                let numbers = joined(&mut code, &arguments);
                let advice = if entries.is_empty() { self.advice(dispatch.name) } else { String::new() };
                let start = code.string(&format!("no matching clause for `{}(", dispatch.name));
                let end = code.string(&format!(")`{advice}"));
                let message = code.prim(Prim::Add, &[start, numbers]);
                let message = code.prim(Prim::Add, &[message, end]);
                code.fail(message);
            }
        }
        code.finish();
    }

    /// What to add to the error of a call whose name has no clauses for its number of arguments.
    fn advice(&self, name: &str) -> String {
        let is_small = self.clauses.now().max(self.callees.len()) <= MOST_NAMES_TO_COMPARE;
        format!(": {}", self.clauses.why_none(name, is_small))
    }

    fn require_in_force(&self, code: &mut Emitter, entry: &Entry, otherwise: BlockId) {
        self.require_time(code, Prim::Ge, entry.from, otherwise);
        self.require_time(code, Prim::Lt, entry.until, otherwise);
    }

    fn require_time(&self, code: &mut Emitter, comparison: Prim, bound: Option<Time>, otherwise: BlockId) {
        if let Some(bound) = bound {
            let now = code.emit(Op::GetGlobal(self.clock), &[]);
            let bound = code.int(bound as i64);
            let holds = code.prim(comparison, &[now, bound]);
            code.require(holds, otherwise);
        }
    }

    fn dir(&self, program: &mut Program, function: FuncId, entries: &[Entry]) {
        let pages: Vec<FuncId> = entries.chunks(LONGEST_LIST).map(|page| self.list_heads(program, page)).collect();
        let mut code = Emitter::new(program, function);
        let builtins = [format!("{OUTPUT}(...)"), format!("{DIR}()")];
        for line in &builtins {
            let line = code.string(line);
            code.prim(Prim::WriteLine, &[line]);
        }
        let lines =
            pages.into_iter().fold(code.float(builtins.len() as f64), |lines, page| code.call_direct(page, &[lines]));
        code.finish_with(lines);
    }

    /// A function that prints the heads of the clauses in force, and adds their number to its argument.
    fn list_heads(&self, program: &mut Program, entries: &[Entry]) -> FuncId {
        let function = declare(program, DIR, 1);
        let mut code = Emitter::new(program, function);
        let lines = code.new_variable();
        let before = code.param(0);
        let one = code.float(1.0);
        code.assign(lines, before);
        for entry in entries {
            let next = code.new_block();
            self.require_in_force(&mut code, entry, next);
            let line = code.string(&head(entry.clause));
            let before = code.read(lines);
            code.prim(Prim::WriteLine, &[line]);
            let after = code.prim(Prim::Add, &[before, one]);
            code.assign(lines, after);
            code.continue_in(next);
        }
        let lines = code.read(lines);
        code.finish_with(lines)
    }

    /// A top level that stores a function for each name in its global, and then runs `evaluation`.
    pub fn export(&mut self, program: &mut Program, exports: &[(&'a str, GlobalId)], evaluation: FuncId) -> FuncId {
        let entries: Vec<FuncId> = exports.iter().map(|&(name, _)| self.host_entry(program, name)).collect();
        let mut code = Emitter::top_level(program);
        for (entry, &(_, global)) in entries.into_iter().zip(exports) {
            let closure = code.emit(Op::Closure(entry), &[]);
            code.emit(Op::SetGlobal(global), &[closure]);
        }
        let value = code.call_direct(evaluation, &[]);
        code.finish_with(value)
    }

    /// A function of any number of numbers, which calls `name` with the clauses that are in force now.
    fn host_entry(&mut self, program: &mut Program, name: &'a str) -> FuncId {
        let now = self.clauses.now();
        let arities = self.clauses.arities(name);
        self.reach(program, arities.iter().map(|&arity| (name, arity)).collect(), now);
        let function = program.declare(name, FunctionKind::Script, Arity::AtLeast(0));
        let mut code = Emitter::new(program, function);
        self.set_clock(&mut code, now);
        let list = code.param(0);
        let count = code.prim(Prim::Len, &[list]);
        for arity in arities {
            let next = code.new_block();
            let wanted = code.int(arity as i64);
            let matches = code.prim(Prim::Eq, &[count, wanted]);
            code.require(matches, next);
            let mut numbers = Vec::with_capacity(arity);
            for index in 0..arity {
                let index = code.int(index as i64);
                let argument = code.prim(Prim::GetIndex, &[list, index]);
                numbers.push(code.prim(Prim::ToFloat, &[argument]));
            }
            code.tail_call(self.callee(name, arity).function, &numbers);
            code.switch_to(next);
        }
        let message = code.string(&format!("no matching clause: no clause of `{name}` has that many arguments"));
        code.fail(message);
        code.finish()
    }
}

fn arguments(code: &Emitter, arity: usize) -> Vec<ValueId> {
    (0..arity).map(|index| code.param(index)).collect()
}
