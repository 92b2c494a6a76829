//! What inference knows of the heap.
//!
//! Lists, dicts and cells that can meet in one place are merged into one *class*, so each object belongs to exactly
//! one. All objects of a class share a layout, and a store to one class never changes another. Functions are not
//! merged: a type holds a set of them.
//!
//! A type that several instructions may add to lives in a *slot*, which wakes its readers when it grows. Merging with
//! the unknown class or slot is what it means to escape.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Task;
use super::types::{ClassId, ClosureId, Kinds, SetId, Type};
use crate::ir::entity::{Table, entity};
use crate::ir::{FuncId, KeysId, StrId};

entity!(SlotId, "slot");

impl SlotId {
    pub const UNKNOWN: SlotId = SlotId(0);
}

/// More functions than this in one place are called through their generic entries.
const MAX_FUNCTIONS_IN_SET: usize = 64;
/// More constant keys than this are data rather than fields.
const MAX_FIELDS: usize = 128;

struct Slot {
    merged_into: Option<SlotId>,
    ty: Type,
    readers: Vec<Task>,
}

pub struct Class {
    merged_into: Option<ClassId>,
    /// A list's elements, a cell's value, or what a dict holds under computed keys.
    pub element: SlotId,
    pub computed_keys: SlotId,
    /// What a dict holds under each constant key that it may have.
    pub fields: FxHashMap<StrId, SlotId>,
    pub literals: Vec<KeysId>,
    /// The keys that every dict has for as long as it lives.
    pub certain_keys: Vec<StrId>,
    /// The constant keys that are assigned.
    pub assigned_keys: Vec<StrId>,
    /// Whether keys are computed or removed, so that the dicts cannot be records.
    pub is_table: bool,
    /// Those to wake when any of the above changes.
    watchers: Vec<Task>,
}

pub struct Closure {
    pub function: FuncId,
    pub captures: Vec<SlotId>,
    /// Whether it has the layout that its function's generic entry expects.
    pub is_generic: bool,
    /// Whether an earlier run may have made it, so that its shape id is not known.
    pub is_foreign: bool,
    /// The closures of one function that escape all become one.
    pub merged_into: Option<ClosureId>,
}

enum Merge {
    Classes(ClassId, ClassId),
    Slots(SlotId, SlotId),
}

#[derive(Default)]
pub struct Heap {
    slots: Table<SlotId, Slot>,
    classes: Table<ClassId, Class>,
    pub closures: Table<ClosureId, Closure>,
    sets: Table<SetId, Vec<ClosureId>>,
    set_ids: FxHashMap<Vec<ClosureId>, SetId>,
    slot_readers: FxHashSet<(SlotId, Task)>,
    class_watchers: FxHashSet<(ClassId, Task)>,
    merges: Vec<Merge>,
    /// For the solver to take: the tasks to run again, and the closures that have escaped.
    pub woken: Vec<Task>,
    pub escaped: Vec<ClosureId>,
}

impl Heap {
    pub fn new() -> Heap {
        let mut heap = Heap::default();
        heap.new_slot(Type::ANY);
        heap.classes.push(Class { is_table: true, ..Class::new(SlotId::UNKNOWN, SlotId::UNKNOWN) });
        heap.sets.push(Vec::new());
        heap
    }

    pub fn new_slot(&mut self, ty: Type) -> SlotId {
        self.slots.push(Slot { merged_into: None, ty, readers: Vec::new() })
    }

    pub fn new_class(&mut self) -> ClassId {
        let class = Class::new(self.new_slot(Type::NEVER), self.new_slot(Type::NEVER));
        self.classes.push(class)
    }

    pub fn new_record_class(&mut self, literal: KeysId, keys: &[StrId]) -> ClassId {
        let id = self.new_class();
        let fields = keys.iter().map(|&key| (key, self.new_slot(Type::NEVER))).collect();
        let class = &mut self.classes[id];
        class.fields = fields;
        class.literals = vec![literal];
        class.certain_keys = keys.to_vec();
        id
    }

    fn slot_root(&self, mut slot: SlotId) -> SlotId {
        while let Some(next) = self.slots[slot].merged_into {
            slot = next;
        }
        slot
    }

    /// The id that stands for all the classes that this one has been merged with.
    pub fn class_root(&self, mut class: ClassId) -> ClassId {
        while let Some(next) = self.classes[class].merged_into {
            class = next;
        }
        class
    }

