//! The old space: chunks that are filled in order, and that a full collection empties by copying what is live.
//!
//! A collection cannot stop half way, so it must never be refused a chunk. The space therefore holds the chunks for a
//! copy of all its objects beforehand. Those take address space, but no memory until they are used.

use std::alloc::{Layout, handle_alloc_error};

use super::{COPY_OVERRUN, LARGE_SIZE, POISON};
use crate::runtime::system::memory;
use crate::runtime::system::pages::{HUGE_PAGE, Pages, prefer_huge_pages};

/// The fewest bytes of objects that a full chunk has, since it ends where the next object does not fit.
const LEAST_FILLING: usize = HUGE_PAGE - COPY_OVERRUN - LARGE_SIZE;

pub struct Chunk {
    pages: Pages,
    /// Where its objects end, once it is no longer the one being filled.
    top: usize,
}

#[derive(Default)]
pub struct OldSpace {
    /// The next free byte of the last chunk, and the end of its room.
    pub top: usize,
    pub end: usize,
    chunks: Vec<Chunk>,
    /// Empty chunks that are still in memory, and so are quicker to use than those that are untouched.
    spare: Vec<Pages>,
    untouched: Vec<Pages>,
    /// How many chunks in all the last call of `provide` asked for.
    needed: usize,
}

impl OldSpace {
    pub fn bytes(&self) -> usize {
        self.chunks.len() * HUGE_PAGE - (self.end - self.top)
    }

    fn chunk_count(&self) -> usize {
        self.chunks.len() + self.spare.len() + self.untouched.len()
    }

    /// How many bytes of objects it can hold, and copy, with the chunks that it has.
    pub fn capacity(&self) -> usize {
        self.chunk_count() / 2 * LEAST_FILLING
    }

    /// Gets the chunks for this capacity, if the system then has `slack` bytes left. Tells whether it has them.
    pub fn provide(&mut self, capacity: usize, slack: usize) -> bool {
        self.needed = 2 * capacity.div_ceil(LEAST_FILLING);
        let missing = self.needed.saturating_sub(self.chunk_count());
        if missing > 0 && memory::is_available(missing * HUGE_PAGE + slack) {
            Pages::add_huge_pages(&mut self.untouched, missing);
        }
        self.chunk_count() >= self.needed
    }

    /// Gets two more chunks, if the system then has `slack` bytes left. Returns the capacity that they add.
    pub fn provide_more(&mut self, slack: usize) -> Option<usize> {
        let before = self.untouched.len();
        if memory::is_available(2 * HUGE_PAGE + slack) {
            Pages::add_huge_pages(&mut self.untouched, 2);
        }
        (self.untouched.len() == before + 2).then_some(LEAST_FILLING)
    }

    #[inline]
    pub fn fits_in_chunk(&self, size: usize) -> bool {
        self.top + size <= self.end
    }

    #[inline]
    pub fn allocate(&mut self, size: usize) -> usize {
        if !self.fits_in_chunk(size) {
            self.add_chunk();
        }
        self.top += size;
        self.top - size
    }

    #[cold]
    fn add_chunk(&mut self) {
        self.close_chunk();
        let pages = self.spare.pop().unwrap_or_else(|| self.untouched_chunk());
        self.top = pages.start();
        self.end = pages.end() - COPY_OVERRUN;
        self.chunks.push(Chunk { pages, top: self.top });
    }

    fn untouched_chunk(&mut self) -> Pages {
        // Only a program that goes on adding to its values, through error after error, uses up what was provided.
        if self.untouched.is_empty() {
            Pages::add_huge_pages(&mut self.untouched, 1);
        }
        let pages = self.untouched.pop().unwrap_or_else(|| handle_alloc_error(Layout::new::<[u8; HUGE_PAGE]>()));
        // A heap that fits in one chunk may use very little of it.
        if !self.chunks.is_empty() {
            prefer_huge_pages(pages.start(), pages.end());
        }
        pages
    }

    fn close_chunk(&mut self) {
        if let Some(chunk) = self.chunks.last_mut() {
            chunk.top = self.top;
        }
    }

    /// Starts again with no objects, and returns the chunks that hold the present ones.
    pub fn take_chunks(&mut self) -> Vec<Chunk> {
        self.close_chunk();
        self.top = 0;
        self.end = 0;
        std::mem::take(&mut self.chunks)
    }

    /// Takes chunks back as spare ones.
    ///
    /// # Safety
    /// Nothing in the chunks may be used again.
    pub unsafe fn recycle(&mut self, chunks: Vec<Chunk>, poison: bool) {
        for Chunk { pages, top } in chunks {
            if poison {
                // SAFETY: the range lies in the chunk, and the caller has given it up.
                unsafe { (pages.start() as *mut u8).write_bytes(POISON, top - pages.start()) };
            }
            self.spare.push(pages);
        }
    }

    /// Keeps spare chunks for `bytes` in memory. Of the other empty ones it keeps at most the addresses.
    pub fn shrink(&mut self, bytes: usize) {
        while self.spare.len() > bytes.div_ceil(HUGE_PAGE)
            && let Some(pages) = self.spare.pop()
        {
            if self.chunk_count() < self.needed {
                // SAFETY: a spare chunk holds no object.
                unsafe { pages.release_from(pages.start()) };
                self.untouched.push(pages);
            }
        }
        let surplus = self.chunk_count().saturating_sub(self.needed);
        self.untouched.truncate(self.untouched.len().saturating_sub(surplus));
    }
}
