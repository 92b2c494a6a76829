//! Makes room in a list at either end, and widens its storage.
//!
//! ```text
//! | block's fields | gap | elements | spare room |
//!                        data       length       capacity
//! ```
//!
//! Generated code knows only `data`, the length and the capacity, so a gap costs indexing nothing. Taking the first
//! element out widens the gap, and putting one in front narrows it. When an end runs out of room, the elements slide
//! or the block grows, and that end is left with room in proportion to the length. That pays for the move.
//!
//! The list has no field for its gap. It has the flag `OFFSET` if there is one, and the word before its first element
//! then holds the gap's size. A gap of less than a word borrows from the block's count, which only shared blocks use.

use std::ops::Range;

use super::{BLOCK_DATA, FIELDS_SIZE, List};
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::Value;
use crate::runtime::heap::object::{Object, flag};
use crate::runtime::heap::{Heap, block_size};
use crate::runtime::objects::barrier;

/// To move this many elements costs no more than to keep a gap.
const FEW: usize = 16;

/// The detail of a block that [`List::reserve`] made, and its last word until the list has been filled.
const RESERVED: u16 = 1;
const UNFILLED: u64 = 0xdada_dada_dada_dada;

impl List {
    /// Makes room for elements that are about to be pushed. The collector leaves that room alone until it is full.
    pub fn reserve(self, heap: &mut Heap, capacity: usize) -> Result<(), Raised> {
        if capacity <= self.capacity.get().max(self.len()) {
            return Ok(());
        }
        let block = self.move_to_new_block(heap, self.storage(), capacity)?;
        if last_word(block) >= self.slot(self.len()) {
            block.detail.set(RESERVED);
            // SAFETY: the word lies in the block, after the elements.
            unsafe { *(last_word(block) as *mut u64) = UNFILLED };
        }
        Ok(())
    }

    /// `index` is at most the length.
    pub fn insert(self, heap: &mut Heap, index: usize, value: Value) -> Result<(), Raised> {
        let length = self.len();
        assert!(index <= length);
        if self.is_in_front_half(index) {
            self.make_room(heap, length, value)?;
            if self.offset() == 0 {
                self.open_gap(heap)?;
            }
            self.set_gap(self.offset(), self.offset() - self.element_size());
            self.shift(heap, 1..index + 1, 0);
        } else {
            self.make_room(heap, length + 1, value)?;
            self.shift(heap, index..length, index + 1);
        }
        self.length.set(length + 1);
        self.store(heap, index, value);
        Ok(())
    }

    /// Takes an element out, if there is one at `index`.
    pub fn remove(self, heap: &mut Heap, index: usize) -> Result<Option<Value>, Raised> {
        let Some(value) = self.get(index) else { return Ok(None) };
        let length = self.len();
        self.make_room(heap, length, value)?;
        if self.is_in_front_half(index) && !self.is_inline_in(self.0) {
            self.shift(heap, 0..index, 1);
            self.set_gap(self.offset(), self.offset() + self.element_size());
        } else {
            self.shift(heap, index + 1..length, index);
        }
        self.length.set(length - 1);
        Ok(Some(value))
    }

    #[inline]
    fn is_in_front_half(self, index: usize) -> bool {
        self.len() > FEW && index < self.len() / 2
    }

    /// Moves some elements, so that they start at `to`.
    #[inline(always)]
    fn shift(self, heap: &mut Heap, from: Range<usize>, to: usize) {
        if from.is_empty() {
            return;
        }
        // SAFETY: the callers keep both ranges below the capacity.
        unsafe { (self.slot(to) as *mut u8).copy_from(self.slot(from.start) as _, from.len() * self.element_size()) };
        barrier::after_move(heap, self.0, self.slot(to)..self.slot(to + from.len()));
    }

    /// Moves the list's start in its own block, from `old` bytes after the first slot to `new`. No element moves.
    #[inline]
    fn set_gap(self, old: usize, new: usize) {
        let slots = self.capacity.get() + self.slots_in(old);
        self.capacity.set(slots - self.slots_in(new));
        self.data.set(self.data() - old + new);
        if new == 0 {
            self.header.clear(flag::OFFSET);
        } else {
            self.header.set(flag::OFFSET);
            // SAFETY: the word lies in the block, after its header and before the elements.
            unsafe { (self.data() as *mut usize).sub(1).write_unaligned(new) };
        }
    }

    /// The size of the gap, in a list that has one.
    #[inline]
    pub(super) fn gap(self) -> usize {
        // SAFETY: `set_gap` wrote it there.
        unsafe { (self.data() as *const usize).sub(1).read_unaligned() }
    }

    /// How many elements this many bytes hold.
    #[inline]
    pub(super) fn slots_in(self, bytes: usize) -> usize {
        bytes >> self.element_size().trailing_zeros()
    }

    /// Slides the elements along the list's own block, so that it has a gap of this many bytes.
    #[inline(never)]
    fn slide(self, heap: &mut Heap, gap: usize) {
        let old_gap = self.offset();
        let target = self.data() - old_gap + gap;
        // SAFETY: the callers ask for no larger a gap than the block has room for.
        unsafe { (target as *mut u8).copy_from(self.data() as *const u8, self.len() * self.element_size()) };
        self.set_gap(old_gap, gap);
        barrier::after_move(heap, self.0, target..self.slot(self.len()));
    }

