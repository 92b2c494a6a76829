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
    enum Visit {
        Enter(FunctionId),
        Leave(FunctionId),
    }
    let entries = module.functions.iter().filter(|(_, function)| function.entry_of.is_some()).map(|(id, _)| id);
    let mut pending: Vec<Visit> = entries.chain([Module::MAIN]).map(Visit::Enter).collect();
    let mut seen = Table::filled(module.functions.len(), false);
    let mut order = Vec::new();
    while let Some(visit) = pending.pop() {
        match visit {
            Visit::Enter(id) if seen[id] => {}
            Visit::Enter(id) => {
                seen[id] = true;
                pending.push(Visit::Leave(id));
                pending.extend(module.functions[id].callees().map(Visit::Enter));
            }
            Visit::Leave(id) => order.push(id),
        }
    }
    order
}

/// In how many places each function is called.
pub fn call_counts(module: &Module) -> Table<FunctionId, usize> {
    let mut counts = Table::filled(module.functions.len(), 0);
    for callee in module.functions.values().iter().flat_map(Function::callees) {
        counts[callee] += 1;
    }
    counts
}

/// What a function may change, going by what is recorded for the others.
pub fn writes_of(module: &Module, id: FunctionId, function: &Function) -> Regions {
    let insts = function.insts().filter(|inst| inst.op.callee() != Some(id));
    insts.fold(Regions::NONE, |writes, inst| writes | inst.op.writes(&module.functions))
}

/// Records in each function what it and all that it calls may change.
pub fn summarize_writes(module: &mut Module) {
    let mut callers: Table<FunctionId, Vec<FunctionId>> = Table::filled(module.functions.len(), Vec::new());
    for id in module.functions.ids() {
        for callee in module.functions[id].callees() {
            callers[callee].push(id);
        }
        module.functions[id].writes = Regions::NONE;
    }
    for id in module.functions.ids() {
        module.functions[id].writes = writes_of(module, id, &module.functions[id]);
    }
    // The writes of each function flow to its callers, until none grow.
    let mut grown: Vec<FunctionId> = module.functions.ids().collect();
    while let Some(callee) = grown.pop() {
        for &caller in &callers[callee] {
            let writes = module.functions[caller].writes | module.functions[callee].writes;
            if writes != module.functions[caller].writes {
                module.functions[caller].writes = writes;
                grown.push(caller);
            }
        }
    }
}
