//! Finds the references that are live while the collector may run, and gives them places in the frame.
//!
//! A value that lives across an ordinary call, or into a handler, is *resident*: it is stored when it is defined, and
//! read from its slot afterwards. One that meets the collector only on cold paths stays in a register, and those paths
//! save and restore it. So a loop that allocates pays nothing until the nursery is full.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lasting::Lasting;
use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Function, Module, Op, Region, Repr, ValueId};

/// More references than this do not fit in registers anyway, and each cold path would have to save them all.
const MAX_SAVED: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    Register,
    /// In a register, but given a new value by cold paths.
    Saved,
    /// At this offset in the root area.
    Resident(i32),
    /// The same, for the whole call.
    Lasting(i32),
}

pub struct Roots {
    pub homes: Table<ValueId, Home>,
    /// The live references at each instruction that may collect and go on, by its result.
    pub across: FxHashMap<ValueId, Vec<ValueId>>,
    /// The references that each handler needs.
    pub into_handler: FxHashMap<BlockId, Vec<ValueId>>,
    pub lasting: Lasting,
    /// The bytes that lasting and resident values take. Saved ones go after them.
    pub resident_size: i32,
}

pub fn slot_size(repr: Repr) -> i32 {
    if repr == Repr::Tagged { 16 } else { 8 }
}

impl Roots {
    /// Cranelift keeps a table of all blocks for each saved value, so a large function must not `save` any.
    pub fn find(module: &Module, function: &Function, saves: bool) -> Roots {
        let lasting = Lasting::find(function);
        let mut homes = Table::filled(function.values.len(), Home::Register);
        lasting.slots.iter().for_each(|&(value, offset)| homes[value] = Home::Lasting(offset));
        let mut roots = Roots {
            homes,
            across: FxHashMap::default(),
            into_handler: FxHashMap::default(),
            resident_size: lasting.size,
            lasting,
        };
        let collects = |op: Op| !op.is_tail_call() && op.writes(&module.functions).has(Region::PLACEMENT);
        let has_handler = function.blocks.values().iter().any(|block| block.on_error.is_some());
        if !has_handler && !function.insts().any(|inst| collects(inst.op)) {
            return roots;
        }
        let liveness = Liveness::new(function, &roots.homes);
        roots.into_handler = liveness.into_handler;
        for &value in roots.into_handler.values().flatten() {
            roots.homes[value] = Home::Resident(0);
        }

        // Each value's first and last position, counting instructions in the order of the blocks.
        let mut spans: Table<ValueId, (u32, u32)> = Table::filled(function.values.len(), (0, 0));
        let mut start = 0;
        for (id, block) in function.blocks.iter() {
            let end = start + block.insts.len() as u32 + 1;
            let mut live: FxHashSet<ValueId> = FxHashSet::default();
            let mut uses = |live: &mut FxHashSet<ValueId>, values: &[ValueId], position: u32| {
                for value in values.iter().filter_map(|&value| liveness.root_of[value]) {
                    live.insert(value);
                    spans[value].1 = spans[value].1.max(position);
                }
            };
            uses(&mut live, &liveness.live_out[id], end);
            uses(&mut live, block.terminator.operands(), end);
            for (position, inst) in (start + 1..end).zip(&block.insts).rev() {
                live.remove(&inst.result);
                // An object is filled in after the collection that makes room for it.
                let is_allocation = matches!(inst.op, Op::New(_));
                uses(&mut live, if is_allocation { &inst.args } else { &[] }, position);
                if collects(inst.op) {
                    roots.add_collection(
                        inst.result,
                        &live,
                        saves && (is_allocation || block.is_cold) && live.len() <= MAX_SAVED,
                    );
                }
                uses(&mut live, &inst.args, position);
            }
            record_definitions(&mut spans, block, start);
            start = end + 1;
        }
        roots.assign_slots(function, &spans);
        roots
    }

    fn add_collection(&mut self, at: ValueId, live: &FxHashSet<ValueId>, is_cold: bool) {
        let mut live: Vec<ValueId> = live.iter().copied().collect();
        live.sort_unstable();
        for &value in &live {
            if !is_cold || self.homes[value] == Home::Register {
                self.homes[value] = if is_cold { Home::Saved } else { Home::Resident(0) };
            }
        }
        self.across.insert(at, live);
    }

