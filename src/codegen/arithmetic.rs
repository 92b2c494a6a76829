//! Machine code for arithmetic and comparisons.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Value};

use super::function::Translator;
use super::symbols::overflowing_primitive;
use crate::ir::range::Range;
use crate::lir::{Comparison, FloatOp, Inst, IntOp, Repr, ValueId};

impl Translator<'_, '_> {
    pub fn integer(&mut self, op: IntOp, a: ValueId, b: ValueId) -> Value {
        if op.divides() {
            return self.divide(op, a, b);
        }
        if let (IntOp::Mul, Some(factor)) = (op, self.constant(b)) {
            let a = self.value(a);
            return self.multiply_by(a, factor);
        }
        let a = self.value(a);
        let b = self.value(b);
        let ins = self.builder.ins();
        match op {
            IntOp::Add => ins.iadd(a, b),
            IntOp::Sub => ins.isub(a, b),
            IntOp::And => ins.band(a, b),
            IntOp::Or => ins.bor(a, b),
            IntOp::Xor => ins.bxor(a, b),
            IntOp::Shl => ins.ishl(a, b),
            IntOp::Shr => ins.sshr(a, b),
            IntOp::UnsignedShr => ins.ushr(a, b),
            _ => ins.imul(a, b),
        }
    }

    pub fn multiply_by(&mut self, value: Value, factor: i64) -> Value {
        if factor.count_ones() == 1 {
            self.builder.ins().ishl_imm_u(value, i64::from(factor.trailing_zeros()))
        } else {
            self.builder.ins().imul_imm_s(value, factor)
        }
    }

    /// Cranelift's own overflow tests take three instructions. Where a sign is known, one comparison does.
    pub fn checked(&mut self, op: IntOp, inst: &Inst) -> Value {
        let a = self.value(inst.args[0]);
        let b = self.value(inst.args[1]);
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
            IntOp::Mul if let Some(factor @ 1..) = b_range.constant() => self.checked_scaling(a, a_range, factor),
            IntOp::Mul if let Some(factor @ 1..) = a_range.constant() => self.checked_scaling(b, b_range, factor),
            IntOp::Add => self.builder.ins().sadd_overflow(a, b),
            IntOp::Sub => self.builder.ins().ssub_overflow(a, b),
            _ => self.builder.ins().smul_overflow(a, b),
        };
        self.divert_if(overflowed, true, |this| this.raise(overflowing_primitive(op), &inst.args, inst.site));
        result
    }

    /// A product with a positive constant, and whether it overflows.
    fn checked_scaling(&mut self, value: Value, range: Range, factor: i64) -> (Value, Value) {
        let least = if range.low >= 0 { 0 } else { i64::MIN / factor };
        let most = i64::MAX / factor;
        let distance = if least == 0 { value } else { self.builder.ins().iadd_imm_s(value, least.wrapping_neg()) };
        let overflows = self.builder.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, distance, most.wrapping_sub(least));
        (self.multiply_by(value, factor), overflows)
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

    fn instruction_of(&self, value: Value) -> Option<InstructionData> {
        let graph = &self.builder.func.dfg;
        graph.value_def(value).inst().map(|inst| graph.insts[inst])
    }

    /// The opposite of a comparison, if that costs no more.
    pub fn opposite_comparison(&mut self, condition: Value) -> Option<Value> {
        match self.instruction_of(condition)? {
            InstructionData::IntCompare { cond, args: [a, b], .. } => {
                Some(self.builder.ins().icmp(cond.complement(), a, b))
            }
            InstructionData::FloatCompare { cond, args: [a, b], .. } if self.job.target.compares_unordered() => {
                Some(self.builder.ins().fcmp(cond.complement(), a, b))
            }
            _ => None,
        }
    }

    pub fn negated(&mut self, condition: Value) -> Value {
        self.opposite_comparison(condition).unwrap_or_else(|| self.builder.ins().icmp_imm_s(IntCC::Equal, condition, 0))
    }

    pub fn constant_value(&self, value: Value) -> Option<i64> {
        match self.instruction_of(value)? {
            InstructionData::UnaryImm { imm, .. } => Some(imm.bits()),
            _ => None,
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
        let a = self.value(a);
        let b = self.value(b);
        if is_float { self.builder.ins().fcmp(of_floats, a, b) } else { self.builder.ins().icmp(of_integers, a, b) }
    }
}
