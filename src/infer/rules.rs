//! The meaning of each primitive for types. A result of `Type::NEVER` says that it always raises.
//!
//! For most primitives the row says it all: which operands are refused, and what comes back. The rules here are for
//! those of which more is worth knowing, such as an integer's range or what a container holds.

use super::Task;
use super::solver::Solver;
use super::types::{ClassId, ClosureSetId, Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, StrId, Tags};
use crate::runtime::prim::{Parameter, Returns};

impl Solver<'_> {
    /// The type of a primitive's result. `key` is the second operand, if that is a constant string.
    pub fn primitive(&mut self, task: Task, prim: Prim, args: &[Type], key: Option<StrId>) -> Type {
        if !accepts(prim, args) {
            return Type::NEVER;
        }
        let usual = self
            .parameter_count(prim, args)
            .or_else(|| scalar_rule(prim, args))
            .or_else(|| self.container_rule(task, prim, args, key))
            .unwrap_or_else(|| self.declared_result(task, prim, args));
        let overloaded = self.overloaded_result(task, prim, args);
        self.heap.join(usual, overloaded)
    }

    /// What the primitive's row promises.
    fn declared_result(&mut self, task: Task, prim: Prim, args: &[Type]) -> Type {
        match prim.returns() {
            Returns::Plain(tags) => Type::of(Kinds::of_tags(tags)),
            Returns::Strings => Type::list(self.allocate(task, &[Type::STR])),
            Returns::Never => Type::NEVER,
            Returns::Anything | Returns::ByRule => {
                args.iter().for_each(|&arg| self.heap.escape(arg));
                Type::ANY
            }
        }
    }

    /// `Len` of known functions.
    fn parameter_count(&self, prim: Prim, args: &[Type]) -> Option<Type> {
        let subject = args.first().filter(|_| prim == Prim::Len)?;
        (subject.kinds == Kinds::FUNCTION && subject.functions != ClosureSetId::UNKNOWN).then_some(())?;
        let counts = self.heap.closures_in(subject.functions).iter().map(|&closure| {
            let function = &self.program.functions[self.heap.closures[closure].function];
            Range::exactly(function.arity.least().into())
        });
        counts.reduce(Range::union).map(Type::int)
    }

    fn container_rule(&mut self, task: Task, prim: Prim, args: &[Type], key: Option<StrId>) -> Option<Type> {
        let subject = args.first().copied().unwrap_or(Type::NEVER);
        let null_if = |succeeds: bool| Type::of(Kinds::NULL.when(succeeds));
        let characters = Type::of(Kinds::SHORT_STR.when(subject.may_be(Kinds::STR)));
        Some(match prim {
            Prim::Add => {
                let both = |kinds: Kinds| subject.may_be(kinds) && args[1].may_be(kinds);
                let sum = arithmetic(args, |a, b| a.add(b).range).or(Kinds::STR.when(both(Kinds::STR)));
                let lists = Kinds::LIST.when(both(Kinds::LIST));
                self.join_all([sum, subject.only(lists), args[1].only(lists)])
            }
            Prim::GetIndex => {
                let indexed = subject.only((Kinds::LIST | Kinds::STR).when(args[1].may_be(Kinds::INT)));
                let characters = characters.only(Kinds::ALL.when(indexed.may_be(Kinds::STR)));
                let element = self.elements(task, indexed);
                let value = self.looked_up(task, subject, args[1], key);
                self.join_all([characters, element, value])
            }
            Prim::GetField => self.values_under(task, subject, args[1], key),
            Prim::HasField if subject.may_be(Kinds::DICT) => {
                let is_certain = subject.is(Kinds::DICT) && self.is_certain(task, subject.dict, key);
                let class = self.heap.watch(subject.dict, task);
                let is_field = key.is_none_or(|key| class.fields.contains_key(&key));
                let computed = class.computed_keys;
                Type::bool(is_field || self.heap.read(computed, task).may_be(Kinds::STR), !is_certain)
            }
            Prim::HasField => Type::bool(false, true),
            Prim::SetIndex | Prim::SetField => {
                let sets_element =
                    prim == Prim::SetIndex && args[1].may_be(Kinds::INT) && self.add_element(subject, args[2]);
                match key {
                    _ if !subject.may_be(Kinds::DICT) => {}
                    Some(key) => self.heap.assign_field(subject.dict, key, args[2]),
                    None => self.heap.assign_computed(subject.dict, args[1].only(key_kinds()), args[2]),
                }
                null_if(sets_element || subject.may_be(Kinds::DICT))
            }
            Prim::Push => null_if(self.add_element(subject, args[1])),
            Prim::Insert => null_if(self.add_element(subject, args[2])),
            Prim::Pop => self.elements(task, subject),
            Prim::Remove => {
                if subject.may_be(Kinds::DICT) {
                    self.heap.allow_removal(subject.dict);
                }
                let element = self.elements(task, subject);
                let value = self.looked_up(task, subject, args[1], key);
                self.heap.join(element, value)
            }
            Prim::Copy => subject.or(Kinds::STR.when(subject.may_be(Kinds::LONG_STR))),
            Prim::Slice | Prim::Reverse => subject.only(Kinds::LIST).or(Kinds::STR.when(subject.may_be(Kinds::STR))),
            Prim::SortBy | Prim::Rest => subject.only(Kinds::LIST),
            Prim::Appended => {
                self.add_element(subject, args[1]);
                subject.only(Kinds::LIST)
            }
            Prim::Range => Type::list(self.allocate(task, &[Type::int(args[0].range.union(args[1].range))])),
            Prim::Fill => Type::list(self.allocate(task, &args[1..])),
            Prim::Keys => {
                let keys = self.keys(task, subject);
                Type::list(self.allocate(task, &[keys]))
            }
            Prim::Values => {
                let values = self.values_under(task, subject, Type::ANY, None);
                Type::list(self.allocate(task, &[values]))
            }
            Prim::IterItem => {
                let element = self.elements(task, subject);
                let key = self.keys(task, subject);
                self.join_all([characters, element, key])
            }
            Prim::IterKey => {
                let count = Type::int(Range::LENGTH).only(Kinds::INT.when(subject.may_be(Kinds::LIST | Kinds::STR)));
                let key = self.keys(task, subject);
                self.heap.join(count, key)
            }
            Prim::IterValue => {
                let element = self.elements(task, subject);
                let value = self.values_under(task, subject, Type::ANY, None);
                self.join_all([characters, element, value])
            }
            Prim::Throw => {
                self.heap.write(self.thrown, subject);
                Type::NEVER
            }
            Prim::Catch => {
                let error = self.allocate(task, &[]);
                self.heap.assign_computed(error, Type::STR, Type::of(Kinds::STR | Kinds::INT | Kinds::NULL));
                let thrown = self.heap.read(self.thrown, task);
                self.heap.join(thrown, Type::dict(error))
            }
            Prim::NewTable => {
                let class = self.allocate(task, &[]);
                self.heap.allow_removal(class);
                Type::dict(class)
            }
            _ => return None,
        })
    }

    fn join_all(&mut self, types: [Type; 3]) -> Type {
        types.into_iter().fold(Type::NEVER, |all, ty| self.heap.join(all, ty))
    }

    fn elements(&mut self, task: Task, list: Type) -> Type {
        if list.may_be(Kinds::LIST) { self.heap.read_element(list.list, task) } else { Type::NEVER }
    }

    /// Tells whether `list` may be one.
    fn add_element(&mut self, list: Type, element: Type) -> bool {
        if list.may_be(Kinds::LIST) {
            self.heap.write_element(list.list, element);
        }
        list.may_be(Kinds::LIST)
    }

    fn keys(&mut self, task: Task, dict: Type) -> Type {
        if !dict.may_be(Kinds::DICT) {
            return Type::NEVER;
        }
        let class = self.heap.watch(dict.dict, task);
        let has_fields = !class.fields.is_empty();
        let computed = class.computed_keys;
        self.heap.read(computed, task).only(key_kinds()).or(Kinds::STR.when(has_fields))
    }

    fn is_certain(&mut self, task: Task, class: ClassId, key: Option<StrId>) -> bool {
        key.is_some_and(|key| self.heap.watch(class, task).certain_keys.contains(&key))
    }

    /// As `values_under`, but a missing key gives `null`.
    fn looked_up(&mut self, task: Task, dict: Type, key_type: Type, key: Option<StrId>) -> Type {
        let may_miss = dict.may_be(Kinds::DICT) && !self.is_certain(task, dict.dict, key);
        self.values_under(task, dict, key_type, key).or(Kinds::NULL.when(may_miss))
    }

    /// What a dict may hold under a key of this type, which is `key` if that is given.
    fn values_under(&mut self, task: Task, dict: Type, key_type: Type, key: Option<StrId>) -> Type {
        if !dict.may_be(Kinds::DICT) {
            return Type::NEVER;
        }
        let class = self.heap.watch(dict.dict, task);
        let mut slots: Vec<_> = match key {
            Some(key) => class.fields.get(&key).copied().into_iter().collect(),
            None if key_type.may_be(Kinds::STR) => class.fields.values().copied().collect(),
            None => Vec::new(),
        };
        let computed_keys = class.computed_keys;
        let computed_values = class.element;
        if key.is_none() || self.heap.read(computed_keys, task).may_be(Kinds::STR) {
            slots.push(computed_values);
        }
        slots.into_iter().fold(Type::NEVER, |all, slot| {
            let value = self.heap.read(slot, task);
            self.heap.join(all, value)
        })
    }
}

