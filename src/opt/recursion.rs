//! Cheaper recursion: a tail call of the function itself becomes a loop, and a base case can be tested in the caller.

use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Function, FunctionId, Inst, Op, Terminator};

const MAX_BASE_CASE_SIZE: usize = 30;

pub fn loop_on_tail_calls(function: &mut Function, id: FunctionId) -> bool {
    let is_own_tail_call = |inst: &Inst| inst.op == Op::Call { function: id, tail: true };
    if !function.insts().any(is_own_tail_call) {
        return false;
    }
    let body = std::mem::take(&mut function.blocks[Function::ENTRY]);
    let params: Vec<_> = body.params.iter().map(|&param| function.new_value_like(param)).collect();
    let header = function.blocks.push(body);
    let terminator = Terminator::Jump { target: header, args: params[..].into() };
    function.blocks[Function::ENTRY] = Block { params, terminator, ..Block::default() };
    for block in function.blocks.values_mut() {
        if let Some(call) = block.insts.pop_if(|inst| is_own_tail_call(inst)) {
            block.terminator = Terminator::Jump { target: header, args: call.args };
        }
    }
    function.normalize();
    true
}

/// A small function that does the same as `function`: it returns at once where that does, and otherwise calls it.
///
/// The call repeats what was done before it, so only blocks that change nothing may lead to it.
pub fn base_cases(function: &Function, id: FunctionId) -> Option<Function> {
    let predecessors = function.predecessors();
    let mut is_kept: Table<BlockId, bool> = Table::filled(function.blocks.len(), false);
    let mut size = 0;
    for (block_id, block) in function.blocks.iter() {
        let returns = matches!(block.terminator, Terminator::Return(_));
        let is_harmless = |inst: &Inst| matches!(inst.op, Op::Check(_)) || inst.op.repeatable_within().is_some();
        is_kept[block_id] = predecessors[block_id].iter().all(|&from| is_kept[from])
            && size + block.size() <= MAX_BASE_CASE_SIZE
            && !matches!(block.terminator, Terminator::Try { .. })
            && block.insts.iter().all(|inst| is_harmless(inst) || (returns && !inst.op.is_call()));
        size += if is_kept[block_id] { block.size() } else { 0 };
    }
    // Of those, only the blocks that lead to a return are worth repeating.
    for (block_id, block) in function.blocks.iter().rev() {
        let leads_on = block.terminator.successors().iter().any(|&next| is_kept[next]);
        is_kept[block_id] &= leads_on || matches!(block.terminator, Terminator::Return(_));
    }
    if !is_kept[Function::ENTRY] {
        return None;
    }

    let mut wrapper = function.clone();
    for block_id in function.blocks.ids().filter(|&block| !is_kept[block]) {
        let result = wrapper.new_value(function.result);
        let call =
            Inst { result, op: Op::Call { function: id, tail: true }, args: function.params().into(), site: None };
        let block = &mut wrapper.blocks[block_id];
        block.insts = vec![call];
        block.terminator = Terminator::Return(result);
        block.on_error = None;
    }
    wrapper.normalize();
    Some(wrapper)
}
