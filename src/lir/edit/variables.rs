//! Variables that a pass assigns and reads freely, and that become SSA values when it has finished.

use crate::ir::entity::Table;
use crate::ir::ssa::{SsaBuilder, Variable};
use crate::lir::{BlockId, Function, Terminator, ValueId};

/// The function must be normalised, and each block's assignments and reads must be made in their order.
#[derive(Default)]
pub struct Variables {
    builder: SsaBuilder,
    models: Table<Variable, ValueId>,
}

impl Variables {
    /// All that is assigned to the variable must have the representation of `model`, and lie in its range.
    pub fn add(&mut self, model: ValueId) -> Variable {
        self.models.push(model);
        self.builder.new_variable()
    }

    pub fn assign(&mut self, variable: Variable, block: BlockId, value: ValueId) {
        self.builder.assign(variable, block, value);
    }

    pub fn read(&mut self, function: &mut Function, variable: Variable, block: BlockId) -> ValueId {
        self.builder.read(variable, block, || function.new_value_like(self.models[variable]))
    }

    /// Adds a block parameter wherever different assignments of a variable meet.
    pub fn finish(self, function: &mut Function) {
        let predecessors = function.predecessors();
        let solution = self.builder.solve(&predecessors, |variable| function.new_value_like(self.models[variable]));
        for param in &solution.params {
            function.blocks[param.block].params.push(param.value);
            for (&from, &value) in predecessors[param.block].iter().zip(&param.args) {
                if let Terminator::Jump { args, .. } = &mut function.blocks[from].terminator {
                    args.push(value);
                }
            }
        }
        debug_assert!(solution.undefined.is_empty(), "every use had a definition on every path before");
        function.replace_operands(|value| solution.resolve(value));
    }
}
