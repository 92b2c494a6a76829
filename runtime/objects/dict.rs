//! Dicts, which are records or tables.
//!
//! A record keeps its fields in slots, as its shape says. It stays one for as long as each store fits a field that it
//! has or has room for. Any other change turns it into a table in place, with the same address and with each key at
//! the same position, so that references to it and loops over it stay right.

use std::cell::Cell;

use super::shapes::Shapes;
use super::table::{Key, Table};
use crate::runtime::abi::Raised;
use crate::runtime::abi::image::Slot;
use crate::runtime::abi::layout::dict::{TABLE, TABLE_SHAPE};
use crate::runtime::abi::layout::header_word;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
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
        (self.tag == Tag::Dict).then(|| Dict(unsafe { Object::at(self.payload as usize) }))
    }
}

impl From<Dict> for Value {
    #[inline]
    fn from(dict: Dict) -> Value {
        Value { tag: Tag::Dict, payload: dict.0.address() as u64 }
    }
}

impl Dict {
    #[inline]
    pub fn of(object: Object) -> Option<Dict> {
        (object.kind.get() == kind::DICT).then_some(Dict(object))
    }

    /// A dict that takes a new table over.
    #[inline]
    pub fn with_table(heap: &mut Heap, table: Table) -> Dict {
        let dict = Dict(heap.allocate(header_word(Tag::Dict, 0, TABLE_SHAPE), size_of::<TableFields>()));
        dict.block().set(table.block());
        dict
    }

    /// `values` are the shape's fields in order, and fit their slots.
    #[inline]
    pub fn record(heap: &mut Heap, shapes: &Shapes, shape: u32, values: impl Iterator<Item = Value>) -> Dict {
        let record = shapes.record(shape);
        let object = heap.allocate(header_word(Tag::Dict, record.presence, shape), shapes.size(shape));
        for (field, value) in record.fields.iter().zip(values) {
            debug_assert!(field.slot.storage.fits(value));
            // SAFETY: the record has the slots of its shape.
            unsafe { field.slot.storage.store_field(object.address() + field.slot.offset as usize, value) };
        }
        Dict(object)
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
    fn block(&self) -> &Cell<Object> {
        // SAFETY: every dict has room for this field, and it is read only in a table.
        &unsafe { self.0.fields::<TableFields>() }.block
    }

    #[inline]
    pub fn table(self) -> Option<Table> {
        // SAFETY: a dict with this shape refers to a table's block.
        (self.shape() == TABLE_SHAPE).then(|| unsafe { Table::in_block(self.block().get()) })
    }

    pub fn move_block(self, keep: impl FnOnce(Object) -> Object) {
        if let Some(table) = self.table() {
            self.block().set(keep(table.block()));
        }
    }

    /// `slot` is one of the record's.
    #[inline]
    pub fn load(self, slot: Slot) -> Value {
        // SAFETY: the record has the slots of its shape.
        unsafe { slot.storage.load(self.0.address() + slot.offset as usize) }
    }

    /// Stores in one of the record's slots, if the value fits it.
    #[inline]
    pub fn try_store(self, heap: &mut Heap, slot: Slot, value: Value) -> bool {
        let address = self.0.address() + slot.offset as usize;
        let fits = slot.storage.fits(value);
        if fits {
            // SAFETY: the record has the slots of its shape.
            unsafe { slot.storage.store_field(address, value) };
            heap.barrier(self.0, address, value);
        }
        fits
    }

    /// The slot of a record's field.
    #[inline]
    pub fn slot_of(self, shapes: &Shapes, key: Value) -> Option<Slot> {
        shapes.record(self.shape()).slot_of(key.as_str()?)
    }

    #[inline]
    pub fn len(self, shapes: &Shapes) -> usize {
        self.table().map_or_else(|| shapes.record(self.shape()).fields.len(), Table::len)
    }

    #[inline(never)]
    pub fn get(self, shapes: &Shapes, key: Key) -> Option<Value> {
        match self.table() {
            Some(table) => table.find(key).map(|entry| entry.value()),
            None => self.slot_of(shapes, key.value).map(|slot| self.load(slot)),
        }
    }

    #[inline(never)]
    pub fn set(self, cx: &mut Context, key: Key, value: Value) -> Result<(), Raised> {
        let Some(table) = self.table() else { return self.set_in_record(cx, key, value) };
        match table.find(key) {
            Some(entry) => entry.set_value(&mut cx.heap, self.0, value),
            None if table.is_full() => return self.grow_and_add(&mut cx.heap, table, key, value),
            None => {
                let entry = std::ptr::from_ref(table.add(key, value)) as usize;
                cx.heap.barrier(self.0, entry, key.value);
                cx.heap.barrier(self.0, entry, value);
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
    fn set_in_record(self, cx: &mut Context, key: Key, value: Value) -> Result<(), Raised> {
        if let Some(slot) = self.slot_of(&cx.shapes, key.value) {
            if self.try_store(&mut cx.heap, slot, value) {
                return Ok(());
            }
        } else if let Some((field, shape)) = key.value.as_str().and_then(|key| cx.shapes.transition(self.shape(), key))
            && self.try_store(&mut cx.heap, field.slot, value)
        {
            self.0.shape.set(shape);
            self.0.detail.update(|bits| bits | field.presence);
            return Ok(());
        }
        self.become_table(cx, USUAL_CAPACITY)?;
        self.set(cx, key, value)
    }

    #[inline(always)]
    pub fn remove(self, cx: &mut Context, key: Key) -> Result<Option<Value>, Raised> {
        let table = match self.table() {
            Some(table) if !table.is_sparse() => table,
            _ if self.get(&cx.shapes, key).is_none() => return Ok(None),
            _ => self.become_table(cx, self.len(&cx.shapes) / 2)?,
        };
        Ok(table.remove(key))
    }

    /// Gives it a new table without holes.
    #[inline(never)]
    fn become_table(self, cx: &mut Context, spare: usize) -> Result<Table, Raised> {
        let table = match self.table() {
            Some(table) => table.rebuilt(&mut cx.heap, spare)?,
            None => {
                let table = Table::new(&mut cx.heap, self.len(&cx.shapes) + spare)?;
                for field in &cx.shapes.record(self.shape()).fields {
                    if let Some(key) = Key::new(field.key.into(), cx.heap.seed) {
                        table.add(key, self.load(field.slot));
                    }
                }
                table
            }
        };
        self.replace_table(&mut cx.heap, table);
        Ok(table)
    }

    fn replace_table(self, heap: &mut Heap, table: Table) {
        if let Some(old) = self.table() {
            // SAFETY: only this dict referred to it.
            unsafe { heap.discard_block(old.block()) };
        }
        self.0.shape.set(TABLE_SHAPE);
        self.0.detail.set(0);
        self.block().set(table.block());
        heap.remember_whole(self.0);
    }

    /// A shallow copy, with the same shape.
    pub fn copy(self, cx: &mut Context) -> Result<Dict, Raised> {
        Ok(match self.table() {
            Some(table) => {
                let copy = table.rebuilt(&mut cx.heap, 0)?;
                Dict::with_table(&mut cx.heap, copy)
            }
            None => {
                let values = cx.shapes.record(self.shape()).fields.iter().map(|field| self.load(field.slot));
                Dict::record(&mut cx.heap, &cx.shapes, self.shape(), values)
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
