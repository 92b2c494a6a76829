//! The fast paths that measure and walk a dict which is a table.

use super::emitter::{Emitter, Typed};
use super::layouts::placement;
use super::primitives::PrimCall;
use crate::infer::types::{Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, Tag};
use crate::lir::{Comparison, Field, Format, IntOp, Op, Region, ValueId};
use crate::runtime::abi::layout::{dict, header, table};

pub const HALF_WORD: Format = Format::Unsigned(4);
pub const USED: Field = part(HALF_WORD, table::USED);
pub const KEY_TAG: Field = part(Format::Unsigned(1), table::ENTRIES + table::KEY_TAG);

/// Every primitive that changes a table's keys may collect, so they count as placement.
pub const fn part(format: Format, offset: i32) -> Field {
    Field { offset, format, region: Region::PLACEMENT }
}

pub fn shape_in(region: Region) -> Field {
    Field { offset: header::SHAPE, format: HALF_WORD, region }
}

pub fn value_in(region: Region) -> Field {
    Field {
        offset: table::ENTRIES,
        format: Format::Entry { tag: table::VALUE_TAG, word: table::VALUE_PAYLOAD },
        region,
    }
}

impl Emitter<'_, '_> {
    /// Goes on, with the address of its block, only if a dict of this shape is a table.
    pub fn expect_table(&mut self, dict: ValueId, shape: ValueId) -> Option<ValueId> {
        let is_table = self.compare_with(Comparison::Equal, shape, dict::TABLE_SHAPE.into());
        self.expect(is_table)?;
        Some(self.load(placement(dict::TABLE), dict))
    }

    pub fn entry_address(&mut self, block: ValueId, index: ValueId) -> [ValueId; 2] {
        [block, self.integer_with(IntOp::Mul, index, table::ENTRY_SIZE.into())]
    }

    /// The block and the region of a subject that is known to be a dict, though not to be a record.
    fn choose_table(&mut self, call: &PrimCall) -> Option<(ValueId, Region)> {
        let subject = Some(call.args[0]).filter(|subject| subject.ty.kinds & !Kinds::NULL == Kinds::DICT)?;
        if self.shared.layouts.record(subject.ty.dict).is_some() {
            return None;
        }
        let dict = self.expect_kind(subject, Kinds::DICT)?.value;
        let region = self.shared.layouts.dict_region(subject.ty.dict);
        let shape = self.load(shape_in(region), dict);
        Some((self.expect_table(dict, shape)?, region))
    }
}

pub fn length(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (block, _) = emitter.choose_table(call)?;
    let field = if call.prim == Prim::Len { part(HALF_WORD, table::COUNT) } else { USED };
    Some(emitter.emit_typed(Op::Load(field), &[block], Type::int(Range::LENGTH)))
}

/// The cursor is the answer if the keys are unchanged, and it is at the end or at no hole.
pub fn seek(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (block, _) = emitter.choose_table(call)?;
    let [cursor, stamp] = [1, 2].map(|index| emitter.narrow(call.args[index], Kinds::INT));
    let changes = emitter.load(part(Format::INT, table::CHANGES), block);
    let is_unchanged = emitter.compare(Comparison::Equal, changes, stamp.value);
    emitter.expect(is_unchanged)?;
    let used = emitter.load(USED, block);
    let join = emitter.new_join(call.ty);
    let is_inside = emitter.compare(Comparison::Less, cursor.value, used);
    let is_at_end = emitter.not(is_inside);
    emitter.when(is_at_end, join, |_| cursor);
    let entry = emitter.entry_address(block, cursor.value);
    let tag = emitter.load_at(KEY_TAG, &entry);
    let has_key = emitter.differs_from(tag, Tag::Null as i64);
    emitter.expect(has_key)?;
    emitter.leave_for(join, cursor);
    Some(emitter.enter(join))
}

pub fn entry(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (block, region) = emitter.choose_table(call)?;
    let position = emitter.narrow(call.args[1], Kinds::INT).value;
    let key = part(Format::Entry { tag: table::KEY_TAG, word: table::KEY_WORD }, table::ENTRIES);
    let entry = emitter.entry_address(block, position);
    let value = emitter.load_at(if call.prim == Prim::IterValue { value_in(region) } else { key }, &entry);
    Some(emitter.convert(Typed { value, ty: Type::ANY }, call.ty))
}
