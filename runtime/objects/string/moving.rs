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
    /// The size of a string's own fields.
    pub const SIZE: usize = size_of::<Fields>();

    #[inline]
    pub fn object(self) -> Object {
        self.0
    }

    /// The size of the object, without its block.
    #[inline]
    pub fn size(self) -> usize {
        if self.is_inline() {
            self.inline_size()
        } else if self.has_offset() {
            size_of::<OffsetFields>()
        } else {
            Long::SIZE
        }
    }

    #[inline]
    fn inline_size(self) -> usize {
        Long::SIZE + self.length.get().next_multiple_of(8)
    }

    /// Mends the string at its new address, and says whether it refers to a block.
    ///
    /// # Safety
    /// `kept` must be this string or a new copy of it.
    #[inline]
    pub unsafe fn finish_move(self, kept: Object) -> bool {
        let was_inline = self.is_inline();
        if was_inline {
            Long(kept).data.set(kept.address() + Long::SIZE);
        }
        !was_inline
    }

    /// The size that it would have with its text inline, if that lies in a block and is short enough.
    #[inline]
    pub fn size_with_text_inline(self) -> Option<usize> {
        (!self.is_inline() && self.length.get() <= INLINE_MAX).then(|| self.inline_size())
    }

    /// # Safety
    /// `copy` must be a new copy of a string's fields, with the room that [`Long::size_with_text_inline`] asked for.
    #[inline]
    pub unsafe fn take_text_inline(copy: Object) {
        let string = Long(copy);
        let data = copy.address() + Long::SIZE;
        // SAFETY: the caller vouches for the room.
        unsafe { Writer::at(data, string.length.get()) }.push_str(string.as_str());
        string.forget_offset();
        string.data.set(data);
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

    #[inline]
    pub fn as_sliver(self) -> Option<Sliver> {
        let (block, _) = self.place()?;
        (self.length.get() < block.used_len() / 2).then_some(Sliver { string: self, block })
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

    /// Adds it to what the slivers of its block hold.
    pub fn count(self) {
        self.block.sliver_bytes.update(|bytes| bytes.saturating_add(self.string.length.get() as u32));
    }

    /// The size of a block for it alone, if the slivers of its present one hold too little to keep that.
    pub fn size_of_own_block(self) -> Option<usize> {
        let is_wasteful = (self.block.sliver_bytes.get() as usize) < self.block.used_len() / 2;
        is_wasteful.then(|| self.plan().size())
    }

    /// # Safety
    /// `object` must be a new block of the size that [`Sliver::size_of_own_block`] returns.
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
