//! Loop-invariant code motion, for plain arithmetic: computes before a loop what is the same in every iteration.
//!
//! ```text
//! for x in xs { sum += x * (a / b) }     ──▶     let scale = a / b
//!                                                for x in xs { sum += x * scale }
//! ```
//!
//! Only what cannot fail is moved; loads and checks are left to `peel`. The range that is recorded for a moved value
//! holds only where it stood before, so nothing may fold after this pass.

use super::Context;
use crate::ir::entity::Table;
use crate::lir::{BlockId, Cursor, Function, Graph, Inst, Loop, Op, Repr, ValueId};

/// The block that defines each value.
type Homes = Table<ValueId, BlockId>;

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    function.spread_coldness();
    if !function.has_loop() {
        return false;
    }
    let graph = Graph::new(function);
    let mut homes = Homes::filled(function.values.len(), Function::ENTRY);
    for (id, block) in function.blocks.iter() {
        for value in block.definitions() {
            homes[value] = id;
        }
    }
    // Inner loops come first, so that what leaves them can go further.
    for found in graph.loops().iter().rev() {
        for &block in &found.blocks {
            if !function.blocks[block].is_cold {
                hoist_from(&mut Cursor::at_start(function, block), &graph, found, &mut homes);
            }
        }
    }
    true
}

fn hoist_from(cursor: &mut Cursor, graph: &Graph, found: &Loop, homes: &mut Homes) {
    let before_loop = graph.dominators.parent(found.header);
    let always_runs = found.always_runs(cursor.block(), &graph.dominators);
    while let Some(inst) = cursor.take() {
        // Whatever is hoisted takes a register, which only certain or costly work is worth.
        let is_costly = found.is_innermost && cursor.function.repr(inst.result) == Repr::Float;
        let is_worth_it = always_runs || is_costly || inst.op.is_constant();
        let is_invariant = inst.args.iter().all(|&arg| !found.contains(homes[arg]));
        if is_worth_it && is_invariant && cannot_fail(cursor.function, &inst) {
            homes[inst.result] = before_loop;
            Cursor::at_end(cursor.function, before_loop).put(inst);
        } else {
            cursor.put(inst);
        }
    }
}

fn cannot_fail(function: &Function, inst: &Inst) -> bool {
    match inst.op {
        Op::Integer(op) if op.divides() => function.constant(inst.args[1]).is_some_and(|divisor| divisor > 0),
        op => op.can_speculate(),
    }
}
