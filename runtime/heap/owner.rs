//! Blocks that own a Rust value. They live among the large blocks, which never move and are freed one by one, so the
//! value is dropped exactly when its block is found to be unreachable.

use super::Heap;
use super::object::{Object, kind};
use crate::runtime::abi::Raised;

/// How every such block starts, whatever it owns.
#[repr(C)]
struct Start {
    header: u64,
    outside_bytes: usize,
    drop_value: unsafe fn(Object),
}

#[repr(C)]
struct Owner<T> {
    start: Start,
    value: T,
}

impl Heap {
    /// A block that owns `value`. The bytes that this holds elsewhere count as the block's.
    pub fn allocate_owner<T: Send + 'static>(&mut self, value: T, outside_bytes: usize) -> Result<Object, Raised> {
        const { assert!(align_of::<T>() <= 8, "a block is aligned to eight bytes") };
        self.reserve(size_of::<Owner<T>>() + outside_bytes)?;
        let block = self.large.allocate(u64::from(kind::OWNER), size_of::<Owner<T>>());
        if let Some(block) = block {
            let owner = block.address() as *mut Owner<T>;
            // SAFETY: the block is new, has room for an owner, and has its header.
            unsafe {
                let header = (*owner).start.header;
                owner.write(Owner { start: Start { header, outside_bytes, drop_value: drop_value::<T> }, value });
            }
            self.large.add_owned_bytes(outside_bytes);
        }
        self.count_large(block)
    }

    pub fn has_had_owners(&self) -> bool {
        self.large.has_had_owners
    }
}

/// # Safety
/// `block` must own a `T`, which nothing may use again.
unsafe fn drop_value<T>(block: Object) {
    // SAFETY: the caller vouches for the block.
    unsafe { (&raw mut (*(block.address() as *mut Owner<T>)).value).drop_in_place() }
}

/// # Safety
/// `block` must own a `T`, and stay alive for `'a`.
pub unsafe fn owned<'a, T>(block: Object) -> &'a T {
    // SAFETY: the caller vouches for the block.
    unsafe { &(*(block.address() as *const Owner<T>)).value }
}

/// Drops what a block owns, if anything. It returns the bytes that this held outside the block.
///
/// # Safety
/// Nothing may use the block again.
pub unsafe fn release(block: Object) -> usize {
    if block.kind.get() != kind::OWNER {
        return 0;
    }
    // SAFETY: `allocate_owner` has written the start, and the caller has given the value up.
    unsafe {
        let Start { outside_bytes, drop_value, .. } = (block.address() as *const Start).read();
        drop_value(block);
        outside_bytes
    }
}
