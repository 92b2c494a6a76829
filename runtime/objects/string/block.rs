//! The block that holds the bytes of a long string, and of all those that were cut from it or grown out of it.
//!
//! ```text
//! | fields | room in front | used bytes | room behind | slack | index, unless all is ASCII |
//!          0               start        end           capacity
//! ```
//!
//! The used bytes never change. A string may hold any part of them, and no string holds any others.

use std::cell::Cell;
use std::ops::Deref;

use super::index::{self, STRIDE};
use super::{Extent, MAX_LENGTH, SLACK, Str, Writer};
use crate::runtime::heap::object::{Header, Object};

/// The bits of the header's detail.
const HAS_INDEX: u16 = 1;
const MADE_WITH_FRONT_ROOM: u16 = 2;

#[repr(C)]
pub struct BlockFields {
    header: Header,
    start: Cell<u32>,
    pub(super) end: Cell<u32>,
    capacity: Cell<u32>,
    /// The bytes of the slivers that a collection has met so far, and 0 between collections.
    pub(super) sliver_bytes: Cell<u32>,
}

#[derive(Clone, Copy)]
pub struct Block(pub(super) Object);

impl Deref for Block {
    type Target = BlockFields;

    #[inline]
    fn deref(&self) -> &BlockFields {
        // SAFETY: the object is a string's block.
        unsafe { self.0.fields() }
    }
}

/// Where a character lies in a block.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(C)]
pub(super) struct Position {
    pub offset: u32,
    /// Characters are numbered in a row. The first that a block was given has its offset as its number, so those that
    /// are put before it never need a number below 0.
    pub number: u32,
}

impl Position {
    #[inline]
    pub fn after(self, text: Extent) -> Position {
        Position { offset: self.offset + text.bytes as u32, number: self.number + text.chars as u32 }
    }

    #[inline]
    pub fn before(self, text: Extent) -> Position {
        Position { offset: self.offset - text.bytes as u32, number: self.number - text.chars as u32 }
    }
}

/// The measures of a block that is yet to be made.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub text: Extent,
    front: usize,
    capacity: usize,
}

impl Plan {
    /// The text has at most [`MAX_LENGTH`] bytes.
    #[inline]
    pub fn exact(text: Extent) -> Plan {
        Plan { text, front: 0, capacity: text.bytes }
    }

    /// With about this much room before and after the text, as far as [`MAX_LENGTH`] allows.
    #[inline]
    pub fn with_room(text: Extent, front: usize, back: usize) -> Plan {
        // The text starts at an entry of the index.
        let front = front.next_multiple_of(STRIDE).min(MAX_LENGTH.saturating_sub(text.bytes) / STRIDE * STRIDE);
        Plan { text, front, capacity: (front + text.bytes + back).min(MAX_LENGTH) }
    }

    #[inline]
    pub fn size(self) -> usize {
        let index = if self.text.is_ascii() { 0 } else { size_of::<u32>() * index::length(self.capacity) };
        index_offset(self.capacity) + index.next_multiple_of(8)
    }

    /// Where the text will start.
    #[inline]
    pub fn start(self) -> Position {
        Position { offset: self.front as u32, number: self.front as u32 }
    }
}

#[inline]
fn index_offset(capacity: usize) -> usize {
    (Block::DATA + capacity + SLACK).next_multiple_of(8)
}

impl Block {
    pub(super) const DATA: usize = size_of::<BlockFields>();

    /// The caller writes the text before anything reads it.
    ///
    /// # Safety
    /// `object` must be a new block of the plan's size.
    #[inline]
    pub(super) unsafe fn new(object: Object, plan: Plan) -> Block {
        let block = Block(object);
        block.start.set(plan.front as u32);
        block.end.set((plan.front + plan.text.bytes) as u32);
        block.capacity.set(plan.capacity as u32);
        block.sliver_bytes.set(0);
        block.header.detail.set(if plan.front > 0 { MADE_WITH_FRONT_ROOM } else { 0 });
        if !plan.text.is_ascii() {
            block.header.detail.update(|detail| detail | HAS_INDEX);
            index::begin(block, plan.start());
        }
        block
    }

    #[inline]
    pub(super) fn data(self) -> usize {
        self.0.address() + Block::DATA
    }

    #[inline]
    pub(super) fn capacity(self) -> usize {
        self.capacity.get() as usize
    }

    #[inline]
    pub(super) fn used_len(self) -> usize {
        (self.end.get() - self.start.get()) as usize
    }

    /// The used bytes from `offset` on.
    pub(super) fn used_from(&self, offset: u32) -> &[u8] {
        let offset = offset.clamp(self.start.get(), self.end.get()) as usize;
        // SAFETY: these bytes have been written, and never change.
        unsafe { std::slice::from_raw_parts((self.data() + offset) as *const u8, self.end.get() as usize - offset) }
    }

    #[inline]
    pub(super) fn front_room(self) -> usize {
        self.start.get() as usize
    }

    #[inline]
    pub(super) fn back_room(self) -> usize {
        (self.capacity.get() - self.end.get()) as usize
    }

    #[inline]
    pub(super) fn was_made_with_front_room(self) -> bool {
        self.header.detail.get() & MADE_WITH_FRONT_ROOM != 0
    }

    #[inline]
    fn has_index(self) -> bool {
        self.header.detail.get() & HAS_INDEX != 0
    }

    /// Empty if the block holds only ASCII.
    #[inline]
    pub(super) fn index(&self) -> &[Cell<u32>] {
        let capacity = self.capacity();
        let length = if self.has_index() { index::length(capacity) } else { 0 };
        // SAFETY: the block has room for an index of this length there.
        unsafe { std::slice::from_raw_parts((self.0.address() + index_offset(capacity)) as *const _, length) }
    }

    /// Puts a piece of this extent after the used bytes, if the block can take it.
    #[inline]
    pub(super) fn try_append(self, piece: Str, extent: Extent) -> bool {
        let fits = extent.bytes <= self.back_room() && (extent.is_ascii() || self.has_index());
        if fits {
            // SAFETY: no string holds the room behind the used bytes, or the slack.
            unsafe { Writer::at(self.data() + self.end.get() as usize, extent.bytes + SLACK) }.push(piece);
            self.end.update(|end| end + extent.bytes as u32);
        }
        fits
    }

    /// Puts a piece before the used bytes, which begin at `start`, if the block can take it. Returns the new start.
    pub(super) fn try_prepend(self, piece: Str, start: Position) -> Option<Position> {
        let extent = piece.extent();
        if extent.bytes > self.front_room() || !(extent.is_ascii() || self.has_index()) {
            return None;
        }
        let start = start.before(extent);
        // SAFETY: no string holds the room in front of the used bytes.
        unsafe { Writer::at(self.data() + start.offset as usize, extent.bytes) }.push(piece);
        self.start.set(start.offset);
        if self.has_index() {
            index::record(self, &piece.text(), start);
        }
        Some(start)
    }
}
