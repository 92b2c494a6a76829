//! The layout of records.
//!
//! In one class every key has one offset, whichever literal made the record, so reading a field never tests a shape.
//! Keys that no record has together may share an offset. Say that `{kind: "dot", radius: 1.5}` and
//! `{kind: "box", width: 2, height: 3}` are in one class, and that the script also assigns `.label`:
//!
//! | Offset | 8 | 16 | 24 | 32 |
//! |---|---|---|---|---|
//! | A dot | `kind` | spare room for `label` | `radius` | |
//! | A box | `kind` | spare room for `label` | `width` | `height` |
//!
//! Only `kind` is *certain* to be there. Each other key has a *presence bit* in the header, which a read tests.
//!
//! Tuples and objects are laid out in the same way, but have no presence bits and no spare room. A tuple's header holds
//! its length, and an object's shape says which fields it has.

use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{HEADER_SIZE, Layouts, RegionKey, TypedField, object_size};
use crate::infer::types::{ClassId, Type};
use crate::ir::{KeysId, RecordKind, ScriptClassId, StrId, Tag};
use crate::lir::{Allocation, AllocationId, Field, Format, Region};
use crate::runtime::abi::image::{self, RecordShape, Shape, Slot};
use crate::runtime::abi::layout::{Storage, header, header_word};
use crate::specialize::representation::{storage_of, tagged_format};

/// With more keys than this that are added late, every record would be mostly empty.
const MAX_SPARE_FIELDS: usize = 32;
/// With more literals than this, choosing offsets takes too long.
const MAX_LITERALS: usize = 256;

pub struct RecordLayout {
    /// That of all its records.
    pub tag: Tag,
    pub fields: FxHashMap<StrId, RecordField>,
    pub presence_bits: Field,
}

#[derive(Clone, Copy)]
pub struct RecordField {
    pub value: TypedField,
    pub storage: Storage,
    /// Whether every record of the class has it.
    pub is_certain: bool,
    /// 0 if it is certain, or if the bits ran out.
    pub presence_bit: u16,
}

