//! What can be asked about the control flow of a low function: its predecessors, dominators and loops.

use rustc_hash::FxHashSet;

use super::{Block, BlockId, Function, FunctionId, Inst, Regions, Terminator, ValueId};
use crate::ir::cfg::{self, Dominators, Edges};
use crate::ir::entity::Table;
use crate::ir::loops::{self, Loop};

/// It describes the function as that was, and does not follow later edits.
pub struct Graph {
    pub predecessors: Table<BlockId, Edges>,
    pub dominators: Dominators,
}

impl Graph {
    /// The function must be normalised.
    pub fn new(function: &Function) -> Graph {
        let predecessors = function.predecessors();
        Graph { dominators: Dominators::new(&predecessors), predecessors }
    }

    /// Whether a back edge leads to `block`.
    pub fn starts_cycle(&self, block: BlockId) -> bool {
        loops::starts_cycle(&self.predecessors, block)
    }

    /// Each loop comes before those inside it.
    pub fn loops(&self) -> Vec<Loop> {
        loops::natural_loops(&self.predecessors, &self.dominators)
    }

    /// These share no block, so a pass can change one after another without asking again.
    pub fn innermost_loops(&self) -> Vec<Loop> {
        let mut loops = self.loops();
        loops.retain(|found| found.is_innermost);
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

    /// The function must be normalised.
    pub fn has_loop(&self) -> bool {
        self.blocks.iter().any(|(id, block)| block.terminator.successors().iter().any(|&to| to <= id))
    }
}

/// What a loop of a low function holds.
impl Loop {
    pub fn blocks_in<'f>(&self, function: &'f Function) -> impl Iterator<Item = &'f Block> {
        self.blocks.iter().map(|&id| &function.blocks[id])
    }

    pub fn insts<'f>(&self, function: &'f Function) -> impl Iterator<Item = &'f Inst> {
        self.blocks_in(function).flat_map(|block| &block.insts)
    }

    /// The instructions of the blocks that [always run](Loop::always_runs).
    pub fn unconditional_insts<'f>(&self, function: &'f Function, graph: &Graph) -> impl Iterator<Item = &'f Inst> {
        let blocks = self.blocks.iter().filter(|&&id| self.always_runs(id, &graph.dominators));
        blocks.flat_map(|&id| &function.blocks[id].insts)
    }

    /// The values that it defines. All others are invariant.
    pub fn definitions(&self, function: &Function) -> FxHashSet<ValueId> {
        self.blocks_in(function).flat_map(Block::definitions).collect()
    }

    pub fn size(&self, function: &Function) -> usize {
        self.blocks_in(function).map(Block::size).sum()
    }

    /// Whether it is at most that large and has no `Try`, which cannot be copied.
    pub fn can_copy(&self, function: &Function, max_size: usize) -> bool {
        !self.has_try(function) && self.size(function) <= max_size
    }

    /// What an iteration may change.
    pub fn writes(&self, function: &Function, functions: &Table<FunctionId, Function>) -> Regions {
        // Any part of a `try` may come back through its handler, even a part that seems to leave the loop.
        if self.has_try(function) {
            return Regions::ALL;
        }
        self.insts(function).fold(Regions::NONE, |writes, inst| writes | inst.op.writes(functions))
    }

    fn has_try(&self, function: &Function) -> bool {
        self.blocks_in(function).any(|block| matches!(block.terminator, Terminator::Try { .. }))
    }
}
