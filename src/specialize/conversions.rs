//! Moves a value between representations, and tests what kind of value it is.

use super::emitter::{Emitter, Typed};
use super::representation::{boxing_of, repr_of};
use crate::infer::types::{Kinds, Type};
use crate::ir::Tag;
use crate::ir::range::Range;
use crate::lir::{Comparison, IntOp, Op, Repr, ValueId};

impl Emitter<'_, '_> {
    /// The same value in the representation of a wider type, or of a narrower one that it is known to have.
    /// Boxing only adds a tag: it never allocates.
    pub fn convert(&mut self, from: Typed, ty: Type) -> Typed {
        let target = repr_of(ty);
        if repr_of(from.ty) == target {
            return Typed { ty, ..from };
        }
        match boxing_of(from.ty) {
            // It has a tag, and is to lose it.
            None if ty.is(Kinds::NULL) => Typed { ty, ..self.null() },
            None => self.emit_typed(Op::Unbox(target), &[from.value], ty),
            Some(boxing) if target == Repr::Tagged => self.emit_typed(Op::Box(boxing), &[from.value], ty),
            // The types share no value, so this stands for a variable that is not set, and is never read.
            Some(_) => Typed { value: self.zero(target), ty },
        }
    }

    fn zero(&mut self, repr: Repr) -> ValueId {
        let op = match repr {
            Repr::Int => Op::Int(0),
            Repr::Float => Op::Float(0),
            Repr::Bool => Op::Bool(false),
            _ => Op::Word(0),
        };
        self.emit(op, &[], repr)
    }

    pub fn tagged(&mut self, value: Typed) -> ValueId {
        self.convert(value, Type::ANY).value
    }

    /// A value that is known to have one of these kinds. It tests nothing.
    pub fn narrow(&mut self, value: Typed, kinds: Kinds) -> Typed {
        self.convert(value, value.ty.only(kinds))
    }

    /// Whether a value has one of these kinds. They must be whole tags: all strings, say, and not only the short ones.
    pub fn has_kind(&mut self, value: Typed, kinds: Kinds) -> ValueId {
        let passing = value.ty.kinds & kinds;
        let failing = value.ty.kinds & !kinds;
        if passing == Kinds::NONE || failing == Kinds::NONE {
            return self.bool(passing != Kinds::NONE);
        }
        // A bare reference is `null` or has one other tag.
        if repr_of(value.ty) == Repr::Ref {
            let null = self.null().value;
            let is_null = self.compare(Comparison::Equal, value.value, null);
            return if passing == Kinds::NULL { is_null } else { self.not(is_null) };
        }
        let tag = self.emit_typed(Op::TagOf, &[value.value], Type::int(Range::new(0, Tag::Cell as i64))).value;
        if let Some(only) = passing.only_tag() {
            return self.compare_with(Comparison::Equal, tag, only as i64);
        }
        if let Some(only) = failing.only_tag() {
            return self.differs_from(tag, only as i64);
        }
        // The set of tags has a bit for each.
        let tags = self.int(passing.tags().0.into());
        let shifted = self.integer(IntOp::UnsignedShr, tags, tag);
        self.has_any_bit(shifted, 1)
    }

    /// Whether it is neither `null` nor `false`. Unless it may be both booleans, its tag alone tells.
    pub fn is_truthy(&mut self, value: Typed) -> ValueId {
        if !value.ty.may_be(Kinds::FALSE) {
            self.has_kind(value, !Kinds::NULL)
        } else if !value.ty.may_be(Kinds::TRUE) {
            self.has_kind(value, !(Kinds::NULL | Kinds::BOOL))
        } else if value.ty.is(Kinds::BOOL) {
            value.value
        } else {
            self.emit(Op::Truthy, &[value.value], Repr::Bool)
        }
    }
}
