//! The fast paths for constant keys that inference could not place: each remembers what the runtime found before.
//!
//! A cache has a few lines, chosen by the low bits of a dict's shape. A line holds a shape id and a number: a record's
//! offset, the index of a table's entry, or the shape that adding a field leads to. Lines start as zero, which is the
//! shape of tables.

use super::emitter::{Emitter, Join, Typed, may_be_young};
use super::layouts::{RecordField, placement};
use super::primitives::PrimCall;
use crate::infer::types::{Kinds, Type};
use crate::ir::{Prim, Tag};
use crate::lir::{Comparison, Field, Format, IntOp, Op, Region, Repr, ValueId};
use crate::runtime::layout::{Storage, dict, header, table};

const LINES: u32 = 4;
const HALF_WORD: Format = Format::Unsigned(4);
/// No dict has this shape.
const NO_SHAPE: i64 = u32::MAX as i64;
/// `Prim::FindField` gives a record's offset above this many bits, and its storage below.
const OFFSET_SHIFT: i64 = 8;

/// The line of a cache that a dict's shape chooses.
#[derive(Clone, Copy)]
struct Line {
    dict: ValueId,
    region: Region,
    shape: ValueId,
    /// The context, and the distance from the cache's first line.
    address: [ValueId; 2],
    shape_field: Field,
    number_field: Field,
}

impl Emitter<'_, '_> {
    fn load_at(&mut self, field: Field, address: &[ValueId]) -> ValueId {
        self.emit(Op::Load(field), address, field.format.repr())
    }

    fn store_plain(&mut self, field: Field, address: &[ValueId], value: ValueId) {
        let operands = [&[address[0], value], &address[1..]].concat();
        self.emit(Op::Store { field, barrier: false }, &operands, Repr::Void);
    }

    fn line_for(&mut self, cache: Field, dict: Typed) -> Line {
        let region = self.shared.layouts.dict_region(dict.ty.dict);
        let shape = self.load(shape_in(region), dict.value);
        let index = self.integer_with(IntOp::And, shape, i64::from(LINES - 1));
        let address = [self.emit(Op::Context, &[], Repr::Int), self.integer_with(IntOp::Shl, index, 3)];
        let shape_field = Field { format: HALF_WORD, ..cache };
        let number_field = Field { offset: cache.offset + 4, ..shape_field };
        Line { dict: dict.value, region, shape, address, shape_field, number_field }
    }

    /// Goes on, with the line's number, only if the line is about this shape.
    fn expect_hit(&mut self, line: Line) -> Option<ValueId> {
        let remembered = self.load_at(line.shape_field, &line.address);
        let is_same = self.compare(Comparison::Equal, remembered, line.shape);
        self.expect(is_same)?;
        Some(self.load_at(line.number_field, &line.address))
    }

    fn fill_line(&mut self, line: Line, shape: ValueId, number: ValueId) {
        self.store_plain(line.shape_field, &line.address, shape);
        self.store_plain(line.number_field, &line.address, number);
    }

    /// Starts the code that runs when an expectation has failed.
    fn enter_miss(&mut self) -> Option<()> {
        let miss = self.miss.take()?;
        self.switch_to(miss);
        self.mark_cold();
        Some(())
    }

    /// The line for the subject of a primitive that has a constant key, if no proved layout holds for it.
    fn line_for_unproved(&mut self, call: &PrimCall) -> Option<Line> {
        let subject = Some(call.args[0]).filter(|subject| subject.ty.may_be(Kinds::DICT) && call.key.is_some())?;
        if self.shared.layouts.record(subject.ty.dict).is_some() {
            return None;
        }
        let cache = self.shared.new_cache(LINES)?;
        let dict = self.require_kind(call, subject, Kinds::DICT)?;
        Some(self.line_for(cache, dict))
    }

    fn is_table(&mut self, line: Line) -> ValueId {
        self.compare_with(Comparison::Equal, line.shape, dict::TABLE_SHAPE.into())
    }

    /// Goes on, with the address of a table's entry, only if that has the key.
    fn expect_entry(&mut self, line: Line, index: ValueId, key: ValueId) -> Option<[ValueId; 2]> {
        // Every change to a table's keys may collect, so they count as placement.
        let part = |format: Format, offset: i32| Field { offset, format, region: Region::PLACEMENT };
        let block = self.load(placement(dict::TABLE), line.dict);
        let used = self.load(part(HALF_WORD, table::USED), block);
        let is_used = self.compare(Comparison::Less, index, used);
        self.expect(is_used)?;
        let entry = [block, self.integer_with(IntOp::Mul, index, table::ENTRY_SIZE.into())];
        let tag = self.load_at(part(Format::Unsigned(1), table::ENTRIES + table::KEY_TAG), &entry);
        let is_string = self.compare_with(Comparison::Equal, tag, Tag::Str as i64);
        self.expect(is_string)?;
        let word = self.load_at(part(Format::Plain(Storage::Ref), table::ENTRIES + table::KEY_WORD), &entry);
        let is_key = self.compare(Comparison::Equal, word, key);
        self.expect(is_key)?;
        Some(entry)
    }

