//! The fast paths for dicts: loads from records whose layout is proved, and a cache for constant keys of the rest.

use super::emitter::{Emitter, Typed, boolean, int};
use super::layouts::{RecordField, placement};
use super::lists::INDEXED;
use super::primitives::PrimCall;
use crate::infer::types::{Kinds, Type};
use crate::ir::{KeysId, Prim, Tag};
use crate::lir::{Comparison, Field, Format, IntOp, Op, Operands, Region, Repr, ValueId};
use crate::runtime::layout::{Storage, dict, header, table};

/// A cache holds a shape id above this many bits, and below them a record's offset or a table's entry index.
const SHAPE_SHIFT: i64 = 32;
const POSITION_MASK: i64 = (1 << SHAPE_SHIFT) - 1;
/// `Prim::FindField` gives a record's offset above this many bits, and its storage below.
const OFFSET_SHIFT: i64 = 8;

impl Emitter<'_, '_> {
    pub fn new_record(&mut self, keys: KeysId, values: &[Typed], ty: Type) -> Typed {
        if values.is_empty() && self.shared.layouts.record(ty.dict).is_none() {
            return self.call_primitive(&PrimCall { prim: Prim::NewTable, args: &[], key: None, ty });
        }
        let (allocation, places) = self.shared.layouts.new_record(ty.dict, keys);
        let values: Operands =
            values.iter().zip(places).map(|(&value, place)| self.convert(value, place.ty).value).collect();
        self.emit_typed(Op::New(allocation), &values, ty)
    }

    /// The record and field that a primitive with a constant key is about, and whether the record has that field.
    fn choose_field(&mut self, call: &PrimCall, accepts: Kinds) -> Option<(ValueId, RecordField, ValueId)> {
        let subject = Some(call.args[0]).filter(|subject| subject.ty.may_be(Kinds::DICT))?;
        let layout = self.shared.layouts.record(subject.ty.dict)?;
        let field = *layout.fields.get(&call.key?).filter(|field| field.is_certain || field.presence != 0)?;
        let record = self.choose_kind(call, subject, Kinds::DICT, accepts)?.value;
        let is_present = if field.is_certain {
            self.bool(true)
        } else {
            let detail = self.load(layout.detail, record);
            self.has_any_bit(detail, field.presence.into())
        };
        Some((record, field, is_present))
    }

    /// Every change to a dict that is not a proved record may collect, so all of it counts as placement.
    fn load_part(&mut self, format: Format, offset: i32, address: &[ValueId]) -> ValueId {
        self.emit(Op::Load(Field { offset, format, region: Region::PLACEMENT }), address, format.repr())
    }

    fn cached_entry(&mut self, dict: ValueId, index: ValueId, key: ValueId) -> Option<Typed> {
        let block = self.load(placement(dict::TABLE), dict);
        let used = self.load_part(Format::Unsigned(4), table::USED, &[block]);
        let is_used = self.compare(Comparison::Less, index, used);
        self.expect(is_used)?;
        let entry = [block, self.integer_with(IntOp::Mul, index, table::ENTRY_SIZE.into())];
        let tag = self.load_part(Format::Unsigned(1), table::ENTRIES + table::KEY_TAG, &entry);
        let is_string = self.compare_with(Comparison::Equal, tag, Tag::Str as i64);
        self.expect(is_string)?;
        let word = self.load_part(Format::Plain(Storage::Ref), table::ENTRIES + table::KEY_WORD, &entry);
        let is_key = self.compare(Comparison::Equal, word, key);
        self.expect(is_key)?;
        Some(Typed { value: self.load_part(Format::EntryValue, table::ENTRIES, &entry), ty: Type::ANY })
    }

