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
use crate::ir::{Arity, BlockId, Builder, Constant, FuncId, FunctionKind, GlobalId, Op, Place, Prim, Program};
use crate::ir::{MAX_LITERAL_OPERANDS, StrId, Tags, ValueId, Variable};
use crate::lang::Library;
use crate::source::Span;

/// The key of a box's field, which the prelude uses too.
const BOX_FIELD: &str = "value";

const TOP_LEVEL: &str = "<top level>";

/// What lasts from one input of a REPL to the next.
pub struct Lowerer {
    prelude: Library,
    globals: FxHashMap<SymbolId, GlobalId>,
    /// Whether later inputs may make references to any global, so that all need boxes.
    boxes_every_global: bool,
}

impl Lowerer {
    pub fn new(more_to_come: bool) -> Lowerer {
        let prelude = Library::new(include_str!("../prelude.numb"));
        Lowerer { prelude, globals: FxHashMap::default(), boxes_every_global: more_to_come }
    }

    pub fn global(&self, symbol: SymbolId) -> Option<GlobalId> {
        self.globals.get(&symbol).copied()
    }

    pub fn lower(&mut self, names: &Names, plan: &Plan, program: &mut Program) -> FuncId {
        let declare = |routine: &Routine| {
            let arity = Arity::Exactly(routine.param_count as u32);
            match routine.function {
                Some(function) => program.declare(&names.symbols[function].name, FunctionKind::Script, arity),
                None => program.declare(TOP_LEVEL, FunctionKind::TopLevel, arity),
            }
        };
        let functions = plan.routines.values().iter().map(declare).collect();
        let mut unit = Unit { lowerer: self, names, plan, program, functions, nothing: None };
        plan.routines.ids().for_each(|routine| unit.routine(routine));
        unit.functions[plan.main]
    }
}

/// The lowering of one plan.
struct Unit<'a> {
    lowerer: &'a mut Lowerer,
    names: &'a Names,
    plan: &'a Plan<'a>,
    program: &'a mut Program,
    functions: Table<RoutineId, FuncId>,
    /// Holds [`Term::Nothing`]: a list, which no item is. It is made once, so that giving it allocates nothing.
    nothing: Option<GlobalId>,
}

impl<'a> Unit<'a> {
    /// The main routine must come last, when it is known whether any other gives nothing.
    fn routine(&mut self, id: RoutineId) {
        let (routine, is_main) = (&self.plan.routines[id], id == self.plan.main);
        let function = self.functions[id];
        let mut body = Body::new(self, function, &routine.boxed);
        if let Some(global) = body.unit.nothing.filter(|_| is_main) {
            let nothing = body.builder.emit(Op::NewList, &[]);
            body.builder.emit(Op::SetGlobal(global), &[nothing]);
        }
        body.steps(&routine.steps);
        let null = body.builder.constant(Constant::Null);
        body.finish(null);
    }

    fn global(&mut self, symbol: SymbolId) -> GlobalId {
        *self.lowerer.globals.entry(symbol).or_insert_with(|| self.program.add_global(&self.names.symbols[symbol].name))
    }
}

/// The lowering of one function of the IR.
struct Body<'u, 'a> {
    unit: &'u mut Unit<'a>,
    builder: Builder,
    name: StrId,
    boxed: &'a FxHashSet<SymbolId>,
    variables: FxHashMap<Slot, Variable>,
}

impl<'u, 'a> Body<'u, 'a> {
    fn new(unit: &'u mut Unit<'a>, function: FuncId, boxed: &'a FxHashSet<SymbolId>) -> Self {
        let (builder, name) = (Builder::new(unit.program, function), unit.program.functions[function].name);
        Body { unit, builder, name, boxed, variables: FxHashMap::default() }
    }

