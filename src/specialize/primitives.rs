//! Chooses the inline code for a primitive.
//!
//! Each primitive has a list of *fast paths*, which are tried in order. A path may `expect` something, and passes the
//! operands to the next path if it is false; the last resort is to call the primitive. A path may also `require`
//! something without which the primitive certainly raises.

use super::emitter::{Emitter, Typed, boolean};
use super::layouts::repr_of;
use super::{caches, calls, lists, numbers, records, strings, tables};
use crate::infer::types::{Kinds, Type};
use crate::ir::{Prim, StrId};
use crate::lir::{Comparison, Op, Operands, Region, Regions, Repr, Terminator, Tier, ValueId};
use crate::runtime::prim::{Effects, Returns};

#[derive(Clone, Copy)]
pub struct PrimCall<'a> {
    pub prim: Prim,
    pub args: &'a [Typed],
    /// The second operand, if that is a constant string.
    pub key: Option<StrId>,
    /// The type of the result.
    pub ty: Type,
}

/// Gives `None` if the types rule it out.
type FastPath = fn(&mut Emitter, &PrimCall) -> Option<Typed>;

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
        Prim::Not => &[negation],
        Prim::Eq | Prim::Same => &[identity, numbers::compare_integers, numbers::compare_floats, strings::equality],
        Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
            &[numbers::compare_integers, numbers::compare_floats, strings::order]
        }
        Prim::Len | Prim::IterEnd => &[calls::parameter_count, lists::length, strings::length, tables::length],
        Prim::ByteLen => &[strings::length],
        Prim::GetIndex => &[records::get_field, caches::get_field, lists::get, strings::character],
        Prim::SetIndex => &[records::set_field, caches::set_field, lists::set],
        Prim::GetField => &[records::get_field, caches::get_field],
        Prim::SetField => &[records::set_field, caches::set_field],
        Prim::HasField | Prim::Contains => &[records::has_field],
        Prim::Push => &[lists::push],
        Prim::Reserve => &[lists::reserve],
        Prim::Pop => &[lists::pop],
        Prim::IterStart => &[lists::seek],
        Prim::IterSeek => &[lists::seek, tables::seek],
        Prim::IterItem | Prim::IterKey | Prim::IterValue => &[lists::walk, strings::walk, tables::entry],
        Prim::IterStep => &[lists::step, strings::walk],
        Prim::Ord => &[strings::code_of],
        Prim::Chr => &[strings::of_code],
        Prim::ToStr => &[strings::itself],
        _ => &[],
    }
}

/// Whether the operands that the fast paths leave are as usual as those that they take.
fn often_needs_runtime(call: &PrimCall) -> bool {
    let subject = call.args[0].ty;
    let is_proved = |kinds: Kinds| call.args.iter().all(|arg| arg.ty.may_be(kinds) && arg.ty.kinds != Kinds::ALL);
    match call.prim {
        _ if call.args.iter().any(|arg| arg.ty.may_be(Kinds::FOREIGN) && !arg.ty.may_be(Kinds::CELL)) => true,
        Prim::Add => is_proved(Kinds::STR),
        Prim::Eq | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => is_proved(Kinds::BUILT_STR) || is_proved(Kinds::LIST),
        Prim::Rem => call.args.iter().any(|arg| arg.ty.may_be(Kinds::FLOAT) && arg.ty.kinds != Kinds::ALL),
        Prim::GetIndex | Prim::SetIndex => {
            subject.may_be(Kinds::DICT) && (subject.kinds != Kinds::ALL || !call.args[1].ty.is(Kinds::INT))
        }
        Prim::IterSeek | Prim::IterEnd | Prim::IterItem | Prim::IterKey | Prim::IterValue | Prim::IterStep => {
            subject.may_be(Kinds::DICT)
        }
        Prim::Len => subject.may_be(Kinds::DICT) && subject.kinds != Kinds::ALL,
        Prim::SetField | Prim::Contains | Prim::ToStr | Prim::Reserve => true,
        _ => false,
    }
}

impl Emitter<'_, '_> {
    pub fn primitive(&mut self, call: &PrimCall) -> Typed {
        if call.ty.is_never() || (self.tier == Tier::Baseline && !self.is_shorter_inline(call)) {
            return self.call_primitive(call);
        }
        let mut join = None;
        for path in fast_paths(call.prim) {
            match (path(self, call), self.miss.take()) {
                (None, None) => {}
                (None, Some(miss)) => {
                    self.end(Terminator::jump(miss));
                    self.switch_to(miss);
                }
                (Some(result), None) => return self.conclude(join, result),
                (Some(result), Some(miss)) => {
                    let join = *join.get_or_insert_with(|| self.new_join(call.ty));
                    self.leave_for(join, result);
                    self.switch_to(miss);
                }
            }
        }
        if join.is_some() && !often_needs_runtime(call) {
            self.mark_cold();
        }
        let result = self.call_primitive(call);
        self.conclude(join, result)
    }

    /// Whether an operand may be a foreign value that defines the operator.
    pub fn may_be_overloaded(&self, call: &PrimCall) -> bool {
        self.shared.inference.may_be_overloaded(call.prim, call.args.iter().map(|arg| arg.ty))
    }

