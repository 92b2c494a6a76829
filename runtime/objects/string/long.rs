//! The object of a string that does not fit in its word.

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Deref;

use super::block::Block;
use super::{Extent, MAX_LENGTH, QUICK_MAX, Str, Writer};
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::{self, header_word};
use crate::runtime::abi::value::Tag;
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Header, Object, kind};
use crate::runtime::system::hash::Seed;

#[repr(C)]
pub struct Fields {
    header: Header,
    pub(super) length: Cell<usize>,
    pub(super) data: Cell<usize>,
    /// 0 until it is needed.
    hash: Cell<u32>,
    pub(super) chars: Cell<u32>,
}

const _: () = assert!(offset_of!(Fields, length) == layout::string::BYTE_LENGTH as usize);
const _: () = assert!(offset_of!(Fields, data) == layout::string::DATA as usize);

/// A string that is an object.
#[derive(Clone, Copy)]
pub struct Long(pub(super) Object);

impl Deref for Long {
    type Target = Fields;

    #[inline]
    fn deref(&self) -> &Fields {
        // SAFETY: the object is a string.
        unsafe { self.0.fields() }
    }
}

impl Long {
    #[inline]
    pub fn of(object: Object) -> Option<Long> {
        (object.kind.get() == kind::STR).then_some(Long(object))
    }

    #[inline]
    pub(super) fn header(extent: Extent) -> u64 {
        header_word(Tag::Str, if extent.is_ascii() { layout::string::ASCII } else { 0 }, 0)
    }

    #[inline]
    pub(super) fn fill(object: Object, data: usize, extent: Extent) -> Long {
        let long = Long(object);
        long.length.set(extent.bytes);
        long.data.set(data);
        long.hash.set(0);
        long.chars.set(extent.chars as u32);
        long
    }

    #[inline]
    pub(super) fn inline<'a>(heap: &mut Heap, extent: Extent) -> (Long, Writer<'a>) {
        let room = extent.bytes.next_multiple_of(8);
        let object = heap.allocate(Long::header(extent), size_of::<Fields>() + room);
        let data = object.address() + size_of::<Fields>();
        // SAFETY: the room was just allocated.
        (Long::fill(object, data, extent), Writer(unsafe { std::slice::from_raw_parts_mut(data as *mut u8, room) }))
    }

    #[inline(never)]
    pub(super) fn in_block<'a>(heap: &mut Heap, extent: Extent, capacity: usize) -> Result<(Long, Writer<'a>), Raised> {
        if extent.bytes > MAX_LENGTH {
            return Err(heap.refuse());
        }
        let capacity = capacity.min(MAX_LENGTH);
        let block = Block::start(heap.allocate_block(Block::size(capacity, extent))?, capacity, extent);
        let long = Long::fill(heap.allocate(Long::header(extent), size_of::<Fields>()), block.data(), extent);
        Ok((long, block.writer(0)))
    }

    #[inline]
    pub fn string(self) -> Str {
        Str(self.0.address() as u64)
    }

    #[inline]
    pub(super) fn is_ascii(self) -> bool {
        self.header.detail.get() & layout::string::ASCII != 0
    }

    #[inline]
    pub(super) fn as_str(&self) -> &str {
        // SAFETY: a string is this many bytes of UTF-8, which do not change.
        unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(self.data.get() as _, self.length.get())) }
    }

    #[inline]
    pub(super) fn word_at(self, offset: usize) -> u64 {
        let start = offset.min(self.length.get() - 8);
        // SAFETY: a long string has at least eight bytes, and these are among them.
        u64::from_be_bytes(unsafe { *((self.data.get() + start) as *const [u8; 8]) }) << (8 * (offset - start))
    }

    /// The first and the last eight bytes, which may overlap.
    #[inline(always)]
    fn ends(self) -> [u64; 2] {
        // SAFETY: a long string has at least eight bytes.
        [0, self.length.get() - 8].map(|at| unsafe { ((self.data.get() + at) as *const u64).read_unaligned() })
    }

    /// Whether the lengths and the ends agree. For up to two words of text, that is equality.
    #[inline(always)]
    pub fn ends_equal(self, other: Long) -> bool {
        self.length.get() == other.length.get() && self.ends() == other.ends()
    }

    /// The hash of a string of up to two words.
    #[inline(always)]
    pub fn quick_hash(self, seed: Seed) -> Option<u32> {
        (self.length.get() <= QUICK_MAX).then(|| seed.hash_two_words(self.ends(), self.length.get()))
    }

    /// Only a longer string's is worth keeping.
    #[inline]
    pub fn hash(self, seed: Seed) -> u32 {
        self.quick_hash(seed).unwrap_or_else(|| {
            if self.hash.get() == 0 {
                self.hash.set(seed.hash_bytes(self.as_str().as_bytes()).max(1));
            }
            self.hash.get()
        })
    }

    #[inline]
    pub(super) fn block(self) -> Option<Block> {
        let data = self.data.get();
        // SAFETY: bytes that do not follow the string's fields are the first of a block.
        (data != self.0.address() + size_of::<Fields>()).then(|| Block(unsafe { Object::at(data - Block::DATA) }))
    }

    /// The size of the object, without its block.
    #[inline]
    pub fn size(self) -> usize {
        size_of::<Fields>() + if self.block().is_some() { 0 } else { self.length.get().next_multiple_of(8) }
    }

    /// Mends a copy of `original`, and says whether it refers to nothing.
    #[inline]
    pub fn finish_move(self, original: Object) -> bool {
        let is_inline = self.data.get() == original.address() + size_of::<Fields>();
        if is_inline {
            self.data.set(self.0.address() + size_of::<Fields>());
        }
        is_inline
    }

    pub fn move_block(self, keep: impl FnOnce(Object) -> Object) {
        if let Some(block) = self.block() {
            self.data.set(keep(block.0).address() + Block::DATA);
        }
    }
}
