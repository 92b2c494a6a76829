//! Prints Ve's syntax tree.

use super::ast::{Expr, ExprKind, Statement};
use super::clauses::head;
use crate::lang::outline::Outline;

pub fn dump(statements: &[Statement]) -> String {
    let mut out = Outline::default();
    for statement in statements {
        match statement {
            Statement::Definition(clause) => {
                out.node(format!("clause {}", head(clause)), |out| expr(out, &clause.body))
            }
            Statement::Expression(expression) => expr(&mut out, expression),
        }
    }
    out.finish()
}

fn expr(out: &mut Outline, node: &Expr) {
    match &node.kind {
        ExprKind::Number(number) => out.leaf(format!("number {number:?}")),
        ExprKind::Parameter(name) => out.leaf(format!("parameter {}", name.text)),
        ExprKind::Call(name, arguments) => {
            out.node(format!("call {}", name.text), |out| arguments.iter().for_each(|argument| expr(out, argument)));
        }
        ExprKind::Negate(operand) => out.node("negate", |out| expr(out, operand)),
        ExprKind::Parenthesised(inner) => expr(out, inner),
        ExprKind::Chain(first, steps) => out.node("chain", |out| {
            expr(out, first);
            steps.iter().for_each(|step| out.node(format!("{:?}", step.operator), |out| expr(out, &step.operand)));
        }),
    }
}
