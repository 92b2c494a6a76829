//! The normal form, which each pass finds and must leave.

use crate::ir::cfg;
use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Function, Terminator};

impl Function {
    /// Drops unreachable blocks, makes every edge into a join a jump, and numbers the blocks in reverse postorder.
    pub fn normalize(&mut self) {
        let mut order = self.reverse_postorder();
        if self.split_edges_into_joins(&order) {
            order = self.reverse_postorder();
        }
        let mut numbers: Table<BlockId, BlockId> = Table::filled(self.blocks.len(), Function::ENTRY);
        for (number, &block) in order.iter().enumerate() {
            numbers[block] = BlockId(number as u32);
        }
        self.blocks = order.into_iter().map(|block| std::mem::take(&mut self.blocks[block])).collect();
        for reference in self.blocks.values_mut().iter_mut().flat_map(Block::block_references_mut) {
            *reference = numbers[*reference];
        }
    }

    fn reverse_postorder(&self) -> Vec<BlockId> {
        cfg::reverse_postorder(self.blocks.len(), |block| self.blocks[block].terminator.successors())
    }

    /// Only a jump can pass arguments, so a branch gets an empty block on its way to a join.
    fn split_edges_into_joins(&mut self, reachable: &[BlockId]) -> bool {
        let count_before = self.blocks.len();
        let mut edge_counts: Table<BlockId, u32> = Table::filled(count_before, 0);
        for target in reachable.iter().flat_map(|&block| self.blocks[block].terminator.successors()) {
            edge_counts[target] += 1;
        }
        for &block in reachable {
            if matches!(self.blocks[block].terminator, Terminator::Jump { .. }) {
                continue;
            }
            let mut terminator = std::mem::take(&mut self.blocks[block].terminator);
            for target in terminator.successors_mut().into_iter().filter(|target| edge_counts[**target] > 1) {
                let edge = Block {
                    terminator: Terminator::jump(*target),
                    is_cold: self.blocks[block].is_cold || self.blocks[*target].is_cold,
                    ..Block::default()
                };
                *target = self.blocks.push(edge);
            }
            self.blocks[block].terminator = terminator;
        }
        self.blocks.len() > count_before
    }
}
