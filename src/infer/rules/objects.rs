//! What is known of the objects of a script's classes.
//!
//! Their fields are typed like the constant keys of dicts. Each class of inference also lists the script's classes that
//! its objects may be of, which decides the methods that a call can reach. A method never escapes with its object:
//! for an unknown object, every method of that name in the program is a candidate.

use super::dicts::Key;
use crate::infer::Task;
use crate::infer::solver::Solver;
use crate::infer::types::{ClassId, ClosureSetId, Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, ScriptClassId, StrId};

/// The type with its objects taken for dicts. Reading a field is the same for both.
pub fn as_dict(ty: Type) -> Type {
    ty.only(!Kinds::OBJECT).or(Kinds::DICT.when(ty.may_be(Kinds::OBJECT)))
}

impl Solver<'_> {
    /// None if the primitive has no rule here.
    pub(super) fn object_rule(&mut self, task: Task, prim: Prim, args: &[Type], key: Option<StrId>) -> Option<Type> {
        Some(match prim {
            Prim::FindMethod => self.find_method(task, args[0], key?),
            Prim::IsA => self.is_a(task, args[0], args[1]),
            Prim::PartCount => self.part_count(args[0])?,
            Prim::GetPart => self.part(task, args[0], args[1], args[2].only_integer()),
            Prim::FieldsOf => {
                let values = self.values_under(task, as_dict(args[0]), Key::ANY);
                let table = self.new_table(task);
                self.heap.assign_computed(table.dict, Type::STR, values);
                table
            }
            _ => return None,
        })
    }

    /// Returns the type of the store itself: `null`, if it can succeed. It never adds a field.
    pub(super) fn store_in_object(&mut self, task: Task, subject: Type, key: Option<StrId>, value: Type) -> Type {
        let Some(key) = key.filter(|_| subject.may_be(Kinds::OBJECT)) else { return Type::NEVER };
        let has_field = self.heap.watch(subject.dict, task).fields.contains_key(&key);
        if !has_field && self.heap.class_root(subject.dict) != ClassId::UNKNOWN {
            return Type::NEVER;
        }
        self.heap.assign_field(subject.dict, key, value);
        Type::NULL
    }

    fn find_method(&mut self, task: Task, subject: Type, key: StrId) -> Type {
        let mut found = Type::NULL.when(subject.may_be(!Kinds::OBJECT));
        let classes = self.script_classes_of(task, subject);
        for &class in &classes {
            let closure = match self.program.classes[class].method(key) {
                Some(method) => {
                    let slot = self.global_slot(method.global);
                    self.heap.read(slot, task)
                }
                None => Type::NULL,
            };
            found = self.heap.join(found, closure);
        }
        found
    }

    fn is_a(&mut self, task: Task, subject: Type, class: Type) -> Type {
        if !class.may_be(Kinds::FUNCTION) {
            return Type::NEVER;
        }
        if class.functions == ClosureSetId::UNKNOWN {
            return Type::bool(subject.may_be(Kinds::OBJECT), true);
        }
        let own_classes = self.script_classes_of(task, subject);
        let mut answer = Type::NEVER;
        for &closure in self.heap.closures_in(class.functions) {
            let Some(wanted) = self.program.class_made_by(self.heap.closures[closure].function) else { continue };
            let extends = |&own: &ScriptClassId| self.program.lineage(own).any(|class| class == wanted);
            let may_fail = subject.may_be(!Kinds::OBJECT) || !own_classes.iter().all(extends);
            answer = answer.or(Type::bool(own_classes.iter().any(extends), may_fail).kinds);
        }
        answer
    }

    fn part_count(&mut self, class: Type) -> Option<Type> {
        let mut count = Type::NULL.when(class.may_be(!Kinds::FUNCTION));
        for class in self.classes_among(class)? {
            let of_class = class.map(|class| self.program.classes[class].parameters.len() as i64);
            count = self.heap.join(count, of_class.map_or(Type::NULL, |count| Type::int(Range::exactly(count))));
        }
        Some(count)
    }

    fn part(&mut self, task: Task, object: Type, class: Type, position: Option<i64>) -> Type {
        let Some((classes, position)) = self.classes_among(class).zip(position) else {
            return self.values_under(task, as_dict(object), Key::ANY);
        };
        let mut part = Type::NEVER;
        for class in classes.into_iter().flatten() {
            if let Some(&key) = self.program.classes[class].parameters.get(position as usize) {
                let field = self.values_under(task, as_dict(object), Key { ty: Type::STR, constant: Some(key) });
                part = self.heap.join(part, field);
            }
        }
        part
    }

    /// For each function that a value may be, the class that this is, if any. None if they are not known.
    fn classes_among(&self, value: Type) -> Option<Vec<Option<ScriptClassId>>> {
        if !value.may_be(Kinds::FUNCTION) {
            return Some(Vec::new());
        }
        let closures = (value.functions != ClosureSetId::UNKNOWN).then(|| self.heap.closures_in(value.functions))?;
        Some(closures.iter().map(|&closure| self.program.class_made_by(self.heap.closures[closure].function)).collect())
    }

    fn script_classes_of(&mut self, task: Task, subject: Type) -> Vec<ScriptClassId> {
        if !subject.may_be(Kinds::OBJECT) {
            Vec::new()
        } else if self.heap.class_root(subject.dict) == ClassId::UNKNOWN {
            self.program.classes.ids().collect()
        } else {
            self.heap.watch(subject.dict, task).script_classes.clone()
        }
    }
}
