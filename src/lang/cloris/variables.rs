//! Lowers the reading and the assignment of names, by trying the slots that [`super::resolve`] found for each.

use super::ast::Name;
use super::body::Body;
use super::calls::Found;
use super::resolution::{Global, LocalId, Slot};
use crate::ir::{BlockId, Constant, GlobalId, Op, ValueId, Variable};
use crate::source::Span;

#[derive(Clone, Copy)]
enum Store {
    Variable(Variable),
    Cell(ValueId),
    Global(GlobalId),
}

/// Where a variable is kept.
#[derive(Clone, Copy)]
pub struct Binding {
    value: Store,
    /// Whether it has been set, if anything may ask.
    flag: Option<Store>,
}

/// One place in which a name may exist.
#[derive(Clone, Copy)]
enum Candidate {
    Binding(Binding),
    MemberOf(ValueId),
}

impl<'a> Body<'_, 'a> {
    /// Makes the variables of the function or the class at `span`. One that a closure shares is in a cell, unless it
    /// never changes.
    pub fn open_frame(&mut self, span: Span) {
        let names = self.unit.names;
        let frame = &names.frames[&span];
        let is_shared = |local: LocalId| names.locals[local].captured && names.locals[local].assigned;
        for (index, &local) in frame.parameters.iter().enumerate() {
            let value = self.new_store(self.code.param(index), is_shared(local));
            self.locals.insert(local, Binding { value, flag: None });
        }
        for &local in &frame.locals {
            let binding = self.unset_binding(names.locals[local].tested, is_shared(local));
            self.locals.insert(local, binding);
        }
        let mut indices = 0..;
        for &local in &frame.captures {
            let mut next_store = || {
                let capture = self.code.emit(Op::Capture(indices.next().unwrap_or_default()), &[]);
                if is_shared(local) { Store::Cell(capture) } else { self.new_store(capture, false) }
            };
            let binding = Binding { value: next_store(), flag: names.locals[local].tested.then(next_store) };
            self.locals.insert(local, binding);
        }
    }

    /// What the closure of the function at `span` holds, in the order in which [`Self::open_frame`] takes it.
    pub fn captures_for(&mut self, span: Span) -> Vec<ValueId> {
        let bindings = self.unit.names.frames[&span].captures.iter().map(|local| self.locals[local]);
        let stores: Vec<Store> = bindings.flat_map(|binding| [Some(binding.value), binding.flag]).flatten().collect();
        stores.into_iter().map(|store| if let Store::Cell(cell) = store { cell } else { self.load(store) }).collect()
    }

    pub fn keep_privately(&mut self, global: &Global<'a>) {
        let binding = self.unset_binding(global.tested, false);
        self.private_globals.insert(global.name, binding);
    }

    fn unset_binding(&mut self, is_tested: bool, is_shared: bool) -> Binding {
        let nothing = self.code.emit(Op::Undef, &[]);
        let flag = is_tested.then(|| {
            let unset = self.code.constant(Constant::Bool(false));
            self.new_store(unset, is_shared)
        });
        Binding { value: self.new_store(nothing, is_shared), flag }
    }

    fn new_store(&mut self, value: ValueId, is_shared: bool) -> Store {
        if is_shared {
            return Store::Cell(self.code.emit(Op::NewCell, &[value]));
        }
        let variable = self.code.new_variable();
        self.code.assign(variable, value);
        Store::Variable(variable)
    }

    fn load(&mut self, store: Store) -> ValueId {
        match store {
            Store::Variable(variable) => self.code.read(variable),
            Store::Cell(cell) => self.code.emit(Op::GetCell, &[cell]),
            Store::Global(global) => self.code.emit(Op::GetGlobal(global), &[]),
        }
    }

    fn save(&mut self, store: Store, value: ValueId) {
        match store {
            Store::Variable(variable) => self.code.assign(variable, value),
            Store::Cell(cell) => drop(self.code.emit(Op::SetCell, &[cell, value])),
            Store::Global(global) => drop(self.code.emit(Op::SetGlobal(global), &[value])),
        }
    }

    /// The places to try for a mention, and whether the name is sure to exist in one of them.
    fn candidates(&mut self, name: Name<'a>) -> (Vec<Candidate>, bool) {
        if let Some(&field) = self.unborn.as_ref().and_then(|fields| fields.get(name.text)) {
            return (vec![Candidate::Binding(Binding { value: Store::Variable(field), flag: None })], true);
        }
        let lookup = &self.unit.names.lookups[&name.span];
        let candidates = lookup.slots.iter().filter_map(|&slot| match slot {
            Slot::Local(local) => Some(Candidate::Binding(self.locals[&local])),
            Slot::Member(_) if self.unborn.is_some() => None,
            Slot::Member(object) => Some(Candidate::MemberOf(self.load(self.locals[&object].value))),
            Slot::Global => Some(Candidate::Binding(self.global(name.text))),
        });
        (candidates.collect(), lookup.certain)
    }

    fn global(&self, name: &str) -> Binding {
        self.private_globals.get(name).copied().unwrap_or_else(|| {
            let slot = self.unit.session.globals[name];
            Binding { value: Store::Global(slot.value), flag: slot.flag.map(Store::Global) }
        })
    }

    fn require_set(&mut self, binding: Binding, otherwise: BlockId) {
        if let Some(flag) = binding.flag {
            let is_set = self.load(flag);
            self.code.require(is_set, otherwise);
        }
    }

    pub fn read(&mut self, name: Name<'a>) -> ValueId {
        self.find(name, false).value
    }

    /// Fails unless the name exists by now.
    pub fn require_defined(&mut self, name: Name<'a>) {
        if !self.unit.names.lookups[&name.span].certain {
            self.read(name);
        }
    }

    /// Looks a name up. If it is `to_call`, a method is left unbound.
    pub fn find(&mut self, name: Name<'a>, to_call: bool) -> Found {
        let (candidates, certain) = self.candidates(name);
        match candidates[..] {
            [Candidate::Binding(binding)] if certain => return Found::plain(self.load(binding.value)),
            [Candidate::MemberOf(object)] if certain && !self.unit.may_lack_field(name.text) => {
                self.code.at(name.span);
                return Found::plain(self.code.get_field(object, name.text));
            }
            _ => {}
        }
        let undefined = self.undefined(name);
        let mut search = self.start_search(to_call);
        for (index, &candidate) in candidates.iter().enumerate() {
            let next = self.code.new_block();
            match candidate {
                Candidate::Binding(binding) => {
                    if !certain || index + 1 < candidates.len() {
                        self.require_set(binding, next);
                    }
                    let value = self.load(binding.value);
                    self.found_value(&mut search, value);
                }
                Candidate::MemberOf(object) => self.search_object(&mut search, object, name.text, next),
            }
            self.code.switch_to(next);
        }
        self.code.jump(undefined);
        self.end_search(search)
    }

    fn undefined(&mut self, name: Name<'a>) -> BlockId {
        let advice = match self.unit.names.strangers.get(&name.span).copied().flatten() {
            Some(nearest) => format!("; did you mean `{nearest}`?"),
            None => String::new(),
        };
        self.failure(name.span, format!("undefined name: {}{advice}", name.text), &[])
    }

    pub fn assign(&mut self, name: Name<'a>, value: ValueId) {
        let (candidates, certain) = self.candidates(name);
        self.code.at(name.span);
        let Some((&last, others)) = candidates.split_last() else { return self.create_unborn_field(name.text, value) };
        if others.is_empty() {
            return self.put(last, name.text, value, !certain);
        }
        let after = self.code.new_block();
        for &candidate in if certain { others } else { &candidates } {
            let next = self.code.new_block();
            match candidate {
                Candidate::Binding(binding) => self.require_set(binding, next),
                Candidate::MemberOf(object) => self.require_member(object, name.text, next),
            }
            self.put(candidate, name.text, value, false);
            self.code.jump(after);
            self.code.switch_to(next);
        }
        self.put(if certain { last } else { candidates[0] }, name.text, value, !certain);
        self.code.continue_in(after);
    }

    fn put(&mut self, candidate: Candidate, name: &str, value: ValueId, may_be_new: bool) {
        match candidate {
            Candidate::MemberOf(object) => self.code.set_field(object, name, value),
            Candidate::Binding(binding) => {
                self.save(binding.value, value);
                if let Some(flag) = binding.flag.filter(|_| may_be_new) {
                    let set = self.code.constant(Constant::Bool(true));
                    self.save(flag, set);
                }
            }
        }
    }

    pub fn create_unborn_field(&mut self, name: &'a str, value: ValueId) {
        let field = self.code.new_variable();
        self.code.assign(field, value);
        self.unborn.get_or_insert_default().insert(name, field);
    }
}
