//! The objects of a script's classes.
//!
//! Each is a record whose keys never change, and whose shape says its class. The header's detail is its identity hash:
//! 0 until it is first used as a key. An address would not do for that, since objects move.

use super::dict::Dict;
use super::shapes::Shapes;
use super::table::Key;
use crate::runtime::abi::image::RecordKind;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::Object;

#[derive(Clone, Copy)]
pub struct ClassInstance(Object);

impl Value {
    #[inline]
    pub fn as_class_instance(self) -> Option<ClassInstance> {
        // SAFETY: the payload of an object is its address.
        (self.tag() == Tag::Object).then(|| ClassInstance(unsafe { Object::at(self.payload() as usize) }))
    }

    /// A dict, or an object as the record that it is. No key may be added to or removed from the latter.
    #[inline]
    pub(super) fn fields(self) -> Option<Dict> {
        self.as_dict().or_else(|| self.as_class_instance().map(ClassInstance::record))
    }

    /// What a dict or an object holds under a key.
    #[inline]
    pub fn field(self, shapes: &Shapes, key: Key) -> Option<Value> {
        self.fields()?.get(shapes, key)
    }

    /// As [`Dict::find_field`], for a dict or an object.
    pub fn find_field(self, heap: &Heap, shapes: &Shapes, key: Value) -> Option<usize> {
        self.fields()?.find_field(heap, shapes, key)
    }

    /// As [`Dict::next_entry`], for a dict or an object.
    #[inline]
    pub fn next_field(self, shapes: &Shapes, cursor: &mut usize) -> Option<(Value, Value)> {
        self.fields()?.next_entry(shapes, cursor)
    }
}

impl From<ClassInstance> for Value {
    #[inline]
    fn from(instance: ClassInstance) -> Value {
        // SAFETY: the payload of an object is its address.
        unsafe { Value::from_words(Tag::Object, instance.0.address() as u64) }
    }
}

impl ClassInstance {
    #[inline]
    pub fn object(self) -> Object {
        self.0
    }

    #[inline]
    fn record(self) -> Dict {
        Dict::viewing(self.0)
    }

    /// The number of its class.
    #[inline]
    pub fn class(self, shapes: &Shapes) -> usize {
        match shapes.record(self.0.shape.get()).kind {
            RecordKind::Object(class) => class as usize,
            _ => unreachable!("an object has an object's shape"),
        }
    }

    pub fn entries(self, shapes: &Shapes) -> impl Iterator<Item = (Value, Value)> + Clone {
        self.record().entries(shapes)
    }

    /// Returns whether it has that field. A slot is narrower than tagged only if inference has seen every store to it.
    pub fn set(self, heap: &mut Heap, shapes: &Shapes, key: Value, value: Value) -> bool {
        self.record().slot_of(shapes, key).is_some_and(|slot| self.record().try_store(heap, slot, value))
    }

    /// A shallow copy, with an identity of its own.
    pub fn copy(self, heap: &mut Heap, shapes: &Shapes) -> ClassInstance {
        let values = self.entries(shapes).map(|(_, value)| value);
        ClassInstance(shapes.allocate(heap, self.0.shape.get(), values))
    }

    /// The object as a key. Each shape has 65,535 hashes to give out, in turn.
    pub fn key(self, heap: &Heap, shapes: &Shapes) -> Key {
        let shape = self.0.shape.get();
        if self.0.detail.get() == 0 {
            let last = &shapes.record(shape).last_identity;
            last.set(last.get().checked_add(1).unwrap_or(1));
            self.0.detail.set(last.get());
        }
        let identity = u64::from(shape) << u16::BITS | u64::from(self.0.detail.get());
        Key::compound(self.into(), heap.seed.hash_word(identity))
    }
}
