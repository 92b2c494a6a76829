//! Machine code for division and remainder. A positive constant divisor needs no division instruction.

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::function::Translator;
use crate::ir::range::Range;
use crate::lir::{IntOp, ValueId};

impl Translator<'_, '_> {
    pub fn divide(&mut self, op: IntOp, a: ValueId, b: ValueId) -> Value {
        let a_range = self.function.values[a].range;
        let b_range = self.function.values[b].range;
        let is_signed = matches!(op, IntOp::Div | IntOp::Rem);
        let wants_quotient = matches!(op, IntOp::Div | IntOp::UnsignedDiv);
        let a = self.value(a);
        let b = self.value(b);
        if let Some(divisor @ 1..) = b_range.constant() {
            if op == IntOp::UnsignedRem && divisor.count_ones() == 1 {
                return self.builder.ins().band_imm_s(a, divisor - 1);
            }
            if let Some(quotient) = self.quotient(a, a_range, divisor as u64, is_signed) {
                if wants_quotient {
                    return quotient;
                }
                let multiple = self.multiply_by(quotient, divisor);
                return self.builder.ins().isub(a, multiple);
            }
        }
        if !is_signed && a_range.high.max(b_range.high) <= u32::MAX.into() {
            let a = self.builder.ins().ireduce(I32, a);
            let b = self.builder.ins().ireduce(I32, b);
            let result = if wants_quotient { self.builder.ins().udiv(a, b) } else { self.builder.ins().urem(a, b) };
            return self.builder.ins().uextend(I64, result);
        }
        match (is_signed, wants_quotient) {
            (true, true) => self.builder.ins().sdiv(a, b),
            (true, false) => self.builder.ins().srem(a, b),
            (false, true) => self.builder.ins().udiv(a, b),
            (false, false) => self.builder.ins().urem(a, b),
        }
    }

    /// Shifting rounds down, so a negative dividend needs a correction to round towards zero.
    fn quotient(&mut self, dividend: Value, range: Range, divisor: u64, is_signed: bool) -> Option<Value> {
        if divisor.is_power_of_two() {
            let mut biased = dividend;
            if is_signed {
                let sign = self.builder.ins().sshr_imm_u(dividend, 63);
                let bias = self.builder.ins().band_imm_s(sign, divisor as i64 - 1);
                biased = self.builder.ins().iadd(dividend, bias);
            }
            return Some(self.builder.ins().sshr_imm_u(biased, i64::from(divisor.ilog2())));
        }
        let most = range.high.unsigned_abs().max(if is_signed { range.low.unsigned_abs() } else { 0 });
        let (factor, shift) = reciprocal(divisor, most)?;
        let factor_value = self.int(factor as i64);
        let product = match (shift >= 64, is_signed) {
            (false, _) => self.builder.ins().imul(dividend, factor_value),
            (true, false) => self.builder.ins().umulhi(dividend, factor_value),
            (true, true) => {
                let high = self.builder.ins().smulhi(dividend, factor_value);
                if factor > i64::MAX as u64 { self.builder.ins().iadd(high, dividend) } else { high }
            }
        };
        let floor = match i64::from(shift % 64) {
            0 => product,
            shift if is_signed => self.builder.ins().sshr_imm_u(product, shift),
            shift => self.builder.ins().ushr_imm_u(product, shift),
        };
        if !is_signed {
            return Some(floor);
        }
        let is_negative = self.builder.ins().ushr_imm_u(dividend, 63);
        Some(self.builder.ins().iadd(floor, is_negative))
    }
}

/// A factor and a shift such that `x * factor >> shift` is `x / divisor` for every `x` from 0 to `most`, and one less
/// than that for every `x` from `-most` to -1. With a shift below 64 the product fits in a signed word. The divisor is
/// no power of two. This is the rounding-up method of Granlund and Montgomery.
fn reciprocal(divisor: u64, most: u64) -> Option<(u64, u32)> {
    (1..128).find_map(|shift| {
        let factor = u64::try_from((1u128 << shift).div_ceil(divisor.into())).ok()?;
        let excess = u128::from(factor) * u128::from(divisor) - (1 << shift);
        let is_exact = excess * u128::from(most) < 1 << shift;
        let fits = most.checked_mul(factor).is_some_and(|product| product <= i64::MAX as u64);
        (is_exact && (shift >= 64 || fits)).then_some((factor, shift))
    })
}

#[cfg(test)]
mod tests {
    use super::reciprocal;

    #[test]
    fn multiplying_by_the_reciprocal_divides() {
        for divisor in [3, 7, 10, 641, 10_007, 1_000_003, (1 << 40) + 1, i64::MAX as u64] {
            for most in [5, 1000, 1 << 31, 1 << 48, i64::MAX as u64, 1 << 63] {
                let (factor, shift) = reciprocal(divisor, most).unwrap();
                let last_multiple = most - most % divisor;
                let samples = [0, 1, divisor - 1, divisor, last_multiple.saturating_sub(1), last_multiple, most];
                for x in samples.into_iter().filter(|&x| x <= most).flat_map(|x| [i128::from(x), -i128::from(x)]) {
                    let quotient = ((x * i128::from(factor)) >> shift) + i128::from(x < 0);
                    assert_eq!(quotient, x / i128::from(divisor), "{x} / {divisor} up to {most}");
                }
            }
        }
    }
}
