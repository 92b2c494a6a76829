//! Loads and stores of one element or field, in each of the ways that it may be held.

use super::object::tag_from_byte;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::{Tag, Value};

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
        match value.tag() {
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
                Storage::Int => Value::from_words(Tag::Int, *(address as *const u64)),
                Storage::Float => Value::from_words(Tag::Float, *(address as *const u64)),
                Storage::Bool => Value::from_words(Tag::Bool, u64::from(*(address as *const u8))),
                Storage::Tagged => *(address as *const Value),
                Storage::Ref => match *(address as *const u64) {
                    0 => Value::NULL,
                    word if word & 1 == 1 => Value::from_words(Tag::Str, word),
                    word => Value::from_words(tag_from_byte(*(word as *const u8)), word),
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
                Storage::Bool => *(address as *mut u8) = value.payload() as u8,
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
                _ => *(address as *mut u64) = value.payload(),
            }
        }
    }
}
