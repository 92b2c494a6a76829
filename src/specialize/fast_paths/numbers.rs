//! The fast paths for numbers.
//!
//! Most primitives have one for integers and then one for floats, which also takes an integer beside a float. Overflow
//! checks are written everywhere: the optimiser removes those that the ranges rule out.

use crate::infer::types::{Kinds, Type};
use crate::ir::Prim;
use crate::ir::range::Range;
use crate::lir::{Comparison, FloatOp, IntOp, Op, Repr, ValueId};
use crate::specialize::emitter::{Emitter, Typed, boolean, float, int};
use crate::specialize::primitives::PrimCall;

pub fn integer_arithmetic(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [a, b] = emitter.integer_operands(call)?;
    let op = match call.prim {
        Prim::Add => Op::Checked(IntOp::Add),
        Prim::Sub => Op::Checked(IntOp::Sub),
        Prim::Mul => Op::Checked(IntOp::Mul),
        Prim::Div => Op::Integer(IntOp::Div),
        _ => Op::Integer(IntOp::Rem),
    };
    if matches!(call.prim, Prim::Div | Prim::Rem) {
        let is_not_zero = emitter.differs_from(b, 0);
        emitter.require(call, is_not_zero);
    }
    // The one quotient that overflows is that of the least integer and -1.
    if call.prim == Prim::Div && call.args[0].ty.range.contains(i64::MIN) && call.args[1].ty.range.contains(-1) {
        let a_is_safe = emitter.differs_from(a, i64::MIN);
        let b_is_safe = emitter.differs_from(b, -1);
        let fits = emitter.integer(IntOp::Or, a_is_safe, b_is_safe);
        emitter.require(call, fits);
    }
    Some(int(emitter.emit(op, &[a, b], Repr::Int)))
}

pub fn float_arithmetic(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let operands = emitter.float_operands(call)?;
    let op = match call.prim {
        Prim::Add => FloatOp::Add,
        Prim::Sub => FloatOp::Sub,
        Prim::Mul => FloatOp::Mul,
        _ => FloatOp::Div,
    };
    Some(float(emitter.floating(op, &operands)))
}

pub fn compare_integers(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let operands = emitter.integer_operands(call)?;
    Some(boolean(emitter.comparison(call.prim, operands, Comparison::Less)))
}

pub fn compare_floats(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let operands = emitter.float_operands(call)?;
    Some(boolean(emitter.comparison(call.prim, operands, Comparison::Less)))
}

/// The operations on two integers that cannot overflow.
pub fn bit_operation(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let may_be_sets = emitter.may_be_overloaded(call);
    let [a, b] = if may_be_sets { emitter.integer_operands(call)? } else { emitter.require_integers(call)? };
    let op = match call.prim {
        Prim::BitAnd => IntOp::And,
        Prim::BitOr => IntOp::Or,
        Prim::BitXor => IntOp::Xor,
        Prim::Shl => IntOp::Shl,
        Prim::Shr => IntOp::Shr,
        Prim::WrappingAdd => IntOp::Add,
        _ => IntOp::Mul,
    };
    if matches!(op, IntOp::Shl | IntOp::Shr) {
        let is_valid_shift = emitter.compare_with(Comparison::Below, b, i64::BITS.into());
        emitter.require(call, is_valid_shift);
    }
    Some(int(emitter.integer(op, a, b)))
}

/// The sum, or the nearest integer to it. Once the sign of `b` is known the test folds to one comparison, or to none.
pub fn saturating_add(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [a, b] = emitter.require_integers(call)?;
    let least = emitter.int(i64::MIN);
    let most = emitter.int(i64::MAX);
    // One of these two wraps, but that is the one which the sign of `b` leaves unused.
    let least_a = emitter.integer(IntOp::Sub, least, b);
    let most_a = emitter.integer(IntOp::Sub, most, b);
    let is_too_low = emitter.compare(Comparison::Less, a, least_a);
    let is_too_high = emitter.compare(Comparison::Less, most_a, a);
    let is_negative = emitter.compare_with(Comparison::Less, b, 0);
    let overflows = emitter.select(is_negative, is_too_low, is_too_high);
    let fits = emitter.not(overflows);

    let join = emitter.new_join(call.ty);
    emitter.jump_if(fits, join, |emitter| emitter.emit_typed(Op::Integer(IntOp::Add), &[a, b], call.ty));
    emitter.mark_cold();
    let limit = emitter.select(is_negative, least, most);
    Some(emitter.finish_join(join, int(limit)))
}

