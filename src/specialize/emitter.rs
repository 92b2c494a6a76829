//! Writes a low function, one instruction at a time: blocks, constants, arithmetic, memory and joins.

use rustc_hash::FxHashMap;

use super::Shared;
use super::fast_paths::hints::Hint;
use super::layouts::TypedField;
use super::representation::{may_be_young, repr_of};
use crate::infer::Spec;
use crate::infer::types::{Kinds, Type};
use crate::ir::range::Range;
use crate::lir::{
    Block, BlockId, Comparison, Field, Function, Inst, IntOp, Op, Repr, SiteId, Terminator, Tier, ValueId,
};

/// A low value and its type. It is always held as [`repr_of`] that type says.
#[derive(Clone, Copy)]
pub struct Typed {
    pub value: ValueId,
    pub ty: Type,
}

pub fn boolean(value: ValueId) -> Typed {
    Typed { value, ty: Type::BOOL }
}

pub fn int(value: ValueId) -> Typed {
    Typed { value, ty: Type::INT }
}

pub fn float(value: ValueId) -> Typed {
    Typed { value, ty: Type::FLOAT }
}

/// A block in which several paths meet, each with a value. An `if` with a value is written so:
///
/// ```text
/// let join = emitter.new_join(ty);
/// emitter.jump_if(condition, join, |emitter| /* the value if it holds */);
/// let otherwise = /* the value if not */;
/// let result = emitter.finish_join(join, otherwise);
/// ```
#[derive(Clone, Copy)]
pub struct Join {
    block: BlockId,
    result: Typed,
}

pub struct Emitter<'a, 'b> {
    pub shared: &'b mut Shared<'a>,
    pub spec: &'a Spec,
    pub function: Function,
    pub result_type: Type,
    /// The running closure, if the function takes it.
    pub closure: Option<ValueId>,
    /// Where instructions go. Once that block has ended they are dropped, so no caller need ask.
    pub current: Option<BlockId>,

    // Of the IR's block that is being translated.
    pub tier: Tier,
    pub handler: Option<BlockId>,

    // Of the IR's instruction that is being translated.
    pub site: Option<SiteId>,
    pub result_hint: Hint,
    /// Where the guards of the current fast path go when they fail, once it has any.
    pub fallback: Option<BlockId>,

    /// The boolean constants so far.
    known_truths: FxHashMap<ValueId, bool>,
}

impl<'a, 'b> Emitter<'a, 'b> {
    pub fn new(shared: &'b mut Shared<'a>, spec: &'a Spec, name: String, result_type: Type) -> Self {
        Emitter {
            shared,
            spec,
            function: Function::new(name, repr_of(result_type)),
            result_type,
            closure: None,
            current: Some(Function::ENTRY),
            tier: Tier::Optimized,
            handler: None,
            site: None,
            result_hint: Hint::None,
            fallback: None,
            known_truths: FxHashMap::default(),
        }
    }
}

/// Blocks and joins.
impl Emitter<'_, '_> {
    pub fn new_block(&mut self) -> BlockId {
        self.function.blocks.push(Block::default())
    }

    pub fn add_param(&mut self, block: BlockId, ty: Type) -> Typed {
        let value = self.function.new_value(repr_of(ty));
        self.function.blocks[block].params.push(value);
        self.record_type(value, ty)
    }

    pub fn switch_to(&mut self, block: BlockId) {
        self.function.blocks[block].on_error = self.handler;
        self.function.blocks[block].tier = self.tier;
        self.current = Some(block);
    }

    /// Says that the current block seldom runs.
    pub fn mark_cold(&mut self) {
        if let Some(block) = self.current {
            self.function.blocks[block].is_cold = true;
        }
    }

    pub fn has_ended(&self) -> bool {
        self.current.is_none()
    }

    pub fn end(&mut self, terminator: Terminator) {
        if let Some(block) = self.current.take() {
            self.function.blocks[block].terminator = terminator;
        }
    }

    pub fn new_join(&mut self, ty: Type) -> Join {
        let block = self.new_block();
        Join { block, result: self.add_param(block, ty) }
    }

    pub fn jump_to(&mut self, join: Join, value: Typed) {
        let value = self.convert(value, join.result.ty).value;
        self.end(Terminator::Jump { target: join.block, args: smallvec::smallvec![value] });
    }

    /// If the condition holds, jumps to the join with what `then` computes. Otherwise goes on.
    pub fn jump_if(&mut self, condition: ValueId, join: Join, then: impl FnOnce(&mut Self) -> Typed) {
        let taken = self.new_block();
        let otherwise = self.new_block();
        self.end(Terminator::Branch { condition, then: taken, otherwise });
        self.switch_to(taken);
        let value = then(self);
        self.jump_to(join, value);
        self.switch_to(otherwise);
    }

    /// Goes on in the join, and returns the value that arrives there.
    pub fn continue_at(&mut self, join: Join) -> Typed {
        self.switch_to(join.block);
        join.result
    }

