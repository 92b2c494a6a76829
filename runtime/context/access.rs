//! How the interpreter and a host make values and look into them. Nothing here collects.

use super::Context;
use crate::runtime::abi::Raised;
use crate::runtime::abi::image::{Arity, ClosureShape};
use crate::runtime::abi::layout::{Storage, cell, closure, header_word};
use crate::runtime::abi::value::{ITERATOR, Tag, Value};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::Object;
use crate::runtime::objects::barrier;
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::field_cache::FieldCache;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;

impl Context {
    pub fn new_string(&mut self, text: &str) -> Value {
        self.heap.without_limit(|heap| Str::new(heap, text)).into()
    }

    /// As `new_string`, for text of any length. It raises `out of memory` if the system refuses.
    pub fn try_new_string(&mut self, text: &str) -> Result<Value, Raised> {
        let string = self.heap.refuse_if_starved().and_then(|()| self.heap.despite_limit(|heap| Str::new(heap, text)));
        string.map(Value::from).map_err(|Raised| self.out_of_memory())
    }

    /// As `new_list`, for any number of elements. It raises `out of memory` if the system refuses.
    pub fn try_new_list(&mut self, elements: &[Value]) -> Result<Value, Raised> {
        let make = |heap: &mut Heap| List::from_values(heap, elements);
        let list = self.heap.refuse_if_starved().and_then(|()| self.heap.despite_limit(make));
        list.map(Value::from).map_err(|Raised| self.out_of_memory())
    }

    /// It takes the narrowest storage that fits.
    #[inline]
    pub fn new_list(&mut self, elements: &[Value]) -> Value {
        self.heap.without_limit(|heap| List::from_values(heap, elements)).into()
    }

    /// `values` are the shape's fields in order, and fit their slots.
    #[inline]
    pub fn new_record(&mut self, shape: u32, values: &[Value]) -> Value {
        let record = self.shapes.allocate(&mut self.heap, shape, values.iter().copied());
        // SAFETY: the payload of a record is its address, and its shape says its tag.
        unsafe { Value::from_words(self.shapes.record(shape).kind.tag(), record.address() as u64) }
    }

    /// `captures` fit the shape's slots.
    #[inline]
    pub fn new_closure(&mut self, shape: u32, captures: &[Value]) -> Value {
        let ClosureShape { arity, captures: slots, .. } = self.shapes.closure(shape);
        let detail = match *arity {
            Arity::Exactly(count) | Arity::Between(count, _) => {
                u16::try_from(count).unwrap_or(closure::IRREGULAR_ARITY)
            }
            Arity::AtLeast(_) => closure::IRREGULAR_ARITY,
        };
        let address = self.heap.allocate(header_word(Tag::Function, detail, shape), self.shapes.size(shape)).address();
        for (slot, &value) in slots.iter().zip(captures) {
            // SAFETY: the closure has the slots of its shape.
            unsafe { slot.storage.store_field(address + slot.offset as usize, value) };
        }
        // SAFETY: the object is new, and has this tag.
        unsafe { Value::from_words(Tag::Function, address as u64) }
    }

    #[inline]
    pub fn new_cell(&mut self, value: Value) -> Value {
        let address = self.heap.allocate(header_word(Tag::Cell, 0, 0), cell::SIZE as usize).address();
        // SAFETY: a cell holds a tagged value there.
        unsafe { Storage::Tagged.store_field(address + cell::VALUE as usize, value) };
        // SAFETY: the object is new, and has this tag.
        unsafe { Value::from_words(Tag::Cell, address as u64) }
    }

    /// A table. It raises if a key is not a string, an integer or a boolean.
    pub fn new_dict(&mut self, entries: &[(Value, Value)]) -> Result<Value, Raised> {
        let dict = self.heap.despite_limit(|heap| Dict::new(heap, entries.len()));
        let dict = dict.map_err(|Raised| self.out_of_memory())?;
        for &(key, value) in entries {
            let key = self.key(key)?;
            dict.set(&mut self.heap, &mut self.shapes, key, value)?;
        }
        Ok(dict.into())
    }

