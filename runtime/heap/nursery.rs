//! The nursery: its size, and how it starts again after a collection.

use super::{Heap, POISON};
use crate::runtime::abi::layout::MAX_INLINE_SIZE;
use crate::runtime::system::memory::Share;
use crate::runtime::system::pages::{self, HUGE_PAGE, PAGE, Pages};

/// Its usual size, not counting the few small pages at its start.
pub const BASE_SIZE: usize = 4 << 20;
/// The address space for it to grow in.
const SHARE: Share = Share { most: 256 << 20, least: BASE_SIZE, one_in: 16 };
/// What its pages have beyond that, for aligning its start and for the overdraft.
const MARGIN: usize = 2 * HUGE_PAGE;
/// Its start has small pages, so that a short script touches little memory.
const SMALL_PAGES: usize = 256 << 10;
/// How far primitives may allocate past its limit before they turn to the old space.
pub(super) const OVERDRAFT: usize = PAGE;

/// A size that, with the overdraft, ends just before a huge page does.
pub fn size_after(doublings: u32) -> usize {
    (BASE_SIZE << doublings) + SMALL_PAGES - 2 * OVERDRAFT
}

/// The nursery's pages, and where its objects start in them.
pub(super) fn map() -> Option<(Pages, usize)> {
    let pages = SHARE.take(|size| Pages::new(size + MARGIN))?;
    let first_huge_page = (pages.start() + SMALL_PAGES).next_multiple_of(HUGE_PAGE);
    pages::prefer_huge_pages(first_huge_page, pages.end());
    Some((pages, first_huge_page - SMALL_PAGES))
}

impl Heap {
    /// Whether a collection that was asked for only by stress may be left out.
    pub fn nursery_has_room(&self) -> bool {
        self.top + MAX_INLINE_SIZE as usize <= self.end - OVERDRAFT && self.large.young_bytes <= self.nursery_size
    }

    /// Empties the nursery, and gives it about the size that is wanted. The old space gets room for all of it, and for
    /// `more` bytes.
    ///
    /// # Safety
    /// Nothing in it may be used again.
    pub(super) unsafe fn reset_nursery(&mut self, wanted: usize, more: usize) {
        let size = self.affordable_nursery(wanted, more);
        let mut base = self.young_start;
        if self.is_stressed {
            // SAFETY: the range is the used part of the nursery.
            unsafe { (self.base as *mut u8).write_bytes(POISON, self.top - self.base) };
            // Moving on keeps the poison under a stale reference for as long as possible.
            if self.top < self.young_start + size / 2 {
                base = self.top;
            }
        }
        if size < self.nursery_size / 2 && self.nursery_size > 16 * BASE_SIZE {
            // SAFETY: the nursery is empty.
            unsafe { self.nursery.release_from(self.young_start + size + 2 * OVERDRAFT) };
        }
        self.base = base;
        self.top = base;
        self.nursery_size = size;
        self.end = self.young_start + size + OVERDRAFT;
        self.limit = if self.is_stressed { 0 } else { self.young_start + size };
    }

    fn affordable_nursery(&mut self, wanted: usize, more: usize) -> usize {
        let mapped = self.nursery.end() - self.nursery.start() - MARGIN;
        let size = wanted.min(mapped).min(self.budget.largest_nursery());
        self.provide_for(size + more);
        if self.budget.is_starved { size.min(self.emergency_nursery_size()) } else { size }
    }
}
