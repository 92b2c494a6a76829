//! Operators on foreign values, such as `big`.
//!
//! The type of an unknown value includes foreign ones, so `unknown - 1` could allocate a `big`, and all code around it
//! would have to be ready for a collection. But most programs never make a foreign value. One slot records whether this
//! one does, and until it is filled the operators are taken to have only their usual meaning.

use super::solver::Solver;
use super::types::{Kinds, Type};
use super::{Inference, Task};
use crate::ir::{Prim, Tags};
use crate::runtime::prim::Effects;

const OVERLOADABLE: Kinds = Kinds::of_tags(Tags::OVERLOADABLE);

/// What an operator may return if a foreign operand defines it, judged by the types alone.
fn overloaded_type(prim: Prim, operands: impl Iterator<Item = Type> + Clone) -> Option<Type> {
    let result = match prim {
        Prim::Eq | Prim::Same | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => Type::BOOL,
        _ if prim.effects().has(Effects::OVERLOADED) => Type::of(OVERLOADABLE),
        _ => return None,
    };
    let all_fit = operands.clone().all(|operand| operand.may_be(OVERLOADABLE));
    let one_is_foreign = operands.into_iter().any(|operand| operand.may_be(Kinds::FOREIGN));
    (all_fit && one_is_foreign).then_some(result)
}

impl Solver<'_> {
    /// What foreign values add to the type of a primitive's result.
    pub fn overloaded_result(&mut self, task: Task, prim: Prim, operands: &[Type]) -> Type {
        if prim.makes_foreign_values() {
            self.heap.write(self.foreign_values, Type::of(Kinds::FOREIGN));
        }
        match overloaded_type(prim, operands.iter().copied()) {
            Some(result) if !self.heap.read(self.foreign_values, task).is_never() => result,
            _ => Type::NEVER,
        }
    }
}

impl Inference {
    /// Whether a foreign value may define this use of a primitive.
    pub fn may_be_overloaded(&self, prim: Prim, operands: impl Iterator<Item = Type> + Clone) -> bool {
        self.has_foreign_values && overloaded_type(prim, operands).is_some()
    }
}
