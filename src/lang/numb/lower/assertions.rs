//! Lowers an `assert` of a comparison so that, if it fails, its report shows the two values.

use super::Lowering;
use crate::ir::ValueId;
use crate::lang::numb::ast::{Expr, ExprId};
use crate::lang::numb::builtins::Form;
use crate::source::Span;

/// The evaluated arguments of such an `assert`, and the two sides of the first.
pub(super) struct Assertion {
    pub arguments: Vec<ValueId>,
    sides: [ValueId; 2],
}

impl Lowering<'_, '_> {
    /// Evaluates the arguments of `assert`, if the first is a comparison and their number is right.
    pub(super) fn assertion(&mut self, arguments: &[ExprId]) -> Option<Assertion> {
        let (&condition, message) = arguments.split_first().filter(|(_, message)| message.len() <= 1)?;
        let Expr::Binary(first, operations) = self.ast.ungrouped(condition) else { return None };
        let (comparison, before) = operations.split_last().filter(|(last, _)| last.op.is_comparison())?;
        let left = self.binary(*first, before);
        let right = self.value(comparison.operand);
        let mut arguments = vec![self.operate(comparison.op, left, right, comparison.span)];
        arguments.extend(self.values(message));
        Some(Assertion { arguments, sides: [left, right] })
    }

    pub(super) fn assert(&mut self, Assertion { arguments, sides }: &Assertion, span: Span) -> ValueId {
        let function = if arguments.len() == 1 { "assert_sides" } else { "assert_sides_with" };
        self.apply(Form::Prelude(function), &[&arguments[..], sides].concat(), span)
    }
}
