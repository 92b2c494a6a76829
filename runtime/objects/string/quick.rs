//! The cases of string operations that need no call, no loop and no collection. Each returns `None` for the others.

use std::cmp::Ordering;

use super::long::{Fields, Long};
use super::{Extent, HIGH_BITS, Str};
use crate::runtime::abi::value::SHORT_STRING_MAX;
use crate::runtime::heap::Heap;

/// The most bytes that two words hold.
pub const QUICK_MAX: usize = 16;

impl Str {
    #[inline(always)]
    pub fn quick_equals(self, other: Str) -> Option<bool> {
        match self.long().zip(other.long()) {
            Some((a, b)) if self.0 != other.0 => {
                let are_alike = a.ends_equal(b);
                (!are_alike || a.length.get() <= QUICK_MAX).then_some(are_alike)
            }
            _ => Some(self.0 == other.0),
        }
    }

    #[inline(always)]
    pub fn quick_compare(self, other: Str) -> Option<Ordering> {
        if self.0 & other.0 & 1 == 1 {
            return Some(self.0.cmp(&other.0));
        }
        Some(self.prefix().cmp(&other.prefix())).filter(|ordering| ordering.is_ne())
    }

    /// The bounds count characters, and are cut to the length.
    #[inline(always)]
    pub fn quick_slice(self, heap: &mut Heap, from: usize, to: usize) -> Option<Str> {
        let is_ascii = self.long().map_or(self.0 & HIGH_BITS == 0, Long::is_ascii);
        match to.min(self.byte_len()).saturating_sub(from) {
            _ if !is_ascii => None,
            0 => Some(Str::EMPTY),
            length @ 1..=SHORT_STRING_MAX => Some(Str::short(self.word_at(from), length)),
            length @ 8..=QUICK_MAX => {
                let long = self.long()?;
                let first = long.word_at(from);
                let last = long.word_at(from + length - 8);
                ascii_of_two_words(heap, length, first, length - 8, last)
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn quick_repeat(self, count: usize) -> Option<Str> {
        match self.byte_len().saturating_mul(count) {
            0 => Some(Str::EMPTY),
            length @ 1..=SHORT_STRING_MAX => {
                let doubled = |word: u64, times: usize| word | word.unbounded_shr((8 * times * self.byte_len()) as u32);
                Some(Str::short([1, 2, 4].into_iter().fold(self.0 & !0xff, doubled), length))
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn quick_concat(self, heap: &mut Heap, other: Str) -> Option<Str> {
        if other.long().is_some() {
            return None;
        }
        let piece = other.0 & !0xff;
        let start = self.byte_len();
        let length = start + other.byte_len();
        let Some(long) = self.long() else {
            return match length {
                ..=SHORT_STRING_MAX => Some(Str(self.0 + (piece >> (8 * start)) + 2 * other.byte_len() as u64)),
                _ if (self.0 | piece) & HIGH_BITS == 0 => ascii_of_two_words(heap, length, self.0, start, piece),
                _ => None,
            };
        };
        let block = long.block_of_ascii_prefix().filter(|block| block.end.get() as usize == start)?;
        if piece & HIGH_BITS != 0 || length > block.capacity() {
            return None;
        }
        let extent = Extent::ascii(length);
        let object = heap.allocate_below_limit(Long::header(extent), size_of::<Fields>())?;
        // SAFETY: no string holds the bytes after the used part, and the slack makes room for a whole word.
        unsafe { *((block.data() + start) as *mut [u8; 8]) = piece.to_be_bytes() };
        block.end.set(length as u32);
        Some(Long::fill(object, block.data(), extent).string())
    }
}

/// A long string whose bytes are `first`, overwritten from `offset` on by `second`. The offset is at most 8.
#[inline(always)]
fn ascii_of_two_words(heap: &mut Heap, length: usize, first: u64, offset: usize, second: u64) -> Option<Str> {
    let extent = Extent::ascii(length);
    let object = heap.allocate_below_limit(Long::header(extent), size_of::<Fields>() + QUICK_MAX)?;
    let data = object.address() + size_of::<Fields>();
    // SAFETY: two words were allocated after the fields.
    unsafe {
        *(data as *mut [u8; 8]) = first.to_be_bytes();
        *((data + offset) as *mut [u8; 8]) = second.to_be_bytes();
    }
    Some(Long::fill(object, data, extent).string())
}
