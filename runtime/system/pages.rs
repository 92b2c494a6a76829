//! Memory straight from the operating system: resident only once it is touched.

use std::alloc::{self, Layout};
use std::ffi::c_void;
use std::mem::ManuallyDrop;

pub const HUGE_PAGE: usize = 2 << 20;
/// A multiple of every system's page size.
pub const PAGE: usize = 64 << 10;

/// A huge page's worth from the allocator, which may hold on to freed memory when the system has no more.
const BORROWED: Layout = match Layout::from_size_align(HUGE_PAGE, PAGE) {
    Ok(layout) => layout,
    Err(_) => unreachable!(),
};

/// A range of whole pages, which is given back when this is dropped.
pub struct Pages {
    start: usize,
    size: usize,
    /// Whether it came from the allocator, with the layout [`BORROWED`].
    is_borrowed: bool,
}

impl Pages {
    /// Zeroed pages, or none if the system refuses.
    pub fn new(size: usize) -> Option<Pages> {
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping touches no memory that is in use.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), size, protection, flags, -1, 0) };
        (start != libc::MAP_FAILED).then(|| Pages::mapped(start as usize, size))
    }

    fn mapped(start: usize, size: usize) -> Pages {
        Pages { start, size, is_borrowed: false }
    }

    /// Adds `count` ranges of one huge page each to `list`, or as many as can be had. They may not be zeroed.
    pub fn add_huge_pages(list: &mut Vec<Pages>, count: usize) {
        let Some(whole) = Pages::new((count + 1) * HUGE_PAGE) else {
            return list.extend((0..count).map_while(|_| Pages::borrow_huge_page()));
        };
        // The system can back only an aligned range with a huge page, so both ends are cut off.
        let whole = ManuallyDrop::new(whole);
        let start = whole.start.next_multiple_of(HUGE_PAGE);
        let end = start + count * HUGE_PAGE;
        drop(Pages::mapped(whole.start, start - whole.start));
        drop(Pages::mapped(end, whole.end() - end));
        for index in 0..count {
            list.push(Pages::mapped(start + index * HUGE_PAGE, HUGE_PAGE));
        }
    }

    fn borrow_huge_page() -> Option<Pages> {
        // SAFETY: the layout is not empty.
        let start = unsafe { alloc::alloc(BORROWED) } as usize;
        (start != 0).then(|| Pages { start, size: HUGE_PAGE, is_borrowed: true })
    }

    pub fn start(&self) -> usize {
        self.start
    }

    pub fn end(&self) -> usize {
        self.start + self.size
    }

    /// Gives back the memory from `address` on, and keeps the addresses.
    ///
    /// # Safety
    /// Nothing that lies there may be read again.
    pub unsafe fn release_from(&self, address: usize) {
        let from = address.next_multiple_of(PAGE).clamp(self.start, self.end());
        // SAFETY: the range is part of these pages, and the caller has given its contents up.
        unsafe { libc::madvise(from as *mut c_void, self.end() - from, libc::MADV_DONTNEED) };
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if self.is_borrowed {
            // SAFETY: this owns the allocation, which has that layout.
            unsafe { alloc::dealloc(self.start as *mut u8, BORROWED) };
        } else if self.size > 0 {
            // SAFETY: this owns the range.
            unsafe { libc::munmap(self.start as *mut c_void, self.size) };
        }
    }
}

/// Asks for huge pages, which make far fewer faults and misses of the address cache.
#[cfg(target_os = "linux")]
pub fn prefer_huge_pages(start: usize, end: usize) {
    let start = start & !(page_size() - 1);
    // SAFETY: this advice changes no contents.
    unsafe { libc::madvise(start as *mut c_void, end - start, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
pub fn prefer_huge_pages(_start: usize, _end: usize) {}

pub fn page_size() -> usize {
    // SAFETY: it only reads a setting.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}
