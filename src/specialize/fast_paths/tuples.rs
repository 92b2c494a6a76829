//! The fast paths for tuples whose layout is proved. With a constant index, an element is one load.

use super::{HAS_LENGTH, INDEXABLE};
use crate::infer::types::{Kinds, Type};
use crate::ir::Prim;
use crate::ir::range::Range;
use crate::lir::{Comparison, Field, Format, Op, Region};
use crate::runtime::abi::layout::header;
use crate::specialize::emitter::{Emitter, Typed};
use crate::specialize::layouts::RecordField;
use crate::specialize::primitives::PrimCall;

const LENGTH: Field = Field { offset: header::DETAIL, format: Format::Unsigned(2), region: Region::IMMUTABLE };

/// An index that is no constant is compared with each position that it may be. With more, the runtime is as quick.
const MAX_POSITIONS: usize = 8;

/// `Len` and `IterEnd`.
pub fn length(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let fields = emitter.tuple_fields(call.args[0].ty)?;
    let tuple = emitter.guard_or_require(call, call.args[0], Kinds::TUPLE, HAS_LENGTH)?;
    Some(emitter.length_of_tuple(tuple, &fields))
}

/// `GetIndex`, `IterItem`, `IterKey` and `IterValue`.
pub fn element(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let fields = emitter.tuple_fields(call.args[0].ty)?;
    let range = call.args[1].ty.range;
    let is_possible = |&(position, _): &(i64, &RecordField)| range.low <= position && position <= range.high;
    let possible: Vec<_> = (0..).zip(&fields).filter(is_possible).collect();
    let (&(_, last), others) = possible.split_last().filter(|_| possible.len() <= MAX_POSITIONS)?;

    let tuple = emitter.guard_or_require(call, call.args[0], Kinds::TUPLE, INDEXABLE)?;
    let index = match call.prim {
        Prim::GetIndex => {
            let index = emitter.require_kind(call, call.args[1], Kinds::INT)?;
            let length = emitter.length_of_tuple(tuple, &fields);
            // The check would pass the tuple to the runtime, and so keep it from being replaced by its elements.
            if range.low < 0 || range.high >= length.ty.range.low {
                let is_inside = emitter.compare(Comparison::Below, index.value, length.value);
                emitter.require(call, is_inside);
            }
            index
        }
        // The loop has just compared the position with the length.
        _ => emitter.narrow(call.args[1], Kinds::INT),
    };
    if call.prim == Prim::IterKey {
        return Some(index);
    }
    if others.is_empty() {
        return Some(emitter.load_typed(last.value, tuple.value));
    }
    let join = emitter.new_join(call.ty);
    for &(position, field) in others {
        let is_there = emitter.compare_with(Comparison::Equal, index.value, position);
        emitter.jump_if(is_there, join, |emitter| emitter.load_typed(field.value, tuple.value));
    }
    let element = emitter.load_typed(last.value, tuple.value);
    Some(emitter.finish_join(join, element))
}

impl Emitter<'_, '_> {
    /// The field for each position, if the type has tuples with a proved layout.
    fn tuple_fields(&mut self, ty: Type) -> Option<Vec<RecordField>> {
        if !ty.may_be(Kinds::TUPLE) {
            return None;
        }
        let layout = self.shared.layouts.record(ty.dict)?;
        Some(self.shared.program.positions.iter().map_while(|key| layout.fields.get(key).copied()).collect())
    }

    fn length_of_tuple(&mut self, tuple: Typed, fields: &[RecordField]) -> Typed {
        let shortest = fields.iter().take_while(|field| field.is_certain).count() as i64;
        let longest = fields.len() as i64;
        let ty = Type::int(Range::new(shortest, longest));
        if shortest == longest {
            self.emit_typed(Op::Int(longest), &[], ty)
        } else {
            self.emit_typed(Op::Load(LENGTH), &[tuple.value], ty)
        }
    }
}
