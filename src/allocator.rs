//! The command's allocator. The library leaves that choice to its host.
//!
//! The compiler makes millions of small allocations, which mimalloc serves quicker than the C library. Large ones stay with
//! the system, which grows them without a copy, as it does for a script's lists in an executable.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;

use libmimalloc_sys::{mi_free, mi_malloc_aligned, mi_option_set, mi_option_t, mi_zalloc_aligned};
use numb::cli::memory;

const MAX_SMALL_SIZE: usize = 32 << 10;

pub struct BySize;

/// Whether mimalloc serves a block of this size. The answer never changes.
#[inline]
fn is_small(size: usize) -> bool {
    static USES_MIMALLOC: OnceLock<bool> = OnceLock::new();
    size <= MAX_SMALL_SIZE && *USES_MIMALLOC.get_or_init(prepare_mimalloc)
}

/// mimalloc takes address space 64 MiB at a time at least, so under a limit on that it is not used. The first
/// allocation comes before `main`.
fn prepare_mimalloc() -> bool {
    /// `mi_option_arena_reserve`, which the bindings do not name. It would be a gigabyte.
    const ARENA_KIB: mi_option_t = 23;
    // SAFETY: no thread calls mimalloc until this has returned.
    unsafe { mi_option_set(ARENA_KIB, 64 << 10) };
    !memory::is_address_space_limited()
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        memory::end_unless_running_script();
    }
    block
}

// SAFETY: each block goes back to the allocator that it came from, since its size decides both.
unsafe impl GlobalAlloc for BySize {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller vouches for the layout.
        checked(unsafe {
            if is_small(layout.size()) {
                mi_malloc_aligned(layout.size(), layout.align()).cast()
            } else {
                System.alloc(layout)
            }
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller vouches for the layout.
        checked(unsafe {
            if is_small(layout.size()) {
                mi_zalloc_aligned(layout.size(), layout.align()).cast()
            } else {
                System.alloc_zeroed(layout)
            }
        })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller vouches that the block has this layout.
        unsafe { if is_small(layout.size()) { mi_free(block.cast()) } else { System.dealloc(block, layout) } }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the block and the new size, and no more is copied than both blocks hold.
        unsafe {
            if !is_small(layout.size()) && !is_small(size) {
                return checked(System.realloc(block, layout, size));
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
