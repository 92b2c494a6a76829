//! What inference knows of the heap: slots, classes and closures.
//!
//! A *slot* holds a type that several instructions may add to: that of a global, a field, a list's elements, a capture
//! or a function's result. It remembers the nodes that have read it, and has them evaluated again when it grows.
//!
//! A *class* stands for the lists, dicts or cells that can meet in one variable or slot. Each object belongs to exactly
//! one. So all objects of a class can share a layout, and a store to one class never changes another. Closures are not
//! merged when they meet: a type holds a set of them, and a call runs a specialisation for each.
//!
//! This file reads and writes those things. `join.rs` finds that two classes meet, and `merge.rs` makes them one.

mod join;
mod merge;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Task;
use super::types::{ClassId, ClosureId, ClosureSetId, Type};
use crate::ir::entity::{Table, entity};
use crate::ir::{FuncId, KeysId, ScriptClassId, StrId};
use merge::Merge;

entity!(SlotId, "slot");

impl SlotId {
    /// Holds [`Type::ANY`]. What is written to it escapes.
    pub const UNKNOWN: SlotId = SlotId(0);
}

/// More constant keys than this are data rather than fields.
const MAX_FIELDS: usize = 128;

#[derive(Default)]
pub struct Heap {
    slots: Table<SlotId, Slot>,
    classes: Table<ClassId, Class>,
    pub closures: Table<ClosureId, Closure>,
    /// Each is sorted and stored once, so that equal sets have equal ids.
    closure_sets: Table<ClosureSetId, Vec<ClosureId>>,
    closure_set_ids: FxHashMap<Vec<ClosureId>, ClosureSetId>,
    /// These two keep a node from being listed twice as a reader or a watcher.
    slot_readers: FxHashSet<(SlotId, Task)>,
    class_watchers: FxHashSet<(ClassId, Task)>,
    pending_merges: Vec<Merge>,
    /// For the solver to take: the nodes to evaluate again.
    pub to_revisit: Vec<Task>,
    /// For the solver to take: the closures that have escaped.
    pub escaped: Vec<ClosureId>,
}

struct Slot {
    merged_into: Option<SlotId>,
    ty: Type,
    readers: Vec<Task>,
}

/// The class of a list or a cell uses only `element`.
pub struct Class {
    merged_into: Option<ClassId>,
    /// A list's elements, a cell's value, or what a dict holds under computed keys.
    pub element: SlotId,
    /// The keys that are not constant strings, such as `k` in `d[k] = v`.
    pub computed_keys: SlotId,
    /// What a dict holds under each constant key that it may have.
    pub fields: FxHashMap<StrId, SlotId>,
    /// The keys of each literal that makes its dicts. Sorted.
    pub literals: Vec<KeysId>,
    /// The script's classes that its objects may be of. Sorted.
    pub script_classes: Vec<ScriptClassId>,
    /// The keys that every dict has for as long as it lives. Reading one cannot miss.
    pub certain_keys: Vec<StrId>,
    /// The constant keys that are assigned. Sorted.
    pub assigned_keys: Vec<StrId>,
    /// Whether keys are computed or removed, so that the dicts cannot be records.
    pub is_table: bool,
    /// The nodes to evaluate again when `fields` or `script_classes` grows, or `certain_keys` shrinks.
    watchers: Vec<Task>,
}

/// Stands for the closures of one function that have captures of the same types.
pub struct Closure {
    pub function: FuncId,
    pub captures: Vec<SlotId>,
    /// Whether it has the layout that its function's generic entry expects.
    pub is_generic: bool,
    /// If so, its shape id is not known, and a call cannot tell it from other closures.
    pub may_be_from_earlier_run: bool,
    /// Its function's generic closure, once it has escaped.
    pub merged_into: Option<ClosureId>,
}

impl Heap {
    pub fn new() -> Heap {
        let mut heap = Heap::default();
        // The first of each table is the one that is called `UNKNOWN`.
        heap.new_slot(Type::ANY);
        heap.classes.push(Class { is_table: true, ..Class::new(SlotId::UNKNOWN, SlotId::UNKNOWN) });
        heap.closure_sets.push(Vec::new());
        heap
    }

    pub fn new_slot(&mut self, ty: Type) -> SlotId {
        self.slots.push(Slot { merged_into: None, ty, readers: Vec::new() })
    }

    /// The slot's type so far. A transfer function must use [`Heap::read`], or it would miss what is added later.
    pub fn slot_type(&self, slot: SlotId) -> Type {
        self.slots[self.slot_root(slot)].ty
    }

    /// The slot's type. `reader` is evaluated again when it grows.
    pub fn read(&mut self, slot: SlotId, reader: Task) -> Type {
        let slot = self.slot_root(slot);
        let may_grow = slot != SlotId::UNKNOWN;
        if may_grow && self.slot_readers.insert((slot, reader)) {
            self.slots[slot].readers.push(reader);
        }
        self.slots[slot].ty
    }

