//! Takes the bounds checks out of a short counted loop.
//!
//! A copy of the loop runs first, without those checks, and stops at the least of the loop's own limit and the lengths.
//! The original then carries on from there: nearly always it ends at once, and otherwise it raises the error in its turn.

use rustc_hash::{FxHashMap, FxHashSet};

use super::duplicate::{Duplicator, params_like, redirect};
use super::loops::{can_copy, entering, size_of};
use crate::ir::range::Range;
use crate::lir::{Block, BlockId, Comparison, Function, Graph, Inst, IntOp, Loop, Op, Repr};
use crate::lir::{Terminator, ValueId};

const MAX_SIZE: usize = 80;
/// The copy pays if the loop has at most this size for each check that goes.
const SIZE_PER_CHECK: usize = 20;
/// No offset makes a counter in this range wrap around to a positive index.
const COUNTERS: Range = Range::new(i64::MIN / 2, i64::MAX);

/// A loop whose header ends it unless `counter` is below `limit`, or at most that.
struct Counted {
    counter: ValueId,
    limit: ValueId,
    is_inclusive: bool,
    body: BlockId,
}

/// A check that `counter + offset` is below `length`.
struct Bound {
    condition: ValueId,
    length: ValueId,
    offset: i64,
}

pub fn remove_checks(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    let mut duplicator = Duplicator::default();
    let mut changed = false;
    for found in graph.loops().iter().filter(|found| found.is_innermost) {
        let Some((counted, bounds)) = analyze(function, &graph, found) else { continue };
        let header = duplicator.copy_loop(function, found);
        let preheader = start_copy(function, found.header, header);
        let limit = least_limit(function, preheader, &counted, &bounds);
        redirect(function, &entering(&graph, found.header), preheader);

        // Until the duplicator has finished, the copy's operands name the originals.
        let args = function.blocks[found.header].params[..].into();
        let terminator = Terminator::Jump { target: found.header, args };
        let carry_on = function.blocks.push(Block { terminator, ..Block::default() });
        let condition = function.new_value(Repr::Bool);
        let op = Op::Compare(if counted.is_inclusive { Comparison::LessOrEqual } else { Comparison::Less });
        let copy = &mut function.blocks[header];
        copy.insts.push(Inst { result: condition, op, args: [counted.counter, limit][..].into(), site: None });
        copy.terminator = Terminator::Branch { condition, then: copy.terminator.successors()[0], otherwise: carry_on };
        for block in (header.0 + 1..preheader.0).map(BlockId) {
            let is_proved = |condition: ValueId| bounds.iter().any(|bound| bound.condition == condition);
            function.blocks[block].insts.retain(|inst| !(matches!(inst.op, Op::Check(_)) && is_proved(inst.args[0])));
        }
        function.blocks[counted.body].is_cold = true;
        changed = true;
    }
    if changed {
        duplicator.finish(function);
    }
    changed
}

fn analyze(function: &Function, graph: &Graph, found: &Loop) -> Option<(Counted, Vec<Bound>)> {
    let header = &function.blocks[found.header];
    // The header runs twice where the loops meet.
    let is_repeatable = header.insts.iter().all(|inst| !inst.op.has_effect());
    if header.is_cold || !is_repeatable || !can_copy(function, found, MAX_SIZE) {
        return None;
    }
    let blocks = || found.blocks.iter().map(|&id| &function.blocks[id]);
    let varying: FxHashSet<ValueId> = blocks().flat_map(Block::definitions).collect();
    let insts: FxHashMap<ValueId, &Inst> = blocks().flat_map(|block| &block.insts).map(|it| (it.result, it)).collect();
    let against_invariant = |condition: ValueId| match insts.get(&condition).map(|inst| (inst.op, &inst.args[..]))? {
        (Op::Compare(comparison), &[left, right]) if function.repr(left) == Repr::Int && !varying.contains(&right) => {
            Some((comparison, left, right))
        }
        _ => None,
    };

    let Terminator::Branch { condition: test, then: body, otherwise } = header.terminator else { return None };
    let (comparison @ (Comparison::Less | Comparison::LessOrEqual), counter, limit) = against_invariant(test)? else {
        return None;
    };
    let counted = Counted { counter, limit, is_inclusive: comparison == Comparison::LessOrEqual, body };
    if !found.contains(body) || found.contains(otherwise) || !function.values[counter].range.is_within(COUNTERS) {
        return None;
    }

    let is_small = |value: ValueId| function.values[value].range.is_within(Range::LENGTH);
    let offset_of = |index: ValueId| match insts.get(&index).map(|inst| (inst.op, &inst.args[..])) {
        _ if index == counter => Some(0),
        Some((Op::Integer(op) | Op::Checked(op), &[from, by])) if from == counter && is_small(by) => {
            let by = function.values[by].range.constant()?;
            match op {
                IntOp::Add => Some(by),
                IntOp::Sub => Some(-by),
                _ => None,
            }
        }
        _ => None,
    };
    let bound = |condition: ValueId| {
        let (Comparison::Less, index, length) = against_invariant(condition)? else { return None };
        is_small(length).then_some(Bound { condition, length, offset: offset_of(index)? })
    };
    let latches = || graph.predecessors[found.header].iter().filter(|&&from| from >= found.header);
    let always_runs = |&&id: &&BlockId| latches().all(|&latch| graph.dominators.dominates(id, latch));
    let checks = found.blocks.iter().filter(always_runs).flat_map(|&id| &function.blocks[id].insts);
    let bounds: Vec<Bound> =
        checks.filter(|inst| matches!(inst.op, Op::Check(_))).filter_map(|inst| bound(inst.args[0])).collect();
    (bounds.len() * SIZE_PER_CHECK >= size_of(function, found)).then_some((counted, bounds))
}

/// A block that takes what the original header does, and enters the copy.
fn start_copy(function: &mut Function, original: BlockId, copy: BlockId) -> BlockId {
    let args = params_like(function, original);
    let params = args.to_vec();
    let terminator = Terminator::Jump { target: copy, args };
    function.blocks.push(Block { params, terminator, ..Block::default() })
}

fn least_limit(function: &mut Function, block: BlockId, counted: &Counted, bounds: &[Bound]) -> ValueId {
    let mut add = |op: Op, args: &[ValueId], repr: Repr| {
        let result = function.new_value(repr);
        function.blocks[block].insts.push(Inst { result, op, args: args.into(), site: None });
        result
    };
    bounds.iter().fold(counted.limit, |least, bound| {
        let margin = add(Op::Int(bound.offset + i64::from(counted.is_inclusive)), &[], Repr::Int);
        let limit = add(Op::Integer(IntOp::Sub), &[bound.length, margin], Repr::Int);
        let is_less = add(Op::Compare(Comparison::Less), &[limit, least], Repr::Bool);
        add(Op::Select, &[is_less, limit, least], Repr::Int)
    })
}
