//! Jump threading: where a small join only tests what its predecessors pass it, each gets a copy of the test.

use super::duplicate::Duplicator;
use crate::ir::entity::Table;
use crate::lir::{Block, Function, Graph, Op, Terminator, ValueId};

const MAX_BLOCK_SIZE: usize = 8;
const MAX_PREDECESSORS: usize = 8;

pub fn thread_jumps(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    let mut is_evident = Table::filled(function.values.len(), false);
    for inst in function.insts() {
        is_evident[inst.result] = inst.op.is_constant() || matches!(inst.op, Op::Box(_) | Op::New(_) | Op::String(_));
    }
    let mut duplicator = Duplicator::default();
    let mut changed = false;
    for (id, predecessors) in graph.predecessors.iter() {
        let block = &function.blocks[id];
        if !(2..=MAX_PREDECESSORS).contains(&predecessors.len())
            || block.size() > MAX_BLOCK_SIZE
            || graph.starts_loop(id)
        {
            continue;
        }
        let Some(tested) = tested_param(block) else { continue };
        // A comparison that is branched on directly needs no register.
        let is_bare_branch = block.insts.is_empty();
        for &from in predecessors {
            if is_bare_branch || is_evident[function.blocks[from].terminator.operands()[tested]] {
                duplicator.copy(function, &[id], &[from]);
                changed = true;
            }
        }
    }
    if changed {
        duplicator.finish(function);
    }
    changed
}

/// The index of the parameter that alone decides where the block goes.
fn tested_param(block: &Block) -> Option<usize> {
    let mut tested: ValueId = match block.terminator {
        Terminator::Branch { condition: value, .. } | Terminator::Switch { value, .. } => value,
        _ => return None,
    };
    for inst in block.insts.iter().rev() {
        if inst.result == tested {
            let is_test =
                matches!(inst.op, Op::Not | Op::TagOf | Op::Truthy | Op::Compare(_) | Op::Integer(_) | Op::Unbox(_));
            tested = *inst.args.first().filter(|_| is_test)?;
        }
    }
    block.params.iter().position(|&param| param == tested)
}
