//! Takes the long-lived values of a huge function out of the hands of liveness analysis and register allocation.
//!
//! Both cost the number of live values times the length of the code. A *lasting* value instead has a slot of its own
//! for the whole call, and is read from there at each use. The slots of references start as `null`, and every safepoint
//! lists them all as two runs.

use super::roots::slot_size;
use crate::ir::entity::Table;
use crate::lir::{Function, Op, Repr, ValueId};
use crate::runtime::abi::image::Root;

/// A value is long-lived if it is used this many instructions after its definition.
const MIN_DISTANCE: u32 = 1000;
/// Up to this many of those are treated like any other.
const MAX_ORDINARY: usize = 256;

#[derive(Default)]
pub struct Lasting {
    /// Each value's offset in the root area.
    pub slots: Vec<(ValueId, i32)>,
    pub roots: Vec<Root>,
    /// The slots of references come first, and take this many bytes.
    pub traced_size: i32,
    pub size: i32,
}

impl Lasting {
    pub fn find(function: &Function) -> Lasting {
        let values = long_lived(function);
        let mut lasting = Lasting::default();
        if values.len() <= MAX_ORDINARY {
            return lasting;
        }
        for repr in [Repr::Tagged, Repr::Ref, Repr::Int, Repr::Float, Repr::Bool] {
            let offset = lasting.size;
            let first = lasting.slots.len();
            for &value in values.iter().filter(|&&value| function.repr(value) == repr) {
                lasting.slots.push((value, lasting.size));
                lasting.size += slot_size(repr);
            }
            if repr.is_traced() {
                let count = (lasting.slots.len() - first) as u32;
                lasting.roots.push(Root { offset, count, tagged: repr == Repr::Tagged });
                lasting.traced_size = lasting.size;
            }
        }
        lasting
    }
}

fn long_lived(function: &Function) -> Vec<ValueId> {
    if function.values.len() < MIN_DISTANCE as usize {
        return Vec::new();
    }
    // For each value, the one that must be kept for its sake, and where that is defined.
    let mut kept: Table<ValueId, Option<(ValueId, u32)>> = Table::filled(function.values.len(), None);
    let mut position = 0;
    let mut found = Vec::new();
    let mut note_uses = |kept: &Table<ValueId, Option<(ValueId, u32)>>, operands: &[ValueId], position: u32| {
        let sources = operands.iter().filter_map(|&operand| kept[operand]);
        found.extend(sources.filter(|&(_, defined)| position - defined >= MIN_DISTANCE).map(|(value, _)| value));
    };
    for block in function.blocks.values() {
        block.params.iter().for_each(|&param| kept[param] = Some((param, position)));
        for inst in &block.insts {
            position += 1;
            note_uses(&kept, &inst.args, position);
            kept[inst.result] = match inst.op {
                Op::Box(_) => kept[inst.args[0]],
                op if super::values::is_made_on_demand(op) => None,
                _ => Some((inst.result, position)),
            };
        }
        position += 1;
        note_uses(&kept, block.terminator.operands(), position);
    }
    found.sort_unstable();
    found.dedup();
    found
}
