//! Operators on foreign values, such as `big`, and on sets.
//!
//! The type of an unknown value includes foreign ones, so `unknown - 1` could allocate a `big`, and all code around it
//! would have to be ready for a collection. But most programs never make a foreign value. One slot records whether this
//! one does, and until it is filled the operators are taken to have only their usual meaning.
//! The same goes for sets.

use super::solver::Solver;
use super::types::{Kinds, Type};
use super::{Inference, Task};
use crate::ir::{Prim, Tags};
use crate::runtime::prim::Effects;

const OVERLOADABLE: Kinds = Kinds::of_tags(Tags::OVERLOADABLE);

/// What an operator may return if a foreign operand defines it, judged by the types alone.
fn foreign_type(prim: Prim, operands: impl Iterator<Item = Type> + Clone) -> Option<Type> {
    let result = match prim {
        Prim::Eq | Prim::Same | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => Type::BOOL,
        Prim::BitAnd | Prim::BitOr | Prim::BitXor => return None,
        _ if prim.effects().has(Effects::OVERLOADED) => Type::of(OVERLOADABLE),
        _ => return None,
    };
    let all_fit = operands.clone().all(|operand| operand.may_be(OVERLOADABLE));
    let one_is_foreign = operands.into_iter().any(|operand| operand.may_be(Kinds::FOREIGN));
    (all_fit && one_is_foreign).then_some(result)
}

fn may_combine_sets(prim: Prim, mut operands: impl Iterator<Item = Type>) -> bool {
    matches!(prim, Prim::Sub | Prim::BitAnd | Prim::BitOr | Prim::BitXor)
        && operands.all(|operand| operand.may_be(Kinds::SET))
}

impl Solver<'_> {
    /// What foreign values and sets add to the type of a primitive's result.
    pub fn overloaded_result(&mut self, task: Task, prim: Prim, operands: &[Type]) -> Type {
        if prim.makes_foreign_values() {
            self.heap.write(self.overloading_kinds, Type::of(Kinds::FOREIGN));
        }
        let mut result = Type::NEVER;
        if let Some(of_foreign) = foreign_type(prim, operands.iter().copied()) {
            result = of_foreign.when(self.program_makes(task, Kinds::FOREIGN));
        }
        if may_combine_sets(prim, operands.iter().copied()) && self.program_makes(task, Kinds::SET) {
            // The new set may have the elements of both, so their classes are merged.
            result = self.heap.join_all([result, operands[0].only(Kinds::SET), operands[1].only(Kinds::SET)]);
        }
        result
    }

    fn program_makes(&mut self, task: Task, kinds: Kinds) -> bool {
        self.heap.read(self.overloading_kinds, task).may_be(kinds)
    }
}

impl Inference {
    /// Whether a foreign value or a set may define this use of a primitive.
    pub fn may_be_overloaded(&self, prim: Prim, operands: impl Iterator<Item = Type> + Clone) -> bool {
        (self.overloading_kinds.intersects(Kinds::FOREIGN) && foreign_type(prim, operands.clone()).is_some())
            || (self.overloading_kinds.intersects(Kinds::SET) && may_combine_sets(prim, operands))
    }
}
