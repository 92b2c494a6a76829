//! Chooses where the parts of each class of objects lie. Nothing here writes code.
//!
//! A layout is chosen on first use and then remembered, so all functions agree on it. It comes in three forms:
//!
//! - *Fields* say how to load and store a part: its offset, its format, and its *region*. A store to one region changes
//!   no other, which is all that the optimiser knows of aliasing.
//! - An *allocation* says how to make a new object: its header, its size and its fields.
//! - A *shape* describes a record or a closure to the runtime, so that generic code and the collector can use it too.

mod closures;
mod records;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::representation::{storage_of, tagged_format};
use crate::infer::Inference;
use crate::infer::heap::Heap;
use crate::infer::types::{ClassId, ClosureId, Kinds, Type};
use crate::ir::entity::Table;
use crate::ir::{GlobalId, Program, ScriptClassId, StrId, Tag};
use crate::lir::{Allocation, AllocationId, Field, Format, Region, Regions};
use crate::runtime::abi::image::{RecordShape, Shape, Slot};
use crate::runtime::abi::layout::{self, MIN_OBJECT_SIZE, Storage, header_word};
use closures::ClosureLayout;
pub use records::RecordField;
use records::RecordLayout;

/// The room for elements in a list that starts empty.
const EMPTY_LIST_BYTES: u32 = 32;
const WORD_SIZE: u32 = 8;
const HEADER_SIZE: u32 = WORD_SIZE;

pub struct Layouts<'a> {
    program: &'a Program,
    heap: &'a Heap,
    outlives_run: bool,
    /// The id of the first of `shapes`.
    first_shape: u32,
    pub shapes: Vec<Shape>,
    pub allocations: Table<AllocationId, Allocation>,
    record_shapes: FxHashMap<RecordShape, u32>,
    allocation_ids: FxHashMap<Allocation, AllocationId>,
    regions: FxHashMap<RegionKey, Region>,
    records: FxHashMap<ClassId, Option<Rc<RecordLayout>>>,
    object_shapes: FxHashMap<(ClassId, ScriptClassId), u32>,
    closures: FxHashMap<ClosureId, Rc<ClosureLayout>>,
}

/// A field, and the type of what it holds.
#[derive(Clone, Copy)]
pub struct TypedField {
    pub field: Field,
    pub ty: Type,
}

#[derive(Clone, Copy)]
pub struct ListLayout {
    /// `None` for the unknown class, in which each list has its own.
    pub storage: Option<Storage>,
    pub element: Type,
    pub elements: Region,
    pub length: Field,
}

/// What gets a region of its own. An object belongs to one class, so the parts of two classes never overlap.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum RegionKey {
    Global(GlobalId),
    Caches,
    Elements(ClassId),
    /// A list's length, or which keys a dict has.
    Size(ClassId),
    Field(ClassId, StrId),
}

