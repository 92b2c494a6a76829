//! The vocabulary in which specialisation writes low code: typed values, conversions, tests and joins.

use rustc_hash::FxHashMap;

use super::Shared;
use super::layouts::{TypedField, boxing_of, repr_of};
use super::uses::Use;
use crate::infer::Spec;
use crate::infer::types::{Kinds, Type};
use crate::ir::Tag;
use crate::ir::range::Range;
use crate::lir::{
    Block, BlockId, Comparison, Field, Function, Inst, IntOp, Op, Repr, SiteId, Terminator, Tier, ValueId,
};

/// A low value in the representation of its type.
#[derive(Clone, Copy)]
pub struct Typed {
    pub value: ValueId,
    pub ty: Type,
}

/// A block in which several paths meet with a value.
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
    pub site: Option<SiteId>,
    /// Of the primitive that is being translated.
    pub result_use: Use,
    /// Where a fast path goes when it does not apply.
    pub miss: Option<BlockId>,
    pub tier: Tier,
    /// `None` once the block has ended.
    pub current: Option<BlockId>,
    pub handler: Option<BlockId>,
    truths: FxHashMap<ValueId, bool>,
}

impl<'a, 'b> Emitter<'a, 'b> {
    pub fn new(shared: &'b mut Shared<'a>, spec: &'a Spec, name: String, result_type: Type) -> Self {
        Emitter {
            shared,
            spec,
            function: Function::new(name, repr_of(result_type)),
            result_type,
            closure: None,
            site: None,
            result_use: Use::Other,
            miss: None,
            tier: Tier::Optimized,
            current: Some(Function::ENTRY),
            handler: None,
            truths: FxHashMap::default(),
        }
    }

    pub fn new_block(&mut self) -> BlockId {
        self.function.blocks.push(Block::default())
    }

    pub fn add_param(&mut self, block: BlockId, ty: Type) -> Typed {
        let value = self.function.new_value(repr_of(ty));
        self.function.blocks[block].params.push(value);
        self.typed(value, ty)
    }

    pub fn switch_to(&mut self, block: BlockId) {
        self.function.blocks[block].on_error = self.handler;
        self.function.blocks[block].tier = self.tier;
        self.current = Some(block);
    }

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

    pub fn emit(&mut self, op: Op, args: &[ValueId], repr: Repr) -> ValueId {
        let result = self.function.new_value(repr);
        if let Some(block) = self.current {
            let site = self.site.filter(|_| op.may_raise());
            self.function.blocks[block].insts.push(Inst { result, op, args: args.into(), site });
        }
        result
    }

    /// Records that a value which was just defined has this type.
    pub fn typed(&mut self, value: ValueId, ty: Type) -> Typed {
        if ty.kinds == Kinds::INT {
            self.function.values[value].range = ty.range;
        }
        Typed { value, ty }
    }

    pub fn emit_typed(&mut self, op: Op, args: &[ValueId], ty: Type) -> Typed {
        let value = self.emit(op, args, repr_of(ty));
        self.typed(value, ty)
    }

    pub fn int(&mut self, value: i64) -> ValueId {
        self.emit_typed(Op::Int(value), &[], Type::int(Range::exactly(value))).value
    }

    pub fn float(&mut self, value: f64) -> ValueId {
        self.emit(Op::Float(value.to_bits()), &[], Repr::Float)
    }

    pub fn bool(&mut self, truth: bool) -> ValueId {
        let value = self.emit(Op::Bool(truth), &[], Repr::Bool);
        self.truths.insert(value, truth);
        value
    }

    pub fn null(&mut self) -> Typed {
        self.emit_typed(Op::Word(0), &[], Type::NULL)
    }

    /// The value of a condition that the types alone decide.
    pub fn truth(&self, condition: ValueId) -> Option<bool> {
        self.truths.get(&condition).copied()
    }

    pub fn integer(&mut self, op: IntOp, a: ValueId, b: ValueId) -> ValueId {
        self.emit(Op::Integer(op), &[a, b], self.function.repr(a))
    }

    pub fn integer_with(&mut self, op: IntOp, a: ValueId, b: i64) -> ValueId {
        let b = self.int(b);
        self.integer(op, a, b)
    }

    pub fn compare(&mut self, comparison: Comparison, a: ValueId, b: ValueId) -> ValueId {
        self.emit(Op::Compare(comparison), &[a, b], Repr::Bool)
    }

    pub fn compare_with(&mut self, comparison: Comparison, a: ValueId, b: i64) -> ValueId {
        let b = self.int(b);
        self.compare(comparison, a, b)
    }

