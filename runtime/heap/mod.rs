//! The heap: allocation and the write barrier.
//!
//! New objects are taken from the *nursery* by moving a pointer. A minor collection copies those that are still
//! reachable to the *old space*, and a full one copies the old space too. Large blocks are allocated one by one and
//! never move. An old object that may refer to a young one is in the *remembered set*, which the barrier keeps.
//!
//! Rust never sees an object move, and so needs no handles. Allocating never collects: when the nursery is full it
//! takes from the old space instead, and leaves the top above the limit. Whoever called the primitive sees that, and
//! collects once the result is in a root. A request that would pass the limit on memory is refused with nothing
//! changed, so that the caller can collect fully and try once more.

mod budget;
mod collect;
mod large;
pub mod object;
mod old;
pub mod owner;
mod trace;

use std::sync::atomic::AtomicUsize;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::system::hash::Seed;
use crate::runtime::system::pages::memory::Share;
use crate::runtime::system::pages::{self, HUGE_PAGE, PAGE, Pages};
use budget::Budget;
use large::{LargeBlock, LargeSpace};
use object::{Object, flag, is_reference_tag, kind};
use old::OldSpace;

/// The usual size of the nursery, and the address space for it to grow in.
const NURSERY_SIZE: usize = 4 << 20;
const NURSERY_SHARE: Share = Share { most: 256 << 20, least: NURSERY_SIZE, one_in: 16 };
/// What the nursery's pages have beyond that, for aligning its start and for the overdraft.
const NURSERY_MARGIN: usize = 2 * HUGE_PAGE;
/// The start of the nursery has small pages, so that a short script touches little memory.
const SMALL_PAGES: usize = 256 << 10;
/// How far primitives may allocate past the nursery's limit before they turn to the old space.
const OVERDRAFT: usize = PAGE;
/// A block of more bytes than this is large.
const LARGE_SIZE: usize = 32 << 10;
/// The collector copies in whole strides, so it may read and write this far past an object.
const COPY_OVERRUN: usize = 64;
/// The least growth of the old space between two full collections.
const MIN_HEADROOM: usize = 8 << 20;
/// Fills freed memory under stress. It is no tag, and a word of it is no address.
const POISON: u8 = 0xda;

/// It opens the context, so its first fields are those of [`crate::runtime::abi::layout::context`].
#[repr(C)]
pub struct Heap {
    pub(super) top: usize,
    pub(super) limit: usize,
    /// Not the heap's concern, but generated code wants it beside the others.
    pub(super) stack_limit: AtomicUsize,
    pub(super) young_start: usize,
    pub(super) young_size: usize,
    pub(super) engine: crate::runtime::context::frames::EngineState,
    /// Where primitives stop taking from the nursery.
    end: usize,
    pub seed: Seed,
    /// Set when a request was refused, until the caller has dealt with that.
    pub refused: bool,
    /// Which of the two marks old objects have now.
    mark: u8,
    nursery: Pages,
    /// Where the nursery's objects start. Only stress moves it from `young_start`.
    base: usize,
    nursery_size: usize,
    old: OldSpace,
    large: LargeSpace,
    immortal: Vec<Vec<u64>>,
    remembered: Vec<Object>,
    /// Set if there was no memory to remember an object, so that only a full collection is safe.
    has_forgotten: bool,
    /// The tracer's stack, kept for its capacity.
    unscanned: Vec<Object>,
    budget: Budget,
    /// The size at which the next collection is a full one.
    full_at: usize,
    policy: collect::NurseryPolicy,
    stress: Option<collect::Stress>,
}

impl Heap {
    pub fn new(memory_limit: Option<usize>, stress: bool) -> Heap {
        let heap = Heap::try_new(memory_limit, stress);
        heap.unwrap_or_else(|| std::alloc::handle_alloc_error(std::alloc::Layout::new::<Heap>()))
    }

