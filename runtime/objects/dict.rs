//! Dicts, which are records or tables.
//!
//! A record keeps its fields in slots, as its shape says. It stays one for as long as each store fits a field that it
//! has or has room for. Any other change turns it into a table in place, with the same address and with each key at
//! the same position, so that references to it and loops over it stay right.

use std::cell::Cell;

use super::barrier;
use super::shapes::Shapes;
use super::table::{Entry, Key, QuickKey, Table};
use crate::runtime::abi::Raised;
use crate::runtime::abi::image::Slot;
use crate::runtime::abi::layout::dict::{TABLE, TABLE_SHAPE};
use crate::runtime::abi::layout::header_word;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Header, Object, kind};

/// The room in a table when nothing says how large it will be.
pub const USUAL_CAPACITY: usize = 4;

#[repr(C)]
struct TableFields {
    header: Header,
    block: Cell<Object>,
}

const _: () = assert!(std::mem::offset_of!(TableFields, block) == TABLE as usize);

#[derive(Clone, Copy)]
pub struct Dict(Object);

impl Value {
    #[inline]
    pub fn as_dict(self) -> Option<Dict> {
        // SAFETY: the payload of a dict is its address.
        (self.tag() == Tag::Dict).then(|| Dict(unsafe { Object::at(self.payload() as usize) }))
    }
}

impl From<Dict> for Value {
    #[inline]
    fn from(dict: Dict) -> Value {
        // SAFETY: the object is a dict.
        unsafe { Value::from_words(Tag::Dict, dict.0.address() as u64) }
    }
}

impl Dict {
    /// To the collector, a set is a dict too.
    #[inline]
    pub fn of(object: Object) -> Option<Dict> {
        matches!(object.kind.get(), kind::DICT | kind::SET).then_some(Dict(object))
    }

    /// For reading and storing the fields of a record, or the keys of a table, that is no dict. It must not become a value.
    #[inline]
    pub(super) fn viewing(record: Object) -> Dict {
        Dict(record)
    }

    /// An empty dict that is a table, with room for this many keys.
    #[inline]
    pub fn new(heap: &mut Heap, capacity: usize) -> Result<Dict, Raised> {
        let table = Table::new(heap, capacity)?;
        Ok(Dict::with_table(heap, table))
    }

    /// A dict that takes a new table over.
    #[inline]
    fn with_table(heap: &mut Heap, table: Table) -> Dict {
        let dict = Dict(heap.allocate(header_word(Tag::Dict, 0, TABLE_SHAPE), size_of::<TableFields>()));
        dict.block_field().set(table.block());
        dict
    }

    /// `values` are the shape's fields in order, and fit their slots.
    #[inline]
    pub fn record(heap: &mut Heap, shapes: &Shapes, shape: u32, values: impl Iterator<Item = Value>) -> Dict {
        Dict::of(shapes.allocate(heap, shape, values)).expect("the shape is a dict's")
    }

    #[inline]
    pub fn object(self) -> Object {
        self.0
    }

    #[inline]
    pub fn shape(self) -> u32 {
        self.0.shape.get()
    }

    #[inline]
    fn block_field(&self) -> &Cell<Object> {
        // SAFETY: every dict has room for this field, and it is read only in a table.
        &unsafe { self.0.fields::<TableFields>() }.block
    }

    #[inline]
    pub(super) fn table(self) -> Option<Table> {
        // SAFETY: a dict with this shape refers to a table's block.
        (self.shape() == TABLE_SHAPE).then(|| unsafe { Table::in_block(self.block_field().get()) })
    }

    /// The block of its table, if it has one.
    #[inline]
    pub fn block(self) -> Option<Object> {
        self.table().map(Table::block)
    }

    /// # Safety
    /// `moved` must be its block or a copy of that.
    #[inline]
    pub unsafe fn follow_block(self, moved: Object) {
        self.block_field().set(moved);
    }

    /// For the collector: the address of its table's first entry, and how many are in use.
    #[inline]
    pub fn table_entries(self) -> Option<(usize, usize)> {
        self.table().map(|table| (table.entries_address(), table.used()))
    }

    /// How many slots of its table's index a search for this key may read.
    #[cfg(test)]
    pub fn probe_length(self, key: Key) -> Option<usize> {
        self.table().map(|table| table.probe_length(key))
    }

