//! Keeps the blocks of strings and lists, or only the part of them that is still in use.
//!
//! A slice of a string shares the block of the whole. One that uses less than half of it is a *sliver*: if nothing else
//! keeps the block, the sliver is copied out and the block is freed. A *view* is a list whose elements lie in a block
//! that it shares with other lists, and is never trimmed.
//!
//! Each step here saves memory but first needs some, so each is left out when the system has none to give.

use super::trace::Tracer;
use crate::runtime::heap::block_size;
use crate::runtime::heap::object::Object;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::{Long, Sliver};

/// A list whose block has this many bytes is looked at before every collection.
const BIG_BLOCK: usize = 1 << 20;

/// The bytes in the blocks of those lists that a full collection would trim.
pub fn trimmable_bytes(lists: &[List]) -> usize {
    lists.iter().filter_map(|list| list.oversized_block()).map(block_size).sum()
}

impl<const FULL: bool> Tracer<'_, FULL> {
    /// Copies a string that is short enough to leave its block.
    #[inline]
    pub(super) fn copy_with_text_inline(&mut self, string: Long) -> Option<Object> {
        let room = string.size_with_text_inline()?;
        if FULL && self.collection.stays_in_place(string.object()) || !self.collection.can_grow(room - Long::SIZE) {
            return None;
        }
        // SAFETY: the string has not been kept yet, and the copy has the room that it asked for.
        unsafe {
            let copy = self.collection.copy(string.object(), Long::SIZE, room);
            Long::take_text_inline(copy);
            Some(copy)
        }
    }

    /// A sliver waits until it is known whether anything else keeps its block.
    pub(super) fn keep_block_of_string(&mut self, string: Long) {
        let Some(block) = string.block() else { return };
        if !self.is_kept(block)
            && let Some(sliver) = string.as_sliver()
            && self.slivers.try_reserve(1).is_ok()
        {
            sliver.count();
            return self.slivers.push(sliver);
        }
        let kept = self.keep_block(block);
        // SAFETY: that is its block.
        unsafe { string.follow_block(kept) };
    }

    /// A string's block refers to nothing, so this leaves nothing more to scan.
    pub(super) fn settle_slivers(&mut self) {
        for sliver in std::mem::take(&mut self.slivers) {
            if !self.copy_out(sliver) {
                let kept = self.keep_block(sliver.block());
                // SAFETY: that is its block.
                unsafe { sliver.follow_block(kept) };
            }
        }
    }

    fn copy_out(&mut self, sliver: Sliver) -> bool {
        if self.is_kept(sliver.block()) {
            return false;
        }
        let Some(block) = sliver.size_of_own_block().and_then(|size| self.collection.new_block(size)) else {
            return false;
        };
        // SAFETY: the block is new, and has that size.
        unsafe { sliver.move_into(block) };
        true
    }

    pub(super) fn keep_block_of_list(&mut self, list: List) {
        let wants_trimming = FULL && list.oversized_block().is_some();
        if wants_trimming && self.trim(list) {
            return self.watch_if_big(list);
        }
        let Some(block) = list.block() else { return };
        // A list that could not be trimmed is not watched, or it would make every collection a full one.
        if !self.is_kept(block) && !wants_trimming {
            self.watch_if_big(list);
        }
        let kept = self.keep_block(block);
        // SAFETY: that is its block.
        unsafe { list.follow_block(kept) };
    }

    #[cold]
    fn trim(&mut self, list: List) -> bool {
        let mut block = None;
        if let Some(size) = list.trimmed_block_size() {
            block = self.collection.new_block(size);
            if block.is_none() {
                return false;
            }
        }
        // SAFETY: the block is new, and has that size.
        unsafe { list.trim(block) };
        true
    }

    #[inline]
    fn watch_if_big(&mut self, list: List) {
        if list.own_block().is_some_and(|block| block_size(block) >= BIG_BLOCK) && self.big_lists.try_reserve(1).is_ok()
        {
            self.big_lists.push(list);
        }
    }
}
