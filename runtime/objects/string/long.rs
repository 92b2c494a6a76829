//! The object of a string that does not fit in its word.

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Deref;

use super::block::{Block, Plan, Position};
use super::{Extent, INLINE_MAX, MAX_LENGTH, QUICK_MAX, SLACK, Str, Writer};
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

/// A string that does not start where its block does.
#[repr(C)]
pub(super) struct OffsetFields {
    fields: Fields,
    start: Cell<Position>,
}

/// The bit of the header's detail that says that a string has [`OffsetFields`].
const HAS_OFFSET: u16 = 2;

const _: () = assert!(HAS_OFFSET & layout::string::ASCII == 0);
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

    /// A string without room to grow. The caller writes the text before anything reads it.
    #[inline]
    pub(super) fn allocate(heap: &mut Heap, extent: Extent) -> Result<(Long, Writer<'_>), Raised> {
        if extent.bytes <= INLINE_MAX {
            Ok(Long::allocate_inline(heap, extent))
        } else {
            Long::allocate_with_block(heap, Plan::exact(extent))
        }
    }

    /// A string of at most [`INLINE_MAX`] bytes. The caller writes them before anything reads it.
    #[inline]
    pub(super) fn allocate_inline(heap: &mut Heap, extent: Extent) -> (Long, Writer<'_>) {
        let room = extent.bytes.next_multiple_of(8);
        let object = heap.allocate(Long::header(extent), size_of::<Fields>() + room);
        let data = object.address() + size_of::<Fields>();
        // SAFETY: the room was just allocated.
        (Long::fill(object, data, extent), unsafe { Writer::at(data, room) })
    }

    /// The caller writes the text before anything reads the string.
    #[inline(never)]
    pub(super) fn allocate_with_block(heap: &mut Heap, plan: Plan) -> Result<(Long, Writer<'_>), Raised> {
        if plan.text.bytes > MAX_LENGTH {
            return Err(heap.refuse());
        }
        // SAFETY: the block is new, and has the plan's size.
        let block = unsafe { Block::new(heap.allocate_block(plan.size())?, plan) };
        let long = Long::in_block(heap, block, plan.start(), plan.text);
        // SAFETY: the text and the slack lie in the block, which nothing else refers to.
        Ok((long, unsafe { Writer::at(long.data.get(), plan.text.bytes + SLACK) }))
    }

    /// A string that holds some of a block's used bytes.
    #[inline]
    pub(super) fn in_block(heap: &mut Heap, block: Block, start: Position, extent: Extent) -> Long {
        let data = block.data() + start.offset as usize;
        if start == Position::default() {
            return Long::fill(heap.allocate(Long::header(extent), size_of::<Fields>()), data, extent);
        }
        let object = heap.allocate(Long::header(extent), size_of::<OffsetFields>());
        object.detail.update(|detail| detail | HAS_OFFSET);
        // SAFETY: it was allocated with that field.
        unsafe { object.fields::<OffsetFields>() }.start.set(start);
        Long::fill(object, data, extent)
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
    pub(super) fn is_inline(self) -> bool {
        self.data.get() == self.0.address() + size_of::<Fields>()
    }

    #[inline]
    pub(super) fn has_offset(self) -> bool {
        self.header.detail.get() & HAS_OFFSET != 0
    }

    /// Notes that the string now starts its block, or has none.
    #[inline]
    pub(super) fn forget_offset(self) {
        self.header.detail.update(|detail| detail & !HAS_OFFSET);
    }

    /// Where it starts in its block.
    #[inline]
    pub(super) fn start(self) -> Position {
        // SAFETY: the header says that it has that field.
        if self.has_offset() { unsafe { self.0.fields::<OffsetFields>() }.start.get() } else { Position::default() }
    }

    /// Its block and where it starts in that, unless its bytes are inline.
    #[inline]
    pub(super) fn place(self) -> Option<(Block, Position)> {
        (!self.is_inline()).then(|| {
            let start = self.start();
            // SAFETY: bytes that do not follow the string's fields lie in a block, this far from its first.
            (Block(unsafe { Object::at(self.data.get() - start.offset as usize - Block::DATA) }), start)
        })
    }

    /// Its block, if it is ASCII and starts that: the commonest case of a string that is appended to.
    #[inline(always)]
    pub(super) fn block_of_ascii_prefix(self) -> Option<Block> {
        let is_prefix = self.header.detail.get() == layout::string::ASCII && !self.is_inline();
        // SAFETY: without an offset, bytes that do not follow the string's fields are the first of a block.
        is_prefix.then(|| Block(unsafe { Object::at(self.data.get() - Block::DATA) }))
    }
}
