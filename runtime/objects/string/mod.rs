//! Strings: immutable UTF-8, of up to 4 GiB.
//!
//! A short one lives in its word. A long one is an object that knows its length in characters and caches its hash.
//! Its bytes follow it if they are few, and otherwise lie in a [`block`] that other strings may share. That is what
//! makes a [`slice`] and a [`concat`] at either end cheap. Text that is not ASCII has an [`index`] in its block.

mod block;
mod concat;
mod index;
mod long;
mod moving;
mod quick;
mod slice;
mod writer;

use std::cmp::Ordering;
use std::ops::Deref;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{SHORT_STRING_MAX, Tag, Value, short_string};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Object, flag, kind};
use block::{Block, Plan};
use long::Fields;
pub use long::Long;
pub use moving::Sliver;
use quick::QUICK_MAX;
pub use writer::Writer;

const MAX_LENGTH: usize = u32::MAX as usize;
/// The most bytes that follow a string's own fields.
const INLINE_MAX: usize = 96;
/// A block has this many bytes past its capacity, so that a short string can be written as one word.
const SLACK: usize = 8;
const HIGH_BITS: u64 = 0x8080_8080_8080_8080;

/// The reference word of a string.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Str(u64);

/// A string as a `str`.
pub struct Text {
    string: Str,
    short: [u8; 8],
}

/// The size of a string.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub bytes: usize,
    pub chars: usize,
}

impl Extent {
    #[inline]
    pub fn of(text: &str) -> Extent {
        Extent { bytes: text.len(), chars: if text.is_ascii() { text.len() } else { text.chars().count() } }
    }

    #[inline]
    fn ascii(length: usize) -> Extent {
        Extent { bytes: length, chars: length }
    }

    #[inline]
    pub fn plus(self, other: Extent) -> Extent {
        Extent { bytes: self.bytes.saturating_add(other.bytes), chars: self.chars.saturating_add(other.chars) }
    }

    pub fn times(self, count: usize) -> Extent {
        Extent { bytes: self.bytes.saturating_mul(count), chars: self.chars.saturating_mul(count) }
    }

    #[inline]
    pub fn is_ascii(self) -> bool {
        self.bytes == self.chars
    }
}

impl Value {
    #[inline]
    pub fn as_str(self) -> Option<Str> {
        (self.tag() == Tag::Str).then_some(Str(self.payload()))
    }
}

impl From<Str> for Value {
    #[inline]
    fn from(string: Str) -> Value {
        // SAFETY: the word is that of a string.
        unsafe { Value::from_words(Tag::Str, string.0) }
    }
}

impl Str {
    pub const EMPTY: Str = Str(1);

    #[inline]
    pub fn new(heap: &mut Heap, text: &str) -> Result<Str, Raised> {
        match short_string(text.as_bytes()) {
            Some(word) => Ok(Str(word)),
            None => {
                let (long, mut writer) = Long::allocate(heap, Extent::of(text))?;
                writer.push_str(text);
                Ok(long.string())
            }
        }
    }

    /// As `new`, but whatever the limit on memory.
    pub fn new_regardless(heap: &mut Heap, text: &str) -> Result<Str, Raised> {
        heap.despite_limit(|heap| Str::new(heap, text))
    }

    /// A string that never moves, and lives as long as the heap.
    pub fn immortal(heap: &mut Heap, text: &str) -> Str {
        if let Some(word) = short_string(text.as_bytes()) {
            return Str(word);
        }
        let extent = Extent::of(text);
        let plan = Plan::exact(extent);
        // SAFETY: the block is new, and has the plan's size.
        let block = unsafe { Block::new(heap.allocate_immortal(u64::from(kind::BLOCK), plan.size()), plan) };
        // SAFETY: the text lies in the block, which nothing else refers to.
        unsafe { Writer::at(block.data(), extent.bytes) }.push_str(text);
        Long::fill(heap.allocate_immortal(Long::header(extent), size_of::<Fields>()), block.data(), extent).string()
    }

    pub fn from_char(character: char) -> Str {
        let mut bytes = [0; 8];
        let length = character.encode_utf8(&mut bytes).len();
        Str::short(u64::from_be_bytes(bytes), length)
    }

    /// The short string of the top `length` bytes of `word`.
    #[inline]
    pub(super) fn short(word: u64, length: usize) -> Str {
        Str(word & !(u64::MAX >> (8 * length)) | (length as u64) << 1 | 1)
    }

