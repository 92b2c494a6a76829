//! Lists: growable arrays of unboxed elements.
//!
//! A short list's elements follow its fields, and a longer one's lie in a block. A store that fits the list's storage
//! never changes it, and one that does not widens it in place. A list has [`room`] at both ends, to serve as a queue.

mod moving;
mod room;
mod view;

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::{Deref, Range};

use super::barrier;
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::{self, Storage, header_word};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Header, Object, flag, kind};
pub use view::shared_elements;

const FIELDS_SIZE: usize = layout::list::INLINE_ELEMENTS as usize;
/// The most bytes of elements that follow the fields of a list made here.
const INLINE_MAX: usize = 256;
/// A block's header is followed by the count of its elements, if it is shared, and then by the elements.
const BLOCK_DATA: usize = size_of::<BlockFields>();

#[repr(C)]
pub struct Fields {
    header: Header,
    length: Cell<usize>,
    data: Cell<usize>,
    capacity: Cell<usize>,
}

const _: () = {
    assert!(offset_of!(Fields, length) == layout::list::LENGTH as usize);
    assert!(offset_of!(Fields, data) == layout::list::DATA as usize);
    assert!(offset_of!(Fields, capacity) == layout::list::CAPACITY as usize);
    assert!(size_of::<Fields>() == FIELDS_SIZE);
};

#[repr(C)]
struct OffsetViewFields {
    fields: Fields,
    /// The bytes from the block's first element to the view's.
    offset: Cell<usize>,
}

#[repr(C)]
struct BlockFields {
    /// The detail of a shared block is its storage.
    header: Header,
    used: Cell<usize>,
}

#[derive(Clone, Copy)]
pub struct List(Object);

impl Deref for List {
    type Target = Fields;

    #[inline]
    fn deref(&self) -> &Fields {
        // SAFETY: the object is a list.
        unsafe { self.0.fields() }
    }
}

impl Value {
    #[inline]
    pub fn as_list(self) -> Option<List> {
        // SAFETY: the payload of a list is its address.
        (self.tag() == Tag::List).then(|| List(unsafe { Object::at(self.payload() as usize) }))
    }
}

impl From<List> for Value {
    #[inline]
    fn from(list: List) -> Value {
        // SAFETY: the object is a list.
        unsafe { Value::from_words(Tag::List, list.0.address() as u64) }
    }
}

impl List {
    #[inline]
    pub fn of(object: Object) -> Option<List> {
        (object.kind.get() == kind::LIST).then_some(List(object))
    }

    /// An empty list.
    #[inline]
    pub fn new(heap: &mut Heap, storage: Storage, capacity: usize) -> Result<List, Raised> {
        let bytes = capacity.saturating_mul(storage.element_size() as usize);
        let header = header_word(Tag::List, storage as u16, 0);
        let list;
        let data;
        if bytes <= INLINE_MAX {
            list = List(heap.allocate(header, FIELDS_SIZE + bytes.next_multiple_of(8)));
            data = list.0.address() + FIELDS_SIZE;
        } else {
            data = heap.allocate_block(bytes.saturating_add(BLOCK_DATA))?.address() + BLOCK_DATA;
            list = List(heap.allocate(header, FIELDS_SIZE));
        }
        list.length.set(0);
        list.data.set(data);
        list.capacity.set(capacity);
        Ok(list)
    }

    /// A list of `length` elements, which all fit the storage.
    #[inline]
    pub fn from_fn(
        heap: &mut Heap,
        storage: Storage,
        length: usize,
        mut element: impl FnMut(usize) -> Value,
    ) -> Result<List, Raised> {
        let list = List::new(heap, storage, length)?;
        let data = list.data();
        storage.as_constant(
            #[inline(always)]
            |storage| {
                for index in 0..length {
                    let value = element(index);
                    assert!(storage.fits(value), "an element fits the storage that was chosen for it");
                    // SAFETY: the list has room for this element.
                    unsafe { storage.store_element(data + index * storage.element_size() as usize, value) };
                }
            },
        );
        list.length.set(length);
        Ok(list)
    }

    /// It takes the narrowest storage that fits.
    #[inline]
    pub fn from_values(heap: &mut Heap, values: &[Value]) -> Result<List, Raised> {
        List::from_fn(heap, Storage::narrowest_for_all(values.iter().copied()), values.len(), |index| values[index])
    }

    #[inline]
    pub fn object(self) -> Object {
        self.0
    }

    #[inline]
    pub fn len(self) -> usize {
        self.length.get()
    }

    #[inline]
    pub fn storage(self) -> Storage {
        Storage::from_number(usize::from(self.header.detail.get()))
    }

    #[inline]
    pub fn data(self) -> usize {
        self.data.get()
    }

    #[inline]
    fn element_size(self) -> usize {
        self.storage().element_size() as usize
    }

    #[inline]
    fn slot(self, index: usize) -> usize {
        self.data() + index * self.element_size()
    }

