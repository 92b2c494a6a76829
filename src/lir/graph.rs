//! The control-flow graph of a low function: its normal form, dominators and loops.

use super::{Block, BlockId, Function, Terminator};
use crate::ir::cfg::{self, Dominators, Edges};
use crate::ir::entity::Table;

pub struct Graph {
    pub predecessors: Table<BlockId, Edges>,
    pub dominators: Dominators,
}

pub struct Loop {
    pub header: BlockId,
    /// In order, so the header is first.
    pub blocks: Vec<BlockId>,
    pub is_innermost: bool,
}

impl Loop {
    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }
}

impl Graph {
    /// The function must be normalised.
    pub fn new(function: &Function) -> Graph {
        let predecessors = function.predecessors();
        Graph { dominators: Dominators::new(&predecessors), predecessors }
    }

    pub fn starts_loop(&self, block: BlockId) -> bool {
        self.predecessors[block].iter().any(|&from| from >= block)
    }

    /// The cycles that have a single way in.
    pub fn loops(&self) -> Vec<Loop> {
        let mut member_of = Table::filled(self.predecessors.len(), None);
        let mut loops = Vec::new();
        for header in self.predecessors.ids().filter(|&block| self.starts_loop(block)) {
            let mut pending: Vec<_> =
                self.predecessors[header].iter().copied().filter(|&from| from >= header).collect();
            if !pending.iter().all(|&latch| self.dominators.dominates(header, latch)) {
                continue;
            }
            let mut blocks = vec![header];
            member_of[header] = Some(header);
            while let Some(block) = pending.pop() {
                if member_of[block].replace(header) != Some(header) {
                    blocks.push(block);
                    pending.extend(&self.predecessors[block]);
                }
            }
            blocks.sort_unstable();
            let is_innermost = !blocks[1..].iter().any(|&block| self.starts_loop(block));
            loops.push(Loop { header, blocks, is_innermost });
        }
        loops
    }

    /// How many loops each block is in.
    pub fn loop_depths(&self) -> Table<BlockId, u32> {
        let mut depths = Table::filled(self.predecessors.len(), 0);
        for block in self.loops().into_iter().flat_map(|found| found.blocks) {
            depths[block] += 1;
        }
        depths
    }
}

impl Function {
    pub fn predecessors(&self) -> Table<BlockId, Edges> {
        cfg::predecessors(self.blocks.len(), |block| self.blocks[block].terminator.successors())
    }

    pub fn has_loop(&self) -> bool {
        self.blocks.iter().any(|(id, block)| block.terminator.successors().iter().any(|&to| to <= id))
    }

    /// Marks as cold the blocks that only cold ones lead to.
    pub fn spread_coldness(&mut self) {
        for (id, sources) in self.predecessors().iter().skip(1) {
            self.blocks[id].is_cold |= sources.iter().all(|&from| from >= id || self.blocks[from].is_cold);
        }
    }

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

    fn split_edges_into_joins(&mut self, reachable: &[BlockId]) -> bool {
        let count_before = self.blocks.len();
        let mut entries: Table<BlockId, u32> = Table::filled(count_before, 0);
        for target in reachable.iter().flat_map(|&block| self.blocks[block].terminator.successors()) {
            entries[target] += 1;
        }
        for &block in reachable {
            if matches!(self.blocks[block].terminator, Terminator::Jump { .. }) {
                continue;
            }
            let mut terminator = std::mem::take(&mut self.blocks[block].terminator);
            for target in terminator.successors_mut().into_iter().filter(|target| entries[**target] > 1) {
                let is_cold = self.blocks[block].is_cold || self.blocks[*target].is_cold;
                let terminator = Terminator::jump(*target);
                let is_frugal = self.blocks[block].is_frugal;
                *target = self.blocks.push(Block { terminator, is_cold, is_frugal, ..Block::default() });
            }
            self.blocks[block].terminator = terminator;
        }
        self.blocks.len() > count_before
    }
}
