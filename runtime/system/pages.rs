//! Memory straight from the operating system: zeroed, and resident only once it is touched.

use std::alloc::{Layout, handle_alloc_error};
use std::ffi::{c_int, c_long, c_void};

pub const HUGE_PAGE: usize = 2 << 20;
/// A multiple of every system's page size.
pub const PAGE: usize = 64 << 10;

const LINUX: bool = cfg!(target_os = "linux");
const PROT_READ_WRITE: c_int = 3;
/// Private, anonymous, and with no swap reserved.
const MAP_FLAGS: c_int = if LINUX { 0x4022 } else { 0x1042 };
const MADV_DONTNEED: c_int = 4;
const MADV_HUGEPAGE: c_int = 14;
const SC_PAGESIZE: c_int = if LINUX { 30 } else { 29 };
const SC_PHYS_PAGES: c_int = if LINUX { 85 } else { 200 };

unsafe extern "C" {
    fn mmap(at: *mut c_void, size: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> *mut c_void;
    fn munmap(at: *mut c_void, size: usize) -> c_int;
    fn madvise(at: *mut c_void, size: usize, advice: c_int) -> c_int;
    safe fn sysconf(name: c_int) -> c_long;
}

/// A mapping, which ends when this is dropped.
pub struct Pages {
    start: usize,
    size: usize,
}

impl Pages {
    pub fn new(size: usize) -> Pages {
        Pages::try_new(size)
            .unwrap_or_else(|| handle_alloc_error(Layout::from_size_align(size, 8).unwrap_or(Layout::new::<u8>())))
    }

    pub fn try_new(size: usize) -> Option<Pages> {
        // SAFETY: a new anonymous mapping touches no memory that is in use.
        let start = unsafe { mmap(std::ptr::null_mut(), size, PROT_READ_WRITE, MAP_FLAGS, -1, 0) };
        (start as isize != -1).then(|| Pages { start: start as usize, size })
    }

    /// One huge page's worth, aligned so that the system can back it with one.
    pub fn huge_page() -> Pages {
        let whole = std::mem::ManuallyDrop::new(Pages::new(2 * HUGE_PAGE));
        let start = whole.start.next_multiple_of(HUGE_PAGE);
        drop(Pages { start: whole.start, size: start - whole.start });
        drop(Pages { start: start + HUGE_PAGE, size: whole.end() - (start + HUGE_PAGE) });
        Pages { start, size: HUGE_PAGE }
    }

    pub fn start(&self) -> usize {
        self.start
    }

    pub fn end(&self) -> usize {
        self.start + self.size
    }

    /// Gives back the memory from `address` on.
    ///
    /// # Safety
    /// Nothing that lies there may be read again.
    pub unsafe fn release_from(&self, address: usize) {
        let from = address.next_multiple_of(PAGE).clamp(self.start, self.end());
        // SAFETY: the range is part of this mapping, and the caller has given its contents up.
        unsafe { madvise(from as *mut c_void, self.end() - from, MADV_DONTNEED) };
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if self.size > 0 {
            // SAFETY: this owns the range.
            unsafe { munmap(self.start as *mut c_void, self.size) };
        }
    }
}

/// Asks for huge pages, which make far fewer faults and misses of the address cache.
pub fn prefer_huge_pages(start: usize, end: usize) {
    if LINUX {
        let start = start & !(sysconf(SC_PAGESIZE) as usize - 1);
        // SAFETY: this advice changes no contents.
        unsafe { madvise(start as *mut c_void, end - start, MADV_HUGEPAGE) };
    }
}

/// The memory of the machine, or of the container if that has less.
pub fn machine_memory() -> usize {
    let physical = (sysconf(SC_PHYS_PAGES) as usize).saturating_mul(sysconf(SC_PAGESIZE) as usize);
    let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|text| text.trim().parse().ok());
    physical.min(container.unwrap_or(usize::MAX))
}
