//! Frames and roots: how the collector finds the references that compiled code holds.
//!
//! The collector moves objects, so it must find and update every reference that a running function will use again. It
//! cannot see into registers. So whenever it may run, each such reference is in the function's *root area*, a part of
//! its frame. A call during which it may run is a *safepoint*, and a table lists each safepoint's slots.
//!
//! # An example
//!
//! ```text
//! fn chain(n, label) {
//!     let head = null
//!     for i in range(n) { head = {value: i, next: head} }
//!     [label, summary(head)]
//! }
//! ```
//!
//! `n` and `i` are integers, which the collector need not know of. `label`, a string, is needed after the call of
//! `summary`, which may collect. So it is *resident*: it is stored in the root area when it is defined, and read from
//! there after each safepoint.
//!
//! `head` is not needed after that call. It is live only across the allocation in the loop, which collects when the
//! nursery is full, and that is rare. So it is *saved*: it stays in a register, and only the cold path that calls the
//! collector stores it in the root area, and loads it again afterwards. The loop pays nothing until then.
//!
//! If `summary` collects, the stack looks like this:
//!
//! ```text
//!            | return address          |
//!     +----> | caller's frame pointer  |    the frame of `chain`
//!     |      | root area: label, ...   |
//!     |      +-------------------------+
//!     |      | return address          | -> names the safepoint in `chain`
//!     +----- | caller's frame pointer  | <- the context names this frame, and its safepoint
//!            | root area               |    the frame of `summary`
//!            +-------------------------+
//!            | the runtime's frames    |
//! ```
//!
//! Rust code keeps no frame pointers, so compiled code writes its frame and its safepoint's id into the context before
//! it calls the runtime. From there the collector follows the frame pointers, and looks up each return address in the
//! table. The same walk yields the call stack of an error, since a safepoint also lists its places in the source.
//!
//! This file chooses each value's [`Home`], `calls.rs` emits the safepoints, and the runtime's `frames.rs` walks them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lasting::Lasting;
use super::liveness::Liveness;
use crate::ir::entity::Table;
use crate::lir::{BlockId, Function, Module, Op, Region, Repr, ValueId};

/// More references than this do not fit in registers anyway, and each cold path would have to save them all.
const MAX_SAVED: usize = 16;

/// Where a value is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// Wherever Cranelift likes: the collector has no need to find it.
    Register,
    /// In a register, but stored and loaded again by the cold paths that may collect.
    Saved,
    /// At this offset in the root area.
    Resident(i32),
    /// The same, for the whole call.
    Lasting(i32),
}

/// A resident value's home until [`Roots::assign_slots`] has chosen its offset.
const UNPLACED: Home = Home::Resident(0);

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

/// From a value's definition to its last use, counting instructions in the order of the blocks.
#[derive(Clone, Copy, Default)]
struct Interval {
    first: u32,
    last: u32,
}

/// An instruction that may collect.
struct Collection {
    /// The instruction's result.
    at: ValueId,
    /// The references that are needed afterwards, sorted.
    live: Vec<ValueId>,
    is_cold: bool,
}

pub fn slot_size(repr: Repr) -> i32 {
    if repr == Repr::Tagged { 16 } else { 8 }
}

impl Roots {
    /// Cranelift keeps a table of all blocks for each saved value, so for a large function `may_save` must be false.
    pub fn find(module: &Module, function: &Function, may_save: bool) -> Roots {
        let mut roots = Roots::with_lasting_values(function);
        let has_handler = function.blocks.values().iter().any(|block| block.on_error.is_some());
        if !has_handler && !function.insts().any(|inst| may_collect(module, inst.op)) {
            return roots;
        }
        let liveness = Liveness::new(function, &roots.homes);
        let mut intervals = Table::filled(function.values.len(), Interval::default());

        // A handler is entered from many places, and nothing is loaded back on the way there.
        for &value in liveness.into_handler.values().flatten() {
            roots.homes[value] = UNPLACED;
        }
        for collection in find_collections(module, function, &liveness, &mut intervals) {
            roots.add_collection(collection, may_save);
        }
        roots.assign_slots(function, &intervals);
        roots.into_handler = liveness.into_handler;
        roots
    }