    /// What to remember of where a dict of this shape has the key. It matches nothing if that is of no use.
    fn cache_word(&mut self, call: &PrimCall, shape: ValueId, is_table: ValueId) -> ValueId {
        let found = self.call_primitive(&PrimCall { prim: Prim::FindField, ty: Type::INT, ..*call }).value;
        let storage = self.integer_with(IntOp::And, found, (1 << OFFSET_SHIFT) - 1);
        let is_tagged = self.compare_with(Comparison::Equal, storage, Storage::Tagged as i64);
        let (high, offset) =
            (self.integer_with(IntOp::Shl, shape, SHAPE_SHIFT), self.integer_with(IntOp::Shr, found, OFFSET_SHIFT));
        let (for_record, nothing) = (self.integer(IntOp::Or, high, offset), self.int(-1));
        let for_record = self.select(is_tagged, for_record, nothing);
        self.select(is_table, found, for_record)
    }
}

pub fn get_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (record, field, is_present) = emitter.choose_field(call, Kinds::DICT)?;
    if call.prim == Prim::GetField || field.is_certain {
        emitter.require(call, is_present);
        return Some(emitter.load_typed(field.place, record));
    }
    let join = emitter.new_join(call.ty);
    emitter.when(is_present, join, |emitter| emitter.load_typed(field.place, record));
    let missing = emitter.null();
    emitter.leave_for(join, missing);
    Some(emitter.enter(join))
}

pub fn set_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (record, field, is_present) = emitter.choose_field(call, Kinds::DICT)?;
    emitter.expect(is_present)?;
    emitter.store_typed(field.place, record, call.args[2]);
    Some(emitter.null())
}

pub fn has_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    if call.prim != Prim::HasField {
        return emitter.choose_field(call, INDEXED).map(|(.., is_present)| boolean(is_present));
    }
    if call.ty.kinds != Kinds::BOOL {
        return Some(boolean(emitter.bool(call.ty.is(Kinds::TRUE))));
    }
    let join = emitter.new_join(call.ty);
    let is_other = emitter.is(call.args[0], !Kinds::DICT);
    emitter.when(is_other, join, |emitter| boolean(emitter.bool(false)));
    let operands = [emitter.narrow(call.args[0], Kinds::DICT), call.args[1]];
    let of_dict = PrimCall { args: &operands, ..*call };
    let answer = match emitter.choose_field(&of_dict, Kinds::DICT) {
        Some((.., is_present)) => boolean(is_present),
        None => emitter.call_primitive(&of_dict),
    };
    emitter.leave_for(join, answer);
    Some(emitter.enter(join))
}

/// Looks first where the key was in the last dict that came this way.
pub fn get_cached_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let subject = Some(call.args[0]).filter(|subject| subject.ty.may_be(Kinds::DICT) && call.key.is_some())?;
    if emitter.shared.layouts.record(subject.ty.dict).is_some() {
        return None;
    }
    let cache = emitter.shared.new_cache()?;
    let dict = emitter.require_kind(call, subject, Kinds::DICT)?.value;
    let context = emitter.emit(Op::Context, &[], Repr::Int);
    let remembered = emitter.load(cache.field, context);
    let shape = emitter.load_part(Format::Unsigned(4), header::SHAPE, &[dict]);
    let is_table = emitter.compare_with(Comparison::Equal, shape, dict::TABLE_SHAPE.into());
    let remembered_shape = emitter.integer_with(IntOp::UnsignedShr, remembered, SHAPE_SHIFT);
    let is_same_shape = emitter.compare(Comparison::Equal, remembered_shape, shape);
    emitter.expect(is_same_shape)?;

    let (join, position) = (emitter.new_join(call.ty), emitter.integer_with(IntOp::And, remembered, POSITION_MASK));
    let is_record = emitter.not(is_table);
    emitter.when(is_record, join, |emitter| Typed {
        value: emitter.load_part(Format::TAGGED, 0, &[dict, position]),
        ty: Type::ANY,
    });
    let value = emitter.cached_entry(dict, position, call.args[1].value)?;
    emitter.leave_for(join, value);

    let miss = emitter.miss.take()?;
    emitter.switch_to(miss);
    let word = emitter.cache_word(call, shape, is_table);
    emitter.store_typed(cache, context, int(word));
    let value = emitter.call_primitive(call);
    emitter.leave_for(join, value);
    Some(emitter.enter(join))
}
