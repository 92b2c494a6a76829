//! Lowers calls. A function or a native that nothing rebinds is called directly, and a method is called without being
//! bound to its object.

use super::ast::{Expr, Name};
use super::body::Body;
use super::natives::Native;
use super::resolution::FunctionOrClass;
use crate::ir::{BlockId, FuncId, Op, Prim, Tags, ValueId, Variable};
use crate::source::Span;

/// What a name or a member stands for.
pub struct Found {
    pub value: ValueId,
    pub method: Option<Method>,
}

#[derive(Clone, Copy)]
pub struct Method {
    /// If it is null, what was found is a value. If not, that value is null.
    pub function: ValueId,
    pub may_be_null: bool,
    pub object: ValueId,
    /// How many arguments it is sure to take beside the object.
    pub parameter_count: Option<usize>,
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
    /// Set once a path has found an unbound method of this object, with its number of parameters if that is known.
    object: Option<(ValueId, Option<usize>)>,
    has_found_value: bool,
    done: BlockId,
}

impl<'a> Body<'_, 'a> {
    pub fn start_search(&mut self, to_call: bool) -> Search {
        let method = to_call.then(|| self.code.new_variable());
        let value = self.code.new_variable();
        let done = self.code.new_block();
        Search { value, method, object: None, has_found_value: false, done }
    }

    /// Ends the block, and the search.
    pub fn found_value(&mut self, search: &mut Search, value: ValueId) {
        search.has_found_value = true;
        if let Some(method) = search.method {
            let none = self.code.null();
            self.code.assign(method, none);
        }
        self.code.assign(search.value, value);
        self.code.jump(search.done);
    }

    /// Ends the block, and the search, once its `method` has been assigned.
    pub fn found_method(&mut self, search: &mut Search, object: ValueId, name: &str) {
        let none = self.code.null();
        self.code.assign(search.value, none);
        self.code.jump(search.done);
        search.object = Some((object, self.unit.census.parameter_count(name)));
    }

    pub fn end_search(&mut self, search: Search) -> Found {
        self.code.switch_to(search.done);
        let method = search.method.zip(search.object).map(|(method, (object, parameter_count))| Method {
            function: self.code.read(method),
            may_be_null: search.has_found_value,
            object,
            parameter_count,
        });
        Found { value: self.code.read(search.value), method }
    }

    pub fn call_name(&mut self, name: Name<'a>, arguments: &'a [Expr<'a>], span: Span) -> ValueId {
        let Some(function) = self.known_function(name, arguments.len()) else {
            let callee = self.find(name, true);
            return self.call_found(callee, arguments, span);
        };
        self.require_defined(name);
        self.call_known(function, None, arguments, span)
    }

    /// With an `object`, the function is one of its methods.
    pub fn call_known(
        &mut self,
        function: FuncId,
        object: Option<ValueId>,
        arguments: &'a [Expr<'a>],
        span: Span,
    ) -> ValueId {
        let operands: Vec<ValueId> = object.into_iter().chain(self.values(arguments)).collect();
        self.code.at(span);
        self.code.call_direct(function, &operands)
    }

    /// The one function that this mention can stand for, if it takes `count` arguments.
    fn known_function(&mut self, name: Name<'a>, count: usize) -> Option<FuncId> {
        match (Native::named(name.text), self.unit.sole_definition(name)) {
            (Some(native), _) if native.arity == count && self.unit.is_only_global(name) => {
                let is_rebound = self.unit.names.global(name.text).binders > 0;
                (!is_rebound).then(|| self.unit.session.prelude.function(self.code.program, &native.definition()))
            }
            (_, Some(FunctionOrClass::Function(name, function))) if function.parameters.len() == count => {
                Some(self.unit.function(self.code.program, name, function))
            }
            _ => None,
        }
    }

    pub fn call_found(&mut self, callee: Found, arguments: &'a [Expr<'a>], span: Span) -> ValueId {
        let arguments = &self.values(arguments);
        let method = match callee.method {
            None => return self.call_value(callee.value, arguments, span),
            Some(method) if !method.may_be_null => return self.call_method(method, arguments, span),
            Some(method) => method,
        };
        let result = self.code.new_variable();
        let plain = self.code.new_block();
        let after = self.code.new_block();
        self.code.require(method.function, plain);
        let value = self.call_method(method, arguments, span);
        self.code.assign(result, value);
        self.code.jump(after);
        self.code.switch_to(plain);
        let value = self.call_value(callee.value, arguments, span);
        self.code.assign(result, value);
        self.code.continue_in(after);
        self.code.read(result)
    }

    fn call_method(&mut self, method: Method, arguments: &[ValueId], span: Span) -> ValueId {
        self.code.at(span);
        if method.parameter_count != Some(arguments.len()) {
            let all = self.code.prim(Prim::Len, &[method.function]);
            let one = self.code.int(1);
            let takes = self.code.prim(Prim::Sub, &[all, one]);
            self.require_count(takes, arguments.len(), span);
        }
        self.code.emit(Op::Call { tail: false }, &[&[method.function, method.object], arguments].concat())
    }

    pub fn call_value(&mut self, callee: ValueId, arguments: &[ValueId], span: Span) -> ValueId {
        let uncallable = self.failure(span, "bad function: {} cannot be called", &[callee]);
        self.require_tag(callee, Tags::FUNCTION, uncallable);
        let takes = self.code.prim(Prim::Len, &[callee]);
        self.require_count(takes, arguments.len(), span);
        self.code.emit(Op::Call { tail: false }, &[&[callee], arguments].concat())
    }

    fn require_count(&mut self, takes: ValueId, given: usize, span: Span) {
        let template = format!("bad number of arguments: the function takes {{}}, but is given {given}");
        let miscounted = self.failure(span, template, &[takes]);
        let given = self.code.int(given as i64);
        let agrees = self.code.prim(Prim::Same, &[takes, given]);
        self.code.require(agrees, miscounted);
    }
}