    #[inline]
    pub fn get(self, index: usize) -> Option<Value> {
        // SAFETY: the element is in use.
        (index < self.len()).then(|| unsafe { self.storage().load(self.slot(index)) })
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Value> + Clone {
        (0..self.len()).map_while(move |index| self.get(index))
    }

    /// The payloads, if each element is one word. Whatever changes a list takes the heap mutably, so they last.
    #[inline]
    pub fn words(self, _heap: &Heap) -> Option<&[u64]> {
        // SAFETY: this many elements of one word are in use.
        (self.element_size() == 8 && self.len() > 0)
            .then(|| unsafe { std::slice::from_raw_parts(self.data() as *const u64, self.len()) })
    }

    /// `index` is below the capacity, and the value fits.
    #[inline]
    fn store(self, heap: &mut Heap, index: usize, value: Value) {
        let slot = self.slot(index);
        // SAFETY: the list has room for this element.
        unsafe { self.storage().store_element(slot, value) };
        barrier::after_store(heap, self.0, slot, value);
    }

    /// Replaces an element, unless there is none at `index` or the list must be widened first.
    #[inline]
    pub fn try_set(self, heap: &mut Heap, index: usize, value: Value) -> bool {
        let is_simple = index < self.len() && self.storage().fits(value) && !self.header.has(flag::VIEW);
        if is_simple {
            self.store(heap, index, value);
        }
        is_simple
    }

    /// `index` is below the length.
    pub fn set(self, heap: &mut Heap, index: usize, value: Value) -> Result<(), Raised> {
        if !self.try_set(heap, index, value) {
            self.make_room(heap, self.len(), value)?;
            self.try_set(heap, index, value);
        }
        Ok(())
    }

    /// Adds an element, unless the list must grow or be widened first.
    #[inline]
    pub fn try_push(self, heap: &mut Heap, value: Value) -> bool {
        let length = self.len();
        let is_simple = length < self.capacity.get() && self.storage().fits(value);
        if is_simple {
            self.store(heap, length, value);
            self.length.set(length + 1);
        }
        is_simple
    }

    #[inline]
    pub fn push(self, heap: &mut Heap, value: Value) -> Result<(), Raised> {
        if self.try_push(heap, value) { Ok(()) } else { self.grow_and_push(heap, value) }
    }

    #[inline(never)]
    fn grow_and_push(self, heap: &mut Heap, value: Value) -> Result<(), Raised> {
        self.make_room(heap, self.len() + 1, value)?;
        self.try_push(heap, value);
        Ok(())
    }

    #[inline]
    pub fn pop(self) -> Option<Value> {
        let last = self.get(self.len().wrapping_sub(1))?;
        self.length.set(self.len() - 1);
        Some(last)
    }

    pub fn clear(self) {
        self.length.set(0);
    }

    /// # Safety
    /// The elements must be in use and fit `storage`, and there must be room for them at `to`.
    #[inline]
    unsafe fn copy_out(self, range: Range<usize>, storage: Storage, to: usize) {
        let size = storage.element_size() as usize;
        // SAFETY: the caller vouches for both sides.
        unsafe {
            if storage != self.storage() {
                let from = self.slot(range.start);
                self.storage().as_constant(
                    #[inline(always)]
                    |own| {
                        for at in 0..range.len() {
                            storage.store_element(to + at * size, own.load(from + at * own.element_size() as usize));
                        }
                    },
                );
            } else if !range.is_empty() {
                (to as *mut u8).copy_from_nonoverlapping(self.slot(range.start) as *const u8, range.len() * size);
            }
        }
    }

    /// A new list of the same storage. The range is cut to the length.
    pub fn slice(self, heap: &mut Heap, range: Range<usize>) -> Result<List, Raised> {
        let range = range.start..range.end.min(self.len());
        let slice = List::new(heap, self.storage(), range.len())?;
        slice.length.set(range.len());
        // SAFETY: the range is in use, and the new list has room for it.
        unsafe { self.copy_out(range, self.storage(), slice.data()) };
        Ok(slice)
    }

    pub fn concat(self, heap: &mut Heap, other: List) -> Result<List, Raised> {
        let storage = match (self.storage(), other.storage()) {
            (first, second) if first == second || other.len() == 0 => first,
            (_, second) if self.len() == 0 => second,
            _ => Storage::Tagged,
        };
        let both = List::new(heap, storage, self.len() + other.len())?;
        both.length.set(self.len() + other.len());
        // SAFETY: the elements of both fit the storage, and the new list has room for them.
        unsafe {
            self.copy_out(0..self.len(), storage, both.data());
            other.copy_out(0..other.len(), storage, both.slot(self.len()));
        }
        Ok(both)
    }

    /// The bytes from the first slot of its block to its first element.
    #[inline]
    fn offset(self) -> usize {
        if !self.header.has(flag::OFFSET) {
            0
        } else if self.header.has(flag::VIEW) {
            // SAFETY: the flags say that it has that field.
            unsafe { self.0.fields::<OffsetViewFields>() }.offset.get()
        } else {
            self.gap()
        }
    }

    /// Its block, unless that is shared.
    #[inline]
    pub fn own_block(self) -> Option<Object> {
        if self.header.has(flag::VIEW) { None } else { self.block() }
    }

    #[inline]
    pub fn block(self) -> Option<Object> {
        let has_block = self.header.has(flag::VIEW) || self.capacity.get() > 0 && !self.is_inline_in(self.0);
        // SAFETY: elements that do not follow the list's fields lie in a block.
        has_block.then(|| unsafe { Object::at(self.data() - self.offset() - BLOCK_DATA) })
    }

    #[inline]
    fn is_inline_in(self, object: Object) -> bool {
        self.data() == object.address() + FIELDS_SIZE
    }
}
