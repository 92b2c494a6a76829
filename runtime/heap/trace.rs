//! Copies what is reachable into the old space.
//!
//! Copied objects wait on an explicit stack to be scanned. That needs no recursion, and going depth first keeps an
//! object near those it refers to. A long run of slots is scanned a piece at a time, so the stack stays short.

use std::ops::Range;

use super::large::{CARD_SIZE, LargeBlock};
use super::object::{Object, flag, is_reference_tag, kind};
use super::{COPY_OVERRUN, Heap, LARGE_SIZE};
use crate::runtime::abi::layout::{self, Storage};
use crate::runtime::abi::value::Value;
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::foreign::ForeignValue;
use crate::runtime::objects::list::{self, List};
use crate::runtime::objects::shapes::ObjectLayout;
use crate::runtime::objects::string::{Long, Sliver};

/// How many slots of a run are scanned before what they led to.
const PIECE: usize = 128;

#[derive(Clone, Copy)]
enum Slots {
    Words,
    Values,
    Entries,
}

impl Slots {
    fn of(storage: Storage) -> Option<Slots> {
        match storage {
            Storage::Ref => Some(Slots::Words),
            Storage::Tagged => Some(Slots::Values),
            _ => None,
        }
    }

    fn size(self) -> usize {
        match self {
            Slots::Words => 8,
            Slots::Values => 16,
            Slots::Entries => layout::table::ENTRY_SIZE as usize,
        }
    }
}

/// Slots of one sort that lie side by side.
#[derive(Clone, Copy)]
struct Run {
    slots: Slots,
    start: usize,
    count: usize,
}

impl Run {
    /// The slots of a list of its own, a table or a shared block.
    #[inline]
    fn of(object: Object) -> Option<Run> {
        let (slots, start, count) = match object.kind.get() {
            kind::LIST => {
                let list = List::of(object)?;
                (Slots::of(list.storage())?, list.data(), list.len())
            }
            kind::DICT => {
                let table = Dict::of(object)?.table()?;
                (Slots::Entries, table.entries_address(), table.used())
            }
            _ => {
                let (storage, start, count) = list::shared_elements(object)?;
                (Slots::of(storage)?, start, count)
            }
        };
        Some(Run { slots, start, count })
    }
}

/// The large block whose cards record the stores into `object`.
#[inline]
pub fn carded_block(object: Object) -> Option<LargeBlock> {
    LargeBlock::of(match object.kind.get() {
        kind::LIST if !object.has(flag::VIEW) => List::of(object)?.block()?,
        kind::DICT => Dict::of(object)?.table()?.block(),
        _ => object,
    })
}

impl Heap {
    /// The barrier for elements of `object` that have moved to these addresses within its block.
    #[inline]
    pub fn remember_moved(&mut self, object: Object, slots: Range<usize>) {
        // Otherwise it refers to nothing young, or all of it will be scanned.
        if object.has(flag::REMEMBERED) && object.has(flag::WATCHED) {
            match carded_block(object) {
                Some(block) => block.mark_cards(slots),
                None => self.remember_whole(object),
            }
        }
    }
}

/// A minor collection moves only young objects, and a `FULL` one all.
pub struct Tracer<'a, const FULL: bool> {
    heap: &'a mut Heap,
    layouts: &'a [ObjectLayout],
    runs: Vec<Run>,
    slivers: Vec<Sliver>,
}

impl<'a, const FULL: bool> Tracer<'a, FULL> {
    pub fn new(heap: &'a mut Heap, layouts: &'a [ObjectLayout]) -> Self {
        Tracer { heap, layouts, runs: Vec::new(), slivers: Vec::new() }
    }

    pub fn visit_values(&mut self, values: &mut [Value]) {
        self.scan_now(Run { slots: Slots::Values, start: values.as_mut_ptr() as usize, count: values.len() });
    }