    /// This and the other readers return `None` for a value of another type.
    pub fn read_string(&self, value: &Value) -> Option<String> {
        Some(value.as_str()?.text().to_owned())
    }

    /// An iterator is stored as an object, but a script sees no fields in it.
    pub fn is_iterator(&self, value: Value) -> bool {
        self.class_name(value).is_some_and(|name| &*name.text() == ITERATOR)
    }

    /// The name of an object's class.
    #[inline]
    pub fn class_name(&self, value: Value) -> Option<Str> {
        let class = &self.program.classes[value.as_class_instance()?.class(&self.shapes)];
        Some(self.program.strings[class.name as usize])
    }

    /// The elements of a list, a tuple or a set.
    pub fn read_list(&self, value: Value) -> Option<Vec<Value>> {
        if let Some(set) = value.as_set() {
            let mut cursor = 0;
            return Some(std::iter::from_fn(|| set.next_key(&mut cursor)).map(|key| key.value).collect());
        }
        (0..value.element_count()?).map(|index| value.element(&self.shapes, index)).collect()
    }

    /// The entries of a dict, or the fields of an object.
    pub fn read_dict(&self, value: Value) -> Option<Vec<(Value, Value)>> {
        if let Some(object) = value.as_class_instance() {
            return Some(object.entries(&self.shapes).collect());
        }
        Some(value.as_dict()?.entries(&self.shapes).collect())
    }

    #[inline]
    pub fn cell_get(&self, cell: Value) -> Value {
        // SAFETY: a cell holds a tagged value there.
        unsafe { Storage::Tagged.load(object(cell, Tag::Cell).address() + cell::VALUE as usize) }
    }

    #[inline]
    pub fn cell_set(&mut self, cell: Value, value: Value) {
        let cell = object(cell, Tag::Cell);
        let slot = cell.address() + cell::VALUE as usize;
        // SAFETY: a cell holds a tagged value there.
        unsafe { Storage::Tagged.store_field(slot, value) };
        barrier::after_store(&mut self.heap, cell, slot, value);
    }

    #[inline]
    pub fn closure_shape_id(&self, closure: Value) -> u32 {
        object(closure, Tag::Function).shape.get()
    }

    #[inline]
    pub fn closure_shape(&self, closure: Value) -> &ClosureShape {
        self.shapes.closure(self.closure_shape_id(closure))
    }

    #[inline]
    pub fn capture(&self, closure: Value, index: u32) -> Value {
        let slot = self.closure_shape(closure).captures[index as usize];
        // SAFETY: the closure has the slots of its shape.
        unsafe { slot.storage.load((closure.payload() + u64::from(slot.offset)) as usize) }
    }

    /// This and the other fast paths take values of any type. `None` or `false` means that nothing was done, and that
    /// the primitive must be called.
    #[inline]
    pub fn try_get_index(&self, list: Value, index: Value) -> Option<Value> {
        list.as_list()?.get(index.as_int()? as usize)
    }

    #[inline]
    pub fn try_set_index(&mut self, list: Value, index: Value, value: Value) -> bool {
        list.as_list().zip(index.as_int()).is_some_and(|(list, at)| list.try_set(&mut self.heap, at as usize, value))
    }

    #[inline]
    pub fn try_push(&mut self, list: Value, value: Value) -> bool {
        list.as_list().is_some_and(|list| list.try_push(&mut self.heap, value))
    }

    /// `cache` belongs to this `key`, a string.
    #[inline]
    pub fn try_get_field(&self, dict: Value, key: Value, cache: &mut FieldCache) -> Option<Value> {
        cache.get(&self.heap, &self.shapes, dict, key)
    }

    #[inline]
    pub fn try_set_field(&mut self, dict: Value, key: Value, value: Value, cache: &mut FieldCache) -> bool {
        cache.try_set(&mut self.heap, &self.shapes, dict, key, value)
    }
}

#[inline]
fn object(value: Value, tag: Tag) -> Object {
    assert!(value.tag() == tag, "the IR uses a value as a cell or a closure only if it is one");
    // SAFETY: the payload of a cell or a closure is its address.
    unsafe { Object::at(value.payload() as usize) }
}
