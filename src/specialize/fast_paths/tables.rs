//! The fast paths that measure and iterate over a set, or a dict which is a hash table. Hashing is left to the runtime.
//!
//! A table points to a *block*, which holds its entries in the order of insertion. A removed entry leaves a hole.

use crate::infer::types::{Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, Tag};
use crate::lir::{Comparison, Field, Format, IntOp, Op, Region, ValueId};
use crate::runtime::abi::layout::{Storage, dict, header, table};
use crate::specialize::emitter::{Emitter, Typed};
use crate::specialize::layouts::placement_word;
use crate::specialize::primitives::PrimCall;

pub const HALF_WORD: Format = Format::Unsigned(4);

/// How many entries are in use, holes included.
pub const USED: Field = in_block(HALF_WORD, table::USED);
const KEY_COUNT: Field = in_block(HALF_WORD, table::COUNT);
const CHANGES: Field = in_block(Format::INT, table::CHANGES);

// These are of the first entry. Add an [`Emitter::entry_offset`] for any other.
const KEY: Field = in_block(Format::Entry { tag: table::KEY_TAG, word: table::KEY_WORD }, table::ENTRIES);
pub const KEY_TAG: Field = in_block(Format::Unsigned(1), table::ENTRIES + table::KEY_TAG);
pub const KEY_WORD: Field = in_block(Format::Plain(Storage::Ref), table::ENTRIES + table::KEY_WORD);

/// Every primitive that changes a table's keys may collect, so the keys share the region that collections change.
const fn in_block(format: Format, offset: i32) -> Field {
    Field { offset, format, region: Region::PLACEMENT }
}

/// The value of the first entry, for a dict in this region.
pub fn value_field(region: Region) -> Field {
    let format = Format::Entry { tag: table::VALUE_TAG, word: table::VALUE_PAYLOAD };
    Field { offset: table::ENTRIES, format, region }
}

/// The shape id of a dict in this region. It changes when a record gains a key or becomes a table.
pub fn shape_field(region: Region) -> Field {
    Field { offset: header::SHAPE, format: HALF_WORD, region }
}

/// `Len` counts the keys, and `IterEnd` the holes too.
pub fn length(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (block, _) = emitter.table_operand(call)?;
    let field = if call.prim == Prim::Len { KEY_COUNT } else { USED };
    Some(emitter.emit_typed(Op::Load(field), &[block], Type::int(Range::LENGTH)))
}

/// `IterSeek`. The cursor is the next position if no key has come or gone, and it is at the end or at no hole.
pub fn seek(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (block, _) = emitter.table_operand(call)?;
    let cursor = emitter.narrow(call.args[1], Kinds::INT);
    let stamp = emitter.narrow(call.args[2], Kinds::INT);
    let changes = emitter.load(CHANGES, block);
    let is_unchanged = emitter.compare(Comparison::Equal, changes, stamp.value);
    emitter.guard(is_unchanged)?;

    let used = emitter.load(USED, block);
    let join = emitter.new_join(call.ty);
    let is_inside = emitter.compare(Comparison::Less, cursor.value, used);
    let is_at_end = emitter.not(is_inside);
    emitter.jump_if(is_at_end, join, |_| cursor);

    let entry = emitter.entry_offset(cursor.value);
    let tag = emitter.load_at(KEY_TAG, block, entry);
    let is_no_hole = emitter.differs_from(tag, Tag::Null as i64);
    emitter.guard(is_no_hole)?;
    Some(emitter.finish_join(join, cursor))
}

/// `IterItem`, `IterKey` and `IterValue`, at a position that `IterSeek` has found.
pub fn item(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (block, region) = emitter.table_operand(call)?;
    let is_set = call.args[0].ty.may_be(Kinds::SET);
    // The key of a set's element is the loop's own count.
    if is_set && call.prim == Prim::IterKey {
        return Some(emitter.narrow(call.args[2], Kinds::INT));
    }
    let position = emitter.narrow(call.args[1], Kinds::INT).value;
    let entry = emitter.entry_offset(position);
    let field = if call.prim == Prim::IterValue && !is_set { value_field(region) } else { KEY };
    let value = emitter.load_at(field, block, entry);
    Some(emitter.convert(Typed { value, ty: Type::ANY }, call.ty))
}

impl Emitter<'_, '_> {
    /// Guards that a dict of this shape is a table, and returns the address of its block.
    pub fn guard_table(&mut self, dict: ValueId, shape: ValueId) -> Option<ValueId> {
        let is_table = self.compare_with(Comparison::Equal, shape, dict::TABLE_SHAPE.into());
        self.guard(is_table)?;
        Some(self.load(placement_word(dict::TABLE), dict))
    }

    /// How many bytes past the first entry this one lies.
    pub fn entry_offset(&mut self, index: ValueId) -> ValueId {
        self.integer_with(IntOp::Mul, index, table::ENTRY_SIZE.into())
    }

    /// Guards that the first operand is a table, and returns its block and its region. That is worth the code only for
    /// what is known to be a set, or to be a dict and no record.
    fn table_operand(&mut self, call: &PrimCall) -> Option<(ValueId, Region)> {
        let subject = call.args[0];
        let kind = subject.ty.kinds & !Kinds::NULL;
        if !matches!(kind, Kinds::DICT | Kinds::SET) || self.shared.layouts.record(subject.ty.dict).is_some() {
            return None;
        }
        let dict = self.guard_kind(subject, kind)?.value;
        let region = self.shared.layouts.dict_region(subject.ty.dict);
        let shape = self.load(shape_field(region), dict);
        let block = self.guard_table(dict, shape)?;
        Some((block, region))
    }
}
