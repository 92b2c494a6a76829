//! The heap while it is being collected. The collector says which objects to keep, and this keeps them.

use super::allocate::block_header;
use super::large::LargeBlock;
use super::object::{Object, flag, kind};
use super::old::Chunk;
use super::{COPY_OVERRUN, Heap, LARGE_SIZE};

/// The most entries that the remembered set keeps room for between collections.
const USUAL_REMEMBERED: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Young objects are copied. Old ones are taken to be live.
    Minor,
    /// Young objects are copied, and old ones are marked where they are.
    Marking,
    /// All objects but large blocks are copied.
    Copying,
}

pub struct Collection<'h> {
    heap: &'h mut Heap,
    kind: Kind,
    /// The chunks that a copying collection empties.
    from_space: Vec<Chunk>,
    /// The bytes by which the survivors may outgrow their originals, or `None` once the system has refused more.
    allowance: Option<usize>,
}

impl<'h> Collection<'h> {
    /// # Safety
    /// The caller must keep every reachable object, update every reference to one that moves, and then finish.
    pub unsafe fn begin(heap: &'h mut Heap, kind: Kind) -> Collection<'h> {
        let allowance = Some(heap.unclaimed_capacity());
        if kind != Kind::Minor {
            // The mark changes its meaning, which unmarks every old object at once.
            heap.mark ^= flag::MARKS;
            heap.remembered = Vec::new();
            heap.has_forgotten = false;
        }
        let from_space = if kind == Kind::Copying { heap.old.take_chunks() } else { Vec::new() };
        Collection { heap, kind, from_space, allowance }
    }

    /// Takes the next object out of the remembered set. A full collection has none.
    #[inline]
    pub fn next_remembered(&mut self) -> Option<Object> {
        self.heap.remembered.pop()
    }

    #[inline(always)]
    pub fn is_young(&self, word: usize) -> bool {
        self.heap.is_young(word)
    }

    /// Whether an object is known to stay where it is: it is a copy, is immortal, or has been marked.
    #[inline(always)]
    pub fn is_marked(&self, object: Object) -> bool {
        object.has(self.heap.mark)
    }

    /// Whether an old object is kept by marking it, instead of copying it.
    #[inline(always)]
    pub fn stays_in_place(&self, object: Object) -> bool {
        self.kind == Kind::Marking && !self.is_young(object.address())
    }

    /// Keeps an old object or a large block where it is.
    #[inline(always)]
    pub fn mark(&mut self, object: Object) {
        object.clear(flag::MARKS | flag::REMEMBERED);
        object.set(self.heap.mark | flag::WATCHED);
    }

    /// Copies the first `size` bytes of an object into a new, old one of `room` bytes, and leaves the new address in
    /// the original's header.
    ///
    /// # Safety
    /// The object must have that size, and no copy yet.
    #[inline(always)]
    pub unsafe fn copy(&mut self, object: Object, size: usize, room: usize) -> Object {
        const STRIDE: usize = COPY_OVERRUN / 2;
        let from = object.address() as *mut u8;
        let to = self.heap.old.allocate(room) as *mut u8;
        // SAFETY: both spaces have `COPY_OVERRUN` bytes after their last object, and in the old space those are free.
        unsafe {
            let header = *from.cast::<u64>();
            // Most objects fit in a stride or two, and a copy of a fixed size needs no call.
            to.copy_from_nonoverlapping(from, STRIDE);
            if size > 2 * STRIDE {
                to.copy_from_nonoverlapping(from, size);
            } else if size > STRIDE {
                to.add(STRIDE).copy_from_nonoverlapping(from.add(STRIDE), STRIDE);
            }
            let unmarked = header & !(u64::from(flag::MARKS | flag::REMEMBERED) << 8);
            *to.cast::<u64>() = unmarked | u64::from(self.heap.mark | flag::WATCHED) << 8;
            *from.cast::<u64>() = (to as u64) << 8 | u64::from(kind::FORWARDED);
            Object::at(to as usize)
        }
    }

    /// Claims room in the old space for bytes beyond plain copies of the survivors. Room for those copies was taken
    /// before the collection began, but for anything more the system may refuse.
    #[inline]
    pub fn can_grow(&mut self, bytes: usize) -> bool {
        if self.allowance.is_some_and(|allowance| allowance < bytes) {
            self.allowance = self.heap.provide_more();
        }
        self.allowance = self.allowance.and_then(|allowance| allowance.checked_sub(bytes));
        self.allowance.is_some()
    }

    /// A new block that is old and marked, unless the system has no memory for it.
    pub fn new_block(&mut self, size: usize) -> Option<Object> {
        let size = size.next_multiple_of(8);
        let block = if size > LARGE_SIZE {
            self.heap.collector_may_take(size).then(|| self.heap.large.allocate(u64::from(kind::BLOCK), size))??
        } else {
            let address = self.can_grow(size).then(|| self.heap.old.allocate(size))?;
            // SAFETY: the bytes lie in a chunk, and were free.
            unsafe { Object::start(address, block_header(size)) }
        };
        self.mark(block);
        Some(block)
    }

    /// Keeps a large block. Nothing that it refers to will be young, so its cards are cleared.
    pub fn mark_large(&mut self, block: LargeBlock) {
        self.mark(block.object());
        block.clear_cards();
    }

    /// Frees all that was not kept, and starts a nursery of about this size.
    pub fn finish(self, nursery_size: usize) {
        let Collection { heap, kind, from_space, .. } = self;
        heap.remembered.shrink_to(USUAL_REMEMBERED);
        // A starved heap recovers only if it can get chunks for some growth as well. With room for little more than
        // the nursery, nearly every collection would be a full one.
        let needs_gain = kind != Kind::Minor && heap.budget.is_starved;
        // SAFETY: the caller of `begin` has kept all that is reachable.
        unsafe {
            heap.large.sweep(heap.mark, kind != Kind::Minor);
            heap.old.recycle(from_space, heap.is_stressed);
            heap.reset_nursery(nursery_size, if needs_gain { heap.old.bytes() / 16 } else { 0 });
        }
        if kind != Kind::Minor {
            heap.begin_respite_if_starved();
        }
    }
}

/// The copy of an object, if this collection has made one.
#[inline(always)]
pub fn forwarded(object: Object) -> Option<Object> {
    // SAFETY: every object has a header word, and that of a forwarded one holds the address of its copy.
    (object.kind.get() == kind::FORWARDED).then(|| unsafe { Object::at(*(object.address() as *const usize) >> 8) })
}