    pub fn not(&mut self, condition: ValueId) -> ValueId {
        match self.truth(condition) {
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

    pub fn select(&mut self, condition: ValueId, a: ValueId, b: ValueId) -> ValueId {
        self.emit(Op::Select, &[condition, a, b], self.function.repr(a))
    }

    pub fn load(&mut self, field: Field, base: ValueId) -> ValueId {
        self.load_at(field, &[base])
    }

    /// `address` is a base, and perhaps further bytes.
    pub fn load_at(&mut self, field: Field, address: &[ValueId]) -> ValueId {
        self.emit(Op::Load(field), address, field.format.repr())
    }

    /// Stores what is no reference.
    pub fn store_plain(&mut self, field: Field, base: ValueId, value: ValueId) {
        self.emit(Op::Store { field, barrier: false }, &[base, value], Repr::Void);
    }

    pub fn context(&mut self) -> ValueId {
        self.emit(Op::Context, &[], Repr::Int)
    }

    pub fn load_typed(&mut self, place: TypedField, base: ValueId) -> Typed {
        self.emit_typed(Op::Load(place.field), &[base], place.ty)
    }

    /// Stores into an object, or into the context.
    pub fn store_typed(&mut self, place: TypedField, base: ValueId, value: Typed) {
        let barrier = self.function.repr(base) == Repr::Ref && may_be_young(value.ty);
        let value = self.convert(value, place.ty).value;
        self.emit(Op::Store { field: place.field, barrier }, &[base, value], Repr::Void);
    }

    /// The same value in the representation of a wider type, or of a narrower one that it is known to have.
    pub fn convert(&mut self, from: Typed, ty: Type) -> Typed {
        let source = boxing_of(from.ty);
        let target = repr_of(ty);
        match source {
            _ if repr_of(from.ty) == target => Typed { ty, ..from },
            Some(boxing) if target == Repr::Tagged => self.emit_typed(Op::Box(boxing), &[from.value], ty),
            None if ty.is(Kinds::NULL) => Typed { ty, ..self.null() },
            None => self.emit_typed(Op::Unbox(target), &[from.value], ty),
            // The types share no value, so this stands for a variable that is not set.
            Some(_) => {
                let zero = match target {
                    Repr::Int => Op::Int(0),
                    Repr::Float => Op::Float(0),
                    Repr::Bool => Op::Bool(false),
                    _ => Op::Word(0),
                };
                Typed { value: self.emit(zero, &[], target), ty }
            }
        }
    }

    pub fn tagged(&mut self, value: Typed) -> ValueId {
        self.convert(value, Type::ANY).value
    }

    /// A value that is known to have one of these kinds.
    pub fn narrow(&mut self, value: Typed, kinds: Kinds) -> Typed {
        self.convert(value, value.ty.only(kinds))
    }

    /// Whether a value has one of these kinds, which must not divide a tag.
    pub fn is(&mut self, value: Typed, kinds: Kinds) -> ValueId {
        let inside = value.ty.kinds & kinds;
        let outside = value.ty.kinds & !kinds;
        if inside == Kinds::NONE || outside == Kinds::NONE {
            return self.bool(inside != Kinds::NONE);
        }
        let (test, is_negated) = if repr_of(value.ty) == Repr::Ref {
            let null = self.null().value;
            (self.compare(Comparison::Equal, value.value, null), inside != Kinds::NULL)
        } else {
            let tag = self.emit_typed(Op::TagOf, &[value.value], Type::int(Range::new(0, Tag::Cell as i64))).value;
            match (inside.only_tag(), outside.only_tag()) {
                (Some(only), _) => (self.compare_with(Comparison::Equal, tag, only as i64), false),
                (_, Some(only)) => (self.compare_with(Comparison::Equal, tag, only as i64), true),
                _ => {
                    let mask = self.int(inside.tags().0.into());
                    let shifted = self.integer(IntOp::UnsignedShr, mask, tag);
                    (self.has_any_bit(shifted, 1), false)
                }
            }
        };
        if is_negated { self.not(test) } else { test }
    }

    pub fn is_truthy(&mut self, value: Typed) -> ValueId {
        if !value.ty.may_be(Kinds::FALSE) {
            self.is(value, !Kinds::NULL)
        } else if !value.ty.may_be(Kinds::TRUE) {
            self.is(value, !(Kinds::NULL | Kinds::BOOL))
        } else if value.ty.is(Kinds::BOOL) {
            value.value
        } else {
            self.emit(Op::Truthy, &[value.value], Repr::Bool)
        }
    }

    pub fn new_join(&mut self, ty: Type) -> Join {
        let block = self.new_block();
        Join { block, result: self.add_param(block, ty) }
    }

    pub fn leave_for(&mut self, join: Join, value: Typed) {
        let value = self.convert(value, join.result.ty).value;
        self.end(Terminator::Jump { target: join.block, args: smallvec::smallvec![value] });
    }

    pub fn enter(&mut self, join: Join) -> Typed {
        self.switch_to(join.block);
        join.result
    }

    /// If the condition holds, leaves for the join with what `then` gives. Otherwise goes on.
    pub fn when(&mut self, condition: ValueId, join: Join, then: impl FnOnce(&mut Self) -> Typed) {
        let taken = self.new_block();
        let otherwise = self.new_block();
        self.end(Terminator::Branch { condition, then: taken, otherwise });
        self.switch_to(taken);
        let value = then(self);
        self.leave_for(join, value);
        self.switch_to(otherwise);
    }
}

/// Whether a value of this type may point into the nursery.
pub fn may_be_young(ty: Type) -> bool {
    ty.may_be(Kinds::BUILT_STR | Kinds::LIST | Kinds::DICT | Kinds::FUNCTION | Kinds::FOREIGN | Kinds::CELL)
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
