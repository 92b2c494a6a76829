//! Inline caches: the fast paths for a constant key of a dict that has no proved layout, such as one from `parse_json`.
//!
//! Each `row.price` in the source has a few words of the context, in which it remembers what the runtime found before:
//!
//! | Line 0 | Line 1 | Line 2 | Line 3 | |
//! |---|---|---|---|---|
//! | shape, number | shape, number | shape, number | shape, number | table index |
//!
//! The low bits of a record's shape id choose a line. If that holds the same id, its number is the field's offset. If
//! the dict is a table, the key is looked for at the index at which the last table had it. Otherwise it is a miss: the
//! runtime does the work, and the cache is filled.
//!
//! A store that adds a field to a record of a proved layout has a cache too. Its number is the record's next shape.
//! So has the look-up of a method in an object of an unknown class. Its number is the global that holds the closure.

use super::tables::{self, HALF_WORD, shape_field};
use crate::infer::types::{ClassId, Kinds, Type};
use crate::ir::{Prim, Tag};
use crate::lir::{Comparison, Field, Format, IntOp, Op, Region, Repr, ValueId};
use crate::runtime::abi::layout::{Storage, context, dict};
use crate::specialize::emitter::{Emitter, Join, Typed};
use crate::specialize::layouts::RecordField;
use crate::specialize::primitives::PrimCall;
use crate::specialize::representation::may_be_young;

const LINES: u32 = 4;
/// A call of a method often meets many classes.
const METHOD_LINES: u32 = 16;
/// A line is one word.
const LOG_LINE_SIZE: i64 = 3;
/// No dict has this shape. It is what a line starts with.
const EMPTY_LINE: i64 = u32::MAX as i64;
/// For a record, `Prim::FindField` returns the field's offset above this many bits, and its storage below.
const OFFSET_SHIFT: i64 = 8;

/// A dict, and the line of a cache that its shape chooses.
#[derive(Clone, Copy)]
struct Lookup {
    dict: ValueId,
    region: Region,
    shape: ValueId,
    /// The cache's first word.
    cache: Field,
    /// The base for the line's fields: as far past the context as the line is past the first.
    line: ValueId,
}

impl Lookup {
    fn cached_shape(self) -> Field {
        self.half_word(0)
    }

    fn cached_number(self) -> Field {
        self.half_word(1)
    }

    /// Its base is the context itself.
    fn table_index(self) -> Field {
        self.half_word(2 * LINES)
    }

    fn half_word(self, index: u32) -> Field {
        Field { offset: self.cache.offset + 4 * index as i32, format: HALF_WORD, ..self.cache }
    }

    /// A field of the record, once the cached offset is added. Only tagged fields are cached.
    fn record_field(self) -> Field {
        Field { offset: 0, format: Format::TAGGED, region: self.region }
    }
}

pub fn get_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let lookup = emitter.look_up_unproved(call)?;
    let join = emitter.new_join(call.ty);
    emitter.jump_if_hit(lookup, join, |emitter, offset| {
        let value = emitter.load_at(lookup.record_field(), lookup.dict, offset);
        Typed { value, ty: Type::ANY }
    });

    // Dicts from data are mostly records.
    if lookup.region == Region::UNKNOWN {
        emitter.mark_cold();
    }
    let value = emitter.load_from_table(lookup, call.args[1].value)?;
    emitter.jump_to(join, value);

    // A miss must fill the cache, so this path takes over its own fallback.
    let miss = emitter.fallback.take()?;
    emitter.switch_to(miss);
    let result = emitter.handle_miss(call, lookup);
    Some(emitter.finish_join(join, result))
}

/// Only a record's fields are stored inline. A table's go to the runtime, with nothing to remember.
pub fn set_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let lookup = emitter.look_up_unproved(call)?;
    let value = call.args[2];
    let join = emitter.new_join(call.ty);
    emitter.jump_if_hit(lookup, join, |emitter, offset| {
        let operands = [lookup.dict, emitter.tagged(value), offset];
        let store = Op::Store { field: lookup.record_field(), barrier: may_be_young(value.ty) };
        emitter.emit(store, &operands, Repr::Void);
        emitter.null()
    });
    let is_table = emitter.compare_with(Comparison::Equal, lookup.shape, dict::TABLE_SHAPE.into());
    emitter.jump_if(is_table, join, |emitter| emitter.call_runtime(call));
    let result = emitter.handle_miss(call, lookup);
    Some(emitter.finish_join(join, result))
}

pub fn find_method(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let subject = call.args[0];
    let cache = emitter.shared.new_cache(METHOD_LINES)?;
    let join = emitter.new_join(call.ty);
    let is_no_object = emitter.has_kind(subject, !Kinds::OBJECT);
    emitter.jump_if(is_no_object, join, Emitter::null);
    let object = emitter.narrow(subject, Kinds::OBJECT).value;
    let lookup = emitter.look_up(cache, METHOD_LINES, object, subject.ty.dict);
    emitter.jump_if_hit(lookup, join, |emitter, global| {
        let first_global = Field { offset: context::GLOBALS, format: Format::TAGGED, region: Region::UNKNOWN };
        let offset = emitter.integer_with(IntOp::Mul, global, Storage::Tagged.field_size().into());
        let context = emitter.context();
        let closure = Typed { value: emitter.load_at(first_global, context, offset), ty: Type::ANY };
        emitter.narrow(closure, Kinds::FUNCTION)
    });

    emitter.mark_cold();
    let global = emitter.call_runtime(&PrimCall::new(Prim::FindMethodGlobal, call.args, Type::INT)).value;
    let is_missing = emitter.compare_with(Comparison::Less, global, 0);
    emitter.jump_if(is_missing, join, Emitter::null);
    emitter.fill_line(lookup, lookup.shape, global);
    let closure = emitter.call_runtime(call);
    Some(emitter.finish_join(join, closure))
}

