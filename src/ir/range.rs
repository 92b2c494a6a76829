//! Ranges of integers, and what arithmetic does to them.

use std::fmt;

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

/// The result of an operation on all pairs from two ranges.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// The results that fit in 64 bits, or the nearest that does.
    pub range: Range,
    pub may_overflow: bool,
}

impl Range {
    pub const EMPTY: Range = Range::new(i64::MAX, i64::MIN);
    pub const FULL: Range = Range::new(i64::MIN, i64::MAX);
    pub const NON_NEGATIVE: Range = Range::new(0, i64::MAX);
    /// No address space holds a longer list or string.
    pub const LENGTH: Range = Range::new(0, 1 << 48);
    /// The integers that a float holds exactly.
    pub const EXACT_AS_FLOAT: Range = Range::new(-(1 << 53), 1 << 53);

    pub const fn new(low: i64, high: i64) -> Range {
        Range { low, high }
    }

    pub const fn exactly(value: i64) -> Range {
        Range::new(value, value)
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn constant(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn is_within(self, other: Range) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn union(self, other: Range) -> Range {
        Range::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn intersection(self, other: Range) -> Range {
        Range::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// Leaves out the one value of `other`, if that lies at an end.
    pub fn without(self, other: Range) -> Range {
        match other.constant() {
            Some(value) if value == self.low => Range::new(value.saturating_add(1), self.high),
            Some(value) if value == self.high => Range::new(self.low, value.saturating_sub(1)),
            _ => self,
        }
    }

    /// A union whose ends move in a few large steps, so that repeating it soon changes nothing.
    pub fn widened(self, other: Range) -> Range {
        const LOWS: [i64; 3] = [1, 0, i32::MIN as i64];
        const HIGHS: [i64; 2] = [i32::MAX as i64, Range::LENGTH.high];
        if self.is_empty() {
            return other;
        }
        let mut range = self;
        if other.low < self.low {
            range.low = LOWS.into_iter().find(|&low| low <= other.low).unwrap_or(i64::MIN);
        }
        if other.high > self.high {
            range.high = HIGHS.into_iter().find(|&high| high >= other.high).unwrap_or(i64::MAX);
        }
        range
    }

    fn at_corners(self, other: Range, operation: fn(i128, i128) -> i128) -> Outcome {
        let corners = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let results = corners.map(|(a, b)| operation(a.into(), b.into()));
        let (low, high) = results.iter().fold((i128::MAX, i128::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let clamp = |x: i128| x.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Outcome {
            range: Range::new(clamp(low), clamp(high)),
            may_overflow: low < i64::MIN.into() || high > i64::MAX.into(),
        }
    }

    pub fn add(self, other: Range) -> Outcome {
        self.at_corners(other, |a, b| a + b)
    }

    pub fn sub(self, other: Range) -> Outcome {
        self.at_corners(other, |a, b| a - b)
    }

    pub fn mul(self, other: Range) -> Outcome {
        self.at_corners(other, |a, b| a * b)
    }

    pub fn negated(self) -> Range {
        Range::exactly(0).sub(self).range
    }

    pub fn abs(self) -> Range {
        Range::new(0, self.high.max(self.low.saturating_neg()).max(0))
    }

    /// Truncating division by the divisors that are not zero.
    pub fn div(self, divisor: Range) -> Range {
        if divisor.low >= 0 && divisor.high > 0 {
            self.at_corners(Range::new(divisor.low.max(1), divisor.high), |a, b| a / b).range
        } else {
            self.union(self.negated()).union(Range::exactly(0))
        }
    }

    /// The remainder, which has the dividend's sign, by the divisors that are not zero.
    pub fn rem(self, divisor: Range) -> Range {
        if let (Some(a), Some(b @ 1..)) = (self.constant(), divisor.constant()) {
            return Range::exactly(a % b);
        }
        let most = divisor.low.unsigned_abs().max(divisor.high.unsigned_abs()).saturating_sub(1) as i64;
        Range::new(self.low.clamp(-most, 0), self.high.clamp(0, most))
    }

    pub fn bit_and(self, other: Range) -> Range {
        match (self.low >= 0, other.low >= 0) {
            (true, true) => Range::new(0, self.high.min(other.high)),
            (true, false) => Range::new(0, self.high),
            (false, true) => Range::new(0, other.high),
            (false, false) => Range::FULL,
        }
    }

    /// Holds for `|` and for `^`.
    pub fn bit_or(self, other: Range) -> Range {
        if self.low < 0 || other.low < 0 {
            return Range::FULL;
        }
        Range::new(0, u64::MAX.checked_shr((self.high | other.high).leading_zeros()).unwrap_or(0) as i64 & i64::MAX)
    }

    fn as_shift_count(self) -> Range {
        Range::new(self.low.clamp(0, 63), self.high.clamp(0, 63))
    }

    /// Shifting left by the counts from 0 to 63, dropping bits.
    pub fn shl(self, count: Range) -> Range {
        self.at_corners(count.as_shift_count(), |a, b| a << b).wrapping()
    }

    /// Shifting right by the counts from 0 to 63, keeping the sign.
    pub fn shr(self, count: Range) -> Range {
        self.at_corners(count.as_shift_count(), |a, b| a >> b).range
    }
}

impl Outcome {
    /// The results if those that overflow wrap around.
    pub fn wrapping(self) -> Range {
        if self.may_overflow { Range::FULL } else { self.range }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.low != i64::MIN {
            write!(out, "{}", self.low)?;
        }
        out.write_str("..")?;
        if self.high != i64::MAX {
            write!(out, "={}", self.high)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EDGES: [i64; 11] = [i64::MIN, i64::MIN + 1, -65, -2, -1, 0, 1, 3, 63, i64::MAX - 1, i64::MAX];

    fn ranges() -> impl Iterator<Item = Range> {
        EDGES.into_iter().flat_map(|low| EDGES.map(|high| Range::new(low, high))).filter(|range| !range.is_empty())
    }

    fn members(range: Range) -> impl Iterator<Item = i64> {
        EDGES.into_iter().filter(move |&value| range.contains(value))
    }

    #[test]
    fn every_result_lies_in_the_predicted_range() {
        for (left, right) in ranges().flat_map(|left| ranges().map(move |right| (left, right))) {
            let shift = |b: i64| (0..64).contains(&b).then_some(b);
            type Operation<'a> = &'a dyn Fn(i64, i64) -> Option<i64>;
            let rules: [(&str, Range, Operation); 12] = [
                ("add", left.add(right).range, &|a, b| Some(a.saturating_add(b))),
                ("sub", left.sub(right).range, &i64::checked_sub),
                ("mul", left.mul(right).wrapping(), &|a, b| Some(a.wrapping_mul(b))),
                ("div", left.div(right), &i64::checked_div),
                ("rem", left.rem(right), &|a, b| (b != 0).then(|| a.wrapping_rem(b))),
                ("abs", left.abs(), &|a, _| a.checked_abs()),
                ("and", left.bit_and(right), &|a, b| Some(a & b)),
                ("or", left.bit_or(right), &|a, b| Some(a | b)),
                ("xor", left.bit_or(right), &|a, b| Some(a ^ b)),
                ("shl", left.shl(right), &|a, b| shift(b).map(|b| a << b)),
                ("shr", left.shr(right), &|a, b| shift(b).map(|b| a >> b)),
                ("widen", left.widened(right), &|a, b| Some(if a % 2 == 0 { a } else { b })),
            ];
            for (a, b) in members(left).flat_map(|a| members(right).map(move |b| (a, b))) {
                for (name, range, operation) in rules {
                    assert!(operation(a, b).is_none_or(|result| range.contains(result)), "{name} {a} {b} in {range}");
                }
            }
        }
    }
}
