//! What is known of sets. A set is like a dict with computed keys: its elements share one type.

use super::dicts::valid_keys;
use crate::infer::Task;
use crate::infer::solver::Solver;
use crate::infer::types::{Kinds, Type};
use crate::ir::Tag;

impl Solver<'_> {
    pub(super) fn new_set(&mut self, site: Task) -> Type {
        self.heap.write(self.overloading_kinds, Type::of(Kinds::SET));
        Type::record(Tag::Set, self.new_table(site).dict)
    }

    /// Returns the type of the addition itself: a boolean, if it can succeed.
    pub(super) fn add_to_set(&mut self, set: Type, element: Type) -> Type {
        self.heap.assign_computed(set.dict, valid_keys(element), Type::NEVER);
        Type::BOOL
    }

    /// What the sets among `subject` hold.
    pub(super) fn set_elements(&mut self, task: Task, subject: Type) -> Type {
        if !subject.may_be(Kinds::SET) {
            return Type::NEVER;
        }
        let keys = self.heap.class(subject.dict).computed_keys;
        valid_keys(self.heap.read(keys, task))
    }
}
