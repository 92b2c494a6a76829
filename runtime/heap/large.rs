//! Blocks that are too large to copy. Each is one allocation: a prefix, the block, and then its cards.
//!
//! A card is a byte that says whether a young reference was stored in its part of the block since the last collection,
//! so that a store into a huge old list does not make the collector scan all of it.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ops::Range;

use super::object::{Object, flag};
use super::{POISON, owner};
use crate::runtime::system::pages::{HUGE_PAGE, prefer_huge_pages};

pub const CARD_SIZE: usize = 256;

#[repr(C)]
struct Prefix {
    size: Cell<usize>,
    /// Where it is in the space's list.
    index: Cell<usize>,
}

/// A block with the flag `LARGE`.
#[derive(Clone, Copy)]
pub struct LargeBlock(Object);

impl LargeBlock {
    #[inline]
    pub fn of(block: Object) -> Option<LargeBlock> {
        block.has(flag::LARGE).then_some(LargeBlock(block))
    }

    #[inline]
    fn prefix(&self) -> &Prefix {
        // SAFETY: the allocation starts with the prefix.
        unsafe { &*(self.allocation() as *const Prefix) }
    }

    #[inline]
    fn allocation(self) -> *mut u8 {
        (self.0.address() - size_of::<Prefix>()) as *mut u8
    }

    #[inline]
    pub fn object(self) -> Object {
        self.0
    }

    #[inline]
    pub fn size(self) -> usize {
        self.prefix().size.get()
    }

    #[inline]
    fn cards(&self) -> &[Cell<u8>] {
        // SAFETY: the allocation ends with this many cards.
        unsafe { std::slice::from_raw_parts((self.0.address() + self.size()) as *const _, card_count(self.size())) }
    }

    /// Marks the card of `slot`, if that lies in the block.
    #[inline]
    pub fn mark_card(self, slot: usize) {
        if let Some(card) = self.cards().get(slot.wrapping_sub(self.0.address()) / CARD_SIZE) {
            card.set(1);
        }
    }

    /// Marks the cards of a range of addresses in the block.
    pub fn mark_cards(self, slots: Range<usize>) {
        let first = (slots.start - self.0.address()) / CARD_SIZE;
        let end = (slots.end - self.0.address()).div_ceil(CARD_SIZE);
        self.cards()[first..end].iter().for_each(|card| card.set(1));
    }

    /// Passes the number of each marked card, and clears it.
    #[inline]
    pub fn take_marked_cards(self, mut visit: impl FnMut(usize)) {
        // Few cards are marked, so eight are tested at once.
        for (group, cards) in self.cards().chunks_exact(8).enumerate() {
            if cards.iter().fold(0, |any, card| any | card.get()) == 0 {
                continue;
            }
            for (number, card) in (8 * group..).zip(cards) {
                if card.replace(0) != 0 {
                    visit(number);
                }
            }
        }
    }

    pub(super) fn clear_cards(self) {
        self.cards().iter().for_each(|card| card.set(0));
    }
}

/// A multiple of eight, so that cards can be tested a word at a time.
fn card_count(size: usize) -> usize {
    size.div_ceil(8 * CARD_SIZE) * 8
}

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.checked_add(size_of::<Prefix>() + card_count(size))?, 16).ok()
}

#[derive(Default)]
pub struct LargeSpace {
    /// The old ones come first. One that was freed leaves a hole until the next sweep.
    blocks: Vec<Option<LargeBlock>>,
    old_count: usize,
    pub bytes: usize,
    /// How many of the bytes are in blocks made since the last collection.
    pub young_bytes: usize,
    pub has_had_owners: bool,
    pub poison: bool,
}

impl LargeSpace {
    /// A young block with this header, or `None` if the system has no memory for it.
    pub fn allocate(&mut self, header: u64, size: usize) -> Option<Object> {
        // SAFETY: the layout is not empty, and the new allocation has room for a block of this size.
        let block = unsafe {
            let block = self.adopt(alloc::alloc(layout(size)?), size, self.blocks.len())?;
            *(block.0.address() as *mut u64) = header;
            block
        };
        block.0.set(flag::LARGE);
        block.clear_cards();
        self.blocks.push(Some(block));
        self.young_bytes += size;
        Some(block.0)
    }

    /// Counts what the newest block, which owns a Rust value, holds outside the heap.
    pub fn add_owned_bytes(&mut self, bytes: usize) {
        self.bytes += bytes;
        self.young_bytes += bytes;
        self.has_had_owners = true;
    }

    /// Makes a block larger, and clears its cards. If that works, its old address is no longer valid.
    pub fn grow(&mut self, block: LargeBlock, size: usize) -> Option<Object> {
        let old_size = block.size();
        let index = block.prefix().index.get();
        // SAFETY: the block was allocated with the layout of its size.
        let block = unsafe {
            self.adopt(alloc::realloc(block.allocation(), layout(old_size)?, layout(size)?.size()), size, index)?
        };
        block.clear_cards();
        self.blocks[index] = Some(block);
        self.bytes -= old_size;
        if index >= self.old_count {
            self.young_bytes += size - old_size;
        }
        Some(block.0)
    }

    /// # Safety
    /// `allocation` must be null, or have the layout of `size`.
    unsafe fn adopt(&mut self, allocation: *mut u8, size: usize, index: usize) -> Option<LargeBlock> {
        if allocation.is_null() {
            return None;
        }
        if size >= HUGE_PAGE {
            prefer_huge_pages(allocation as usize, allocation as usize + layout(size)?.size());
        }
        self.bytes += size;
        // SAFETY: the allocation has room for the prefix and the block.
        unsafe {
            allocation.cast::<Prefix>().write(Prefix { size: Cell::new(size), index: Cell::new(index) });
            Some(LargeBlock(Object::at(allocation as usize + size_of::<Prefix>())))
        }
    }

    /// # Safety
    /// Nothing may use the block again.
    pub unsafe fn free(&mut self, block: LargeBlock) {
        let size = block.size();
        let index = block.prefix().index.get();
        self.blocks[index] = None;
        // SAFETY: the caller has given the block up.
        let freed = size + unsafe { owner::release(block.0) };
        self.bytes -= freed;
        if index >= self.old_count {
            self.young_bytes -= freed;
        }
        let Some(layout) = layout(size) else { return };
        // SAFETY: the block was allocated with this layout, and the caller has given it up.
        unsafe {
            if self.poison {
                block.allocation().write_bytes(POISON, layout.size());
            }
            alloc::dealloc(block.allocation(), layout);
        }
    }

    /// Frees the young blocks, or with `all` any blocks, that lack `mark`. Those that are left are old.
    ///
    /// # Safety
    /// Every such block that is reachable must have the mark.
    pub unsafe fn sweep(&mut self, mark: u8, all: bool) {
        let first = if all { 0 } else { self.old_count };
        let mut kept = first;
        for index in first..self.blocks.len() {
            let Some(block) = self.blocks[index] else { continue };
            if block.0.has(mark) {
                block.prefix().index.set(kept);
                self.blocks[kept] = Some(block);
                kept += 1;
            } else {
                // SAFETY: it is not reachable.
                unsafe { self.free(block) };
            }
        }
        self.blocks.truncate(kept);
        self.old_count = kept;
        self.young_bytes = 0;
    }
}

impl Drop for LargeSpace {
    fn drop(&mut self) {
        // SAFETY: nothing is reachable once the heap is gone.
        unsafe { self.sweep(0, true) };
    }
}
