//! What the text of a whole program settles, so that no code is made for what cannot happen.
//!
//! Inference would find most of it too, but only after the compiler had paid for that code.

use super::ast::{Class, Name};
use super::census::THIS;
use super::lower::Unit;
use super::natives::Native;
use super::resolution::{FunctionOrClass, Slot};

impl<'a> Unit<'a> {
    /// The one function or class that this mention can stand for.
    pub fn sole_definition(&self, name: Name<'a>) -> Option<FunctionOrClass<'a>> {
        self.is_only_global(name).then(|| self.definition_of_global(name.text)).flatten()
    }

    /// Whether this mention can only stand for a global that nothing but this file binds.
    pub fn is_only_global(&self, name: Name<'a>) -> bool {
        !self.census.is_open() && self.names.lookups[&name.span].slots[..] == [Slot::Global]
    }

    fn definition_of_global(&self, name: &str) -> Option<FunctionOrClass<'a>> {
        let global = self.names.global(name);
        global.definition.filter(|_| global.binders == 1 && Native::named(name).is_none())
    }

    /// Whether the program may get hold of the class itself.
    pub fn needs_class_value(&self, class: &Class<'a>) -> bool {
        let name = class.name.text;
        self.may_initialise_parents() || self.names.global(name).is_read || self.definition_of_global(name).is_none()
    }

    pub fn needs_initialiser(&self, class: &Class<'a>) -> bool {
        self.may_initialise_parents() || !self.names.blueprints.contains_key(&class.name.span)
    }

    pub fn may_initialise_parents(&self) -> bool {
        self.census.is_open() || self.names.any_subclass_grows
    }

    /// Whether a method of this name may be read as a value.
    pub fn needs_binder(&self, name: &str) -> bool {
        self.census.is_open() || self.names.members_read.contains(name)
    }

    /// Whether any object may have a field of this name.
    pub fn may_be_field(&self, name: &str) -> bool {
        let may_be_bound =
            self.may_initialise_parents() || self.names.methods_in_fields.contains(name) || self.needs_binder(name);
        self.census.may_be_assigned(name) || (may_be_bound && self.census.may_be_method(name))
    }

    /// Whether an object that has this member may have no field for it.
    pub fn may_lack_field(&self, name: &str) -> bool {
        name == THIS || self.census.is_open() || self.names.methods_in_tables.contains(name)
    }
}
