//! What the collector needs to move strings, and to free the bytes that none of them holds any more.
//!
//! Sharing a block and keeping room in it make new strings cheap, and would make lasting ones dear. So a string that
//! survives a collection may leave its block:
//!
//! - One that is short enough takes its bytes inline.
//! - A *sliver* holds less than half of its block's used bytes. If only slivers reach a block, and all of them together
//!   still hold less than half, each gets a block of its own. That copies fewer bytes than it frees.

use super::block::{Block, Plan};
use super::long::{Fields, Long, OffsetFields};
use super::{INLINE_MAX, Writer};
use crate::runtime::heap::object::Object;

impl Long {
    /// The size that a copy of the object needs, and how many of its bytes are to be copied from the original.
    #[inline]
    pub fn sizes_for_move(self) -> (usize, usize) {
        let inline_size = size_of::<Fields>() + self.length.get().next_multiple_of(8);
        if self.is_inline() {
            (inline_size, inline_size)
        } else if self.length.get() <= INLINE_MAX {
            (inline_size, size_of::<Fields>())
        } else if self.has_offset() {
            (size_of::<OffsetFields>(), size_of::<OffsetFields>())
        } else {
            (size_of::<Fields>(), size_of::<Fields>())
        }
    }

    /// Mends a copy of `original`, and says whether it refers to nothing.
    ///
    /// # Safety
    /// The copy must be new, and made as [`Long::sizes_for_move`] says.
    #[inline]
    pub unsafe fn finish_move(self, original: Object) -> bool {
        let length = self.length.get();
        if length > INLINE_MAX {
            return false;
        }
        let inline_data = self.0.address() + size_of::<Fields>();
        if self.data.get() != original.address() + size_of::<Fields>() {
            // SAFETY: the copy has room for its bytes.
            unsafe { Writer::at(inline_data, length) }.push_str(self.as_str());
            self.forget_offset();
        }
        self.data.set(inline_data);
        true
    }

    #[inline]
    pub fn block(self) -> Option<Object> {
        self.place().map(|(block, _)| block.0)
    }

    /// # Safety
    /// `moved` must be the string's block or a copy of it.
    #[inline]
    pub unsafe fn follow_block(self, moved: Object) {
        self.data.set(Block(moved).data() + self.start().offset as usize);
    }

    /// The string as a sliver, if it is one. It then counts toward what the slivers of its block hold.
    #[inline]
    pub fn count_as_sliver(self) -> Option<Sliver> {
        let (block, _) = self.place()?;
        let length = self.length.get();
        (length < block.used_len() / 2).then(|| {
            block.sliver_bytes.update(|bytes| bytes.saturating_add(length as u32));
            Sliver { string: self, block }
        })
    }
}

/// A string that waits until the collector knows what else reaches its block.
#[derive(Clone, Copy)]
pub struct Sliver {
    string: Long,
    block: Block,
}

impl Sliver {
    pub fn block(self) -> Object {
        self.block.0
    }

    /// The size of a block for it alone, if the slivers of its present one hold too little to keep that.
    pub fn size_of_own_block(self) -> Option<usize> {
        let is_wasteful = (self.block.sliver_bytes.get() as usize) < self.block.used_len() / 2;
        is_wasteful.then(|| self.plan().size())
    }

    /// # Safety
    /// `object` must be a new block of the size that [`Sliver::size_of_own_block`] gives.
    pub unsafe fn move_into(self, object: Object) {
        let string = self.string;
        // SAFETY: the block is new, and has room for the text.
        unsafe { Writer::at(Block::new(object, self.plan()).data(), string.length.get()) }.push_str(string.as_str());
        string.forget_offset();
        string.data.set(Block(object).data());
    }

    /// # Safety
    /// `moved` must be its block or a copy of that.
    pub unsafe fn follow_block(self, moved: Object) {
        Block(moved).sliver_bytes.set(0);
        // SAFETY: the caller vouches for the block.
        unsafe { self.string.follow_block(moved) };
    }

    fn plan(self) -> Plan {
        Plan::exact(self.string.string().extent())
    }
}
