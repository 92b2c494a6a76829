//! Turns assignments and reads of variables into SSA values, for any control-flow graph.
//!
//! This is the construction of Cytron and others: parameters are placed on the iterated dominance frontier of a
//! variable's assignments, and only those that a read needs are kept. A read finds its assignment by binary search
//! in the order of the dominator tree, so the cost does not grow with the distance between the two.

use rustc_hash::FxHashMap;

use super::cfg::{Dominators, Edges};
use super::entity::{Table, entity};
use super::{BlockId, ValueId};

entity!(Variable, "x");

#[derive(Default)]
pub struct SsaBuilder {
    variables: Table<Variable, Accesses>,
    /// A variable's value at the point that the recording of a block has reached.
    current: FxHashMap<(Variable, BlockId), ValueId>,
}

#[derive(Default)]
struct Accesses {
    /// In the order in which they were recorded, so the last for a block holds at its end.
    assignments: Vec<(BlockId, ValueId)>,
    /// Stand-ins for the value at the start of a block.
    reads: Vec<(BlockId, ValueId)>,
}

/// What must be done to the function.
#[derive(Default)]
pub struct Solution {
    pub params: Vec<NewParam>,
    /// Values to define in the entry block, for variables that are read where they were never assigned.
    pub undefined: Vec<ValueId>,
    replacements: FxHashMap<ValueId, ValueId>,
}

pub struct NewParam {
    pub block: BlockId,
    pub value: ValueId,
    /// One for each predecessor, in their order.
    pub args: Vec<ValueId>,
}

impl Solution {
    /// The value to use in place of one that `read` gave. Any other value is itself.
    pub fn resolve(&self, value: ValueId) -> ValueId {
        self.replacements.get(&value).copied().unwrap_or(value)
    }

    /// A stand-in may have been assigned to another variable, which makes chains.
    fn shorten_chains(&mut self) {
        let stand_ins: Vec<ValueId> = self.replacements.keys().copied().collect();
        let mut chain = Vec::new();
        for mut value in stand_ins {
            while let Some(&next) = self.replacements.get(&value) {
                chain.push(value);
                value = next;
            }
            self.replacements.extend(chain.drain(..).map(|link| (link, value)));
        }
    }
}

impl SsaBuilder {
    pub fn new_variable(&mut self) -> Variable {
        self.variables.push(Accesses::default())
    }

    /// The accesses within one block must be recorded in order.
    pub fn assign(&mut self, variable: Variable, block: BlockId, value: ValueId) {
        self.current.insert((variable, block), value);
        self.variables[variable].assignments.push((block, value));
    }

    pub fn read(&mut self, variable: Variable, block: BlockId, new_value: impl FnOnce() -> ValueId) -> ValueId {
        *self.current.entry((variable, block)).or_insert_with(|| {
            let stand_in = new_value();
            self.variables[variable].reads.push((block, stand_in));
            stand_in
        })
    }

    /// Follows a renumbering of the blocks, in which some may be dropped.
    pub fn renumber_blocks(&mut self, numbers: &Table<BlockId, Option<BlockId>>) {
        for accesses in self.variables.values_mut() {
            for list in [&mut accesses.assignments, &mut accesses.reads] {
                list.retain_mut(|(block, _)| numbers[*block].map(|number| *block = number).is_some());
            }
        }
    }

    /// The blocks must be numbered in reverse postorder.
    pub fn solve(
        self,
        predecessors: &Table<BlockId, Edges>,
        mut new_value: impl FnMut(Variable) -> ValueId,
    ) -> Solution {
        let mut solution = Solution::default();
        if self.variables.values().iter().all(|accesses| accesses.reads.is_empty()) {
            return solution;
        }
        let dominators = Dominators::new(predecessors);
        let frontiers = dominance_frontiers(predecessors, &dominators);
        for (variable, accesses) in self.variables.iter().filter(|(_, accesses)| !accesses.reads.is_empty()) {
            let mut definitions = ReachingDefinitions::new(accesses, &frontiers, &dominators);
            let mut new_value = || new_value(variable);
            for &(block, stand_in) in &accesses.reads {
                let value = definitions.at_start(block, &mut new_value);
                solution.replacements.insert(stand_in, value);
            }
            while let Some((block, value)) = definitions.unfilled_params.pop() {
                let args = predecessors[block].iter().map(|&from| definitions.at_end(from, &mut new_value)).collect();
                solution.params.push(NewParam { block, value, args });
            }
            solution.undefined.extend(definitions.undefined);
        }
        solution.shorten_chains();
        solution
    }
}