    /// A string of just this extent, which `write` must fill.
    #[inline]
    pub fn build(heap: &mut Heap, extent: Extent, write: impl FnOnce(&mut Writer)) -> Result<Str, Raised> {
        let mut short = [0; 2 * SLACK];
        let (long, writer) = if extent.bytes <= SHORT_STRING_MAX {
            (None, Writer::new(&mut short))
        } else {
            let (long, writer) = Long::allocate(heap, extent)?;
            (Some(long), writer)
        };
        writer.fill(extent, write);
        Ok(long.map_or_else(|| Str::short((u128::from_be_bytes(short) >> 64) as u64, extent.bytes), Long::string))
    }

    #[inline]
    pub fn word(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn long(self) -> Option<Long> {
        // SAFETY: an even reference word of a string is its address.
        (self.0 & 1 == 0).then(|| Long(unsafe { Object::at(self.0 as usize) }))
    }

    /// Whether its word stays the same for as long as the heap lives.
    pub fn is_immortal(self) -> bool {
        self.long().is_none_or(|long| long.0.flags.get() & flag::MARKS == flag::MARKS)
    }

    #[inline]
    pub fn text(self) -> Text {
        Text { string: self, short: self.0.to_be_bytes() }
    }

    #[inline]
    pub fn byte_len(self) -> usize {
        self.long().map_or(usize::from(self.0 as u8 >> 1), |long| long.length.get())
    }

    #[inline]
    pub fn extent(self) -> Extent {
        match self.long() {
            Some(long) => Extent { bytes: long.length.get(), chars: long.chars.get() as usize },
            None => Extent { bytes: self.byte_len(), chars: self.byte_len() - continuation_bytes(self.0) },
        }
    }

    #[inline]
    pub fn equals(self, other: Str) -> bool {
        self.quick_equals(other).unwrap_or_else(|| *self.text() == *other.text())
    }

    /// The first eight bytes, padded with zeros, as a number that is ordered as the strings are.
    #[inline]
    pub fn prefix(self) -> u64 {
        self.long().map_or(self.0 & !0xff, |long| long.word_at(0))
    }

    #[inline]
    pub fn compare(self, other: Str) -> Ordering {
        self.quick_compare(other).unwrap_or_else(|| self.text().cmp(&other.text()))
    }

    /// Up to eight bytes from `offset` on, which is inside the string, in the top of a word.
    #[inline]
    fn word_at(self, offset: usize) -> u64 {
        self.long().map_or_else(|| (self.0 & !0xff) << (8 * offset), |long| long.word_at(offset))
    }

    /// The character that starts at a byte offset, which is inside the string.
    #[inline]
    pub fn char_at(self, offset: usize) -> Str {
        let word = self.word_at(offset);
        if word >> 63 == 0 {
            return Str::short(word, 1);
        }
        assert!(!starts_inside_character(word), "a character starts at the offset");
        Str::short(word, word.leading_ones() as usize)
    }

    /// Its one character, if it has no more.
    #[inline]
    pub fn as_char(self) -> Option<char> {
        if self.0 as u8 == 3 {
            return Some(char::from((self.0 >> 56) as u8));
        }
        self.text().chars().next().filter(|character| character.len_utf8() == self.byte_len())
    }

    pub fn repeat(self, heap: &mut Heap, count: usize) -> Result<Str, Raised> {
        let write = |out: &mut Writer| (0..count).for_each(|_| out.push(self));
        self.quick_repeat(count).map_or_else(|| Str::build(heap, self.extent().times(count), write), Ok)
    }
}

/// Whether the top byte of a word continues a character.
#[inline]
fn starts_inside_character(word: u64) -> bool {
    word >> 62 == 0b10
}

/// The top bit of each byte of a word that continues a character.
#[inline]
fn continuation_bits(word: u64) -> u64 {
    word & !(word << 1) & HIGH_BITS
}

/// How many bytes of a word continue a character. The multiplication adds the bytes up in the top one.
#[inline]
fn continuation_bytes(word: u64) -> usize {
    ((continuation_bits(word) >> 7).wrapping_mul(u64::MAX / 0xff) >> 56) as usize
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        let data = self.string.long().map_or(self.short.as_ptr(), |long| long.data.get() as *const u8);
        // SAFETY: a string is this many bytes of UTF-8, which do not change.
        unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(data, self.string.byte_len())) }
    }
}
