//! The shapes of records and closures, in the forms that look-ups and the collector want.

use std::collections::HashMap;

use super::string::Str;
use crate::runtime::abi::image::{self, ClosureShape, Slot};
use crate::runtime::abi::layout::{MIN_OBJECT_SIZE, Storage};
use crate::runtime::heap::object::Header;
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
    pub fields: Vec<Field>,
    /// The union of the fields' presence bits.
    pub presence: u16,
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
}

impl Shapes {
    pub fn new(seed: Seed) -> Shapes {
        let for_data = HashMap::with_hasher(seed);
        let mut shapes = Shapes { layouts: Vec::new(), records: Vec::new(), closures: Vec::new(), for_data };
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
                self.push_record(record.size, record.fields.iter().map(field).collect(), spare);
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
        self.push_record(offset(words.len()), fields, Vec::new());
        self.for_data.insert((&*words).into(), shape);
        Some(shape)
    }

    fn push_record(&mut self, size: u32, fields: Vec<Field>, spare: Vec<(Field, Option<u32>)>) {
        let layout = ObjectLayout::new(size, fields.iter().map(|field| field.slot));
        let presence = fields.iter().fold(0, |bits, field| bits | field.presence);
        self.push(layout, Record { fields, presence, spare }, None);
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
        self.push_record(self.layouts[id as usize].size, fields, spare);
        next
    }
}
