//! Copies blocks for some of their predecessors, and restores SSA form afterwards.
//!
//! Peeling, unswitching or rotating a loop, and threading a jump are all this.

use rustc_hash::FxHashMap;

use crate::ir::entity::Table;
use crate::ir::ssa::{SsaBuilder, Variable};
use crate::lir::{BlockId, Function, Loop, Operands, Terminator, ValueId};

/// Values that have several definitions for the time being. Every use names the original.
#[derive(Default)]
pub struct Duplicator {
    /// Each copy, with its original.
    copies: Vec<(ValueId, ValueId)>,
}

impl Duplicator {
    /// Copies `blocks`, none of which ends in a `Try`, and sends the jumps of `entering` to the copy of the first.
    /// The copies' own jumps to the first go to the original.
    pub fn copy(&mut self, function: &mut Function, blocks: &[BlockId], entering: &[BlockId]) {
        let first_copy = self.copy_blocks(function, blocks, 1);
        redirect(function, entering, first_copy);
    }

    /// Makes a second loop like this one, and gives its header.
    pub fn copy_loop(&mut self, function: &mut Function, found: &Loop) -> BlockId {
        self.copy_blocks(function, &found.blocks, 0)
    }

    /// Jumps to the first `shared` blocks still go to the originals.
    fn copy_blocks(&mut self, function: &mut Function, blocks: &[BlockId], shared: usize) -> BlockId {
        let first_copy = function.blocks.len() as u32;
        let inner: FxHashMap<BlockId, BlockId> =
            blocks.iter().copied().zip((first_copy..).map(BlockId)).skip(shared).collect();
        for &original in blocks {
            let mut copy = function.blocks[original].clone();
            for value in copy.params.iter_mut().chain(copy.insts.iter_mut().map(|inst| &mut inst.result)) {
                let original = std::mem::replace(value, function.new_value_like(*value));
                self.copies.push((*value, original));
            }
            for target in copy.terminator.successors_mut() {
                *target = inner.get(target).copied().unwrap_or(*target);
            }
            function.blocks.push(copy);
        }
        BlockId(first_copy)
    }

    /// Makes each use name the definition that reaches it.
    pub fn finish(self, function: &mut Function) {
        function.normalize();
        let mut variables = Variables::default();
        let mut variable_of: Table<ValueId, Option<Variable>> = Table::filled(function.values.len(), None);
        for (copy, original) in self.copies {
            variable_of[copy] = Some(*variable_of[original].get_or_insert_with(|| variables.add(original)));
        }
        for id in function.blocks.ids() {
            let mut block = std::mem::take(&mut function.blocks[id]);
            let mut step = |operands: &mut [ValueId], results: &[ValueId]| {
                for operand in operands {
                    *operand =
                        variable_of[*operand].map_or(*operand, |variable| variables.read(function, variable, id));
                }
                for (variable, &result) in results.iter().filter_map(|result| Some((variable_of[*result]?, result))) {
                    variables.assign(variable, id, result);
                }
            };
            step(&mut [], &block.params);
            block.insts.iter_mut().for_each(|inst| step(&mut inst.args, &[inst.result]));
            step(block.terminator.operands_mut(), &[]);
            function.blocks[id] = block;
        }
        variables.finish(function);
    }
}

/// New parameters for a block that is to stand before this one.
pub fn params_like(function: &mut Function, block: BlockId) -> Operands {
    let originals = function.blocks[block].params.clone();
    originals.into_iter().map(|param| function.new_value_like(param)).collect()
}

/// Sends the jumps that end these blocks elsewhere.
pub fn redirect(function: &mut Function, sources: &[BlockId], new_target: BlockId) {
    for &from in sources {
        if let Terminator::Jump { target, .. } = &mut function.blocks[from].terminator {
            *target = new_target;
        }
    }
}

/// Variables of a normalised low function, which become SSA values.
#[derive(Default)]
pub struct Variables {
    builder: SsaBuilder,
    /// For each, a value of which the same is known as of all that it is assigned.
    models: Table<Variable, ValueId>,
}

impl Variables {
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
