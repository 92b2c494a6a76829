//! Machine code for arithmetic and comparisons.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::function::Translator;
use super::symbols::overflowing_primitive;
use crate::ir::range::Range;
use crate::lir::{Comparison, FloatOp, Inst, IntOp, Repr, ValueId};

impl Translator<'_, '_> {
    pub fn integer(&mut self, op: IntOp, a: ValueId, b: ValueId) -> Value {
        let (a_range, b_range) = (self.function.values[a].range, self.function.values[b].range);
        let (a, b) = (self.value(a), self.value(b));
        if matches!(op, IntOp::UnsignedDiv | IntOp::UnsignedRem)
            && let Some(result) = self.divide_small(op, (a, a_range), (b, b_range))
        {
            return result;
        }
        let ins = self.builder.ins();
        match op {
            IntOp::Add => ins.iadd(a, b),
            IntOp::Sub => ins.isub(a, b),
            IntOp::Mul => ins.imul(a, b),
            IntOp::Div => ins.sdiv(a, b),
            IntOp::Rem => ins.srem(a, b),
            IntOp::UnsignedDiv => ins.udiv(a, b),
            IntOp::UnsignedRem => ins.urem(a, b),
            IntOp::And => ins.band(a, b),
            IntOp::Or => ins.bor(a, b),
            IntOp::Xor => ins.bxor(a, b),
            IntOp::Shl => ins.ishl(a, b),
            IntOp::Shr => ins.sshr(a, b),
            IntOp::UnsignedShr => ins.ushr(a, b),
        }
    }

    /// Division of non-negative operands, where their ranges allow something cheaper than Cranelift's 64-bit code.
    fn divide_small(&mut self, op: IntOp, (a, a_range): (Value, Range), (b, b_range): (Value, Range)) -> Option<Value> {
        let Some(divisor) = b_range.constant() else {
            (a_range.high.max(b_range.high) <= u32::MAX.into()).then_some(())?;
            let (a, b) = (self.builder.ins().ireduce(I32, a), self.builder.ins().ireduce(I32, b));
            let result =
                if op == IntOp::UnsignedDiv { self.builder.ins().udiv(a, b) } else { self.builder.ins().urem(a, b) };
            return Some(self.builder.ins().uextend(I64, result));
        };
        let (factor, shift) = reciprocal(u64::try_from(divisor).ok()?, u64::try_from(a_range.high).ok()?)?;
        let factor = self.int(factor as i64);
        let (product, shift) = match shift.checked_sub(64) {
            Some(rest) => (self.builder.ins().umulhi(a, factor), rest),
            None => (self.builder.ins().imul(a, factor), shift),
        };
        let quotient = self.builder.ins().ushr_imm_u(product, i64::from(shift));
        if op == IntOp::UnsignedDiv {
            return Some(quotient);
        }
        let multiple = self.builder.ins().imul(quotient, b);
        Some(self.builder.ins().isub(a, multiple))
    }

    /// Cranelift's own overflow tests take three instructions. Where a sign is known, one comparison does.
    pub fn checked(&mut self, op: IntOp, inst: &Inst) -> Value {
        let (a, b) = (self.value(inst.args[0]), self.value(inst.args[1]));
        let [a_range, b_range] = [0, 1].map(|index| self.function.values[inst.args[index]].range);
        let (result, overflowed) = match op {
            IntOp::Add if a_range.low >= 0 && b_range.low >= 0 => {
                let sum = self.builder.ins().iadd(a, b);
                (sum, self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, sum, 0))
            }
            IntOp::Add if a_range.low >= 0 => {
                let sum = self.builder.ins().iadd(a, b);
                (sum, self.builder.ins().icmp(IntCC::SignedLessThan, sum, b))
            }
            IntOp::Add | IntOp::Sub if b_range.low >= 0 || b_range.high <= 0 => {
                let result =
                    if op == IntOp::Add { self.builder.ins().iadd(a, b) } else { self.builder.ins().isub(a, b) };
                let rises = (op == IntOp::Add) == (b_range.low >= 0);
                let wrong_way = if rises { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                (result, self.builder.ins().icmp(wrong_way, result, a))
            }
            IntOp::Add => self.builder.ins().sadd_overflow(a, b),
            IntOp::Sub => self.builder.ins().ssub_overflow(a, b),
            _ => self.builder.ins().smul_overflow(a, b),
        };
        self.divert_if(overflowed, true, |this| this.raise(overflowing_primitive(op), &inst.args, inst.site));
        result
    }

    pub fn floating(&mut self, op: FloatOp, args: &[ValueId]) -> Value {
        let operands = self.flattened(args);
        let ins = self.builder.ins();
        match op {
            FloatOp::Add => ins.fadd(operands[0], operands[1]),
            FloatOp::Sub => ins.fsub(operands[0], operands[1]),
            FloatOp::Mul => ins.fmul(operands[0], operands[1]),
            FloatOp::Div => ins.fdiv(operands[0], operands[1]),
            FloatOp::Neg => ins.fneg(operands[0]),
            FloatOp::Abs => ins.fabs(operands[0]),
            FloatOp::Sqrt => ins.sqrt(operands[0]),
        }
    }

    pub fn compare(&mut self, comparison: Comparison, a: ValueId, b: ValueId) -> Value {
        let (of_integers, of_floats) = match comparison {
            Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
            Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::Below => (IntCC::UnsignedLessThan, FloatCC::LessThan),
        };
        let is_float = self.function.repr(a) == Repr::Float;
        let (a, b) = (self.value(a), self.value(b));
        if is_float { self.builder.ins().fcmp(of_floats, a, b) } else { self.builder.ins().icmp(of_integers, a, b) }
    }
}

/// A factor and a shift such that `x * factor >> shift` is `x / divisor` for every `x` up to `most`. With a shift
/// below 64 the product fits in 64 bits. This is the rounding-up method of Granlund and Montgomery.
fn reciprocal(divisor: u64, most: u64) -> Option<(u64, u32)> {
    if divisor == 0 || divisor.is_power_of_two() {
        return None;
    }
    (1..128).find_map(|shift| {
        let factor = u64::try_from((1u128 << shift).div_ceil(divisor.into())).ok()?;
        let excess = u128::from(factor) * u128::from(divisor) - (1 << shift);
        let is_exact = excess * u128::from(most) < 1 << shift;
        (is_exact && (shift >= 64 || most.checked_mul(factor).is_some())).then_some((factor, shift))
    })
}

#[cfg(test)]
mod tests {
    use super::reciprocal;

    #[test]
    fn multiplying_by_the_reciprocal_divides() {
        for divisor in [3, 7, 10, 641, 10_007, 1_000_003, (1 << 40) + 1, i64::MAX as u64] {
            for most in [5, 1000, 1 << 31, 1 << 48, i64::MAX as u64] {
                let (factor, shift) = reciprocal(divisor, most).unwrap();
                let last_multiple = most - most % divisor;
                for x in [0, 1, divisor - 1, divisor, last_multiple.saturating_sub(1), last_multiple, most] {
                    let quotient = (u128::from(x) * u128::from(factor)) >> shift;
                    assert!(x > most || quotient == u128::from(x / divisor), "{x} / {divisor} up to {most}");
                }
            }
        }
    }
}
