//! Finds the arms that can never match, because earlier arms take every value that they would.

use rustc_hash::FxHashMap;

use super::{Arm, LiteralKey, Object, Pattern, PatternKind, Sequence};
use crate::lang::numb::ast::{Ast, Expr};
use crate::lang::syntax::{MAX_ERRORS, quote};
use crate::source::Diagnostic;

/// A warning for each such arm or alternative.
pub fn dead_arms(ast: &Ast) -> Vec<Diagnostic> {
    let mut coverage = Coverage { ast, bases: bases(ast), warnings: Vec::new() };
    for (expr, _) in &ast.exprs {
        if let Expr::Match(choice) = expr {
            coverage.check_arms(&choice.arms);
        }
    }
    coverage.warnings
}

fn bases<'s>(ast: &Ast<'s>) -> FxHashMap<&'s str, Option<&'s str>> {
    let mut bases = FxHashMap::default();
    for class in ast.classes() {
        let base = class.base.and_then(|base| if let Expr::Name(name) = ast[base] { Some(name.text) } else { None });
        // Of two classes with one name, a pattern may mean either.
        bases.entry(class.name.text).and_modify(|base| *base = None).or_insert(base);
    }
    bases
}

struct Coverage<'a> {
    ast: &'a Ast<'a>,
    /// For each of the file's classes, the name of its base.
    bases: FxHashMap<&'a str, Option<&'a str>>,
    warnings: Vec<Diagnostic>,
}

impl Coverage<'_> {
    fn check_arms(&mut self, arms: &[Arm]) {
        let mut earlier: Vec<&Pattern> = Vec::new();
        for arm in arms {
            let alternatives = arm.pattern.alternatives();
            let what = if alternatives.len() == 1 { "arm" } else { "alternative" };
            for pattern in alternatives {
                if self.warnings.len() == MAX_ERRORS {
                    return;
                }
                if let Some(cover) = earlier.iter().find(|cover| self.covers(cover, pattern)) {
                    let warning = Diagnostic::warning(format!("this {what} can never match"), pattern.span);
                    self.warnings.push(warning.with_hint(explanation(cover)));
                } else if arm.guard.is_none() {
                    earlier.push(pattern);
                }
            }
        }
    }

    /// Whether all that fits `narrow` is sure to fit `wide`.
    fn covers(&self, wide: &Pattern, narrow: &Pattern) -> bool {
        use PatternKind::*;
        match (&wide.kind, &narrow.kind) {
            _ if takes_anything(wide) => true,
            (_, Either(alternatives)) => alternatives.iter().all(|narrow| self.covers(wide, narrow)),
            (Either(alternatives), _) => alternatives.iter().any(|wide| self.covers(wide, narrow)),
            (&Literal(one), &Literal(other)) => LiteralKey::of(self.ast, one) == LiteralKey::of(self.ast, other),
            (Value(_), Value(_)) => self.extends(narrow.text, wide.text),
            (Value(_), Object(narrow)) => self.extends(narrow.class_text, wide.text),
            (Object(wide), Value(_)) => self.covers_class(wide, narrow.text),
            (Object(wide), Object(narrow)) if wide.class_text == narrow.class_text => {
                wide.parts.iter().zip(&narrow.parts).all(|(wide, narrow)| self.covers(wide, narrow))
            }
            (Object(wide), Object(narrow)) => self.covers_class(wide, narrow.class_text),
            (Sequence(wide), Sequence(narrow)) => self.covers_sequence(wide, narrow),
            (Fields(wide), Fields(narrow)) => wide.iter().all(|wide| {
                narrow.iter().any(|narrow| wide.key == narrow.key && self.covers(&wide.pattern, &narrow.pattern))
            }),
            _ => false,
        }
    }

    fn covers_class(&self, wide: &Object, class: &str) -> bool {
        self.extends(class, wide.class_text) && wide.parts.iter().all(takes_anything)
    }

    /// Whether the two are one name, or the first names a subclass of the second.
    fn extends(&self, class: &str, base: &str) -> bool {
        let lineage = std::iter::successors(Some(class), |class| self.bases.get(class).copied().flatten());
        // In the REPL a class may extend an older one of its own name.
        lineage.take(self.bases.len() + 1).any(|class| class == base)
    }

    fn covers_sequence(&self, wide: &Sequence, narrow: &Sequence) -> bool {
        let allows_lengths = match wide.rest {
            Some(_) => wide.parts.len() <= narrow.parts.len(),
            None => wide.parts.len() == narrow.parts.len() && narrow.rest.is_none(),
        };
        let (front, back) = wide.parts.split_at(wide.rest.map_or(wide.parts.len(), |rest| rest.position));
        // The parts of `narrow` that are at a fixed distance from its start, and those that are from its end.
        let (from_start, from_end) = match narrow.rest {
            Some(rest) => narrow.parts.split_at(rest.position),
            None => (&narrow.parts[..], &narrow.parts[..]),
        };
        let covers_part = |wide: &Pattern, narrow: Option<&Pattern>| {
            narrow.map_or(takes_anything(wide), |narrow| self.covers(wide, narrow))
        };
        allows_lengths
            && front.iter().enumerate().all(|(index, part)| covers_part(part, from_start.get(index)))
            && back.iter().rev().enumerate().all(|(index, part)| covers_part(part, from_end.iter().rev().nth(index)))
    }
}

fn takes_anything(pattern: &Pattern) -> bool {
    matches!(pattern.kind, PatternKind::Wildcard | PatternKind::Name(_))
}

fn explanation(cover: &Pattern) -> String {
    let text = quote(cover.text);
    match cover.kind {
        PatternKind::Name(_) => {
            format!("{text} before it takes any value: only a name with a capital or a dot is read")
        }
        _ => format!("{text} before it takes every value that it would"),
    }
}
