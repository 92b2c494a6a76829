//! Chooses how a value is held, from its type alone.
//!
//! | Type | In registers | In a list or a record |
//! |---|---|---|
//! | Only integers, only floats or only booleans | The payload | The payload |
//! | One kind of reference, such as lists, with or without `null` | The reference, in which 0 is `null` | The same |
//! | Anything else, such as integers with `null` | A tag and a payload | The same |
//!
//! So all code that sees the same type agrees on the representation, and converts only where the type changes.

use crate::infer::types::{Kinds, Type};
use crate::ir::Tag;
use crate::lir::{Boxing, Format, Repr};
use crate::runtime::abi::layout::Storage;

/// How to put the tag back on an unboxed value of this type, or `None` if such a value has to carry its tag.
pub fn boxing_of(ty: Type) -> Option<Boxing> {
    if ty.is(Kinds::NULL) {
        return Some(Boxing { tag: Tag::Null, nullable: false });
    }
    let tag = (ty.kinds & !Kinds::NULL).only_tag()?;
    let boxing = Boxing { tag, nullable: ty.may_be(Kinds::NULL) };
    // Only a reference has a spare bit pattern for `null`.
    (!boxing.nullable || boxing.repr() == Repr::Ref).then_some(boxing)
}

pub fn repr_of(ty: Type) -> Repr {
    boxing_of(ty).map_or(Repr::Tagged, Boxing::repr)
}

pub fn storage_of(ty: Type) -> Storage {
    match repr_of(ty) {
        Repr::Int => Storage::Int,
        Repr::Float => Storage::Float,
        Repr::Bool => Storage::Bool,
        Repr::Ref => Storage::Ref,
        Repr::Tagged | Repr::Void => Storage::Tagged,
    }
}

/// The format for memory that always holds a tag, such as a global. A load skips the tag if the type settles it.
pub fn tagged_format(ty: Type) -> Format {
    boxing_of(ty).map_or(Format::TAGGED, Format::Boxed)
}

/// Whether a value of this type may point into the nursery, so that storing it in an object needs the write barrier.
pub fn may_be_young(ty: Type) -> bool {
    ty.may_be(Kinds::BUILT_STR | Kinds::LIST | Kinds::RECORD | Kinds::FUNCTION | Kinds::FOREIGN | Kinds::CELL)
}
