//! Chooses how values are held, and how the objects of each class are laid out.
//!
//! In a class of records every key has one offset, whichever literal made the record, so reading a field never tests
//! a shape. Keys that no record has together may share an offset. A key that some records lack has a presence bit.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::infer::heap::Heap;
use crate::infer::types::{ClassId, ClosureId, Kinds, Type};
use crate::ir::entity::Table;
use crate::ir::{Arity, GlobalId, KeysId, Program, StrId, Tag};
use crate::lir::{Allocation, AllocationId, Boxing, Field, Format, Region, Regions, Repr};
use crate::runtime::abi::image::{self, ClosureShape, RecordShape, Shape, Slot};
use crate::runtime::abi::layout::{self, MIN_OBJECT_SIZE, Storage, header_word};

/// With more keys than this that are added late, every record would be mostly empty.
const MAX_SPARE_FIELDS: usize = 32;
/// With more literals than this, choosing offsets takes too long.
const MAX_LITERALS: usize = 256;
/// The room for elements in a list that starts empty.
const EMPTY_LIST_BYTES: u32 = 32;
const HEADER_SIZE: u32 = 8;

/// How a value of this type is tagged, unless it has to carry its tag.
pub fn boxing_of(ty: Type) -> Option<Boxing> {
    if ty.is(Kinds::NULL) {
        return Some(Boxing { tag: Tag::Null, nullable: false });
    }
    let boxing = Boxing { tag: (ty.kinds & !Kinds::NULL).only_tag()?, nullable: ty.may_be(Kinds::NULL) };
    (!boxing.nullable || boxing.repr() == Repr::Ref).then_some(boxing)
}

pub fn repr_of(ty: Type) -> Repr {
    boxing_of(ty).map_or(Repr::Tagged, Boxing::repr)
}

pub fn storage_of(ty: Type) -> Storage {
    match repr_of(ty) {
        Repr::Int => Storage::Int,
        Repr::Float => Storage::Float,
        Repr::Bool => Storage::Bool,
        Repr::Ref => Storage::Ref,
        Repr::Tagged | Repr::Void => Storage::Tagged,
    }
}

/// The format of a value of this type in a place that is always tagged.
fn tagged_format(ty: Type) -> Format {
    boxing_of(ty).map_or(Format::TAGGED, Format::Boxed)
}

/// A place in memory, and the type of what it holds.
#[derive(Clone, Copy)]
pub struct TypedField {
    pub field: Field,
    pub ty: Type,
}

#[derive(Clone, Copy)]
pub struct ListLayout {
    /// Lists of the unknown class each have their own.
    pub storage: Option<Storage>,
    pub element: Type,
    pub elements: Region,
    pub length: Field,
}

#[derive(Clone, Copy)]
pub struct RecordField {
    pub place: TypedField,
    pub storage: Storage,
    pub is_certain: bool,
    /// 0 if it is certain, or if the bits ran out.
    pub presence: u16,
}

pub struct RecordLayout {
    pub fields: FxHashMap<StrId, RecordField>,
    /// The presence bits.
    pub detail: Field,
}

pub struct ClosureLayout {
    pub shape: u32,
    pub allocation: AllocationId,
    pub captures: Vec<TypedField>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Global(GlobalId),
    Caches,
    Elements(ClassId),
    /// A list's length, or which keys a dict has.
    Extent(ClassId),
    Field(ClassId, StrId),
}

pub struct Layouts<'a> {
    program: &'a Program,
    heap: &'a Heap,
    first_shape: u32,
    pub shapes: Vec<Shape>,
    pub allocations: Table<AllocationId, Allocation>,
    record_shapes: FxHashMap<RecordShape, u32>,
    allocation_ids: FxHashMap<Allocation, AllocationId>,
    regions: FxHashMap<Part, Region>,
    records: FxHashMap<ClassId, Option<Rc<RecordLayout>>>,
    closures: FxHashMap<ClosureId, Rc<ClosureLayout>>,
}

