//! Prints Cloris's syntax tree.

use std::fmt::Display;

use super::ast::{Expr, Function, Item, Member, Suffix, Target};
use super::lexer::spelling;
use crate::lang::outline::Outline;

pub fn dump<'a>(items: impl Iterator<Item = &'a Item<'a>>) -> String {
    let mut out = Outline::default();
    for item in items {
        match item {
            Item::Class(class) => {
                let parent = class.parent.map_or(String::new(), |parent| format!(" extends {}", parent.text));
                let label = format!("class {}{parent}", class.name.text);
                out.node(label, |out| class.members.iter().for_each(|each| member(out, each)));
            }
            Item::Def(def) => function(&mut out, &format!("def {}", def.name.text), &def.function),
            Item::Statement(statement) => expr(&mut out, statement),
        }
    }
    out.finish()
}

fn member(out: &mut Outline, member: &Member) {
    match member {
        Member::Method(def) => function(out, &format!("def {}", def.name.text), &def.function),
        Member::Field(name, value) => list(out, format!("field {}", name.text), [value]),
        Member::Statement(statement) => expr(out, statement),
    }
}

fn function(out: &mut Outline, label: &str, function: &Function) {
    let parameters: Vec<&str> = function.parameters.iter().map(|name| name.text).collect();
    list(out, format!("{label}({})", parameters.join(", ")), &function.body);
}

fn list<'a>(out: &mut Outline, label: impl Display, children: impl IntoIterator<Item = &'a Expr<'a>>) {
    out.node(label, |out| children.into_iter().for_each(|child| expr(out, child)));
}

fn expr(out: &mut Outline, node: &Expr) {
    match node {
        Expr::Integer(value) => out.leaf(format!("integer {value}")),
        Expr::String(text) => out.leaf(format!("string {text:?}")),
        Expr::Name(name) => out.leaf(format!("name {}", name.text)),
        Expr::Array(elements, _) => list(out, "array", elements),
        Expr::Fun(fun) => function(out, "fun", fun),
        Expr::Negate(operand, _) => list(out, "negate", [&**operand]),
        Expr::Block(statements) => list(out, "block", statements),
        Expr::Chain(first, steps) => out.node("chain", |out| {
            expr(out, first);
            steps.iter().for_each(|step| list(out, spelling(step.operator), [&step.operand]));
        }),
        Expr::Postfix(base, suffixes) => out.node("postfix", |out| {
            expr(out, base);
            for suffix in suffixes {
                match suffix {
                    Suffix::Call(..) => list(out, "call", suffix.operands()),
                    Suffix::Index(..) => list(out, "index", suffix.operands()),
                    Suffix::Member(name) => out.leaf(format!("member {}", name.text)),
                }
            }
        }),
        Expr::Assign(value, targets) => out.node("assign", |out| {
            expr(out, value);
            for target in targets {
                match target {
                    Target::Name(name) => out.leaf(format!("to name {}", name.text)),
                    Target::Element { .. } => list(out, "to element", target.operands()),
                    Target::Member { name, .. } => list(out, format!("to member {}", name.text), target.operands()),
                }
            }
        }),
        Expr::If(condition, then, otherwise) => out.node("if", |out| {
            expr(out, condition);
            list(out, "then", then);
            list(out, "else", otherwise);
        }),
        Expr::While(condition, body, _) => out.node("while", |out| {
            expr(out, condition);
            list(out, "block", body);
        }),
    }
}
