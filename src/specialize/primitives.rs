//! Translates a primitive: its [fast paths](super::fast_paths) in order, and then a call of the runtime for the rest.
//!
//! ```text
//! first path ── a guard fails ─▶ second path ── a guard fails ─▶ call of the runtime
//!     └───────────────────────────────┴──────────────────────────────────┴─▶ the result
//! ```
//!
//! The chain stops at the first path that needs no guard. A primitive is right without any fast path, so a new one
//! needs nothing here.

use super::calls;
use super::emitter::{Emitter, Join, Typed};
use super::fast_paths::{inline_caches, lists, logic, numbers, objects, records, strings, tables, tuples};
use super::representation::repr_of;
use crate::infer::types::{Kinds, Type};
use crate::ir::{Prim, StrId};
use crate::lir::{Op, Operands, Region, Regions, Repr, Terminator, Tier};
use crate::runtime::prim::{Effects, Returns};

/// One use of a primitive.
#[derive(Clone, Copy)]
pub struct PrimCall<'a> {
    pub prim: Prim,
    pub args: &'a [Typed],
    /// The second operand, if that is a constant string.
    pub key: Option<StrId>,
    /// The type of the result. It is empty if the primitive is sure to raise.
    pub ty: Type,
}

impl<'a> PrimCall<'a> {
    pub fn new(prim: Prim, args: &'a [Typed], ty: Type) -> PrimCall<'a> {
        PrimCall { prim, args, key: None, ty }
    }
}

type FastPath = fn(&mut Emitter, &PrimCall) -> Option<Typed>;

/// A path may count on those before it: the ones for floats never meet two integers.
fn fast_paths(prim: Prim) -> &'static [FastPath] {
    match prim {
        Prim::Add | Prim::Sub | Prim::Mul | Prim::Div => &[numbers::integer_arithmetic, numbers::float_arithmetic],
        Prim::Rem => &[numbers::integer_arithmetic],
        Prim::BitAnd | Prim::BitOr | Prim::BitXor | Prim::Shl | Prim::Shr => &[numbers::bit_operation],
        Prim::WrappingAdd | Prim::WrappingMul => &[numbers::bit_operation],
        Prim::SaturatingAdd => &[numbers::saturating_add],
        Prim::Neg | Prim::Opposite | Prim::Abs => &[numbers::integer_sign, numbers::float_sign],
        Prim::ToInt | Prim::Floor | Prim::Ceil | Prim::Round => &[numbers::integer_itself, numbers::round_float],
        Prim::ToFloat | Prim::Sqrt => &[numbers::float_function],
        Prim::Pow => &[numbers::square],

        Prim::Not => &[logic::not],
        Prim::Eq | Prim::Same => {
            &[logic::same_bits, numbers::compare_integers, numbers::compare_floats, strings::equality]
        }
        Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
            &[numbers::compare_integers, numbers::compare_floats, strings::order]
        }

        Prim::Len | Prim::IterEnd => {
            &[calls::parameter_count, tuples::length, lists::length, strings::length, tables::length]
        }
        Prim::GetIndex => {
            &[records::get_field, inline_caches::get_field, tuples::element, lists::get, strings::character]
        }
        Prim::SetIndex => &[records::set_field, inline_caches::set_field, lists::set],
        Prim::GetField => &[objects::get_field, records::get_field, inline_caches::get_field],
        Prim::SetField => &[objects::set_field, records::set_field, inline_caches::set_field],
        Prim::FindMethod => &[objects::find_method],
        Prim::IsA => &[objects::is_a],
        Prim::PartCount => &[objects::part_count],
        Prim::HasField => &[records::has_field],
        Prim::Contains => &[records::contains],
        Prim::Push => &[lists::push],
        Prim::Reserve => &[lists::reserve],
        Prim::Pop => &[lists::pop],

        Prim::IterStart => &[lists::start],
        Prim::IterSeek => &[lists::seek, tables::seek],
        Prim::IterItem | Prim::IterKey | Prim::IterValue => {
            &[tuples::element, lists::item, strings::iterate, tables::item]
        }
        Prim::IterStep => &[lists::step, strings::iterate],

        Prim::ByteLen => &[strings::length],
        Prim::Ord => &[strings::code_of],
        Prim::Chr => &[strings::of_code],
        Prim::ToStr => &[strings::itself],
        _ => &[],
    }
}

impl Emitter<'_, '_> {
    pub fn primitive(&mut self, call: &PrimCall) -> Typed {
        if call.ty.is_never() || (self.tier == Tier::Baseline && !self.is_shorter_inline(call)) {
            return self.call_runtime(call);
        }
        // Made once there is more than one way to the result.
        let mut join = None;
        for path in fast_paths(call.prim) {
            let result = path(self, call);
            match (result, self.fallback.take()) {
                // The types rule the path out.
                (None, None) => {}
                // They do, but that showed only after it had written a guard.
                (None, Some(fallback)) => {
                    self.end(Terminator::jump(fallback));
                    self.switch_to(fallback);
                }
                // It takes some operands, and leaves the others to the next path.
                (Some(result), Some(fallback)) => {
                    let join = *join.get_or_insert_with(|| self.new_join(call.ty));
                    self.jump_to(join, result);
                    self.switch_to(fallback);
                }
                // It takes all that are left.
                (Some(result), None) => return self.finish_last_path(join, result),
            }
        }
        if join.is_some() && !often_needs_runtime(call) {
            self.mark_cold();
        }
        let result = self.call_runtime(call);
        self.finish_last_path(join, result)
    }

    fn finish_last_path(&mut self, join: Option<Join>, result: Typed) -> Typed {
        match join {
            Some(join) => self.finish_join(join, result),
            None => result,
        }
    }

