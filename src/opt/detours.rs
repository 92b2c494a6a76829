//! Tail duplication for loops over values of unknown type: keeps their cold paths from rejoining the hot one.
//!
//! A *detour* is a cold path that leaves the hot one at a test of a tag, and comes back. Where it comes back, all that
//! the hot path had learnt about tags and loads is lost. So a detour finishes its iteration in a cold copy of the body,
//! and then enters the loop anew.
//!
//! ```text
//! loop {                                 restart: loop {
//!     if x is int { A } else { SLOW }        if x is int { A; B } else { break }
//!     B                          ──▶     }
//! }                                      SLOW; B; goto restart
//! ```
//!
//! What is left as the innermost loop tests each value once, and calls nothing that would keep `peel` from taking its
//! invariants out.

use rustc_hash::FxHashSet;

use super::Context;
use crate::lir::{Block, BlockId, Duplicator, Function, Graph, Loop, Op, Terminator, ValueId};

const MAX_LOOP_SIZE: usize = 900;

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let tags = function.tags();
    if tags.is_empty() || !function.has_loop() {
        return false;
    }
    let tests = function.insts().filter(|inst| matches!(inst.op, Op::Compare(_)) && tags.contains(&inst.args[0]));
    let tag_tests: FxHashSet<ValueId> = tests.map(|inst| inst.result).collect();

    function.spread_coldness();
    let mut loops = Graph::new(function).innermost_loops();
    loops.retain(|found| has_detour(function, found, &tag_tests) && found.can_copy(function, MAX_LOOP_SIZE));
    let mut duplicator = Duplicator::default();
    for found in &loops {
        take_out_cold_paths(function, &mut duplicator, found);
    }
    duplicator.finish(function)
}

fn has_detour(function: &Function, found: &Loop, tag_tests: &FxHashSet<ValueId>) -> bool {
    let starts_detour = |block: &Block| match block.terminator {
        Terminator::Branch { condition, otherwise, .. } => {
            let turns_cold = !block.is_cold && function.blocks[otherwise].is_cold;
            turns_cold && tag_tests.contains(&condition) && found.contains(otherwise)
        }
        _ => false,
    };
    found.blocks_in(function).any(starts_detour) && !edges_from_cold_to_hot(function, found).is_empty()
}

fn edges_from_cold_to_hot(function: &Function, found: &Loop) -> Vec<(BlockId, BlockId)> {
    let mut edges = Vec::new();
    for &from in &found.blocks {
        if let Block { is_cold: true, terminator: Terminator::Jump { target, .. }, .. } = function.blocks[from]
            && !function.blocks[target].is_cold
            && found.contains(target)
        {
            edges.push((from, target));
        }
    }
    edges
}

fn take_out_cold_paths(function: &mut Function, duplicator: &mut Duplicator, found: &Loop) {
    let restart = function.add_block_before(found.header);
    function.redirect(&found.entries, restart);

    let cold_copy = duplicator.copy_loop(function, found);
    cold_copy.redirect_back_edges(function, restart);
    for block in cold_copy.blocks() {
        function.blocks[block].is_cold = true;
    }

    for (from, target) in edges_from_cold_to_hot(function, found) {
        let new_target = if target == found.header { restart } else { cold_copy.of(target) };
        function.redirect(&[from], new_target);
    }
}
