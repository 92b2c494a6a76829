//! Removes a `try` whose handler only throws its error again, since no loop pass copies a loop with a `try` in it.
//!
//! The step of a generator is left with such a handler once scalar replacement has taken its state.

use super::Context;
use crate::ir::Prim;
use crate::lir::{Block, Function, Op, Terminator};

/// How a handler passes its error on with the call stack that it had.
const RETHROW: [Prim; 4] = [Prim::Catch, Prim::SaveOrigin, Prim::ReuseOrigin, Prim::Throw];

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let mut changed = false;
    for id in function.blocks.ids() {
        let Terminator::Try { body, handler } = function.blocks[id].terminator else { continue };
        if !only_rethrows(&function.blocks[handler]) {
            continue;
        }
        function.blocks[id].terminator = Terminator::jump(body);
        let outer = function.blocks[id].on_error;
        for block in function.blocks.values_mut().iter_mut().filter(|block| block.on_error == Some(handler)) {
            block.on_error = outer;
        }
        changed = true;
    }
    if changed {
        function.normalize();
    }
    changed
}

fn only_rethrows(handler: &Block) -> bool {
    let calls: Vec<_> = handler.insts.iter().filter(|inst| !matches!(inst.op, Op::Box(_) | Op::Unbox(_))).collect();
    let [catch, save, reuse, throw] = calls[..] else { return false };
    // The value that a chain of boxing and unboxing starts from.
    let source = |value| {
        let conversions = handler.insts.iter().rev().filter(|inst| matches!(inst.op, Op::Box(_) | Op::Unbox(_)));
        conversions.fold(value, |value, inst| if inst.result == value { inst.args[0] } else { value })
    };
    calls.iter().zip(RETHROW).all(|(inst, wanted)| matches!(inst.op, Op::CallPrim { prim, .. } if prim == wanted))
        && source(reuse.args[0]) == save.result
        && source(throw.args[0]) == catch.result
}