/// Whether the operands may pass the checks that the primitive's row stands for.
pub fn accepts(prim: Prim, args: &[Type]) -> bool {
    let parameters = prim.row().parameters;
    let is_refused = |(arg, parameter): (&Type, &Parameter)| {
        parameter.accepts != Tags::ALL && !arg.may_be(Kinds::of_tags(parameter.accepts))
    };
    !args.iter().zip(parameters).any(is_refused)
}

fn key_kinds() -> Kinds {
    Kinds::STR | Kinds::INT | Kinds::BOOL
}

/// The rules that need nothing of the heap.
fn scalar_rule(prim: Prim, args: &[Type]) -> Option<Type> {
    let a = *args.first()?;
    let all = |kinds: Kinds| args.iter().all(|arg| arg.may_be(kinds));
    let only_if = |succeeds: bool, ty: Type| if succeeds { ty } else { Type::NEVER };
    let sized = Kinds::LIST | Kinds::STR | Kinds::DICT;
    Some(match prim {
        Prim::Sub => arithmetic(args, |a, b| a.sub(b).range),
        Prim::Mul => arithmetic(args, |a, b| a.mul(b).range),
        Prim::Div => arithmetic(args, Range::div),
        Prim::Rem => arithmetic(args, Range::rem),
        Prim::Pow => {
            let may_be_fraction = all(Kinds::INT) && args[1].range.low < 0;
            arithmetic(args, |_, _| Range::FULL).or(Kinds::FLOAT.when(may_be_fraction))
        }
        Prim::Neg => arithmetic(&[a, a], |a, _| a.negated()),
        Prim::Abs => arithmetic(&[a, a], |a, _| a.abs()),
        Prim::Opposite => arithmetic(&[a, a], |a, _| a.negated()).or(Kinds::BOOL.when(a.may_be(Kinds::BOOL))),
        Prim::BitAnd => integer(args, Range::bit_and),
        Prim::BitOr | Prim::BitXor => integer(args, Range::bit_or),
        Prim::Shl => integer(args, Range::shl),
        Prim::Shr => integer(args, Range::shr),
        Prim::WrappingAdd => integer(args, |a, b| a.add(b).wrapping()),
        Prim::WrappingMul => integer(args, |a, b| a.mul(b).wrapping()),
        Prim::SaturatingAdd => integer(args, |a, b| a.add(b).range),
        Prim::ToInt | Prim::Floor | Prim::Ceil | Prim::Round if a.is(Kinds::INT) => a,
        Prim::Not => Type::bool(a.may_be(Kinds::FALSY), a.may_be(!Kinds::FALSY)),
        Prim::Same if a.only_integer().is_some() && a.only_integer() == args[1].only_integer() => Type::of(Kinds::TRUE),
        Prim::Eq | Prim::Same => Type::bool(all(Kinds::NUMBER) || a.kinds.tags().0 & args[1].kinds.tags().0 != 0, true),
        Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
            only_if(all(Kinds::NUMBER) || all(Kinds::STR) || all(Kinds::LIST), Type::BOOL)
        }
        Prim::Len => {
            let length = only_if(a.may_be(sized | Kinds::FUNCTION), Type::int(Range::LENGTH));
            let itself = a.only(Kinds::NUMBER | Kinds::BOOL);
            Type { range: length.range.union(itself.range), ..length.or(itself.kinds) }
        }
        Prim::IterStart => only_if(a.may_be(sized), Type::INT),
        Prim::ByteLen | Prim::IterSeek | Prim::IterEnd | Prim::IterStep => Type::int(Range::LENGTH),
        Prim::Find => Type::int(Range::new(-1, Range::LENGTH.high)),
        Prim::Ord => Type::int(Range::new(0, char::MAX as i64)),
        Prim::Chr => Type::of(Kinds::SHORT_STR),
        _ => return None,
    })
}

fn integer(args: &[Type], operation: fn(Range, Range) -> Range) -> Type {
    let succeeds = args.iter().all(|arg| arg.may_be(Kinds::INT));
    if succeeds { Type::int(operation(args[0].range, args[1].range)) } else { Type::NEVER }
}

/// Two integers give an integer, and any other two numbers a float.
fn arithmetic(args: &[Type], operation: fn(Range, Range) -> Range) -> Type {
    let are_numbers = args.iter().all(|arg| arg.may_be(Kinds::NUMBER));
    integer(args, operation).or(Kinds::FLOAT.when(are_numbers && args.iter().any(|arg| arg.may_be(Kinds::FLOAT))))
}
