//! What is known of tuples.
//!
//! A literal makes a record with a key for each position, so each element has a type of its own. A tuple that is made
//! from a list is like a dict with computed integer keys: its elements share one type.

use crate::infer::Task;
use crate::infer::solver::Solver;
use crate::infer::types::{Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, Tag};

impl Solver<'_> {
    /// What the tuples among `subject` hold at the indexes in a range.
    pub(super) fn tuple_elements(&mut self, task: Task, subject: Type, indexes: Range) -> Type {
        if !subject.may_be(Kinds::TUPLE) {
            return Type::NEVER;
        }
        let class = self.heap.watch(subject.dict, task);
        let shared = class.element;
        let positions = (0..).zip(&self.program.positions);
        let wanted = positions.filter(|&(index, _)| indexes.low <= index && index <= indexes.high);
        let mut slots: Vec<_> = wanted.filter_map(|(_, key)| class.fields.get(key).copied()).collect();
        slots.push(shared);
        let types: Vec<Type> = slots.into_iter().map(|slot| self.heap.read(slot, task)).collect();
        self.heap.join_all(types)
    }

    /// `Len` of what is certainly a tuple.
    pub(super) fn tuple_length_rule(&mut self, task: Task, prim: Prim, args: &[Type]) -> Option<Type> {
        let subject = args.first().filter(|subject| prim == Prim::Len && subject.kinds == Kinds::TUPLE)?;
        let class = self.heap.watch(subject.dict, task);
        let positions = &self.program.positions;
        let shortest = positions.iter().take_while(|key| class.certain_keys.contains(key)).count();
        let longest = positions.iter().take_while(|key| class.fields.contains_key(key)).count();
        let computed_keys = class.computed_keys;
        let may_be_from_list = self.heap.read(computed_keys, task).may_be(Kinds::INT);
        Some(Type::int(if may_be_from_list { Range::LENGTH } else { Range::new(shortest as i64, longest as i64) }))
    }

    /// The tuples that `task` makes from lists with such elements.
    pub(super) fn tuple_from_list(&mut self, task: Task, element: Type) -> Type {
        let class = self.allocate(task, &[]);
        self.heap.assign_computed(class, Type::INT, element);
        Type::record(Tag::Tuple, class)
    }
}
