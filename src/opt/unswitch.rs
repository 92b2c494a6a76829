//! Loop unswitching: where a loop keeps testing the type of the same value, tests it once before the loop, and gives
//! each answer a loop of its own. Folding then removes the tests inside.
//!
//! ```text
//! for x in xs {                          if step is int {
//!     if step is int { A } else { B }        for x in xs { A }
//! }                               ──▶    } else {
//!                                            for x in xs { B }
//!                                        }
//! ```

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use crate::lir::{Cursor, Duplicator, Function, Graph, Inst, Loop, Op, Repr, Terminator, ValueId};

const MAX_LOOP_SIZE: usize = 600;
/// A loop that branches on a test less often gains too little from a copy.
const MIN_BRANCHES: usize = 2;

/// A comparison of a tag with a constant.
struct TagTest {
    comparison: Op,
    tag: ValueId,
    constant: i64,
}

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let tags = function.tags();
    if tags.is_empty() {
        return false;
    }
    let mut duplicator = Duplicator::default();
    for found in Graph::new(function).innermost_loops() {
        if found.can_copy(function, MAX_LOOP_SIZE)
            && let Some(test) = most_repeated_test(function, &found, &tags)
        {
            unswitch(function, &mut duplicator, &found, &test);
        }
    }
    duplicator.finish(function)
}

/// Of the tests of invariant tags, the one that the loop branches on most, if that is often enough.
fn most_repeated_test(function: &Function, found: &Loop, tags: &FxHashSet<ValueId>) -> Option<TagTest> {
    let mut branch_counts: FxHashMap<ValueId, usize> = FxHashMap::default();
    for block in found.blocks_in(function) {
        if let Terminator::Branch { condition, .. } = block.terminator {
            *branch_counts.entry(condition).or_default() += 1;
        }
    }
    let varying = found.definitions(function);
    let as_invariant_test = |inst: &Inst| match (inst.op, &inst.args[..]) {
        (Op::Compare(_), &[tag, constant]) if tags.contains(&tag) && !varying.contains(&tag) => {
            Some(TagTest { comparison: inst.op, tag, constant: function.constant(constant)? })
        }
        _ => None,
    };
    let tests =
        found.insts(function).filter_map(|inst| Some((as_invariant_test(inst)?, *branch_counts.get(&inst.result)?)));
    let (test, count) = tests.min_by_key(|&(_, count)| Reverse(count))?;
    (count >= MIN_BRANCHES).then_some(test)
}

fn unswitch(function: &mut Function, duplicator: &mut Duplicator, found: &Loop, test: &TagTest) {
    let params = function.params_like(found.header);
    let copy = duplicator.copy_loop(function, found);
    let then = function.add_block(&[], Terminator::Jump { target: found.header, args: params.clone() });
    let otherwise = function.add_block(&[], Terminator::Jump { target: copy.first, args: params.clone() });

    let chooser = function.add_block(&params, Terminator::Unreachable);
    function.redirect(&found.entries, chooser);
    let mut cursor = Cursor::at_end(function, chooser);
    let constant = cursor.insert(Op::Int(test.constant), &[], Repr::Int);
    let condition = cursor.insert(test.comparison, &[test.tag, constant], Repr::Bool);
    cursor.function.blocks[chooser].terminator = Terminator::Branch { condition, then, otherwise };
}
