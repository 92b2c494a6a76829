//! Unswitches, peels and rotates loops.
//!
//! Peeling is how invariant work leaves a loop: once the first pass stands before it, folding finds the loop's own
//! loads and checks redundant. Nothing is moved, so errors keep their order.

use rustc_hash::{FxHashMap, FxHashSet};

use super::duplicate::{Duplicator, params_like, redirect};
use crate::ir::entity::Table;
use crate::lir::{
    Block, BlockId, Function, FunctionId, Graph, Inst, Loop, Op, Operands, Regions, Repr, Terminator, ValueId,
};

const MAX_UNSWITCHED_SIZE: usize = 600;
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

pub fn entering(graph: &Graph, header: BlockId) -> Vec<BlockId> {
    graph.predecessors[header].iter().copied().filter(|&from| from < header).collect()
}

/// The values that are the tags of others.
pub fn tags_in(function: &Function) -> FxHashSet<ValueId> {
    function.insts().filter(|inst| inst.op == Op::TagOf).map(|inst| inst.result).collect()
}

/// Where a loop keeps asking what type the same value has, asks once before it and gives each answer its own loop.
pub fn unswitch(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    let mut duplicator = Duplicator::default();
    let tags = tags_in(function);
    let mut changed = false;
    for found in graph.loops().iter().filter(|found| found.is_innermost && !tags.is_empty()) {
        let Some((op, tag, wanted)) = repeated_tag_test(function, found, &tags) else { continue };
        let params = params_like(function, found.header);
        let [then, otherwise] = [found.header, duplicator.copy_loop(function, found)].map(|target| {
            function
                .blocks
                .push(Block { terminator: Terminator::Jump { target, args: params.clone() }, ..Block::default() })
        });
        let constant = function.new_value(Repr::Int);
        let condition = function.new_value(Repr::Bool);
        let insts = vec![
            Inst { result: constant, op: Op::Int(wanted), args: Operands::new(), site: None },
            Inst { result: condition, op, args: [tag, constant][..].into(), site: None },
        ];
        let terminator = Terminator::Branch { condition, then, otherwise };
        let test = function.blocks.push(Block { params: params.to_vec(), insts, terminator, ..Block::default() });
        redirect(function, &entering(&graph, found.header), test);
        changed = true;
    }
    if changed {
        duplicator.finish(function);
    }
    changed
}

/// The comparison of a tag from outside the loop with a constant that the loop branches on most, if that is often.
fn repeated_tag_test(function: &Function, found: &Loop, tags: &FxHashSet<ValueId>) -> Option<(Op, ValueId, i64)> {
    let blocks = || found.blocks.iter().map(|&id| &function.blocks[id]);
    can_copy(function, found, MAX_UNSWITCHED_SIZE).then_some(())?;
    let varying: FxHashSet<ValueId> = blocks().flat_map(Block::definitions).collect();
    let mut branches: FxHashMap<ValueId, usize> = FxHashMap::default();
    for block in blocks() {
        if let Terminator::Branch { condition, .. } = block.terminator {
            *branches.entry(condition).or_default() += 1;
        }
    }
    let tests = blocks().flat_map(|block| &block.insts).filter_map(|inst| match (inst.op, &inst.args[..]) {
        (Op::Compare(_), &[tag, constant]) if tags.contains(&tag) && !varying.contains(&tag) => {
            Some((*branches.get(&inst.result)?, (inst.op, tag, function.values[constant].range.constant()?)))
        }
        _ => None,
    });
    tests.filter(|&(count, _)| count > 1).min_by_key(|&(count, _)| std::cmp::Reverse(count)).map(|(_, test)| test)
}

pub fn size_of(function: &Function, found: &Loop) -> usize {
    found.blocks.iter().map(|&id| function.blocks[id].size()).sum()
}

pub fn can_copy(function: &Function, found: &Loop, max_size: usize) -> bool {
    let has_try = found.blocks.iter().any(|&id| matches!(function.blocks[id].terminator, Terminator::Try { .. }));
    !has_try && size_of(function, found) <= max_size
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
    if !can_copy(function, found, MAX_PEELED_SIZE) {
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
    saved * 30 > size_of(function, found) || may_unbox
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