    /// None if the system refuses the least that a heap needs.
    pub fn try_new(memory_limit: Option<usize>, stress: bool) -> Option<Heap> {
        let memory_limit = memory_limit.unwrap_or(usize::MAX);
        let nursery = NURSERY_SHARE.take(|size| Pages::new(size + NURSERY_MARGIN))?;
        let start = (nursery.start() + SMALL_PAGES).next_multiple_of(HUGE_PAGE) - SMALL_PAGES;
        pages::prefer_huge_pages(start + SMALL_PAGES, nursery.end());
        let mut large = LargeSpace::default();
        large.poison = stress;
        let mut heap = Heap {
            top: start,
            limit: start,
            stack_limit: AtomicUsize::new(0),
            young_start: start,
            young_size: nursery.end() - start,
            engine: Default::default(),
            end: start,
            seed: Seed::random(),
            refused: false,
            mark: flag::FIRST_MARK,
            nursery,
            base: start,
            nursery_size: 0,
            old: OldSpace::default(),
            large,
            immortal: Vec::new(),
            remembered: Vec::new(),
            has_forgotten: false,
            unscanned: Vec::new(),
            budget: Budget::new(memory_limit),
            full_at: MIN_HEADROOM.min(memory_limit),
            policy: collect::NurseryPolicy::default(),
            stress: stress.then(collect::Stress::default),
        };
        heap.reset_nursery(0, 0);
        (!heap.budget.is_starved).then_some(heap)
    }

    /// The bytes outside the nursery, garbage included.
    pub fn bytes(&self) -> usize {
        self.old.bytes() + self.large.bytes
    }

    /// The bytes in the nursery.
    pub fn young_bytes(&self) -> usize {
        self.top - self.base
    }

    #[inline]
    pub fn wants_collection(&self) -> bool {
        self.top > self.limit
    }

    /// Makes [`Heap::wants_collection`] true, and generated code call `Prim::Collect` before it next allocates.
    pub fn ask_for_collection(&mut self) {
        self.limit = 0;
    }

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
        unsafe {
            *(address as *mut u64) = header;
            Object::at(address)
        }
    }

    #[cold]
    fn allocate_old(&mut self, header: u64, size: usize) -> Object {
        if !self.old.fits_in_chunk(size) {
            self.provide_for(self.nursery_size);
        }
        let address = self.old.allocate(size);
        // SAFETY: the bytes lie in a chunk, and were free.
        let object = unsafe {
            *(address as *mut u64) = header;
            Object::at(address)
        };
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
        Ok(self.allocate(u64::from(kind::BLOCK) | (size as u64) << 32, size))
    }

    #[inline(never)]
    fn allocate_large(&mut self, size: usize) -> Result<Object, Raised> {
        self.reserve(size)?;
        let block = self.large.allocate(u64::from(kind::BLOCK), size.next_multiple_of(8));
        self.count_large(block)
    }

    fn count_large(&mut self, block: Option<Object>) -> Result<Object, Raised> {
        if self.large.young_bytes > self.nursery_size || self.bytes() - self.large.young_bytes > self.full_at {
            self.ask_for_collection();
        }
        block.ok_or_else(|| self.refuse())
    }

    /// Gives `owner` a block of `size` bytes that starts with the first `used` bytes of `block`, which it alone used.
    pub fn grow_block(&mut self, owner: Object, block: Object, used: usize, size: usize) -> Result<Object, Raised> {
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

    #[inline(always)]
    pub fn needs_barrier(&self, object: Object, value: Value) -> bool {
        is_reference_tag(value.tag as u64)
            && object.has(flag::WATCHED)
            && (value.payload as usize).wrapping_sub(self.young_start) < self.young_size
    }

    /// The barrier for a store of `value` at `slot`, in `object` or in its block.
    #[inline]
    pub fn barrier(&mut self, object: Object, slot: usize, value: Value) {
        if self.needs_barrier(object, value) {
            self.remember(object, slot);
        }
    }

    /// Notes that `slot` may hold a young reference. An object with cards stays watched, since each store counts.
    #[inline(never)]
    pub fn remember(&mut self, object: Object, slot: usize) {
        if !object.has(flag::WATCHED) {
            return;
        }
        match trace::carded_block(object) {
            Some(block) => block.mark_card(slot),
            None => object.clear(flag::WATCHED),
        }
        if !object.has(flag::REMEMBERED) {
            self.add_to_remembered(object);
        }
    }

    fn add_to_remembered(&mut self, object: Object) {
        object.set(flag::REMEMBERED);
        if self.remembered.len() < self.remembered.capacity() || self.remembered.try_reserve(1).is_ok() {
            self.remembered.push(object);
        } else {
            self.has_forgotten = true;
        }
    }

    /// Makes the next collection scan all of an object: it has a new block, or its references have changed places.
    #[inline]
    pub fn remember_whole(&mut self, object: Object) {
        if object.has(flag::WATCHED) {
            object.clear(flag::WATCHED);
            if !object.has(flag::REMEMBERED) {
                self.add_to_remembered(object);
            }
        }
    }
}

/// The size of a block, with its header.
#[inline]
pub fn block_size(block: Object) -> usize {
    LargeBlock::of(block).map_or(block.shape.get() as usize, LargeBlock::size)
}
