//! Control-flow simplification: drops parameters that only ever get one value, jumps past empty blocks, and merges a
//! block into its only predecessor.
//!
//! ```text
//! b0:     v1 = add v0, v0; jump b1(v1)
//! b1(v2): jump b2                          ──▶     b0: v1 = add v0, v0; v3 = mul v1, v1; return v3
//! b2:     v3 = mul v2, v2; return v3
//! ```

use super::Context;
use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Function, Terminator, ValueId};

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    remove_redundant_params(function);
    skip_empty_blocks(function);
    remove_idle_switches(function);
    function.normalize();
    if merge_chains(function) {
        function.normalize();
    }
    true
}

/// Values that stand for others, perhaps through a chain: a union-find.
struct Aliases(Table<ValueId, ValueId>);

impl Aliases {
    fn new(function: &Function) -> Aliases {
        Aliases(function.values.ids().collect())
    }

    fn add(&mut self, alias: ValueId, value: ValueId) {
        self.0[alias] = value;
    }

    fn is_alias(&self, value: ValueId) -> bool {
        self.0[value] != value
    }

    fn resolve(&mut self, mut value: ValueId) -> ValueId {
        while self.is_alias(value) {
            self.0[value] = self.0[self.0[value]];
            value = self.0[value];
        }
        value
    }
}

/// A parameter is redundant if it is passed only one value, apart from itself. Removing one may make another so.
fn remove_redundant_params(function: &mut Function) {
    let predecessors = function.predecessors();
    let mut aliases = Aliases::new(function);
    let mut changed = true;
    while changed {
        changed = false;
        for (id, block) in function.blocks.iter().skip(1) {
            for (index, &param) in block.params.iter().enumerate() {
                if aliases.is_alias(param) {
                    continue;
                }
                let passed = predecessors[id].iter().map(|&from| aliases.resolve(function.jump_argument(from, index)));
                if let Some(value) = only_value(passed.filter(|&arg| arg != param)) {
                    aliases.add(param, value);
                    changed = true;
                }
            }
        }
    }
    function.retain_params(|param| !aliases.is_alias(param));
    function.replace_operands(|value| aliases.resolve(value));
}

fn only_value(mut values: impl Iterator<Item = ValueId>) -> Option<ValueId> {
    let first = values.next()?;
    values.all(|other| other == first).then_some(first)
}

/// Replaces each jump to an empty block by that block's own terminator.
fn skip_empty_blocks(function: &mut Function) {
    let is_needed = needed_values(function);
    // Later blocks come first, so each jump goes past a whole chain in one step.
    for id in function.blocks.ids().rev() {
        let Terminator::Jump { target, ref args } = function.blocks[id].terminator else { continue };
        let empty = &function.blocks[target];
        if !empty.insts.is_empty() {
            continue;
        }
        let can_skip = match empty.terminator {
            Terminator::Return(_) => true,
            // Going past a loop's header or its latch would change the shape of the loop.
            Terminator::Jump { target: next, .. } => {
                id < target && target < next && !empty.params.iter().any(|&param| is_needed[param])
            }
            _ => false,
        };
        if can_skip {
            let mut terminator = empty.terminator.clone();
            for operand in terminator.operands_mut() {
                if let Some(index) = empty.params.iter().position(|param| param == operand) {
                    *operand = args[index];
                }
            }
            function.blocks[id].terminator = terminator;
        }
    }
}

/// A switch decides nothing if all its cases are empty, and go on to one block without arguments.
fn remove_idle_switches(function: &mut Function) {
    for id in function.blocks.ids() {
        let terminator @ Terminator::Switch { otherwise, .. } = &function.blocks[id].terminator else { continue };
        let destination = |case: BlockId| match &function.blocks[case] {
            Block { insts, terminator: Terminator::Jump { target, args }, .. }
                if insts.is_empty() && args.is_empty() =>
            {
                Some(*target)
            }
            _ => None,
        };
        let Some(common) = destination(*otherwise) else { continue };
        if terminator.successors().into_iter().all(|case| destination(case) == Some(common)) {
            function.blocks[id].terminator = Terminator::jump(*otherwise);
        }
    }
}

/// The values that are used other than by an empty block that only passes its own parameter on.
fn needed_values(function: &Function) -> Table<ValueId, bool> {
    let mut is_needed = Table::filled(function.values.len(), false);
    for block in function.blocks.values() {
        for value in block.operands() {
            let is_passed_on = block.insts.is_empty() && block.params.contains(&value);
            is_needed[value] |= !is_passed_on;
        }
    }
    is_needed
}

fn merge_chains(function: &mut Function) -> bool {
    let predecessors = function.predecessors();
    let mut aliases = Aliases::new(function);
    let mut changed = false;
    for id in function.blocks.ids() {
        while let Terminator::Jump { target, .. } = function.blocks[id].terminator
            && predecessors[target].len() == 1
            && can_share_handler(&function.blocks[id], &function.blocks[target])
        {
            merge(function, id, target, &mut aliases);
            changed = true;
        }
    }
    function.replace_operands(|value| aliases.resolve(value));
    changed
}

fn can_share_handler(block: &Block, next: &Block) -> bool {
    block.on_error == next.on_error || block.insts.is_empty() || next.insts.is_empty()
}

fn merge(function: &mut Function, id: BlockId, successor: BlockId, aliases: &mut Aliases) {
    let mut next = std::mem::take(&mut function.blocks[successor]);
    let block = &mut function.blocks[id];
    for (&param, &arg) in next.params.iter().zip(block.terminator.operands()) {
        aliases.add(param, arg);
    }
    if block.insts.is_empty() {
        block.on_error = next.on_error;
        block.is_cold |= next.is_cold && id != Function::ENTRY;
    }
    if block.insts.len() < next.insts.len() {
        block.tier = next.tier;
    }
    block.insts.append(&mut next.insts);
    block.terminator = next.terminator;
}
