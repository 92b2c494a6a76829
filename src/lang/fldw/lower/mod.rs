//! Lowers a [`Plan`] to the IR.
//!
//! A variable is an SSA variable, or a global if it is shared; either holds a box instead of the value if an item must
//! be able to reach it. A box is a record of one field. An item is a plain value, a box or a closure without
//! parameters, so its tag tells how to read it. A flow is a record that only the prelude looks into.

mod expr;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::Expr;
use super::plan::{Branch, Plan, Routine, RoutineId, Slot, Step, Term};
use super::resolve::{Kind, Names, SymbolId};
use crate::ir::entity::Table;
use crate::ir::{Arity, BlockId, FuncId, FunctionKind, GlobalId, Op, Prim, Program};
use crate::ir::{MAX_LITERAL_OPERANDS, StrId, Tags, ValueId, Variable};
use crate::lang::Prelude;
use crate::lang::emit::{Emitter, TOP_LEVEL, defined_at};
use crate::source::Span;

/// The key of a box's field, which the prelude uses too.
const BOX_FIELD: &str = "value";

/// What lasts from one input of a REPL to the next.
pub struct Lowerer {
    prelude: Prelude,
    globals: FxHashMap<SymbolId, GlobalId>,
    /// Whether later inputs may make references to any global, so that all need boxes.
    boxes_every_global: bool,
}

impl Lowerer {
    pub fn new(more_to_come: bool) -> Lowerer {
        let prelude = Prelude::new(include_str!("../prelude.numb"));
        Lowerer { prelude, globals: FxHashMap::default(), boxes_every_global: more_to_come }
    }

    pub fn global(&self, symbol: SymbolId) -> Option<GlobalId> {
        self.globals.get(&symbol).copied()
    }

    pub fn lower(&mut self, names: &Names, plan: &Plan, program: &mut Program) -> FuncId {
        let declare = |routine: &Routine| {
            let arity = Arity::Exactly(routine.param_count as u32);
            match routine.function {
                Some(function) => {
                    let name = &names.function(function).name;
                    let id = program.declare(&name.text, FunctionKind::Script, arity);
                    defined_at(program, id, name.span);
                    id
                }
                None => program.declare(TOP_LEVEL, FunctionKind::TopLevel, arity),
            }
        };
        let functions = plan.routines.values().iter().map(declare).collect();
        let mut unit = Unit { lowerer: self, names, plan, functions, nothing: None };
        plan.routines.ids().for_each(|routine| unit.routine(routine, program));
        unit.functions[plan.main]
    }
}

/// The lowering of one plan.
struct Unit<'a> {
    lowerer: &'a mut Lowerer,
    names: &'a Names,
    plan: &'a Plan<'a>,
    functions: Table<RoutineId, FuncId>,
    /// Holds [`Term::Nothing`]: a list, which no item is. It is made once, so that giving it allocates nothing.
    nothing: Option<GlobalId>,
}

impl<'a> Unit<'a> {
    /// The main routine must come last, when it is known whether any other returns nothing.
    fn routine(&mut self, id: RoutineId, program: &mut Program) {
        let routine = &self.plan.routines[id];
        let is_main = id == self.plan.main;
        let function = self.functions[id];
        let mut body = Body::new(self, program, function, &routine.boxed);
        if let Some(global) = body.unit.nothing.filter(|_| is_main) {
            let nothing = body.code.emit(Op::NewList, &[]);
            body.code.emit(Op::SetGlobal(global), &[nothing]);
        }
        body.steps(&routine.steps);
        let null = body.code.null();
        body.code.finish_with(null);
    }

    fn global(&mut self, symbol: SymbolId, program: &mut Program) -> GlobalId {
        *self.lowerer.globals.entry(symbol).or_insert_with(|| program.add_global(&self.names.symbols[symbol].name))
    }
}

/// The lowering of one function of the IR.
struct Body<'u, 'a> {
    unit: &'u mut Unit<'a>,
    code: Emitter<'u>,
    name: StrId,
    boxed: &'a FxHashSet<SymbolId>,
    variables: FxHashMap<Slot, Variable>,
}

