//! The old space: chunks that are filled in order, and that a full collection empties by copying what is live.

use super::{COPY_OVERRUN, POISON};
use crate::runtime::system::pages::{HUGE_PAGE, Pages, prefer_huge_pages};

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
    spare: Vec<Pages>,
}

impl OldSpace {
    pub fn bytes(&self) -> usize {
        self.chunks.len() * HUGE_PAGE - (self.end - self.top)
    }

    #[inline]
    pub fn allocate(&mut self, size: usize) -> usize {
        if self.top + size > self.end {
            self.add_chunk();
        }
        self.top += size;
        self.top - size
    }

    #[cold]
    pub fn add_chunk(&mut self) {
        self.close_chunk();
        let pages = self.spare.pop().unwrap_or_else(|| {
            let pages = Pages::huge_page();
            // A heap that fits in one chunk may use very little of it.
            if !self.chunks.is_empty() {
                prefer_huge_pages(pages.start(), pages.end());
            }
            pages
        });
        self.top = pages.start();
        self.end = pages.end() - COPY_OVERRUN;
        self.chunks.push(Chunk { pages, top: self.top });
    }

    fn close_chunk(&mut self) {
        if let Some(chunk) = self.chunks.last_mut() {
            chunk.top = self.top;
        }
    }

    /// Starts again with no objects, and gives the chunks that hold the present ones.
    pub fn take_chunks(&mut self) -> Vec<Chunk> {
        self.close_chunk();
        self.top = 0;
        self.end = 0;
        std::mem::take(&mut self.chunks)
    }

    /// Keeps chunks for `room` more bytes, and gives the others back to the system.
    ///
    /// # Safety
    /// Nothing in the chunks may be used again.
    pub unsafe fn recycle(&mut self, chunks: Vec<Chunk>, room: usize, poison: bool) {
        for Chunk { pages, top } in chunks {
            if poison {
                // SAFETY: the range lies in the chunk, and the caller has given it up.
                unsafe { (pages.start() as *mut u8).write_bytes(POISON, top - pages.start()) };
            }
            self.spare.push(pages);
        }
        self.spare.truncate(room.div_ceil(HUGE_PAGE));
    }
}
