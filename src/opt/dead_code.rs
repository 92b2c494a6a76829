//! Dead-code elimination: removes the instructions and block parameters that no side effect depends on.
//!
//! ```text
//! let unused = 0.0
//! for x in xs { unused += x * x; sum += x }     ──▶     for x in xs { sum += x }
//! ```
//!
//! It marks what is live, starting from the side effects. So values that only feed each other round a loop go too.

use super::Context;
use crate::ir::entity::Table;
use crate::lir::{BlockId, Function, Terminator, ValueId};

/// Where a value is defined: a block, and an index among its parameters or instructions.
#[derive(Clone, Copy)]
enum Home {
    Nowhere,
    Param(BlockId, usize),
    Inst(BlockId, usize),
}

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let is_live = live_values(function);
    function.retain_params(|param| is_live[param]);
    for block in function.blocks.values_mut() {
        block.insts.retain(|inst| is_live[inst.result]);
    }
    true
}

fn live_values(function: &Function) -> Table<ValueId, bool> {
    let homes = homes(function);
    let predecessors = function.predecessors();
    let mut is_live = Table::filled(function.values.len(), false);
    let mut pending = roots(function);
    while let Some(value) = pending.pop() {
        if is_live[value] {
            continue;
        }
        is_live[value] = true;
        match homes[value] {
            Home::Inst(block, index) => pending.extend(&function.blocks[block].insts[index].args),
            Home::Param(block, index) => {
                pending.extend(predecessors[block].iter().map(|&from| function.jump_argument(from, index)));
            }
            Home::Nowhere => {}
        }
    }
    is_live
}

/// The values that are live whether or not another needs them.
fn roots(function: &Function) -> Vec<ValueId> {
    let mut roots = function.params().to_vec();
    for block in function.blocks.values() {
        roots.extend(block.insts.iter().filter(|inst| inst.op.has_side_effect()).map(|inst| inst.result));
        // The argument of a jump is live only if its parameter is.
        if !matches!(block.terminator, Terminator::Jump { .. }) {
            roots.extend(block.terminator.operands());
        }
    }
    roots
}

fn homes(function: &Function) -> Table<ValueId, Home> {
    let mut homes = Table::filled(function.values.len(), Home::Nowhere);
    for (id, block) in function.blocks.iter() {
        for (index, &param) in block.params.iter().enumerate() {
            homes[param] = Home::Param(id, index);
        }
        for (index, inst) in block.insts.iter().enumerate() {
            homes[inst.result] = Home::Inst(id, index);
        }
    }
    homes
}
