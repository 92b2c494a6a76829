//! What all objects share: the header, its flags, and slots that hold a value.

use std::cell::Cell;
use std::ops::Deref;

use crate::runtime::abi::layout::{self, Storage};
use crate::runtime::abi::value::{Tag, Value};

/// The first byte of a header. A *block* is an object that scripts never see: it holds the contents of another.
pub mod kind {
    use crate::runtime::abi::value::Tag;

    pub const STR: u8 = Tag::Str as u8;
    pub const LIST: u8 = Tag::List as u8;
    pub const DICT: u8 = Tag::Dict as u8;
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

impl Storage {
    #[inline]
    pub fn from_number(number: usize) -> Storage {
        match number {
            0 => Storage::Int,
            1 => Storage::Float,
            2 => Storage::Bool,
            3 => Storage::Ref,
            _ => Storage::Tagged,
        }
    }

    /// The narrowest storage that holds this value.
    #[inline]
    pub fn narrowest(value: Value) -> Storage {
        match value.tag {
            Tag::Int => Storage::Int,
            Tag::Float => Storage::Float,
            Tag::Bool => Storage::Bool,
            _ => Storage::Ref,
        }
    }

    /// The narrowest storage that holds all these values.
    #[inline]
    pub fn narrowest_for_all(values: impl IntoIterator<Item = Value>) -> Storage {
        let mut storages = values.into_iter().map(Storage::narrowest);
        let first = storages.next().unwrap_or(Storage::Ref);
        if storages.all(|storage| storage == first) { first } else { Storage::Tagged }
    }

    #[inline]
    pub fn fits(self, value: Value) -> bool {
        self == Storage::Tagged || self == Storage::narrowest(value)
    }

    #[inline]
    pub fn holds_references(self) -> bool {
        matches!(self, Storage::Ref | Storage::Tagged)
    }

    /// # Safety
    /// An element or a field of this storage must lie at `address`.
    #[inline]
    pub unsafe fn load(self, address: usize) -> Value {
        // SAFETY: the caller vouches for the slot, and a reference word in it is that of a live object.
        unsafe {
            match self {
                Storage::Int => Value { tag: Tag::Int, payload: *(address as *const u64) },
                Storage::Float => Value { tag: Tag::Float, payload: *(address as *const u64) },
                Storage::Bool => Value { tag: Tag::Bool, payload: u64::from(*(address as *const u8)) },
                Storage::Tagged => *(address as *const Value),
                Storage::Ref => match *(address as *const u64) {
                    0 => Value::NULL,
                    word if word & 1 == 1 => Value { tag: Tag::Str, payload: word },
                    word => Value { tag: tag_from_byte(*(word as *const u8)), payload: word },
                },
            }
        }
    }

    /// Stores without a barrier.
    ///
    /// # Safety
    /// An element of this storage must lie at `address`, and the value must fit it.
    #[inline]
    pub unsafe fn store_element(self, address: usize, value: Value) {
        // SAFETY: the caller vouches for the slot.
        unsafe {
            match self {
                Storage::Bool => *(address as *mut u8) = value.payload as u8,
                _ => self.store_field(address, value),
            }
        }
    }

    /// Stores without a barrier.
    ///
    /// # Safety
    /// A field of this storage must lie at `address`, and the value must fit it.
    #[inline]
    pub unsafe fn store_field(self, address: usize, value: Value) {
        // SAFETY: the caller vouches for the slot.
        unsafe {
            match self {
                Storage::Tagged => *(address as *mut Value) = value,
                _ => *(address as *mut u64) = value.payload,
            }
        }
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