    /// Ends the last path to a join with this value, and goes on there.
    pub fn finish_join(&mut self, join: Join, value: Typed) -> Typed {
        self.jump_to(join, value);
        self.continue_at(join)
    }
}

/// Instructions.
impl Emitter<'_, '_> {
    pub fn emit(&mut self, op: Op, args: &[ValueId], repr: Repr) -> ValueId {
        let result = self.function.new_value(repr);
        if let Some(block) = self.current {
            let site = self.site.filter(|_| op.may_raise());
            self.function.blocks[block].insts.push(Inst { result, op, args: args.into(), site });
        }
        result
    }

    pub fn emit_typed(&mut self, op: Op, args: &[ValueId], ty: Type) -> Typed {
        let value = self.emit(op, args, repr_of(ty));
        self.record_type(value, ty)
    }

    /// Of a type, the low IR keeps only an integer's range. The optimiser removes checks by it.
    fn record_type(&mut self, value: ValueId, ty: Type) -> Typed {
        if ty.kinds == Kinds::INT {
            self.function.values[value].range = ty.range;
        }
        Typed { value, ty }
    }

    pub fn int(&mut self, value: i64) -> ValueId {
        self.emit_typed(Op::Int(value), &[], Type::int(Range::exactly(value))).value
    }

    pub fn float(&mut self, value: f64) -> ValueId {
        self.emit(Op::Float(value.to_bits()), &[], Repr::Float)
    }

    pub fn bool(&mut self, truth: bool) -> ValueId {
        let value = self.emit(Op::Bool(truth), &[], Repr::Bool);
        self.known_truths.insert(value, truth);
        value
    }

    pub fn null(&mut self) -> Typed {
        self.emit_typed(Op::Word(0), &[], Type::NULL)
    }

    /// The value of a condition that the types alone decide.
    pub fn known_truth(&self, condition: ValueId) -> Option<bool> {
        self.known_truths.get(&condition).copied()
    }

    /// Arithmetic that wraps, or logic on booleans.
    pub fn integer(&mut self, op: IntOp, a: ValueId, b: ValueId) -> ValueId {
        self.emit(Op::Integer(op), &[a, b], self.function.repr(a))
    }

    pub fn integer_with(&mut self, op: IntOp, a: ValueId, constant: i64) -> ValueId {
        let b = self.int(constant);
        self.integer(op, a, b)
    }

    pub fn compare(&mut self, comparison: Comparison, a: ValueId, b: ValueId) -> ValueId {
        self.emit(Op::Compare(comparison), &[a, b], Repr::Bool)
    }

    pub fn compare_with(&mut self, comparison: Comparison, a: ValueId, constant: i64) -> ValueId {
        let b = self.int(constant);
        self.compare(comparison, a, b)
    }

    pub fn not(&mut self, condition: ValueId) -> ValueId {
        match self.known_truth(condition) {
            Some(truth) => self.bool(!truth),
            None => self.emit(Op::Not, &[condition], Repr::Bool),
        }
    }

    pub fn differs_from(&mut self, value: ValueId, constant: i64) -> ValueId {
        let is_equal = self.compare_with(Comparison::Equal, value, constant);
        self.not(is_equal)
    }

    pub fn has_any_bit(&mut self, value: ValueId, mask: i64) -> ValueId {
        let bits = self.integer_with(IntOp::And, value, mask);
        self.differs_from(bits, 0)
    }

    pub fn select(&mut self, condition: ValueId, then: ValueId, otherwise: ValueId) -> ValueId {
        self.emit(Op::Select, &[condition, then, otherwise], self.function.repr(then))
    }
}

/// Memory.
impl Emitter<'_, '_> {
    /// The address of the context, which is the base of globals and inline caches.
    pub fn context(&mut self) -> ValueId {
        self.emit(Op::Context, &[], Repr::Int)
    }

    pub fn load(&mut self, field: Field, base: ValueId) -> ValueId {
        self.emit(Op::Load(field), &[base], field.format.repr())
    }

    /// Loads from `offset` bytes further on than the field lies.
    pub fn load_at(&mut self, field: Field, base: ValueId, offset: ValueId) -> ValueId {
        self.emit(Op::Load(field), &[base, offset], field.format.repr())
    }

    pub fn load_typed(&mut self, source: TypedField, base: ValueId) -> Typed {
        self.emit_typed(Op::Load(source.field), &[base], source.ty)
    }

    /// Stores what is no reference, and so needs no write barrier.
    pub fn store_plain(&mut self, field: Field, base: ValueId, value: ValueId) {
        self.emit(Op::Store { field, barrier: false }, &[base, value], Repr::Void);
    }

    /// Stores into an object, or into the context. The globals are roots, so those need no write barrier.
    pub fn store_typed(&mut self, target: TypedField, base: ValueId, value: Typed) {
        let is_object = self.function.repr(base) == Repr::Ref;
        let barrier = is_object && may_be_young(value.ty);
        let value = self.convert(value, target.ty).value;
        self.emit(Op::Store { field: target.field, barrier }, &[base, value], Repr::Void);
    }
}
