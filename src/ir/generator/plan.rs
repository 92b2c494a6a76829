//! Works out what each suspension of a generator must save, and by which way it is resumed.
//!
//! A step cannot simply jump to where the last one stopped. A `try` may be entered only at its start, and a loop with
//! a second way in would be lost to the optimiser. So a step passes through the start of each one around that place.
//! A test there, the *gate*, sends it on.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Suspensions;
use super::copy::constants;
use crate::ir::cfg::{self, Dominators, Edges};
use crate::ir::entity::Table;
use crate::ir::loops::{Loop, natural_loops};
use crate::ir::{BlockId, Function, Terminator, ValueId};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Gate {
    /// At the start of this header.
    Loop(BlockId),
    /// Inside the `Try` that ends this block.
    Try(BlockId),
}

pub struct Suspension {
    pub block: BlockId,
    pub result: ValueId,
    /// The block that follows it.
    pub next: BlockId,
    /// The values that are needed from there on. A yield leaves out those of the start, which never change.
    pub live: Vec<ValueId>,
    /// Outermost first.
    pub gates: Vec<Gate>,
}

pub struct Plan {
    pub start: Suspension,
    /// Those that can be reached.
    pub yields: Vec<Suspension>,
    /// The state that follows each block which yields.
    pub states: FxHashMap<BlockId, i64>,
    /// Whether each block runs in the call, and not in a step.
    pub is_before_start: Table<BlockId, bool>,
    /// The values that any yield saves. Sorted.
    pub in_cells: Vec<ValueId>,
    /// The states that pass each gate, with the gate that each goes to next.
    pub routes: BTreeMap<Gate, Vec<(i64, Option<Gate>)>>,
}

impl Plan {
    pub fn new(function: &Function, suspensions: &Suspensions) -> Option<Plan> {
        let ended_by: FxHashMap<ValueId, BlockId> =
            function.blocks.iter().filter_map(|(id, block)| Some((block.insts.last()?.result, id))).collect();
        let live_in = live_in(function);
        let locate = |&result: &ValueId| {
            let block = *ended_by.get(&result)?;
            let Terminator::Jump { target: next, .. } = function.blocks[block].terminator else { return None };
            let live = [&live_in[next][..], &function.blocks[next].params].concat();
            Some(Suspension { block, result, next, live, gates: Vec::new() })
        };
        let start = locate(&suspensions.start)?;
        let mut yields: Vec<Suspension> = suspensions.yields.iter().filter_map(locate).collect();
        let states = yields.iter().map(|suspension| suspension.block).zip(1..).collect();

        let unchanging: FxHashSet<ValueId> = start.live.iter().copied().collect();
        yields.iter_mut().for_each(|suspension| suspension.live.retain(|value| !unchanging.contains(value)));
        let mut in_cells: Vec<ValueId> = yields.iter().flat_map(|suspension| &suspension.live).copied().collect();
        in_cells.sort_unstable();
        in_cells.dedup();

        let predecessors = cfg::predecessors(function.blocks.len(), |id| function.blocks[id].terminator.successors());
        let dominators = Dominators::new(&predecessors);
        let is_before_start = function.blocks.ids().map(|block| !dominators.dominates(start.next, block)).collect();
        let mut plan = Plan { start, yields, states, is_before_start, in_cells, routes: BTreeMap::new() };
        plan.place_gates(function, &predecessors, &natural_loops(&predecessors, &dominators));
        Some(plan)
    }

    fn place_gates(&mut self, function: &Function, predecessors: &Table<BlockId, Edges>, loops: &[Loop]) {
        let try_around = |&block: &BlockId| function.blocks[block].on_error.map(|handler| predecessors[handler][0]);
        let tries_around = |block: BlockId| std::iter::successors(try_around(&block), try_around);
        // The blocks at which a gate lies.
        let mut gated = FxHashSet::default();
        for suspension in &mut self.yields {
            suspension.gates.extend(tries_around(suspension.block).map(Gate::Try));
            gated.extend(tries_around(suspension.block));
        }
        // A loop that yields on each pass is no cycle any more, unless a gate inside it opens another path.
        for around in loops.iter().rev() {
            if !around.blocks.iter().any(|block| gated.contains(block)) && self.always_yields(function, around) {
                continue;
            }
            for suspension in &mut self.yields {
                if around.contains(suspension.block) || tries_around(suspension.block).any(|at| around.contains(at)) {
                    suspension.gates.push(Gate::Loop(around.header));
                    gated.insert(around.header);
                }
            }
        }
        for (suspension, state) in self.yields.iter_mut().zip(1..) {
            // In reverse postorder, what encloses comes first.
            suspension.gates.sort_by_key(|&gate @ (Gate::Loop(block) | Gate::Try(block))| (block, gate));
            for (index, &gate) in suspension.gates.iter().enumerate() {
                self.routes.entry(gate).or_default().push((state, suspension.gates.get(index + 1).copied()));
            }
        }
    }

    /// Whether every way from the loop's header back to it has a yield.
    fn always_yields(&self, function: &Function, around: &Loop) -> bool {
        let mut seen = FxHashSet::default();
        let mut pending = vec![around.header];
        while let Some(block) = pending.pop() {
            if !self.states.contains_key(&block) {
                let successors = function.blocks[block].terminator.successors().into_iter();
                pending.extend(successors.filter(|&next| around.contains(next) && seen.insert(next)));
            }
        }
        !seen.contains(&around.header)
    }
}

/// For each block, the values of other blocks that it or a later one uses, handlers included. Constants are left out.
fn live_in(function: &Function) -> Table<BlockId, Vec<ValueId>> {
    let blocks = &function.blocks;
    let successors = |id: BlockId| blocks[id].terminator.successors().into_iter().chain(blocks[id].on_error).collect();
    let predecessors = cfg::predecessors(blocks.len(), successors);
    let mut homes = Table::filled(function.value_count as usize, Function::ENTRY);
    let mut users = Table::filled(function.value_count as usize, Vec::new());
    for (id, block) in blocks.iter() {
        for &value in block.params.iter().chain(block.insts.iter().map(|inst| &inst.result)) {
            homes[value] = id;
        }
        for &value in block.insts.iter().flat_map(|inst| &inst.args).chain(block.terminator.operands()) {
            users[value].push(id);
        }
    }

    let mut live_in: Table<BlockId, Vec<ValueId>> = Table::filled(blocks.len(), Vec::new());
    for (value, _) in constants(function).iter().filter(|(_, constant)| constant.is_none()) {
        // A value is live on every way back from a use to its definition.
        let mut pending = std::mem::take(&mut users[value]);
        while let Some(block) = pending.pop() {
            if block != homes[value] && live_in[block].last() != Some(&value) {
                live_in[block].push(value);
                pending.extend(&predecessors[block]);
            }
        }
    }
    live_in
}
