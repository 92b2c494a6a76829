//! Sets. Each is laid out as a dict that is a table, under a tag of its own, and all of its values are `null`.

use super::dict::Dict;
use super::shapes::Shapes;
use super::table::Key;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Object, kind};

/// The dict inside must not become a value.
#[derive(Clone, Copy)]
pub struct Set(Dict);

impl Value {
    #[inline]
    pub fn as_set(self) -> Option<Set> {
        // SAFETY: the payload of a set is its address.
        (self.tag() == Tag::Set).then(|| Set(Dict::viewing(unsafe { Object::at(self.payload() as usize) })))
    }

    /// A dict, or a set as the table that it is, for work on their keys. The result must not become a value.
    #[inline]
    pub fn as_keyed(self) -> Option<Dict> {
        self.as_dict().or_else(|| self.as_set().map(|set| set.0))
    }
}

impl From<Set> for Value {
    #[inline]
    fn from(set: Set) -> Value {
        // SAFETY: the payload of a set is its address.
        unsafe { Value::from_words(Tag::Set, set.0.object().address() as u64) }
    }
}

impl Set {
    /// An empty set, with room for this many keys.
    pub fn new(heap: &mut Heap, capacity: usize) -> Result<Set, Raised> {
        Dict::new(heap, capacity).map(Set::from_new_table)
    }

    /// Nothing else may refer to the dict.
    fn from_new_table(dict: Dict) -> Set {
        dict.object().kind.set(kind::SET);
        Set(dict)
    }

    pub fn copy(self, heap: &mut Heap, shapes: &Shapes) -> Result<Set, Raised> {
        self.0.copy(heap, shapes).map(Set::from_new_table)
    }

    #[inline]
    pub fn len(self, shapes: &Shapes) -> usize {
        self.0.len(shapes)
    }

    #[inline]
    pub fn contains(self, shapes: &Shapes, key: Key) -> bool {
        self.0.get(shapes, key).is_some()
    }

    /// Returns whether the key is new.
    pub fn add(self, heap: &mut Heap, shapes: &mut Shapes, key: Key) -> Result<bool, Raised> {
        let before = self.len(shapes);
        self.0.set(heap, shapes, key, Value::NULL)?;
        Ok(self.len(shapes) > before)
    }

    /// Returns whether the key was there.
    pub fn remove(self, heap: &mut Heap, shapes: &Shapes, key: Key) -> Result<bool, Raised> {
        Ok(self.0.remove(heap, shapes, key)?.is_some())
    }

    /// The next key from `cursor` on, which it moves past that.
    #[inline]
    pub fn next_key(self, cursor: &mut usize) -> Option<Key> {
        let table = self.0.table()?;
        let position = table.seek(*cursor);
        *cursor = position + 1;
        table.entries().get(position).map(|entry| entry.hashed_key())
    }

    /// As [`Set::add`], in the cases of [`Dict::quick_set`].
    #[inline(always)]
    pub fn quick_add(self, heap: &mut Heap, key: Value) -> Option<bool> {
        let table = self.0.table()?;
        let before = table.len();
        self.0.quick_set(heap, key, Value::NULL)?;
        Some(table.len() > before)
    }

    /// As [`Set::remove`], in the cases of [`Dict::quick_remove`].
    #[inline(always)]
    pub fn quick_remove(self, heap: &mut Heap, key: Value) -> Option<bool> {
        Some(self.0.quick_remove(heap, key)?.is_some())
    }
}
