//! A function under construction together with its program, for front ends that lower one function at a time.

use std::ops::{Deref, DerefMut};

use crate::ir::{Arity, BlockId, Builder, Constant, FuncId, Function, FunctionKind, Op, Place, PlaceId, Prim, Program};
use crate::ir::{StrId, Tags, ValueId};
use crate::source::Span;

/// What reports call the code that is outside every function.
pub const TOP_LEVEL: &str = "<top level>";

pub struct Emitter<'p> {
    pub program: &'p mut Program,
    function: FuncId,
    builder: Builder,
}

impl<'p> Emitter<'p> {
    /// Starts the body of a declared function.
    pub fn new(program: &'p mut Program, function: FuncId) -> Emitter<'p> {
        Emitter { builder: Builder::new(program, function), program, function }
    }

    /// Starts a file's top level.
    pub fn top_level(program: &'p mut Program) -> Emitter<'p> {
        let function = program.declare(TOP_LEVEL, FunctionKind::TopLevel, Arity::Exactly(0));
        Emitter::new(program, function)
    }

    pub fn finish(self) -> FuncId {
        self.builder.finish(self.program);
        self.function
    }

    pub fn finish_with(mut self, result: ValueId) -> FuncId {
        self.return_value(result);
        self.finish()
    }

    /// Reports show `span` for the instructions that follow, unless these are part of a prelude.
    pub fn at(&mut self, span: Span) -> Option<PlaceId> {
        let Function { name, kind, .. } = self.program.functions[self.function];
        let place = (kind != FunctionKind::Prelude).then(|| self.program.places.push(place(span, name)));
        self.set_place(place);
        place
    }

    pub fn null(&mut self) -> ValueId {
        self.constant(Constant::Null)
    }

    pub fn int(&mut self, value: i64) -> ValueId {
        self.constant(Constant::Int(value))
    }

    pub fn float(&mut self, value: f64) -> ValueId {
        self.constant(Constant::Float(value))
    }

    pub fn string(&mut self, text: &str) -> ValueId {
        let text = self.program.intern(text);
        self.constant(Constant::Str(text))
    }

    pub fn is(&mut self, value: ValueId, tags: Tags) -> ValueId {
        self.emit(Op::Is(tags), &[value])
    }

    pub fn record(&mut self, fields: &[(&str, ValueId)]) -> ValueId {
        let (keys, values): (Vec<_>, Vec<_>) =
            fields.iter().map(|&(key, value)| (self.program.intern(key), value)).unzip();
        let keys = self.program.intern_keys(keys);
        self.emit(Op::NewRecord(keys), &values)
    }

    pub fn has_field(&mut self, value: ValueId, key: &str) -> ValueId {
        let key = self.string(key);
        self.prim(Prim::HasField, &[value, key])
    }

    pub fn get_field(&mut self, record: ValueId, key: &str) -> ValueId {
        let key = self.string(key);
        self.prim(Prim::GetField, &[record, key])
    }

    pub fn set_field(&mut self, record: ValueId, key: &str, value: ValueId) {
        let key = self.string(key);
        self.prim(Prim::SetField, &[record, key, value]);
    }

    pub fn call_direct(&mut self, function: FuncId, arguments: &[ValueId]) -> ValueId {
        self.emit(Op::CallDirect { function, tail: false }, arguments)
    }

    /// Ends the block with a call that takes no stack.
    pub fn tail_call(&mut self, function: FuncId, arguments: &[ValueId]) {
        let result = self.emit(Op::CallDirect { function, tail: true }, arguments);
        self.return_value(result);
    }

    /// Ends the block by raising a built-in error.
    pub fn fail(&mut self, message: ValueId) {
        self.prim(Prim::Fail, &[message]);
        self.unreachable();
    }

    /// Goes on if `condition` holds, and to `otherwise` if not.
    pub fn require(&mut self, condition: ValueId, otherwise: BlockId) {
        let next = self.new_block();
        self.branch(condition, next, otherwise);
        self.switch_to(next);
    }

    /// Goes to `target` if `condition` holds, and on if not.
    pub fn leave_if(&mut self, condition: ValueId, target: BlockId) {
        let next = self.new_block();
        self.branch(condition, target, next);
        self.switch_to(next);
    }

    /// Ends the block by a jump to `block`, and goes on there.
    pub fn continue_in(&mut self, block: BlockId) {
        self.jump(block);
        self.switch_to(block);
    }
}

impl Deref for Emitter<'_> {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.builder
    }
}

impl DerefMut for Emitter<'_> {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.builder
    }
}

/// A place in the function of this name.
pub fn place(span: Span, function_name: StrId) -> Place {
    Place { file: span.file.0, start: span.start, end: span.end, function_name: function_name.0 }
}

/// Notes that a function stands in the source at `span`.
pub fn defined_at(program: &mut Program, function: FuncId, span: Span) {
    program.definitions.push((function, place(span, program.functions[function].name)));
}
