//! Tuples, which never change.
//!
//! One that a literal makes is a record with a field for each element, so compiled code can keep them unboxed. One
//! whose length is known only at run time has a single field: a list that nothing else refers to.

use super::list::List;
use super::shapes::Shapes;
use crate::runtime::abi::Raised;
use crate::runtime::abi::image::Slot;
use crate::runtime::abi::layout::{Storage, tuple::IN_LIST};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Header, Object};

const LIST_SLOT: Slot = Slot { offset: size_of::<Header>() as u32, storage: Storage::Ref };

#[derive(Clone, Copy)]
pub struct Tuple(Object);

impl Value {
    #[inline]
    pub fn as_tuple(self) -> Option<Tuple> {
        // SAFETY: the payload of a tuple is its address.
        (self.tag() == Tag::Tuple).then(|| Tuple(unsafe { Object::at(self.payload() as usize) }))
    }

    /// The element at this index, if this is a list or a tuple that has one.
    #[inline]
    pub fn element(self, shapes: &Shapes, index: usize) -> Option<Value> {
        match self.as_list() {
            Some(list) => list.get(index),
            None => self.as_tuple()?.get(shapes, index),
        }
    }

    /// The length of a list or a tuple.
    #[inline]
    pub fn element_count(self) -> Option<usize> {
        self.as_list().map(List::len).or_else(|| self.as_tuple().map(Tuple::len))
    }
}

impl From<Tuple> for Value {
    #[inline]
    fn from(tuple: Tuple) -> Value {
        // SAFETY: the payload of a tuple is its address.
        unsafe { Value::from_words(Tag::Tuple, tuple.0.address() as u64) }
    }
}

impl Tuple {
    /// A tuple of the elements that the list has now.
    pub fn from_list(heap: &mut Heap, shapes: &mut Shapes, list: List) -> Result<Tuple, Raised> {
        let copy = list.slice(heap, 0..list.len())?;
        let shape = shapes.for_list_tuples(LIST_SLOT);
        Ok(Tuple(shapes.allocate(heap, shape, std::iter::once(copy.into()))))
    }

    #[inline]
    pub fn object(self) -> Object {
        self.0
    }

    #[inline]
    pub fn len(self) -> usize {
        self.list().map_or(self.0.detail.get().into(), List::len)
    }

    #[inline(never)]
    pub fn get(self, shapes: &Shapes, index: usize) -> Option<Value> {
        match self.list() {
            Some(list) => list.get(index),
            None => shapes.record(self.0.shape.get()).fields.get(index).map(|field| self.load(field.slot)),
        }
    }

    /// The list that holds its elements, if it has one.
    #[inline]
    fn list(self) -> Option<List> {
        (self.0.detail.get() == IN_LIST).then(|| self.load(LIST_SLOT))?.as_list()
    }

    #[inline]
    fn load(self, slot: Slot) -> Value {
        // SAFETY: the slots that are passed are those of its shape, or words of those read as integers.
        unsafe { slot.storage.load(self.0.address() + slot.offset as usize) }
    }

    /// Its elements, unless they are in a list. It is the quick way through a literal's.
    #[inline(always)]
    pub fn fields(self, shapes: &Shapes) -> Option<impl Iterator<Item = Value>> {
        let fields = &shapes.record(self.0.shape.get()).fields;
        (self.0.detail.get() != IN_LIST).then(|| fields.iter().map(move |field| self.load(field.slot)))
    }

    /// Its elements, with those of each tuple among them right after that tuple. It does not recurse.
    #[inline]
    pub fn parts(self, shapes: &Shapes) -> impl Iterator<Item = Value> {
        let mut tuple = self;
        let mut index = 0;
        let mut outer = Vec::new();
        std::iter::from_fn(move || {
            while index == tuple.len() {
                (tuple, index) = outer.pop()?;
            }
            let part = tuple.get(shapes, index)?;
            index += 1;
            if let Some(inner) = part.as_tuple() {
                outer.push((tuple, index));
                tuple = inner;
                index = 0;
            }
            Some(part)
        })
    }

    /// Whether two tuples of keys are equal.
    #[inline(never)]
    pub(super) fn is_same_key(self, shapes: &Shapes, other: Tuple) -> bool {
        self.has_same_words(shapes, other) || self.has_same_parts(shapes, other)
    }

    /// Whether they have one shape, and the same bits in each field. That settles most searches.
    #[inline(always)]
    fn has_same_words(self, shapes: &Shapes, other: Tuple) -> bool {
        let is_same_at = |offset: u32| {
            let word = Slot { offset, storage: Storage::Int };
            self.load(word).payload() == other.load(word).payload()
        };
        let is_same = |Slot { offset, storage }| {
            is_same_at(offset) && (storage != Storage::Tagged || is_same_at(offset + size_of::<u64>() as u32))
        };
        let shape = self.0.shape.get();
        shape == other.0.shape.get() && shapes.record(shape).fields.iter().all(|field| is_same(field.slot))
    }

    #[inline(never)]
    fn has_same_parts(self, shapes: &Shapes, other: Tuple) -> bool {
        let are_alike = |(a, b): (Value, Value)| {
            if let Some((a, b)) = a.as_tuple().zip(b.as_tuple()) {
                a.len() == b.len()
            } else if let Some((a, b)) = a.as_str().zip(b.as_str()) {
                a.equals(b)
            } else {
                a.tag() == b.tag() && a.payload() == b.payload()
            }
        };
        self.len() == other.len() && self.parts(shapes).zip(other.parts(shapes)).all(are_alike)
    }
}
