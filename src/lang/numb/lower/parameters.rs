//! Lowers parameters and their defaults. [`Arity::Between`] says how a function learns which arguments were left out.

use super::{Goal, Lowering};
use crate::ir::{Arity, FuncId, Op, Tags, ValueId};
use crate::lang::numb::ast::{ExprId, Function};

pub(super) fn arity_of(function: &Function) -> Arity {
    let least = function.required_count() as u32;
    if function.defaults.is_empty() {
        Arity::Exactly(least)
    } else {
        Arity::Between(least, function.params.len() as u32)
    }
}

impl<'s> Lowering<'_, 's> {
    pub(super) fn parameters(&mut self, function: &Function<'s>) {
        for (index, param) in function.params.iter().enumerate() {
            let mut value = self.builder.param(index);
            if let Some(default) = function.default_of(index) {
                let marker = self.builder.param(index + function.defaults.len());
                value = self.given_or_default(value, marker, default);
            }
            if let Some(signature) = &function.export {
                value = self.checked(value, signature.params[index], &format!("`{}`", param.text), param.span);
            }
            self.bind(param, value);
        }
    }

    fn given_or_default(&mut self, given: ValueId, marker: ValueId, default: ExprId) -> ValueId {
        let is_given = self.builder.emit(Op::Is(Tags::NULL), &[marker]);
        self.collect(|this, goal: Goal| {
            this.either(is_given, |this| this.reach(goal, given), |this| this.deliver(default, goal));
        })
    }

    /// The operands of a direct call with these arguments.
    pub(super) fn direct_operands(&mut self, function: FuncId, arguments: &[ValueId]) -> Vec<ValueId> {
        let arity = self.program.functions[function].arity;
        if !matches!(arity, Arity::Between(..)) {
            return arguments.to_vec();
        }
        let null = self.null();
        let left_out = self.boolean(true);
        arity.complete(arguments, null, left_out)
    }
}
