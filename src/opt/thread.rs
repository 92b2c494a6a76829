//! Jump threading: where a small join only tests what its predecessors pass it, each of them gets a copy of the test.
//! Folding then decides the copies whose value is known.
//!
//! ```text
//! let found = if i < n { i } else { null }     ──▶     if i < n { B } else { A }
//! if found == null { A } else { B }
//! ```

use super::Context;
use crate::ir::entity::Table;
use crate::lir::{Block, Duplicator, Function, Graph, Op, Terminator, ValueId};

const MAX_BLOCK_SIZE: usize = 8;
const MAX_PREDECESSORS: usize = 8;

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let graph = Graph::new(function);
    let decides_tests = values_that_decide_tests(function);
    let mut duplicator = Duplicator::default();
    for (id, predecessors) in graph.predecessors.iter() {
        let block = &function.blocks[id];
        let is_small_join = (2..=MAX_PREDECESSORS).contains(&predecessors.len()) && block.size() <= MAX_BLOCK_SIZE;
        if !is_small_join || graph.starts_cycle(id) {
            continue;
        }
        let Some(tested) = tested_param(block) else { continue };
        // A bare branch is always worth copying: a comparison that is branched on directly needs no register.
        let is_bare_branch = block.insts.is_empty();
        for &from in predecessors {
            if is_bare_branch || decides_tests[function.jump_argument(from, tested)] {
                duplicator.copy_for(function, &[id], &[from]);
            }
        }
    }
    duplicator.finish(function)
}

/// Constants, and values whose type can be seen from their definition.
fn values_that_decide_tests(function: &Function) -> Table<ValueId, bool> {
    let mut decides = Table::filled(function.values.len(), false);
    for inst in function.insts() {
        decides[inst.result] = inst.op.is_constant() || matches!(inst.op, Op::Box(_) | Op::New(_) | Op::String(_));
    }
    decides
}

/// The index of the parameter from which the block computes where to go.
fn tested_param(block: &Block) -> Option<usize> {
    let mut tested = match block.terminator {
        Terminator::Branch { condition: value, .. } | Terminator::Switch { value, .. } => value,
        _ => return None,
    };
    // Follow the first operands back to where the test starts.
    for inst in block.insts.iter().rev() {
        if inst.result == tested {
            tested = match inst.op {
                Op::Not | Op::TagOf | Op::Truthy | Op::Compare(_) | Op::Integer(_) | Op::Unbox(_) => inst.args[0],
                _ => return None,
            };
        }
    }
    block.params.iter().position(|&param| param == tested)
}
