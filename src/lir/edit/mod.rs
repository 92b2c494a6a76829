//! The tools with which passes change a function.
//!
//! | To | Use |
//! |---|---|
//! | Insert, remove or replace instructions | A [`Cursor`] |
//! | Copy blocks or a loop | A [`Duplicator`], or [`Function::copy_body_of`] for those of another function |
//! | Define a value in several places | [`Variables`] |
//! | Change edges, parameters or operands | The methods below |
//! | Restore the normal form after changing edges | [`Function::normalize`] |

mod copy;
mod cursor;
mod normalize;
mod variables;

use rustc_hash::FxHashMap;

pub use copy::Duplicator;
pub use cursor::Cursor;
pub use variables::Variables;

use super::{Block, BlockId, Function, Operands, Terminator, ValueId};

impl Function {
    /// Adds a block that has no instructions yet.
    pub fn add_block(&mut self, params: &[ValueId], terminator: Terminator) -> BlockId {
        self.blocks.push(Block { params: params.to_vec(), terminator, ..Block::default() })
    }

    /// Adds a block that takes what `target` takes, and passes it on.
    pub fn add_block_before(&mut self, target: BlockId) -> BlockId {
        let params = self.params_like(target);
        self.add_block(&params, Terminator::Jump { target, args: params.clone() })
    }

    /// New values to be the parameters of a block that takes what this one does.
    pub fn params_like(&mut self, block: BlockId) -> Operands {
        let originals = self.blocks[block].params.clone();
        originals.into_iter().map(|param| self.new_value_like(param)).collect()
    }

    /// Sends the jumps that end these blocks elsewhere.
    pub fn redirect(&mut self, sources: &[BlockId], new_target: BlockId) {
        for &from in sources {
            if let Terminator::Jump { target, .. } = &mut self.blocks[from].terminator {
                *target = new_target;
            }
        }
    }

    /// What the jump that ends a block passes to its target's parameter of this index.
    pub fn jump_argument(&self, from: BlockId, index: usize) -> ValueId {
        self.blocks[from].terminator.operands()[index]
    }

    /// Removes the other block parameters, and the arguments that jumps pass to them.
    pub fn retain_params(&mut self, is_kept: impl Fn(ValueId) -> bool) {
        for id in self.blocks.ids() {
            let Terminator::Jump { target, ref args } = self.blocks[id].terminator else { continue };
            let params = &self.blocks[target].params;
            if !params.iter().all(|&param| is_kept(param)) {
                let args = params.iter().zip(args).filter(|&(&param, _)| is_kept(param)).map(|(_, &arg)| arg).collect();
                self.blocks[id].terminator = Terminator::Jump { target, args };
            }
        }
        for block in self.blocks.values_mut() {
            block.params.retain(|&param| is_kept(param));
        }
    }

    pub fn replace_operands(&mut self, mut replacement: impl FnMut(ValueId) -> ValueId) {
        for operand in self.blocks.values_mut().iter_mut().flat_map(Block::operands_mut) {
            *operand = replacement(*operand);
        }
    }

    /// Makes each use of a key a use of its value.
    pub fn substitute(&mut self, replacements: &FxHashMap<ValueId, ValueId>) {
        self.replace_operands(|value| replacements.get(&value).copied().unwrap_or(value));
    }

    /// Marks as cold the blocks that only cold ones lead to. The function must be normalised.
    pub fn spread_coldness(&mut self) {
        for (id, sources) in self.predecessors().iter().skip(1) {
            let mut forward_edges = sources.iter().filter(|&&from| from < id);
            self.blocks[id].is_cold |= forward_edges.all(|&from| self.blocks[from].is_cold);
        }
    }
}
