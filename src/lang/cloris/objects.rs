//! Lowers the reading and the writing of members.
//!
//! An object is a record of its fields. Under its first key it holds its class's *method table*, or null: a record of
//! functions that take the object before their arguments. A field hides a method of the same name. That is how a method
//! is overwritten, and how one that is read as a value stays the same value: it is bound once, and kept as a field.
//! `this` is likewise the object itself, unless a field hides it.
//!
//! All keys are constants, so inference knows which records can have which, and removes the tests that cannot succeed.
//! Those that are not members' names cannot be written in a program.

use super::ast::{Expr, Name};
use super::body::Body;
use super::calls::{Found, Search};
use super::census::THIS;
use crate::ir::{BlockId, FuncId, Op, ValueId};
use crate::source::Span;

/// The member of a class that makes an object.
pub const NEW: &str = "new";
/// The first key of an object, which is also its text.
pub const METHODS: &str = "<object>";
/// The key in a method table of a second one, whose functions take an object and return the bound method.
pub const BINDERS: &str = "<binders>";
/// The key in a class of the function that makes an object.
pub const CONSTRUCTOR: &str = "<new>";

impl<'a> Body<'_, 'a> {
    pub fn read_member(&mut self, object: ValueId, name: Name<'a>) -> ValueId {
        self.find_member(object, name, false).value
    }

    pub fn call_member(&mut self, object: ValueId, name: Name<'a>, arguments: &'a [Expr<'a>], span: Span) -> ValueId {
        if let Some(function) = self.known_method(object, name.text, arguments.len()) {
            return self.call_known(function, Some(object), arguments, span);
        }
        let callee = self.find_member(object, name, true);
        self.call_found(callee, arguments, span)
    }

    pub fn write_member(&mut self, object: ValueId, name: Name<'a>, value: ValueId) {
        let missing = self.missing_member(object, name);
        self.require_member(object, name.text, missing);
        self.code.set_field(object, name.text, value);
    }

    /// The one function that a call of this member with `count` arguments can run.
    fn known_method(&self, object: ValueId, name: &str, count: usize) -> Option<FuncId> {
        let blueprint = self.evident_objects.get(&object).filter(|_| !self.unit.may_be_field(name))?;
        let method = &blueprint.layout.methods.iter().find(|method| method.name.text == name)?.function;
        (method.parameters.len() == count).then(|| self.unit.methods[&method.span].unbound)
    }

    fn missing_member(&mut self, object: ValueId, name: Name<'a>) -> BlockId {
        self.failure(name.span, format!("bad member access: {}, which {{}} does not have", name.text), &[object])
    }

    fn find_member(&mut self, object: ValueId, name: Name<'a>, to_call: bool) -> Found {
        let missing = self.missing_member(object, name);
        let mut search = self.start_search(to_call);
        if name.text == NEW {
            let is_class = self.code.has_field(object, CONSTRUCTOR);
            let other = self.code.new_block();
            self.code.require(is_class, other);
            let constructor = self.code.get_field(object, CONSTRUCTOR);
            let made = self.code.emit(Op::Call { tail: false }, &[constructor]);
            self.found_value(&mut search, made);
            self.code.switch_to(other);
        }
        self.search_object(&mut search, object, name.text, missing);
        self.end_search(search)
    }

    /// Ends the block by finding a member of `object`, which may be any value, or else by going to `missing`.
    pub fn search_object(&mut self, search: &mut Search, object: ValueId, name: &str, missing: BlockId) {
        if self.unit.may_be_field(name) {
            let is_field = self.code.has_field(object, name);
            let other = self.code.new_block();
            self.code.require(is_field, other);
            let value = self.code.get_field(object, name);
            self.found_value(search, value);
            self.code.switch_to(other);
        }
        if !self.unit.may_lack_field(name) {
            return self.code.jump(missing);
        }
        let Some(methods) = self.require_inherent(object, name, missing) else {
            return self.found_value(search, object);
        };
        if let Some(variable) = search.method {
            let method = self.code.get_field(methods, name);
            self.code.assign(variable, method);
            return self.found_method(search, object, name);
        }
        let binders = self.code.get_field(methods, BINDERS);
        let binder = self.code.get_field(binders, name);
        let bound = self.code.emit(Op::Call { tail: false }, &[binder, object]);
        self.code.set_field(object, name, bound);
        self.found_value(search, bound);
    }

    /// Goes on if `object` is one that has this member, and to `missing` if not.
    pub fn require_member(&mut self, object: ValueId, name: &str, missing: BlockId) {
        let is_field = self.code.has_field(object, name);
        if !self.unit.may_lack_field(name) {
            return self.code.require(is_field, missing);
        }
        let present = self.code.new_block();
        self.code.leave_if(is_field, present);
        self.require_inherent(object, name, missing);
        self.code.continue_in(present);
    }

    /// Goes on if `object` has this member without a field for it. Returns the method table, unless the name is `this`.
    fn require_inherent(&mut self, object: ValueId, name: &str, missing: BlockId) -> Option<ValueId> {
        let is_object = self.code.has_field(object, METHODS);
        self.code.require(is_object, missing);
        (name != THIS).then(|| {
            let methods = self.code.get_field(object, METHODS);
            let is_method = self.code.has_field(methods, name);
            self.code.require(is_method, missing);
            methods
        })
    }
}
