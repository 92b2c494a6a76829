//! The heap: the memory that objects live in. It knows headers and single slots, but no kind of object.
//!
//! | Space | Holds | Is freed by |
//! |---|---|---|
//! | The [`nursery`] | New objects, one after another | Any collection, which copies the live ones to the old space |
//! | The [`old`] space | Objects that have survived, in chunks | A full collection that copies the live ones again |
//! | The [`large`] blocks | Each in an allocation of its own | A collection that does not mark them. A minor one frees only young blocks |
//! | The immortal objects | The program's constants | The end of the heap |
//!
//! [`allocate`] takes from these spaces, within the [`budget`]. `collector/mod.rs` explains how they are collected.

mod allocate;
mod budget;
pub mod collection;
pub mod large;
pub mod nursery;
pub mod object;
mod old;
pub mod owner;
mod remembered;
mod storage;

use std::sync::atomic::AtomicUsize;

use crate::runtime::abi::engine::EngineState;
use crate::runtime::system::hash::Seed;
use crate::runtime::system::pages::Pages;
pub use allocate::block_size;
use budget::Budget;
use large::LargeSpace;
use object::{Object, flag};
use old::OldSpace;

/// A block of more bytes than this is large.
const LARGE_SIZE: usize = 32 << 10;
/// The collector copies in whole strides, so it may read and write this far past an object.
const COPY_OVERRUN: usize = 64;
/// The least growth of the old space between two full collections.
pub const MIN_HEADROOM: usize = 8 << 20;
/// Fills freed memory under stress. It is no tag, and a word of it is no address.
const POISON: u8 = 0xda;

/// It is the first field of the context, so its own first fields are those of [`crate::runtime::abi::layout::context`].
#[repr(C)]
pub struct Heap {
    /// The nursery's next free byte. Once it is above the limit, a collection is wanted.
    pub(super) top: usize,
    pub(super) limit: usize,
    /// Not the heap's concern, but generated code wants it beside the others.
    pub(super) stack_limit: AtomicUsize,
    pub(super) young_start: usize,
    pub(super) young_size: usize,
    pub(super) engine: EngineState,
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
    budget: Budget,
    /// The size at which the next collection is a full one.
    full_at: usize,
    /// Whether to ask for a collection at every chance, and to poison what is freed.
    is_stressed: bool,
}

impl Heap {
    /// None if the system refuses the least that a heap needs.
    pub fn new(memory_limit: Option<usize>, stress: bool) -> Option<Heap> {
        let memory_limit = memory_limit.unwrap_or(usize::MAX);
        let (nursery, start) = nursery::map()?;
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
            budget: Budget::new(memory_limit),
            full_at: MIN_HEADROOM.min(memory_limit),
            is_stressed: stress,
        };
        // SAFETY: the nursery is new.
        unsafe { heap.reset_nursery(nursery::size_after(0), 0) };
        (!heap.budget.is_starved).then_some(heap)
    }

    /// The bytes outside the nursery, garbage included.
    pub fn bytes(&self) -> usize {
        self.old.bytes() + self.large.bytes
    }

    pub fn old_bytes(&self) -> usize {
        self.old.bytes()
    }

    pub fn large_bytes(&self) -> usize {
        self.large.bytes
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

    /// Whether the heap has grown enough for a full collection. Young large blocks may yet die in a minor one.
    pub fn has_used_its_headroom(&self) -> bool {
        self.bytes() - self.large.young_bytes > self.full_at
    }

    /// Lets the heap grow by this much until the next full collection.
    pub fn set_headroom(&mut self, headroom: usize) {
        self.full_at = self.bytes() + headroom;
        // The next cycle needs chunks for its headroom and for its copy, and new ones would have to be zeroed.
        self.old.shrink(headroom + self.old.bytes());
    }
}