impl Layouts<'_> {
    /// The layout of a class whose dicts are always records. Those of any other class are laid out generically.
    pub fn record(&mut self, class: ClassId) -> Option<Rc<RecordLayout>> {
        let class = self.heap.class_root(class);
        if !self.records.contains_key(&class) {
            let layout = self.lay_out_records(class).map(Rc::new);
            self.records.insert(class, layout);
        }
        self.records[&class].clone()
    }

    fn lay_out_records(&mut self, id: ClassId) -> Option<RecordLayout> {
        let class = self.heap.class(id);
        let late_key_count = class.assigned_keys.iter().filter(|key| !class.certain_keys.contains(key)).count();
        if class.is_table || late_key_count > MAX_SPARE_FIELDS || class.literals.len() > MAX_LITERALS {
            return None;
        }
        let mut tags = class.literals.iter().map(|&literal| self.program.record_kinds[literal].tag());
        let tag = tags.next().unwrap_or(Tag::Dict);
        // Each kind of record puts the header's detail to another use.
        if tags.any(|other| other != tag) {
            return None;
        }
        // The keys that most literals need go first, which leaves the fewest gaps. Among equals, the order is that in
        // which the program first named the keys, not the literal's.
        let mut keys: Vec<_> =
            class.fields.iter().map(|(&key, &slot)| (key, slot, self.literals_with_room_for(id, key))).collect();
        keys.sort_by_key(|(key, _, literals)| (Reverse(literals.len()), *key));

        // For each literal, where the fields of its records end so far.
        let mut ends = vec![HEADER_SIZE; class.literals.len()];
        let mut free_bits = (0..u16::BITS).map(|bit| 1 << bit);
        let mut fields = FxHashMap::default();
        for (key, slot, literals) in keys {
            let ty = self.heap.slot_type(slot);
            // A dict turns into a table if a later run stores what does not fit, but an object cannot.
            let keeps_tag = self.outlives_run && tag == Tag::Object;
            let storage = if keeps_tag { Storage::Tagged } else { storage_of(ty) };
            let format = if keeps_tag { tagged_format(ty) } else { Format::Plain(storage) };
            let offset = literals.iter().map(|&literal| ends[literal]).max().unwrap_or(HEADER_SIZE);
            for literal in literals {
                ends[literal] = offset + storage.field_size();
            }
            let is_assigned = class.assigned_keys.contains(&key);
            let region = if is_assigned { self.region(RegionKey::Field(id, key)) } else { Region::IMMUTABLE };
            let is_certain = class.certain_keys.contains(&key);
            let presence_bit = if is_certain || tag != Tag::Dict { 0 } else { free_bits.next().unwrap_or(0) };
            let field = Field { offset: offset as i32, format, region };
            fields.insert(key, RecordField { value: TypedField { field, ty }, storage, is_certain, presence_bit });
        }

        let region = if late_key_count == 0 { Region::IMMUTABLE } else { self.dict_region(id) };
        let presence_bits = Field { offset: header::DETAIL, format: Format::Unsigned(2), region };
        Some(RecordLayout { tag, fields, presence_bits })
    }

    /// The indexes of the class's literals whose records need room for a key. Any dict may get one that is assigned.
    fn literals_with_room_for(&self, class: ClassId, key: StrId) -> Vec<usize> {
        let class = self.heap.class(class);
        let is_assigned = class.assigned_keys.contains(&key);
        let needs_room = |&index: &usize| {
            let literal = class.literals[index];
            let may_gain_it = is_assigned && self.program.record_kinds[literal] == RecordKind::Dict;
            may_gain_it || self.program.keys[literal].contains(&key)
        };
        (0..class.literals.len()).filter(needs_room).collect()
    }

    /// The record that a literal makes, and the field for each of its keys.
    pub fn new_record(&mut self, class: ClassId, literal: KeysId) -> (AllocationId, Vec<TypedField>) {
        let keys = &self.program.keys[literal];
        let kind = self.program.record_kinds[literal];
        let mut spare = Vec::new();
        let fields: Vec<RecordField> = match self.record(class) {
            Some(layout) => {
                let late_keys = self
                    .heap
                    .class(class)
                    .assigned_keys
                    .iter()
                    .filter(|key| kind == RecordKind::Dict && !keys.contains(key));
                spare.extend(late_keys.map(|&key| layout.fields[&key].describe(key)));
                keys.iter().map(|key| layout.fields[key]).collect()
            }
            None => {
                let region = self.dict_region(class);
                (0..keys.len()).map(|index| RecordField::generic(index, region)).collect()
            }
        };

        let present: Vec<image::Field> = keys.iter().zip(&fields).map(|(&key, field)| field.describe(key)).collect();
        let size = object_size(present.iter().chain(&spare).map(|field| field.slot));
        let shape = self.intern_record_shape(RecordShape { kind, size, fields: present, spare });
        let detail = kind.detail(fields.iter().map(|field| field.presence_bit));
        let allocation = self.intern_allocation(Allocation {
            header: header_word(kind.tag(), detail, shape),
            size,
            fields: fields.iter().map(|field| field.value.field).collect(),
            elements: None,
        });
        (allocation, fields.iter().map(|field| field.value).collect())
    }

    /// The shape of each of the script's classes that objects of this class may be of. None for the unknown class.
    pub fn object_shapes(&mut self, class: ClassId) -> Option<Vec<(ScriptClassId, u32)>> {
        let class = Some(self.heap.class_root(class)).filter(|&class| class != ClassId::UNKNOWN)?;
        let script_classes = self.heap.class(class).script_classes.iter();
        Some(script_classes.map(|&of| (of, self.object_shape(class, of))).collect())
    }

    fn object_shape(&mut self, class: ClassId, of: ScriptClassId) -> u32 {
        if let Some(&shape) = self.object_shapes.get(&(class, of)) {
            return shape;
        }
        let (allocation, _) = self.new_record(class, self.program.classes[of].fields);
        let shape = (self.allocations[allocation].header >> (8 * header::SHAPE)) as u32;
        self.object_shapes.insert((class, of), shape);
        shape
    }

    fn intern_record_shape(&mut self, shape: RecordShape) -> u32 {
        if let Some(&id) = self.record_shapes.get(&shape) {
            return id;
        }
        let id = self.add_shape(Shape::Record(shape.clone()));
        self.record_shapes.insert(shape, id);
        id
    }
}

impl RecordField {
    /// A field of a record whose class has no layout: tagged, in the order of the literal.
    fn generic(index: usize, region: Region) -> RecordField {
        let offset = HEADER_SIZE + index as u32 * Storage::Tagged.field_size();
        let field = Field { offset: offset as i32, format: Format::TAGGED, region };
        let value = TypedField { field, ty: Type::ANY };
        RecordField { value, storage: Storage::Tagged, is_certain: true, presence_bit: 0 }
    }

    /// The field as a shape tells the runtime of it.
    fn describe(&self, key: StrId) -> image::Field {
        let slot = Slot { offset: self.value.field.offset as u32, storage: self.storage };
        image::Field { key: key.0, slot, presence: self.presence_bit }
    }
}
