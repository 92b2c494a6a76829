//! Makes objects and blocks.
//!
//! Allocating never collects. When the nursery is full it takes from the old space instead, and asks for a collection.
//! Whoever called the primitive sees that, and collects once the result is in a root.
//!
//! Making a small object cannot fail. A request for a block may be refused, with nothing changed, so that the caller
//! can collect fully and try once more.

use super::large::LargeBlock;
use super::object::{Object, flag, kind};
use super::{Heap, LARGE_SIZE};
use crate::runtime::abi::Raised;

impl Heap {
    /// Takes `size` bytes, a multiple of 8, and writes the header. The caller fills the rest before it returns.
    ///
    /// An object needs no barrier until the next collection, since it is young or else remembered.
    #[inline]
    pub fn allocate(&mut self, header: u64, size: usize) -> Object {
        if self.top + size > self.end { self.allocate_old(header, size) } else { self.take_from_nursery(header, size) }
    }

    /// As `allocate`, if that leaves no collection wanted.
    #[inline(always)]
    pub fn allocate_below_limit(&mut self, header: u64, size: usize) -> Option<Object> {
        (self.top + size <= self.limit).then(|| self.take_from_nursery(header, size))
    }

    #[inline(always)]
    fn take_from_nursery(&mut self, header: u64, size: usize) -> Object {
        let address = self.top;
        self.top = address + size;
        // SAFETY: the callers have checked that the bytes lie in the nursery, and they were free.
        unsafe { Object::start(address, header) }
    }

    #[cold]
    fn allocate_old(&mut self, header: u64, size: usize) -> Object {
        if !self.old.fits_in_chunk(size) {
            self.provide_for(self.nursery_size);
        }
        let address = self.old.allocate(size);
        // SAFETY: the bytes lie in a chunk, and were free.
        let object = unsafe { Object::start(address, header) };
        object.set(self.mark);
        self.add_to_remembered(object);
        self.ask_for_collection();
        object
    }

    /// An object that lives as long as the heap, never moves, and refers to no mortal one.
    pub fn allocate_immortal(&mut self, header: u64, size: usize) -> Object {
        let mut words = vec![0; size / 8];
        words[0] = header;
        // SAFETY: the heap keeps the words, and never resizes them.
        let object = unsafe { Object::at(words.as_mut_ptr() as usize) };
        self.immortal.push(words);
        object.set(flag::MARKS);
        object
    }

    /// A block of at least `size` bytes with its header.
    #[inline]
    pub fn allocate_block(&mut self, size: usize) -> Result<Object, Raised> {
        if size > LARGE_SIZE {
            return self.allocate_large(size);
        }
        self.refuse_if_starved()?;
        let size = size.next_multiple_of(8);
        Ok(self.allocate(block_header(size), size))
    }

    #[inline(never)]
    fn allocate_large(&mut self, size: usize) -> Result<Object, Raised> {
        self.reserve(size)?;
        let block = self.large.allocate(u64::from(kind::BLOCK), size.next_multiple_of(8));
        self.count_large(block)
    }

    pub(super) fn count_large(&mut self, block: Option<Object>) -> Result<Object, Raised> {
        if self.large.young_bytes > self.nursery_size || self.has_used_its_headroom() {
            self.ask_for_collection();
        }
        block.ok_or_else(|| self.refuse())
    }

    /// Gives `owner` a block of `size` bytes that starts with the first `used` bytes of `block`, which it alone used.
    ///
    /// # Safety
    /// `block` must have that many bytes and fewer than `size`. If this succeeds, nothing may use it again.
    pub unsafe fn grow_block(
        &mut self,
        owner: Object,
        block: Object,
        used: usize,
        size: usize,
    ) -> Result<Object, Raised> {
        self.remember_whole(owner);
        if let Some(large) = LargeBlock::of(block) {
            self.reserve(size - large.size())?;
            let grown = self.large.grow(large, size.next_multiple_of(8));
            return self.count_large(grown);
        }
        let grown = self.allocate_block(size)?;
        // SAFETY: both blocks have `used` bytes, of which the first eight are the header.
        unsafe { ((grown.address() + 8) as *mut u8).copy_from_nonoverlapping((block.address() + 8) as _, used - 8) };
        Ok(grown)
    }

    /// Frees a block at once if it is large. Others wait for the collector.
    ///
    /// # Safety
    /// Nothing may refer to it.
    #[inline]
    pub unsafe fn discard_block(&mut self, block: Object) {
        if let Some(large) = LargeBlock::of(block) {
            // SAFETY: the caller has given it up.
            unsafe { self.large.free(large) };
        }
    }
}

/// The header of a block that is not large holds its size.
#[inline]
pub(super) fn block_header(size: usize) -> u64 {
    u64::from(kind::BLOCK) | (size as u64) << 32
}

/// The size of a block, with its header.
#[inline]
pub fn block_size(block: Object) -> usize {
    LargeBlock::of(block).map_or(block.shape.get() as usize, LargeBlock::size)
}
