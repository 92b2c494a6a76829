//! Lowers expressions. The IR's operators take more types than Fldw's, so each operand is checked first, by a test that
//! inference removes wherever it knows the type.

use super::Body;
use crate::ir::{BlockId, Constant, Prim, Tags, ValueId};
use crate::lang::fldw::ast::{Expr, ExprKind, Literal, Operation, Operator};
use crate::lang::syntax::quote;
use crate::source::Span;

/// Every int below this size is a double too, so a comparison with one is the same exactly and as doubles.
const EXACT_IN_DOUBLES: f64 = (1u64 << 53) as f64;

/// An expression that has been lowered.
enum Form<'e> {
    Value(Operand<'e>),
    /// A bool, as the empty blocks in which to go on if it is true and if it is false.
    Jumps(BlockId, BlockId),
}

#[derive(Clone, Copy)]
struct Operand<'e> {
    value: ValueId,
    /// The types that its syntax allows.
    tags: Tags,
    /// The literal or the variable that it is.
    source: Option<&'e ExprKind>,
}

impl Operand<'_> {
    fn computed(value: ValueId, tags: Tags) -> Self {
        Operand { value, tags, source: None }
    }

    fn is_small_literal(self) -> bool {
        match self.source {
            Some(&ExprKind::Literal(Literal::Int(value))) => (value as f64).abs() < EXACT_IN_DOUBLES,
            Some(&ExprKind::Literal(Literal::Double(value))) => value.abs() < EXACT_IN_DOUBLES,
            _ => false,
        }
    }
}

/// What wants an operand, for reports.
#[derive(Clone, Copy)]
enum User {
    Operator(Operator),
    Condition,
}

