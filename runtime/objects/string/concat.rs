//! Joins two strings, so that a loop which adds to either end of one takes time in proportion to what it adds.
//!
//! A string that ends where its block's used bytes end is appended to in place, and one that starts where they start is
//! prepended to in place. The result is a new, longer string in the same block, and the operands stay as they were.

use super::block::{Block, Plan};
use super::long::Long;
use super::{Extent, Str};
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::SHORT_STRING_MAX;
use crate::runtime::heap::Heap;

/// A result of more bytes than this gets a block, with room to grow.
const INLINE_MAX: usize = 24;
/// The room for a few more pieces, before it is known that a string keeps growing at that end.
const FIRST_BACK_ROOM: usize = 48;
const FIRST_FRONT_ROOM: usize = 32;

impl Str {
    #[inline]
    pub fn concat(self, heap: &mut Heap, other: Str) -> Result<Str, Raised> {
        let added = other.extent();
        let extent = self.extent().plus(added);
        if extent.bytes <= SHORT_STRING_MAX {
            return Ok(Str::short(self.prefix() | other.prefix() >> (8 * self.byte_len()), extent.bytes));
        }
        if let Some(long) = self.long()
            && let Some((block, start)) = long.place()
            && is_last(long, block)
            && block.try_append(other, added)
        {
            return Ok(Long::in_block(heap, block, start, extent).string());
        }
        self.prepend_or_copy(heap, other)
    }

    #[inline(never)]
    fn prepend_or_copy(self, heap: &mut Heap, other: Str) -> Result<Str, Raised> {
        if self.byte_len() == 0 || other.byte_len() == 0 {
            return Ok(if other.byte_len() == 0 { self } else { other });
        }
        let extent = self.extent().plus(other.extent());
        let longer_second = other.long().filter(|_| self.byte_len() < other.byte_len());
        let (result, mut writer) = if extent.bytes <= INLINE_MAX {
            Long::allocate_inline(heap, extent)
        } else if let Some(second) = longer_second
            && let Some((block, start)) = second.place()
        {
            if is_first(second, block)
                && let Some(start) = block.try_prepend(self, start)
            {
                return Ok(Long::in_block(heap, block, start, extent).string());
            }
            Long::allocate_with_block(heap, plan_for_prepending(second, block, extent))?
        } else {
            Long::allocate_with_block(heap, plan_for_appending(self, extent))?
        };
        writer.push(self);
        writer.push(other);
        Ok(result.string())
    }
}

/// Whether the string starts where the used bytes of its block do.
#[inline]
fn is_first(string: Long, block: Block) -> bool {
    string.data.get() == block.data() + block.front_room()
}

/// Whether the string ends where the used bytes of its block do.
#[inline]
fn is_last(string: Long, block: Block) -> bool {
    string.data.get() + string.length.get() == block.data() + block.end.get() as usize
}

/// A string that has outgrown the back of its block gets room in proportion to its length. The room that it had in
/// front is kept, or else a string that grows at both ends by turns would be copied at each turn.
#[inline]
fn plan_for_appending(first: Str, result: Extent) -> Plan {
    let mut front = 0;
    let mut back = FIRST_BACK_ROOM;
    if let Some(long) = first.long()
        && let Some((block, _)) = long.place()
    {
        if is_first(long, block) {
            front = block.front_room().min(first.byte_len());
        }
        if is_last(long, block) {
            back += first.byte_len();
        }
    }
    Plan::with_room(result, front, back)
}

/// The same for the other end. Most strings get one prefix at most, so it takes a second to show growth.
fn plan_for_prepending(second: Long, block: Block, result: Extent) -> Plan {
    let length = second.length.get();
    let mut front = FIRST_FRONT_ROOM;
    let mut back = FIRST_BACK_ROOM;
    if is_first(second, block) && block.was_made_with_front_room() {
        front += length / 2;
    }
    if is_last(second, block) {
        back = back.max(block.back_room().min(length));
    }
    Plan::with_room(result, front, back)
}
