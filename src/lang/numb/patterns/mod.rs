//! The part of the syntax tree that holds patterns and `match`.

mod build;
mod coverage;

use std::borrow::Cow;

pub use coverage::dead_arms;

use super::ast::{Ast, Block, Expr, ExprId, Name};
use crate::source::Span;

#[derive(Debug)]
pub struct Pattern<'s> {
    pub kind: PatternKind<'s>,
    pub text: &'s str,
    pub span: Span,
}

#[derive(Debug)]
pub enum PatternKind<'s> {
    Wildcard,
    Name(Name<'s>),
    Literal(ExprId),
    /// A variable or a field that is read, such as `LIMIT` or `tokens.PLUS`.
    Value(ExprId),
    Sequence(Sequence<'s>),
    Fields(Vec<Field<'s>>),
    Object(Object<'s>),
    Either(Vec<Pattern<'s>>),
}

/// A pattern for a list or a tuple.
#[derive(Debug)]
pub struct Sequence<'s> {
    /// All but the `...`.
    pub parts: Vec<Pattern<'s>>,
    pub rest: Option<Rest<'s>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Rest<'s> {
    /// How many parts stand before the `...`.
    pub position: usize,
    pub name: Option<Name<'s>>,
}

#[derive(Debug)]
pub struct Field<'s> {
    pub key: Cow<'s, str>,
    pub pattern: Pattern<'s>,
    /// Whether it is written `{name}`, which sets that name however it is spelt.
    pub is_short: bool,
}

/// A class, and a pattern for each of its parameters.
#[derive(Debug)]
pub struct Object<'s> {
    pub class: ExprId,
    /// How the class is written, such as `shapes.Square`.
    pub class_text: &'s str,
    pub parts: Vec<Pattern<'s>>,
}

/// What stands between two commas of a sequence's pattern.
pub enum Element<'s> {
    Part(Pattern<'s>),
    /// With the span of the `...`.
    Rest(Span, Option<Name<'s>>),
}

#[derive(Debug)]
pub struct Match<'s> {
    /// Of the word `match`.
    pub span: Span,
    pub subject: ExprId,
    pub arms: Vec<Arm<'s>>,
}

#[derive(Debug)]
pub struct Arm<'s> {
    pub pattern: Pattern<'s>,
    pub guard: Option<ExprId>,
    pub body: Block<'s>,
}

impl<'s> From<Name<'s>> for Pattern<'s> {
    fn from(name: Name<'s>) -> Pattern<'s> {
        Pattern { kind: PatternKind::Name(name), text: name.text, span: name.span }
    }
}

impl<'s> Pattern<'s> {
    /// The names that it sets. Alternatives set the same ones, so the first speaks for all.
    pub fn names(&self) -> Vec<Name<'s>> {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) | PatternKind::Value(_) => Vec::new(),
            PatternKind::Name(name) => vec![*name],
            PatternKind::Sequence(Sequence { parts, rest }) => {
                parts.iter().flat_map(Pattern::names).chain(rest.and_then(|rest| rest.name)).collect()
            }
            PatternKind::Fields(fields) => fields.iter().flat_map(|field| field.pattern.names()).collect(),
            PatternKind::Object(object) => object.parts.iter().flat_map(Pattern::names).collect(),
            PatternKind::Either(alternatives) => alternatives[0].names(),
        }
    }

    /// The expressions that it may read.
    pub fn reads(&self) -> Vec<ExprId> {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Name(_) | PatternKind::Literal(_) => Vec::new(),
            PatternKind::Value(value) => vec![*value],
            PatternKind::Sequence(Sequence { parts, .. }) | PatternKind::Either(parts) => {
                parts.iter().flat_map(Pattern::reads).collect()
            }
            PatternKind::Fields(fields) => fields.iter().flat_map(|field| field.pattern.reads()).collect(),
            PatternKind::Object(object) => {
                [object.class].into_iter().chain(object.parts.iter().flat_map(Pattern::reads)).collect()
            }
        }
    }

    /// Its alternatives, or else itself.
    pub fn alternatives(&self) -> &[Pattern<'s>] {
        match &self.kind {
            PatternKind::Either(alternatives) => alternatives,
            _ => std::slice::from_ref(self),
        }
    }
}

/// A literal, in a form in which two are the same if they are `==`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LiteralKey<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    /// The bits of a float that equals no integer.
    Float(u64),
    String(&'a str),
}

impl<'a> LiteralKey<'a> {
    pub fn of(ast: &'a Ast, literal: ExprId) -> LiteralKey<'a> {
        let integers = i64::MIN as f64..-(i64::MIN as f64);
        match ast[literal] {
            Expr::Boolean(value) => LiteralKey::Boolean(value),
            Expr::Integer(value) => LiteralKey::Integer(value),
            Expr::Float(value) if value.fract() == 0.0 && integers.contains(&value) => {
                LiteralKey::Integer(value as i64)
            }
            Expr::Float(value) => LiteralKey::Float(value.to_bits()),
            Expr::String(ref text) => LiteralKey::String(text),
            _ => LiteralKey::Null,
        }
    }
}