    /// Whether the types leave a fast path with nothing to test.
    fn is_shorter_inline(&mut self, call: &PrimCall) -> bool {
        let Some(subject) = call.args.first().map(|subject| subject.ty) else { return false };
        match call.prim {
            Prim::Len if subject.is(Kinds::FUNCTION) => call.ty.only_integer().is_some(),
            Prim::HasField => call.ty.kinds != Kinds::BOOL,
            Prim::GetField => subject.is(Kinds::DICT) && self.field_of(call).is_some_and(|field| field.is_certain),
            _ => call.args.iter().all(|arg| arg.ty.is_plain_number()),
        }
    }

    fn conclude(&mut self, join: Option<super::emitter::Join>, result: Typed) -> Typed {
        let Some(join) = join else { return result };
        self.leave_for(join, result);
        self.enter(join)
    }

    fn runtime_operands(&mut self, args: &[Typed]) -> Operands {
        args.iter().map(|&arg| if repr_of(arg.ty) == Repr::Ref { self.tagged(arg) } else { arg.value }).collect()
    }

    pub fn call_primitive(&mut self, call: &PrimCall) -> Typed {
        let prim = call.prim;
        let effects = call.prim.effects();
        let mut writes = Regions::NONE;
        if effects.has(Effects::ALLOCATES) || (effects.has(Effects::OVERLOADED) && self.may_be_overloaded(call)) {
            writes |= Regions::of(Region::PLACEMENT);
        }
        if prim.returns() == Returns::Anything {
            writes |= Regions::of(Region::UNKNOWN);
        }
        if effects.has(Effects::WRITES) {
            writes |= call.args.first().map_or(Regions::ALL, |subject| self.shared.layouts.regions_of(subject.ty));
        }
        let operands = self.runtime_operands(call.args);
        let value = self.emit(Op::CallPrim { prim, writes }, &operands, Repr::Tagged);
        if call.ty.is_never() {
            self.end(Terminator::Unreachable);
        }
        let result = self.convert(Typed { value, ty: Type::ANY }, call.ty);
        if effects.has(Effects::ALLOCATES) && prim != Prim::Catch && !effects.has(Effects::WRITES) {
            self.adopt_new_list(result);
        }
        result
    }

    /// Goes on only if the condition holds.
    pub fn expect(&mut self, condition: ValueId) -> Option<()> {
        if let Some(truth) = self.truth(condition) {
            return truth.then_some(());
        }
        let then = self.new_block();
        let otherwise = self.miss.unwrap_or_else(|| self.new_block());
        self.miss = Some(otherwise);
        self.end(Terminator::Branch { condition, then, otherwise });
        self.switch_to(then);
        Some(())
    }

    /// Raises the primitive's error unless the condition holds.
    pub fn require(&mut self, call: &PrimCall, condition: ValueId) {
        if self.truth(condition) != Some(true) {
            let mut operands = self.runtime_operands(call.args);
            operands.insert(0, condition);
            self.emit(Op::Check(call.prim), &operands, Repr::Void);
        }
    }

    pub fn expect_kind(&mut self, value: Typed, kinds: Kinds) -> Option<Typed> {
        let fits = self.is(value, kinds);
        self.expect(fits)?;
        Some(self.narrow(value, kinds))
    }

    pub fn require_kind(&mut self, call: &PrimCall, value: Typed, kinds: Kinds) -> Option<Typed> {
        if !value.ty.may_be(kinds) {
            return None;
        }
        let fits = self.is(value, kinds);
        self.require(call, fits);
        Some(self.narrow(value, kinds))
    }

    /// Takes the operands of some kinds, of those that the primitive `accepts`.
    pub fn choose_kind(&mut self, call: &PrimCall, value: Typed, kinds: Kinds, accepts: Kinds) -> Option<Typed> {
        if value.ty.may_be(accepts & !kinds) {
            self.expect_kind(value, kinds)
        } else {
            self.require_kind(call, value, kinds)
        }
    }
}

fn negation(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let is_truthy = emitter.is_truthy(call.args[0]);
    Some(boolean(emitter.not(is_truthy)))
}

/// Equality, where equal values have equal bits.
fn identity(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [a, b] = *call.args else { return None };
    let pair = |first: Kinds, second: Kinds| {
        (a.ty.may_be(first) && b.ty.may_be(second)) || (a.ty.may_be(second) && b.ty.may_be(first))
    };
    let by_content = call.prim == Prim::Eq && (pair(Kinds::LIST, Kinds::LIST) || pair(Kinds::DICT, Kinds::DICT));
    if by_content
        || emitter.may_be_overloaded(call)
        || pair(Kinds::FLOAT, Kinds::NUMBER)
        || pair(Kinds::BUILT_STR, Kinds::LONG_STR)
    {
        return None;
    }
    Some(boolean(if !call.ty.may_be(Kinds::TRUE) {
        emitter.bool(false)
    } else if repr_of(a.ty) == repr_of(b.ty) && repr_of(a.ty) != Repr::Tagged {
        emitter.compare(Comparison::Equal, a.value, b.value)
    } else {
        let operands = [emitter.tagged(a), emitter.tagged(b)];
        emitter.emit(Op::Identical, &operands, Repr::Bool)
    }))
}
