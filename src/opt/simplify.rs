//! The rules by which folding simplifies one instruction, and finds the range of its result.

use super::fold::Folder;
use crate::ir::Tag;
use crate::ir::range::{Outcome, Range};
use crate::lir::{Boxing, Comparison, FloatOp, Format, Inst, IntOp, Op, Region, Repr, ValueId};

impl Folder<'_> {
    /// Gives a value that makes the instruction needless, or else may change it into a cheaper one.
    pub fn simplify(&mut self, inst: &mut Inst) -> Option<ValueId> {
        self.put_constant_second(inst);
        match (inst.op, &inst.args[..]) {
            (Op::Checked(op), &[a, b]) if !outcome(op, self.range(a), self.range(b))?.may_overflow => {
                inst.op = Op::Integer(op);
                self.simplify(inst)
            }
            (Op::Integer(op), &[a, b]) if self.function.repr(a) == Repr::Bool => self.logic(op, a, b),
            (Op::Integer(op), &[a, b]) => self.arithmetic(&mut inst.op, op, a, b),
            (Op::Compare(comparison), &[a, b]) => self.comparison(inst, comparison, a, b),
            (Op::Not, &[condition]) => match (self.range(condition).constant(), self.definition(condition)) {
                (Some(truth), _) => Some(self.bool(truth == 0)),
                (_, Some((Op::Not, &[original]))) => Some(original),
                _ => None,
            },
            (Op::Select, &[condition, a, b]) => match self.range(condition).constant() {
                Some(truth) => Some(if truth != 0 { a } else { b }),
                None => (a == b).then_some(a),
            },
            (Op::Check(_), &[condition, ..]) => (self.range(condition).low == 1).then_some(condition),
            (Op::Floating(FloatOp::Div), &[a, b]) => {
                let Op::Float(bits) = self.definition(b)?.0 else { return None };
                // Only a power of two has an exact reciprocal.
                let reciprocal =
                    Some(f64::from_bits(bits).recip()).filter(|value| value.is_normal() && bits << 12 == 0)?;
                let factor = self.make(Op::Float(reciprocal.to_bits()), &[], Repr::Float);
                Some(self.make(Op::Floating(FloatOp::Mul), &[a, factor], Repr::Float))
            }
            (Op::Identical, &[a, b]) => {
                let (a_boxing, a) = self.unboxed(a)?;
                let (b_boxing, b) = self.unboxed(b)?;
                if a_boxing.repr() != b_boxing.repr() {
                    return Some(self.bool(false));
                }
                (a_boxing.repr() != Repr::Float).then(|| self.make(Op::Compare(Comparison::Equal), &[a, b], Repr::Bool))
            }
            (op, &[operand]) => self.unary(op, operand),
            _ => None,
        }
    }

    /// Machines take a constant in that place, and the rules look for it only there.
    fn put_constant_second(&self, inst: &mut Inst) {
        let commutes = matches!(
            inst.op,
            Op::Integer(IntOp::Add | IntOp::Mul | IntOp::And | IntOp::Or | IntOp::Xor)
                | Op::Floating(FloatOp::Add | FloatOp::Mul)
                | Op::Compare(Comparison::Equal)
        );
        if commutes && self.definition(inst.args[0]).is_some_and(|(op, _)| op.is_constant()) {
            inst.args.swap(0, 1);
        }
    }

    fn int(&mut self, value: i64) -> ValueId {
        self.make(Op::Int(value), &[], Repr::Int)
    }

    fn bool(&mut self, truth: bool) -> ValueId {
        self.make(Op::Bool(truth), &[], Repr::Bool)
    }

    fn is_null(&mut self, word: ValueId) -> ValueId {
        let null = self.make(Op::Word(0), &[], Repr::Ref);
        self.make(Op::Compare(Comparison::Equal), &[word, null], Repr::Bool)
    }

    fn unboxed(&self, value: ValueId) -> Option<(Boxing, ValueId)> {
        match self.definition(value)? {
            (Op::Box(boxing), &[payload]) => Some((boxing, payload)),
            _ => None,
        }
    }

    fn unary(&mut self, op: Op, operand: ValueId) -> Option<ValueId> {
        if let Some((boxing, payload)) = self.unboxed(operand) {
            return self.of_box(op, boxing, payload);
        }
        match (op, self.definition(operand)?) {
            (Op::IntToFloat, (Op::Int(value), _)) => {
                Some(self.make(Op::Float((value as f64).to_bits()), &[], Repr::Float))
            }
            (Op::Floating(FloatOp::Neg), (Op::Float(bits), _)) => {
                Some(self.make(Op::Float(bits ^ 1 << 63), &[], Repr::Float))
            }
            (Op::Floating(FloatOp::Abs), (Op::Float(bits), _)) => {
                Some(self.make(Op::Float(bits << 1 >> 1), &[], Repr::Float))
            }
            (Op::WordBits, (Op::Word(word), _)) => Some(self.int(word as i64)),
            (Op::WordBits, (Op::WordOfBits, &[bits])) => Some(bits),
            (Op::WordOfBits, (Op::Int(bits), _)) => Some(self.make(Op::Word(bits as u64), &[], Repr::Ref)),
            (Op::Load(field), (Op::New(allocation), _)) if field.region == Region::IMMUTABLE && field.offset < 8 => {
                let Format::Unsigned(bytes) = field.format else { return None };
                let header = self.module.allocations[allocation].header;
                Some(self.int((header >> (8 * field.offset)) as i64 & unsigned_range(bytes).high))
            }
            _ => None,
        }
    }

    fn of_box(&mut self, op: Op, boxing: Boxing, payload: ValueId) -> Option<ValueId> {
        Some(match (op, boxing.tag) {
            (Op::Unbox(repr), _) if repr == boxing.repr() => payload,
            (Op::TagOf, tag) if boxing.nullable => {
                let operands = [self.is_null(payload), self.int(Tag::Null as i64), self.int(tag as i64)];
                self.make(Op::Select, &operands, Repr::Int)
            }
            (Op::TagOf, tag) => self.int(tag as i64),
            (Op::Truthy, Tag::Bool) | (Op::NumberToFloat, Tag::Float) => payload,
            (Op::Truthy, _) if boxing.nullable => {
                let is_null = self.is_null(payload);
                self.make(Op::Not, &[is_null], Repr::Bool)
            }
            (Op::Truthy, tag) => self.bool(tag != Tag::Null),
            (Op::NumberToFloat, Tag::Int) => self.make(Op::IntToFloat, &[payload], Repr::Float),
            _ => return None,
        })
    }

    fn logic(&mut self, op: IntOp, a: ValueId, b: ValueId) -> Option<ValueId> {
        let (truth, constant, other) = match (self.range(a).constant(), self.range(b).constant()) {
            (Some(truth), _) => (truth != 0, a, b),
            (_, truth) => (truth? != 0, b, a),
        };
        match op {
            IntOp::And | IntOp::Or => Some(if truth == (op == IntOp::Or) { constant } else { other }),
            _ => None,
        }
    }

    fn arithmetic(&mut self, rewritten: &mut Op, op: IntOp, a: ValueId, b: ValueId) -> Option<ValueId> {
        let a_range = self.range(a);
        let b_range = self.range(b);
        let are_unsigned = a_range.low >= 0 && b_range.low >= 0;
        match (op, a_range.constant(), b_range.constant()) {
            (_, Some(a), Some(b)) => evaluate(op, a, b).map(|result| self.int(result)),
            (IntOp::Add | IntOp::Sub | IntOp::Or | IntOp::Xor | IntOp::Shl | IntOp::Shr, _, Some(0)) => Some(a),
            (IntOp::Mul | IntOp::Div, _, Some(1)) => Some(a),
            (IntOp::Rem, ..) if are_unsigned && a_range.high < b_range.low => Some(a),
            (IntOp::Div | IntOp::Rem, ..) if are_unsigned => {
                *rewritten = Op::Integer(if op == IntOp::Div { IntOp::UnsignedDiv } else { IntOp::UnsignedRem });
                None
            }
            _ => None,
        }
    }

    fn comparison(&mut self, inst: &mut Inst, comparison: Comparison, a: ValueId, b: ValueId) -> Option<ValueId> {
        let a_range = self.range(a);
        let b_range = self.range(b);
        let truth = match (self.function.repr(a), comparison) {
            (Repr::Float, _) => match (self.definition(a)?.0, self.definition(b)?.0) {
                (Op::Float(a), Op::Float(b)) if comparison == Comparison::Less => f64::from_bits(a) < f64::from_bits(b),
                _ => return None,
            },
            _ if a == b => matches!(comparison, Comparison::Equal | Comparison::LessOrEqual),
            (Repr::Ref, _) => match (self.definition(a)?.0, self.definition(b)?.0, comparison) {
                (Op::Word(a), Op::Word(b), Comparison::Below) => a < b,
                (Op::Word(a), Op::Word(b), Comparison::Equal) => a == b,
                (Op::New(_) | Op::String(_), Op::Word(_), Comparison::Equal) => false,
                (Op::Word(_), Op::New(_) | Op::String(_), Comparison::Equal) => false,
                _ => return None,
            },
            (_, Comparison::Below) if a_range.low >= 0 && b_range.low >= 0 => {
                inst.op = Op::Compare(Comparison::Less);
                return self.simplify(inst);
            }
            (_, Comparison::Less) if a_range.high < b_range.low => true,
            (_, Comparison::Less) if a_range.low >= b_range.high => false,
            (_, Comparison::Equal) if a_range.intersection(b_range).is_empty() => false,
            (_, Comparison::Equal) => return self.equality_with(a, b_range.constant()?),
            _ => return None,
        };
        Some(self.bool(truth))
    }

    fn equality_with(&mut self, value: ValueId, constant: i64) -> Option<ValueId> {
        if self.range(value).constant() == Some(constant) {
            return Some(self.bool(true));
        }
        // Whether a remainder is zero does not depend on the sign.
        if let (0, Some((Op::Integer(IntOp::Rem), &[dividend, divisor]))) = (constant, self.definition(value))
            && let Some(divisor) = self.range(divisor).constant().filter(|&value| value > 0 && value.count_ones() == 1)
        {
            let mask = self.int(divisor - 1);
            let operands = [self.make(Op::Integer(IntOp::And), &[dividend, mask], Repr::Int), self.int(0)];
            return Some(self.make(Op::Compare(Comparison::Equal), &operands, Repr::Bool));
        }
        let (Op::Select, &[condition, a, b]) = self.definition(value)? else { return None };
        Some(match (self.range(a).constant()? == constant, self.range(b).constant()? == constant) {
            (true, false) => condition,
            (false, true) => self.make(Op::Not, &[condition], Repr::Bool),
            (both, _) => self.bool(both),
        })
    }

    pub fn range_of(&self, inst: &Inst) -> Range {
        let operand = |index: usize| self.range(inst.args[index]);
        match inst.op {
            Op::Int(value) => Range::exactly(value),
            Op::Bool(truth) => Range::exactly(truth.into()),
            Op::Checked(op) => outcome(op, operand(0), operand(1)).map_or(Range::FULL, |outcome| outcome.range),
            Op::Integer(op) => range_of_arithmetic(op, operand(0), operand(1)),
            Op::Select => operand(1).union(operand(2)),
            Op::FloatToInt => Range::EXACT_AS_FLOAT,
            Op::Load(field) => match field.format {
                Format::Unsigned(bytes) => unsigned_range(bytes),
                _ => Range::FULL,
            },
            _ => Range::FULL,
        }
    }
}

fn unsigned_range(bytes: u8) -> Range {
    Range::new(0, (1 << (8 * bytes)) - 1)
}

fn outcome(op: IntOp, a: Range, b: Range) -> Option<Outcome> {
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

/// It gives `None` for a division that a check before it refuses.
fn evaluate(op: IntOp, a: i64, b: i64) -> Option<i64> {
    Some(match op {
        IntOp::Add => a.wrapping_add(b),
        IntOp::Sub => a.wrapping_sub(b),
        IntOp::Mul => a.wrapping_mul(b),
        IntOp::Div | IntOp::UnsignedDiv => a.checked_div(b)?,
        IntOp::Rem | IntOp::UnsignedRem => a.checked_rem(b)?,
        IntOp::And => a & b,
        IntOp::Or => a | b,
        IntOp::Xor => a ^ b,
        IntOp::Shl => a.wrapping_shl(b as u32),
        IntOp::Shr => a.wrapping_shr(b as u32),
        IntOp::UnsignedShr => (a as u64).wrapping_shr(b as u32) as i64,
    })
}