    /// Remembers where the dict has the key, if that is of any use, and leaves for the join with the primitive's result.
    fn finish_miss(&mut self, call: &PrimCall, line: Line, join: Join) -> Typed {
        let find = PrimCall { prim: Prim::FindField, args: &call.args[..2], ty: Type::INT, ..*call };
        let (found, is_table) = (self.call_primitive(&find).value, self.is_table(line));
        let storage = self.integer_with(IntOp::And, found, (1 << OFFSET_SHIFT) - 1);
        let is_tagged = self.compare_with(Comparison::Equal, storage, Storage::Tagged as i64);
        let (is_useful, no_shape) = (self.integer(IntOp::Or, is_table, is_tagged), self.int(NO_SHAPE));
        let offset = self.integer_with(IntOp::Shr, found, OFFSET_SHIFT);
        let (shape, position) = (self.select(is_useful, line.shape, no_shape), self.select(is_table, found, offset));
        let position = self.integer_with(IntOp::And, position, u32::MAX.into());
        self.fill_line(line, shape, position);
        let result = self.call_primitive(call);
        self.leave_for(join, result);
        self.enter(join)
    }

    /// Stores a field that a record of a proved layout lacks so far, and leaves for the join.
    pub fn add_field(&mut self, call: &PrimCall, record: ValueId, field: RecordField, done: Join) -> Option<()> {
        let Some(cache) = self.shared.new_cache(LINES) else {
            let result = self.call_primitive(call);
            self.leave_for(done, result);
            return Some(());
        };
        let ty = call.args[0].ty.only(Kinds::DICT);
        let (line, detail) =
            (self.line_for(cache, Typed { value: record, ty }), self.shared.layouts.record(ty.dict)?.detail);
        let outer_miss = self.miss.take();
        let next_shape = self.expect_hit(line)?;
        self.store_plain(shape_in(line.region), &[record], next_shape);
        let present = self.load(detail, record);
        let present = self.integer_with(IntOp::Or, present, field.presence.into());
        self.store_plain(detail, &[record], present);
        self.store_typed(field.place, record, call.args[2]);
        let nothing = self.null();
        self.leave_for(done, nothing);

        self.enter_miss()?;
        let result = self.call_primitive(call);
        let next_shape = self.load(shape_in(line.region), record);
        self.fill_line(line, line.shape, next_shape);
        self.leave_for(done, result);
        self.miss = outer_miss;
        Some(())
    }
}

fn shape_in(region: Region) -> Field {
    Field { offset: header::SHAPE, format: HALF_WORD, region }
}

fn record_value(line: Line) -> Field {
    Field { offset: 0, format: Format::TAGGED, region: line.region }
}

pub fn get_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let line = emitter.line_for_unproved(call)?;
    let (join, position) = (emitter.new_join(call.ty), emitter.expect_hit(line)?);
    let is_table = emitter.is_table(line);
    let is_record = emitter.not(is_table);
    emitter.when(is_record, join, |emitter| Typed {
        value: emitter.load_at(record_value(line), &[line.dict, position]),
        ty: Type::ANY,
    });
    let entry = emitter.expect_entry(line, position, call.args[1].value)?;
    let value =
        emitter.load_at(Field { offset: table::ENTRIES, format: Format::EntryValue, region: line.region }, &entry);
    emitter.leave_for(join, Typed { value, ty: Type::ANY });
    emitter.enter_miss()?;
    Some(emitter.finish_miss(call, line, join))
}

/// Only a record's fields are stored inline. A table's go to the runtime, with nothing to remember.
pub fn set_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let line = emitter.line_for_unproved(call)?;
    let (join, is_table) = (emitter.new_join(call.ty), emitter.is_table(line));
    emitter.when(is_table, join, |emitter| emitter.call_primitive(call));
    let operands = [line.dict, emitter.tagged(call.args[2]), emitter.expect_hit(line)?];
    emitter.emit(
        Op::Store { field: record_value(line), barrier: may_be_young(call.args[2].ty) },
        &operands,
        Repr::Void,
    );
    let nothing = emitter.null();
    emitter.leave_for(join, nothing);
    emitter.enter_miss()?;
    Some(emitter.finish_miss(call, line, join))
}