    /// `slot` is one of the record's.
    #[inline]
    pub(super) fn load(self, slot: Slot) -> Value {
        // SAFETY: the record has the slots of its shape.
        unsafe { slot.storage.load(self.0.address() + slot.offset as usize) }
    }

    /// Stores in one of the record's slots, if the value fits it.
    #[inline]
    pub(super) fn try_store(self, heap: &mut Heap, slot: Slot, value: Value) -> bool {
        let address = self.0.address() + slot.offset as usize;
        let fits = slot.storage.fits(value);
        if fits {
            // SAFETY: the record has the slots of its shape.
            unsafe { slot.storage.store_field(address, value) };
            barrier::after_store(heap, self.0, address, value);
        }
        fits
    }

    /// The slot of a record's field.
    #[inline]
    pub(super) fn slot_of(self, shapes: &Shapes, key: Value) -> Option<Slot> {
        shapes.record(self.shape()).slot_of(key.as_str()?)
    }

    #[inline]
    pub fn len(self, shapes: &Shapes) -> usize {
        self.table().map_or_else(|| shapes.record(self.shape()).fields.len(), Table::len)
    }

    /// The number of a key's entry in a table, or `offset << 8 | storage` of its field in a record.
    pub fn find_field(self, heap: &Heap, shapes: &Shapes, key: Value) -> Option<usize> {
        match self.table() {
            Some(table) => table.position(Key::new(key, heap.seed)?.with(shapes)),
            None => self.slot_of(shapes, key).map(|slot| (slot.offset as usize) << 8 | slot.storage as usize),
        }
    }

    #[inline(never)]
    pub fn get(self, shapes: &Shapes, key: Key) -> Option<Value> {
        match self.table() {
            Some(table) => table.find(key.with(shapes)).map(|entry| entry.value()),
            None => self.slot_of(shapes, key.value).map(|slot| self.load(slot)),
        }
    }

