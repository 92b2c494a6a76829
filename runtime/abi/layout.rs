//! The byte layouts that generated code and the runtime agree on.
//!
//! Objects are 8-byte aligned, at least [`MIN_OBJECT_SIZE`] long, and start with one header word:
//!
//! | byte 0 | byte 1 | bytes 2 and 3 | bytes 4 to 7 |
//! |---|---|---|---|
//! | tag | the collector's flags, 0 in a new object | detail, by kind | shape id of a record or a closure |
//!
//! Generated code allocates lists, records, closures and cells itself, by moving [`context::TOP`], and fills them
//! before anything can collect.

use super::value::Tag;

pub const MIN_OBJECT_SIZE: u32 = 16;
/// The most that generated code allocates at once.
pub const MAX_INLINE_SIZE: u32 = 4096;

pub mod header {
    pub const TAG: i32 = 0;
    pub const FLAGS: i32 = 1;
    pub const DETAIL: i32 = 2;
    pub const SHAPE: i32 = 4;
    /// The flag of an object that must be passed to `numb_remember` when a young reference is stored in it.
    pub const WATCHED: u8 = 1;
}

/// The header word of a new object.
pub const fn header_word(tag: Tag, detail: u16, shape: u32) -> u64 {
    tag as u64 | (detail as u64) << 16 | (shape as u64) << 32
}

/// How a list holds its elements, or a record or a closure one of its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Storage {
    Int = 0,
    Float = 1,
    /// One byte as an element, one word as a field.
    Bool = 2,
    /// A reference word: `null`, a string or any object.
    Ref = 3,
    /// A tag word, then a payload word.
    Tagged = 4,
}

impl Storage {
    pub const fn element_size(self) -> u32 {
        match self {
            Storage::Bool => 1,
            other => other.field_size(),
        }
    }

    /// Gives `job` the storage as a constant, so that a loop in it is compiled once for each.
    #[inline(always)]
    pub fn as_constant(self, job: impl FnOnce(Storage)) {
        match self {
            Storage::Int => job(Storage::Int),
            Storage::Float => job(Storage::Float),
            Storage::Bool => job(Storage::Bool),
            Storage::Ref => job(Storage::Ref),
            Storage::Tagged => job(Storage::Tagged),
        }
    }

    pub const fn field_size(self) -> u32 {
        match self {
            Storage::Tagged => 16,
            _ => 8,
        }
    }
}

/// A string of more than seven bytes.
pub mod string {
    /// The bit of the header's detail that is set exactly when every byte is ASCII.
    pub const ASCII: u16 = 1;
    pub const BYTE_LENGTH: i32 = 8;
    /// The address of the first byte. A collection may change it.
    pub const DATA: i32 = 16;
}

/// A list. The header's detail is its [`Storage`], which changes only when a value is stored that does not fit.
pub mod list {
    pub const LENGTH: i32 = 8;
    /// The address of the first element. A collection may change it.
    pub const DATA: i32 = 16;
    /// While the length is less than this, an element may be added in place. It is 0 in an immutable view.
    pub const CAPACITY: i32 = 24;
    /// Where a new short list keeps its elements. Those past the length are never read.
    pub const INLINE_ELEMENTS: i32 = 32;
}

/// A dict is a record, whose fields follow the header as its shape says and whose header's detail is the union of
/// their presence bits, or a table, whose shape is [`dict::TABLE_SHAPE`] and whose detail is 0.
pub mod dict {
    pub const TABLE_SHAPE: u32 = 0;
    /// In a table, the address of its [`crate::runtime::objects::table`] block. Adding or removing a key, or a collection, may change it.
    pub const TABLE: i32 = 8;
}

/// A tuple is a record whose fields are its elements, in order. The header's detail is its length.
pub mod tuple {
    /// The detail of a tuple that was made from a list. Its one field is a copy of that list.
    pub const IN_LIST: u16 = u16::MAX;
}

/// The block that holds a table's entries, in insertion order. The barrier for a value takes the dict as its object.
pub mod table {
    /// How many entries are in use, removed ones included (32 bits).
    pub const USED: i32 = 8;
    /// How many keys there are (32 bits).
    pub const COUNT: i32 = 12;
    /// How often a key was added or removed: the stamp of a loop over it.
    pub const CHANGES: i32 = 24;
    /// Where the first entry lies, from the start of the block.
    pub const ENTRIES: i32 = 32;
    pub const ENTRY_SIZE: u32 = 24;
    /// The offsets in an entry. A tag is one byte. The key of a removed entry has the tag and the word of `null`.
    pub const KEY_WORD: i32 = 0;
    pub const VALUE_PAYLOAD: i32 = 8;
    pub const KEY_TAG: i32 = 16;
    pub const VALUE_TAG: i32 = 17;
}

/// A closure's captures follow the header as its shape says. The header's detail is the fewest arguments that it takes.
pub mod closure {
    /// The detail of a closure that is variadic or has this many parameters or more: `Prim::CheckCall` decides.
    pub const IRREGULAR_ARITY: u16 = u16::MAX;
}

pub mod cell {
    /// A tagged value.
    pub const VALUE: i32 = 8;
    pub const SIZE: u32 = 24;
}

/// The start of the context, whose address generated code keeps in the pinned register.
pub mod context {
    /// The nursery's next free byte.
    pub const TOP: i32 = 0;
    /// An allocation that would end above this calls `Prim::Collect` first.
    pub const LIMIT: i32 = 8;
    /// A stack pointer below this calls `Prim::StackExhausted`. Another thread raises it to stop the script.
    pub const STACK_LIMIT: i32 = 16;
    /// A word may refer to a young object only if `word - YOUNG_START < YOUNG_SIZE`, unsigned.
    pub const YOUNG_START: i32 = 24;
    pub const YOUNG_SIZE: i32 = 32;
    /// The frame pointer of the generated function that last called a primitive which can fail or allocate, and the
    /// id (32 bits) of that call's safepoint. The frames above it are found by their return addresses.
    pub const FRAME: i32 = 40;
    pub const SAFEPOINT: i32 = 48;
    /// The frame pointer of the trampoline by which generated code was entered: walks of the stack end there.
    pub const ENTRY_FRAME: i32 = 56;
    /// The address of the reference words of the image's strings, by index. Those never move.
    pub const STRINGS: i32 = 64;
    /// The address of the code addresses of the closures' generic entries, by shape id.
    pub const ENTRIES: i32 = 72;
    /// The address of the tagged arguments of a call to an unknown function. They are not roots.
    pub const ARGUMENTS: i32 = 80;
    /// Two words in which a stub that preserves all registers leaves its result. It is not a root.
    pub const RESULT: i32 = 88;
    /// The words through which a cold path passes the operands of a primitive, and its address. They are no roots.
    pub const OPERANDS: i32 = 104;
    pub const CALLEE: i32 = OPERANDS + 16 * MAX_OPERANDS as i32;
    /// The most operands that a primitive may have.
    pub const MAX_OPERANDS: usize = 8;
    /// The globals, as tagged values that start as `null`. They are roots, so stores need no barrier.
    pub const GLOBALS: i32 = CACHES + 8 * MAX_CACHES as i32;
    /// Words in which generated code remembers what it likes. They start with every bit set.
    pub const CACHES: i32 = 2048;
    pub const MAX_CACHES: u32 = 1 << 14;
}