impl<'a> Layouts<'a> {
    pub fn new(program: &'a Program, heap: &'a Heap, first_shape: u32) -> Layouts<'a> {
        Layouts {
            program,
            heap,
            first_shape,
            shapes: Vec::new(),
            allocations: Table::new(),
            record_shapes: FxHashMap::default(),
            allocation_ids: FxHashMap::default(),
            regions: FxHashMap::default(),
            records: FxHashMap::default(),
            closures: FxHashMap::default(),
        }
    }

    fn region(&mut self, part: Part) -> Region {
        if matches!(part, Part::Elements(ClassId::UNKNOWN) | Part::Extent(ClassId::UNKNOWN)) {
            return Region::UNKNOWN;
        }
        let next = Region::numbered(self.regions.len());
        *self.regions.entry(part).or_insert(next)
    }

    fn allocation(&mut self, allocation: Allocation) -> AllocationId {
        *self.allocation_ids.entry(allocation).or_insert_with_key(|new| self.allocations.push(new.clone()))
    }

    /// What a primitive may change when it changes a container of this type.
    pub fn regions_of(&mut self, ty: Type) -> Regions {
        let mut regions = Regions::NONE;
        if ty.may_be(Kinds::LIST) {
            let list = self.list(ty.list);
            regions |= Regions::of(list.elements) | Regions::of(list.length.region) | Regions::of(Region::PLACEMENT);
        }
        if ty.may_be(Kinds::DICT) {
            regions |= Regions::of(self.dict_region(ty.dict));
            for field in self.record(ty.dict).iter().flat_map(|record| record.fields.values()) {
                regions |= Regions::of(field.place.field.region);
            }
        }
        regions
    }

    /// The region of a record's keys, and of all of any other dict.
    pub fn dict_region(&mut self, class: ClassId) -> Region {
        self.region(Part::Extent(self.heap.class_root(class)))
    }

    /// A field of the context.
    pub fn global(&mut self, global: GlobalId, ty: Type) -> TypedField {
        let offset = layout::context::GLOBALS + global.0 as i32 * Storage::Tagged.field_size() as i32;
        TypedField { field: Field { offset, format: tagged_format(ty), region: self.region(Part::Global(global)) }, ty }
    }

    /// A field of the context.
    pub fn cache(&mut self, index: u32) -> Field {
        let offset = layout::context::CACHES + 8 * index as i32;
        Field { offset, format: Format::INT, region: self.region(Part::Caches) }
    }

    pub fn cell(&mut self, class: ClassId) -> TypedField {
        let ty = self.heap.slot_type(self.heap.class(class).element);
        let region = self.region(Part::Elements(self.heap.class_root(class)));
        TypedField { field: Field { offset: layout::cell::VALUE, format: tagged_format(ty), region }, ty }
    }

    pub fn new_cell(&mut self, class: ClassId) -> AllocationId {
        let fields = vec![self.cell(class).field];
        self.allocation(Allocation {
            header: header_word(Tag::Cell, 0, 0),
            size: layout::cell::SIZE,
            fields,
            elements: None,
        })
    }

    pub fn list(&mut self, class: ClassId) -> ListLayout {
        let class = self.heap.class_root(class);
        let element = self.heap.slot_type(self.heap.class(class).element);
        let region = self.region(Part::Extent(class));
        ListLayout {
            storage: (class != ClassId::UNKNOWN).then(|| storage_of(element)),
            element,
            elements: self.region(Part::Elements(class)),
            length: Field { offset: layout::list::LENGTH, format: Format::INT, region },
        }
    }

    /// A list with room for `length` elements, whose fields are its length and this capacity.
    pub fn new_list(&mut self, list: ListLayout, storage: Storage, length: u32) -> (AllocationId, u32) {
        let bytes = if length == 0 { EMPTY_LIST_BYTES } else { (length * storage.element_size()).next_multiple_of(8) };
        let allocation = Allocation {
            header: header_word(Tag::List, storage as u16, 0),
            size: layout::list::INLINE_ELEMENTS as u32 + bytes,
            fields: vec![list.length, placement(layout::list::CAPACITY)],
            elements: Some((storage, list.elements)),
        };
        (self.allocation(allocation), bytes / storage.element_size())
    }

    /// The layout of a class whose dicts are always records.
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
        let program = self.program;
        let is_assigned = |key: &StrId| class.assigned_keys.contains(key);
        let late_count = class.assigned_keys.iter().filter(|key| !class.certain_keys.contains(key)).count();
        if class.is_table || late_count > MAX_SPARE_FIELDS || class.literals.len() > MAX_LITERALS {
            return None;
        }
        let holders = |key: StrId| -> Vec<usize> {
            let holds = |&index: &usize| is_assigned(&key) || program.keys[class.literals[index]].contains(&key);
            (0..class.literals.len()).filter(holds).collect()
        };
        let mut keys: Vec<_> = class.fields.iter().map(|(&key, &slot)| (key, slot, holders(key))).collect();
        keys.sort_by_key(|(key, _, holders)| (std::cmp::Reverse(holders.len()), *key));

        // The end of the last field so far in the records of each literal.
        let mut ends = vec![HEADER_SIZE; class.literals.len()];
        let mut presence_bits = (0..u16::BITS).map(|bit| 1 << bit);
        let mut fields = FxHashMap::default();
        for (key, slot, holders) in keys {
            let ty = self.heap.slot_type(slot);
            let storage = storage_of(ty);
            let offset = holders.iter().map(|&index| ends[index]).max().unwrap_or(HEADER_SIZE);
            holders.iter().for_each(|&index| ends[index] = offset + storage.field_size());
            let region = if is_assigned(&key) { self.region(Part::Field(id, key)) } else { Region::IMMUTABLE };
            let is_certain = class.certain_keys.contains(&key);
            let presence = if is_certain { 0 } else { presence_bits.next().unwrap_or(0) };
            let field = Field { offset: offset as i32, format: Format::Plain(storage), region };
            fields.insert(key, RecordField { place: TypedField { field, ty }, storage, is_certain, presence });
        }
        let region = if late_count == 0 { Region::IMMUTABLE } else { self.dict_region(id) };
        Some(RecordLayout {
            fields,
            detail: Field { offset: layout::header::DETAIL, format: Format::Unsigned(2), region },
        })
    }

    /// A record with these keys, and where each of them goes.
    pub fn new_record(&mut self, class: ClassId, literal: KeysId) -> (AllocationId, Vec<TypedField>) {
        let keys = &self.program.keys[literal];
        let (fields, spare): (Vec<_>, Vec<_>) = match self.record(class) {
            Some(record) => {
                let late = self.heap.class(class).assigned_keys.iter().filter(|key| !keys.contains(key));
                let with_field = |key: &StrId| (*key, record.fields[key]);
                (keys.iter().map(with_field).collect(), late.map(with_field).collect())
            }
            None => {
                let region = self.dict_region(class);
                let generic = |(index, &key): (usize, &StrId)| {
                    let field = Field { offset: tagged_offset(index), format: Format::TAGGED, region };
                    let place = TypedField { field, ty: Type::ANY };
                    (key, RecordField { place, storage: Storage::Tagged, is_certain: true, presence: 0 })
                };
                (keys.iter().enumerate().map(generic).collect(), Vec::new())
            }
        };
        let describe = |&(key, field): &(StrId, RecordField)| image::Field {
            key: key.0,
            slot: Slot { offset: field.place.field.offset as u32, storage: field.storage },
            presence: field.presence,
        };
        let size = object_size(fields.iter().chain(&spare).map(|field| describe(field).slot));
        let shape = RecordShape {
            size,
            fields: fields.iter().map(describe).collect(),
            spare: spare.iter().map(describe).collect(),
        };
        let shape = *self.record_shapes.entry(shape).or_insert_with_key(|shape| {
            self.shapes.push(Shape::Record(shape.clone()));
            self.first_shape + self.shapes.len() as u32 - 1
        });
        let detail = fields.iter().fold(0, |bits, (_, field)| bits | field.presence);
        let places: Vec<TypedField> = fields.iter().map(|(_, field)| field.place).collect();
        let fields = places.iter().map(|place| place.field).collect();
        (
            self.allocation(Allocation { header: header_word(Tag::Dict, detail, shape), size, fields, elements: None }),
            places,
        )
    }

    pub fn closure(&mut self, closure: ClosureId) -> Rc<ClosureLayout> {
        let id = self.heap.closure_root(closure);
        if let Some(layout) = self.closures.get(&id) {
            return Rc::clone(layout);
        }
        let closure = &self.heap.closures[id];
        let mut captures = Vec::new();
        let mut slots = Vec::new();
        let mut offset = HEADER_SIZE;
        for &capture in &closure.captures {
            let ty = self.heap.slot_type(capture);
            let storage = if closure.is_generic { Storage::Tagged } else { storage_of(ty) };
            let format = if closure.is_generic { tagged_format(ty) } else { Format::Plain(storage) };
            captures.push(TypedField { field: Field { offset: offset as i32, format, region: Region::IMMUTABLE }, ty });
            slots.push(Slot { offset, storage });
            offset += storage.field_size();
        }
        let function = &self.program.functions[closure.function];
        let size = object_size(slots.iter().copied());
        let arity = function.arity;
        let shape = self.first_shape + self.shapes.len() as u32;
        let (function, name) = (closure.function.0, function.name.0);
        self.shapes.push(Shape::Closure(ClosureShape { size, function, name, arity, captures: slots }));
        let detail = match arity {
            Arity::Exactly(count) => u16::try_from(count).unwrap_or(layout::closure::IRREGULAR_ARITY),
            Arity::AtLeast(_) => layout::closure::IRREGULAR_ARITY,
        };
        let fields = captures.iter().map(|capture| capture.field).collect();
        let allocation = Allocation { header: header_word(Tag::Function, detail, shape), size, fields, elements: None };
        let layout = Rc::new(ClosureLayout { shape, allocation: self.allocation(allocation), captures });
        self.closures.insert(id, Rc::clone(&layout));
        layout
    }
}

/// A word of an object that a collection may change.
pub fn placement(offset: i32) -> Field {
    Field { offset, format: Format::INT, region: Region::PLACEMENT }
}

fn tagged_offset(index: usize) -> i32 {
    (HEADER_SIZE + index as u32 * Storage::Tagged.field_size()) as i32
}

fn object_size(slots: impl Iterator<Item = Slot>) -> u32 {
    slots.map(|slot| slot.offset + slot.storage.field_size()).fold(MIN_OBJECT_SIZE, u32::max)
}
