//! Range analysis: where each integer lies at the cursor. A condition counts as an integer from 0 to 1.
//!
//! What follows from a value's definition holds wherever it is used, and is recorded in the function. What follows
//! from a branch or a check holds only in the blocks that it dominates, and is undone when the walk leaves those.

use super::Folder;
use crate::ir::cfg::Dominators;
use crate::ir::entity::Table;
use crate::ir::range::{Outcome, Range};
use crate::lir::{BlockId, Comparison, Field, Format, Function, Inst, IntOp, Op, Repr, ValueId, ValueInfo};

const CONDITION: Range = Range::new(0, 1);

pub struct Ranges {
    current: Table<ValueId, Range>,
    /// From the outermost to the innermost.
    narrowings: Vec<Narrowing>,
}

/// How to undo what was learnt of a value in one block.
struct Narrowing {
    block: BlockId,
    value: ValueId,
    old_range: Range,
}

impl Ranges {
    pub fn new(function: &Function) -> Ranges {
        Ranges {
            current: function.values.values().iter().copied().map(initial_range).collect(),
            narrowings: Vec::new(),
        }
    }

    /// Makes room for the function's newest value.
    pub fn add(&mut self, info: ValueInfo) {
        self.current.push(initial_range(info));
    }

    pub fn of(&self, value: ValueId) -> Range {
        self.current[value]
    }

    /// Undoes what was learnt in the blocks that do not dominate this one.
    pub fn enter(&mut self, block: BlockId, dominators: &Dominators) {
        while let Some(narrowing) = self.narrowings.pop_if(|narrowing| !dominators.dominates(narrowing.block, block)) {
            self.current[narrowing.value] = narrowing.old_range;
        }
    }
}

fn initial_range(info: ValueInfo) -> Range {
    if info.repr == Repr::Bool { CONDITION } else { info.range }
}

impl Folder<'_> {
    /// Records what holds of a value where it is defined, and so wherever it is used.
    pub(super) fn record_range(&mut self, value: ValueId, range: Range) {
        let range = range.intersection(self.range(value));
        if !range.is_empty() {
            self.ranges.current[value] = range;
            self.cursor.function.values[value].range = range;
        }
    }

    /// Records what holds of a value from the cursor on.
    fn narrow(&mut self, value: ValueId, range: Range) {
        let old_range = self.range(value);
        let range = range.intersection(old_range);
        if range != old_range && !range.is_empty() {
            self.ranges.narrowings.push(Narrowing { block: self.cursor.block(), value, old_range });
            self.ranges.current[value] = range;
        }
    }

    /// Records that from the cursor on a condition holds or fails, and what that says of its operands.
    pub(super) fn assume(&mut self, condition: ValueId, truth: bool) {
        self.narrow(condition, Range::exactly(truth.into()));
        match self.definition(condition) {
            Some((Op::Not, &[opposite])) => self.assume(opposite, !truth),
            Some((Op::Compare(comparison), &[a, b])) if self.repr(a) == Repr::Int => {
                let a_range = self.range(a);
                let b_range = self.range(b);
                match (comparison, truth) {
                    (Comparison::Equal, true) => {
                        self.narrow(a, b_range);
                        self.narrow(b, a_range);
                    }
                    (Comparison::Equal, false) => self.narrow(a, a_range.without(b_range)),
                    (Comparison::Less, true) => self.assume_order(a, b, 1),
                    (Comparison::Less, false) => self.assume_order(b, a, 0),
                    // A bounds check, which says that `0 <= a < b`.
                    (Comparison::Below, true) if b_range.low >= 0 => {
                        self.narrow(a, Range::NON_NEGATIVE);
                        self.assume_order(a, b, 1);
                        self.remember(Op::Compare(Comparison::Less), &[a, b], condition);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// Assumes that `low + gap <= high`.
    fn assume_order(&mut self, low: ValueId, high: ValueId, gap: i64) {
        self.narrow(low, Range::new(i64::MIN, self.range(high).high.saturating_sub(gap)));
        self.narrow(high, Range::new(self.range(low).low.saturating_add(gap), i64::MAX));
    }

    /// The range of an instruction's result, going by those of its operands.
    pub(super) fn range_of(&self, inst: &Inst) -> Range {
        let operand = |index: usize| self.range(inst.args[index]);
        match inst.op {
            Op::Int(value) => Range::exactly(value),
            Op::Bool(truth) => Range::exactly(truth.into()),
            Op::Checked(op) => outcome(op, operand(0), operand(1)).map_or(Range::FULL, |outcome| outcome.range),
            Op::Integer(op) => range_of_arithmetic(op, operand(0), operand(1)),
            Op::Select => operand(1).union(operand(2)),
            Op::FloatToInt => Range::EXACT_AS_FLOAT,
            Op::Load(Field { format: Format::Unsigned(bytes), .. }) => unsigned_range(bytes),
            _ => Range::FULL,
        }
    }
}

pub fn unsigned_range(bytes: u8) -> Range {
    Range::new(0, (1 << (8 * bytes)) - 1)
}

/// For an operation that can overflow: its range, and whether it may.
pub fn outcome(op: IntOp, a: Range, b: Range) -> Option<Outcome> {
    match op {
        IntOp::Add => Some(a.add(b)),
        IntOp::Sub => Some(a.sub(b)),
        IntOp::Mul => Some(a.mul(b)),
        _ => None,
    }
}

fn range_of_arithmetic(op: IntOp, a: Range, b: Range) -> Range {
    match op {
        IntOp::Add | IntOp::Sub | IntOp::Mul => outcome(op, a, b).map_or(Range::FULL, Outcome::wrapping),
        IntOp::Div => a.div(b),
        IntOp::Rem => a.rem(b),
        IntOp::UnsignedDiv => a.intersection(Range::NON_NEGATIVE).div(b),
        IntOp::UnsignedRem => a.intersection(Range::NON_NEGATIVE).rem(b),
        IntOp::And => a.bit_and(b),
        IntOp::Or | IntOp::Xor => a.bit_or(b),
        IntOp::Shl => a.shl(b),
        IntOp::Shr => a.shr(b),
        IntOp::UnsignedShr if a.low >= 0 => a.shr(b),
        IntOp::UnsignedShr => Range::FULL,
    }
}