    /// Values whose spans do not overlap share a slot.
    fn assign_slots(&mut self, function: &Function, spans: &Table<ValueId, (u32, u32)>) {
        let mut residents: Vec<ValueId> =
            self.homes.ids().filter(|&value| self.homes[value] == Home::Resident(0)).collect();
        residents.sort_by_key(|&value| spans[value].0);
        let mut taken: [BinaryHeap<Reverse<(u32, i32)>>; 2] = Default::default();
        for value in residents {
            let repr = function.repr(value);
            let (first, last) = spans[value];
            let taken = &mut taken[usize::from(repr == Repr::Tagged)];
            let offset = match taken.peek() {
                Some(&Reverse((until, offset))) if until < first => {
                    taken.pop();
                    offset
                }
                _ => {
                    self.resident_size += slot_size(repr);
                    self.resident_size - slot_size(repr)
                }
            };
            taken.push(Reverse((last, offset)));
            self.homes[value] = Home::Resident(offset);
        }
    }
}

fn record_definitions(spans: &mut Table<ValueId, (u32, u32)>, block: &Block, start: u32) {
    block.params.iter().for_each(|&param| spans[param].0 = start);
    (start + 1..).zip(&block.insts).for_each(|(position, inst)| spans[inst.result].0 = position);
}

struct Liveness {
    root_of: Table<ValueId, Option<ValueId>>,
    live_out: Table<BlockId, Vec<ValueId>>,
    into_handler: FxHashMap<BlockId, Vec<ValueId>>,
}

impl Liveness {
    /// Walks up from the uses of each value to its definition. A block counts as a predecessor of its handler.
    fn new(function: &Function, homes: &Table<ValueId, Home>) -> Liveness {
        let mut root_of = roots_of_values(function);
        for root in root_of.values_mut() {
            root.take_if(|value| matches!(homes[*value], Home::Lasting(_)));
        }
        let mut predecessors = function.predecessors();
        let mut into_handler: FxHashMap<BlockId, Vec<ValueId>> = FxHashMap::default();
        let mut defined_in = Table::filled(function.values.len(), Function::ENTRY);
        let mut uses: Vec<(ValueId, BlockId)> = Vec::new();
        for (id, block) in function.blocks.iter() {
            if let Some(handler) = block.on_error {
                predecessors[handler].push(id);
                into_handler.entry(handler).or_default();
            }
            block.definitions().for_each(|value| defined_in[value] = id);
            let used = block.operands().filter_map(|value| root_of[value]);
            uses.extend(used.filter(|&value| defined_in[value] != id).map(|value| (value, id)));
        }
        uses.sort_unstable();

        let mut live_out: Table<BlockId, Vec<ValueId>> = Table::filled(function.blocks.len(), Vec::new());
        let mut last_live_in: Table<BlockId, Option<ValueId>> = Table::filled(function.blocks.len(), None);
        let mut pending = Vec::new();
        for (value, block) in uses {
            pending.push(block);
            while let Some(block) = pending.pop() {
                if block == defined_in[value] || last_live_in[block].replace(value) == Some(value) {
                    continue;
                }
                into_handler.entry(block).and_modify(|needed| needed.push(value));
                for &from in &predecessors[block] {
                    if live_out[from].last() != Some(&value) {
                        live_out[from].push(value);
                    }
                    pending.push(from);
                }
            }
        }
        Liveness { root_of, live_out, into_handler }
    }
}

/// For each value that may point to an object that moves, the one that holds the pointer: itself, or a box's payload.
fn roots_of_values(function: &Function) -> Table<ValueId, Option<ValueId>> {
    let mut root_of: Table<ValueId, Option<ValueId>> =
        function.values.iter().map(|(value, info)| info.repr.is_traced().then_some(value)).collect();
    for inst in function.insts() {
        match inst.op {
            Op::Word(_) | Op::String(_) | Op::WordOfBits | Op::Character => root_of[inst.result] = None,
            Op::Box(_) => root_of[inst.result] = root_of[inst.args[0]],
            _ => {}
        }
    }
    root_of
}
