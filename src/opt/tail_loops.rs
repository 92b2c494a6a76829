//! Tail-recursion elimination: a function's tail calls of itself become jumps to its start, so that the passes for
//! loops apply to it.
//!
//! ```text
//! fn gcd(a, b) {                                      fn gcd(a, b) {
//!     if b == 0 { a } else { gcd(b, a % b) }   ──▶        loop { if b == 0 { return a }; a, b = b, a % b }
//! }                                                   }
//! ```

use super::Context;
use crate::lir::{Block, Function, Op, Terminator};

pub fn run(function: &mut Function, context: &mut Context) -> bool {
    let own_tail_call = Op::Call { function: context.id, tail: true };
    if !function.insts().any(|inst| inst.op == own_tail_call) {
        return false;
    }

    // Nothing may jump to the entry, so its contents move to a new block, which is the loop's header.
    let params = function.params_like(Function::ENTRY);
    let contents = std::mem::take(&mut function.blocks[Function::ENTRY]);
    let header = function.blocks.push(contents);
    function.blocks[Function::ENTRY] = Block {
        params: params.to_vec(),
        terminator: Terminator::Jump { target: header, args: params },
        ..Block::default()
    };

    for block in function.blocks.values_mut() {
        if let Some(call) = block.insts.pop_if(|inst| inst.op == own_tail_call) {
            block.terminator = Terminator::Jump { target: header, args: call.args };
        }
    }
    function.normalize();
    true
}
