//! The fast paths for constant keys that inference could not place: each remembers what the runtime found before.
//!
//! A cache has a few lines, chosen by the low bits of a record's shape. A line holds a shape id and a number: the
//! field's offset, or the shape that adding the field leads to. After them comes the index of the key in the last table.

use super::emitter::{Emitter, Join, Typed, may_be_young};
use super::layouts::RecordField;
use super::primitives::PrimCall;
use super::tables::{self, HALF_WORD, shape_in};
use crate::infer::types::{ClassId, Kinds, Type};
use crate::ir::{Prim, Tag};
use crate::lir::{Comparison, Field, Format, IntOp, Op, Region, Repr, ValueId};
use crate::runtime::abi::layout::{Storage, dict, table};

const LINES: u32 = 4;
/// No dict has this shape. It is what a line starts with.
const NO_SHAPE: i64 = u32::MAX as i64;
/// `Prim::FindField` gives a record's offset above this many bits, and its storage below.
const OFFSET_SHIFT: i64 = 8;

/// The line of a cache that a dict's shape chooses.
#[derive(Clone, Copy)]
struct Line {
    cache: Field,
    dict: ValueId,
    region: Region,
    shape: ValueId,
    /// As far past the context as the line is past the first.
    base: ValueId,
}

impl Line {
    fn half_word(self, index: u32) -> Field {
        Field { offset: self.cache.offset + 4 * index as i32, format: HALF_WORD, ..self.cache }
    }

    /// A field of the context.
    fn table_index(self) -> Field {
        self.half_word(2 * LINES)
    }

    fn record_value(self) -> Field {
        Field { offset: 0, format: Format::TAGGED, region: self.region }
    }
}

impl Emitter<'_, '_> {
    fn line_for(&mut self, cache: Field, dict: ValueId, class: ClassId) -> Line {
        let region = self.shared.layouts.dict_region(class);
        let shape = self.load(shape_in(region), dict);
        let index = self.integer_with(IntOp::And, shape, i64::from(LINES - 1));
        let context = self.context();
        let distance = self.integer_with(IntOp::Shl, index, 3);
        Line { cache, dict, region, shape, base: self.integer(IntOp::Add, context, distance) }
    }

    /// The line for the subject of a primitive that has a constant key, if no proved layout holds for it.
    fn line_for_unproved(&mut self, call: &PrimCall) -> Option<Line> {
        let subject = Some(call.args[0]).filter(|subject| subject.ty.may_be(Kinds::DICT) && call.key.is_some())?;
        if self.shared.layouts.record(subject.ty.dict).is_some() {
            return None;
        }
        let cache = self.shared.new_cache(LINES + 1)?;
        let dict = self.require_kind(call, subject, Kinds::DICT)?.value;
        Some(self.line_for(cache, dict, subject.ty.dict))
    }

    /// If the line is about this shape, leaves for the join with what `then` makes of its number.
    fn on_hit(&mut self, line: Line, join: Join, then: impl FnOnce(&mut Self, ValueId) -> Typed) {
        let remembered = self.load(line.half_word(0), line.base);
        let is_same = self.compare(Comparison::Equal, remembered, line.shape);
        self.when(is_same, join, |this| {
            let number = this.load(line.half_word(1), line.base);
            then(this, number)
        });
    }

    fn fill_line(&mut self, line: Line, shape: ValueId, number: ValueId) {
        self.store_plain(line.half_word(0), line.base, shape);
        self.store_plain(line.half_word(1), line.base, number);
    }

    /// Goes on, with the address of an entry, only if the dict is a table that has the key where the last one did.
    fn expect_entry(&mut self, line: Line, key: ValueId) -> Option<[ValueId; 2]> {
        let block = self.expect_table(line.dict, line.shape)?;
        let context = self.context();
        let index = self.load(line.table_index(), context);
        let used = self.load(tables::USED, block);
        let is_used = self.compare(Comparison::Less, index, used);
        self.expect(is_used)?;
        let entry = self.entry_address(block, index);
        let tag = self.load_at(tables::KEY_TAG, &entry);
        let is_string = self.compare_with(Comparison::Equal, tag, Tag::Str as i64);
        self.expect(is_string)?;
        let word = self.load_at(tables::part(Format::Plain(Storage::Ref), table::ENTRIES + table::KEY_WORD), &entry);
        let is_key = self.compare(Comparison::Equal, word, key);
        self.expect(is_key)?;
        Some(entry)
    }

