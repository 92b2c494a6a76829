//! Lowers Cloris's operators. A comparison becomes 1 or 0 only if something other than a condition uses it.

use super::ast::{Expr, Operator, Step};
use super::body::Body;
use super::lexer::spelling;
use crate::ir::{BlockId, Constant, Prim, Tags, ValueId};
use crate::source::Span;

/// What an expression came to. It must be used before anything else is emitted.
pub enum Outcome {
    Value(ValueId),
    /// A boolean of the IR.
    Boolean(ValueId),
    /// The current block has ended, and control is in the first of these empty blocks if the expression is true.
    Branches(BlockId, BlockId),
}

impl<'a> Body<'_, 'a> {
    /// Ends the block, and returns the blocks for true and for false.
    pub fn branches(&mut self, outcome: Outcome) -> (BlockId, BlockId) {
        let (yes, no) = match outcome {
            Outcome::Branches(yes, no) => return (yes, no),
            _ => (self.code.new_block(), self.code.new_block()),
        };
        match outcome {
            Outcome::Value(value) => {
                // The IR's own test knows that null is false, but not that 0 is.
                let other = self.code.new_block();
                self.require_tag(value, Tags::INT, other);
                let zero = self.code.int(0);
                let is_zero = self.code.prim(Prim::Same, &[value, zero]);
                self.code.branch(is_zero, no, yes);
                self.code.switch_to(other);
                self.code.branch(value, yes, no);
            }
            Outcome::Boolean(condition) => self.code.branch(condition, yes, no),
            Outcome::Branches(..) => {}
        }
        (yes, no)
    }

    pub fn materialise(&mut self, outcome: Outcome) -> ValueId {
        if let Outcome::Value(value) = outcome {
            return value;
        }
        let (yes, no) = self.branches(outcome);
        let result = self.code.new_variable();
        let after = self.code.new_block();
        for (block, truth) in [(yes, 1), (no, 0)] {
            self.code.switch_to(block);
            let truth = self.code.constant(Constant::Int(truth));
            self.code.assign(result, truth);
            self.code.jump(after);
        }
        self.code.switch_to(after);
        let result = self.code.read(result);
        self.evidently(result, Tags::INT)
    }

    pub fn negate(&mut self, operand: &'a Expr<'a>, span: Span) -> ValueId {
        if let Expr::Integer(value) = operand {
            return self.integer(-value);
        }
        let operand = self.value(operand);
        let mistyped = self.failure(span, "bad type: `-` takes an integer, not {}", &[operand]);
        self.require_tag(operand, Tags::INT, mistyped);
        let result = self.code.prim(Prim::Neg, &[operand]);
        self.evidently(result, Tags::INT)
    }

    pub fn chain(&mut self, first: &'a Expr<'a>, steps: &'a [Step<'a>]) -> Outcome {
        steps.iter().fold(self.outcome(first), |left, step| match step.operator {
            Operator::And | Operator::Or => self.short_circuit(left, step),
            Operator::Equal | Operator::NotEqual => self.equality(left, step),
            Operator::Less => Outcome::Boolean(self.on_integers(Prim::Lt, left, step)),
            Operator::Greater => Outcome::Boolean(self.on_integers(Prim::Gt, left, step)),
            Operator::LessOrEqual => Outcome::Boolean(self.on_integers(Prim::Le, left, step)),
            Operator::GreaterOrEqual => Outcome::Boolean(self.on_integers(Prim::Ge, left, step)),
            Operator::Add => Outcome::Value(self.add(left, step)),
            Operator::Subtract => self.arithmetic(Prim::Sub, left, step),
            Operator::Multiply => self.arithmetic(Prim::Mul, left, step),
            Operator::Divide => self.arithmetic(Prim::Div, left, step),
            Operator::Remainder => self.arithmetic(Prim::Rem, left, step),
        })
    }

    fn short_circuit(&mut self, left: Outcome, step: &'a Step<'a>) -> Outcome {
        // With true and false swapped, `||` is `&&`.
        let orient = |(yes, no)| if step.operator == Operator::And { (yes, no) } else { (no, yes) };
        let (undecided, decided) = orient(self.branches(left));
        self.code.switch_to(undecided);
        let right = self.outcome(&step.operand);
        let (passed, also_decided) = orient(self.branches(right));
        self.code.switch_to(also_decided);
        self.code.jump(decided);
        let (yes, no) = orient((passed, decided));
        Outcome::Branches(yes, no)
    }

    fn operands(&mut self, left: Outcome, step: &'a Step<'a>) -> [ValueId; 2] {
        [self.materialise(left), self.value(&step.operand)]
    }

    fn equality(&mut self, left: Outcome, step: &'a Step<'a>) -> Outcome {
        let operands = self.operands(left, step);
        let unequal = self.code.new_block();
        // Programs write 0 for "nothing", so an object is often compared with an integer.
        if operands.iter().any(|&operand| self.is_evidently(operand, Tags::INT)) {
            operands.into_iter().for_each(|operand| self.require_tag(operand, Tags::INT, unequal));
        }
        let same = self.code.prim(Prim::Same, &operands);
        let equal = self.code.new_block();
        self.code.branch(same, equal, unequal);
        match step.operator {
            Operator::Equal => Outcome::Branches(equal, unequal),
            _ => Outcome::Branches(unequal, equal),
        }
    }

    fn on_integers(&mut self, prim: Prim, left: Outcome, step: &'a Step<'a>) -> ValueId {
        let operands = self.operands(left, step);
        if self.are_evidently_integers(operands) {
            self.code.at(step.span);
            return self.code.prim(prim, &operands);
        }
        let template = format!("bad type: `{}` takes two integers, not {{}} and {{}}", spelling(step.operator));
        let mistyped = self.failure(step.span, template, &operands);
        operands.iter().for_each(|&operand| self.require_tag(operand, Tags::INT, mistyped));
        self.code.prim(prim, &operands)
    }

    fn are_evidently_integers(&self, operands: [ValueId; 2]) -> bool {
        operands.iter().all(|&operand| self.is_evidently(operand, Tags::INT))
    }

    fn arithmetic(&mut self, prim: Prim, left: Outcome, step: &'a Step<'a>) -> Outcome {
        let result = self.on_integers(prim, left, step);
        Outcome::Value(self.evidently(result, Tags::INT))
    }

    fn add(&mut self, left: Outcome, step: &'a Step<'a>) -> ValueId {
        let operands = self.operands(left, step);
        self.code.at(step.span);
        if operands.iter().any(|&operand| self.is_evidently(operand, Tags::STR)) {
            let texts = operands.map(|operand| self.text(operand));
            let joined = self.code.prim(Prim::Add, &texts);
            return self.evidently(joined, Tags::STR);
        }
        if self.are_evidently_integers(operands) {
            let sum = self.code.prim(Prim::Add, &operands);
            return self.evidently(sum, Tags::INT);
        }
        self.add_or_join(&operands)
    }

    /// It fails at the current place.
    fn add_or_join(&mut self, operands: &[ValueId]) -> ValueId {
        let result = self.code.new_variable();
        let other = self.code.new_block();
        let after = self.code.new_block();
        operands.iter().for_each(|&operand| self.require_tag(operand, Tags::INT, other));
        let sum = self.code.prim(Prim::Add, operands);
        self.code.assign(result, sum);
        self.code.jump(after);
        self.code.switch_to(other);
        let joined = self.call_prelude("join_texts", operands);
        self.code.assign(result, joined);
        self.code.continue_in(after);
        self.code.read(result)
    }

    fn text(&mut self, value: ValueId) -> ValueId {
        if self.is_evidently(value, Tags::STR) { value } else { self.call_prelude("text_of", &[value]) }
    }
}
