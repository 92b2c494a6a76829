//! What the collector needs to move lists, and to take back the room of those that have been emptied.
//!
//! Generated code pops without calling the runtime, so a list cannot shrink by itself. A full collection gives a
//! smaller block to each list that uses less than a quarter of its own, however it came to that.

use super::room::is_being_filled;
use super::{BLOCK_DATA, FIELDS_SIZE, List, OffsetViewFields};
use crate::runtime::heap::object::{Object, flag};

/// A block with no more slots than this is not worth trimming.
const SMALL_CAPACITY: usize = 8;

impl List {
    /// The size of the object, without its block.
    #[inline]
    pub fn size(self) -> usize {
        if self.is_inline_in(self.0) {
            FIELDS_SIZE + (self.capacity.get() * self.element_size()).next_multiple_of(8)
        } else if self.header.has(flag::OFFSET) && self.header.has(flag::VIEW) {
            size_of::<OffsetViewFields>()
        } else {
            FIELDS_SIZE
        }
    }

    /// Mends the list at its new address, and says whether it refers to any object.
    ///
    /// # Safety
    /// `kept` must be this list or a new copy of it.
    #[inline]
    pub unsafe fn finish_move(self, kept: Object) -> bool {
        let kept = List(kept);
        let is_inline = kept.is_inline_in(self.0);
        if is_inline {
            kept.data.set(kept.0.address() + FIELDS_SIZE);
        }
        !is_inline || kept.storage().holds_references()
    }

    /// # Safety
    /// `moved` must be the list's block or a copy of it.
    #[inline]
    pub unsafe fn follow_block(self, moved: Object) {
        self.data.set(moved.address() + BLOCK_DATA + self.offset());
    }

    /// The list's own block, if it is mostly unused.
    #[inline]
    pub fn oversized_block(self) -> Option<Object> {
        let block = self.own_block()?;
        let slots = self.slots_in(self.offset()) + self.capacity.get();
        (self.len() < slots / 4 && slots > SMALL_CAPACITY && !is_being_filled(block)).then_some(block)
    }

    /// The size of the block that a list with an oversized one should have instead. An empty list needs none.
    pub fn trimmed_block_size(self) -> Option<usize> {
        (self.len() > 0).then(|| BLOCK_DATA + self.trimmed_capacity() * self.element_size())
    }

    /// Leaves the list's oversized block behind.
    ///
    /// # Safety
    /// `block` must be new, and as [`List::trimmed_block_size`] says.
    pub unsafe fn trim(self, block: Option<Object>) {
        if let Some(block) = block {
            // SAFETY: the caller vouches for the block.
            unsafe { self.move_into(block, self.storage(), self.trimmed_capacity()) };
        } else {
            self.header.clear(flag::OFFSET);
            self.data.set(self.0.address() + FIELDS_SIZE);
            self.capacity.set(0);
        }
    }

    fn trimmed_capacity(self) -> usize {
        self.len() + self.len() / 2
    }
}