/// Negation and `Abs`.
pub fn integer_sign(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let value = emitter.guard_kind(call.args[0], Kinds::INT)?.value;
    let has_opposite = emitter.differs_from(value, i64::MIN);
    emitter.require(call, has_opposite);
    let zero = emitter.int(0);
    let negated = emitter.integer(IntOp::Sub, zero, value);
    if call.prim != Prim::Abs {
        return Some(int(negated));
    }
    let is_negative = emitter.compare(Comparison::Less, value, zero);
    Some(emitter.emit_typed(Op::Select, &[is_negative, negated, value], call.ty.only(Kinds::INT)))
}

/// Negation and `Abs`.
pub fn float_sign(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let value = emitter.guard_float(call.args[0])?;
    let op = if call.prim == Prim::Abs { FloatOp::Abs } else { FloatOp::Neg };
    Some(float(emitter.floating(op, &[value])))
}

/// Rounding leaves an integer as it is.
pub fn integer_itself(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    emitter.guard_kind(call.args[0], Kinds::INT)
}

/// Truncates, and then takes one step away from zero if the fraction that was cut off calls for it.
pub fn round_float(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let value = emitter.guard_float(call.args[0])?;
    emitter.guard_exact_range(value)?;
    let mut result = emitter.emit(Op::FloatToInt, &[value], Repr::Int);
    let truncated = emitter.emit(Op::IntToFloat, &[result], Repr::Float);
    let fraction = emitter.floating(FloatOp::Sub, &[value, truncated]);
    // A step down is taken if `fraction < -threshold`, and one up if `threshold < fraction`. Halves round outwards.
    let (steps, threshold, comparison): (&[i64], f64, Comparison) = match call.prim {
        Prim::Floor => (&[-1], 0.0, Comparison::Less),
        Prim::Ceil => (&[1], 0.0, Comparison::Less),
        Prim::Round => (&[-1, 1], 0.5, Comparison::LessOrEqual),
        _ => return Some(int(result)),
    };
    for &step in steps {
        let bound = emitter.float(threshold * step as f64);
        let takes_step = if step < 0 {
            emitter.compare(comparison, fraction, bound)
        } else {
            emitter.compare(comparison, bound, fraction)
        };
        let stepped = emitter.integer_with(IntOp::Add, result, step);
        result = emitter.select(takes_step, stepped, result);
    }
    Some(int(result))
}

/// `Sqrt`, and `ToFloat`, which also takes strings.
pub fn float_function(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let valid = if call.prim == Prim::Sqrt { Kinds::NUMBER } else { Kinds::ALL };
    let number = emitter.guard_or_require(call, call.args[0], Kinds::NUMBER, valid)?;
    let value = emitter.number_as_float(number);
    Some(float(if call.prim == Prim::Sqrt { emitter.floating(FloatOp::Sqrt, &[value]) } else { value }))
}

/// `Pow` of a float and 2.
pub fn square(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [base, exponent] = *call.args else { return None };
    let applies = base.ty.is(Kinds::FLOAT) && exponent.ty.only_integer() == Some(2);
    applies.then(|| float(emitter.floating(FloatOp::Mul, &[base.value, base.value])))
}

impl Emitter<'_, '_> {
    /// Writes one of the comparison primitives. `less` is how `a < b` is asked of these operands.
    pub fn comparison(&mut self, prim: Prim, [a, b]: [ValueId; 2], less: Comparison) -> ValueId {
        match prim {
            Prim::Eq | Prim::Same => self.compare(Comparison::Equal, a, b),
            Prim::Lt => self.compare(less, a, b),
            Prim::Gt => self.compare(less, b, a),
            Prim::Ge => self.at_most(b, a, less),
            _ => self.at_most(a, b, less),
        }
    }

    fn at_most(&mut self, a: ValueId, b: ValueId, less: Comparison) -> ValueId {
        // Because of NaN, floats cannot use `!(b < a)`.
        if self.function.repr(a) == Repr::Float {
            return self.compare(Comparison::LessOrEqual, a, b);
        }
        let is_greater = self.compare(less, b, a);
        self.not(is_greater)
    }

    fn floating(&mut self, op: FloatOp, args: &[ValueId]) -> ValueId {
        self.emit(Op::Floating(op), args, Repr::Float)
    }

    fn require_integers(&mut self, call: &PrimCall) -> Option<[ValueId; 2]> {
        let a = self.require_kind(call, call.args[0], Kinds::INT)?;
        let b = self.require_kind(call, call.args[1], Kinds::INT)?;
        Some([a.value, b.value])
    }

