//! Keeps the cold paths of a loop on unproved values from coming back into it.
//!
//! Where a cold path rejoins the hot one, all that the hot one had learnt about tags and loads is lost. So cold paths
//! finish their pass in a cold copy of the loop's body, and then enter the loop anew. What is left as the innermost
//! loop tests each value once, and calls nothing that would keep its invariants from being peeled off.

use rustc_hash::FxHashSet;

use super::duplicate::{Duplicator, params_like, redirect};
use super::loops::{can_copy, entering, tags_in};
use crate::lir::{Block, BlockId, Function, Graph, Loop, Op, Terminator, ValueId};

const MAX_SIZE: usize = 900;

pub fn take_out(function: &mut Function) -> bool {
    let tags = tags_in(function);
    if tags.is_empty() || !function.has_loop() {
        return false;
    }
    let tests = function.insts().filter(|inst| matches!(inst.op, Op::Compare(_)) && tags.contains(&inst.args[0]));
    let tag_tests: FxHashSet<ValueId> = tests.map(|inst| inst.result).collect();
    function.spread_coldness();
    let graph = Graph::new(function);
    let mut loops = graph.loops();
    loops.retain(|found| {
        found.is_innermost && has_detour(function, found, &tag_tests) && can_copy(function, found, MAX_SIZE)
    });
    let mut duplicator = Duplicator::default();
    for found in &loops {
        let params = params_like(function, found.header);
        let terminator = Terminator::Jump { target: found.header, args: params.clone() };
        let restart = function.blocks.push(Block { params: params.to_vec(), terminator, ..Block::default() });
        redirect(function, &entering(&graph, found.header), restart);

        let first_copy = duplicator.copy_loop(function, found);
        let copies = (first_copy.0..).map(BlockId).take(found.blocks.len());
        for copy in copies {
            let block = &mut function.blocks[copy];
            block.is_cold = true;
            block.terminator.successors_mut().into_iter().filter(|to| **to == first_copy).for_each(|to| *to = restart);
        }
        for (from, position) in returns_from_cold(function, found).collect::<Vec<_>>() {
            redirect(function, &[from], if position == 0 { restart } else { BlockId(first_copy.0 + position as u32) });
        }
    }
    if !loops.is_empty() {
        duplicator.finish(function);
    }
    !loops.is_empty()
}

/// Each cold block that jumps to a hot one, with that one's position in the loop.
fn returns_from_cold(function: &Function, found: &Loop) -> impl Iterator<Item = (BlockId, usize)> {
    found.blocks.iter().filter_map(|&id| match function.blocks[id] {
        Block { is_cold: true, terminator: Terminator::Jump { target, .. }, .. }
            if !function.blocks[target].is_cold =>
        {
            Some((id, found.blocks.binary_search(&target).ok()?))
        }
        _ => None,
    })
}

/// Whether the loop leaves its hot path because of a tag, and comes back to it.
fn has_detour(function: &Function, found: &Loop, tag_tests: &FxHashSet<ValueId>) -> bool {
    let is_cold = |id: BlockId| function.blocks[id].is_cold;
    let leaves = |&id: &BlockId| match function.blocks[id].terminator {
        Terminator::Branch { condition, otherwise, .. } => {
            tag_tests.contains(&condition) && !is_cold(id) && is_cold(otherwise) && found.contains(otherwise)
        }
        _ => false,
    };
    found.blocks.iter().any(leaves) && returns_from_cold(function, found).next().is_some()
}