    /// # Safety
    /// A tagged value, or else a reference word, must lie at `address`.
    pub unsafe fn visit_slot(&mut self, address: usize, tagged: bool) {
        self.scan_now(Run { slots: if tagged { Slots::Values } else { Slots::Words }, start: address, count: 1 });
    }

    pub fn visit_remembered(&mut self, object: Object) {
        // Only an object that has stayed watched has had its stores recorded one by one.
        let by_cards = object.has(flag::WATCHED);
        object.clear(flag::REMEMBERED);
        object.set(flag::WATCHED);
        match carded_block(object) {
            Some(block) if by_cards => self.scan_cards(object, block),
            _ => self.heap.unscanned.push(object),
        }
    }

    fn scan_cards(&mut self, object: Object, block: LargeBlock) {
        let Some(Run { slots, start, count }) = Run::of(object) else { return };
        let lead = start - block.address();
        for (group, cards) in block.cards().chunks_exact(8).enumerate() {
            if cards.iter().fold(0, |any, card| any | card.get()) == 0 {
                continue;
            }
            for (index, card) in (8 * group..).zip(cards) {
                if card.replace(0) != 0 {
                    let first = (index * CARD_SIZE).saturating_sub(lead) / slots.size();
                    let end = ((index + 1) * CARD_SIZE).saturating_sub(lead).div_ceil(slots.size()).min(count);
                    self.scan_now(Run { slots, start: start + first * slots.size(), count: end.saturating_sub(first) });
                }
            }
        }
    }

    /// Copies all that the visited roots lead to.
    pub fn finish(mut self) {
        loop {
            while let Some(object) = self.heap.unscanned.pop() {
                self.scan(object);
            }
            let Some(run) = self.runs.pop() else { break };
            if run.count > PIECE {
                self.runs.push(Run { start: run.start + PIECE * run.slots.size(), count: run.count - PIECE, ..run });
            }
            self.scan_now(Run { count: run.count.min(PIECE), ..run });
        }
        self.heap.unscanned.shrink_to(1 << 16);
        for sliver in std::mem::take(&mut self.slivers) {
            self.settle_sliver(sliver);
        }
    }

    fn settle_sliver(&mut self, sliver: Sliver) {
        if !self.is_kept(sliver.block())
            && let Some(block) = sliver.size_of_own_block().and_then(|size| self.new_block(size))
        {
            // SAFETY: the block is new, and has that size.
            return unsafe { sliver.move_into(block) };
        }
        let moved = self.keep_block(sliver.block());
        // SAFETY: that is its block.
        unsafe { sliver.follow_block(moved) };
    }

    fn scan_string(&mut self, string: Long) {
        let Some(block) = string.block() else { return };
        if !self.is_kept(block)
            && self.slivers.try_reserve(1).is_ok()
            && let Some(sliver) = string.count_as_sliver()
        {
            return self.slivers.push(sliver);
        }
        let moved = self.keep_block(block);
        // SAFETY: that is its block.
        unsafe { string.follow_block(moved) };
    }

    fn keep_block_of_list(&mut self, list: List) {
        if FULL && list.oversized_block().is_some() && self.trim(list) {
            return;
        }
        if let Some(block) = list.block() {
            let moved = self.keep_block(block);
            // SAFETY: that is its block.
            unsafe { list.follow_block(moved) };
        }
    }

    #[cold]
    fn trim(&mut self, list: List) -> bool {
        let block = match list.trimmed_block_size().map(|size| self.new_block(size)) {
            Some(None) => return false,
            block => block.flatten(),
        };
        // SAFETY: the block is new, and has that size.
        unsafe { list.trim(block) };
        true
    }

