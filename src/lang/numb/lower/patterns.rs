//! Lowers the forms that use patterns: `match`, declarations, and assignment to several targets.
//! [`decisions`](super::decisions) makes their tests.

use super::decisions::{Destination, Row, SEQUENCES};
use super::{Goal, Lowering};
use crate::ir::{Op, Prim, Tags, ValueId};
use crate::lang::numb::ast::{Expr, ExprId};
use crate::lang::numb::patterns::{Arm, Match, Pattern, PatternKind, Sequence};
use crate::lang::numb::resolve::Known;
use crate::source::Span;

const MISFIT: &str = "the pattern does not match";
const NO_ARM: &str = "no arm matches";

/// What patterns are tried on.
enum Subject {
    Whole(ValueId),
    /// The elements of a tuple's literal that all the patterns take apart again. The tuple is never made.
    Parts(Vec<ValueId>),
}

impl<'a, 's> Lowering<'a, 's> {
    /// Declares a parameter or a loop's variable, or the names of the pattern in its place.
    pub(super) fn bind(&mut self, pattern: &Pattern<'s>, value: ValueId) {
        match &pattern.kind {
            PatternKind::Name(name) => self.declare(name, value),
            _ => self.unpack_subject(pattern, &Subject::Whole(value)),
        }
    }

    pub(super) fn unpack(&mut self, pattern: &Pattern<'s>, value: ExprId) {
        let subject = self.subject(value, [pattern]);
        self.unpack_subject(pattern, &subject);
    }

    fn unpack_subject(&mut self, pattern: &Pattern<'s>, subject: &Subject) {
        let destination = self.destination(pattern, false);
        let misfit = self.builder.new_block();
        self.decide(rows(pattern, subject, &destination), misfit);
        self.builder.switch_to(misfit);
        self.mismatch(MISFIT, subject, pattern.span);
        self.builder.switch_to(destination.block);
        self.mark_fit(pattern.span);
        self.declare_names(pattern, &destination);
    }

    pub(super) fn assign_several(&mut self, targets: &[ExprId], value: ExprId, span: Span) {
        let values = match self.ast.ungrouped(value) {
            Expr::Tuple(elements) if elements.len() == targets.len() => self.values(elements),
            _ => {
                let value = self.value(value);
                let misfit = self.builder.new_block();
                let values = self.exact_elements(value, SEQUENCES, targets.len(), misfit);
                let after = self.builder.new_block();
                self.mark_fit(span);
                self.builder.jump(after);
                self.builder.switch_to(misfit);
                self.mismatch(MISFIT, &Subject::Whole(value), span);
                self.builder.switch_to(after);
                values
            }
        };
        for (&target, value) in targets.iter().zip(values) {
            self.assign_to(target, |_, _| value);
        }
    }

    pub(super) fn choose(&mut self, choice: &Match<'s>, goal: Goal) {
        let subject = self.subject(choice.subject, choice.arms.iter().map(|arm| &arm.pattern));
        let destinations: Vec<Destination> =
            choice.arms.iter().map(|arm| self.destination(&arm.pattern, arm.guard.is_some())).collect();
        let mut sharing = Vec::new();
        for (arm, destination) in choice.arms.iter().zip(&destinations) {
            sharing.extend(rows(&arm.pattern, &subject, destination));
            // Such a guard may change the subject, so the arms after it must look at that afresh.
            if arm.guard.is_some_and(|guard| !self.changes_nothing(guard)) {
                self.decide_or_go_on(std::mem::take(&mut sharing));
            }
        }
        self.decide_or_go_on(sharing);
        let head = choice.span.to(self.ast.span(choice.subject));
        self.no_arm_matches(choice, &subject, head);

        let after = self.builder.new_block();
        for (arm, destination) in choice.arms.iter().zip(&destinations) {
            self.builder.switch_to(destination.block);
            self.mark_fit(head);
            self.arm(arm, destination, goal);
            self.builder.jump(after);
        }
        self.builder.switch_to(after);
    }

