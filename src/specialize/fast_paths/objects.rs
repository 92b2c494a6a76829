//! The fast paths for the objects of a script's classes.
//!
//! Inference lists the classes that an object may be of, and each has one shape. So whether it has a field, which
//! method it has and whether it extends a class are all tests of its shape, which vanish if the classes agree.

use super::tables::shape_field;
use crate::infer::types::{ClosureSetId, Kinds, Type};
use crate::ir::{FuncId, GlobalId, Method, Prim, Program, ScriptClassId, StrId};
use crate::lir::{Comparison, Function, IntOp, Region, Terminator, ValueId};
use crate::specialize::emitter::{Emitter, Typed, boolean};
use crate::specialize::layouts::TypedField;
use crate::specialize::primitives::PrimCall;

pub fn get_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (object, field) = emitter.require_field(call)?;
    Some(emitter.load_typed(field, object))
}

pub fn set_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (object, field) = emitter.require_field(call)?;
    emitter.store_typed(field, object, call.args[2]);
    Some(emitter.null())
}

/// For an operand that is certainly an object.
pub fn has_field(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let object = Some(call.args[0]).filter(|object| object.ty.kinds == Kinds::OBJECT)?;
    let program = emitter.shared.program;
    let key = call.key?;
    emitter.class_passes(object, |class| program.keys[program.classes[class].fields].contains(&key)).map(boolean)
}

/// If the classes agree, the closure has one known function, and so the call that follows is direct.
pub fn find_method(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    if call.ty.is(Kinds::NULL) {
        return Some(emitter.null());
    }
    let subject = call.args[0];
    let Some(shapes) = emitter.possible_shapes(subject) else {
        return super::inline_caches::find_method(emitter, call);
    };
    let program = emitter.shared.program;
    let key = call.key?;
    let global_of = |class: ScriptClassId| program.classes[class].method(key).map(|method| method.global);
    let usual = global_of(shapes.last()?.0);
    let mut others: Vec<_> = shapes.into_iter().filter(|&(class, _)| global_of(class) != usual).collect();
    others.sort_by_key(|&(_, shape)| shape);

    let join = emitter.new_join(call.ty);
    let is_no_object = emitter.has_kind(subject, !Kinds::OBJECT);
    emitter.jump_if(is_no_object, join, Emitter::null);
    if !others.is_empty() {
        let object = emitter.narrow(subject, Kinds::OBJECT).value;
        let value = emitter.load(shape_field(Region::IMMUTABLE), object);
        let cases: Vec<_> = others.iter().map(|&(_, shape)| (shape, emitter.new_block())).collect();
        let otherwise = emitter.new_block();
        emitter.end(Terminator::Switch { value, cases: cases.clone(), otherwise });
        for ((class, _), (_, block)) in others.into_iter().zip(cases) {
            emitter.switch_to(block);
            let closure = emitter.method_in(global_of(class));
            emitter.jump_to(join, closure);
        }
        emitter.switch_to(otherwise);
    }
    let closure = emitter.method_in(usual);
    Some(emitter.finish_join(join, closure))
}

/// For a second operand that is one known class.
pub fn is_a(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [subject, class] = *call.args else { return None };
    let program = emitter.shared.program;
    let wanted = emitter.only_class(class.ty)?;
    let is_decided_by_types = call.ty.kinds != Kinds::BOOL;
    if !is_decided_by_types {
        emitter.shared.layouts.object_shapes(subject.ty.dict)?;
    }
    emitter.require_kind(call, class, Kinds::FUNCTION)?;
    if is_decided_by_types {
        return Some(boolean(emitter.bool(call.ty.is(Kinds::TRUE))));
    }
    let join = emitter.new_join(Type::BOOL);
    let is_no_object = emitter.has_kind(subject, !Kinds::OBJECT);
    emitter.jump_if(is_no_object, join, |emitter| boolean(emitter.bool(false)));
    let object = emitter.narrow(subject, Kinds::OBJECT);
    let answer = emitter.class_passes(object, |own| program.lineage(own).any(|class| class == wanted))?;
    Some(emitter.finish_join(join, boolean(answer)))
}

/// For a count that inference has worked out.
pub fn part_count(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    if call.ty.is(Kinds::NULL) {
        return Some(emitter.null());
    }
    let value = emitter.int(call.ty.only_integer()?);
    Some(Typed { value, ty: call.ty })
}

