//! Finds one constant key in one dict or object after another, without searching while they are alike.

use super::dict::Dict;
use super::shapes::Shapes;
use super::table::{Entry, Table};
use crate::runtime::abi::image::Slot;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::layout::dict::TABLE_SHAPE;
use crate::runtime::abi::value::Value;
use crate::runtime::heap::Heap;

/// Remembers where its key lay in the last dict that it was found in. It serves one key and one heap.
#[derive(Clone, Copy, Debug, Default)]
pub struct FieldCache {
    shape: u32,
    /// What [`Dict::find_field`] returned.
    position: u32,
}

impl FieldCache {
    #[inline]
    pub fn get(&mut self, heap: &Heap, shapes: &Shapes, owner: Value, key: Value) -> Option<Value> {
        let dict = owner.fields()?;
        match dict.table() {
            Some(table) => self.entry(heap, shapes, dict, &table, key).map(Entry::value),
            None => self.slot(heap, shapes, dict, key).map(|slot| dict.load(slot)),
        }
    }

    /// Replaces the key's value, unless the dict lacks the key or the value does not fit its slot.
    #[inline]
    pub fn try_set(&mut self, heap: &mut Heap, shapes: &Shapes, owner: Value, key: Value, value: Value) -> bool {
        let Some(dict) = owner.fields() else { return false };
        let Some(table) = dict.table() else {
            return self.slot(heap, shapes, dict, key).is_some_and(|slot| dict.try_store(heap, slot, value));
        };
        let Some(entry) = self.entry(heap, shapes, dict, &table, key) else { return false };
        entry.set_value(heap, dict.object(), value);
        true
    }

    #[inline(always)]
    fn slot(&mut self, heap: &Heap, shapes: &Shapes, record: Dict, key: Value) -> Option<Slot> {
        if self.shape != record.shape() {
            *self = FieldCache { shape: record.shape(), position: record.find_field(heap, shapes, key)? as u32 };
        }
        Some(Slot { offset: self.position >> 8, storage: Storage::from_number(usize::from(self.position as u8)) })
    }

    #[inline(always)]
    fn entry<'t>(
        &mut self,
        heap: &Heap,
        shapes: &Shapes,
        dict: Dict,
        table: &'t Table,
        key: Value,
    ) -> Option<&'t Entry> {
        if !table.entries().get(self.position as usize).is_some_and(|entry| entry.has_identical_key(key)) {
            *self = FieldCache { shape: TABLE_SHAPE, position: dict.find_field(heap, shapes, key)? as u32 };
        }
        table.entries().get(self.position as usize)
    }
}
