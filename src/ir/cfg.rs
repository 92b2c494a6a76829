//! Orders and dominators of a control-flow graph, without recursion. Block 0 is the entry.

use smallvec::SmallVec;

use super::BlockId;
use super::entity::Table;

pub type Edges = SmallVec<[BlockId; 2]>;

/// The reachable blocks, each before all that it reaches except by closing a loop. A block's first successor is
/// placed first.
pub fn reverse_postorder(block_count: usize, successors: impl Fn(BlockId) -> Edges) -> Vec<BlockId> {
    let mut seen: Table<BlockId, bool> = Table::filled(block_count, false);
    let mut order = Vec::with_capacity(block_count);
    let mut path = vec![(BlockId(0), successors(BlockId(0)))];
    seen[BlockId(0)] = true;
    while let Some((block, unvisited)) = path.last_mut() {
        match unvisited.pop() {
            Some(next) if seen[next] => {}
            Some(next) => {
                seen[next] = true;
                path.push((next, successors(next)));
            }
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

pub fn predecessors(block_count: usize, successors: impl Fn(BlockId) -> Edges) -> Table<BlockId, Edges> {
    let mut predecessors = Table::filled(block_count, Edges::new());
    for block in predecessors.ids() {
        for successor in successors(block) {
            predecessors[successor].push(block);
        }
    }
    predecessors
}

/// The dominator tree of a graph whose blocks are numbered in reverse postorder, by the algorithm of Cooper, Harvey
/// and Kennedy.
pub struct Dominators {
    /// The entry is its own parent.
    parent: Table<BlockId, BlockId>,
    subtree: Table<BlockId, (u32, u32)>,
}

impl Dominators {
    pub fn new(predecessors: &Table<BlockId, Edges>) -> Dominators {
        let parent = immediate_dominators(predecessors);
        let mut size: Table<BlockId, u32> = Table::filled(parent.len(), 1);
        for block in parent.ids().rev().filter(|block| block.0 != 0) {
            size[parent[block]] += size[block];
        }
        let mut subtree = Table::filled(parent.len(), (0, size[BlockId(0)]));
        let mut next_child: Table<BlockId, u32> = Table::filled(parent.len(), 1);
        for block in parent.ids().skip(1) {
            let start = next_child[parent[block]];
            next_child[parent[block]] += size[block];
            next_child[block] = start + 1;
            subtree[block] = (start, start + size[block]);
        }
        Dominators { parent, subtree }
    }

    pub fn parent(&self, block: BlockId) -> BlockId {
        self.parent[block]
    }

    /// The range of numbers, in a preorder walk of the tree, of a block and those that it dominates.
    pub fn subtree(&self, block: BlockId) -> (u32, u32) {
        self.subtree[block]
    }

    /// Whether every path to `block` passes through `dominator`, which may be the same.
    pub fn dominates(&self, dominator: BlockId, block: BlockId) -> bool {
        let (start, end) = self.subtree[dominator];
        (start..end).contains(&self.subtree[block].0)
    }

    /// Each block, then those that it dominates. It follows all its predecessors but those that close a loop.
    pub fn preorder(&self) -> Vec<BlockId> {
        let mut order = vec![BlockId(0); self.parent.len()];
        for (block, &(number, _)) in self.subtree.iter() {
            order[number as usize] = block;
        }
        order
    }
}

fn immediate_dominators(predecessors: &Table<BlockId, Edges>) -> Table<BlockId, BlockId> {
    const UNKNOWN: BlockId = BlockId(u32::MAX);
    let mut parent = Table::filled(predecessors.len(), UNKNOWN);
    parent[BlockId(0)] = BlockId(0);
    // The blocks already passed on the way up from one block's predecessors. They keep a wide join linear.
    let mut passed: Table<BlockId, u32> = Table::filled(predecessors.len(), 0);
    let mut round = 0;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for block in predecessors.ids().skip(1) {
            round += 1;
            let mut common = UNKNOWN;
            for mut other in predecessors[block].iter().copied().filter(|&other| parent[other] != UNKNOWN) {
                if common == UNKNOWN {
                    common = other;
                }
                while other != common && passed[other] != round {
                    let deeper = if other > common { &mut other } else { &mut common };
                    passed[*deeper] = round;
                    *deeper = parent[*deeper];
                }
            }
            changed |= std::mem::replace(&mut parent[block], common) != common;
        }
    }
    parent
}
