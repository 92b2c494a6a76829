//! The fast paths for numbers.

use super::emitter::{Emitter, Typed, boolean, float, int};
use super::primitives::PrimCall;
use crate::infer::types::{Kinds, Type};
use crate::ir::Prim;
use crate::ir::range::Range;
use crate::lir::{Comparison, FloatOp, IntOp, Op, Repr, ValueId};

impl Emitter<'_, '_> {
    fn floating(&mut self, op: FloatOp, args: &[ValueId]) -> ValueId {
        self.emit(Op::Floating(op), args, Repr::Float)
    }

    fn expect_integers(&mut self, call: &PrimCall) -> Option<[ValueId; 2]> {
        let [a, b] = *call.args else { return None };
        if !a.ty.may_be(Kinds::INT) || !b.ty.may_be(Kinds::INT) {
            return None;
        }
        // Among numbers and `null`, whatever is not an integer is an error unless there is a float, or equality.
        let only_integers = !matches!(call.prim, Prim::Eq | Prim::Same)
            && !self.may_be_overloaded(call)
            && !a.ty.may_be(Kinds::FLOAT)
            && !b.ty.may_be(Kinds::FLOAT)
            && [a, b].iter().any(|arg| !arg.ty.may_be(Kinds::STR | Kinds::LIST));
        let accepts = if only_integers { Kinds::INT } else { Kinds::ALL };
        Some([
            self.choose_kind(call, a, Kinds::INT, accepts)?.value,
            self.choose_kind(call, b, Kinds::INT, accepts)?.value,
        ])
    }

    /// Two numbers as floats. Two integers must have been dealt with.
    fn expect_floats(&mut self, call: &PrimCall) -> Option<[ValueId; 2]> {
        let [a, b] = *call.args else { return None };
        if ![a, b].iter().all(|arg| arg.ty.may_be(Kinds::NUMBER))
            || ![a, b].iter().any(|arg| arg.ty.may_be(Kinds::FLOAT))
        {
            return None;
        }
        let has_others = matches!(call.prim, Prim::Eq | Prim::Same)
            || self.may_be_overloaded(call)
            || [a, b].iter().all(|arg| arg.ty.may_be(Kinds::STR | Kinds::LIST));
        let accepts = if has_others { Kinds::ALL } else { Kinds::NUMBER };
        Some([self.choose_number(call, a, accepts)?, self.choose_number(call, b, accepts)?])
    }

    /// A number as a float. Where the tag is tested anyway, a float takes only that one test.
    fn choose_number(&mut self, call: &PrimCall, value: Typed, accepts: Kinds) -> Option<ValueId> {
        if value.ty.is(Kinds::NUMBER) || !Kinds::NUMBER.is_within(value.ty.kinds) {
            let number = self.choose_kind(call, value, Kinds::NUMBER, accepts)?;
            let converted = self.as_float(number);
            self.expect_exact(call, number, converted)?;
            return Some(converted);
        }
        let is_float = self.is(value, Kinds::FLOAT);
        let join = self.new_join(Type::FLOAT);
        self.when(is_float, join, |this| this.narrow(value, Kinds::FLOAT));
        let integer = self.choose_kind(call, value, Kinds::INT, accepts & !Kinds::FLOAT)?;
        let converted = self.as_float(integer);
        self.expect_exact(call, integer, converted)?;
        self.leave_for(join, float(converted));
        Some(self.enter(join).value)
    }

    /// Numbers compare by their exact values, which a large integer loses as a float.
    fn expect_exact(&mut self, call: &PrimCall, number: Typed, converted: ValueId) -> Option<()> {
        let compares = !matches!(call.prim, Prim::Add | Prim::Sub | Prim::Mul | Prim::Div);
        if compares && number.ty.may_be(Kinds::INT) && !number.ty.range.is_within(Range::EXACT_AS_FLOAT) {
            self.expect_moderate(converted)?;
        }
        Some(())
    }

    fn as_float(&mut self, number: Typed) -> ValueId {
        match number.ty.kinds {
            Kinds::FLOAT => number.value,
            Kinds::INT => self.emit(Op::IntToFloat, &[number.value], Repr::Float),
            _ => self.emit(Op::NumberToFloat, &[number.value], Repr::Float),
        }
    }

    /// Goes on only with a float that is no larger than every integer that it holds exactly.
    fn expect_moderate(&mut self, value: ValueId) -> Option<()> {
        let magnitude = self.floating(FloatOp::Abs, &[value]);
        let limit = self.float(Range::EXACT_AS_FLOAT.high as f64);
        let is_moderate = self.compare(Comparison::Less, magnitude, limit);
        self.expect(is_moderate)
    }

    /// `less` is how `a < b` is asked of these operands.
    pub fn ordered(&mut self, prim: Prim, [a, b]: [ValueId; 2], less: Comparison) -> ValueId {
        let (a, b) = if matches!(prim, Prim::Gt | Prim::Ge) { (b, a) } else { (a, b) };
        match prim {
            Prim::Eq | Prim::Same => self.compare(Comparison::Equal, a, b),
            Prim::Lt | Prim::Gt => self.compare(less, a, b),
            _ if self.function.repr(a) == Repr::Float => self.compare(Comparison::LessOrEqual, a, b),
            _ => {
                let is_greater = self.compare(less, b, a);
                self.not(is_greater)
            }
        }
    }
}

