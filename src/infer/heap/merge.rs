//! Merging classes, slots and closures, by union-find.
//!
//! Of two that are merged, one is kept and the other points to it. Types go on holding the old id, so whoever uses an
//! id first follows those pointers to its *root*.
//!
//! Merging two classes merges their slots. That joins the slots' types, which may merge further classes, as deep as the
//! script's data is nested. So merges are queued rather than done by recursion.

use std::cmp::Reverse;

use super::{Class, Heap, MAX_FIELDS, SlotId, insert_sorted};
use crate::infer::types::{ClassId, ClosureId};

pub enum Merge {
    Classes(ClassId, ClassId),
    Slots(SlotId, SlotId),
}

impl Heap {
    pub(super) fn slot_root(&self, mut slot: SlotId) -> SlotId {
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

    /// One step is enough: closures are merged only into generic ones, and those into nothing.
    pub fn closure_root(&self, closure: ClosureId) -> ClosureId {
        self.closures[closure].merged_into.unwrap_or(closure)
    }

    pub fn merge_slots_later(&mut self, a: SlotId, b: SlotId) {
        self.pending_merges.push(Merge::Slots(a, b));
    }

    pub(super) fn merge_classes_later(&mut self, a: ClassId, b: ClassId) {
        self.pending_merges.push(Merge::Classes(a, b));
    }

    /// `generic` is the generic closure of the same function.
    pub fn merge_closure_into(&mut self, closure: ClosureId, generic: ClosureId) {
        if self.closures[closure].merged_into.is_some() {
            return;
        }
        self.closures[closure].merged_into = Some(generic);
        for (&own, &shared) in self.closures[closure].captures.iter().zip(&self.closures[generic].captures) {
            self.pending_merges.push(Merge::Slots(own, shared));
        }
    }

    /// Carries out the queued merges, and all that follow from them.
    pub fn apply_merges(&mut self) {
        while let Some(merge) = self.pending_merges.pop() {
            match merge {
                Merge::Classes(a, b) => self.merge_classes(self.class_root(a), self.class_root(b)),
                Merge::Slots(a, b) => self.merge_slots(self.slot_root(a), self.slot_root(b)),
            }
        }
    }

    /// Both are roots.
    fn merge_slots(&mut self, a: SlotId, b: SlotId) {
        if a == b {
            return;
        }
        // The unknown slot must stay a root. Otherwise keep the one with more readers, since those of the other must
        // all be evaluated again, and else the older.
        let rank = |id: SlotId| (id == SlotId::UNKNOWN, self.slots[id].readers.len(), Reverse(id));
        let (kept, absorbed) = if rank(a) > rank(b) { (a, b) } else { (b, a) };

        self.write(kept, self.slots[absorbed].ty);
        self.slots[absorbed].merged_into = Some(kept);
        // They will read again, and so become readers of the slot that is kept.
        self.to_revisit.append(&mut self.slots[absorbed].readers);
    }

    /// Both are roots.
    fn merge_classes(&mut self, a: ClassId, b: ClassId) {
        if a == b {
            return;
        }
        // The choice is made as for slots.
        let rank = |id: ClassId| (id == ClassId::UNKNOWN, self.classes[id].watchers.len(), Reverse(id));
        let (kept, absorbed) = if rank(a) > rank(b) { (a, b) } else { (b, a) };

        let pointer = Class { merged_into: Some(kept), ..Class::new(SlotId::UNKNOWN, SlotId::UNKNOWN) };
        let mut absorbed = std::mem::replace(&mut self.classes[absorbed], pointer);
        self.to_revisit.append(&mut absorbed.watchers);
        self.merge_slots_later(self.classes[kept].element, absorbed.element);
        self.merge_slots_later(self.classes[kept].computed_keys, absorbed.computed_keys);
        if kept == ClassId::UNKNOWN {
            // The unknown class has no fields. What these hold escapes.
            for slot in absorbed.fields.into_values() {
                self.merge_slots_later(SlotId::UNKNOWN, slot);
            }
        } else {
            self.merge_keys(kept, absorbed);
        }
    }

    fn merge_keys(&mut self, kept: ClassId, absorbed: Class) {
        let kept = &mut self.classes[kept];
        let old_field_count = kept.fields.len();
        let old_certain_count = kept.certain_keys.len();
        let old_script_class_count = kept.script_classes.len();
        insert_sorted(&mut kept.script_classes, absorbed.script_classes);

        // A dict of the merged class may have the keys of either, but is certain to have only those of both.
        for (key, slot) in absorbed.fields {
            let kept_slot = *kept.fields.entry(key).or_insert(slot);
            self.pending_merges.push(Merge::Slots(kept_slot, slot));
        }
        kept.certain_keys.retain(|key| absorbed.certain_keys.contains(key));

        kept.is_table |= absorbed.is_table || kept.fields.len() > MAX_FIELDS;
        // These two serve only to lay out records.
        if !kept.is_table {
            insert_sorted(&mut kept.literals, absorbed.literals);
            insert_sorted(&mut kept.assigned_keys, absorbed.assigned_keys);
        }

        if kept.fields.len() != old_field_count
            || kept.certain_keys.len() != old_certain_count
            || kept.script_classes.len() != old_script_class_count
        {
            self.to_revisit.extend(&kept.watchers);
        }
    }
}
