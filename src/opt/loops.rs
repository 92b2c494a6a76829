//! Peels and rotates loops.
//!
//! Peeling is how invariant work leaves a loop: once the first pass stands before it, folding finds the loop's own
//! loads and checks redundant. Nothing is moved, so errors keep their order.

use rustc_hash::FxHashSet;

use super::duplicate::Duplicator;
use crate::ir::entity::Table;
use crate::lir::{BlockId, Function, FunctionId, Graph, Loop, Op, Regions, Terminator, ValueId};

const MAX_PEELED_SIZE: usize = 250;
const MAX_ROTATED_SIZE: usize = 16;

/// What a pass through a loop may change. Any part of a `try` may lead on through its handler, so that is everything.
pub fn writes_in(function: &Function, found: &Loop, functions: &Table<FunctionId, Function>) -> Regions {
    let mut writes = Regions::NONE;
    for block in found.blocks.iter().map(|&id| &function.blocks[id]) {
        if matches!(block.terminator, Terminator::Try { .. }) {
            return Regions::ALL;
        }
        block.insts.iter().for_each(|inst| writes |= inst.op.writes(functions));
    }
    writes
}

fn entering(graph: &Graph, header: BlockId) -> Vec<BlockId> {
    graph.predecessors[header].iter().copied().filter(|&from| from < header).collect()
}

pub fn peel(function: &mut Function, functions: &Table<FunctionId, Function>) -> bool {
    let graph = Graph::new(function);
    let mut loops = graph.loops();
    loops.retain(|found| found.is_innermost && is_worth_peeling(function, &graph, found, functions));
    let mut duplicator = Duplicator::default();
    for found in &loops {
        duplicator.copy(function, &found.blocks, &entering(&graph, found.header));
    }
    if !loops.is_empty() {
        duplicator.finish(function);
    }
    !loops.is_empty()
}

fn is_worth_peeling(function: &Function, graph: &Graph, found: &Loop, functions: &Table<FunctionId, Function>) -> bool {
    let blocks = || found.blocks.iter().map(|&id| &function.blocks[id]);
    let size: usize = blocks().map(|block| block.size()).sum();
    if size > MAX_PEELED_SIZE || blocks().any(|block| matches!(block.terminator, Terminator::Try { .. })) {
        return false;
    }
    let writes = writes_in(function, found, functions);
    let mut varying: FxHashSet<ValueId> = blocks().flat_map(|block| block.definitions()).collect();
    let latches = || graph.predecessors[found.header].iter().filter(|&&from| from >= found.header);
    let always_runs = |id: BlockId| latches().all(|&latch| graph.dominators.dominates(id, latch));
    let mut saved = 0;
    for inst in found.blocks.iter().filter(|&&id| always_runs(id)).flat_map(|&id| &function.blocks[id].insts) {
        let operands = if matches!(inst.op, Op::Check(_)) { &inst.args[..1] } else { &inst.args[..] };
        let repeats =
            matches!(inst.op, Op::Check(_)) || inst.op.repeatable_within().is_some_and(|region| !writes.has(region));
        if repeats && !operands.iter().any(|operand| varying.contains(operand)) {
            varying.remove(&inst.result);
            // Plain arithmetic can be hoisted without peeling.
            let is_plain = matches!(inst.op, Op::Integer(_) | Op::Floating(_) | Op::IntToFloat | Op::Compare(_));
            saved += if is_plain { 0 } else { inst.op.size() };
        }
    }
    let boxes = || blocks().flat_map(|block| &block.insts).filter(|inst| matches!(inst.op, Op::Box(_)));
    let mut carried = latches().flat_map(|&latch| function.blocks[latch].terminator.operands());
    let may_unbox = carried.any(|&value| boxes().any(|inst| inst.result == value));
    saved * 30 > size || may_unbox
}

/// Moves a loop's first test to its end, so that a pass takes one branch instead of two.
pub fn rotate(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    let mut loops = graph.loops();
    loops.retain(|found| {
        let header = &function.blocks[found.header];
        let exits = header.terminator.successors().iter().any(|&next| !found.contains(next));
        exits && header.size() <= MAX_ROTATED_SIZE && matches!(header.terminator, Terminator::Branch { .. })
    });
    let mut duplicator = Duplicator::default();
    for found in &loops {
        duplicator.copy(function, &[found.header], &entering(&graph, found.header));
    }
    if !loops.is_empty() {
        duplicator.finish(function);
    }
    !loops.is_empty()
}
