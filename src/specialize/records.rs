//! The fast paths for records whose layout is proved.

use super::emitter::{Emitter, Typed, boolean};
use super::layouts::RecordField;
use super::lists::INDEXED;
use super::primitives::PrimCall;
use crate::infer::types::{Kinds, Type};
use crate::ir::{KeysId, Prim};
use crate::lir::{Op, Operands, ValueId};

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

    /// The field that a primitive with a constant key is about, if its dicts are records.
    pub fn field_of(&mut self, call: &PrimCall) -> Option<RecordField> {
        self.shared.layouts.record(call.args[0].ty.dict)?.fields.get(&call.key?).copied()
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
    let done = emitter.new_join(Type::NULL);
    let store = |emitter: &mut Emitter| {
        emitter.store_typed(field.place, record, call.args[2]);
        emitter.null()
    };
    if field.is_certain {
        return Some(store(emitter));
    }
    emitter.when(is_present, done, store);
    emitter.add_field(call, record, field, done);
    Some(emitter.enter(done))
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
