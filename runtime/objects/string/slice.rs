//! Parts of strings. A long part shares the block of the whole, so it takes constant time to cut. The collector sees to
//! it that a small part does not keep a large block alive: see [`super::moving`].

use super::long::Long;
use super::{Extent, HIGH_BITS, INLINE_MAX, Str, starts_inside_character};
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::SHORT_STRING_MAX;
use crate::runtime::heap::Heap;

impl Str {
    /// The part between two indices of characters, which are cut to the length.
    #[inline]
    pub fn slice_chars(self, heap: &mut Heap, from: usize, to: usize) -> Result<Str, Raised> {
        let to = to.min(self.extent().chars);
        let from = from.min(to);
        let before = Extent { bytes: self.offset_of(from), chars: from };
        let part = Extent { bytes: self.offset_of(to) - before.bytes, chars: to - from };
        match self.long() {
            Some(long) if part.bytes > SHORT_STRING_MAX => long.part(heap, before, part),
            _ => Ok(self.short_part(before.bytes, part.bytes)),
        }
    }

    /// The part between two byte offsets, which are on character boundaries and in order.
    #[inline(always)]
    pub fn slice(self, heap: &mut Heap, from: usize, to: usize) -> Result<Str, Raised> {
        match self.long() {
            Some(long) if to - from > SHORT_STRING_MAX => long.part_between(heap, from, to),
            _ => Ok(self.checked_short_part(from, to - from)),
        }
    }

    #[inline(always)]
    fn short_part(self, offset: usize, length: usize) -> Str {
        if length == 0 { Str::EMPTY } else { Str::short(self.word_at(offset), length) }
    }

    #[inline(always)]
    fn checked_short_part(self, offset: usize, length: usize) -> Str {
        if length == 0 {
            return Str::EMPTY;
        }
        let word = self.word_at(offset);
        let is_on_boundaries = || !starts_inside_character(word) && !starts_inside_character(word << (8 * length));
        assert!(length <= SHORT_STRING_MAX && (word & HIGH_BITS == 0 || is_on_boundaries()), "a slice is UTF-8");
        Str::short(word, length)
    }
}

impl Long {
    /// It counts the characters of the part or those of the rest, whichever are fewer.
    #[inline]
    fn part_between(self, heap: &mut Heap, from: usize, to: usize) -> Result<Str, Raised> {
        let text = self.as_str();
        let part = &text[from..to];
        if self.is_ascii() {
            return self.part(heap, Extent::ascii(from), Extent::ascii(part.len()));
        }
        if part.len() <= text.len() / 2 {
            return Str::new(heap, part);
        }
        let before = Extent::of(&text[..from]);
        let after = Extent::of(&text[to..]);
        let chars = self.chars.get() as usize - before.chars - after.chars;
        self.part(heap, before, Extent { bytes: part.len(), chars })
    }

    /// The text of extent `part` that follows text of extent `before`.
    #[inline]
    fn part(self, heap: &mut Heap, before: Extent, part: Extent) -> Result<Str, Raised> {
        let text = &self.as_str()[before.bytes..][..part.bytes];
        if part.bytes == self.length.get() {
            return Ok(self.string());
        }
        if part.bytes > INLINE_MAX
            && let Some((block, start)) = self.place()
        {
            return Ok(Long::in_block(heap, block, start.after(before), part).string());
        }
        let (copy, mut writer) = Long::allocate_inline(heap, part);
        writer.push_str(text);
        Ok(copy.string())
    }
}