    pub fn class(&self, class: ClassId) -> &Class {
        &self.classes[self.class_root(class)]
    }

    pub fn closure_root(&self, closure: ClosureId) -> ClosureId {
        self.closures[closure].merged_into.unwrap_or(closure)
    }

    pub fn slot_type(&self, slot: SlotId) -> Type {
        self.slots[self.slot_root(slot)].ty
    }

    /// The slot's type. `reader` is woken when it grows.
    pub fn read(&mut self, slot: SlotId, reader: Task) -> Type {
        let slot = self.slot_root(slot);
        if slot != SlotId::UNKNOWN && self.slot_readers.insert((slot, reader)) {
            self.slots[slot].readers.push(reader);
        }
        self.slots[slot].ty
    }

    pub fn write(&mut self, slot: SlotId, ty: Type) {
        let slot = self.slot_root(slot);
        let joined = self.widen(self.slots[slot].ty, ty);
        self.set_slot(slot, joined);
    }

    fn set_slot(&mut self, slot: SlotId, ty: Type) {
        if std::mem::replace(&mut self.slots[slot].ty, ty) != ty {
            self.woken.extend(&self.slots[slot].readers);
        }
    }

    pub fn escape(&mut self, ty: Type) {
        self.write(SlotId::UNKNOWN, ty);
    }

    /// The class. `watcher` is woken when its keys change.
    pub fn watch(&mut self, class: ClassId, watcher: Task) -> &Class {
        let class = self.class_root(class);
        if class != ClassId::UNKNOWN && self.class_watchers.insert((class, watcher)) {
            self.classes[class].watchers.push(watcher);
        }
        &self.classes[class]
    }

    pub fn write_element(&mut self, class: ClassId, ty: Type) {
        self.write(self.class(class).element, ty);
    }

    pub fn read_element(&mut self, class: ClassId, reader: Task) -> Type {
        self.read(self.class(class).element, reader)
    }

    /// The slot of a constant key, if the class has one.
    pub fn field(&self, class: ClassId, key: StrId) -> Option<SlotId> {
        self.class(class).fields.get(&key).copied()
    }

    pub fn assign_field(&mut self, class: ClassId, key: StrId, ty: Type) {
        let class = self.class_root(class);
        let slot = match self.field(class, key) {
            Some(slot) => slot,
            None if class == ClassId::UNKNOWN || self.classes[class].fields.len() >= MAX_FIELDS => {
                return self.assign_computed(class, Type::STR, ty);
            }
            None => {
                let slot = self.new_slot(Type::NEVER);
                self.classes[class].fields.insert(key, slot);
                self.woken.extend(&self.classes[class].watchers);
                slot
            }
        };
        add_new(&mut self.classes[class].assigned_keys, [key]);
        self.write(slot, ty);
    }

    pub fn assign_computed(&mut self, class: ClassId, key: Type, ty: Type) {
        let class = self.class_root(class);
        self.classes[class].is_table = true;
        self.write(self.classes[class].computed_keys, key);
        self.write(self.classes[class].element, ty);
    }

    pub fn allow_removal(&mut self, class: ClassId) {
        let class = self.class_root(class);
        self.classes[class].is_table = true;
        if !std::mem::take(&mut self.classes[class].certain_keys).is_empty() {
            self.woken.extend(&self.classes[class].watchers);
        }
    }

    pub fn set(&self, set: SetId) -> &[ClosureId] {
        &self.sets[set]
    }

    /// The id of a sorted set.
    pub fn intern_set(&mut self, closures: Vec<ClosureId>) -> SetId {
        *self.set_ids.entry(closures).or_insert_with_key(|closures| self.sets.push(closures.clone()))
    }

    fn union_sets(&mut self, a: SetId, b: SetId) -> SetId {
        if a == b {
            return a;
        }
        let mut closures = [self.set(a), self.set(b)].concat();
        closures.sort_unstable();
        closures.dedup();
        let has_foreign = closures.iter().any(|&closure| self.closures[closure].is_foreign);
        if a == SetId::WILD || b == SetId::WILD || has_foreign || closures.len() > MAX_FUNCTIONS_IN_SET {
            self.escaped.extend(closures);
            return SetId::WILD;
        }
        self.intern_set(closures)
    }

