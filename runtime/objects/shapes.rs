//! The shapes of records and closures, in the forms that look-ups and the collector want.

use std::cell::Cell;
use std::collections::HashMap;

use super::string::Str;
use crate::runtime::abi::image::{self, ClosureShape, RecordKind, Slot};
use crate::runtime::abi::layout::{MIN_OBJECT_SIZE, Storage, header_word, tuple};
use crate::runtime::abi::value::Value;
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Header, Object};
use crate::runtime::system::hash::Seed;

/// The id of the first shape of the first image. The one before it is that of tables.
pub const FIRST_SHAPE_ID: u32 = 1;
/// Beyond these, the keys of data are not the names of fields.
const MAX_DATA_FIELDS: usize = 16;
const MAX_DATA_SHAPES: usize = 1024;

/// All that the collector needs to know of a shape.
#[derive(Default)]
pub struct ObjectLayout {
    pub size: u32,
    pub has_references: bool,
    /// The offsets of the reference words, and of the tagged values.
    pub words: Box<[u32]>,
    pub values: Box<[u32]>,
}

impl ObjectLayout {
    fn new(size: u32, slots: impl Iterator<Item = Slot> + Clone) -> ObjectLayout {
        let offsets = |storage| -> Box<[u32]> {
            slots.clone().filter(|slot| slot.storage == storage).map(|slot| slot.offset).collect()
        };
        let words = offsets(Storage::Ref);
        let values = offsets(Storage::Tagged);
        let size = size.max(MIN_OBJECT_SIZE).next_multiple_of(8);
        ObjectLayout { size, has_references: words.len() + values.len() > 0, words, values }
    }
}

#[derive(Clone, Copy)]
pub struct Field {
    /// It is immortal.
    pub key: Str,
    pub slot: Slot,
    pub presence: u16,
}

#[derive(Default)]
pub struct Record {
    pub kind: RecordKind,
    pub fields: Vec<Field>,
    /// That of the header of a new one.
    detail: u16,
    /// The identity hash that one of its objects was given last.
    pub(super) last_identity: Cell<u16>,
    /// Each with the shape that storing it leads to, once that is made.
    spare: Vec<(Field, Option<u32>)>,
}

impl Record {
    #[inline]
    pub fn slot_of(&self, key: Str) -> Option<Slot> {
        self.fields.iter().find(|field| field.key.equals(key)).map(|field| field.slot)
    }
}

/// Each of its lists is indexed by shape id.
pub struct Shapes {
    layouts: Vec<ObjectLayout>,
    /// That of a closure's shape is empty.
    records: Vec<Record>,
    closures: Vec<Option<ClosureShape>>,
    /// The shapes that were made for data, by the words of their keys.
    for_data: HashMap<Box<[u64]>, u32, Seed>,
    /// The shape of the tuples that are made from lists, once there is one.
    for_list_tuples: Option<u32>,
}

impl Shapes {
    pub fn new(seed: Seed) -> Shapes {
        let for_data = HashMap::with_hasher(seed);
        let mut shapes =
            Shapes { layouts: Vec::new(), records: Vec::new(), closures: Vec::new(), for_data, for_list_tuples: None };
        for _ in 0..FIRST_SHAPE_ID {
            shapes.push(ObjectLayout::default(), Record::default(), None);
        }
        shapes
    }

    pub fn next_id(&self) -> u32 {
        self.layouts.len() as u32
    }

    /// `strings` are the image's.
    pub fn add(&mut self, shape: image::Shape, strings: &[Str]) {
        let field = |&image::Field { key, slot, presence }| Field { key: strings[key as usize], slot, presence };
        match shape {
            image::Shape::Record(record) => {
                let spare = record.spare.iter().map(|spare| (field(spare), None)).collect();
                self.push_record(record.kind, record.size, record.fields.iter().map(field).collect(), spare);
            }
            image::Shape::Closure(closure) => {
                let layout = ObjectLayout::new(closure.size, closure.captures.iter().copied());
                self.push(layout, Record::default(), Some(closure));
            }
        }
    }