    /// An old block, unless the system has no memory for it.
    fn new_block(&mut self, size: usize) -> Option<Object> {
        let size = size.next_multiple_of(8);
        let block = if size > LARGE_SIZE {
            self.heap.large.allocate(u64::from(kind::BLOCK), size)?
        } else {
            let address = self.heap.old.allocate(size);
            // SAFETY: the bytes lie in a chunk, and were free.
            unsafe {
                *(address as *mut u64) = u64::from(kind::BLOCK) | (size as u64) << 32;
                Object::at(address)
            }
        };
        block.set(self.heap.mark | flag::WATCHED);
        Some(block)
    }

    fn is_kept(&self, block: Object) -> bool {
        forwarded(block).is_some() || block.has(self.heap.mark)
    }

    #[inline(always)]
    fn scan(&mut self, object: Object) {
        let shape = object.shape.get();
        if shape == layout::dict::TABLE_SHAPE || object.kind.get() >= kind::BLOCK {
            return self.scan_unshaped(object);
        }
        let layout = &self.layouts[shape as usize];
        // SAFETY: the layout is that of the object's shape.
        unsafe {
            for &offset in &layout.words {
                self.update_word(object.address() + offset as usize);
            }
            for &offset in &layout.values {
                self.update_value(object.address() + offset as usize);
            }
        }
    }

    #[inline(never)]
    fn scan_unshaped(&mut self, object: Object) {
        if let Some(string) = Long::of(object) {
            return self.scan_string(string);
        } else if let Some(list) = List::of(object) {
            self.keep_block_of_list(list);
            if object.has(flag::VIEW) {
                return;
            }
        } else if let Some(dict) = Dict::of(object) {
            dict.move_block(|block| self.keep_block(block));
        } else if let Some(foreign) = ForeignValue::of(object) {
            // Its block never moves, and only needs its mark.
            self.keep_block(foreign.block());
            return;
        } else if object.kind.get() == kind::CELL {
            // SAFETY: a cell holds a tagged value there.
            return unsafe { self.update_value(object.address() + layout::cell::VALUE as usize) };
        }
        match Run::of(object) {
            Some(run) if run.count > PIECE => self.runs.push(run),
            Some(run) => self.scan_now(run),
            None => {}
        }
    }

    #[inline(never)]
    fn scan_now(&mut self, Run { slots, start, count }: Run) {
        let addresses = (0..count).map(|index| start + index * slots.size());
        // SAFETY: a run is made only of slots that are in use.
        unsafe {
            match slots {
                Slots::Words => addresses.for_each(|address| self.update_word(address)),
                Slots::Values => addresses.for_each(|address| self.update_value(address)),
                Slots::Entries => addresses.for_each(|entry| {
                    use layout::table::{KEY_TAG, KEY_WORD, VALUE_PAYLOAD, VALUE_TAG};
                    for (tag, word) in [(KEY_TAG, KEY_WORD), (VALUE_TAG, VALUE_PAYLOAD)] {
                        if is_reference_tag(u64::from(*((entry + tag as usize) as *const u8))) {
                            self.update_word(entry + word as usize);
                        }
                    }
                }),
            }
        }
    }

    /// # Safety
    /// A tagged value must lie at `address`.
    #[inline(always)]
    unsafe fn update_value(&mut self, address: usize) {
        // SAFETY: the tag says whether the payload is a reference word.
        unsafe {
            if is_reference_tag(*(address as *const u64)) {
                self.update_word(address + 8);
            }
        }
    }

    /// # Safety
    /// A reference word must lie at `address`.
    #[inline(always)]
    unsafe fn update_word(&mut self, address: usize) {
        let slot = address as *mut usize;
        // SAFETY: the caller vouches for the slot, and an even word other than 0 is the address of an object.
        unsafe {
            let word = *slot;
            let may_move =
                if FULL { word != 0 } else { word.wrapping_sub(self.heap.young_start) < self.heap.young_size };
            if may_move && word & 1 == 0 {
                *slot = self.keep(Object::at(word)).address();
            }
        }
    }

