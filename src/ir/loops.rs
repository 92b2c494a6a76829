//! The loops of a control-flow graph whose blocks are numbered in reverse postorder.
//!
//! In that order every edge leads to a higher number, except the *back edges* that close a cycle.
//!
//! ```text
//! b0: jump b1              an entry: it is outside, and jumps to the header
//! b1: if v1 b2 else b3     the header: it dominates the whole loop
//! b2: jump b1              a latch: its jump is a back edge
//! b3: return v2
//! ```

use super::BlockId;
use super::cfg::{Dominators, Edges};
use super::entity::Table;

/// A natural loop: a cycle that can be entered only at its header.
pub struct Loop {
    pub header: BlockId,
    /// In order, so the header is first. Those of the loops inside it are included.
    pub blocks: Vec<BlockId>,
    pub entries: Edges,
    pub latches: Edges,
    pub is_innermost: bool,
}

impl Loop {
    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }

    /// Whether an iteration cannot be followed by another without running `block`.
    pub fn always_runs(&self, block: BlockId, dominators: &Dominators) -> bool {
        self.latches.iter().all(|&latch| dominators.dominates(block, latch))
    }
}

/// The blocks that close a cycle by going back to `block`.
pub fn latches(predecessors: &Table<BlockId, Edges>, block: BlockId) -> impl Iterator<Item = BlockId> {
    predecessors[block].iter().copied().filter(move |&from| from >= block)
}

/// Whether a back edge leads to `block`. The cycle need not be a natural loop.
pub fn starts_cycle(predecessors: &Table<BlockId, Edges>, block: BlockId) -> bool {
    latches(predecessors, block).next().is_some()
}

/// Each loop comes before those inside it.
pub fn natural_loops(predecessors: &Table<BlockId, Edges>, dominators: &Dominators) -> Vec<Loop> {
    let mut loops = Vec::new();
    let mut last_found_in = Table::filled(predecessors.len(), None);
    for header in predecessors.ids().filter(|&block| starts_cycle(predecessors, block)) {
        let latches: Edges = latches(predecessors, header).collect();
        let has_one_way_in = latches.iter().all(|&latch| dominators.dominates(header, latch));
        if !has_one_way_in {
            continue;
        }

        // The loop is all that lies on the way back from a latch to the header.
        let mut blocks = vec![header];
        last_found_in[header] = Some(header);
        let mut pending = latches.to_vec();
        while let Some(block) = pending.pop() {
            if last_found_in[block] != Some(header) {
                last_found_in[block] = Some(header);
                blocks.push(block);
                pending.extend(&predecessors[block]);
            }
        }
        blocks.sort_unstable();

        let entries = predecessors[header].iter().copied().filter(|&from| from < header).collect();
        let is_innermost = !blocks[1..].iter().any(|&block| starts_cycle(predecessors, block));
        loops.push(Loop { header, blocks, entries, latches, is_innermost });
    }
    loops
}

/// Whether each block is on any cycle. It takes linear time, however deep the loops nest.
pub fn blocks_in_loops(predecessors: &Table<BlockId, Edges>) -> Table<BlockId, bool> {
    let mut in_loop = Table::filled(predecessors.len(), false);
    for header in predecessors.ids().filter(|&block| starts_cycle(predecessors, block)) {
        in_loop[header] = true;
        let mut pending: Vec<BlockId> = latches(predecessors, header).collect();
        while let Some(block) = pending.pop() {
            if block > header && !in_loop[block] {
                in_loop[block] = true;
                pending.extend(&predecessors[block]);
            }
        }
    }
    in_loop
}