    /// The type of the values of both. It equals `a` if that has them all, once their classes are merged.
    pub fn join(&mut self, a: Type, b: Type) -> Type {
        let mut joined = Type { kinds: a.kinds | b.kinds, range: a.range.union(b.range), ..a };
        for (kinds, class, other) in
            [(Kinds::LIST | Kinds::CELL, &mut joined.list, b.list), (Kinds::DICT, &mut joined.dict, b.dict)]
        {
            match (a.may_be(kinds), b.may_be(kinds)) {
                (true, true) if *class != other => self.merges.push(Merge::Classes(*class, other)),
                (false, true) => *class = other,
                _ => {}
            }
        }
        match (a.may_be(Kinds::FUNCTION), b.may_be(Kinds::FUNCTION)) {
            (true, true) => joined.functions = self.union_sets(a.functions, b.functions),
            (false, true) => joined.functions = b.functions,
            _ => {}
        }
        joined
    }

    /// A join that can be repeated only a few times before it changes nothing.
    pub fn widen(&mut self, a: Type, b: Type) -> Type {
        Type { range: a.range.widened(b.range), ..self.join(a, b) }
    }

    pub fn merge_slots_later(&mut self, a: SlotId, b: SlotId) {
        self.merges.push(Merge::Slots(a, b));
    }

    /// Carries out the merges that joins have asked for.
    pub fn settle(&mut self) {
        while let Some(merge) = self.merges.pop() {
            match merge {
                Merge::Classes(a, b) => self.merge_classes(a, b),
                Merge::Slots(a, b) => self.merge_slots(a, b),
            }
        }
    }

    fn merge_slots(&mut self, a: SlotId, b: SlotId) {
        let a = self.slot_root(a);
        let b = self.slot_root(b);
        if a == b {
            return;
        }
        let weight = |slot: SlotId| (slot == SlotId::UNKNOWN, self.slots[slot].readers.len(), std::cmp::Reverse(slot));
        let (kept, gone) = if weight(a) > weight(b) { (a, b) } else { (b, a) };
        let joined = self.widen(self.slots[kept].ty, self.slots[gone].ty);
        self.set_slot(kept, joined);
        self.slots[gone].merged_into = Some(kept);
        // They will read again, and so become readers of the slot that is kept.
        self.woken.append(&mut self.slots[gone].readers);
    }

    fn merge_classes(&mut self, a: ClassId, b: ClassId) {
        let a = self.class_root(a);
        let b = self.class_root(b);
        if a == b {
            return;
        }
        let weight = |id: ClassId| (id == ClassId::UNKNOWN, self.classes[id].watchers.len(), std::cmp::Reverse(id));
        let (kept_id, gone_id) = if weight(a) > weight(b) { (a, b) } else { (b, a) };
        let forwarder = Class { merged_into: Some(kept_id), ..Class::new(SlotId::UNKNOWN, SlotId::UNKNOWN) };
        let gone = std::mem::replace(&mut self.classes[gone_id], forwarder);
        let kept = &mut self.classes[kept_id];
        self.woken.extend(gone.watchers);
        self.merges.push(Merge::Slots(kept.element, gone.element));
        self.merges.push(Merge::Slots(kept.computed_keys, gone.computed_keys));
        if kept_id == ClassId::UNKNOWN {
            self.merges.extend(gone.fields.into_values().map(|slot| Merge::Slots(SlotId::UNKNOWN, slot)));
            return;
        }
        let keys_before = (kept.fields.len(), kept.certain_keys.len());
        for (key, slot) in gone.fields {
            self.merges.push(Merge::Slots(*kept.fields.entry(key).or_insert(slot), slot));
        }
        kept.certain_keys.retain(|key| gone.certain_keys.contains(key));
        kept.is_table |= gone.is_table || kept.fields.len() > MAX_FIELDS;
        if !kept.is_table {
            add_new(&mut kept.literals, gone.literals);
            add_new(&mut kept.assigned_keys, gone.assigned_keys);
        }
        if keys_before != (kept.fields.len(), kept.certain_keys.len()) {
            self.woken.extend(&kept.watchers);
        }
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
            certain_keys: Vec::new(),
            assigned_keys: Vec::new(),
            is_table: false,
            watchers: Vec::new(),
        }
    }
}

/// Adds to a sorted set.
fn add_new<T: Ord>(set: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if let Err(index) = set.binary_search(&item) {
            set.insert(index, item);
        }
    }
}
