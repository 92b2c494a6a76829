//! Keeps compilation linear and quick for huge programs. Front ends lower a script whole, whatever its size.
//!
//! Cranelift's time goes by the number of instructions and blocks, and is more than linear in the size of one function.
//! So there are three steps, none of which changes a result or a report:
//!
//! 1. [`tiers`] spends the [`Budget`] on the blocks that are likely to run most. The rest are *baseline* code, which
//!    calls the runtime instead of having inline paths. An ordinary program has no baseline code.
//! 2. [`split`] cuts each huge function into pieces. A piece that is all baseline code skips most of the optimiser.
//! 3. [`share`] shortens baseline code further, by moving its allocations and checks into shared functions.

#![forbid(unsafe_code)]

mod share;
mod split;
mod tiers;

pub use share::Helpers;
pub use split::split_huge_functions;
pub use tiers::TierPlan;

use crate::lir::{Function, Tier};

/// The limits past which compile time counts for more than run time. A size is that of [`Function::size`].
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// For all optimised code together, in the units of `tiers::cost`.
    total_cost: usize,
    /// A function with more nodes is mostly data or generated code. What runs once in it is baseline code.
    max_handwritten_nodes: usize,
    /// Code that may repeat, which is a function or a loop, stays whole up to this size: a cut costs a call each time.
    max_repeated_size: usize,
    /// A top level runs once, so it is cut much sooner.
    max_top_level_size: usize,
    piece_size: usize,
}

impl Budget {
    /// A program counts as `magnification` times its size, which lets small tests take the paths of huge programs.
    pub fn new(magnification: usize) -> Budget {
        let scaled = |limit: usize| limit.div_ceil(magnification);
        Budget {
            // About 20,000 ordinary lines, and two seconds of compilation.
            total_cost: scaled(400_000),
            max_handwritten_nodes: scaled(10_000),
            max_repeated_size: scaled(50_000),
            max_top_level_size: scaled(6000),
            piece_size: scaled(3000),
        }
    }

    /// The tier of a whole function or piece, which follows from those of its blocks.
    pub fn tier_of(&self, function: &Function) -> Tier {
        let optimized_blocks = function.blocks.values().iter().filter(|block| block.tier == Tier::Optimized);
        let optimized_size: usize = optimized_blocks.flat_map(|block| &block.insts).map(|inst| inst.op.size()).sum();
        // A function that is still huge could not be cut. A few hot blocks do not repay the passes over all the rest.
        let is_outweighed = function.size() > self.max_repeated_size.max(2 * optimized_size);
        let has_baseline_code = function.blocks.values().iter().any(|block| block.tier == Tier::Baseline);
        if has_baseline_code && (optimized_size == 0 || is_outweighed) { Tier::Baseline } else { Tier::Optimized }
    }
}

/// Whether a function gets Cranelift's quick register allocator. The careful one takes more than linear time.
pub fn needs_quick_allocator(function: &Function) -> bool {
    const MAX_CAREFUL_SIZE: usize = 20_000;
    const MAX_CAREFUL_SIZE_RUN_ONCE: usize = 300;
    let all_runs_once = function.runs_once && !function.has_loop();
    let limit = if all_runs_once { MAX_CAREFUL_SIZE_RUN_ONCE } else { MAX_CAREFUL_SIZE };
    function.tier == Tier::Baseline || function.size() > limit
}
