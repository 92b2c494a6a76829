//! What reading and writing a dict do to types.
//!
//! A class keeps a slot for each constant key, as in `point.x`, and one more for the values under all computed keys, as
//! in `counts[word]`. At run time a computed string may equal a constant key. So a store goes to one slot, but a read
//! must take in each slot that its key may have been stored under.
//!
//! Each function here does nothing for the part of `dict` that is not a dict.

use crate::infer::Task;
use crate::infer::heap::SlotId;
use crate::infer::solver::Solver;
use crate::infer::types::{Kinds, Type};
use crate::ir::StrId;

/// What is known of the operand that is a key.
#[derive(Clone, Copy)]
pub struct Key {
    pub ty: Type,
    /// Its text, if it is a constant string.
    pub constant: Option<StrId>,
}

impl Key {
    pub const ANY: Key = Key { ty: Type::ANY, constant: None };
}

impl Solver<'_> {
    pub(super) fn new_table(&mut self, site: Task) -> Type {
        let class = self.allocate(site, &[]);
        // This is what keeps the class from being laid out as records.
        self.heap.allow_removal(class);
        Type::dict(class)
    }

    /// Returns the type of the store itself: `null`, if it can succeed.
    pub(super) fn store_under(&mut self, dict: Type, key: Key, value: Type) -> Type {
        if !dict.may_be(Kinds::DICT) {
            return Type::NEVER;
        }
        match key.constant {
            Some(name) => self.heap.assign_field(dict.dict, name, value),
            None => self.heap.assign_computed(dict.dict, valid_keys(key.ty), value),
        }
        Type::NULL
    }

    /// What a dict may hold under a key.
    pub(super) fn values_under(&mut self, task: Task, dict: Type, key: Key) -> Type {
        if !dict.may_be(Kinds::DICT) {
            return Type::NEVER;
        }
        let class = self.heap.watch(dict.dict, task);
        let computed_keys = class.computed_keys;
        let computed_values = class.element;
        let mut slots: Vec<SlotId> = match key.constant {
            Some(name) => Vec::from_iter(class.fields.get(&name).copied()),
            // A computed string may be the name of any field.
            None if key.ty.may_be(Kinds::STR) => class.fields.values().copied().collect(),
            None => Vec::new(),
        };
        if key.constant.is_none() || self.heap.read(computed_keys, task).may_be(Kinds::STR) {
            slots.push(computed_values);
        }

        let mut values = Type::NEVER;
        for slot in slots {
            let value = self.heap.read(slot, task);
            values = self.heap.join(values, value);
        }
        values
    }

    /// As `values_under`, for the primitives that return `null` for a missing key.
    pub(super) fn values_or_null_under(&mut self, task: Task, dict: Type, key: Key) -> Type {
        let may_miss = dict.may_be(Kinds::DICT) && !self.is_certain_key(task, dict, key);
        self.values_under(task, dict, key).or(Kinds::NULL.when(may_miss))
    }

    pub(super) fn keys_of(&mut self, task: Task, dict: Type) -> Type {
        if !dict.may_be(Kinds::DICT) {
            return Type::NEVER;
        }
        let class = self.heap.watch(dict.dict, task);
        let has_fields = !class.fields.is_empty();
        let computed_keys = class.computed_keys;
        valid_keys(self.heap.read(computed_keys, task)).or(Kinds::STR.when(has_fields))
    }

    /// The result of asking whether a value is a dict with this string as a key. It is false for any other value.
    pub(super) fn has_key(&mut self, task: Task, subject: Type, key: Key) -> Type {
        if !subject.may_be(Kinds::DICT) {
            return Type::of(Kinds::FALSE);
        }
        let must_have = subject.is(Kinds::DICT) && self.is_certain_key(task, subject, key);
        let class = self.heap.watch(subject.dict, task);
        let may_be_field = key.constant.is_none_or(|name| class.fields.contains_key(&name));
        let computed_keys = class.computed_keys;
        let may_have = may_be_field || self.heap.read(computed_keys, task).may_be(Kinds::STR);
        Type::bool(may_have, !must_have)
    }

    fn is_certain_key(&mut self, task: Task, dict: Type, key: Key) -> bool {
        key.constant.is_some_and(|name| self.heap.watch(dict.dict, task).certain_keys.contains(&name))
    }
}

/// Storing under any other key raises an error.
pub(super) fn valid_keys(keys: Type) -> Type {
    keys.only(Kinds::STR | Kinds::INT | Kinds::BOOL | Kinds::TUPLE | Kinds::OBJECT)
}