    #[inline(never)]
    pub fn set(self, heap: &mut Heap, shapes: &mut Shapes, key: Key, value: Value) -> Result<(), Raised> {
        let Some(table) = self.table() else { return self.set_in_record(heap, shapes, key, value) };
        match table.find(key.with(shapes)) {
            Some(entry) => entry.set_value(heap, self.0, value),
            None if table.is_full() => return self.grow_and_add(heap, table, key, value),
            None => {
                let entry = std::ptr::from_ref(table.add(key, value)) as usize;
                barrier::after_store(heap, self.0, entry, key.value);
                barrier::after_store(heap, self.0, entry, value);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn grow_and_add(self, heap: &mut Heap, table: Table, key: Key, value: Value) -> Result<(), Raised> {
        let grown = table.rebuilt(heap, (table.len() / 2).max(USUAL_CAPACITY))?;
        grown.add(key, value);
        self.replace_table(heap, grown);
        Ok(())
    }

    #[inline(never)]
    fn set_in_record(self, heap: &mut Heap, shapes: &mut Shapes, key: Key, value: Value) -> Result<(), Raised> {
        if let Some(slot) = self.slot_of(shapes, key.value) {
            if self.try_store(heap, slot, value) {
                return Ok(());
            }
        } else if let Some((field, shape)) = key.value.as_str().and_then(|key| shapes.transition(self.shape(), key))
            && self.try_store(heap, field.slot, value)
        {
            self.0.shape.set(shape);
            self.0.detail.update(|bits| bits | field.presence);
            return Ok(());
        }
        self.become_table(heap, shapes, USUAL_CAPACITY)?;
        self.set(heap, shapes, key, value)
    }

    #[inline(always)]
    pub fn remove(self, heap: &mut Heap, shapes: &Shapes, key: Key) -> Result<Option<Value>, Raised> {
        let table = match self.table() {
            Some(table) if !table.is_sparse() => table,
            _ if self.get(shapes, key).is_none() => return Ok(None),
            _ => self.become_table(heap, shapes, self.len(shapes) / 2)?,
        };
        Ok(table.remove(key.with(shapes)))
    }

    /// Removes all keys, and gives their room back.
    pub fn clear(self, heap: &mut Heap, shapes: &Shapes) -> Result<(), Raised> {
        if self.len(shapes) > 0 {
            let table = Table::new(heap, USUAL_CAPACITY)?;
            table.set_changes(self.stamp(shapes) + 1);
            self.replace_table(heap, table);
        }
        Ok(())
    }

    /// Gives it a new table without holes.
    #[inline(never)]
    fn become_table(self, heap: &mut Heap, shapes: &Shapes, spare: usize) -> Result<Table, Raised> {
        let table = match self.table() {
            Some(table) => table.rebuilt(heap, spare)?,
            None => {
                let table = Table::new(heap, self.len(shapes) + spare)?;
                for field in &shapes.record(self.shape()).fields {
                    if let Some(key) = Key::new(field.key.into(), heap.seed) {
                        table.add(key, self.load(field.slot));
                    }
                }
                table
            }
        };
        self.replace_table(heap, table);
        Ok(table)
    }

    fn replace_table(self, heap: &mut Heap, table: Table) {
        if let Some(old) = self.table() {
            // SAFETY: only this dict referred to it.
            unsafe { heap.discard_block(old.block()) };
        }
        self.0.shape.set(TABLE_SHAPE);
        self.0.detail.set(0);
        self.block_field().set(table.block());
        heap.remember_whole(self.0);
    }

    /// A shallow copy, with the same shape.
    pub fn copy(self, heap: &mut Heap, shapes: &Shapes) -> Result<Dict, Raised> {
        Ok(match self.table() {
            Some(table) => {
                let copy = table.rebuilt(heap, 0)?;
                Dict::with_table(heap, copy)
            }
            None => {
                let values = shapes.record(self.shape()).fields.iter().map(|field| self.load(field.slot));
                Dict::record(heap, shapes, self.shape(), values)
            }
        })
    }

    /// A number that changes when a key is added or removed, and not when a record turns into a table.
    #[inline]
    pub fn stamp(self, shapes: &Shapes) -> u64 {
        self.table().map_or_else(|| self.len(shapes) as u64, Table::changes)
    }

    /// The position after the last entry.
    #[inline]
    pub fn end(self, shapes: &Shapes) -> usize {
        self.table().map_or_else(|| self.len(shapes), Table::used)
    }

    /// The first position from this one on that is no hole.
    #[inline]
    pub fn seek(self, position: usize) -> usize {
        self.table().map_or(position, |table| table.seek(position))
    }

    /// The key and the value at a position that is no hole.
    #[inline]
    pub fn entry(self, shapes: &Shapes, position: usize) -> Option<(Value, Value)> {
        match self.table() {
            Some(table) => table.entries().get(position).map(|entry| (entry.key(), entry.value())),
            None => {
                shapes.record(self.shape()).fields.get(position).map(|field| (field.key.into(), self.load(field.slot)))
            }
        }
    }

    /// The next entry from `cursor` on, which it moves past that.
    #[inline]
    pub fn next_entry(self, shapes: &Shapes, cursor: &mut usize) -> Option<(Value, Value)> {
        let position = self.seek(*cursor);
        *cursor = position + 1;
        self.entry(shapes, position)
    }

    pub fn entries(self, shapes: &Shapes) -> impl Iterator<Item = (Value, Value)> + Clone {
        let mut cursor = 0;
        std::iter::from_fn(move || self.next_entry(shapes, &mut cursor))
    }
}

/// The cases that need no call and no collection: those of a table and a key of up to two words. For the others, each
/// of these returns `None` and changes nothing.
impl Dict {
    #[inline(always)]
    fn table_and_quick_key(self, heap: &Heap, key: Value) -> Option<(Table, QuickKey)> {
        Some((self.table()?, QuickKey::new(key, heap.seed)?))
    }

    #[inline(always)]
    pub fn quick_get(self, heap: &Heap, key: Value) -> Option<Option<Value>> {
        let (table, key) = self.table_and_quick_key(heap, key)?;
        Some(table.find(key).map(Entry::value))
    }

    #[inline(always)]
    pub fn quick_set(self, heap: &mut Heap, key: Value, value: Value) -> Option<()> {
        if heap.needs_barrier(self.0, value) {
            return None;
        }
        let (table, quick_key) = self.table_and_quick_key(heap, key)?;
        match table.find(quick_key) {
            Some(entry) => entry.write_value(value),
            None if table.is_full() || heap.needs_barrier(self.0, key) => return None,
            None => _ = table.add(quick_key.into(), value),
        }
        Some(())
    }

    #[inline(always)]
    pub fn quick_remove(self, heap: &mut Heap, key: Value) -> Option<Option<Value>> {
        let (table, key) = self.table_and_quick_key(heap, key)?;
        (!table.is_sparse()).then(|| table.remove(key))
    }
}
