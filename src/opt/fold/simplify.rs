//! The rules that simplify one instruction, given what is known of its operands.
//!
//! Each rule returns a value that makes the instruction needless, or `None` to keep it. A rule that takes the
//! instruction itself may change it into a cheaper one.

use super::Folder;
use super::ranges::{outcome, unsigned_range};
use crate::ir::Tag;
use crate::lir::{AllocationId, Boxing, Comparison, Field, FloatOp, Format, Inst, IntOp, Op, Region, Repr, ValueId};

const HEADER_BYTES: i32 = 8;
const MANTISSA_MASK: u64 = (1 << 52) - 1;

impl Folder<'_> {
    pub(super) fn simplify(&mut self, inst: &mut Inst) -> Option<ValueId> {
        self.put_constant_second(inst);
        match (inst.op, &inst.args[..]) {
            (Op::Checked(op), &[a, b]) if !outcome(op, self.range(a), self.range(b))?.may_overflow => {
                inst.op = Op::Integer(op);
                self.simplify(inst)
            }
            (Op::Integer(op), &[a, b]) if self.repr(a) == Repr::Bool => self.logic(op, a, b),
            (Op::Integer(op), &[a, b]) => self.arithmetic(inst, op, a, b),
            (Op::Compare(comparison), &[a, b]) => self.comparison(inst, comparison, a, b),
            (Op::Not, &[condition]) => self.negation(condition),
            (Op::Select, &[condition, a, b]) => match self.truth(condition) {
                Some(truth) => Some(if truth { a } else { b }),
                None => (a == b).then_some(a),
            },
            // Nothing uses the result of a check, so any value can stand for it.
            (Op::Check(_), &[condition, ..]) => (self.truth(condition) == Some(true)).then_some(condition),
            (Op::Floating(FloatOp::Div), &[a, b]) => self.float_division(a, b),
            (Op::Identical, &[a, b]) => self.identity(a, b),
            (op, &[operand]) => match self.contents_of_box(operand) {
                Some((boxing, payload)) => self.operation_on_box(op, boxing, payload),
                None => self.unary(op, operand),
            },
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
        if commutes && self.is_constant(inst.args[0]) {
            inst.args.swap(0, 1);
        }
    }

    fn logic(&mut self, op: IntOp, a: ValueId, b: ValueId) -> Option<ValueId> {
        let (known, other) = if self.truth(a).is_some() { (a, b) } else { (b, a) };
        match (op, self.truth(known)?) {
            (IntOp::And, false) | (IntOp::Or, true) => Some(known),
            (IntOp::And, true) | (IntOp::Or, false) => Some(other),
            _ => None,
        }
    }

    fn negation(&mut self, condition: ValueId) -> Option<ValueId> {
        if let Some(truth) = self.truth(condition) {
            return Some(self.bool(!truth));
        }
        let (Op::Not, &[original]) = self.definition(condition)? else { return None };
        Some(original)
    }

    fn arithmetic(&mut self, inst: &mut Inst, op: IntOp, a: ValueId, b: ValueId) -> Option<ValueId> {
        let a_range = self.range(a);
        let b_range = self.range(b);
        let are_unsigned = a_range.low >= 0 && b_range.low >= 0;
        match (op, a_range.constant(), b_range.constant()) {
            (_, Some(a), Some(b)) => evaluate(op, a, b).map(|result| self.int(result)),
            (IntOp::Add | IntOp::Sub | IntOp::Or | IntOp::Xor | IntOp::Shl | IntOp::Shr, _, Some(0)) => Some(a),
            (IntOp::Mul | IntOp::Div, _, Some(1)) => Some(a),
            (IntOp::Rem, ..) if are_unsigned && a_range.high < b_range.low => Some(a),
            (IntOp::Div | IntOp::Rem, ..) if are_unsigned => {
                inst.op = Op::Integer(if op == IntOp::Div { IntOp::UnsignedDiv } else { IntOp::UnsignedRem });
                None
            }
            _ => None,
        }
    }

    /// Multiplies by the reciprocal where that is exact, which it is only for a power of two.
    fn float_division(&mut self, dividend: ValueId, divisor: ValueId) -> Option<ValueId> {
        let Op::Float(bits) = self.defining_op(divisor)? else { return None };
        let reciprocal = f64::from_bits(bits).recip();
        let is_exact = bits & MANTISSA_MASK == 0 && reciprocal.is_normal();
        if !is_exact {
            return None;
        }
        let factor = self.float(reciprocal);
        Some(self.make(Op::Floating(FloatOp::Mul), &[dividend, factor], Repr::Float))
    }

    fn comparison(&mut self, inst: &mut Inst, comparison: Comparison, a: ValueId, b: ValueId) -> Option<ValueId> {
        let truth = match self.repr(a) {
            // A float need not equal itself.
            Repr::Float => compare_floats(comparison, self.defining_op(a)?, self.defining_op(b)?)?,
            _ if a == b => matches!(comparison, Comparison::Equal | Comparison::LessOrEqual),
            Repr::Ref => compare_references(comparison, self.defining_op(a)?, self.defining_op(b)?)?,
            _ => return self.integer_comparison(inst, comparison, a, b),
        };
        Some(self.bool(truth))
    }

    fn integer_comparison(
        &mut self,
        inst: &mut Inst,
        comparison: Comparison,
        a: ValueId,
        b: ValueId,
    ) -> Option<ValueId> {
        let a_range = self.range(a);
        let b_range = self.range(b);
        match comparison {
            Comparison::Below if a_range.low >= 0 && b_range.low >= 0 => {
                inst.op = Op::Compare(Comparison::Less);
                self.simplify(inst)
            }
            Comparison::Less if a_range.high < b_range.low => Some(self.bool(true)),
            Comparison::Less if a_range.low >= b_range.high => Some(self.bool(false)),
            Comparison::Equal if a_range.intersection(b_range).is_empty() => Some(self.bool(false)),
            Comparison::Equal => self.equality_with_constant(a, b_range.constant()?),
            _ => None,
        }
    }

    fn equality_with_constant(&mut self, value: ValueId, constant: i64) -> Option<ValueId> {
        if self.range(value).constant() == Some(constant) {
            return Some(self.bool(true));
        }
        match self.definition(value)? {
            (Op::Integer(IntOp::Rem), &[dividend, divisor]) if constant == 0 => self.divisibility(dividend, divisor),
            // A choice between two constants, such as the tag of a reference that may be `null`.
            (Op::Select, &[condition, a, b]) => {
                let first_matches = self.range(a).constant()? == constant;
                let second_matches = self.range(b).constant()? == constant;
                Some(match (first_matches, second_matches) {
                    (true, false) => condition,
                    (false, true) => self.not(condition),
                    (both, _) => self.bool(both),
                })
            }
            _ => None,
        }
    }

    /// Whether a power of two divides a number shows in its low bits, whatever its sign.
    fn divisibility(&mut self, dividend: ValueId, divisor: ValueId) -> Option<ValueId> {
        let divisor = self.range(divisor).constant().filter(|&divisor| divisor > 0 && divisor.count_ones() == 1)?;
        let mask = self.int(divisor - 1);
        let low_bits = self.make(Op::Integer(IntOp::And), &[dividend, mask], Repr::Int);
        let zero = self.int(0);
        Some(self.equal(low_bits, zero))
    }

    fn identity(&mut self, a: ValueId, b: ValueId) -> Option<ValueId> {
        let (a_boxing, a_payload) = self.contents_of_box(a)?;
        let (b_boxing, b_payload) = self.contents_of_box(b)?;
        if a_boxing.repr() != b_boxing.repr() {
            return Some(self.bool(false));
        }
        // Floats are identical by their bits, which is not how they are equal.
        (a_boxing.repr() != Repr::Float).then(|| self.equal(a_payload, b_payload))
    }

    fn operation_on_box(&mut self, op: Op, boxing: Boxing, payload: ValueId) -> Option<ValueId> {
        Some(match (op, boxing.tag) {
            (Op::Unbox(repr), _) if repr == boxing.repr() => payload,
            (Op::TagOf, tag) if boxing.nullable => {
                let is_null = self.is_null(payload);
                let null_tag = self.int(Tag::Null as i64);
                let own_tag = self.int(tag as i64);
                self.make(Op::Select, &[is_null, null_tag, own_tag], Repr::Int)
            }
            (Op::TagOf, tag) => self.int(tag as i64),
            (Op::Truthy, Tag::Bool) | (Op::NumberToFloat, Tag::Float) => payload,
            (Op::Truthy, _) if boxing.nullable => {
                let is_null = self.is_null(payload);
                self.not(is_null)
            }
            (Op::Truthy, tag) => self.bool(tag != Tag::Null),
            (Op::NumberToFloat, Tag::Int) => self.make(Op::IntToFloat, &[payload], Repr::Float),
            _ => return None,
        })
    }

    fn unary(&mut self, op: Op, operand: ValueId) -> Option<ValueId> {
        Some(match (op, self.definition(operand)?) {
            (Op::IntToFloat, (Op::Int(value), _)) => self.float(value as f64),
            (Op::Floating(FloatOp::Neg), (Op::Float(bits), _)) => self.float(-f64::from_bits(bits)),
            (Op::Floating(FloatOp::Abs), (Op::Float(bits), _)) => self.float(f64::from_bits(bits).abs()),
            (Op::WordBits, (Op::Word(word), _)) => self.int(word as i64),
            (Op::WordBits, (Op::WordOfBits, &[bits])) => bits,
            (Op::WordOfBits, (Op::Int(bits), _)) => self.make(Op::Word(bits as u64), &[], Repr::Ref),
            (Op::Load(field), (Op::New(allocation), _)) => self.part_of_header(allocation, field)?,
            _ => return None,
        })
    }

    /// What never changes in the header of a new object, such as its tag, is known from its layout.
    fn part_of_header(&mut self, allocation: AllocationId, field: Field) -> Option<ValueId> {
        let Format::Unsigned(bytes) = field.format else { return None };
        if field.region != Region::IMMUTABLE || field.offset >= HEADER_BYTES {
            return None;
        }
        let from_field_on = self.module.allocations[allocation].header >> (8 * field.offset);
        Some(self.int(from_field_on as i64 & unsigned_range(bytes).high))
    }

    /// Whether a condition holds here, if that is known.
    fn truth(&self, condition: ValueId) -> Option<bool> {
        self.range(condition).constant().map(|truth| truth != 0)
    }

    fn contents_of_box(&self, value: ValueId) -> Option<(Boxing, ValueId)> {
        let (Op::Box(boxing), &[payload]) = self.definition(value)? else { return None };
        Some((boxing, payload))
    }

    fn not(&mut self, condition: ValueId) -> ValueId {
        self.make(Op::Not, &[condition], Repr::Bool)
    }

    fn equal(&mut self, a: ValueId, b: ValueId) -> ValueId {
        self.make(Op::Compare(Comparison::Equal), &[a, b], Repr::Bool)
    }

    fn is_null(&mut self, word: ValueId) -> ValueId {
        let null = self.make(Op::Word(0), &[], Repr::Ref);
        self.equal(word, null)
    }
}

/// `a` and `b` are the operations that define the operands.
fn compare_floats(comparison: Comparison, a: Op, b: Op) -> Option<bool> {
    let (Comparison::Less, Op::Float(a), Op::Float(b)) = (comparison, a, b) else { return None };
    Some(f64::from_bits(a) < f64::from_bits(b))
}

/// `a` and `b` are the operations that define the operands.
fn compare_references(comparison: Comparison, a: Op, b: Op) -> Option<bool> {
    match (comparison, a, b) {
        (Comparison::Below, Op::Word(a), Op::Word(b)) => Some(a < b),
        (Comparison::Equal, Op::Word(a), Op::Word(b)) => Some(a == b),
        // An object is neither `null` nor a short string.
        (Comparison::Equal, Op::New(_) | Op::String(_), Op::Word(_)) => Some(false),
        (Comparison::Equal, Op::Word(_), Op::New(_) | Op::String(_)) => Some(false),
        _ => None,
    }
}

/// It returns `None` for a division that a check before it refuses.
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
