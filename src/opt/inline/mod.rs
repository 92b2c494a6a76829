//! Inlining: replaces a call by the callee's body. Specialisation has made the calls of known closures direct, so those
//! are inlined too.
//!
//! ```text
//! fn square(x) { x * x }
//! for x in xs { sum += square(x) }     ──▶     for x in xs { sum += x * x }
//! ```
//!
//! Of a recursive callee only the base cases are inlined. An inlined instruction's site gains the site of the call, so
//! reports show the same frames.

mod templates;

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

pub use templates::{Template, Templates};

use super::Context;
use crate::lir::{Block, BlockId, Cursor, Function, FunctionId, Graph, Inst, Op, SiteId, Sites, Terminator};

/// The largest callee to inline in code that runs once, in other code, and in a loop.
const MAX_SIZE_RUN_ONCE: usize = 4;
const MAX_SIZE: usize = 50;
const MAX_SIZE_IN_LOOP: usize = 400;
/// A call costs little beside a loop, and the loop is better off with all the registers.
const MAX_SIZE_WITH_LOOP: usize = 50;
/// How much a function may grow: by its own size, and by this much more.
const GROWTH_ALLOWANCE: usize = 500;

pub fn run(function: &mut Function, context: &mut Context) -> bool {
    let depths = Graph::new(function).loop_depths();
    let max_size_outside_loops = if function.runs_once { MAX_SIZE_RUN_ONCE } else { MAX_SIZE };
    let mut allowance = function.size() + GROWTH_ALLOWANCE;
    // The calls in the deepest loops get the allowance first.
    let mut blocks = hot_blocks(function);
    blocks.sort_by_key(|&block| Reverse(depths[block]));
    inline_calls(function, &mut context.module.sites, &blocks, |block, callee| {
        let template = context.templates.get(callee)?.for_callers()?;
        let mut max_size = if depths[block] > 0 { MAX_SIZE_IN_LOOP } else { max_size_outside_loops };
        if template.function.is_part_of_generator {
            max_size = max_size.max(MAX_SIZE);
        } else if template.has_loop {
            max_size = max_size.min(MAX_SIZE_WITH_LOOP);
        }
        if template.size > max_size.min(allowance) {
            return None;
        }
        allowance -= template.size;
        Some(&template.function)
    })
}

/// The blocks whose calls may be worth inlining.
pub fn hot_blocks(function: &Function) -> Vec<BlockId> {
    function.blocks.iter().filter(|(_, block)| !block.is_cold).map(|(id, _)| id).collect()
}

/// Inlines what `choose` returns for each call in `blocks`, given the call's block and its callee.
pub fn inline_calls<'t>(
    function: &mut Function,
    sites: &mut Sites,
    blocks: &[BlockId],
    mut choose: impl FnMut(BlockId, FunctionId) -> Option<&'t Function>,
) -> bool {
    let mut changed = false;
    for &block in blocks {
        let mut cursor = Cursor::at_start(function, block);
        while let Some(inst) = cursor.take() {
            if let Some(callee) = inst.op.callee().and_then(|callee| choose(block, callee)) {
                insert_body(&mut cursor, sites, inst, callee);
                changed = true;
            } else {
                cursor.put(inst);
            }
        }
    }
    if changed {
        function.normalize();
    }
    changed
}

/// Splits the block at the cursor, and puts a copy of the callee between the two halves.
fn insert_body(cursor: &mut Cursor, sites: &mut Sites, call: Inst, callee: &Function) {
    let on_error = cursor.function.blocks[cursor.block()].on_error;
    let rest = cursor.function.blocks.push(Block { params: vec![call.result], on_error, ..Block::default() });
    let body = cursor.function.copy_body_of(callee);

    let mut new_sites: FxHashMap<Option<SiteId>, Option<SiteId>> = FxHashMap::default();
    for id in body.blocks() {
        let block = &mut cursor.function.blocks[id];
        block.on_error = block.on_error.or(on_error);
        for inst in &mut block.insts {
            if inst.op.may_raise() && call.site.is_some() {
                inst.site = *new_sites.entry(inst.site).or_insert_with(|| sites.called_from(inst.site, call.site));
            }
        }
        // In place of a tail call, the callee's ways out are the caller's too.
        if !call.op.is_tail_call() {
            return_to(block, rest);
        }
    }
    cursor.split_block(Terminator::Jump { target: body.first, args: call.args }, rest);
}

/// If the block returns, it passes its result to `rest` instead.
fn return_to(block: &mut Block, rest: BlockId) {
    let Terminator::Return(value) = block.terminator else { return };
    block.terminator = Terminator::Jump { target: rest, args: smallvec![value] };
    if let Some(Inst { op: Op::Call { tail, .. } | Op::CallUnknown { tail }, .. }) = block.insts.last_mut() {
        *tail = false;
    }
}
