//! Loop peeling: puts a copy of the first iteration before the loop.
//!
//! This is how invariant loads and checks leave a loop. The copy dominates the loop, so folding finds those in the loop
//! redundant. Nothing is moved, so errors keep their order.
//!
//! ```text
//! while i < n {                   if i < n {
//!     sum += point.x                  let x = point.x; sum += x; i += 1
//!     i += 1               ──▶        while i < n { sum += x; i += 1 }
//! }                               }
//! ```

use super::Context;
use crate::lir::{Duplicator, Function, Graph, Loop, Op, Regions};

const MAX_LOOP_SIZE: usize = 250;
/// The copy pays if it takes more than one part in this many out of the loop.
const MIN_SAVED_FRACTION: usize = 30;

pub fn run(function: &mut Function, context: &mut Context) -> bool {
    let graph = Graph::new(function);
    let mut loops = graph.innermost_loops();
    loops.retain(|found| found.can_copy(function, MAX_LOOP_SIZE));
    loops.retain(|found| {
        let writes = found.writes(function, &context.module.functions);
        let saved = invariant_size(function, &graph, found, writes);
        saved * MIN_SAVED_FRACTION > found.size(function)
            || carries_a_box(function, found)
            || settles_a_test(function, found)
    });
    let settles = loops.iter().any(|found| settles_a_test(function, found));
    let mut duplicator = Duplicator::default();
    for found in &loops {
        duplicator.copy_for(function, &found.blocks, &found.entries);
    }
    let changed = duplicator.finish(function);
    if settles {
        // This makes one value of the equal constants. Only then can the cleanup drop the parameter and fold its test.
        super::fold::run(function, context);
    }
    changed
}

/// The size of the instructions that folding will remove from the loop once it is peeled.
fn invariant_size(function: &Function, graph: &Graph, found: &Loop, writes: Regions) -> usize {
    let mut varying = found.definitions(function);
    let mut size = 0;
    for inst in found.unconditional_insts(function, graph) {
        let is_invariant = match inst.op {
            // Its other operands are only for the report.
            Op::Check(_) => !varying.contains(&inst.args[0]),
            op => {
                op.repeatable_within().is_some_and(|region| !writes.has(region))
                    && !inst.args.iter().any(|operand| varying.contains(operand))
            }
        };
        if is_invariant {
            varying.remove(&inst.result);
            // `hoist` moves plain arithmetic without a copy of the loop.
            let is_plain = matches!(inst.op, Op::Integer(_) | Op::Floating(_) | Op::IntToFloat | Op::Compare(_));
            size += if is_plain { 0 } else { inst.op.size() };
        }
    }
    size
}

/// Whether the header compares a parameter that is one constant from the second iteration on, as a generator's state is.
fn settles_a_test(function: &Function, found: &Loop) -> bool {
    let header = &function.blocks[found.header];
    header.params.iter().enumerate().any(|(index, param)| {
        let mut carried = found.latches.iter().map(|&latch| function.constant(function.jump_argument(latch, index)));
        let is_constant = carried.next().is_some_and(|first| first.is_some() && carried.all(|other| other == first));
        is_constant && header.insts.iter().any(|inst| matches!(inst.op, Op::Compare(_)) && inst.args[0] == *param)
    })
}

/// Whether the loop boxes a value for its next iteration. After the first one, `unbox` may find that needless.
fn carries_a_box(function: &Function, found: &Loop) -> bool {
    let mut carried = found.latches.iter().flat_map(|&latch| function.blocks[latch].terminator.operands());
    carried.any(|&value| found.insts(function).any(|inst| inst.result == value && matches!(inst.op, Op::Box(_))))
}
