//! Prints a syntax tree for `numb dump ast`: a node on each line, with its children indented below it.

use std::fmt::{Display, Write};

use super::ast::{Block, Expr, ExprKind, Link, Literal, Name, Pipeline, Stage, StageKind, Statement};

pub fn dump(statements: &[Statement]) -> String {
    let mut printer = Printer::default();
    for statement in statements {
        match statement {
            Statement::Pipeline(pipeline) => printer.pipeline(pipeline),
            Statement::Import { module, member } => printer.leaf(format!("import {}.{}", module.text, member.text)),
            Statement::Function(function) => {
                let params: Vec<String> = function.params.iter().map(spelling).collect();
                let label = format!("function {}({})", function.name.text, params.join(", "));
                printer.node(label, |this| this.block(&function.body));
            }
        }
    }
    printer.out
}

#[derive(Default)]
struct Printer {
    depth: usize,
    out: String,
}

impl Printer {
    fn leaf(&mut self, label: impl Display) {
        let _ = writeln!(self.out, "{}{label}", "  ".repeat(self.depth));
    }

    fn node(&mut self, label: impl Display, children: impl FnOnce(&mut Self)) {
        self.leaf(label);
        self.depth += 1;
        children(self);
        self.depth -= 1;
    }

    fn block(&mut self, block: &Block) {
        self.node("block", |this| block.pipelines.iter().for_each(|pipeline| this.pipeline(pipeline)));
    }

    fn pipeline(&mut self, pipeline: &Pipeline) {
        self.node("pipeline", |this| {
            this.stage(&pipeline.first);
            for (link, stage) in &pipeline.rest {
                this.node(if *link == Link::Append { "append to" } else { "match" }, |this| this.stage(stage));
            }
        });
    }

    fn stage(&mut self, stage: &Stage) {
        match &stage.kind {
            StageKind::Flow(name) => self.leaf(format!("flow {}", spelling(name))),
            StageKind::List(list) => self.exprs(if list.by_value { "list by value" } else { "list" }, &list.elements),
            StageKind::Split { head, tail } => self.leaf(format!("split {}; {}", spelling(head), spelling(tail))),
            StageKind::Block(block) => self.block(block),
            StageKind::Call { function, arguments } => self.exprs(format!("call {}", function.text), arguments),
            StageKind::If { condition, then, otherwise } => self.node("if", |this| {
                this.expr(condition);
                std::iter::once(then).chain(otherwise).for_each(|block| this.block(block));
            }),
            StageKind::While { condition, body } => self.node("while", |this| {
                this.expr(condition);
                this.block(body);
            }),
            StageKind::For { source, variable, body } => self.node(format!("for {}", spelling(variable)), |this| {
                this.stage(source);
                this.block(body);
            }),
        }
    }

    fn exprs(&mut self, label: impl Display, exprs: &[Expr]) {
        self.node(label, |this| exprs.iter().for_each(|expr| this.expr(expr)));
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Literal(Literal::Null) => self.leaf("null"),
            ExprKind::Literal(Literal::Bool(value)) => self.leaf(format!("bool {value}")),
            ExprKind::Literal(Literal::Int(value)) => self.leaf(format!("int {value}")),
            ExprKind::Literal(Literal::Double(value)) => self.leaf(format!("double {value:?}")),
            ExprKind::Literal(Literal::String(text)) => self.leaf(format!("string {text}")),
            ExprKind::Variable(name) => self.leaf(format!("variable {}", spelling(name))),
            ExprKind::Negation(operand) => self.node("negation", |this| this.expr(operand)),
            ExprKind::Chain(first, operations) => self.node("operations", |this| {
                this.expr(first);
                for operation in operations {
                    this.node(operation.operator.spelling(), |this| this.expr(&operation.operand));
                }
            }),
        }
    }
}

fn spelling(name: &Name) -> String {
    format!("{}{}", if name.own_scope { "!" } else { "" }, name.text)
}
