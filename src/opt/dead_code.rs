//! Removes the instructions and block parameters that nothing with an effect depends on.

use crate::ir::entity::Table;
use crate::lir::{BlockId, Function, Terminator, ValueId};

#[derive(Clone, Copy)]
enum Producer {
    Unused,
    Param(BlockId, usize),
    Inst(BlockId, usize),
}

pub fn remove(function: &mut Function) -> bool {
    let is_live = live_values(function);
    for id in function.blocks.ids() {
        if let Terminator::Jump { target, .. } = function.blocks[id].terminator {
            let kept: Vec<bool> = function.blocks[target].params.iter().map(|&param| is_live[param]).collect();
            if let Terminator::Jump { args, .. } = &mut function.blocks[id].terminator {
                let mut kept = kept.into_iter();
                args.retain(|_| kept.next() == Some(true));
            }
        }
    }
    for block in function.blocks.values_mut() {
        block.params.retain(|&param| is_live[param]);
        block.insts.retain(|inst| is_live[inst.result]);
    }
    true
}

fn live_values(function: &Function) -> Table<ValueId, bool> {
    let mut definitions = Table::filled(function.values.len(), Producer::Unused);
    let mut pending: Vec<ValueId> = function.params().to_vec();
    for (id, block) in function.blocks.iter() {
        for (index, &param) in block.params.iter().enumerate() {
            definitions[param] = Producer::Param(id, index);
        }
        for (index, inst) in block.insts.iter().enumerate() {
            definitions[inst.result] = Producer::Inst(id, index);
            if inst.op.has_effect() {
                pending.push(inst.result);
            }
        }
        if !matches!(block.terminator, Terminator::Jump { .. }) {
            pending.extend(block.terminator.operands());
        }
    }
    let predecessors = function.predecessors();
    let mut is_live = Table::filled(function.values.len(), false);
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut is_live[value], true) {
            continue;
        }
        match definitions[value] {
            Producer::Inst(block, index) => pending.extend(&function.blocks[block].insts[index].args),
            Producer::Param(block, index) => {
                pending
                    .extend(predecessors[block].iter().map(|&from| function.blocks[from].terminator.operands()[index]));
            }
            Producer::Unused => {}
        }
    }
    is_live
}
