//! Tidies the control flow: drops parameters that only ever get one value, jumps past empty blocks, and joins a
//! block to its only predecessor.

use crate::ir::entity::Table;
use crate::lir::{BlockId, Function, Terminator, ValueId};

pub fn tidy(function: &mut Function) -> bool {
    remove_redundant_params(function);
    skip_empty_blocks(function);
    function.normalize();
    if join_chains(function) {
        function.normalize();
    }
    true
}

/// Values that stand for others, perhaps through a chain.
struct Aliases(Table<ValueId, ValueId>);

impl Aliases {
    fn new(function: &Function) -> Aliases {
        Aliases(function.values.ids().collect())
    }

    fn resolve(&mut self, mut value: ValueId) -> ValueId {
        while self.0[value] != value {
            self.0[value] = self.0[self.0[value]];
            value = self.0[value];
        }
        value
    }
}

fn remove_redundant_params(function: &mut Function) {
    let predecessors = function.predecessors();
    let mut aliases = Aliases::new(function);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (id, block) in function.blocks.iter().skip(1) {
            for (index, &param) in block.params.iter().enumerate() {
                let passed = predecessors[id].iter().map(|&from| function.blocks[from].terminator.operands()[index]);
                let mut others = passed.map(|arg| aliases.resolve(arg)).filter(|&arg| arg != param);
                if let Some(only) = others.next().filter(|&first| others.all(|other| other == first))
                    && aliases.0[param] == param
                {
                    aliases.0[param] = only;
                    changed = true;
                }
            }
        }
    }
    for id in function.blocks.ids() {
        let kept: Vec<bool> = function.blocks[id].params.iter().map(|&param| aliases.0[param] == param).collect();
        if kept.contains(&false) {
            function.blocks[id].params.retain(|&param| aliases.0[param] == param);
            for &from in &predecessors[id] {
                if let Terminator::Jump { args, .. } = &mut function.blocks[from].terminator {
                    let mut kept = kept.iter();
                    args.retain(|_| kept.next() == Some(&true));
                }
            }
        }
    }
    function.replace_operands(|value| aliases.resolve(value));
}

/// Later blocks come first, so each jump goes past a whole chain in one step.
fn skip_empty_blocks(function: &mut Function) {
    let mut is_used_elsewhere = Table::filled(function.values.len(), false);
    for block in function.blocks.values() {
        let is_foreign = |value: &ValueId| !block.insts.is_empty() || !block.params.contains(value);
        block.operands().filter(is_foreign).for_each(|value| is_used_elsewhere[value] = true);
    }
    for id in function.blocks.ids().rev() {
        let Terminator::Jump { target, ref args } = function.blocks[id].terminator else { continue };
        let empty = &function.blocks[target];
        let passed =
            |arg: &ValueId| empty.params.iter().position(|param| param == arg).map_or(*arg, |index| args[index]);
        if let Terminator::Return(value) = empty.terminator
            && empty.insts.is_empty()
        {
            function.blocks[id].terminator = Terminator::Return(passed(&value));
        } else if let Terminator::Jump { target: next, args: ref next_args } = empty.terminator
            && target > id
            && next > target
            && empty.insts.is_empty()
            && !empty.params.iter().any(|&param| is_used_elsewhere[param])
        {
            function.blocks[id].terminator =
                Terminator::Jump { target: next, args: next_args.iter().map(passed).collect() };
        }
    }
}

fn join_chains(function: &mut Function) -> bool {
    let predecessors = function.predecessors();
    let mut aliases = Aliases::new(function);
    let mut changed = false;
    for id in function.blocks.ids() {
        while let Some(target) = joinable_successor(function, id).filter(|&target| predecessors[target].len() == 1) {
            let mut next = std::mem::take(&mut function.blocks[target]);
            let block = &mut function.blocks[id];
            for (&param, &arg) in next.params.iter().zip(block.terminator.operands()) {
                aliases.0[param] = arg;
            }
            if block.insts.is_empty() {
                block.on_error = next.on_error;
                block.is_cold |= next.is_cold && id != Function::ENTRY;
            }
            block.is_frugal = if block.insts.len() < next.insts.len() { next.is_frugal } else { block.is_frugal };
            block.insts.append(&mut next.insts);
            block.terminator = next.terminator;
            changed = true;
        }
    }
    function.replace_operands(|value| aliases.resolve(value));
    changed
}

fn joinable_successor(function: &Function, id: BlockId) -> Option<BlockId> {
    let block = &function.blocks[id];
    let Terminator::Jump { target, .. } = block.terminator else { return None };
    let next = &function.blocks[target];
    (block.on_error == next.on_error || block.insts.is_empty() || next.insts.is_empty()).then_some(target)
}