    /// Gives the address that an object has from now on.
    #[inline(always)]
    fn keep(&mut self, object: Object) -> Object {
        if let Some(copy) = forwarded(object) {
            return copy;
        }
        if FULL && object.has(self.heap.mark) {
            return object;
        }
        let shape = object.shape.get();
        if shape == layout::dict::TABLE_SHAPE {
            return self.keep_unshaped(object);
        }
        let layout = &self.layouts[shape as usize];
        let copy = self.copy(object, layout.size as usize);
        if layout.has_references {
            self.heap.unscanned.push(copy);
        }
        copy
    }

    #[inline(never)]
    fn keep_unshaped(&mut self, object: Object) -> Object {
        let (copy, is_leaf);
        if let Some(string) = Long::of(object) {
            let (size, copied) = string.sizes_for_move();
            copy = self.copy_start(object, copied, size);
            // SAFETY: the copy is new, and has those sizes.
            is_leaf = Long::of(copy).is_some_and(|moved| unsafe { moved.finish_move(object) });
        } else if let Some(list) = List::of(object) {
            copy = self.copy(object, list.size());
            // SAFETY: the copy is new.
            is_leaf = List::of(copy).is_some_and(|moved| unsafe { moved.finish_move(object) });
        } else {
            let size = match object.kind.get() {
                kind::CELL => layout::cell::SIZE,
                kind::FOREIGN => ForeignValue::SIZE as u32,
                kind::DICT => layout::MIN_OBJECT_SIZE,
                other => unreachable!("a stale reference: its header starts with {other:#x}"),
            };
            copy = self.copy(object, size as usize);
            is_leaf = false;
        }
        if !is_leaf {
            self.heap.unscanned.push(copy);
        }
        copy
    }

    fn keep_block(&mut self, block: Object) -> Object {
        if let Some(copy) = forwarded(block) {
            return copy;
        }
        if block.has(self.heap.mark) {
            return block;
        }
        let kept = match LargeBlock::of(block) {
            Some(large) => {
                block.clear(flag::MARKS | flag::REMEMBERED);
                block.set(self.heap.mark | flag::WATCHED);
                large.clear_cards();
                block
            }
            None => self.copy(block, block.shape.get() as usize),
        };
        if kept.kind.get() == kind::SHARED_BLOCK {
            self.heap.unscanned.push(kept);
        }
        kept
    }

    #[inline(always)]
    fn copy(&mut self, object: Object, size: usize) -> Object {
        self.copy_start(object, size, size)
    }

    /// Copies the first `size` bytes of an object into a new one of `room` bytes.
    #[inline(always)]
    fn copy_start(&mut self, object: Object, size: usize, room: usize) -> Object {
        const STRIDE: usize = COPY_OVERRUN / 2;
        let from = object.address() as *mut u8;
        let to = self.heap.old.allocate(room) as *mut u8;
        // SAFETY: both spaces have `COPY_OVERRUN` bytes after their last object, and in the old space those are free.
        unsafe {
            let header = *from.cast::<u64>();
            to.copy_from_nonoverlapping(from, STRIDE);
            if size > 2 * STRIDE {
                to.copy_from_nonoverlapping(from, size);
            } else if size > STRIDE {
                to.add(STRIDE).copy_from_nonoverlapping(from.add(STRIDE), STRIDE);
            }
            let cleared = header & !(u64::from(flag::MARKS | flag::REMEMBERED) << 8);
            *to.cast::<u64>() = cleared | u64::from(self.heap.mark | flag::WATCHED) << 8;
            *from.cast::<u64>() = (to as u64) << 8 | u64::from(kind::FORWARDED);
            Object::at(to as usize)
        }
    }
}

#[inline(always)]
fn forwarded(object: Object) -> Option<Object> {
    // SAFETY: every object has a header word, and that of a forwarded one holds the address of its copy.
    (object.kind.get() == kind::FORWARDED).then(|| unsafe { Object::at(*(object.address() as *const usize) >> 8) })
}
