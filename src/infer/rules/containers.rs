//! The rules of the primitives that make, read or change lists and dicts. Many of them work on strings too.
//!
//! A new list with the elements of an old one, such as a slice, stays in the old one's class. It then has the same
//! layout, so its elements can be copied as they are.

use super::dicts::Key;
use super::objects::as_dict;
use super::scalars::{all_may_be, arithmetic};
use crate::infer::Task;
use crate::infer::solver::Solver;
use crate::infer::types::{Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, StrId};

impl Solver<'_> {
    /// None if the primitive has no rule here.
    pub(super) fn container_rule(
        &mut self,
        task: Task,
        prim: Prim,
        args: &[Type],
        constant_key: Option<StrId>,
    ) -> Option<Type> {
        let subject = args.first().copied().unwrap_or(Type::NEVER);
        // For the primitives whose second operand is a key or an index.
        let key = Key { ty: args.get(1).copied().unwrap_or(Type::NEVER), constant: constant_key };
        Some(match prim {
            // Making.
            Prim::Fill => self.new_list(task, args[1]),
            // Every element lies between the two bounds, whichever way the range runs.
            Prim::Range => self.new_list(task, Type::int(args[0].range.union(args[1].range))),
            Prim::NewTable => self.new_table(task),
            Prim::NewSet => self.new_set(task),
            Prim::ListToTuple => {
                let element = self.element_of(task, subject);
                self.tuple_from_list(task, element)
            }
            Prim::Keys => {
                let keys = self.keys_of(task, subject);
                self.new_list(task, keys)
            }
            Prim::Values => {
                let values = self.values_under(task, subject, Key::ANY);
                self.new_list(task, values)
            }

            // Copying.
            Prim::Add => self.add(subject, args[1]),
            // To be safe, the copy of a literal string may also be a built one.
            Prim::Copy => subject.or(Kinds::STR.when(subject.may_be(Kinds::LONG_STR))),
            Prim::Slice | Prim::Reverse => subject.only(Kinds::LIST).or(Kinds::STR.when(subject.may_be(Kinds::STR))),
            Prim::SortBy | Prim::Rest => subject.only(Kinds::LIST),
            Prim::Appended => {
                self.store_element(subject, args[1]);
                subject.only(Kinds::LIST)
            }

            // Reading.
            Prim::GetIndex => self.get_index(task, subject, key),
            Prim::GetOrDefault => {
                let value = self.values_under(task, subject, key);
                self.heap.join(value, args[2])
            }
            Prim::GetField => self.values_under(task, as_dict(subject), key),
            Prim::HasField => self.has_key(task, as_dict(subject), key),
            Prim::IterItem => {
                let element = self.element_of(task, subject);
                let key = self.keys_of(task, subject);
                let part = self.tuple_elements(task, subject, Range::LENGTH);
                let member = self.set_elements(task, subject);
                self.heap.join_all([character_of(subject), element, part, key, member])
            }
            Prim::IterKey => {
                let index =
                    Type::int(Range::LENGTH).when(subject.may_be(Kinds::LIST | Kinds::TUPLE | Kinds::STR | Kinds::SET));
                let key = self.keys_of(task, subject);
                self.heap.join(index, key)
            }
            Prim::IterValue => {
                let element = self.element_of(task, subject);
                let value = self.values_under(task, subject, Key::ANY);
                let part = self.tuple_elements(task, subject, Range::LENGTH);
                let member = self.set_elements(task, subject);
                self.heap.join_all([character_of(subject), element, part, value, member])
            }

            // Changing.
            Prim::SetIndex => self.set_index(subject, key, args[2]),
            Prim::SetField => {
                let for_dict = self.store_under(subject, key, args[2]);
                let for_object = self.store_in_object(task, subject, constant_key, args[2]);
                self.heap.join(for_dict, for_object)
            }
            Prim::Push => self.store_element(subject, args[1]),
            Prim::Insert => self.store_element(subject, args[2]),
            Prim::Pop => self.element_of(task, subject),
            Prim::Remove => self.remove(task, subject, key),
            Prim::Clear => self.clear(subject),
            Prim::AddToSet => self.add_to_set(subject, args[1]),
            _ => return None,
        })
    }

    pub(super) fn new_list(&mut self, site: Task, element: Type) -> Type {
        Type::list(self.allocate(site, &[element]))
    }

    fn add(&mut self, a: Type, b: Type) -> Type {
        let both = [a, b];
        let number = arithmetic(&both, |a, b| a.add(b).range);
        let number_or_string = number.or(Kinds::STR.when(all_may_be(&both, Kinds::STR)));
        // The sum of two lists has the elements of both, so their classes are merged.
        let lists = Kinds::LIST.when(all_may_be(&both, Kinds::LIST));
        self.heap.join_all([number_or_string, a.only(lists), b.only(lists)])
    }

    fn get_index(&mut self, task: Task, subject: Type, key: Key) -> Type {
        // Only a dict takes a key that is not an integer.
        let sequence = subject.when(key.ty.may_be(Kinds::INT));
        let element = self.element_of(task, sequence);
        let value = self.values_or_null_under(task, subject, key);
        let part = self.tuple_elements(task, sequence, key.ty.range);
        self.heap.join_all([character_of(sequence), element, part, value])
    }

    fn set_index(&mut self, subject: Type, key: Key, value: Type) -> Type {
        let sequence = subject.when(key.ty.may_be(Kinds::INT));
        let for_list = self.store_element(sequence, value);
        let for_dict = self.store_under(subject, key, value);
        self.heap.join(for_list, for_dict)
    }

    fn remove(&mut self, task: Task, subject: Type, key: Key) -> Type {
        if subject.may_be(Kinds::DICT) {
            self.heap.allow_removal(subject.dict);
        }
        let element = self.element_of(task, subject);
        let value = self.values_or_null_under(task, subject, key);
        self.heap.join(element, value).or(Kinds::BOOL.when(subject.may_be(Kinds::SET)))
    }

    fn clear(&mut self, subject: Type) -> Type {
        if subject.may_be(Kinds::DICT) {
            self.heap.allow_removal(subject.dict);
        }
        Type::NULL.when(subject.may_be(Kinds::LIST | Kinds::KEYED))
    }

    fn element_of(&mut self, task: Task, list: Type) -> Type {
        if list.may_be(Kinds::LIST) { self.heap.read_element(list.list, task) } else { Type::NEVER }
    }

    /// Returns the type of the store itself: `null`, if it can succeed.
    fn store_element(&mut self, list: Type, element: Type) -> Type {
        if !list.may_be(Kinds::LIST) {
            return Type::NEVER;
        }
        self.heap.write_element(list.list, element);
        Type::NULL
    }
}

/// One character always fits in a short string.
fn character_of(string: Type) -> Type {
    Type::of(Kinds::SHORT_STR).when(string.may_be(Kinds::STR))
}