impl Emitter<'_, '_> {
    /// Stores a field that a record of a proved layout lacks so far, and jumps to `done`.
    ///
    /// The record has room for it. But its shape lists its keys in order, and only the runtime can make the next shape.
    pub fn add_field(&mut self, call: &PrimCall, record: ValueId, field: RecordField, done: Join) {
        let class = call.args[0].ty.dict;
        let (Some(cache), Some(layout)) = (self.shared.new_cache(LINES), self.shared.layouts.record(class)) else {
            let result = self.call_runtime(call);
            return self.jump_to(done, result);
        };
        let lookup = self.look_up(cache, LINES, record, class);
        self.jump_if_hit(lookup, done, |this, next_shape| {
            let old_bits = this.load(layout.presence_bits, record);
            let new_bits = this.integer_with(IntOp::Or, old_bits, field.presence_bit.into());
            this.store_plain(shape_field(lookup.region), record, next_shape);
            this.store_plain(layout.presence_bits, record, new_bits);
            this.store_typed(field.value, record, call.args[2]);
            this.null()
        });

        self.mark_cold();
        let result = self.call_runtime(call);
        let next_shape = self.load(shape_field(lookup.region), record);
        self.fill_line(lookup, lookup.shape, next_shape);
        self.jump_to(done, result);
    }

    /// Gives a primitive a new cache, if it has a constant key and its dicts have no proved layout.
    fn look_up_unproved(&mut self, call: &PrimCall) -> Option<Lookup> {
        let subject = call.args[0];
        let kinds = self.kinds_with_fields(call);
        if call.key.is_none() || !subject.ty.may_be(kinds) || self.shared.layouts.record(subject.ty.dict).is_some() {
            return None;
        }
        let cache = self.shared.new_cache(LINES + 1)?;
        let owner = self.require_kind(call, subject, kinds)?;
        // To a cache, an object is a record like any other.
        let dict = self.convert(owner, Type::dict(subject.ty.dict)).value;
        Some(self.look_up(cache, LINES, dict, subject.ty.dict))
    }

    fn look_up(&mut self, cache: Field, lines: u32, dict: ValueId, class: ClassId) -> Lookup {
        let region = self.shared.layouts.dict_region(class);
        let shape = self.load(shape_field(region), dict);
        let index = self.integer_with(IntOp::And, shape, i64::from(lines - 1));
        let context = self.context();
        let offset = self.integer_with(IntOp::Shl, index, LOG_LINE_SIZE);
        let line = self.integer(IntOp::Add, context, offset);
        Lookup { dict, region, shape, cache, line }
    }

    /// If the line holds the dict's shape, jumps to the join with what `then` makes of the line's number.
    fn jump_if_hit(&mut self, lookup: Lookup, join: Join, then: impl FnOnce(&mut Self, ValueId) -> Typed) {
        let cached_shape = self.load(lookup.cached_shape(), lookup.line);
        let is_hit = self.compare(Comparison::Equal, cached_shape, lookup.shape);
        self.jump_if(is_hit, join, |this| {
            let number = this.load(lookup.cached_number(), lookup.line);
            then(this, number)
        });
    }

    fn fill_line(&mut self, lookup: Lookup, shape: ValueId, number: ValueId) {
        self.store_plain(lookup.cached_shape(), lookup.line, shape);
        self.store_plain(lookup.cached_number(), lookup.line, number);
    }

    /// Guards that the dict is a table with this very string at the cached index, and returns the value there.
    fn load_from_table(&mut self, lookup: Lookup, key: ValueId) -> Option<Typed> {
        let block = self.guard_table(lookup.dict, lookup.shape)?;
        let context = self.context();
        let index = self.load(lookup.table_index(), context);
        let used = self.load(tables::USED, block);
        let is_used = self.compare(Comparison::Less, index, used);
        self.guard(is_used)?;

        let entry = self.entry_offset(index);
        let tag = self.load_at(tables::KEY_TAG, block, entry);
        let is_string = self.compare_with(Comparison::Equal, tag, Tag::Str as i64);
        self.guard(is_string)?;
        let word = self.load_at(tables::KEY_WORD, block, entry);
        let is_key = self.compare(Comparison::Equal, word, key);
        self.guard(is_key)?;

        let value = self.load_at(tables::value_field(lookup.region), block, entry);
        Some(Typed { value, ty: Type::ANY })
    }

    /// Remembers where the dict has the key, and lets the runtime do the primitive.
    fn handle_miss(&mut self, call: &PrimCall, lookup: Lookup) -> Typed {
        self.mark_cold();
        let found = self.call_runtime(&PrimCall::new(Prim::FindField, &call.args[..2], Type::INT)).value;

        // The table index is checked whenever it is used, so it does no harm to store it for a record too.
        let context = self.context();
        let found = self.integer_with(IntOp::And, found, u32::MAX.into());
        self.store_plain(lookup.table_index(), context, found);

        // The line is filled for a tagged field of a record, and emptied for anything else, a missing key included.
        let storage = self.integer_with(IntOp::And, found, (1 << OFFSET_SHIFT) - 1);
        let is_tagged = self.compare_with(Comparison::Equal, storage, Storage::Tagged as i64);
        let is_record = self.differs_from(lookup.shape, dict::TABLE_SHAPE.into());
        let can_be_cached = self.integer(IntOp::And, is_record, is_tagged);
        let empty_line = self.int(EMPTY_LINE);
        let shape = self.select(can_be_cached, lookup.shape, empty_line);
        let offset = self.integer_with(IntOp::Shr, found, OFFSET_SHIFT);
        self.fill_line(lookup, shape, offset);

        self.call_runtime(call)
    }
}
