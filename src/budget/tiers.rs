//! Chooses the blocks that are worth optimising, when the budget is not enough for all.
//!
//! It goes first to the *hottest* blocks: those with the most loops and recursions around them.

use std::collections::BinaryHeap;

use super::Budget;
use crate::infer::body::{Action, BodyBlock};
use crate::infer::{Inference, Spec, SpecId};
use crate::ir::entity::Table;
use crate::ir::{Inst, Op};
use crate::lir::Tier;

const COST_OF_FUNCTION: usize = 20;
/// Of an instruction that may become a call, an allocation, or several paths.
const COST_OF_EXPANSION: usize = 8;

/// A guess at how often code runs, on a logarithmic scale. At 0 it runs about once.
type Hotness = usize;
const HOTNESS_OF_LOOP: Hotness = 2;
/// Of a function that has several callers, or unknown ones.
const HOTNESS_OF_REUSE: Hotness = 1;
const MAX_HOTNESS: Hotness = 8;

pub struct TierPlan<'a> {
    budget: Budget,
    inference: &'a Inference,
    hotness: Table<SpecId, Hotness>,
    /// What is left for the blocks of each hotness, or `None` if it is enough for them all.
    allowances: [Option<usize>; MAX_HOTNESS + 1],
}

impl<'a> TierPlan<'a> {
    pub fn new(inference: &'a Inference, budget: Budget) -> TierPlan<'a> {
        let hotness = hotness_of_specs(inference);
        let mut plan = TierPlan { budget, inference, hotness, allowances: [None; MAX_HOTNESS + 1] };

        let mut demands = [0; MAX_HOTNESS + 1];
        for (id, spec) in inference.specs.iter() {
            for (_, block) in spec.body.blocks.iter().filter(|&(block, _)| spec.reached[block]) {
                if let Some(hotness) = plan.priority(id, block) {
                    demands[hotness] += cost(spec, block);
                }
            }
        }
        let mut left = budget.total_cost;
        for (allowance, demand) in plan.allowances.iter_mut().zip(demands).rev() {
            // The smaller the share that can be optimised, the less likely it is to hold the code that matters.
            *allowance = (demand > left).then(|| left * left / demand);
            left = left.saturating_sub(demand);
        }
        plan
    }

    /// Call it once for each block. Among equally hot blocks, the first to ask get what there is.
    pub fn choose(&mut self, id: SpecId, block: &BodyBlock) -> Tier {
        let Some(hotness) = self.priority(id, block) else { return Tier::Baseline };
        let Some(allowance) = &mut self.allowances[hotness] else { return Tier::Optimized };
        *allowance = allowance.saturating_sub(cost(&self.inference.specs[id], block));
        if *allowance == 0 { Tier::Baseline } else { Tier::Optimized }
    }

    /// The hotness of a block, or `None` if it is not worth optimising whatever is left.
    fn priority(&self, id: SpecId, block: &BodyBlock) -> Option<Hotness> {
        let hotness = hotness_of_block(self.hotness[id], block);
        let is_handwritten = self.inference.specs[id].body.nodes.len() <= self.budget.max_handwritten_nodes;
        (hotness > 0 || is_handwritten).then_some(hotness)
    }
}

fn hotness_of_block(of_function: Hotness, block: &BodyBlock) -> Hotness {
    (of_function + block.loop_depth as usize * HOTNESS_OF_LOOP).min(MAX_HOTNESS)
}

/// Each specialisation is as hot as its hottest call.
fn hotness_of_specs(inference: &Inference) -> Table<SpecId, Hotness> {
    let mut found = Table::filled(inference.specs.len(), None);
    let generic = inference.generic_specs.iter().map(|&spec| (HOTNESS_OF_REUSE, spec));
    let mut pending: BinaryHeap<(Hotness, SpecId)> = generic.chain([(0, inference.main)]).collect();
    while let Some((hotness, id)) = pending.pop() {
        if found[id] >= Some(hotness) {
            continue;
        }
        found[id] = Some(hotness);
        let spec = &inference.specs[id];
        for (&node, targets) in &spec.targets {
            let at_call = hotness_of_block(hotness, &spec.body.blocks[spec.body.nodes[node].block]);
            for callee in targets.iter().flat_map(|target| [Some(target.spec), target.for_integers]).flatten() {
                // A specialisation is newer than its first caller, so a call of an older one is a reuse. Every
                // recursion has such a call, and so climbs to the maximum.
                let bonus = if callee <= id { HOTNESS_OF_REUSE } else { 0 };
                pending.push(((at_call + bonus).min(MAX_HOTNESS), callee));
            }
        }
    }
    found.values().iter().map(|hotness| hotness.unwrap_or(0)).collect()
}

/// A rough measure of the time that it takes to optimise and compile a block.
fn cost(spec: &Spec, block: &BodyBlock) -> usize {
    let cost_of_inst = |inst: &Inst| match inst.op {
        Op::Prim(_) if inst.args.iter().all(|&arg| spec.types[arg].is_plain_number()) => 2,
        Op::Prim(_) | Op::Call { .. } | Op::CallDirect { .. } => COST_OF_EXPANSION,
        Op::NewCell | Op::Closure(_) | Op::NewList | Op::NewRecord(_) => COST_OF_EXPANSION,
        _ => 1,
    };
    let costs = block.nodes().map(|node| match &spec.body.nodes[node].action {
        // A function's own cost is charged with its first node.
        _ if node.0 == 0 => COST_OF_FUNCTION,
        Action::Inst(inst) => cost_of_inst(inst),
        _ => 1,
    });
    costs.sum()
}