impl<'u, 'a> Body<'u, 'a> {
    fn new(unit: &'u mut Unit<'a>, program: &'u mut Program, function: FuncId, boxed: &'a FxHashSet<SymbolId>) -> Self {
        let name = program.functions[function].name;
        Body { unit, code: Emitter::new(program, function), name, boxed, variables: FxHashMap::default() }
    }

    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Declare(symbol, term) => self.declare(*symbol, term),
                Step::Set(slot, term) => {
                    let value = self.term(term);
                    self.set(*slot, value);
                }
                Step::Do(term) => {
                    self.term(term);
                }
                Step::If(Branch { test, then, otherwise, .. }) => {
                    let (if_true, if_false) = self.two_blocks();
                    let after = self.code.new_block();
                    self.test(test, if_true, if_false);
                    self.fill(if_true, then, after);
                    self.fill(if_false, otherwise, after);
                    self.code.switch_to(after);
                }
                Step::While(test, pass) => {
                    let header = self.code.new_block();
                    let (body, after) = self.two_blocks();
                    self.code.continue_in(header);
                    self.test(test, body, after);
                    self.fill(body, pass, header);
                    self.code.switch_to(after);
                }
                Step::Return(term) => {
                    let value = self.term(term);
                    self.code.return_value(value);
                }
            }
        }
    }

    fn fill(&mut self, block: BlockId, steps: &[Step], next: BlockId) {
        self.code.switch_to(block);
        self.steps(steps);
        self.code.jump(next);
    }

    fn test(&mut self, test: &Term, then: BlockId, otherwise: BlockId) {
        if let Term::Condition(condition) = test {
            return self.branch_on(condition, then, otherwise);
        }
        let value = self.term(test);
        self.code.branch(value, then, otherwise);
    }

    fn term(&mut self, term: &Term) -> ValueId {
        match term {
            Term::Constant(constant) => self.code.constant(*constant),
            Term::Text(text) => self.code.string(text),
            Term::Param(index) => self.code.param(*index),
            Term::Get(slot) => self.load(*slot),
            Term::Evaluate(expr) | Term::Condition(expr) => self.evaluate(expr),
            Term::Reference(variable) => self.load(Slot::Symbol(*variable)),
            Term::Defer(expr) => self.defer(expr),
            Term::Read(item, span) => self.by_tag(item, Tags::DICT.or(Tags::FUNCTION), "read", *span),
            Term::Print(value, span) => {
                let printable = self.by_tag(value, Tags::FLOAT, "double_text", *span);
                self.code.at(*span);
                self.code.prim(Prim::WriteLine, &[printable])
            }
            Term::Nothing => {
                let global = *self.unit.nothing.get_or_insert_with(|| self.code.program.add_global("no item"));
                self.code.emit(Op::GetGlobal(global), &[])
            }
            Term::IsNothing(slot) => {
                let value = self.load(*slot);
                self.code.is(value, Tags::LIST)
            }
            Term::List(elements) => self.list(elements),
            Term::Tuple(fields) => {
                let keys: Vec<String> = (0..fields.len()).map(|index| index.to_string()).collect();
                let fields: Vec<_> = keys.iter().map(String::as_str).zip(self.terms(fields)).collect();
                self.code.record(&fields)
            }
            Term::TupleField(slot, index) => {
                let tuple = self.load(*slot);
                self.code.get_field(tuple, &index.to_string())
            }
            Term::Prim(prim, operands, span) => {
                let operands = self.terms(operands);
                self.code.at(*span);
                self.code.prim(*prim, &operands)
            }
            Term::Prelude(name, arguments, span) => {
                let arguments = self.terms(arguments);
                self.prelude(name, &arguments, *span)
            }
            Term::Call(routine, arguments, span) => {
                let arguments = self.terms(arguments);
                let place = span.and_then(|span| self.code.at(span));
                self.code.set_place(place);
                // Never a tail call: recursion without end must run out of stack.
                self.code.call_direct(self.unit.functions[*routine], &arguments)
            }
        }
    }

    fn terms(&mut self, terms: &[Term]) -> Vec<ValueId> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    /// The value of `term`, passed through the prelude's function `convert` if it has one of these tags.
    fn by_tag(&mut self, term: &Term, tags: Tags, convert: &str, span: Span) -> ValueId {
        let value = self.term(term);
        let (special, plain) = self.two_blocks();
        let is_special = self.code.is(value, tags);
        self.code.branch(is_special, special, plain);
        self.join(
            special,
            plain,
            |this, is_special| if is_special { this.prelude(convert, &[value], span) } else { value },
        )
    }

    /// Fills two blocks by calling `side` with `true` and with `false`, and goes on with the value of the one that ran.
    fn join(&mut self, then: BlockId, otherwise: BlockId, mut side: impl FnMut(&mut Self, bool) -> ValueId) -> ValueId {
        let result = self.code.new_variable();
        let after = self.code.new_block();
        for (block, taken) in [(then, true), (otherwise, false)] {
            self.code.switch_to(block);
            let value = side(self, taken);
            self.code.assign(result, value);
            self.code.jump(after);
        }
        self.code.switch_to(after);
        self.code.read(result)
    }

    fn list(&mut self, elements: &[Term]) -> ValueId {
        let (first, others) = elements.split_at(elements.len().min(MAX_LITERAL_OPERANDS));
        let first = self.terms(first);
        let list = self.code.emit(Op::NewList, &first);
        for element in others {
            let value = self.term(element);
            self.code.prim(Prim::Push, &[list, value]);
        }
        list
    }

    /// A closure that evaluates `expr`. It captures each variable as it is kept: its box, or else its settled value.
    fn defer(&mut self, expr: &Expr) -> ValueId {
        let names = self.unit.names;
        let mut captured = Vec::new();
        expr.each_variable(&mut |name| captured.push(names.symbol(name)));
        captured.retain(|&variable| !names.symbols[variable].shared);
        captured.sort_unstable();
        captured.dedup();

        let name = self.code.program.strings[self.name].clone();
        let function = self.code.program.declare(&name, FunctionKind::Script, Arity::Exactly(0));
        let mut closure = Body::new(self.unit, self.code.program, function, self.boxed);
        for (index, &variable) in captured.iter().enumerate() {
            let capture = closure.code.emit(Op::Capture(index as u32), &[]);
            closure.store(Slot::Symbol(variable), capture);
        }
        let value = closure.evaluate(expr);
        closure.code.finish_with(value);

        let captures: Vec<ValueId> = captured.iter().map(|&variable| self.load(Slot::Symbol(variable))).collect();
        self.code.emit(Op::Closure(function), &captures)
    }

    fn is_boxed(&self, id: SymbolId) -> bool {
        let symbol = &self.unit.names.symbols[id];
        if !symbol.shared {
            return self.boxed.contains(&id);
        }
        symbol.kind == Kind::Variable
            && (self.unit.lowerer.boxes_every_global || self.unit.plan.boxed_globals.contains(&id))
    }

    fn declare(&mut self, symbol: SymbolId, initial: &Term) {
        let is_boxed = self.is_boxed(symbol);
        // Leaving out a `null` that nothing sees keeps it out of a global's type.
        if is_boxed || !self.unit.names.symbols[symbol].starts_assigned {
            let value = self.term(initial);
            let value = if is_boxed { self.code.record(&[(BOX_FIELD, value)]) } else { value };
            self.store(Slot::Symbol(symbol), value);
        }
    }

    fn get_variable(&mut self, variable: SymbolId) -> ValueId {
        let kept = self.load(Slot::Symbol(variable));
        if self.is_boxed(variable) { self.code.get_field(kept, BOX_FIELD) } else { kept }
    }

    fn set(&mut self, slot: Slot, value: ValueId) {
        if matches!(slot, Slot::Symbol(variable) if self.is_boxed(variable)) {
            let record = self.load(slot);
            self.code.set_field(record, BOX_FIELD, value);
        } else {
            self.store(slot, value);
        }
    }

    /// What a slot holds, which for a boxed variable is its box.
    fn load(&mut self, slot: Slot) -> ValueId {
        match self.home(slot) {
            Home::Global(global) => self.code.emit(Op::GetGlobal(global), &[]),
            Home::Local(variable) => self.code.read(variable),
        }
    }

    fn store(&mut self, slot: Slot, value: ValueId) {
        match self.home(slot) {
            Home::Global(global) => {
                self.code.emit(Op::SetGlobal(global), &[value]);
            }
            Home::Local(variable) => self.code.assign(variable, value),
        }
    }

    fn home(&mut self, slot: Slot) -> Home {
        match slot {
            Slot::Symbol(symbol) if self.unit.names.symbols[symbol].shared => {
                Home::Global(self.unit.global(symbol, self.code.program))
            }
            _ => Home::Local(*self.variables.entry(slot).or_insert_with(|| self.code.new_variable())),
        }
    }

    fn prelude(&mut self, name: &str, arguments: &[ValueId], span: Span) -> ValueId {
        let function = self.unit.lowerer.prelude.function(self.code.program, name);
        self.code.at(span);
        self.code.call_direct(function, arguments)
    }

    fn two_blocks(&mut self) -> (BlockId, BlockId) {
        (self.code.new_block(), self.code.new_block())
    }
}

enum Home {
    Global(GlobalId),
    Local(Variable),
}