/// The method that a function is, and the class that declares it. It is only ever called on an object of that class or
/// of one that extends it, and a call of its closure passes the very object that the closure was found in.
pub fn method_declared_as(program: &Program, function: FuncId) -> Option<(ScriptClassId, Method)> {
    // A base comes before the classes that inherit from it.
    program.classes.iter().find_map(|(id, class)| {
        class.methods.iter().find(|method| method.function == function).map(|&method| (id, method))
    })
}

impl Emitter<'_, '_> {
    /// The field that a `GetPart` with these operands reads, if its class is known.
    pub fn key_of_part(&self, args: &[Typed]) -> Option<StrId> {
        let class = self.only_class(args[1].ty)?;
        self.shared.program.classes[class].parameters.get(args[2].ty.only_integer()? as usize).copied()
    }

    /// The class that a value of this type is, if it is a function at all.
    fn only_class(&self, ty: Type) -> Option<ScriptClassId> {
        let heap = &self.shared.inference.heap;
        if ty.functions == ClosureSetId::UNKNOWN {
            return None;
        }
        let &[closure] = heap.closures_in(ty.functions) else { return None };
        self.shared.program.class_made_by(heap.closures[closure].function)
    }

    /// The kinds of which this primitive can find a constant key. Without classes, no unknown value is an object.
    pub fn kinds_with_fields(&self, call: &PrimCall) -> Kinds {
        let takes_objects = matches!(call.prim, Prim::GetField | Prim::SetField | Prim::HasField);
        Kinds::DICT | Kinds::OBJECT.when(takes_objects && self.shared.program.classes.len() > 0)
    }

    /// Goes on if the first operand is an object with a proved layout, and has the field.
    fn require_field(&mut self, call: &PrimCall) -> Option<(ValueId, TypedField)> {
        let subject = Some(call.args[0]).filter(|subject| subject.ty.may_be(Kinds::OBJECT))?;
        // A class with a proved layout holds only one kind of record, so the operand is no dict.
        let field = self.field_of(call)?;
        let object = self.require_kind(call, subject, Kinds::OBJECT)?;
        let is_present = has_field(self, &PrimCall { args: &[object], ..*call })?;
        self.require(call, is_present.value);
        Some((object.value, field.value))
    }

    /// The classes that an object may be of, each with its shape, if they are known.
    pub fn possible_shapes(&mut self, object: Typed) -> Option<Vec<(ScriptClassId, u32)>> {
        let mut shapes = self.shared.layouts.object_shapes(object.ty.dict)?;
        let program = self.shared.program;
        // The type of `self` also has the classes that its objects meet elsewhere, but those cannot come here.
        if self.function.blocks[Function::ENTRY].params.first() == Some(&object.value)
            && let Some((owner, _)) = method_declared_as(program, self.spec.function)
        {
            shapes.retain(|&(class, _)| program.lineage(class).any(|class| class == owner));
        }
        Some(shapes)
    }

    /// Whether an object's class passes a test. It writes nothing if the classes that it may be of are not known.
    fn class_passes(&mut self, object: Typed, test: impl Fn(ScriptClassId) -> bool) -> Option<ValueId> {
        let shapes = self.possible_shapes(object)?;
        let passing: Vec<u32> = shapes.iter().filter(|&&(class, _)| test(class)).map(|&(_, shape)| shape).collect();
        if passing.is_empty() || passing.len() == shapes.len() {
            return Some(self.bool(!passing.is_empty()));
        }
        let shape = self.load(shape_field(Region::IMMUTABLE), object.value);
        let first = shapes.iter().map(|&(_, shape)| shape).min()?;
        let fit_in_a_mask = shapes.iter().all(|&(_, shape)| shape - first < u64::BITS);
        if passing.len() > 1 && fit_in_a_mask {
            let mask = self.int(passing.iter().fold(0, |mask, shape| mask | 1 << (shape - first)));
            let position = self.integer_with(IntOp::Sub, shape, first.into());
            let shifted = self.integer(IntOp::UnsignedShr, mask, position);
            return Some(self.has_any_bit(shifted, 1));
        }
        let tests: Vec<_> =
            passing.iter().map(|&one| self.compare_with(Comparison::Equal, shape, one.into())).collect();
        tests.into_iter().reduce(|any, test| self.integer(IntOp::Or, any, test))
    }

    fn method_in(&mut self, global: Option<GlobalId>) -> Typed {
        let Some(global) = global else { return self.null() };
        let (field, context) = self.locate_global(global);
        self.load_typed(field, context)
    }
}