    /// Remembers where the dict has the key, if that is of any use, and enters the join with the primitive's result.
    fn finish_miss(&mut self, call: &PrimCall, line: Line, join: Join) -> Typed {
        self.mark_cold();
        let find = PrimCall { prim: Prim::FindField, args: &call.args[..2], ty: Type::INT, ..*call };
        let found = self.call_primitive(&find).value;
        let context = self.context();
        let found = self.integer_with(IntOp::And, found, u32::MAX.into());
        self.store_plain(line.table_index(), context, found);
        let storage = self.integer_with(IntOp::And, found, (1 << OFFSET_SHIFT) - 1);
        let is_tagged = self.compare_with(Comparison::Equal, storage, Storage::Tagged as i64);
        let is_record = self.differs_from(line.shape, dict::TABLE_SHAPE.into());
        let is_useful = self.integer(IntOp::And, is_record, is_tagged);
        let no_shape = self.int(NO_SHAPE);
        let shape = self.select(is_useful, line.shape, no_shape);
        let offset = self.integer_with(IntOp::Shr, found, OFFSET_SHIFT);
        self.fill_line(line, shape, offset);
        let result = self.call_primitive(call);
        self.leave_for(join, result);
        self.enter(join)
    }

    /// Stores a field that a record of a proved layout lacks so far, and leaves for the join.
    pub fn add_field(&mut self, call: &PrimCall, record: ValueId, field: RecordField, done: Join) {
        let class = call.args[0].ty.dict;
        let (Some(cache), Some(layout)) = (self.shared.new_cache(LINES), self.shared.layouts.record(class)) else {
            let result = self.call_primitive(call);
            return self.leave_for(done, result);
        };
        let line = self.line_for(cache, record, class);
        self.on_hit(line, done, |this, next_shape| {
            let present = this.load(layout.detail, record);
            let present = this.integer_with(IntOp::Or, present, field.presence.into());
            this.store_plain(shape_in(line.region), record, next_shape);
            this.store_plain(layout.detail, record, present);
            this.store_typed(field.place, record, call.args[2]);
            this.null()
        });
        self.mark_cold();
        let result = self.call_primitive(call);
        let next_shape = self.load(shape_in(line.region), record);
        self.fill_line(line, line.shape, next_shape);
        self.leave_for(done, result);
    }
}

pub fn get_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let line = emitter.line_for_unproved(call)?;
    let join = emitter.new_join(call.ty);
    emitter.on_hit(line, join, |emitter, offset| Typed {
        value: emitter.load_at(line.record_value(), &[line.dict, offset]),
        ty: Type::ANY,
    });
    // Dicts from data are mostly records.
    if line.region == Region::UNKNOWN {
        emitter.mark_cold();
    }
    let entry = emitter.expect_entry(line, call.args[1].value)?;
    let value = emitter.load_at(tables::value_in(line.region), &entry);
    emitter.leave_for(join, Typed { value, ty: Type::ANY });
    let miss = emitter.miss.take()?;
    emitter.switch_to(miss);
    Some(emitter.finish_miss(call, line, join))
}

/// Only a record's fields are stored inline. A table's go to the runtime, with nothing to remember.
pub fn set_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let line = emitter.line_for_unproved(call)?;
    let join = emitter.new_join(call.ty);
    emitter.on_hit(line, join, |emitter, offset| {
        let operands = [line.dict, emitter.tagged(call.args[2]), offset];
        let store = Op::Store { field: line.record_value(), barrier: may_be_young(call.args[2].ty) };
        emitter.emit(store, &operands, Repr::Void);
        emitter.null()
    });
    let is_table = emitter.compare_with(Comparison::Equal, line.shape, dict::TABLE_SHAPE.into());
    emitter.when(is_table, join, |emitter| emitter.call_primitive(call));
    Some(emitter.finish_miss(call, line, join))
}
