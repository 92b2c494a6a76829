//! The syntax tree of Ve. Its depth is bounded by the nesting of brackets and signs: a run of operators is flat.

use crate::source::Span;

#[derive(Debug)]
pub enum Statement {
    Definition(Clause),
    Expression(Expr),
}

/// One definition: `name(patterns) = body`.
#[derive(Debug)]
pub struct Clause {
    pub name: Name,
    pub patterns: Vec<Pattern>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Name {
    pub text: Box<str>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Pattern {
    Parameter(Name),
    Constant(f64),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64),
    Parameter(Name),
    Call(Name, Vec<Expr>),
    Negate(Box<Expr>),
    /// Kept because a head or a pattern may not stand in parentheses.
    Parenthesised(Box<Expr>),
    /// An operand, and the steps that are applied to it in order.
    Chain(Box<Expr>, Vec<Step>),
}

#[derive(Debug)]
pub struct Step {
    pub operator: Operator,
    /// That of the operator.
    pub span: Span,
    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Expr {
    /// This expression with one more step applied to its value.
    pub fn then(self, step: Step) -> Expr {
        let span = self.span.to(step.operand.span);
        let (first, mut steps) = match self.kind {
            ExprKind::Chain(first, steps) => (first, steps),
            _ => (Box::new(self), Vec::with_capacity(1)),
        };
        steps.push(step);
        Expr { kind: ExprKind::Chain(first, steps), span }
    }

    /// Shows `visitor` this expression and every one inside it.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        visitor(self);
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Parameter(_) => {}
            ExprKind::Call(_, arguments) => arguments.iter().for_each(|argument| argument.visit(visitor)),
            ExprKind::Negate(inner) | ExprKind::Parenthesised(inner) => inner.visit(visitor),
            ExprKind::Chain(first, steps) => {
                first.visit(visitor);
                steps.iter().for_each(|step| step.operand.visit(visitor));
            }
        }
    }
}
