//! If-conversion: replaces a branch between two cheap values by a conditional move, which cannot be mispredicted.
//!
//! ```text
//! if x > best { best = x }     ──▶     best = select(x > best, x, best)
//! ```
//!
//! Both sides are then computed always. The range that is recorded for such a value holds only on its own side, so
//! nothing may fold after this pass.

use super::Context;
use crate::lir::{Block, BlockId, Cursor, Function, Op, Operands, Repr, Terminator, ValueId};

/// The most that both sides of a branch may cost together, with the selections, for both to be run.
const MAX_SIZE: usize = 4;

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    function.spread_coldness();
    let mut changed = false;
    for id in function.blocks.ids() {
        if let Terminator::Branch { condition, then, otherwise } = function.blocks[id].terminator
            && let Some(join) = common_target(&function.blocks[then], &function.blocks[otherwise])
            && is_cheap_to_run_both(function, &function.blocks[then], &function.blocks[otherwise])
        {
            let then = std::mem::take(&mut function.blocks[then]);
            let otherwise = std::mem::take(&mut function.blocks[otherwise]);
            let args = insert_both_sides(&mut Cursor::at_end(function, id), condition, &then, &otherwise);
            function.blocks[id].terminator = Terminator::Jump { target: join, args };
            changed = true;
        }
    }
    if changed {
        function.normalize();
    }
    changed
}

fn common_target(then: &Block, otherwise: &Block) -> Option<BlockId> {
    match (&then.terminator, &otherwise.terminator) {
        (Terminator::Jump { target, .. }, Terminator::Jump { target: other, .. }) if target == other => Some(*target),
        _ => None,
    }
}

/// For each parameter of the join, what the two sides pass to it.
fn alternatives(then: &Block, otherwise: &Block) -> impl Iterator<Item = (ValueId, ValueId)> {
    then.terminator.operands().iter().copied().zip(otherwise.terminator.operands().iter().copied())
}

fn is_cheap_to_run_both(function: &Function, then: &Block, otherwise: &Block) -> bool {
    // A branch to a cold side is predicted well.
    if then.is_cold || otherwise.is_cold {
        return false;
    }
    let mut size = 0;
    for inst in then.insts.iter().chain(&otherwise.insts) {
        let is_quick = inst.op.is_constant() || matches!(inst.op, Op::Integer(_));
        if !is_quick || !inst.op.can_speculate() {
            return false;
        }
        size += inst.op.size();
    }
    for (value, _) in alternatives(then, otherwise).filter(|(a, b)| a != b) {
        let fits_integer_register = matches!(function.repr(value), Repr::Int | Repr::Bool | Repr::Ref);
        if !fits_integer_register {
            return false;
        }
        size += Op::Select.size();
    }
    size <= MAX_SIZE
}

/// Returns the arguments for the join.
fn insert_both_sides(cursor: &mut Cursor, condition: ValueId, then: &Block, otherwise: &Block) -> Operands {
    for inst in then.insts.iter().chain(&otherwise.insts) {
        cursor.put(inst.clone());
    }
    let mut args = Operands::new();
    for (a, b) in alternatives(then, otherwise) {
        let repr = cursor.function.repr(a);
        args.push(if a == b { a } else { cursor.insert(Op::Select, &[condition, a, b], repr) });
    }
    args
}
