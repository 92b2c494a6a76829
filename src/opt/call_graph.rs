//! What calls what, and what a call may change.

use crate::ir::entity::Table;
use crate::lir::{Function, FunctionId, Module, Regions};

/// The functions that can run, in the order of their ids.
pub fn reachable(module: &Module) -> Vec<FunctionId> {
    let mut functions = callees_first(module);
    functions.sort_unstable();
    functions
}

/// The functions that can run, each after its callees unless they are on a cycle with it.
pub fn callees_first(module: &Module) -> Vec<FunctionId> {
    let entries = module.functions.iter().filter(|(_, function)| function.entry_of.is_some()).map(|(id, _)| id);
    let mut seen = Table::filled(module.functions.len(), false);
    let mut order = Vec::new();
    let mut pending: Vec<(FunctionId, bool)> = entries.chain([Module::MAIN]).map(|root| (root, false)).collect();
    while let Some((id, callees_done)) = pending.pop() {
        if callees_done {
            order.push(id);
        } else if !std::mem::replace(&mut seen[id], true) {
            pending.push((id, true));
            pending.extend(module.functions[id].callees().map(|callee| (callee, false)));
        }
    }
    order
}

/// In how many places each function is called.
pub fn call_counts(module: &Module) -> Table<FunctionId, usize> {
    let mut counts = Table::filled(module.functions.len(), 0);
    module.functions.values().iter().flat_map(Function::callees).for_each(|callee| counts[callee] += 1);
    counts
}

/// What a function may change, going by what is recorded for the others.
pub fn writes_of(module: &Module, id: FunctionId, function: &Function) -> Regions {
    let insts = function.insts().filter(|inst| inst.op.callee() != Some(id));
    insts.fold(Regions::NONE, |writes, inst| writes | inst.op.writes(&module.functions))
}

pub fn summarize_writes(module: &mut Module) {
    let mut callers: Table<FunctionId, Vec<FunctionId>> = Table::filled(module.functions.len(), Vec::new());
    for id in module.functions.ids() {
        module.functions[id].callees().for_each(|callee| callers[callee].push(id));
        module.functions[id].writes = Regions::NONE;
    }
    for id in module.functions.ids() {
        module.functions[id].writes = writes_of(module, id, &module.functions[id]);
    }
    let mut grown: Vec<FunctionId> = module.functions.ids().collect();
    while let Some(callee) = grown.pop() {
        for &caller in &callers[callee] {
            let writes = module.functions[caller].writes | module.functions[callee].writes;
            if std::mem::replace(&mut module.functions[caller].writes, writes) != writes {
                grown.push(caller);
            }
        }
    }
}
