//! Prints a syntax tree for `numb dump ast`: a node on each line, with its children indented below it.

use std::fmt::Display;

use super::ast::{Block, Expr, ExprKind, Link, Literal, Name, Pipeline, Stage, StageKind, Statement};
use crate::lang::outline::Outline;

pub fn dump(statements: &[Statement]) -> String {
    let mut out = Outline::default();
    for statement in statements {
        match statement {
            Statement::Pipeline(pipeline) => write_pipeline(&mut out, pipeline),
            Statement::Import { module, member } => out.leaf(format!("import {}.{}", module.text, member.text)),
            Statement::Function(function) => {
                let params: Vec<String> = function.params.iter().map(spelling).collect();
                let label = format!("function {}({})", function.name.text, params.join(", "));
                out.node(label, |out| write_block(out, &function.body));
            }
        }
    }
    out.finish()
}

fn write_block(out: &mut Outline, block: &Block) {
    out.node("block", |out| block.pipelines.iter().for_each(|pipeline| write_pipeline(out, pipeline)));
}

fn write_pipeline(out: &mut Outline, pipeline: &Pipeline) {
    out.node("pipeline", |out| {
        write_stage(out, &pipeline.first);
        for (link, stage) in &pipeline.rest {
            out.node(if *link == Link::Append { "append to" } else { "match" }, |out| write_stage(out, stage));
        }
    });
}

fn write_stage(out: &mut Outline, stage: &Stage) {
    match &stage.kind {
        StageKind::Flow(name) => out.leaf(format!("flow {}", spelling(name))),
        StageKind::List(list) => write_exprs(out, if list.by_value { "list by value" } else { "list" }, &list.elements),
        StageKind::Split { head, tail } => out.leaf(format!("split {}; {}", spelling(head), spelling(tail))),
        StageKind::Block(block) => write_block(out, block),
        StageKind::Call { function, arguments } => write_exprs(out, format!("call {}", function.text), arguments),
        StageKind::If { condition, then, otherwise } => out.node("if", |out| {
            write_expr(out, condition);
            std::iter::once(then).chain(otherwise).for_each(|block| write_block(out, block));
        }),
        StageKind::While { condition, body } => out.node("while", |out| {
            write_expr(out, condition);
            write_block(out, body);
        }),
        StageKind::For { source, variable, body } => out.node(format!("for {}", spelling(variable)), |out| {
            write_stage(out, source);
            write_block(out, body);
        }),
    }
}

fn write_exprs(out: &mut Outline, label: impl Display, exprs: &[Expr]) {
    out.node(label, |out| exprs.iter().for_each(|expr| write_expr(out, expr)));
}

fn write_expr(out: &mut Outline, expr: &Expr) {
    match &expr.kind {
        ExprKind::Literal(Literal::Null) => out.leaf("null"),
        ExprKind::Literal(Literal::Bool(value)) => out.leaf(format!("bool {value}")),
        ExprKind::Literal(Literal::Int(value)) => out.leaf(format!("int {value}")),
        ExprKind::Literal(Literal::Double(value)) => out.leaf(format!("double {value:?}")),
        ExprKind::Literal(Literal::String(text)) => out.leaf(format!("string {text}")),
        ExprKind::Variable(name) => out.leaf(format!("variable {}", spelling(name))),
        ExprKind::Negation(operand) => out.node("negation", |out| write_expr(out, operand)),
        ExprKind::Chain(first, operations) => out.node("operations", |out| {
            write_expr(out, first);
            for operation in operations {
                out.node(operation.operator.spelling(), |out| write_expr(out, &operation.operand));
            }
        }),
    }
}

fn spelling(name: &Name) -> String {
    format!("{}{}", if name.own_scope { "!" } else { "" }, name.text)
}