    /// The shape of records with these keys and tagged values, unless a table would suit them better.
    pub fn for_data(&mut self, keys: impl ExactSizeIterator<Item = Str> + Clone) -> Option<u32> {
        let mut words = [0; MAX_DATA_FIELDS];
        let words = words.get_mut(..keys.len()).filter(|words| !words.is_empty())?;
        words.iter_mut().zip(keys.clone()).for_each(|(word, key)| *word = key.word());
        if let Some(&shape) = self.for_data.get(words) {
            return Some(shape);
        }
        let repeats = || (1..words.len()).any(|index| words[..index].contains(&words[index]));
        if self.for_data.len() >= MAX_DATA_SHAPES || !keys.clone().all(Str::is_immortal) || repeats() {
            return None;
        }
        let offset = |index: usize| size_of::<Header>() as u32 + index as u32 * Storage::Tagged.field_size();
        let slot = |index: usize| Slot { offset: offset(index), storage: Storage::Tagged };
        let fields = keys.enumerate().map(|(index, key)| Field { key, slot: slot(index), presence: 0 }).collect();
        let shape = self.next_id();
        self.push_record(RecordKind::Dict, offset(words.len()), fields, Vec::new());
        self.for_data.insert((&*words).into(), shape);
        Some(shape)
    }

    /// The shape of a tuple whose one field, at `slot`, is the list of its elements.
    pub(super) fn for_list_tuples(&mut self, slot: Slot) -> u32 {
        if let Some(shape) = self.for_list_tuples {
            return shape;
        }
        let shape = self.next_id();
        let field = Field { key: Str::EMPTY, slot, presence: 0 };
        self.push_record(RecordKind::Tuple, MIN_OBJECT_SIZE, vec![field], Vec::new());
        self.records[shape as usize].detail = tuple::IN_LIST;
        self.for_list_tuples = Some(shape);
        shape
    }

    /// A new record. `values` are the shape's fields in order, and fit their slots.
    #[inline]
    pub fn allocate(&self, heap: &mut Heap, shape: u32, mut values: impl Iterator<Item = Value>) -> Object {
        let record = self.record(shape);
        let object = heap.allocate(header_word(record.kind.tag(), record.detail, shape), self.size(shape));
        for field in &record.fields {
            let value = values.next().filter(|&value| field.slot.storage.fits(value));
            let value = value.expect("each field of a new record has a value that fits");
            // SAFETY: the record has the slots of its shape.
            unsafe { field.slot.storage.store_field(object.address() + field.slot.offset as usize, value) };
        }
        object
    }

    fn push_record(&mut self, kind: RecordKind, size: u32, fields: Vec<Field>, spare: Vec<(Field, Option<u32>)>) {
        let layout = ObjectLayout::new(size, fields.iter().map(|field| field.slot));
        let detail = kind.detail(fields.iter().map(|field| field.presence));
        self.push(layout, Record { kind, fields, detail, last_identity: Cell::new(0), spare }, None);
    }

    fn push(&mut self, layout: ObjectLayout, record: Record, closure: Option<ClosureShape>) {
        self.layouts.push(layout);
        self.records.push(record);
        self.closures.push(closure);
    }

    #[inline]
    pub fn layouts(&self) -> &[ObjectLayout] {
        &self.layouts
    }

    #[inline]
    pub fn size(&self, id: u32) -> usize {
        self.layouts[id as usize].size as usize
    }

    #[inline]
    pub fn record(&self, id: u32) -> &Record {
        &self.records[id as usize]
    }

    #[inline]
    pub fn closure(&self, id: u32) -> &ClosureShape {
        self.closures[id as usize].as_ref().expect("a closure has a closure's shape")
    }

    /// The function of each shape that is a closure's.
    pub fn closure_functions(&self) -> impl Iterator<Item = Option<u32>> {
        self.closures.iter().map(|closure| closure.as_ref().map(|closure| closure.function))
    }

    /// The spare field that has this key, and the shape of a record once it is stored.
    #[inline]
    pub fn transition(&mut self, id: u32, key: Str) -> Option<(Field, u32)> {
        let spare = &self.record(id).spare;
        let position = spare.iter().position(|(field, _)| field.key.equals(key))?;
        let (field, next) = spare[position];
        Some((field, next.unwrap_or_else(|| self.add_transition(id, position))))
    }

    #[cold]
    fn add_transition(&mut self, id: u32, position: usize) -> u32 {
        let next = self.next_id();
        let record = &mut self.records[id as usize];
        record.spare[position].1 = Some(next);
        let mut spare: Vec<_> = record.spare.iter().map(|&(field, _)| (field, None)).collect();
        let fields = record.fields.iter().copied().chain([spare.remove(position).0]).collect();
        self.push_record(RecordKind::Dict, self.layouts[id as usize].size, fields, spare);
        next
    }
}
