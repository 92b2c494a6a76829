//! The block that holds the bytes of a long string, and of all those that were made from it by appending.

use std::cell::Cell;
use std::ops::Deref;

use super::{Extent, INDEX_STRIDE, SLACK, Writer};
use crate::runtime::heap::object::{Header, Object};

/// The bytes follow, then the slack, and then the index if the header's detail is not 0.
#[repr(C)]
pub struct BlockFields {
    header: Header,
    pub(super) used: Cell<u32>,
    capacity: Cell<u32>,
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

impl Block {
    pub(super) const DATA: usize = size_of::<BlockFields>();

    fn index_offset(capacity: usize) -> usize {
        (Block::DATA + capacity + SLACK).next_multiple_of(8)
    }

    fn index_length(capacity: usize) -> usize {
        capacity / INDEX_STRIDE + 2
    }

    pub(super) fn size(capacity: usize, extent: Extent) -> usize {
        let index = if extent.is_ascii() { 0 } else { 4 * Block::index_length(capacity) };
        Block::index_offset(capacity) + index.next_multiple_of(8)
    }

    /// `object` has the size that [`Block::size`] gives.
    pub(super) fn start(object: Object, capacity: usize, extent: Extent) -> Block {
        let block = Block(object);
        block.used.set(extent.bytes as u32);
        block.capacity.set(capacity as u32);
        block.header.detail.set(u16::from(!extent.is_ascii()));
        block.index().iter().take(2).for_each(|entry| entry.set(0));
        block
    }

    #[inline]
    pub(super) fn data(self) -> usize {
        self.0.address() + Block::DATA
    }

    #[inline]
    pub(super) fn has_room(self, extent: Extent) -> bool {
        extent.bytes <= self.capacity.get() as usize && (extent.is_ascii() || self.header.detail.get() != 0)
    }

    /// The number of the last offset that is known, and then the offsets.
    pub(super) fn index(&self) -> &[Cell<u32>] {
        let capacity = self.capacity.get() as usize;
        let length = if self.header.detail.get() == 0 { 0 } else { Block::index_length(capacity) };
        // SAFETY: the block has room for an index of this length there.
        unsafe { std::slice::from_raw_parts((self.0.address() + Block::index_offset(capacity)) as *const _, length) }
    }

    /// No string may hold the bytes from `offset` on.
    #[inline]
    pub(super) fn writer<'a>(self, offset: usize) -> Writer<'a> {
        let room = self.capacity.get() as usize + SLACK - offset;
        // SAFETY: the room lies in the block, and nothing reads it.
        Writer(unsafe { std::slice::from_raw_parts_mut((self.data() + offset) as *mut u8, room) })
    }
}
