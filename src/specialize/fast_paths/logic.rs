//! The fast paths that work for values of any type: negation, and equality where it is that of the bits.

use crate::infer::types::Kinds;
use crate::ir::Prim;
use crate::lir::{Comparison, Op, Repr};
use crate::specialize::emitter::{Emitter, Typed, boolean};
use crate::specialize::primitives::PrimCall;
use crate::specialize::representation::repr_of;

pub fn not(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let is_truthy = emitter.is_truthy(call.args[0]);
    Some(boolean(emitter.not(is_truthy)))
}

/// `Eq` and `Same`, where the types say that equal values have equal bits.
pub fn same_bits(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [a, b] = *call.args else { return None };
    let may_meet = |first: Kinds, second: Kinds| {
        (a.ty.may_be(first) && b.ty.may_be(second)) || (a.ty.may_be(second) && b.ty.may_be(first))
    };
    let may_compare_containers = call.prim == Prim::Eq
        && [Kinds::LIST, Kinds::TUPLE, Kinds::DICT, Kinds::SET].into_iter().any(|kind| may_meet(kind, kind));
    // `1.0` equals `1`, and NaN does not equal itself.
    let may_compare_floats = may_meet(Kinds::FLOAT, Kinds::NUMBER);
    // Equal short strings are one word, and equal literals one object. A string that was built may be a second copy.
    let may_compare_texts = may_meet(Kinds::BUILT_STR, Kinds::LONG_STR);
    if may_compare_containers || may_compare_floats || may_compare_texts || emitter.may_be_overloaded(call) {
        return None;
    }

    let are_unboxed_alike = repr_of(a.ty) == repr_of(b.ty) && repr_of(a.ty) != Repr::Tagged;
    let is_same = if !call.ty.may_be(Kinds::TRUE) {
        emitter.bool(false)
    } else if are_unboxed_alike {
        emitter.compare(Comparison::Equal, a.value, b.value)
    } else {
        let operands = [emitter.tagged(a), emitter.tagged(b)];
        emitter.emit(Op::Identical, &operands, Repr::Bool)
    };
    Some(boolean(is_same))
}
