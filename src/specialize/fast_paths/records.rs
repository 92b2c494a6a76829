//! The fast paths for a constant key of a record whose layout is proved: a load or a store at a fixed offset.

use super::INDEXABLE;
use crate::infer::types::{Kinds, Type};
use crate::ir::{KeysId, Prim, Tag};
use crate::lir::{Op, ValueId};
use crate::specialize::emitter::{Emitter, Typed, boolean};
use crate::specialize::layouts::RecordField;
use crate::specialize::primitives::PrimCall;

/// The field of a record that a primitive is about.
#[derive(Clone, Copy)]
struct Access {
    record: ValueId,
    field: RecordField,
    /// Whether this record has the field.
    is_present: ValueId,
}

/// For a missing key, `GetField` raises an error and `GetIndex` returns `null`.
pub fn get_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let Access { record, field, is_present } = emitter.access_field(call, Kinds::DICT)?;
    if call.prim == Prim::GetField || field.is_certain {
        emitter.require(call, is_present);
        return Some(emitter.load_typed(field.value, record));
    }
    let join = emitter.new_join(call.ty);
    emitter.jump_if(is_present, join, |emitter| emitter.load_typed(field.value, record));
    let missing = emitter.null();
    Some(emitter.finish_join(join, missing))
}

pub fn set_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let Access { record, field, is_present } = emitter.access_field(call, Kinds::DICT)?;
    let done = emitter.new_join(Type::NULL);
    let store = |emitter: &mut Emitter| {
        emitter.store_typed(field.value, record, call.args[2]);
        emitter.null()
    };
    if field.is_certain {
        return Some(store(emitter));
    }
    emitter.jump_if(is_present, done, store);
    emitter.add_field(call, record, field, done);
    Some(emitter.continue_at(done))
}

pub fn contains(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let access = emitter.access_field(call, INDEXABLE)?;
    Some(boolean(access.is_present))
}

/// Unlike `Contains`, `HasField` takes any value, and is false of what has no fields.
pub fn has_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let is_decided_by_types = call.ty.kinds != Kinds::BOOL;
    if is_decided_by_types {
        return Some(boolean(emitter.bool(call.ty.is(Kinds::TRUE))));
    }
    let join = emitter.new_join(call.ty);
    let kinds = emitter.kinds_with_fields(call);
    let has_no_fields = emitter.has_kind(call.args[0], !kinds);
    emitter.jump_if(has_no_fields, join, |emitter| boolean(emitter.bool(false)));
    let operands = [emitter.narrow(call.args[0], kinds), call.args[1]];
    let of_dict = PrimCall { args: &operands, ..*call };
    let answer = match emitter.access_field(&of_dict, Kinds::DICT) {
        Some(access) => boolean(access.is_present),
        None => super::objects::has_field(emitter, &of_dict).unwrap_or_else(|| emitter.call_runtime(&of_dict)),
    };
    Some(emitter.finish_join(join, answer))
}

impl Emitter<'_, '_> {
    pub fn new_record(&mut self, keys: KeysId, values: &[Typed], ty: Type) -> Typed {
        // An empty dict without a proved layout would become a table at its first key.
        if values.is_empty() && ty.is(Kinds::DICT) && self.shared.layouts.record(ty.dict).is_none() {
            return self.call_runtime(&PrimCall::new(Prim::NewTable, &[], ty));
        }
        let (allocation, fields) = self.shared.layouts.new_record(ty.dict, keys);
        let values = self.convert_for_fields(values, &fields);
        self.emit_typed(Op::New(allocation), &values, ty)
    }

    /// The field that a primitive with a constant key is about, if its dicts have a proved layout.
    pub fn field_of(&mut self, call: &PrimCall) -> Option<RecordField> {
        let layout = self.shared.layouts.record(call.args[0].ty.dict)?;
        layout.fields.get(&call.key?).copied()
    }

    /// Goes on if the first operand is such a record. On any kind outside `may_succeed` the primitive is sure to
    /// fail, so `Kinds::ALL` asks for a guard in every case.
    fn access_field(&mut self, call: &PrimCall, may_succeed: Kinds) -> Option<Access> {
        let subject = call.args[0];
        if !subject.ty.may_be(Kinds::DICT) {
            return None;
        }
        let layout = self.shared.layouts.record(subject.ty.dict).filter(|layout| layout.tag == Tag::Dict)?;
        // Without a presence bit, only the runtime can tell whether a record has the field.
        let field = self.field_of(call).filter(|field| field.is_certain || field.presence_bit != 0)?;
        let record = self.guard_or_require(call, subject, Kinds::DICT, may_succeed)?.value;
        let is_present = if field.is_certain {
            self.bool(true)
        } else {
            let bits = self.load(layout.presence_bits, record);
            self.has_any_bit(bits, field.presence_bit.into())
        };
        Some(Access { record, field, is_present })
    }
}