    /// A tuple of the length that the arms expect is reported by a copy. So one that has just been made does not escape
    /// through the error, and need not be allocated.
    fn no_arm_matches(&mut self, choice: &Match<'s>, subject: &Subject, span: Span) {
        let may_be_new = matches!(self.ast.ungrouped(choice.subject), Expr::Tuple(_) | Expr::Postfix(..));
        let first = choice.arms.first().filter(|_| may_be_new).map(|arm| &arm.pattern.alternatives()[0].kind);
        if let (&Subject::Whole(value), Some(PatternKind::Sequence(Sequence { parts, rest: None }))) = (subject, first)
        {
            let other = self.builder.new_block();
            let elements = self.exact_elements(value, Tags::TUPLE, parts.len(), other);
            self.mismatch(NO_ARM, &Subject::Parts(elements), span);
            self.builder.switch_to(other);
        }
        self.mismatch(NO_ARM, subject, span);
    }

    /// Continues where no row has fitted.
    fn decide_or_go_on(&mut self, rows: Vec<Row<'_, 's>>) {
        let misfit = self.builder.new_block();
        self.decide(rows, misfit);
        self.builder.switch_to(misfit);
    }

    fn arm(&mut self, arm: &Arm<'s>, destination: &Destination<'s>, goal: Goal) {
        self.enter_scope(self.unit.names.scope_at(arm.pattern.span), arm.pattern.span);
        self.declare_names(&arm.pattern, destination);
        if let (Some(guard), Some(refused)) = (arm.guard, destination.refused) {
            let body = self.builder.new_block();
            self.branch(guard, body, refused);
            self.builder.switch_to(body);
        }
        self.block(&arm.body, goal);
    }

    fn subject<'p>(&mut self, value: ExprId, patterns: impl IntoIterator<Item = &'p Pattern<'p>>) -> Subject {
        let Expr::Tuple(elements) = self.ast.ungrouped(value) else { return Subject::Whole(self.current_value(value)) };
        let takes_apart = |pattern: &Pattern| match &pattern.kind {
            PatternKind::Sequence(Sequence { parts, rest: None }) => parts.len() == elements.len(),
            other => matches!(other, PatternKind::Wildcard),
        };
        if patterns.into_iter().all(takes_apart) {
            Subject::Parts(self.values(elements))
        } else {
            Subject::Whole(self.value(value))
        }
    }

    /// A pattern sees a module's variables as `module.name` does: as they are now, and not as they were at the import.
    fn current_value(&mut self, value: ExprId) -> ValueId {
        if let Expr::Name(name) = &self.ast[value]
            && let Some(Known::Module(import)) = self.known(name)
        {
            self.require_set(name);
            return self.snapshot(&self.unit.modules[&import], name.span);
        }
        self.value(value)
    }

    fn destination(&mut self, pattern: &Pattern<'s>, has_guard: bool) -> Destination<'s> {
        let variables = pattern.names().iter().map(|name| (name.text, self.builder.new_variable())).collect();
        let block = self.builder.new_block();
        let refused = has_guard.then(|| self.builder.new_block());
        Destination { block, refused, variables }
    }

    fn declare_names(&mut self, pattern: &Pattern<'s>, destination: &Destination<'s>) {
        for name in pattern.names() {
            let value = self.builder.read(destination.variables[name.text]);
            self.declare(&name, value);
        }
    }

    /// Shows `numb check` that there is a way past the [`Self::mismatch`] at `span`. It makes no code.
    fn mark_fit(&mut self, span: Span) {
        self.emit(Op::Undef, &[], span);
    }

    fn mismatch(&mut self, message: &str, subject: &Subject, span: Span) {
        let value = match subject {
            Subject::Whole(value) => *value,
            Subject::Parts(parts) => self.tuple(parts, span, |_, part| part),
        };
        let message = self.string(message);
        self.prim(Prim::Mismatch, &[message, value], span);
        self.builder.unreachable();
    }
}

fn rows<'p, 's>(pattern: &'p Pattern<'s>, subject: &Subject, destination: &'p Destination<'s>) -> Vec<Row<'p, 's>> {
    match (subject, &pattern.kind) {
        (Subject::Parts(values), PatternKind::Sequence(sequence)) => {
            vec![Row::new(values.iter().copied().zip(&sequence.parts), destination)]
        }
        (Subject::Parts(_), _) => vec![Row::new([], destination)],
        // A guard runs only once, for the first alternative that fits.
        (&Subject::Whole(value), _) if destination.refused.is_some() => vec![Row::new([(value, pattern)], destination)],
        (&Subject::Whole(value), _) => {
            pattern.alternatives().iter().map(|pattern| Row::new([(value, pattern)], destination)).collect()
        }
    }
}
