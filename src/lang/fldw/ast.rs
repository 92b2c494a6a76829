//! The syntax tree of Fldw. Only brackets and negation make it deeper, so the nesting limit bounds every walk of it.

use std::sync::Arc;

pub use super::lexer::Operator;
use crate::source::Span;

#[derive(Debug)]
pub enum Statement {
    Pipeline(Pipeline),
    Import {
        module: Name,
        member: Name,
    },
    /// Shared, because its body is resolved and lowered only when a statement calls it, which may be in a later input.
    Function(Arc<Function>),
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub params: Vec<Name>,
    pub body: Block,
}

#[derive(Debug)]
pub struct Name {
    pub text: Box<str>,
    /// Whether it has a `!`, and so is looked up in its own scope only.
    pub own_scope: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct Block {
    pub pipelines: Vec<Pipeline>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Pipeline {
    pub first: Stage,
    pub rest: Vec<(Link, Stage)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// `|`
    Append,
    /// `->`
    Match,
}

#[derive(Debug)]
pub struct Stage {
    pub kind: StageKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StageKind {
    Flow(Name),
    List(List),
    /// `[head; tail]`
    Split {
        head: Name,
        tail: Name,
    },
    Block(Block),
    Call {
        function: Name,
        arguments: Vec<Expr>,
    },
    If {
        condition: Expr,
        then: Block,
        otherwise: Option<Block>,
    },
    While {
        condition: Expr,
        body: Block,
    },
    For {
        source: Box<Stage>,
        variable: Name,
        body: Block,
    },
}

#[derive(Debug)]
pub struct List {
    /// Whether it has a `#`.
    pub by_value: bool,
    pub elements: Vec<Expr>,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Literal),
    Variable(Name),
    Negation(Box<Expr>),
    /// Operations that are applied one after the other, each to the result so far.
    Chain(Box<Expr>, Vec<Operation>),
}

#[derive(Debug)]
pub enum Literal {
    Null,
    Bool(bool),
    Int(i64),
    Double(f64),
    /// As spelled, quotes included.
    String(Box<str>),
}

#[derive(Debug)]
pub struct Operation {
    pub operator: Operator,
    /// Where the operator is written.
    pub span: Span,
    pub operand: Expr,
}

impl Expr {
    /// Negating a number literal cannot fail, so the result is a literal.
    pub fn negation(operand: Expr, span: Span) -> Expr {
        let kind = match operand.kind {
            ExprKind::Literal(Literal::Int(value)) => ExprKind::Literal(Literal::Int(-value)),
            ExprKind::Literal(Literal::Double(value)) => ExprKind::Literal(Literal::Double(-value)),
            _ => ExprKind::Negation(Box::new(operand)),
        };
        Expr { kind, span }
    }

    pub fn followed_by(mut self, (operator, span): (Operator, Span), operand: Expr) -> Expr {
        let whole = self.span.to(operand.span);
        let operation = Operation { operator, span, operand };
        if let ExprKind::Chain(_, operations) = &mut self.kind {
            operations.push(operation);
            return Expr { span: whole, ..self };
        }
        Expr { kind: ExprKind::Chain(Box::new(self), vec![operation]), span: whole }
    }

    /// Visits the names in it, in the order of the text.
    pub fn each_variable<'a>(&'a self, visit: &mut impl FnMut(&'a Name)) {
        match &self.kind {
            ExprKind::Literal(_) => {}
            ExprKind::Variable(name) => visit(name),
            ExprKind::Negation(operand) => operand.each_variable(visit),
            ExprKind::Chain(first, operations) => {
                first.each_variable(visit);
                operations.iter().for_each(|operation| operation.operand.each_variable(visit));
            }
        }
    }
}
