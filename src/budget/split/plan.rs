//! Chooses the blocks at which pieces start, from the leaves of the dominator tree up.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::ir::entity::Table;
use crate::lir::{BlockId, Function, Graph, Op, Terminator, ValueId};

/// A piece that takes more values, or has more ways out, would cost more than it saves.
const MAX_INPUTS: usize = 1000;
const MAX_EXITS: usize = 64;
/// After a refusal, a subtree must grow by this fraction before it is looked at again, which keeps the work linear.
const RETRY_GROWTH: usize = 16;

pub type Cuts = FxHashMap<BlockId, Cut>;

/// How a block and all that it dominates meet the rest of the function.
#[derive(Default)]
pub struct Cut {
    /// The values from outside that they use, but for those that are [rematerialised](is_rematerialized).
    pub inputs: BTreeSet<ValueId>,
    /// The blocks outside to which they jump.
    pub exits: BTreeSet<BlockId>,
    pub returns: bool,
    pub makes_tail_calls: bool,
    /// Where the errors go that leave them, if any do.
    pub on_error: Option<Option<BlockId>>,
    pub is_in_loop: bool,
}

/// Whether each piece that needs the result runs the operation itself, which is cheaper than passing it in.
pub fn is_rematerialized(op: Op) -> bool {
    op.is_constant() || matches!(op, Op::String(_) | Op::Context)
}

struct Planner<'a> {
    function: &'a Function,
    graph: &'a Graph,
    preorder: Vec<BlockId>,
    /// The block that defines each value that is not rematerialised.
    homes: Table<ValueId, Option<BlockId>>,
    cuts: Cuts,
}

pub fn choose_cuts(function: &Function, graph: &Graph, budget: Budget) -> Cuts {
    let mut homes = Table::filled(function.values.len(), None);
    for (id, block) in function.blocks.iter() {
        let results = block.insts.iter().filter(|inst| !is_rematerialized(inst.op)).map(|inst| inst.result);
        block.params.iter().copied().chain(results).for_each(|value| homes[value] = Some(id));
    }
    let mut planner = Planner { function, graph, preorder: graph.dominators.preorder(), homes, cuts: Cuts::default() };

    // Of each block with those under it that are in no piece yet.
    let mut sizes: Table<BlockId, usize> = function.blocks.values().iter().map(|block| block.size()).collect();
    let surroundings = smallest_loops(graph, &sizes);
    let mut least_sizes = Table::filled(sizes.len(), budget.piece_size);
    for id in function.blocks.ids().rev().filter(|&id| id != Function::ENTRY) {
        // A loop may be hot, and must not make a call in each iteration. A handler is entered by no ordinary edge.
        let may_start = surroundings[id].is_none_or(|size| size > budget.max_repeated_size) && !planner.is_handler(id);
        if may_start && sizes[id] >= least_sizes[id] {
            if let Some(cut) = planner.survey(id) {
                planner.cuts.insert(id, Cut { is_in_loop: surroundings[id].is_some(), ..cut });
                continue;
            }
            least_sizes[id] = sizes[id] + sizes[id] / RETRY_GROWTH;
        }
        let parent = graph.dominators.parent(id);
        sizes[parent] += sizes[id];
        least_sizes[parent] = least_sizes[parent].max(least_sizes[id]);
    }
    planner.cuts
}

/// For each block, the size of the smallest loop that it is in and does not start.
fn smallest_loops(graph: &Graph, sizes: &Table<BlockId, usize>) -> Table<BlockId, Option<usize>> {
    let mut smallest = Table::filled(sizes.len(), None);
    // An outer loop comes before those inside it.
    for found in graph.loops() {
        let size = found.blocks.iter().map(|&block| sizes[block]).sum();
        found.blocks[1..].iter().for_each(|&block| smallest[block] = Some(size));
    }
    smallest
}

impl Planner<'_> {
    fn is_handler(&self, id: BlockId) -> bool {
        let parent = &self.function.blocks[self.graph.dominators.parent(id)];
        matches!(parent.terminator, Terminator::Try { handler, .. } if handler == id)
    }

    /// Returns `None` if a piece cannot start here.
    fn survey(&self, start: BlockId) -> Option<Cut> {
        let dominators = &self.graph.dominators;
        let mut cut = Cut::default();
        let (mut position, end) = dominators.subtree(start);
        let is_outside = |block: &BlockId| !dominators.dominates(start, *block);
        let is_input = |value: &ValueId| self.homes[*value].as_ref().is_some_and(is_outside);
        while position < end {
            let id = self.preorder[position as usize];
            let on_error = if let Some(inner) = self.cuts.get(&id) {
                cut.inputs.extend(inner.inputs.iter().copied().filter(is_input));
                cut.exits.extend(inner.exits.iter().copied().filter(is_outside));
                cut.returns |= inner.returns;
                cut.makes_tail_calls |= inner.makes_tail_calls;
                position = dominators.subtree(id).1;
                inner.on_error
            } else {
                let block = &self.function.blocks[id];
                cut.inputs.extend(block.operands().filter(is_input));
                cut.exits.extend(block.terminator.successors().into_iter().filter(is_outside));
                cut.returns |= matches!(block.terminator, Terminator::Return(_));
                cut.makes_tail_calls |= block.insts.last().is_some_and(|inst| inst.op.is_tail_call());
                position += 1;
                block.insts.iter().any(|inst| inst.op.may_raise()).then_some(block.on_error)
            };
            // The call of a piece has one handler.
            let leaving = on_error.filter(|handler| handler.as_ref().is_none_or(is_outside));
            let is_second_handler = leaving.is_some_and(|handler| *cut.on_error.get_or_insert(handler) != handler);
            if is_second_handler || cut.inputs.len() > MAX_INPUTS || cut.exits.len() > MAX_EXITS {
                return None;
            }
        }
        // A piece with exits returns the number of one, which a tail call would not.
        (cut.exits.is_empty() || !cut.makes_tail_calls).then_some(cut)
    }
}