    /// All other values start in registers.
    fn with_lasting_values(function: &Function) -> Roots {
        let lasting = Lasting::find(function);
        let mut homes = Table::filled(function.values.len(), Home::Register);
        for &(value, offset) in &lasting.slots {
            homes[value] = Home::Lasting(offset);
        }
        let resident_size = lasting.size;
        Roots { homes, across: FxHashMap::default(), into_handler: FxHashMap::default(), resident_size, lasting }
    }

    /// A value is saved only if all the collections that it lives across allow that.
    fn add_collection(&mut self, collection: Collection, may_save: bool) {
        let saves = may_save && collection.is_cold && collection.live.len() <= MAX_SAVED;
        for &value in &collection.live {
            if !saves {
                self.homes[value] = UNPLACED;
            } else if self.homes[value] == Home::Register {
                self.homes[value] = Home::Saved;
            }
        }
        self.across.insert(collection.at, collection.live);
    }

    /// A linear scan: values whose intervals do not overlap share a slot.
    fn assign_slots(&mut self, function: &Function, intervals: &Table<ValueId, Interval>) {
        let mut residents: Vec<ValueId> = self.homes.ids().filter(|&value| self.homes[value] == UNPLACED).collect();
        residents.sort_by_key(|&value| intervals[value].first);
        // For each size, the slots: until when each is busy, and its offset. The first to be free is on top.
        let mut word_slots: BinaryHeap<Reverse<(u32, i32)>> = BinaryHeap::new();
        let mut tagged_slots = BinaryHeap::new();
        for value in residents {
            let repr = function.repr(value);
            let slots = if repr == Repr::Tagged { &mut tagged_slots } else { &mut word_slots };
            let offset = match slots.peek() {
                Some(&Reverse((busy_until, offset))) if busy_until < intervals[value].first => {
                    slots.pop();
                    offset
                }
                _ => self.new_slot(repr),
            };
            slots.push(Reverse((intervals[value].last, offset)));
            self.homes[value] = Home::Resident(offset);
        }
    }

    fn new_slot(&mut self, repr: Repr) -> i32 {
        let offset = self.resident_size;
        self.resident_size += slot_size(repr);
        offset
    }
}

/// Whatever may collect writes `PLACEMENT`. So do a few operations that only resize a list, and counting those is safe.
///
/// A tail call may collect too, but by then the frame is gone.
fn may_collect(module: &Module, op: Op) -> bool {
    !op.is_tail_call() && op.writes(&module.functions).has(Region::PLACEMENT)
}

/// Walks each block backwards, to learn what is live at each instruction. It fills in `intervals` on the way.
fn find_collections(
    module: &Module,
    function: &Function,
    liveness: &Liveness,
    intervals: &mut Table<ValueId, Interval>,
) -> Vec<Collection> {
    let mut collections = Vec::new();
    let mut start = 0;
    for (id, block) in function.blocks.iter() {
        // The parameters are at `start`, and the terminator at `end`.
        let end = start + block.insts.len() as u32 + 1;
        let mut scan = BlockScan { liveness, intervals, live: FxHashSet::default() };
        scan.note_uses(&liveness.live_out[id], end);
        scan.note_uses(block.terminator.operands(), end);
        for (position, inst) in (start + 1..end).zip(&block.insts).rev() {
            scan.note_definition(inst.result, position);
            // An object is filled in after the collection that makes room for it, so its operands must survive that.
            let is_allocation = matches!(inst.op, Op::New(_));
            if is_allocation {
                scan.note_uses(&inst.args, position);
            }
            if may_collect(module, inst.op) {
                let mut live = Vec::from_iter(scan.live.iter().copied());
                live.sort_unstable();
                collections.push(Collection { at: inst.result, live, is_cold: is_allocation || block.is_cold });
            }
            scan.note_uses(&inst.args, position);
        }
        for &param in &block.params {
            scan.note_definition(param, start);
        }
        start = end + 1;
    }
    collections
}

struct BlockScan<'a> {
    liveness: &'a Liveness,
    intervals: &'a mut Table<ValueId, Interval>,
    /// The references that are used after the current position.
    live: FxHashSet<ValueId>,
}

impl BlockScan<'_> {
    fn note_uses(&mut self, values: &[ValueId], position: u32) {
        for reference in values.iter().filter_map(|&value| self.liveness.reference_in[value]) {
            self.live.insert(reference);
            self.intervals[reference].last = self.intervals[reference].last.max(position);
        }
    }

    fn note_definition(&mut self, value: ValueId, position: u32) {
        self.live.remove(&value);
        self.intervals[value].first = position;
    }
}