impl<'a> Layouts<'a> {
    pub fn new(program: &'a Program, inference: &'a Inference, first_shape: u32) -> Layouts<'a> {
        Layouts {
            program,
            heap: &inference.heap,
            outlives_run: inference.outlives_run,
            first_shape,
            shapes: Vec::new(),
            allocations: Table::new(),
            record_shapes: FxHashMap::default(),
            allocation_ids: FxHashMap::default(),
            regions: FxHashMap::default(),
            records: FxHashMap::default(),
            object_shapes: FxHashMap::default(),
            closures: FxHashMap::default(),
        }
    }

    /// A field of the context. It always holds a tag, for the collector and for later inputs of a REPL.
    pub fn global(&mut self, global: GlobalId, ty: Type) -> TypedField {
        let offset = layout::context::GLOBALS + global.0 as i32 * Storage::Tagged.field_size() as i32;
        let region = self.region(RegionKey::Global(global));
        TypedField { field: Field { offset, format: tagged_format(ty), region }, ty }
    }

    /// One of the context's words for inline caches.
    pub fn cache(&mut self, index: u32) -> Field {
        let offset = layout::context::CACHES + (WORD_SIZE * index) as i32;
        Field { offset, format: Format::INT, region: self.region(RegionKey::Caches) }
    }

    /// A cell has no shape to describe it, so its value always has a tag.
    pub fn cell(&mut self, class: ClassId) -> TypedField {
        let ty = self.heap.slot_type(self.heap.class(class).element);
        let region = self.region(RegionKey::Elements(self.heap.class_root(class)));
        TypedField { field: Field { offset: layout::cell::VALUE, format: tagged_format(ty), region }, ty }
    }

    pub fn new_cell(&mut self, class: ClassId) -> AllocationId {
        let fields = vec![self.cell(class).field];
        let header = header_word(Tag::Cell, 0, 0);
        self.intern_allocation(Allocation { header, size: layout::cell::SIZE, fields, elements: None })
    }

    pub fn list(&mut self, class: ClassId) -> ListLayout {
        let class = self.heap.class_root(class);
        let element = self.heap.slot_type(self.heap.class(class).element);
        let length_region = self.region(RegionKey::Size(class));
        ListLayout {
            storage: (class != ClassId::UNKNOWN).then(|| storage_of(element)),
            element,
            elements: self.region(RegionKey::Elements(class)),
            length: Field { offset: layout::list::LENGTH, format: Format::INT, region: length_region },
        }
    }

    /// A list with `length` elements inside the object, and its capacity. Its fields are its length and that capacity.
    pub fn new_list(&mut self, list: ListLayout, storage: Storage, length: u32) -> (AllocationId, u32) {
        let bytes = match length {
            0 => EMPTY_LIST_BYTES,
            _ => (length * storage.element_size()).next_multiple_of(WORD_SIZE),
        };
        let allocation = Allocation {
            header: header_word(Tag::List, storage as u16, 0),
            size: layout::list::INLINE_ELEMENTS as u32 + bytes,
            fields: vec![list.length, placement_word(layout::list::CAPACITY)],
            elements: Some((storage, list.elements)),
        };
        (self.intern_allocation(allocation), bytes / storage.element_size())
    }

    /// The region of which keys a record has. For a dict without a proved layout, it is that of the values too.
    pub fn dict_region(&mut self, class: ClassId) -> Region {
        self.region(RegionKey::Size(self.heap.class_root(class)))
    }

    /// What a primitive may change when it changes a container of this type.
    pub fn regions_of(&mut self, ty: Type) -> Regions {
        let mut regions = Regions::NONE;
        if ty.may_be(Kinds::LIST) {
            let list = self.list(ty.list);
            regions |= Regions::of(list.elements) | Regions::of(list.length.region) | Regions::of(Region::PLACEMENT);
        }
        if ty.may_be(Kinds::WITH_FIELDS) {
            regions |= Regions::of(self.dict_region(ty.dict));
            for field in self.record(ty.dict).iter().flat_map(|record| record.fields.values()) {
                regions |= Regions::of(field.value.field.region);
            }
        }
        regions
    }

    fn region(&mut self, key: RegionKey) -> Region {
        if matches!(key, RegionKey::Elements(ClassId::UNKNOWN) | RegionKey::Size(ClassId::UNKNOWN)) {
            return Region::UNKNOWN;
        }
        let next = Region::numbered(self.regions.len());
        *self.regions.entry(key).or_insert(next)
    }

    fn intern_allocation(&mut self, allocation: Allocation) -> AllocationId {
        *self.allocation_ids.entry(allocation).or_insert_with_key(|new| self.allocations.push(new.clone()))
    }

    /// Returns the shape's id, which goes into the headers of its objects.
    fn add_shape(&mut self, shape: Shape) -> u32 {
        self.shapes.push(shape);
        self.first_shape + self.shapes.len() as u32 - 1
    }
}

/// A word of an object that a collection may change, such as the address of a list's elements.
pub fn placement_word(offset: i32) -> Field {
    Field { offset, format: Format::INT, region: Region::PLACEMENT }
}

fn object_size(slots: impl Iterator<Item = Slot>) -> u32 {
    slots.map(|slot| slot.offset + slot.storage.field_size()).fold(MIN_OBJECT_SIZE, u32::max)
}
