//! Whether the heap may grow: within the script's limit, the machine's memory, and what the system grants.
//!
//! The system's refusal must never reach code that cannot fail. So the heap takes the chunks for its next collections
//! beforehand, asks before any large request, and always leaves some *slack* for Rust's own small allocations.
//!
//! When the chunks are refused, the heap is *starved*. It still has those for one more full collection, and for a small
//! nursery in which a handler of `out of memory` can run.
//!
//! | Word | The bytes that it means |
//! |---|---|
//! | room | What the script's limit and the machine's memory still allow |
//! | slack | What the heap leaves to the rest of the process |
//! | advance | What the system is asked for beyond the need, so that it is seldom asked |
//! | capacity | The chunks that the old space holds, used or not |
//! | headroom | How far the heap may grow before the next full collection |
//! | respite | How far a starved heap may grow before it |
//! | overdraft | How far a primitive may allocate past the nursery's limit |

use super::nursery::OVERDRAFT;
use super::{Heap, LARGE_SIZE};
use crate::runtime::abi::Raised;
use crate::runtime::system::memory;
use crate::runtime::system::pages::{HUGE_PAGE, PAGE};

/// A heap smaller than this fits in any machine.
const ANY_MACHINE: usize = 16 << 20;
/// For messages, reports and buffers of a fixed size, and for a main thread's stack to grow into.
const LEAST_SLACK: usize = 12 << 20;
/// How much more the system is asked for than is needed, so that it is seldom asked.
const ADVANCE: usize = 4 << 20;
/// The old space's capacity beyond its objects and the nursery's. A starved heap lives on this.
const EMERGENCY_ROOM: usize = 2 * HUGE_PAGE;

pub struct Budget {
    /// The script's own limit.
    limit: usize,
    /// Read only once the heap is big enough for it to matter.
    machine_memory: Option<usize>,
    /// What is left of the bytes that the system was last found to have.
    available: usize,
    /// Set while requests must be granted whatever the limit.
    is_waived: bool,
    pub is_starved: bool,
    /// Until the old space has this many bytes, a starved heap goes on without another full collection.
    respite_end: usize,
}

impl Budget {
    pub fn new(limit: usize) -> Budget {
        Budget { limit, machine_memory: None, available: 0, is_waived: false, is_starved: false, respite_end: 0 }
    }

    pub fn largest_nursery(&self) -> usize {
        let by_machine = self.machine_memory.unwrap_or(usize::MAX) / 16;
        (self.limit / 4).min(by_machine).max(2 * PAGE)
    }
}

impl Heap {
    /// Refuses unless there is room for `size` more bytes, in the heap or in a primitive's own buffers.
    pub fn reserve(&mut self, size: usize) -> Result<(), Raised> {
        // What is waived is left to the allocator, which may still refuse it.
        let is_granted = self.budget.is_waived || size <= self.room(size) && self.system_has(size);
        if is_granted { Ok(()) } else { Err(self.refuse()) }
    }

    /// As `reserve`, for a passing buffer that does not count toward the script's limit.
    pub fn reserve_of_system(&mut self, size: usize) -> Result<(), Raised> {
        if self.system_has(size) { Ok(()) } else { Err(self.refuse()) }
    }

    /// Makes room for `more` elements in such a buffer.
    #[inline]
    pub fn reserve_in<T>(&mut self, buffer: &mut Vec<T>, more: usize) -> Result<(), Raised> {
        if more <= buffer.capacity() - buffer.len() {
            return Ok(());
        }
        self.reserve_of_system(buffer.capacity().max(more).saturating_mul(size_of::<T>()))?;
        buffer.try_reserve(more).map_err(|_| self.refuse())
    }

    /// As `reserve_in`, for text.
    #[inline]
    pub fn reserve_in_text(&mut self, text: &mut String, more: usize) -> Result<(), Raised> {
        // SAFETY: no byte of the text is changed.
        self.reserve_in(unsafe { text.as_mut_vec() }, more)
    }

    /// How many more bytes the limit and the machine allow. The answer is exact if it is less than `wanted`.
    pub fn room(&mut self, wanted: usize) -> usize {
        let room = self.budget.limit.saturating_sub(self.bytes());
        if self.bytes().saturating_add(wanted) < ANY_MACHINE {
            return room;
        }
        // The machine must also hold a full collection's copy of the old space, the stack, and the system itself.
        let machine = *self.budget.machine_memory.get_or_insert_with(memory::of_machine) / 4 * 3;
        room.min(machine.saturating_sub(self.bytes() + self.old.bytes()))
    }

