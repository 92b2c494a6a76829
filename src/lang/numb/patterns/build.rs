//! The grammar's actions for patterns, and the checks of what a pattern sets.

use rustc_hash::FxHashSet;

use super::{Arm, Element, Field, Object, Pattern, PatternKind, Rest, Sequence};
use crate::lang::numb::Dialect;
use crate::lang::numb::ast::{Block, Expr, ExprId, Name, PrefixOp, StepKind, StmtKind};
use crate::lang::numb::builder::Builder;
use crate::lang::syntax::quote;
use crate::source::{Diagnostic, Span};

const WILDCARD: &str = "_";

#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// After `let` or `for`, or among parameters.
    Declaration,
    Arm,
}

impl<'s> Builder<'s> {
    pub fn pattern(&self, (kind, span): (PatternKind<'s>, Span)) -> Pattern<'s> {
        Pattern { kind, text: &self.file.text[span.range()], span }
    }

    /// A pattern that stands in the place of a declared name.
    pub fn declared_pattern(&mut self, bracketed: (PatternKind<'s>, Span)) -> Pattern<'s> {
        let mut pattern = self.pattern(bracketed);
        if self.dialect == Dialect::Monkey {
            self.errors.push(Diagnostic::error("Monkey has no patterns", pattern.span).with_hint("write a name"));
        }
        self.complete(&mut pattern, Place::Declaration);
        pattern
    }

    pub fn arm(&mut self, mut pattern: Pattern<'s>, guard: Option<ExprId>, body: Block<'s>) -> Arm<'s> {
        self.complete(&mut pattern, Place::Arm);
        Arm { pattern, guard, body }
    }

    pub fn declaration(&mut self, pattern: Pattern<'s>, value: ExprId) -> StmtKind<'s> {
        match pattern.kind {
            PatternKind::Name(name) => self.binding(name, value),
            _ => StmtKind::Unpack(Box::new(pattern), value),
        }
    }

    /// A name and the fields after it.
    pub fn path_pattern(&mut self, name: Name<'s>, fields: Vec<Name<'s>>) -> PatternKind<'s> {
        match (name.text, &fields[..]) {
            (WILDCARD, []) => PatternKind::Wildcard,
            (_, []) => PatternKind::Name(name),
            _ => PatternKind::Value(self.path(name, &fields)),
        }
    }

    pub fn object_pattern(
        &mut self,
        name: Name<'s>,
        fields: Vec<Name<'s>>,
        parts: Vec<Pattern<'s>>,
    ) -> PatternKind<'s> {
        let class = self.path(name, &fields);
        let class_text = &self.file.text[self.ast.span(class).range()];
        PatternKind::Object(Object { class, class_text, parts })
    }

    fn path(&mut self, name: Name<'s>, fields: &[Name<'s>]) -> ExprId {
        let base = self.expr(Expr::Name(name), name.span);
        fields.iter().fold(base, |path, field| self.step(path, StepKind::Field(field.text), field.span))
    }

    pub fn literal_pattern(&mut self, minus: Option<Span>, (literal, span): (Expr<'s>, Span)) -> PatternKind<'s> {
        let literal = self.expr(literal, span);
        PatternKind::Literal(minus.map_or(literal, |minus| self.prefix(PrefixOp::Negate, minus, literal)))
    }

    /// `last` is the element that no comma follows. If it is the only one, the parentheses just group it.
    pub fn parenthesized(&mut self, mut elements: Vec<Element<'s>>, last: Option<Element<'s>>) -> PatternKind<'s> {
        match last {
            Some(Element::Part(only)) if elements.is_empty() => only.kind,
            _ => {
                elements.extend(last);
                self.sequence_pattern(elements)
            }
        }
    }

    pub fn sequence_pattern(&mut self, elements: Vec<Element<'s>>) -> PatternKind<'s> {
        let mut sequence = Sequence { parts: Vec::new(), rest: None };
        for element in elements {
            match element {
                Element::Part(part) => sequence.parts.push(part),
                Element::Rest(span, name) => {
                    if sequence.rest.is_some() {
                        self.errors.push(Diagnostic::error("only one part of a pattern may be `...`", span));
                    }
                    let name = name.filter(|name| name.text != WILDCARD);
                    sequence.rest = Some(Rest { position: sequence.parts.len(), name });
                }
            }
        }
        PatternKind::Sequence(sequence)
    }

    pub fn short_field(&mut self, name: Name<'s>) -> Field<'s> {
        let kind = self.path_pattern(name, Vec::new());
        Field { key: name.text.into(), pattern: self.pattern((kind, name.span)), is_short: true }
    }

    pub fn either(&mut self, left: Pattern<'s>, right: Pattern<'s>) -> Pattern<'s> {
        let span = left.span.to(right.span);
        let mut alternatives = match left.kind {
            PatternKind::Either(alternatives) => alternatives,
            _ => vec![left],
        };
        alternatives.push(right);
        self.pattern((PatternKind::Either(alternatives), span))
    }

    /// Does what needs a whole pattern and its place.
    fn complete(&mut self, pattern: &mut Pattern<'s>, place: Place) {
        self.complete_part(pattern, place);
        self.distinct_names(pattern);
    }

    fn complete_part(&mut self, pattern: &mut Pattern<'s>, place: Place) {
        match &mut pattern.kind {
            &mut PatternKind::Name(name) if place == Place::Arm && name.text.starts_with(char::is_uppercase) => {
                pattern.kind = PatternKind::Value(self.path(name, &[]));
            }
            PatternKind::Value(_) if place == Place::Declaration => {
                let error = Diagnostic::error("a pattern can read a value only in `match`", pattern.span);
                self.errors.push(error.with_hint("to assign to fields, leave out `let`: `(p.x, p.y) = value`"));
            }
            PatternKind::Wildcard | PatternKind::Name(_) | PatternKind::Literal(_) | PatternKind::Value(_) => {}
            PatternKind::Sequence(Sequence { parts, .. }) | PatternKind::Object(Object { parts, .. }) => {
                parts.iter_mut().for_each(|part| self.complete_part(part, place));
            }
            PatternKind::Fields(fields) => {
                for field in fields.iter_mut().filter(|field| !field.is_short) {
                    self.complete_part(&mut field.pattern, place);
                }
            }
            PatternKind::Either(alternatives) => {
                alternatives.iter_mut().for_each(|alternative| self.complete_part(alternative, place));
                self.check_alternatives(alternatives);
            }
        }
    }

    fn check_alternatives(&mut self, alternatives: &[Pattern<'s>]) {
        let first = alternatives[0].names();
        let in_first: FxHashSet<&str> = first.iter().map(|name| name.text).collect();
        for other in &alternatives[1..] {
            let in_other = self.distinct_names(other);
            let mut names = first.iter().copied().chain(other.names());
            if let Some(odd) = names.find(|name| in_first.contains(name.text) != in_other.contains(name.text)) {
                let error = Diagnostic::error(format!("only some alternatives set {}", quote(odd.text)), odd.span);
                return self.errors.push(error.with_hint("both sides of a `|` must set the same names"));
            }
        }
    }

    /// The names that a pattern sets. One that it sets twice is an error.
    fn distinct_names(&mut self, pattern: &Pattern<'s>) -> FxHashSet<&'s str> {
        let mut names = FxHashSet::default();
        let repeated: Vec<Name> = pattern.names().into_iter().filter(|name| !names.insert(name.text)).collect();
        if let Some(name) = repeated.first() {
            let error = Diagnostic::error(format!("the pattern sets {} twice", quote(name.text)), name.span);
            self.errors.push(error.with_hint("give each part its own name, or write `_` for one that is not needed"));
        }
        names
    }
}
