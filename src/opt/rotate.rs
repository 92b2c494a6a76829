//! Loop rotation: moves a loop's test from its start to its end, so that an iteration takes one branch instead of two.
//!
//! ```text
//! while i < n { A }     ──▶     if i < n { do { A } while i < n }
//! ```
//!
//! The entries get a copy of the header. Only the latches still lead to the original, which so becomes the loop's end.

use super::Context;
use crate::lir::{Duplicator, Function, Graph, Loop, Terminator};

const MAX_HEADER_SIZE: usize = 16;

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let mut loops = Graph::new(function).loops();
    loops.retain(|found| starts_with_short_test(function, found));
    let mut duplicator = Duplicator::default();
    for found in &loops {
        duplicator.copy_for(function, &[found.header], &found.entries);
    }
    duplicator.finish(function)
}

fn starts_with_short_test(function: &Function, found: &Loop) -> bool {
    let header = &function.blocks[found.header];
    let Terminator::Branch { then, otherwise, .. } = header.terminator else { return false };
    let may_leave = !found.contains(then) || !found.contains(otherwise);
    may_leave && header.size() <= MAX_HEADER_SIZE
}