    /// Goes on if both operands of an operator are integers.
    fn integer_operands(&mut self, call: &PrimCall) -> Option<[ValueId; 2]> {
        let [a, b] = *call.args else { return None };
        if !a.ty.may_be(Kinds::INT) || !b.ty.may_be(Kinds::INT) {
            return None;
        }
        let may_have_float = a.ty.may_be(Kinds::FLOAT) || b.ty.may_be(Kinds::FLOAT);
        let valid = if may_have_float || self.may_succeed_without_numbers(call) { Kinds::ALL } else { Kinds::INT };
        let a = self.guard_or_require(call, a, Kinds::INT, valid)?;
        let b = self.guard_or_require(call, b, Kinds::INT, valid)?;
        Some([a.value, b.value])
    }

    /// Goes on if both operands of an operator are numbers, and returns them as floats. An earlier path must have taken
    /// the case of two integers.
    fn float_operands(&mut self, call: &PrimCall) -> Option<[ValueId; 2]> {
        let [a, b] = *call.args else { return None };
        let may_be_numbers = a.ty.may_be(Kinds::NUMBER) && b.ty.may_be(Kinds::NUMBER);
        let may_have_float = a.ty.may_be(Kinds::FLOAT) || b.ty.may_be(Kinds::FLOAT);
        if !may_be_numbers || !may_have_float {
            return None;
        }
        let valid = if self.may_succeed_without_numbers(call) { Kinds::ALL } else { Kinds::NUMBER };
        let a = self.float_operand(call, a, valid)?;
        let b = self.float_operand(call, b, valid)?;
        Some([a, b])
    }

    /// Equality takes anything. Other operators may take two strings, two lists, two sets or a foreign value.
    fn may_succeed_without_numbers(&self, call: &PrimCall) -> bool {
        matches!(call.prim, Prim::Eq | Prim::Same)
            || self.may_be_overloaded(call)
            || call.args.iter().all(|arg| arg.ty.may_be(Kinds::STR | Kinds::LIST | Kinds::TUPLE))
    }

    fn float_operand(&mut self, call: &PrimCall, operand: Typed, valid: Kinds) -> Option<ValueId> {
        let may_be_either_number = Kinds::NUMBER.is_within(operand.ty.kinds);
        if operand.ty.is(Kinds::NUMBER) || !may_be_either_number {
            let number = self.guard_or_require(call, operand, Kinds::NUMBER, valid)?;
            return self.convert_operand(call, number);
        }
        // The tag has to be tested anyway. Asking first for a float spares that common case a second test.
        let is_float = self.has_kind(operand, Kinds::FLOAT);
        let join = self.new_join(Type::FLOAT);
        self.jump_if(is_float, join, |this| this.narrow(operand, Kinds::FLOAT));
        let integer = self.guard_or_require(call, operand, Kinds::INT, valid & !Kinds::FLOAT)?;
        let converted = self.convert_operand(call, integer)?;
        Some(self.finish_join(join, float(converted)).value)
    }

    /// Arithmetic may round an integer to a float. But numbers compare by their exact values, which a large one loses.
    fn convert_operand(&mut self, call: &PrimCall, number: Typed) -> Option<ValueId> {
        let converted = self.number_as_float(number);
        let is_arithmetic = matches!(call.prim, Prim::Add | Prim::Sub | Prim::Mul | Prim::Div);
        let may_be_rounded = number.ty.may_be(Kinds::INT) && !number.ty.range.is_within(Range::EXACT_AS_FLOAT);
        if may_be_rounded && !is_arithmetic {
            self.guard_exact_range(converted)?;
        }
        Some(converted)
    }

    fn number_as_float(&mut self, number: Typed) -> ValueId {
        match number.ty.kinds {
            Kinds::FLOAT => number.value,
            Kinds::INT => self.emit(Op::IntToFloat, &[number.value], Repr::Float),
            _ => self.emit(Op::NumberToFloat, &[number.value], Repr::Float),
        }
    }

    /// Guards that a float lies in the range in which floats hold every integer exactly. NaN does not.
    fn guard_exact_range(&mut self, value: ValueId) -> Option<()> {
        let magnitude = self.floating(FloatOp::Abs, &[value]);
        let limit = self.float(Range::EXACT_AS_FLOAT.high as f64);
        let is_within = self.compare(Comparison::Less, magnitude, limit);
        self.guard(is_within)
    }

    /// An earlier path must have taken an integer, so what is proved to be a number needs no test.
    fn guard_float(&mut self, operand: Typed) -> Option<ValueId> {
        if !operand.ty.may_be(Kinds::FLOAT) {
            return None;
        }
        if !operand.ty.is(Kinds::NUMBER) {
            let is_float = self.has_kind(operand, Kinds::FLOAT);
            self.guard(is_float)?;
        }
        Some(self.narrow(operand, Kinds::FLOAT).value)
    }
}
