//! Decides which blocks are *frugal*: made short, and quick to compile, at some cost in speed.
//!
//! A program has a budget for lavish code, which all but huge ones stay within. It goes first to the blocks that
//! have the most loops and recursions around them.

use std::collections::BinaryHeap;

use crate::infer::body::{Action, BodyBlock};
use crate::infer::{Inference, Spec, SpecId};
use crate::ir::entity::Table;
use crate::ir::{FunctionKind, Inst, Op, Program};

/// In the units of `cost`. It comes to about two seconds of compilation.
const BUDGET: usize = 400_000;
const COST_OF_FUNCTION: usize = 20;
/// Of an instruction that may become a call, an allocation, or several paths.
const COST_OF_EXPANSION: usize = 8;
/// A larger function, or top level in all its parts, is mostly data or generated code. What runs once in it is frugal
/// whatever the budget.
const MAX_LAVISH_NODES: usize = 10_000;

/// A guess at how often code runs, on a logarithmic scale. At 0 it runs about once.
type Heat = usize;
const HEAT_OF_LOOP: Heat = 2;
/// Of a function that has several callers, or unknown ones.
const HEAT_OF_REUSE: Heat = 1;
const MAX_HEAT: Heat = 8;

pub struct Effort {
    heats: Table<SpecId, Heat>,
    /// Whether each is too large to be lavish where it runs once.
    is_bulky: Table<SpecId, bool>,
    /// What is left for the blocks of each heat, or `None` if it is enough for them all.
    allowances: [Option<usize>; MAX_HEAT + 1],
}

impl Effort {
    /// The program counts as `magnification` times its size.
    pub fn plan(program: &Program, inference: &Inference, magnification: usize) -> Effort {
        let specs = inference.specs.values();
        let is_top_level = |spec: &Spec| program.functions[spec.function].kind == FunctionKind::TopLevel;
        let top_level_size = specs.iter().filter(|spec| is_top_level(spec)).map(|spec| spec.body.nodes.len()).sum();
        let size = |spec: &Spec| if is_top_level(spec) { top_level_size } else { spec.body.nodes.len() };
        let mut effort = Effort {
            heats: heats(inference),
            is_bulky: specs.iter().map(|spec| size(spec) > MAX_LAVISH_NODES / magnification).collect(),
            allowances: [None; MAX_HEAT + 1],
        };

        let mut demands = [0; MAX_HEAT + 1];
        for (id, spec) in inference.specs.iter() {
            for (_, block) in spec.body.blocks.iter().filter(|&(block, _)| spec.reached[block]) {
                if let Some(heat) = effort.claim(id, block) {
                    demands[heat] += cost(spec, block);
                }
            }
        }
        let mut left = BUDGET / magnification;
        for (allowance, demand) in effort.allowances.iter_mut().zip(demands).rev() {
            // The smaller the share that can be lavish, the less likely it is to hold the code that matters.
            *allowance = (demand > left).then(|| left * left / demand);
            left = left.saturating_sub(demand);
        }
        effort
    }

    /// Asked once for each block. Among those of one heat, the first to ask get what there is.
    pub fn is_frugal(&mut self, id: SpecId, spec: &Spec, block: &BodyBlock) -> bool {
        let Some(heat) = self.claim(id, block) else { return true };
        let Some(allowance) = &mut self.allowances[heat] else { return false };
        *allowance = allowance.saturating_sub(cost(spec, block));
        *allowance == 0
    }

    /// The heat of a block, if it has a claim on the budget.
    fn claim(&self, id: SpecId, block: &BodyBlock) -> Option<Heat> {
        Some(heat_within(self.heats[id], block)).filter(|&heat| heat > 0 || !self.is_bulky[id])
    }
}

fn heat_within(function: Heat, block: &BodyBlock) -> Heat {
    (function + block.loop_depth as usize * HEAT_OF_LOOP).min(MAX_HEAT)
}

/// A specialisation is newer than its first caller. So a call of an older one is a reuse, and a recursion, which must
/// have such a call, heats itself to the full.
fn heats(inference: &Inference) -> Table<SpecId, Heat> {
    let mut heats = Table::filled(inference.specs.len(), None);
    let generic = inference.generic_specs.iter().map(|&spec| (HEAT_OF_REUSE, spec));
    let mut pending: BinaryHeap<(Heat, SpecId)> = generic.chain([(0, inference.main)]).collect();
    while let Some((heat, id)) = pending.pop() {
        if heats[id] >= Some(heat) {
            continue;
        }
        heats[id] = Some(heat);
        let spec = &inference.specs[id];
        for (&node, targets) in &spec.targets {
            let at_call = heat_within(heat, &spec.body.blocks[spec.body.nodes[node].block]);
            let callees = targets.iter().flat_map(|target| [Some(target.spec), target.for_integers]).flatten();
            let heat_of = |callee| if callee <= id { (at_call + HEAT_OF_REUSE).min(MAX_HEAT) } else { at_call };
            pending.extend(callees.map(|callee| (heat_of(callee), callee)));
        }
    }
    heats.values().iter().map(|heat| heat.unwrap_or(0)).collect()
}

/// A rough measure of the time that it takes to compile a block lavishly.
fn cost(spec: &Spec, block: &BodyBlock) -> usize {
    let cost_of_inst = |inst: &Inst| match inst.op {
        Op::Prim(_) if inst.args.iter().all(|&arg| spec.types[arg].is_plain_number()) => 2,
        Op::Prim(_) | Op::Call { .. } | Op::CallDirect { .. } => COST_OF_EXPANSION,
        Op::NewCell | Op::Closure(_) | Op::NewList | Op::NewRecord(_) => COST_OF_EXPANSION,
        _ => 1,
    };
    let costs = block.nodes().map(|node| match &spec.body.nodes[node].action {
        _ if node.0 == 0 => COST_OF_FUNCTION,
        Action::Inst(inst) => cost_of_inst(inst),
        _ => 1,
    });
    costs.sum()
}
