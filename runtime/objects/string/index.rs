//! Finds a character by its number in text that is not ASCII, in constant time and without allocating.
//!
//! The index of a block holds the offset of every 32nd character, so a search passes at most 31 others. Its first word
//! says which entry is the last that is filled in. Later entries are filled in when a search needs them, and those of
//! a piece that is put in front are filled in at once.

use std::cell::Cell;

use super::block::{Block, Position};
use super::long::Long;
use super::{HIGH_BITS, Str, continuation_bits, continuation_bytes};

/// The characters from one entry to the next.
pub const STRIDE: usize = 32;

/// The words in the index of a block with this capacity.
#[inline]
pub fn length(capacity: usize) -> usize {
    capacity / STRIDE + 2
}

/// Starts the index of a new block, whose first character has a number that [`STRIDE`] divides.
pub fn begin(block: Block, first: Position) {
    let Some((last_known, offsets)) = block.index().split_first() else { return };
    let entry = first.number as usize / STRIDE;
    offsets[entry].set(first.offset);
    last_known.set(entry as u32);
}

/// Fills in the entries of a piece that starts at `start`.
pub fn record(block: Block, piece: &str, start: Position) {
    let Some((_, offsets)) = block.index().split_first() else { return };
    for (number, (offset, _)) in (start.number as usize..).zip(piece.char_indices()) {
        if number.is_multiple_of(STRIDE) {
            offsets[number / STRIDE].set(start.offset + offset as u32);
        }
    }
}

/// Fills in the entries up to `wanted`, whose character the block holds.
#[inline(never)]
fn extend(block: Block, last_known: &Cell<u32>, offsets: &[Cell<u32>], wanted: usize) {
    for entry in last_known.get() as usize..wanted {
        let offset = offsets[entry].get();
        offsets[entry + 1].set(offset + skip_chars(block.used_from(offset), STRIDE) as u32);
    }
    last_known.set(wanted as u32);
}

impl Str {
    /// The byte offset of a character. An index that is past the last returns the length.
    #[inline]
    pub fn offset_of(self, index: usize) -> usize {
        let extent = self.extent();
        if index >= extent.chars {
            extent.bytes
        } else if extent.is_ascii() {
            index
        } else {
            self.search_offset(index)
        }
    }

    /// The index of the character at a byte offset.
    pub fn index_of(self, offset: usize) -> usize {
        if self.extent().is_ascii() { offset } else { self.text()[..offset].chars().count() }
    }

    fn search_offset(self, index: usize) -> usize {
        let (offset, remaining) = self.long().and_then(|long| nearest_entry(long, index)).unwrap_or((0, index));
        offset + skip_chars(&self.text().as_bytes()[offset..], remaining)
    }
}

/// The string's last indexed character up to `index`: its offset in the string, and how many characters remain.
#[inline]
fn nearest_entry(string: Long, index: usize) -> Option<(usize, usize)> {
    let (block, start) = string.place()?;
    let number = start.number as usize + index;
    let remaining = number % STRIDE;
    if remaining >= index {
        return None;
    }
    let (last_known, offsets) = block.index().split_first()?;
    let entry = number / STRIDE;
    if entry > last_known.get() as usize {
        extend(block, last_known, offsets, entry);
    }
    Some(((offsets[entry].get() - start.offset) as usize, remaining))
}

/// The bytes that the first `count` characters take.
#[inline(always)]
fn skip_chars(bytes: &[u8], mut count: usize) -> usize {
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let starts = 8 - continuation_bytes(word);
        if starts > count {
            // Each byte that starts a character has a bit here. Those of the characters to skip are cleared.
            let start_bits = (0..count).fold(!continuation_bits(word) & HIGH_BITS, |bits, _| bits & (bits - 1));
            return 8 * index + start_bits.trailing_zeros() as usize / 8;
        }
        count -= starts;
    }
    let mut starts = (0..rest.len()).filter(|&at| rest[at] & 0xc0 != 0x80);
    8 * words.len() + starts.nth(count).unwrap_or(rest.len())
}
