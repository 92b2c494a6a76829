//! Finds the references that are live at the end of each block, and at the start of each error handler.

use rustc_hash::FxHashMap;

use super::roots::Home;
use crate::ir::entity::Table;
use crate::lir::{BlockId, Function, Op, ValueId};

pub struct Liveness {
    /// The reference that a use of each value keeps alive, if there is one.
    pub reference_in: Table<ValueId, Option<ValueId>>,
    pub live_out: Table<BlockId, Vec<ValueId>>,
    pub into_handler: FxHashMap<BlockId, Vec<ValueId>>,
}

impl Liveness {
    /// In SSA form no iteration is needed: a value is live on each path that leads back from a use to its definition.
    pub fn new(function: &Function, homes: &Table<ValueId, Home>) -> Liveness {
        let reference_in = references(function, homes);
        let mut predecessors = function.predecessors();
        let mut into_handler: FxHashMap<BlockId, Vec<ValueId>> = FxHashMap::default();
        let mut defined_in = Table::filled(function.values.len(), Function::ENTRY);
        let mut uses_in_other_blocks: Vec<(ValueId, BlockId)> = Vec::new();
        for (id, block) in function.blocks.iter() {
            // What a handler needs must live through every block that may raise into it.
            if let Some(handler) = block.on_error {
                predecessors[handler].push(id);
                into_handler.entry(handler).or_default();
            }
            for value in block.definitions() {
                defined_in[value] = id;
            }
            let used = block.operands().filter_map(|value| reference_in[value]);
            uses_in_other_blocks.extend(used.filter(|&value| defined_in[value] != id).map(|value| (value, id)));
        }
        // With one value finished before the next, the last value that a block saw tells whether it has been visited.
        uses_in_other_blocks.sort_unstable();

        let mut live_out: Table<BlockId, Vec<ValueId>> = Table::filled(function.blocks.len(), Vec::new());
        let mut last_live_in: Table<BlockId, Option<ValueId>> = Table::filled(function.blocks.len(), None);
        let mut pending = Vec::new();
        for (value, user) in uses_in_other_blocks {
            pending.push(user);
            while let Some(block) = pending.pop() {
                if block == defined_in[value] || last_live_in[block] == Some(value) {
                    continue;
                }
                last_live_in[block] = Some(value);
                if let Some(needed) = into_handler.get_mut(&block) {
                    needed.push(value);
                }
                for &from in &predecessors[block] {
                    if live_out[from].last() != Some(&value) {
                        live_out[from].push(value);
                    }
                    pending.push(from);
                }
            }
        }
        Liveness { reference_in, live_out, into_handler }
    }
}

/// For each value that may point to an object that moves, the one that holds the pointer: itself, or a box's payload.
fn references(function: &Function, homes: &Table<ValueId, Home>) -> Table<ValueId, Option<ValueId>> {
    let mut reference_in: Table<ValueId, Option<ValueId>> =
        function.values.iter().map(|(value, info)| info.repr.is_traced().then_some(value)).collect();
    for inst in function.insts() {
        match inst.op {
            // Constants and short strings point to nothing that moves.
            Op::Word(_) | Op::String(_) | Op::WordOfBits | Op::Character => reference_in[inst.result] = None,
            // A box is made anew from its payload at each use.
            Op::Box(_) => reference_in[inst.result] = reference_in[inst.args[0]],
            _ => {}
        }
    }
    // Lasting values are roots at every safepoint, whether they are live or not.
    for reference in reference_in.values_mut() {
        reference.take_if(|value| matches!(homes[*value], Home::Lasting(_)));
    }
    reference_in
}
