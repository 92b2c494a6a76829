//! Bounds-check elimination: runs a short counted loop without its checks, as far as its lists reach.
//!
//! ```text
//! while i < n {                        let safe = min(n, len(xs))
//!     check i < len(xs)        ──▶     while i < safe { sum += xs[i]; i += 1 }
//!     sum += xs[i]; i += 1             while i < n { check i < len(xs); sum += xs[i]; i += 1 }
//! }
//! ```
//!
//! The first loop is a copy, and the second the original. Nearly always the original ends at once. Otherwise it raises
//! the error, after exactly the iterations that come before it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use crate::ir::range::Range;
use crate::lir::{
    BlockId, Comparison, Cursor, Duplicator, Function, Graph, Inst, IntOp, Loop, Op, Repr, Terminator, ValueId,
};

const MAX_LOOP_SIZE: usize = 80;
/// The copy pays if the loop has at most this size for each check that goes.
const SIZE_PER_CHECK: usize = 20;
/// No offset makes a counter in this range wrap around to a positive index.
const COUNTERS: Range = Range::new(i64::MIN / 2, i64::MAX);

/// The test in a loop's header: it goes on to `body` while `counter` is less than `limit`, or at most that.
struct LoopTest {
    comparison: Comparison,
    counter: ValueId,
    limit: ValueId,
    body: BlockId,
}

/// A check that `counter + offset` is less than `length`.
struct BoundsCheck {
    condition: ValueId,
    length: ValueId,
    offset: i64,
}

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let graph = Graph::new(function);
    let mut duplicator = Duplicator::default();
    for found in graph.innermost_loops() {
        if let Some((test, checks)) = analyze(function, &graph, &found) {
            add_unchecked_copy(function, &mut duplicator, &found, &test, &checks);
        }
    }
    duplicator.finish(function)
}

/// The loop's test and the checks that a copy could do without, if the copy pays.
fn analyze(function: &Function, graph: &Graph, found: &Loop) -> Option<(LoopTest, Vec<BoundsCheck>)> {
    let header = &function.blocks[found.header];
    // The header runs twice where the two loops meet.
    let can_run_twice = header.insts.iter().all(|inst| !inst.op.has_side_effect());
    if header.is_cold || !can_run_twice || !found.can_copy(function, MAX_LOOP_SIZE) {
        return None;
    }
    let values = LoopValues::new(function, found);
    let test = values.loop_test(found)?;
    let checks = found.unconditional_insts(function, graph).filter(|inst| matches!(inst.op, Op::Check(_)));
    let checks: Vec<BoundsCheck> =
        checks.filter_map(|check| values.bounds_check(check.args[0], test.counter)).collect();
    (checks.len() * SIZE_PER_CHECK >= found.size(function)).then_some((test, checks))
}

/// How the values of one loop are computed.
struct LoopValues<'f> {
    function: &'f Function,
    varying: FxHashSet<ValueId>,
    insts: FxHashMap<ValueId, &'f Inst>,
}

impl<'f> LoopValues<'f> {
    fn new(function: &'f Function, found: &Loop) -> LoopValues<'f> {
        let insts = found.insts(function).map(|inst| (inst.result, inst)).collect();
        LoopValues { function, varying: found.definitions(function), insts }
    }

    fn loop_test(&self, found: &Loop) -> Option<LoopTest> {
        let Terminator::Branch { condition, then, otherwise } = self.function.blocks[found.header].terminator else {
            return None;
        };
        let (comparison, counter, limit) = self.comparison_with_invariant(condition)?;
        let is_counted = matches!(comparison, Comparison::Less | Comparison::LessOrEqual)
            && found.contains(then)
            && !found.contains(otherwise)
            && self.function.values[counter].range.is_within(COUNTERS);
        is_counted.then_some(LoopTest { comparison, counter, limit, body: then })
    }

    fn bounds_check(&self, condition: ValueId, counter: ValueId) -> Option<BoundsCheck> {
        let (Comparison::Less, index, length) = self.comparison_with_invariant(condition)? else { return None };
        let offset = self.offset_from(counter, index)?;
        self.could_be_length(length).then_some(BoundsCheck { condition, length, offset })
    }

    /// Takes apart a comparison of integers of which the second is invariant.
    fn comparison_with_invariant(&self, condition: ValueId) -> Option<(Comparison, ValueId, ValueId)> {
        let inst = self.insts.get(&condition)?;
        let (Op::Compare(comparison), &[left, right]) = (inst.op, &inst.args[..]) else { return None };
        let fits = self.function.repr(left) == Repr::Int && !self.varying.contains(&right);
        fits.then_some((comparison, left, right))
    }

    /// The constant by which `index` is more than `counter`.
    fn offset_from(&self, counter: ValueId, index: ValueId) -> Option<i64> {
        if index == counter {
            return Some(0);
        }
        let inst = self.insts.get(&index)?;
        let (Op::Integer(op) | Op::Checked(op), &[base, distance]) = (inst.op, &inst.args[..]) else { return None };
        if base != counter || !self.could_be_length(distance) {
            return None;
        }
        let distance = self.function.constant(distance)?;
        match op {
            IntOp::Add => Some(distance),
            IntOp::Sub => Some(-distance),
            _ => None,
        }
    }

    /// Such numbers are so small that their sums and differences cannot overflow.
    fn could_be_length(&self, value: ValueId) -> bool {
        self.function.values[value].range.is_within(Range::LENGTH)
    }
}

fn add_unchecked_copy(
    function: &mut Function,
    duplicator: &mut Duplicator,
    found: &Loop,
    test: &LoopTest,
    checks: &[BoundsCheck],
) {
    // The loop's entries find the safe limit, and go to the copy.
    let copy = duplicator.copy_loop(function, found);
    let preheader = function.add_block_before(copy.first);
    function.redirect(&found.entries, preheader);
    let limit = insert_safe_limit(&mut Cursor::at_end(function, preheader), test, checks);

    // At that limit the copy hands its variables over to the original.
    let args = function.blocks[found.header].params[..].into();
    let handover = function.add_block(&[], Terminator::Jump { target: found.header, args });
    let condition = function.append(copy.first, Op::Compare(test.comparison), &[test.counter, limit], Repr::Bool);
    function.blocks[copy.first].terminator =
        Terminator::Branch { condition, then: copy.of(test.body), otherwise: handover };
    function.blocks[test.body].is_cold = true;

    let is_proved =
        |inst: &Inst| matches!(inst.op, Op::Check(_)) && checks.iter().any(|check| check.condition == inst.args[0]);
    for block in copy.blocks() {
        function.blocks[block].insts.retain(|inst| !is_proved(inst));
    }
}

/// Computes the least of the loop's own limit and those within which each check holds.
fn insert_safe_limit(cursor: &mut Cursor, test: &LoopTest, checks: &[BoundsCheck]) -> ValueId {
    let reaches_limit = test.comparison == Comparison::LessOrEqual;
    let mut least = test.limit;
    for check in checks {
        let margin = cursor.insert(Op::Int(check.offset + i64::from(reaches_limit)), &[], Repr::Int);
        let limit = cursor.insert(Op::Integer(IntOp::Sub), &[check.length, margin], Repr::Int);
        let is_less = cursor.insert(Op::Compare(Comparison::Less), &[limit, least], Repr::Bool);
        least = cursor.insert(Op::Select, &[is_less, limit, least], Repr::Int);
    }
    least
}
