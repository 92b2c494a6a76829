//! Which code may run many times: that in loops, and that which loops or recursion call.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::BlockId;
use crate::ir::cfg::Edges;
use crate::ir::entity::Table;

pub struct Call<F> {
    pub caller: F,
    pub callee: F,
    pub is_in_loop: bool,
}

/// The functions to which, from `main`, no loop and no recursion leads.
pub fn called_rarely<F: Copy + Eq + Hash>(main: F, calls: &[Call<F>]) -> FxHashSet<F> {
    let mut doubtful_calls: FxHashMap<F, usize> = FxHashMap::default();
    let mut callees: FxHashMap<F, Vec<F>> = FxHashMap::default();
    for call in calls {
        *doubtful_calls.entry(call.callee).or_default() += 1;
        callees.entry(call.caller).or_default().extend((!call.is_in_loop).then_some(call.callee));
    }
    let mut rare = FxHashSet::default();
    let mut pending = vec![main];
    while let Some(function) = pending.pop() {
        rare.insert(function);
        for callee in callees.remove(&function).unwrap_or_default() {
            let count = doubtful_calls.entry(callee).or_default();
            *count -= 1;
            pending.extend((*count == 0).then_some(callee));
        }
    }
    rare
}

/// Whether each block is in a loop. The blocks are in reverse postorder.
pub fn blocks_in_loops(predecessors: &Table<BlockId, Edges>) -> Table<BlockId, bool> {
    let mut in_loop = Table::filled(predecessors.len(), false);
    for (header, sources) in predecessors.iter() {
        let mut pending: Vec<BlockId> = sources.iter().copied().filter(|&from| from >= header).collect();
        in_loop[header] |= !pending.is_empty();
        while let Some(block) = pending.pop() {
            if block > header && !std::mem::replace(&mut in_loop[block], true) {
                pending.extend(&predecessors[block]);
            }
        }
    }
    in_loop
}
