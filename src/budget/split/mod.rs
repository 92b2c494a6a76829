//! Cuts a huge function into pieces, each a function of its own.
//!
//! Cranelift takes more than linear time and much memory over a huge function, and only one thread can work on it.
//!
//! A piece is a block and all that it dominates. So there is one way in, and values get out only as the arguments of a
//! jump or as the function's result. A piece calls those that lie within it. Such a call has no site, and reports show
//! the same frames as before.
//!
//! ```text
//! a = f(); b = g(a);                 main:          a = f(); b = g(a); tail call piece(a, b)
//! c = h(a); print(b, c)      ──▶     piece(a, b):   c = h(a); print(b, c)
//! ```
//!
//! [`plan`] chooses where the pieces start, and [`pieces`] makes them.

mod pieces;
mod plan;

use super::Budget;
use crate::lir::{Block, Function, Graph, Module, Terminator};

pub fn split_huge_functions(module: &mut Module, budget: Budget) {
    for id in module.functions.ids() {
        let function = &mut module.functions[id];
        let limit = if function.runs_once { budget.max_top_level_size } else { budget.max_repeated_size };
        if function.size() > limit {
            divide_long_blocks(function, budget.piece_size.div_ceil(4));
            let graph = Graph::new(function);
            let cuts = plan::choose_cuts(function, &graph, budget);
            pieces::make(module, id, &graph, &cuts);
        }
    }
}

/// A piece can start only where a block does.
fn divide_long_blocks(function: &mut Function, max_size: usize) {
    for id in function.blocks.ids() {
        if function.blocks[id].size() <= max_size {
            continue;
        }
        let Block { on_error, is_cold, tier, .. } = function.blocks[id];
        let terminator = std::mem::take(&mut function.blocks[id].terminator);
        let mut current = id;
        let mut size = 0;
        for inst in std::mem::take(&mut function.blocks[id].insts) {
            if size >= max_size {
                let next = function.blocks.push(Block { on_error, is_cold, tier, ..Block::default() });
                function.blocks[current].terminator = Terminator::jump(next);
                current = next;
                size = 0;
            }
            size += inst.op.size();
            function.blocks[current].insts.push(inst);
        }
        function.blocks[current].terminator = terminator;
    }
    function.normalize();
}