    fn finish(mut self, result: ValueId) {
        self.builder.return_value(result);
        self.builder.finish(self.unit.program);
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
                    let ((if_true, if_false), after) = (self.two_blocks(), self.builder.new_block());
                    self.test(test, if_true, if_false);
                    self.fill(if_true, then, after);
                    self.fill(if_false, otherwise, after);
                    self.builder.switch_to(after);
                }
                Step::While(test, pass) => {
                    let (header, (body, after)) = (self.builder.new_block(), self.two_blocks());
                    self.builder.jump(header);
                    self.builder.switch_to(header);
                    self.test(test, body, after);
                    self.fill(body, pass, header);
                    self.builder.switch_to(after);
                }
                Step::Return(term) => {
                    let value = self.term(term);
                    self.builder.return_value(value);
                }
            }
        }
    }

    fn fill(&mut self, block: BlockId, steps: &[Step], next: BlockId) {
        self.builder.switch_to(block);
        self.steps(steps);
        self.builder.jump(next);
    }

    fn test(&mut self, test: &Term, then: BlockId, otherwise: BlockId) {
        if let Term::Condition(condition) = test {
            return self.branch_on(condition, then, otherwise);
        }
        let value = self.term(test);
        self.builder.branch(value, then, otherwise);
    }

    fn term(&mut self, term: &Term) -> ValueId {
        match term {
            Term::Constant(constant) => self.builder.constant(*constant),
            Term::Text(text) => self.text(text),
            Term::Param(index) => self.builder.param(*index),
            Term::Get(slot) => self.load(*slot),
            Term::Evaluate(expr) | Term::Condition(expr) => self.evaluate(expr),
            Term::Reference(variable) => self.load(Slot::Symbol(*variable)),
            Term::Defer(expr) => self.defer(expr),
            Term::Read(item, span) => self.by_tag(item, Tags::DICT.or(Tags::FUNCTION), "read", *span),
            Term::Print(value, span) => {
                let printable = self.by_tag(value, Tags::FLOAT, "double_text", *span);
                self.at(*span);
                self.builder.prim(Prim::WriteLine, &[printable])
            }
            Term::Nothing => {
                let global = *self.unit.nothing.get_or_insert_with(|| self.unit.program.add_global("no item"));
                self.builder.emit(Op::GetGlobal(global), &[])
            }
            Term::IsNothing(slot) => {
                let value = self.load(*slot);
                self.builder.emit(Op::Is(Tags::LIST), &[value])
            }
            Term::List(elements) => self.list(elements),
            Term::Tuple(fields) => {
                let values = self.terms(fields);
                self.record((0..values.len()).map(|index| index.to_string()), &values)
            }
            Term::TupleField(slot, index) => {
                let tuple = self.load(*slot);
                self.field(tuple, &index.to_string())
            }
            Term::Prim(prim, operands, span) => {
                let operands = self.terms(operands);
                self.at(*span);
                self.builder.prim(*prim, &operands)
            }
            Term::Prelude(name, arguments, span) => {
                let arguments = self.terms(arguments);
                self.prelude(name, &arguments, *span)
            }
            Term::Call(routine, arguments, span) => {
                let arguments = self.terms(arguments);
                match span {
                    Some(span) => self.at(*span),
                    None => self.builder.set_place(None),
                }
                // Never a tail call: recursion without end must run out of stack.
                self.builder.emit(Op::CallDirect { function: self.unit.functions[*routine], tail: false }, &arguments)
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
        let is_special = self.builder.emit(Op::Is(tags), &[value]);
        self.builder.branch(is_special, special, plain);
        self.join(
            special,
            plain,
            |this, is_special| if is_special { this.prelude(convert, &[value], span) } else { value },
        )
    }

    /// Fills two blocks by calling `side` with `true` and with `false`, and goes on with the value of the one that ran.
    fn join(&mut self, then: BlockId, otherwise: BlockId, mut side: impl FnMut(&mut Self, bool) -> ValueId) -> ValueId {
        let (result, after) = (self.builder.new_variable(), self.builder.new_block());
        for (block, taken) in [(then, true), (otherwise, false)] {
            self.builder.switch_to(block);
            let value = side(self, taken);
            self.builder.assign(result, value);
            self.builder.jump(after);
        }
        self.builder.switch_to(after);
        self.builder.read(result)
    }

    fn list(&mut self, elements: &[Term]) -> ValueId {
        let (first, others) = elements.split_at(elements.len().min(MAX_LITERAL_OPERANDS));
        let first = self.terms(first);
        let list = self.builder.emit(Op::NewList, &first);
        for element in others {
            let value = self.term(element);
            self.builder.prim(Prim::Push, &[list, value]);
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

        let name = self.unit.program.strings[self.name].clone();
        let function = self.unit.program.declare(&name, FunctionKind::Script, Arity::Exactly(0));
        let mut closure = Body::new(self.unit, function, self.boxed);
        for (index, &variable) in captured.iter().enumerate() {
            let capture = closure.builder.emit(Op::Capture(index as u32), &[]);
            closure.store(Slot::Symbol(variable), capture);
        }
        let value = closure.evaluate(expr);
        closure.finish(value);

        let captures: Vec<ValueId> = captured.iter().map(|&variable| self.load(Slot::Symbol(variable))).collect();
        self.builder.emit(Op::Closure(function), &captures)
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
            let value = if is_boxed { self.record([BOX_FIELD.to_string()], &[value]) } else { value };
            self.store(Slot::Symbol(symbol), value);
        }
    }

    fn get_variable(&mut self, variable: SymbolId) -> ValueId {
        let kept = self.load(Slot::Symbol(variable));
        if self.is_boxed(variable) { self.field(kept, BOX_FIELD) } else { kept }
    }

    fn set(&mut self, slot: Slot, value: ValueId) {
        if matches!(slot, Slot::Symbol(variable) if self.is_boxed(variable)) {
            let operands = [self.load(slot), self.text(BOX_FIELD), value];
            self.builder.prim(Prim::SetField, &operands);
        } else {
            self.store(slot, value);
        }
    }

    /// What a slot holds, which for a boxed variable is its box.
    fn load(&mut self, slot: Slot) -> ValueId {
        match self.home(slot) {
            Home::Global(global) => self.builder.emit(Op::GetGlobal(global), &[]),
            Home::Local(variable) => self.builder.read(variable),
        }
    }

    fn store(&mut self, slot: Slot, value: ValueId) {
        match self.home(slot) {
            Home::Global(global) => {
                self.builder.emit(Op::SetGlobal(global), &[value]);
            }
            Home::Local(variable) => self.builder.assign(variable, value),
        }
    }

    fn home(&mut self, slot: Slot) -> Home {
        match slot {
            Slot::Symbol(symbol) if self.unit.names.symbols[symbol].shared => Home::Global(self.unit.global(symbol)),
            _ => Home::Local(*self.variables.entry(slot).or_insert_with(|| self.builder.new_variable())),
        }
    }

    fn record(&mut self, keys: impl IntoIterator<Item = String>, values: &[ValueId]) -> ValueId {
        let keys = keys.into_iter().map(|key| self.unit.program.intern(&key)).collect();
        self.builder.emit(Op::NewRecord(self.unit.program.intern_keys(keys)), values)
    }

    fn field(&mut self, record: ValueId, key: &str) -> ValueId {
        let key = self.text(key);
        self.builder.prim(Prim::GetField, &[record, key])
    }

    fn text(&mut self, text: &str) -> ValueId {
        self.builder.constant(Constant::Str(self.unit.program.intern(text)))
    }

    fn prelude(&mut self, name: &str, arguments: &[ValueId], span: Span) -> ValueId {
        let function = self.unit.lowerer.prelude.function(self.unit.program, name);
        self.at(span);
        self.builder.emit(Op::CallDirect { function, tail: false }, arguments)
    }

    fn two_blocks(&mut self) -> (BlockId, BlockId) {
        (self.builder.new_block(), self.builder.new_block())
    }

    /// Sets the place that reports show for the instructions that follow.
    fn at(&mut self, span: Span) {
        let place = Place { file: span.file.0, start: span.start, end: span.end, function_name: self.name.0 };
        self.builder.set_place(Some(self.unit.program.places.push(place)));
    }
}

enum Home {
    Global(GlobalId),
    Local(Variable),
}