fn dominance_frontiers(predecessors: &Table<BlockId, Edges>, dominators: &Dominators) -> Table<BlockId, Edges> {
    let mut frontiers = Table::filled(predecessors.len(), Edges::new());
    for (join, sources) in predecessors.iter().filter(|(_, sources)| sources.len() > 1) {
        for mut block in sources.iter().copied() {
            while block != dominators.parent(join) && frontiers[block].last() != Some(&join) {
                frontiers[block].push(join);
                block = dominators.parent(block);
            }
        }
    }
    frontiers
}

#[derive(Clone, Copy, Default)]
struct VariableInBlock {
    /// Whether different assignments meet at the start of the block.
    is_join: bool,
    param: Option<ValueId>,
    last_assigned: Option<ValueId>,
}

/// The blocks in which one variable gets a value.
struct ReachingDefinitions<'a> {
    dominators: &'a Dominators,
    by_block: FxHashMap<BlockId, VariableInBlock>,
    /// From each preorder number on, the nearest dominator that is in `by_block`.
    nearest: Vec<(u32, Option<BlockId>)>,
    unfilled_params: Vec<(BlockId, ValueId)>,
    undefined: Option<ValueId>,
}

impl<'a> ReachingDefinitions<'a> {
    fn new(accesses: &Accesses, frontiers: &Table<BlockId, Edges>, dominators: &'a Dominators) -> Self {
        let mut by_block: FxHashMap<BlockId, VariableInBlock> = FxHashMap::default();
        for &(block, value) in &accesses.assignments {
            by_block.entry(block).or_default().last_assigned = Some(value);
        }
        let mut blocks: Vec<BlockId> = by_block.keys().copied().collect();
        let dominates_reads =
            |only: BlockId| accesses.reads.iter().all(|&(block, _)| block != only && dominators.dominates(only, block));
        let mut next = if blocks.len() == 1 && dominates_reads(blocks[0]) { 1 } else { 0 };
        while let Some(&block) = blocks.get(next) {
            for &join in &frontiers[block] {
                let definition = by_block.entry(join).or_insert_with(|| {
                    blocks.push(join);
                    VariableInBlock::default()
                });
                definition.is_join = true;
            }
            next += 1;
        }

        blocks.sort_unstable_by_key(|&block| dominators.subtree(block).0);
        let mut nearest = vec![(0, None)];
        let mut open: Vec<BlockId> = Vec::new();
        for block in blocks.into_iter().map(Some).chain([None]) {
            let start = block.map_or(u32::MAX, |block| dominators.subtree(block).0);
            while let Some(closed) = open.pop_if(|last| dominators.subtree(*last).1 <= start) {
                nearest.push((dominators.subtree(closed).1, open.last().copied()));
            }
            nearest.push((start, block));
            open.extend(block);
        }
        ReachingDefinitions { dominators, by_block, nearest, unfilled_params: Vec::new(), undefined: None }
    }

    fn at_start(&mut self, block: BlockId, new_value: &mut impl FnMut() -> ValueId) -> ValueId {
        match self.by_block.get_mut(&block) {
            Some(definition) if definition.is_join => *definition.param.get_or_insert_with(|| {
                let param = new_value();
                self.unfilled_params.push((block, param));
                param
            }),
            _ if block == BlockId(0) => *self.undefined.get_or_insert_with(new_value),
            _ => self.at_end(self.dominators.parent(block), new_value),
        }
    }

    fn at_end(&mut self, block: BlockId, new_value: &mut impl FnMut() -> ValueId) -> ValueId {
        let number = self.dominators.subtree(block).0;
        match self.nearest[self.nearest.partition_point(|&(start, _)| start <= number) - 1].1 {
            Some(nearest) => self.by_block[&nearest].last_assigned.unwrap_or_else(|| self.at_start(nearest, new_value)),
            None => *self.undefined.get_or_insert_with(new_value),
        }
    }
}