pub fn integer_arithmetic(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [a, b] = emitter.expect_integers(call)?;
    let op = match call.prim {
        Prim::Add => Op::Checked(IntOp::Add),
        Prim::Sub => Op::Checked(IntOp::Sub),
        Prim::Mul => Op::Checked(IntOp::Mul),
        Prim::Div => Op::Integer(IntOp::Div),
        _ => Op::Integer(IntOp::Rem),
    };
    if matches!(op, Op::Integer(_)) {
        let has_divisor = emitter.differs_from(b, 0);
        emitter.require(call, has_divisor);
    }
    if call.prim == Prim::Div && call.args[0].ty.range.contains(i64::MIN) && call.args[1].ty.range.contains(-1) {
        let a_is_safe = emitter.differs_from(a, i64::MIN);
        let b_is_safe = emitter.differs_from(b, -1);
        let fits = emitter.integer(IntOp::Or, a_is_safe, b_is_safe);
        emitter.require(call, fits);
    }
    Some(int(emitter.emit(op, &[a, b], Repr::Int)))
}

pub fn float_arithmetic(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let operands = emitter.expect_floats(call)?;
    let op = match call.prim {
        Prim::Add => FloatOp::Add,
        Prim::Sub => FloatOp::Sub,
        Prim::Mul => FloatOp::Mul,
        _ => FloatOp::Div,
    };
    Some(float(emitter.floating(op, &operands)))
}

fn require_integers(emitter: &mut Emitter, call: &PrimCall) -> Option<(ValueId, ValueId)> {
    let a = emitter.require_kind(call, call.args[0], Kinds::INT)?;
    Some((a.value, emitter.require_kind(call, call.args[1], Kinds::INT)?.value))
}

pub fn bit_operation(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (a, b) = require_integers(emitter, call)?;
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
        let is_count = emitter.compare_with(Comparison::Below, b, i64::BITS.into());
        emitter.require(call, is_count);
    }
    Some(int(emitter.integer(op, a, b)))
}

/// The sum, where that fits. The test is one comparison once the sign of `b` is known, and usually none.
pub fn saturating_add(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (a, b) = require_integers(emitter, call)?;
    let least = emitter.int(i64::MIN);
    let most = emitter.int(i64::MAX);
    let floor = emitter.integer(IntOp::Sub, least, b);
    let ceiling = emitter.integer(IntOp::Sub, most, b);
    let too_low = emitter.compare(Comparison::Less, a, floor);
    let too_high = emitter.compare(Comparison::Less, ceiling, a);
    let is_negative = emitter.compare_with(Comparison::Less, b, 0);
    let overflows = emitter.select(is_negative, too_low, too_high);
    let fits = emitter.not(overflows);
    let join = emitter.new_join(call.ty);
    emitter.when(fits, join, |emitter| emitter.emit_typed(Op::Integer(IntOp::Add), &[a, b], call.ty));
    emitter.mark_cold();
    let end = emitter.select(is_negative, least, most);
    emitter.leave_for(join, int(end));
    Some(emitter.enter(join))
}

pub fn integer_sign(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let value = emitter.expect_kind(call.args[0], Kinds::INT)?.value;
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

/// A float operand. An integer must have been dealt with.
fn expect_float(emitter: &mut Emitter, call: &PrimCall) -> Option<ValueId> {
    let operand = call.args[0];
    if !operand.ty.may_be(Kinds::FLOAT) {
        return None;
    }
    if !operand.ty.is(Kinds::NUMBER) {
        let is_float = emitter.is(operand, Kinds::FLOAT);
        emitter.expect(is_float)?;
    }
    Some(emitter.narrow(operand, Kinds::FLOAT).value)
}

pub fn float_sign(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let value = expect_float(emitter, call)?;
    Some(float(emitter.floating(if call.prim == Prim::Abs { FloatOp::Abs } else { FloatOp::Neg }, &[value])))
}

pub fn integer_itself(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    emitter.expect_kind(call.args[0], Kinds::INT)
}

/// Truncates, then steps away from zero if the part that was cut off says so.
pub fn round_float(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let value = expect_float(emitter, call)?;
    emitter.expect_moderate(value)?;
    let mut result = emitter.emit(Op::FloatToInt, &[value], Repr::Int);
    let truncated = emitter.emit(Op::IntToFloat, &[result], Repr::Float);
    let fraction = emitter.floating(FloatOp::Sub, &[value, truncated]);
    let (comparison, threshold, steps): (_, _, &[i64]) = match call.prim {
        Prim::Floor => (Comparison::Less, 0.0, &[-1]),
        Prim::Ceil => (Comparison::Less, 0.0, &[1]),
        Prim::Round => (Comparison::LessOrEqual, 0.5, &[-1, 1]),
        _ => return Some(int(result)),
    };
    for &step in steps {
        let bound = emitter.float(threshold * step as f64);
        let (low, high) = if step < 0 { (fraction, bound) } else { (bound, fraction) };
        let takes_step = emitter.compare(comparison, low, high);
        let stepped = emitter.integer_with(IntOp::Add, result, step);
        result = emitter.select(takes_step, stepped, result);
    }
    Some(int(result))
}

pub fn float_function(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let accepts = if call.prim == Prim::Sqrt { Kinds::NUMBER } else { Kinds::ALL };
    let number = emitter.choose_kind(call, call.args[0], Kinds::NUMBER, accepts)?;
    let value = emitter.as_float(number);
    Some(float(if call.prim == Prim::Sqrt { emitter.floating(FloatOp::Sqrt, &[value]) } else { value }))
}

pub fn square(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [base, exponent] = *call.args else { return None };
    let applies = base.ty.is(Kinds::FLOAT) && exponent.ty.only_integer() == Some(2);
    applies.then(|| float(emitter.floating(FloatOp::Mul, &[base.value, base.value])))
}

pub fn compare_integers(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let operands = emitter.expect_integers(call)?;
    Some(boolean(emitter.ordered(call.prim, operands, Comparison::Less)))
}

pub fn compare_floats(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let operands = emitter.expect_floats(call)?;
    Some(boolean(emitter.ordered(call.prim, operands, Comparison::Less)))
}