    /// Whether the system would grant `size` more bytes, and still have the slack.
    fn system_has(&mut self, size: usize) -> bool {
        if size <= LARGE_SIZE {
            // It comes from the nursery or the slack.
            return !self.is_starved_beyond_nursery();
        }
        if size > self.budget.available {
            let wanted = size.saturating_add(ADVANCE + self.slack());
            if !memory::is_available(wanted) {
                self.old.shrink(0);
                if !memory::is_available(wanted) {
                    return false;
                }
            }
            self.budget.available = size + ADVANCE;
        }
        self.budget.available -= size;
        true
    }

    /// Making a small object cannot fail, so a primitive that makes any number of them calls this for each.
    #[inline]
    pub fn refuse_if_starved(&mut self) -> Result<(), Raised> {
        if self.is_starved_beyond_nursery() && !self.budget.is_waived { Err(self.refuse()) } else { Ok(()) }
    }

    #[inline]
    fn is_starved_beyond_nursery(&self) -> bool {
        self.budget.is_starved && self.wants_collection()
    }

    /// The collector's lists of objects grow with the old space.
    fn slack(&self) -> usize {
        LEAST_SLACK + self.old.bytes() / 2
    }

    /// Gets the chunks that the old space needs if it grows by `growth` bytes, or else leaves the heap starved.
    pub(super) fn provide_for(&mut self, growth: usize) {
        let capacity = self.old.bytes() + growth + EMERGENCY_ROOM;
        self.budget.is_starved = !self.old.provide(capacity, self.slack());
    }

    /// How far a collection that starts now may let its survivors outgrow their originals. Even a starved heap has a
    /// little for that, since it may free much more.
    pub(super) fn unclaimed_capacity(&self) -> usize {
        self.old.capacity().saturating_sub(self.old.bytes() + self.young_bytes() + EMERGENCY_ROOM).max(PAGE)
    }

    /// Gets more such capacity during a collection, if the system has it.
    #[cold]
    pub(super) fn provide_more(&mut self) -> Option<usize> {
        self.old.provide_more(self.slack())
    }

    /// Whether a collection may make a large block of this size. The script's limit does not apply, as it frees more.
    pub(super) fn collector_may_take(&self, size: usize) -> bool {
        memory::is_available(size + self.slack())
    }

    pub fn is_starved(&self) -> bool {
        self.budget.is_starved
    }

    /// After a minor collection: whether the script may go on without a full one.
    pub fn can_go_on(&mut self) -> bool {
        let is_within_limit = self.bytes() <= self.full_at || self.room(1) > 0;
        let is_provided_for = !self.budget.is_starved || self.old.bytes() < self.budget.respite_end;
        is_within_limit && is_provided_for
    }

    /// After a full collection: whether the script is out of memory.
    pub fn is_exhausted(&mut self) -> bool {
        self.budget.is_starved || self.room(1) == 0
    }

    /// Lets a heap that a full collection has left starved fill one nursery, so that a handler can run.
    pub(super) fn begin_respite_if_starved(&mut self) {
        self.budget.respite_end = if self.budget.is_starved { self.old.bytes() + self.nursery_size } else { 0 };
    }

    /// The nursery of a starved heap. It takes a part of what is left, so that several more can follow.
    pub(super) fn emergency_nursery_size(&self) -> usize {
        let left = self.old.capacity().saturating_sub(self.old.bytes() + 4 * OVERDRAFT);
        left / 8 / PAGE * PAGE
    }

    #[cold]
    pub fn refuse(&mut self) -> Raised {
        self.refused = true;
        Raised
    }

    /// Waives the limit for `make`, which cannot be tried again. The next collection enforces it.
    pub fn despite_limit<T>(&mut self, make: impl FnOnce(&mut Heap) -> T) -> T {
        self.budget.is_waived = true;
        let made = make(self);
        self.budget.is_waived = false;
        made
    }

    /// As `despite_limit`, for what is no larger than the program's text, and so fits in the slack. If even
    /// that is refused, the process ends.
    pub fn without_limit<T>(&mut self, make: impl FnOnce(&mut Heap) -> Result<T, Raised>) -> T {
        let made = self.despite_limit(make);
        made.unwrap_or_else(|Raised| std::alloc::handle_alloc_error(std::alloc::Layout::new::<u64>()))
    }
}