    /// Gives a list without a gap half of its spare room as one.
    #[inline(never)]
    fn open_gap(self, heap: &mut Heap) -> Result<(), Raised> {
        if self.is_nearly_full() || self.own_block().is_none() {
            self.grow(heap)?;
        }
        let spare = self.capacity.get() - self.len();
        self.slide(heap, spare / 2 * self.element_size());
        Ok(())
    }

    #[inline]
    pub(super) fn close_gap(self, heap: &mut Heap) {
        if self.header.has(flag::OFFSET) && !self.header.has(flag::VIEW) {
            self.slide(heap, 0);
        }
    }

    fn is_nearly_full(self) -> bool {
        self.capacity.get() <= self.len() + self.len() / 4
    }

    /// The storage that the list needs to hold `value` too.
    pub(super) fn storage_with(self, value: Value) -> Storage {
        match self.storage() {
            storage if storage.fits(value) => storage,
            _ if self.len() == 0 => Storage::narrowest(value),
            _ => Storage::Tagged,
        }
    }

    /// Makes this a list that is no view and can hold `value`, with room for `length` elements: at most one more.
    #[inline(always)]
    pub(super) fn make_room(self, heap: &mut Heap, length: usize, value: Value) -> Result<(), Raised> {
        let storage = self.storage_with(value);
        if storage != self.storage() {
            self.set_storage(heap, storage)?;
        }
        if length <= self.capacity.get() && !self.header.has(flag::VIEW) {
            return Ok(());
        }
        self.close_gap(heap);
        if self.is_nearly_full() { self.grow(heap) } else { Ok(()) }
    }

    /// Gives a list without a gap a block of its own, with room in proportion to its length.
    fn grow(self, heap: &mut Heap) -> Result<(), Raised> {
        let capacity = grown_capacity(self.len());
        let Some(block) = self.own_block() else {
            return self.move_to_new_block(heap, self.storage(), capacity).map(drop);
        };
        let used = self.len() * self.element_size();
        let size = capacity * self.element_size();
        // SAFETY: the block is nearly full, and only this list refers to it.
        let grown = unsafe { heap.grow_block(self.0, block, BLOCK_DATA + used, BLOCK_DATA + size) }?;
        end_reservation(grown);
        self.data.set(grown.address() + BLOCK_DATA);
        self.capacity.set(capacity);
        Ok(())
    }

    /// All the elements fit the new storage.
    pub fn set_storage(self, heap: &mut Heap, storage: Storage) -> Result<(), Raised> {
        if storage == self.storage() {
            return Ok(());
        }
        assert!(storage == Storage::Tagged || self.iter().all(|value| storage.fits(value)), "the elements fit");
        if self.len() > 0 || self.header.has(flag::VIEW) {
            let capacity = self.capacity.get().clamp(self.len(), 2 * self.len()).max(1);
            return self.move_to_new_block(heap, storage, capacity).map(drop);
        }
        // An empty list keeps its room, and only divides it anew.
        self.close_gap(heap);
        let capacity = self.capacity.get() * self.element_size() / storage.element_size() as usize;
        if let Some(block) = self.own_block().filter(|_| capacity != self.capacity.get()) {
            end_reservation(block);
        }
        // A block that is left with no capacity is garbage, so nothing may point into it.
        if capacity == 0 {
            self.data.set(self.0.address() + FIELDS_SIZE);
        }
        self.header.detail.set(storage as u16);
        self.capacity.set(capacity);
        Ok(())
    }

    pub(super) fn move_to_new_block(
        self,
        heap: &mut Heap,
        storage: Storage,
        capacity: usize,
    ) -> Result<Object, Raised> {
        let block = heap.allocate_block(BLOCK_DATA + capacity * storage.element_size() as usize)?;
        let old_block = self.own_block();
        // SAFETY: the block is new, and has room for this many elements.
        unsafe { self.move_into(block, storage, capacity) };
        heap.remember_whole(self.0);
        if let Some(old_block) = old_block {
            // SAFETY: only this list referred to it.
            unsafe { heap.discard_block(old_block) };
        }
        Ok(block)
    }

    /// # Safety
    /// `block` must be new, with room for `capacity` elements of `storage`. The list's elements must fit both.
    pub(super) unsafe fn move_into(self, block: Object, storage: Storage, capacity: usize) {
        // SAFETY: the caller vouches for the block.
        unsafe { self.copy_out(0..self.len(), storage, block.address() + BLOCK_DATA) };
        self.header.clear(flag::VIEW | flag::OFFSET);
        self.header.detail.set(storage as u16);
        self.data.set(block.address() + BLOCK_DATA);
        self.capacity.set(capacity);
    }
}

/// Small lists double. Huge ones grow by half, since their spare room counts toward the limit on memory.
fn grown_capacity(length: usize) -> usize {
    if length < 1 << 18 { (2 * length).max(8) } else { length + length / 2 }
}

fn last_word(block: Object) -> usize {
    block.address() + block_size(block) - 8
}

/// Whether a list's own block was reserved, and has never been full. Generated code pushes and pops without telling the
/// runtime, so only the mark in the last slot tells a list that is being filled from one that is being emptied.
pub(super) fn is_being_filled(block: Object) -> bool {
    // SAFETY: the last word of a reserved block has been written.
    block.detail.get() == RESERVED && unsafe { *(last_word(block) as *const u64) } == UNFILLED
}

fn end_reservation(block: Object) {
    block.detail.set(0);
}
