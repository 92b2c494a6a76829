//! When to collect and how much, and where the roots are.
//!
//! Total work stays linear in what is allocated. A full collection comes only after the heap has grown in proportion
//! to what the last one kept, and the nursery grows with the roots that each minor collection must visit.

use super::object::flag;
use super::trace::Tracer;
use super::{Heap, MIN_HEADROOM, NURSERY_MARGIN, NURSERY_SIZE, OVERDRAFT, POISON, SMALL_PAGES};
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::MAX_INLINE_SIZE;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::system::pages::PAGE;

/// The nursery has at least this many bytes for each root and frame.
const NURSERY_BYTES_PER_ROOT: usize = 16;

/// Stress collects at every chance at first. It does so less often as roots and collections add up, so that a long
/// program still ends.
#[derive(Default)]
pub struct Stress {
    collections: usize,
    chances_to_skip: usize,
    minors_to_full: usize,
}

/// A small nursery stays in the cache, and a large one gives objects time to die. It doubles when a full collection
/// shows that many were promoted only to die, and halves when next to nothing has survived for a while.
#[derive(Default)]
pub struct NurseryPolicy {
    doublings: u32,
    /// The bytes that have passed through it since the last full collection.
    allocated: usize,
    quiet_collections: u32,
}

impl NurseryPolicy {
    fn size(&self) -> usize {
        (NURSERY_SIZE << self.doublings) + SMALL_PAGES - 2 * OVERDRAFT
    }

    fn after_minor(&mut self, allocated: usize, promoted: usize) {
        const PATIENCE: u32 = 16;
        self.allocated += allocated;
        self.quiet_collections = if promoted < allocated / 256 { self.quiet_collections + 1 } else { 0 };
        if self.quiet_collections >= PATIENCE {
            self.doublings = self.doublings.saturating_sub(1);
            self.quiet_collections = 0;
        }
    }

    fn after_full(&mut self, died: usize, live: usize) {
        let most = (2 * live).clamp(4 * NURSERY_SIZE, 16 * NURSERY_SIZE);
        if died > std::mem::take(&mut self.allocated) / 8 && NURSERY_SIZE << self.doublings <= most / 2 {
            self.doublings += 1;
        }
    }
}

impl Context {
    /// Collects, with `held` as further roots. It raises `out of memory` if what is live is over the limit.
    #[cold]
    pub fn collect(&mut self, held: &mut [Value]) -> Result<(), Raised> {
        // What such a recursion holds is soon garbage, and not worth a copy.
        let is_about_to_overflow = self.curb_recursion();
        let heap = &mut self.heap;
        let mut full = heap.bytes() - heap.large.young_bytes > heap.full_at && !is_about_to_overflow;
        full |= !heap.can_collect_young();
        if let Some(stress) = &mut heap.stress {
            let has_room = heap.top + MAX_INLINE_SIZE as usize <= heap.end - OVERDRAFT
                && heap.large.young_bytes <= heap.nursery_size;
            if stress.chances_to_skip > 0 && has_room && !full {
                stress.chances_to_skip -= 1;
                return Ok(());
            }
            full |= stress.minors_to_full == 0;
        }
        if !full {
            let allocated = heap.young_bytes();
            let old_bytes = heap.old.bytes();
            let root_count = self.collect_generations::<false>(held);

            let heap = &mut self.heap;
            heap.reset_nursery(root_count, 0);
            heap.policy.after_minor(allocated, heap.old.bytes() - old_bytes);
            let is_within_limit = heap.bytes() <= heap.full_at || heap.room(1) > 0;
            let is_provided_for = !heap.budget.is_starved || heap.old.bytes() < heap.budget.respite_end;
            if is_within_limit && is_provided_for {
                return Ok(());
            }
        }
        self.collect_fully(held);
        if self.heap.budget.is_starved || self.heap.room(1) == 0 { Err(self.out_of_memory()) } else { Ok(()) }
    }

    #[cold]
    pub fn collect_fully(&mut self, held: &mut [Value]) {
        let old_bytes = self.heap.old.bytes();
        let chunks = self.heap.old.take_chunks();
        self.heap.mark ^= flag::MARKS;
        self.heap.remembered = Vec::new();
        self.heap.has_forgotten = false;
        let root_count = self.collect_generations::<true>(held);

        let heap = &mut self.heap;
        // SAFETY: all that was reachable in the chunks has been copied.
        unsafe { heap.old.recycle(chunks, heap.stress.is_some()) };
        // Room for little more than the nursery would make nearly every collection a full one.
        let least_gain = if heap.budget.is_starved { heap.old.bytes() / 16 } else { 0 };
        heap.reset_nursery(root_count, least_gain);
        heap.budget.respite_end = if heap.budget.is_starved { heap.old.bytes() + heap.nursery_size } else { 0 };

        let live = heap.bytes();
        heap.policy.after_full(old_bytes.saturating_sub(heap.old.bytes()), heap.old.bytes());
        // Near the limit some headroom is still given, so that a handler of `out of memory` can run.
        let headroom = (heap.old.bytes() + heap.large.bytes / 2).max(MIN_HEADROOM);
        let headroom = headroom.min(heap.room(headroom) / 2).max(live / 16).max(PAGE);
        heap.full_at = live + headroom;
        // The next cycle needs chunks for its headroom and for its copy, and new ones would have to be zeroed.
        heap.old.shrink(headroom + heap.old.bytes());
        if let Some(stress) = &mut heap.stress {
            stress.minors_to_full = 3 + live / 1024;
        }
    }

