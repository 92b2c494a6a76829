//! Prints a syntax tree for `numb dump ast`.

use std::fmt::Arguments;

use super::ast::*;
use super::patterns::{Arm, Pattern, PatternKind, Sequence};
use crate::lang::outline::Outline;

pub fn dump(ast: &Ast) -> String {
    let mut out = Outline::default();
    Printer { ast, out: &mut out }.statements(&ast.body);
    out.finish()
}

struct Printer<'a> {
    ast: &'a Ast<'a>,
    out: &'a mut Outline,
}

impl Printer<'_> {
    fn node(&mut self, label: Arguments, children: impl FnOnce(&mut Printer)) {
        self.out.node(label, |out| children(&mut Printer { ast: self.ast, out }));
    }

    fn exprs(&mut self, label: Arguments, children: &[ExprId]) {
        self.node(label, |this| children.iter().for_each(|&child| this.expr(child)));
    }

    fn block(&mut self, label: Arguments, block: &[Stmt]) {
        self.node(label, |this| this.statements(block));
    }

    fn statements(&mut self, block: &[Stmt]) {
        for statement in block {
            match &statement.kind {
                StmtKind::Let(name, value) => self.exprs(format_args!("let {}", name.text), &[*value]),
                StmtKind::Unpack(pattern, value) => self.node(format_args!("let"), |this| {
                    this.pattern(pattern);
                    this.expr(*value);
                }),
                StmtKind::Assign { target, update: None, value } => {
                    self.exprs(format_args!("assign"), &[*target, *value])
                }
                StmtKind::Assign { target, update: Some((op, _)), value } => {
                    self.exprs(format_args!("assign with {op:?}"), &[*target, *value]);
                }
                StmtKind::While { condition, body } => self.guarded(format_args!("while"), *condition, body),
                StmtKind::For(walk) => {
                    let names = names(walk.key.iter().chain([&walk.item]));
                    self.guarded(format_args!("for {names}"), walk.source, &walk.body);
                }
                StmtKind::Break => self.exprs(format_args!("break"), &[]),
                StmtKind::Continue => self.exprs(format_args!("continue"), &[]),
                StmtKind::Return(value) => self.exprs(format_args!("return"), value.as_slice()),
                StmtKind::Yield(value) => self.exprs(format_args!("yield"), &[*value]),
                StmtKind::Throw(value) => self.exprs(format_args!("throw"), &[*value]),
                StmtKind::Import { path, name } => self.exprs(format_args!("import {path:?} as {}", name.text), &[]),
                StmtKind::Test { name, function } => self.exprs(format_args!("test {name:?}"), &[*function]),
                StmtKind::Class(class) => self.node(format_args!("class {}", class.name.text), |this| {
                    class.base.iter().for_each(|&base| this.exprs(format_args!("extends"), &[base]));
                    this.expr(class.constructor);
                    for &(name, method) in &class.methods {
                        let Function { params, defaults, body, .. } = &this.ast[method];
                        this.node(format_args!("method {}({})", name.text, names(params)), |this| {
                            defaults.iter().for_each(|&default| this.exprs(format_args!("default"), &[default]));
                            this.statements(body);
                        });
                    }
                }),
                StmtKind::Expr(value) => self.expr(*value),
            }
        }
    }

    fn guarded(&mut self, label: Arguments, head: ExprId, body: &[Stmt]) {
        self.node(label, |this| {
            this.expr(head);
            this.block(format_args!("block"), body);
        });
    }

    fn expr(&mut self, id: ExprId) {
        let ast = self.ast;
        match &ast[id] {
            Expr::Null => self.exprs(format_args!("null"), &[]),
            Expr::Boolean(value) => self.exprs(format_args!("boolean {value}"), &[]),
            Expr::Integer(value) => self.exprs(format_args!("integer {value}"), &[]),
            Expr::Float(value) => self.exprs(format_args!("float {value:?}"), &[]),
            Expr::String(value) => self.exprs(format_args!("string {value:?}"), &[]),
            Expr::Interpolation(pieces) => {
                self.node(format_args!("interpolation"), |this| pieces.iter().for_each(|piece| this.piece(piece)));
            }
            Expr::Name(name) => self.exprs(format_args!("name {}", name.text), &[]),
            Expr::Group(inner) => self.exprs(format_args!("group"), &[*inner]),
            Expr::List(elements) => self.exprs(format_args!("list"), elements),
            Expr::Tuple(elements) => self.exprs(format_args!("tuple"), elements),
            Expr::Dict(entries) => self.node(format_args!("dict"), |this| {
                entries.iter().for_each(|&(key, value)| this.exprs(format_args!("entry"), &[key, value]));
            }),
            Expr::SpreadList(parts) => self.parts("list", parts, |this, element| this.expr(element)),
            Expr::SpreadDict(parts) => {
                self.parts("dict", parts, |this, (key, value)| this.exprs(format_args!("entry"), &[key, value]));
            }
            Expr::Prefix(op, operand) => self.exprs(format_args!("{op:?}"), &[*operand]),
            Expr::Binary(first, operations) => self.node(format_args!("operations"), |this| {
                this.expr(*first);
                operations.iter().for_each(|next| this.exprs(format_args!("{:?}", next.op), &[next.operand]));
            }),
            Expr::Logic(op, operands) => self.exprs(format_args!("{op:?}"), operands),
            Expr::Postfix(base, steps) => self.node(format_args!("steps"), |this| {
                this.expr(*base);
                steps.iter().for_each(|step| this.step(step));
            }),
            Expr::Function(id) => {
                let function @ Function { params, defaults, export, body, .. } = &ast[*id];
                let export = export.as_ref().map(|signature| format!(" exported with {signature:?}"));
                self.node(format_args!("fn({}){}", names(params), export.unwrap_or_default()), |this| {
                    for (param, &default) in params[function.required_count()..].iter().zip(defaults) {
                        this.exprs(format_args!("default of {}", param.text), &[default]);
                    }
                    this.statements(body);
                });
            }
            Expr::If { arms, otherwise } => self.node(format_args!("if"), |this| {
                arms.iter().for_each(|(condition, body)| this.guarded(format_args!("arm"), *condition, body));
                this.block(format_args!("else"), otherwise);
            }),
            Expr::Match(choice) => self.node(format_args!("match"), |this| {
                this.expr(choice.subject);
                choice.arms.iter().for_each(|arm| this.arm(arm));
            }),
            Expr::Try(attempt) => self.node(format_args!("try"), |this| {
                this.block(format_args!("block"), &attempt.body);
                this.block(format_args!("catch {}", attempt.error.text), &attempt.handler);
            }),
            Expr::Construction(construction) => self.node(format_args!("construction"), |this| {
                this.exprs(format_args!("arguments of the base"), &construction.base_arguments);
                this.block(format_args!("block"), &construction.body);
            }),
            Expr::Finally(finally) => self.node(format_args!("try"), |this| {
                this.block(format_args!("block"), &finally.body);
                this.block(format_args!("finally"), &finally.cleanup);
            }),
        }
    }

    fn parts<T: Copy>(&mut self, label: &str, parts: &[Part<T>], single: impl Fn(&mut Printer, T)) {
        self.node(format_args!("{label}"), |this| {
            for &part in parts {
                match part {
                    Part::Single(part) => single(this, part),
                    Part::Spread(source) => this.exprs(format_args!("spread"), &[source]),
                }
            }
        });
    }

    fn arm(&mut self, arm: &Arm) {
        self.node(format_args!("arm"), |this| {
            this.pattern(&arm.pattern);
            arm.guard.iter().for_each(|&guard| this.exprs(format_args!("guard"), &[guard]));
            this.block(format_args!("block"), &arm.body);
        });
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match &pattern.kind {
            PatternKind::Wildcard => self.exprs(format_args!("anything"), &[]),
            PatternKind::Name(name) => self.exprs(format_args!("set {}", name.text), &[]),
            PatternKind::Literal(value) | PatternKind::Value(value) => self.exprs(format_args!("equal to"), &[*value]),
            PatternKind::Sequence(Sequence { parts, rest }) => self.node(format_args!("sequence"), |this| {
                let (before, after) = parts.split_at(rest.map_or(0, |rest| rest.position));
                before.iter().for_each(|part| this.pattern(part));
                if let Some(rest) = rest {
                    this.exprs(format_args!("rest {}", rest.name.map_or("_", |name| name.text)), &[]);
                }
                after.iter().for_each(|part| this.pattern(part));
            }),
            PatternKind::Fields(fields) => self.node(format_args!("fields"), |this| {
                for field in fields {
                    this.node(format_args!("field {:?}", field.key), |this| this.pattern(&field.pattern));
                }
            }),
            PatternKind::Object(object) => self.node(format_args!("object of {}", object.class_text), |this| {
                object.parts.iter().for_each(|part| this.pattern(part));
            }),
            PatternKind::Either(alternatives) => {
                self.node(format_args!("either"), |this| alternatives.iter().for_each(|pattern| this.pattern(pattern)));
            }
        }
    }

    fn piece(&mut self, piece: &Piece) {
        match piece {
            Piece::Text(text) => self.exprs(format_args!("text {text:?}"), &[]),
            Piece::Hole(value, None) => self.exprs(format_args!("hole"), &[*value]),
            Piece::Hole(value, Some(format)) => self.exprs(format_args!("hole :{format}"), &[*value]),
        }
    }

    fn step(&mut self, step: &Step) {
        let optional = if step.is_optional { "optional " } else { "" };
        match &step.kind {
            StepKind::Call(args) => self.exprs(format_args!("call"), args),
            StepKind::Index(index) => self.exprs(format_args!("index"), &[*index]),
            StepKind::Field(name) => self.exprs(format_args!("{optional}field {name}"), &[]),
            StepKind::Method(name, args) => self.exprs(format_args!("{optional}method {name}"), args),
        }
    }
}

/// Names, or the patterns in their place, on one line.
fn names<'a>(names: impl IntoIterator<Item = &'a Pattern<'a>>) -> String {
    names.into_iter().map(|name| name.text).collect::<Vec<_>>().join(", ").replace('\n', " ")
}