impl Body<'_, '_> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> ValueId {
        self.operand(expr).value
    }

    pub(super) fn branch_on(&mut self, condition: &Expr, then: BlockId, otherwise: BlockId) {
        let form = self.form(condition);
        self.branch(form, User::Condition, condition.span, then, otherwise);
    }

    fn operand<'e>(&mut self, expr: &'e Expr) -> Operand<'e> {
        let form = self.form(expr);
        self.value_of(form)
    }

    fn form<'e>(&mut self, expr: &'e Expr) -> Form<'e> {
        let (value, tags) = match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Variable(name) => (self.get_variable(self.unit.names.symbol(name)), Tags::ALL),
            ExprKind::Negation(operand) => {
                let operand = self.operand(operand);
                let sign = Span { end: expr.span.start + 1, ..expr.span };
                self.require(operand, Tags::NUMBER, User::Operator(Operator::Subtract), sign);
                self.code.at(sign);
                return Form::Value(Operand::computed(self.code.prim(Prim::Neg, &[operand.value]), Tags::NUMBER));
            }
            ExprKind::Chain(first, operations) => {
                let first = self.form(first);
                return operations.iter().fold(first, |left, operation| self.operation(left, operation));
            }
        };
        Form::Value(Operand { value, tags, source: Some(&expr.kind) })
    }

    fn literal(&mut self, literal: &Literal) -> (ValueId, Tags) {
        let (constant, tags) = match literal {
            Literal::Null => (Constant::Null, Tags::NULL),
            Literal::Bool(value) => (Constant::Bool(*value), Tags::BOOL),
            Literal::Int(value) => (Constant::Int(*value), Tags::INT),
            Literal::Double(value) => (Constant::Float(*value), Tags::FLOAT),
            Literal::String(text) => (Constant::Str(self.code.program.intern(text)), Tags::STR),
        };
        (self.code.constant(constant), tags)
    }

    fn operation<'e>(&mut self, left: Form<'e>, operation: &'e Operation) -> Form<'e> {
        let prim = match operation.operator {
            Operator::And | Operator::Or => return self.logic(left, operation),
            Operator::Equal | Operator::NotEqual => Prim::Eq,
            Operator::Less => Prim::Lt,
            Operator::Greater => Prim::Gt,
            Operator::LessOrEqual => Prim::Le,
            Operator::GreaterOrEqual => Prim::Ge,
            Operator::Add => Prim::Add,
            Operator::Subtract => Prim::Sub,
            Operator::Multiply => Prim::Mul,
            Operator::Divide => Prim::Div,
            Operator::Remainder => Prim::Rem,
        };
        let operands = [self.value_of(left), self.operand(&operation.operand)];
        if prim == Prim::Eq {
            let (equal, unequal) = self.equality(operands);
            let wants_equal = operation.operator == Operator::Equal;
            return if wants_equal { Form::Jumps(equal, unequal) } else { Form::Jumps(unequal, equal) };
        }
        for operand in operands {
            self.require(operand, Tags::NUMBER, User::Operator(operation.operator), operation.span);
        }
        self.code.at(operation.span);
        match prim {
            Prim::Lt | Prim::Gt | Prim::Le | Prim::Ge => self.comparison(prim, operands),
            _ => Form::Value(Operand::computed(self.code.prim(prim, &operands.map(|it| it.value)), Tags::NUMBER)),
        }
    }

    fn logic<'e>(&mut self, left: Form<'e>, Operation { operator, span, operand }: &'e Operation) -> Form<'e> {
        let user = User::Operator(*operator);
        let (mut then, mut otherwise) = match left {
            Form::Jumps(then, otherwise) => (then, otherwise),
            Form::Value(_) => {
                let (then, otherwise) = self.two_blocks();
                self.branch(left, user, *span, then, otherwise);
                (then, otherwise)
            }
        };
        let undecided = if *operator == Operator::And { &mut then } else { &mut otherwise };
        let next = self.code.new_block();
        self.code.switch_to(std::mem::replace(undecided, next));
        let right = self.form(operand);
        self.branch(right, user, *span, then, otherwise);
        Form::Jumps(then, otherwise)
    }

    /// The blocks in which the two are equal and unequal. Unlike in the IR, an int never equals a double.
    fn equality(&mut self, [left, right]: [Operand; 2]) -> (BlockId, BlockId) {
        let (equal, unequal) = self.two_blocks();
        let (fixed, other) = if left.tags.0.is_power_of_two() { (left, right) } else { (right, left) };
        let same_type = if fixed.tags.0.is_power_of_two() {
            self.code.is(other.value, fixed.tags)
        } else {
            let doubles = [left, right].map(|operand| self.code.is(operand.value, Tags::FLOAT));
            self.code.prim(Prim::Eq, &doubles)
        };
        let same = if fixed.tags == Tags::NULL {
            same_type
        } else {
            self.code.require(same_type, unequal);
            self.code.prim(Prim::Eq, &[left.value, right.value])
        };
        self.code.branch(same, equal, unequal);
        (equal, unequal)
    }

    /// The IR compares an int with a double exactly, and Fldw as two doubles.
    fn comparison<'e>(&mut self, prim: Prim, operands: [Operand; 2]) -> Form<'e> {
        let values = operands.map(|operand| operand.value);
        if operands.iter().any(|operand| operand.is_small_literal()) {
            return Form::Value(Operand::computed(self.code.prim(prim, &values), Tags::BOOL));
        }
        let (then, otherwise) = self.two_blocks();
        let mixed = self.code.new_block();
        for value in values {
            let is_int = self.code.is(value, Tags::INT);
            self.code.require(is_int, mixed);
        }
        let holds = self.code.prim(prim, &values);
        self.code.branch(holds, then, otherwise);
        self.code.switch_to(mixed);
        let doubles = values.map(|value| self.code.prim(Prim::ToFloat, &[value]));
        let holds = self.code.prim(prim, &doubles);
        self.code.branch(holds, then, otherwise);
        Form::Jumps(then, otherwise)
    }

    fn value_of<'e>(&mut self, form: Form<'e>) -> Operand<'e> {
        let (then, otherwise) = match form {
            Form::Value(operand) => return operand,
            Form::Jumps(then, otherwise) => (then, otherwise),
        };
        let value = self.join(then, otherwise, |this, taken| this.code.constant(Constant::Bool(taken)));
        Operand::computed(value, Tags::BOOL)
    }

    fn branch(&mut self, form: Form, user: User, span: Span, then: BlockId, otherwise: BlockId) {
        match form {
            Form::Value(operand) => {
                self.require(operand, Tags::BOOL, user, span);
                self.code.branch(operand.value, then, otherwise);
            }
            Form::Jumps(if_true, if_false) => {
                for (from, to) in [(if_true, then), (if_false, otherwise)] {
                    self.code.switch_to(from);
                    self.code.jump(to);
                }
            }
        }
    }

    /// Raises `type mismatch` unless the operand has one of these types.
    fn require(&mut self, operand: Operand, tags: Tags, user: User, span: Span) {
        if operand.tags.or(tags) == tags {
            return;
        }
        let (fits, fails) = self.two_blocks();
        let test = self.code.is(operand.value, tags);
        self.code.branch(test, fits, fails);
        self.code.switch_to(fails);
        let rule = match user {
            User::Condition => "a condition must be a bool".to_string(),
            User::Operator(operator) if tags == Tags::BOOL => format!("`{}` takes bools", operator.spelling()),
            User::Operator(operator) => format!("`{}` takes numbers", operator.spelling()),
        };
        let found = match operand.source {
            Some(ExprKind::Variable(name)) => format!("{} is", quote(&name.text)),
            _ => "got".to_string(),
        };
        let message = self.code.string(&format!("type mismatch: {rule}, but {found} "));
        self.prelude("mismatch", &[message, operand.value], span);
        self.code.unreachable();
        self.code.switch_to(fits);
    }
}
