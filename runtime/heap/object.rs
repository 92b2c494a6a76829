//! What all objects share: the header and its flags.

use std::cell::Cell;
use std::ops::Deref;

use crate::runtime::abi::layout::{self};
use crate::runtime::abi::value::Tag;

/// The first byte of a header. A *block* is an object that scripts never see: it holds the contents of another.
pub mod kind {
    use crate::runtime::abi::value::Tag;

    pub const STR: u8 = Tag::Str as u8;
    pub const LIST: u8 = Tag::List as u8;
    pub const DICT: u8 = Tag::Dict as u8;
    pub const SET: u8 = Tag::Set as u8;
    pub const FOREIGN: u8 = Tag::Foreign as u8;
    pub const CELL: u8 = Tag::Cell as u8;
    /// A block whose references, if it has any, the collector finds through its owner.
    pub const BLOCK: u8 = 16;
    /// A block of list elements that views share. The collector scans it once, for them all.
    pub const SHARED_BLOCK: u8 = 17;
    /// A block that owns a Rust value.
    pub const OWNER: u8 = 18;
    /// The object was copied, and the header's other bytes are its new address.
    pub const FORWARDED: u8 = 0xff;
}

pub mod flag {
    pub use crate::runtime::abi::layout::header::WATCHED;
    /// It is in the remembered set.
    pub const REMEMBERED: u8 = 2;
    /// A block that has an allocation of its own, and never moves.
    pub const LARGE: u8 = 4;
    /// A list whose elements lie in a shared block.
    pub const VIEW: u8 = 8;
    /// A view that starts after its block's first element, and has one more word to say how far.
    pub const OFFSET: u8 = 16;
    /// An old object has one of these two marks, and each full collection changes which. An immortal one has both.
    pub const MARKS: u8 = FIRST_MARK | 64;
    pub const FIRST_MARK: u8 = 32;
    /// A container that is being printed.
    pub const OPEN: u8 = 128;
}

#[repr(C)]
pub struct Header {
    pub kind: Cell<u8>,
    pub flags: Cell<u8>,
    pub detail: Cell<u16>,
    /// A shape id, or the size of a block that is not large.
    pub shape: Cell<u32>,
}

const _: () = {
    use std::mem::offset_of;
    assert!(offset_of!(Header, kind) == layout::header::TAG as usize);
    assert!(offset_of!(Header, flags) == layout::header::FLAGS as usize);
    assert!(offset_of!(Header, detail) == layout::header::DETAIL as usize);
    assert!(offset_of!(Header, shape) == layout::header::SHAPE as usize);
    assert!(cfg!(target_endian = "little") && size_of::<usize>() == 8);
};

impl Header {
    /// Whether it has any of these flags.
    #[inline]
    pub fn has(&self, flags: u8) -> bool {
        self.flags.get() & flags != 0
    }

    #[inline]
    pub fn set(&self, flags: u8) {
        self.flags.set(self.flags.get() | flags);
    }

    #[inline]
    pub fn clear(&self, flags: u8) {
        self.flags.set(self.flags.get() & !flags);
    }
}

/// The address of an object. Like the typed handles that wrap it, it is valid until the next collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Object(usize);

impl Object {
    /// # Safety
    /// A live object must start at `address`.
    #[inline]
    pub unsafe fn at(address: usize) -> Object {
        Object(address)
    }

    /// Begins a new object by writing its header.
    ///
    /// # Safety
    /// The memory at `address` must be free, and aligned.
    #[inline(always)]
    pub(super) unsafe fn start(address: usize, header: u64) -> Object {
        // SAFETY: the caller vouches for the memory.
        unsafe { *(address as *mut u64) = header };
        Object(address)
    }

    #[inline]
    pub fn address(self) -> usize {
        self.0
    }

    /// # Safety
    /// The object must be laid out as a `T`, whose fields are all cells.
    #[inline]
    pub unsafe fn fields<T>(&self) -> &T {
        // SAFETY: the object is live, and the caller vouches for its layout.
        unsafe { &*(self.0 as *const T) }
    }
}

impl Deref for Object {
    type Target = Header;

    #[inline]
    fn deref(&self) -> &Header {
        // SAFETY: every object starts with a header.
        unsafe { self.fields() }
    }
}

/// # Safety
/// `byte` must be the number of a tag.
#[inline]
pub unsafe fn tag_from_byte(byte: u8) -> Tag {
    debug_assert!(byte <= Tag::Cell as u8, "a stale reference: its header starts with {byte:#x}");
    // SAFETY: the caller vouches for the number.
    unsafe { std::mem::transmute(u64::from(byte)) }
}

/// Whether the payload of a value whose tag has this number is a reference word other than `null`.
#[inline]
pub fn is_reference_tag(tag: u64) -> bool {
    (Tag::Str as u64..=Tag::Cell as u64).contains(&tag)
}
