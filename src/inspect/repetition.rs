//! Which functions may run many times: those that loops or recursion call.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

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