    /// Whether the types leave a fast path with so little to test that even baseline code should use it.
    fn is_shorter_inline(&mut self, call: &PrimCall) -> bool {
        let Some(subject) = call.args.first().map(|subject| subject.ty) else { return false };
        match call.prim {
            Prim::Len if subject.is(Kinds::FUNCTION) => call.ty.only_integer().is_some(),
            Prim::PartCount => call.ty.only_integer().is_some(),
            Prim::Len if subject.is(Kinds::LIST) => true,
            // Only the bounds are left to check, and folding drops that where the script has just done so.
            Prim::GetIndex | Prim::SetIndex if subject.is(Kinds::LIST) => {
                call.args[1].ty.is(Kinds::INT) && self.shared.layouts.list(subject.list).storage.is_some()
            }
            Prim::HasField => call.ty.kinds != Kinds::BOOL,
            Prim::FindMethod => call.ty.is(Kinds::NULL) || subject.is(Kinds::OBJECT),
            Prim::GetField => {
                subject.is(Kinds::WITH_FIELDS) && self.field_of(call).is_some_and(|field| field.is_certain)
            }
            _ => call.args.iter().all(|arg| arg.ty.is_plain_number()),
        }
    }

    /// Calls the primitive's generic implementation.
    pub fn call_runtime(&mut self, call: &PrimCall) -> Typed {
        let writes = self.regions_written_by(call);
        let operands = self.runtime_operands(call.args);
        let value = self.emit(Op::CallPrim { prim: call.prim, writes }, &operands, Repr::Tagged);
        if call.ty.is_never() {
            self.end(Terminator::Unreachable);
        }
        let result = self.convert(Typed { value, ty: Type::ANY }, call.ty);
        if may_return_new_list(call.prim) {
            self.set_storage_of_result(result);
        }
        result
    }

    /// The code generator tags numbers and booleans itself, but cannot tell what a bare reference refers to.
    pub fn runtime_operands(&mut self, args: &[Typed]) -> Operands {
        args.iter().map(|&arg| if repr_of(arg.ty) == Repr::Ref { self.tagged(arg) } else { arg.value }).collect()
    }

    /// The optimiser keeps what it knows of all other memory across the call.
    fn regions_written_by(&mut self, call: &PrimCall) -> Regions {
        let effects = call.prim.effects();
        let mut writes = Regions::NONE;
        // What allocates may be followed by a collection.
        if effects.has(Effects::ALLOCATES) || (effects.has(Effects::OVERLOADED) && self.may_be_overloaded(call)) {
            writes |= Regions::of(Region::PLACEMENT);
        }
        if call.prim.returns() == Returns::Anything {
            writes |= Regions::of(Region::UNKNOWN);
        }
        // What a primitive changes is its first operand.
        if effects.has(Effects::WRITES) {
            writes |= call.args.first().map_or(Regions::ALL, |subject| self.shared.layouts.regions_of(subject.ty));
        }
        writes
    }

    /// Whether an operand may be a foreign value or a set that defines the operator.
    pub fn may_be_overloaded(&self, call: &PrimCall) -> bool {
        self.shared.inference.may_be_overloaded(call.prim, call.args.iter().map(|arg| arg.ty))
    }
}

/// `Catch`, and the primitives that change a container, return only lists that existed before.
fn may_return_new_list(prim: Prim) -> bool {
    let effects = prim.effects();
    effects.has(Effects::ALLOCATES) && !effects.has(Effects::WRITES) && prim != Prim::Catch
}

/// Whether the operands that the fast paths leave are as usual as those that they take. If not, the call is cold.
fn often_needs_runtime(call: &PrimCall) -> bool {
    // A type that holds every kind says nothing of which are usual. Any other holds a kind for a reason.
    let is_likely = |ty: Type, kinds: Kinds| ty.may_be(kinds) && ty.kinds != Kinds::ALL;
    // Only a value of unknown origin may be a cell, even after a test has ruled some kinds out.
    let is_known = |ty: Type, kinds: Kinds| ty.may_be(kinds) && !ty.may_be(Kinds::CELL);
    let all_are_likely = |kinds: Kinds| call.args.iter().all(|arg| is_likely(arg.ty, kinds));
    let subject = call.args[0].ty;
    match call.prim {
        _ if call.args.iter().any(|arg| is_known(arg.ty, Kinds::FOREIGN)) => true,
        Prim::Sub | Prim::BitAnd | Prim::BitOr | Prim::BitXor => {
            call.args.iter().all(|arg| is_known(arg.ty, Kinds::SET))
        }
        Prim::Add => all_are_likely(Kinds::STR),
        Prim::Eq | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
            all_are_likely(Kinds::BUILT_STR) || all_are_likely(Kinds::LIST | Kinds::TUPLE)
        }
        Prim::Rem => call.args.iter().any(|arg| is_likely(arg.ty, Kinds::FLOAT)),
        // An integer index suggests a list.
        Prim::GetIndex | Prim::SetIndex if call.args[1].ty.is(Kinds::INT) => is_likely(subject, Kinds::RECORD),
        Prim::GetIndex | Prim::SetIndex => subject.may_be(Kinds::DICT),
        Prim::IterSeek | Prim::IterEnd | Prim::IterItem | Prim::IterKey | Prim::IterValue | Prim::IterStep => {
            subject.may_be(Kinds::RECORD)
        }
        Prim::Len => is_likely(subject, Kinds::RECORD),
        Prim::SetField | Prim::FindMethod | Prim::Contains | Prim::ToStr | Prim::Reserve => true,
        _ => false,
    }
}