    /// Returns the number of roots and frames. The caller resets the nursery.
    fn collect_generations<const FULL: bool>(&mut self, held: &mut [Value]) -> usize {
        let globals = self.globals();
        let mut remembered = std::mem::take(&mut self.heap.remembered);
        let (frame, safepoint, entry_frame) = self.heap.engine.innermost_frame();
        let mut tracer = Tracer::<FULL>::new(&mut self.heap, self.shapes.layouts());
        let mut root_count = 0;
        let mut visit = |values: &mut [Value]| {
            root_count += values.len();
            tracer.visit_values(values);
        };
        visit(held);
        visit(self.errors.roots());
        // SAFETY: the globals are valid values, and nothing else borrows them.
        visit(unsafe { &mut *globals });
        if let Some(mut interpreter) = self.interpreter {
            // SAFETY: `set_interpreter` asks that it be valid and not borrowed.
            unsafe { interpreter.as_mut() }.visit_roots(&mut visit);
        } else {
            // SAFETY: generated code has named its innermost frame, and each safepoint lists its frame's references.
            unsafe {
                for (frame, safepoint) in self.safepoints.walk(frame, safepoint, entry_frame) {
                    root_count += 1;
                    for root in &safepoint.roots {
                        let first = frame.wrapping_add_signed(root.offset as isize);
                        let count = root.count as usize;
                        let size = if root.tagged { size_of::<Value>() } else { size_of::<u64>() };
                        (0..count).for_each(|index| tracer.visit_slot(first + index * size, root.tagged));
                        root_count += count;
                    }
                }
            }
        }
        if !FULL {
            remembered.iter().for_each(|&object| tracer.visit_remembered(object));
        }
        tracer.finish();

        let heap = &mut self.heap;
        remembered.clear();
        remembered.shrink_to(NURSERY_SIZE / 64);
        heap.remembered = remembered;
        // SAFETY: the tracer has marked every reachable block of the generations that it traced.
        unsafe { heap.large.sweep(heap.mark, FULL) };
        root_count
    }
}

impl Heap {
    /// A minor collection needs the whole remembered set, and room for it on the tracer's stack.
    fn can_collect_young(&mut self) -> bool {
        !self.has_forgotten && self.unscanned.try_reserve(self.remembered.len()).is_ok()
    }

    /// Empties the nursery, in which nothing is live. The old space must have room for it, and for `more` bytes.
    pub(super) fn reset_nursery(&mut self, root_count: usize, more: usize) {
        let mapped = self.nursery.end() - self.nursery.start() - NURSERY_MARGIN;
        let wanted = (root_count * NURSERY_BYTES_PER_ROOT).max(self.policy.size());
        let mut size = wanted.min(mapped).min(self.budget.largest_nursery());
        self.provide_for(size + more);
        if self.budget.is_starved {
            size = size.min(self.emergency_nursery_size());
        }
        let mut base = self.young_start;
        if let Some(stress) = &mut self.stress {
            // SAFETY: the range is the used part of the nursery.
            unsafe { (self.base as *mut u8).write_bytes(POISON, self.top - self.base) };
            // Moving on keeps the poison under a stale reference for as long as possible.
            if self.top < self.young_start + size / 2 {
                base = self.top;
            }
            stress.collections += 1;
            stress.chances_to_skip = root_count / 256 * 64 + (stress.collections / 4096).pow(2);
            stress.minors_to_full = stress.minors_to_full.saturating_sub(1);
        }
        if size < self.nursery_size / 2 && self.nursery_size > 16 * NURSERY_SIZE {
            // SAFETY: the nursery is empty.
            unsafe { self.nursery.release_from(self.young_start + size + 2 * OVERDRAFT) };
        }
        (self.base, self.top, self.nursery_size) = (base, base, size);
        self.end = self.young_start + size + OVERDRAFT;
        self.limit = if self.stress.is_some() { 0 } else { self.young_start + size };
    }
}
