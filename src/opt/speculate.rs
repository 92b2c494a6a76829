//! The passes that compute a value where it may not be needed: before its loop, or before the branch to it.
//!
//! What is recorded of such a value's range holds only where it was first defined, so nothing may fold after these.

use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Function, Graph, Inst, Op, Repr, Terminator, ValueId};

/// The most that both sides of a branch may cost together, with the selections, for both to be run.
const MAX_SELECTED_SIZE: usize = 4;

/// Whether an instruction is harmless whatever its operands are.
fn can_speculate(function: &Function, inst: &Inst) -> bool {
    match inst.op {
        Op::Integer(op) if op.divides() => matches!(function.values[inst.args[1]].range.constant(), Some(1..)),
        Op::Integer(_) | Op::Floating(_) | Op::Compare(_) | Op::Not | Op::Select | Op::IntToFloat => true,
        op => op.is_constant(),
    }
}

/// Replaces a branch between two cheap values by a selection, which cannot be mispredicted.
pub fn select(function: &mut Function) -> bool {
    let mut changed = false;
    for id in function.blocks.ids() {
        let Terminator::Branch { condition, then, otherwise } = function.blocks[id].terminator else { continue };
        let Some(target) = common_target(function, [&function.blocks[then], &function.blocks[otherwise]]) else {
            continue;
        };
        let sides = [then, otherwise].map(|side| std::mem::take(&mut function.blocks[side]));
        function.blocks[id].insts.extend(sides.iter().flat_map(|side| &side.insts).cloned());
        let choices = sides[0].terminator.operands().iter().zip(sides[1].terminator.operands());
        let choose = |(&a, &b): (&ValueId, &ValueId)| {
            if a == b {
                return a;
            }
            let result = function.new_value(function.repr(a));
            let args = [condition, a, b][..].into();
            function.blocks[id].insts.push(Inst { result, op: Op::Select, args, site: None });
            result
        };
        let args = choices.map(choose).collect();
        function.blocks[id].terminator = Terminator::Jump { target, args };
        changed = true;
    }
    if changed {
        function.normalize();
    }
    changed
}

/// Where both sides of a branch go, if a selection would be better.
fn common_target(function: &Function, sides: [&Block; 2]) -> Option<BlockId> {
    let [Terminator::Jump { target, args }, Terminator::Jump { target: other, args: other_args }] =
        sides.map(|side| &side.terminator)
    else {
        return None;
    };
    let insts = || sides.iter().flat_map(|side| &side.insts);
    let chosen = || args.iter().zip(other_args).filter(|(a, b)| a != b).map(|(&a, _)| function.repr(a));
    let is_quick = |inst: &Inst| match inst.op {
        Op::Integer(op) => !op.divides(),
        op => op.is_constant(),
    };
    let is_better = target == other
        && !sides.iter().any(|side| side.is_cold)
        && insts().all(is_quick)
        && chosen().all(|repr| matches!(repr, Repr::Int | Repr::Bool | Repr::Ref))
        && insts().map(|inst| inst.op.size()).sum::<usize>() + chosen().count() <= MAX_SELECTED_SIZE;
    is_better.then_some(*target)
}

/// Moves the arithmetic that is the same in every pass out of a loop.
pub fn hoist(function: &mut Function) -> bool {
    if !function.has_loop() {
        return false;
    }
    let graph = Graph::new(function);
    let mut homes: Table<ValueId, BlockId> = Table::filled(function.values.len(), Function::ENTRY);
    for (id, block) in function.blocks.iter() {
        block.definitions().for_each(|value| homes[value] = id);
    }
    // Inner loops come first, so that what leaves them can go further.
    for found in graph.loops().iter().rev() {
        let before = graph.dominators.parent(found.header);
        let latches = || graph.predecessors[found.header].iter().filter(|&&from| from >= found.header);
        for &id in &found.blocks {
            if function.blocks[id].is_cold {
                continue;
            }
            let always_runs = latches().all(|&latch| graph.dominators.dominates(id, latch));
            for inst in std::mem::take(&mut function.blocks[id].insts) {
                // Whatever is hoisted takes a register, which only costly or certain work is worth.
                let is_worth_it = inst.op.is_constant()
                    || always_runs
                    || (found.is_innermost && function.repr(inst.result) == Repr::Float);
                let is_invariant = inst.args.iter().all(|&arg| !found.contains(homes[arg]));
                let home = if is_worth_it && is_invariant && can_speculate(function, &inst) { before } else { id };
                homes[inst.result] = home;
                function.blocks[home].insts.push(inst);
            }
        }
    }
    true
}