    /// Adds to the slot's type.
    pub fn write(&mut self, slot: SlotId, ty: Type) {
        let slot = self.slot_root(slot);
        // Any slot may be on a cycle, as in `counter.n += 1`.
        let widened = self.widen(self.slots[slot].ty, ty);
        if self.slots[slot].ty != widened {
            self.slots[slot].ty = widened;
            self.to_revisit.extend(&self.slots[slot].readers);
        }
    }

    /// Hands values to code that cannot be seen. Joining them with [`Type::ANY`] merges their classes with the unknown
    /// class, and lets their closures escape.
    pub fn escape(&mut self, ty: Type) {
        self.write(SlotId::UNKNOWN, ty);
    }

    pub fn new_class(&mut self) -> ClassId {
        let element = self.new_slot(Type::NEVER);
        let computed_keys = self.new_slot(Type::NEVER);
        self.classes.push(Class::new(element, computed_keys))
    }

    /// The class of the dicts that a literal with these keys makes.
    pub fn new_record_class(&mut self, literal: KeysId, keys: &[StrId], of: Option<ScriptClassId>) -> ClassId {
        let id = self.new_class();
        let fields = keys.iter().map(|&key| (key, self.new_slot(Type::NEVER))).collect();
        let class = &mut self.classes[id];
        class.fields = fields;
        class.literals = vec![literal];
        class.script_classes.extend(of);
        class.certain_keys = keys.to_vec();
        id
    }

    /// The class so far. A transfer function that depends on its keys must use [`Heap::watch`].
    pub fn class(&self, class: ClassId) -> &Class {
        &self.classes[self.class_root(class)]
    }

    /// The class. `watcher` is evaluated again when its keys change.
    pub fn watch(&mut self, class: ClassId, watcher: Task) -> &Class {
        let class = self.class_root(class);
        let may_change = class != ClassId::UNKNOWN;
        if may_change && self.class_watchers.insert((class, watcher)) {
            self.classes[class].watchers.push(watcher);
        }
        &self.classes[class]
    }

    pub fn read_element(&mut self, class: ClassId, reader: Task) -> Type {
        self.read(self.class(class).element, reader)
    }

    pub fn write_element(&mut self, class: ClassId, ty: Type) {
        self.write(self.class(class).element, ty);
    }

    /// The slot of a constant key, if the class has one.
    pub fn field(&self, class: ClassId, key: StrId) -> Option<SlotId> {
        self.class(class).fields.get(&key).copied()
    }

    /// As in `dict.key = value`.
    pub fn assign_field(&mut self, class: ClassId, key: StrId, value: Type) {
        let class = self.class_root(class);
        let has_room = class != ClassId::UNKNOWN && self.classes[class].fields.len() < MAX_FIELDS;
        let slot = match self.field(class, key) {
            Some(slot) => slot,
            None if has_room => self.add_field(class, key),
            None => return self.assign_computed(class, Type::STR, value),
        };
        insert_sorted(&mut self.classes[class].assigned_keys, [key]);
        self.write(slot, value);
    }

    fn add_field(&mut self, root: ClassId, key: StrId) -> SlotId {
        let slot = self.new_slot(Type::NEVER);
        self.classes[root].fields.insert(key, slot);
        self.to_revisit.extend(&self.classes[root].watchers);
        slot
    }

    /// As in `dict[key] = value`.
    pub fn assign_computed(&mut self, class: ClassId, key: Type, value: Type) {
        let class = self.class_root(class);
        self.classes[class].is_table = true;
        self.write(self.classes[class].computed_keys, key);
        self.write(self.classes[class].element, value);
    }

    /// Notes that any key may be removed from the dicts of a class.
    pub fn allow_removal(&mut self, class: ClassId) {
        let root = self.class_root(class);
        let class = &mut self.classes[root];
        class.is_table = true;
        if !class.certain_keys.is_empty() {
            class.certain_keys.clear();
            self.to_revisit.extend(&class.watchers);
        }
    }

    /// Empty for the unknown set, whose closures cannot be listed.
    pub fn closures_in(&self, set: ClosureSetId) -> &[ClosureId] {
        &self.closure_sets[set]
    }

    /// `closures` must be sorted.
    pub fn intern_closure_set(&mut self, closures: Vec<ClosureId>) -> ClosureSetId {
        *self.closure_set_ids.entry(closures).or_insert_with_key(|closures| self.closure_sets.push(closures.clone()))
    }
}

impl Class {
    fn new(element: SlotId, computed_keys: SlotId) -> Class {
        Class {
            merged_into: None,
            element,
            computed_keys,
            fields: FxHashMap::default(),
            literals: Vec::new(),
            script_classes: Vec::new(),
            certain_keys: Vec::new(),
            assigned_keys: Vec::new(),
            is_table: false,
            watchers: Vec::new(),
        }
    }
}

/// Adds those of the items that a sorted list lacks.
fn insert_sorted<T: Ord>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if let Err(index) = list.binary_search(&item) {
            list.insert(index, item);
        }
    }
}
