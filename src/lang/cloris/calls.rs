//! Lowers calls. A `def` or a native that nothing rebinds is called directly, and a method is called without being
//! bound to its object.

use super::ast::{Expr, Name};
use super::body::Body;
use super::natives::Native;
use super::resolve::Slot;
use crate::ir::{BlockId, FuncId, Op, Prim, Tags, ValueId, Variable};
use crate::source::Span;

/// What a name or a member stands for.
pub struct Found {
    pub value: ValueId,
    /// A method or null, and the object that was searched. With a method, `value` is undefined.
    pub method: Option<(ValueId, ValueId)>,
}

impl Found {
    pub fn plain(value: ValueId) -> Found {
        Found { value, method: None }
    }
}

/// Gathers what the several paths of a look-up find.
pub struct Search {
    value: Variable,
    /// Set if the result is to be called, so that a method need not be bound.
    pub method: Option<Variable>,
    /// Set once a path has found an unbound method of this object.
    pub object: Option<ValueId>,
    done: BlockId,
}

impl<'a> Body<'_, 'a> {
    pub fn start_search(&mut self, to_call: bool) -> Search {
        let method = to_call.then(|| self.code.new_variable());
        Search { value: self.code.new_variable(), method, object: None, done: self.code.new_block() }
    }

    /// Ends the block, and the search.
    pub fn found_value(&mut self, search: &Search, value: ValueId) {
        if let Some(method) = search.method {
            let none = self.code.null();
            self.code.assign(method, none);
        }
        self.code.assign(search.value, value);
        self.code.jump(search.done);
    }

    /// Ends the block, and the search, once its `method` has been assigned.
    pub fn found_method(&mut self, search: &mut Search, object: ValueId) {
        let none = self.code.emit(Op::Undef, &[]);
        self.code.assign(search.value, none);
        self.code.jump(search.done);
        search.object = Some(object);
    }

    pub fn end_search(&mut self, search: Search) -> Found {
        self.code.switch_to(search.done);
        let method = search.method.zip(search.object).map(|(method, object)| (self.code.read(method), object));
        Found { value: self.code.read(search.value), method }
    }

    pub fn call_name(&mut self, name: Name<'a>, arguments: &'a [Expr<'a>], span: Span) -> ValueId {
        let Some(function) = self.known_function(name, arguments.len()) else {
            if let Some(object) = self.certain_holder(name).filter(|_| self.shares_dispatch(name)) {
                return self.call_shared(object, name, arguments, span);
            }
            let callee = self.find(name, true);
            return self.call_found(callee, arguments, span);
        };
        if !self.unit.names.lookups[&name.span].certain {
            // Only to fail if its `def` has not run yet.
            self.read(name);
        }
        let arguments = self.values(arguments);
        self.code.at(span);
        self.code.call_direct(function, &arguments)
    }

    /// The one function that this mention can stand for, if it takes `count` arguments.
    fn known_function(&mut self, name: Name<'a>, count: usize) -> Option<FuncId> {
        let names = self.unit.names;
        if self.unit.census.is_open() || names.lookups[&name.span].slots[..] != [Slot::Global] {
            return None;
        }
        let global = names.global(name.text);
        match (Native::named(name.text), global.def) {
            (Some(native), _) if global.binders == 0 && native.arity == count => {
                Some(self.unit.session.prelude.function(self.code.program, &native.definition()))
            }
            (None, Some(def)) if global.binders == 1 && def.function.parameters.len() == count => {
                Some(self.unit.function(self.code.program, name.text, &def.function))
            }
            _ => None,
        }
    }

    pub fn call_found(&mut self, callee: Found, arguments: &'a [Expr<'a>], span: Span) -> ValueId {
        let arguments = self.values(arguments);
        self.call_found_with(callee, &arguments, span)
    }

    pub fn call_found_with(&mut self, callee: Found, arguments: &[ValueId], span: Span) -> ValueId {
        let Some((method, object)) = callee.method else {
            return self.call_value(callee.value, None, arguments, span);
        };
        let (result, plain, after) = (self.code.new_variable(), self.code.new_block(), self.code.new_block());
        self.code.require(method, plain);
        let value = self.call_value(method, Some(object), arguments, span);
        self.code.assign(result, value);
        self.code.jump(after);
        self.code.switch_to(plain);
        let value = self.call_value(callee.value, None, arguments, span);
        self.code.assign(result, value);
        self.code.continue_in(after);
        self.code.read(result)
    }

    /// With an `object`, the callee is one of its methods, and gets it before the arguments.
    pub fn call_value(
        &mut self,
        callee: ValueId,
        object: Option<ValueId>,
        arguments: &[ValueId],
        span: Span,
    ) -> ValueId {
        let takes = if object.is_some() {
            let (all, one) = (self.code.prim(Prim::Len, &[callee]), self.code.int(1));
            self.code.prim(Prim::Sub, &[all, one])
        } else {
            let uncallable = self.failure(span, "bad function: {} cannot be called", &[callee]);
            self.require_tag(callee, Tags::FUNCTION, uncallable);
            self.code.prim(Prim::Len, &[callee])
        };
        let template = format!("bad number of arguments: the function takes {{}}, but is given {}", arguments.len());
        let (miscounted, given) = (self.failure(span, template, &[takes]), self.code.int(arguments.len() as i64));
        let agrees = self.code.prim(Prim::Same, &[takes, given]);
        self.code.require(agrees, miscounted);
        let operands: Vec<ValueId> = [callee].into_iter().chain(object).chain(arguments.iter().copied()).collect();
        self.code.emit(Op::Call { tail: false }, &operands)
    }
}
