//! Lowers the uses of methods, elements and operators to calls of shared functions, once a file has very many of them.
//!
//! Written out in place, each takes several blocks. The shared functions have no places, so reports are the same.

use super::ast::{Expr, Name, Operator};
use super::body::Body;
use super::calls::{Found, Method};
use super::census::THIS;
use super::objects::NEW;
use crate::ir::{Arity, FunctionKind, Prim, ValueId};
use crate::lang::emit::Emitter;
use crate::source::Span;

/// For each [`Region`].
const MAX_USES_IN_PLACE: usize = 3000;
const MAX_CHECKS_IN_PLACE: usize = 20_000;
/// Methods that meet in a shared function need generic entries, each of which costs as much as this many uses in place.
const USES_PER_METHOD: usize = 2;

/// These are counted apart, so that much code that runs once does not slow the rest.
#[derive(Clone, Copy)]
pub enum Region {
    TopLevel,
    Functions,
    Loops,
}

/// What has been lowered so far in each [`Region`].
#[derive(Default)]
pub struct Tally {
    method_uses: [usize; 3],
    checks: [usize; 3],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step<'a> {
    /// `(object)`: the method of this name, or null if a field hides it. It fails if there is neither.
    Method(&'a str),
    /// `(object)`: the field of this name, or null.
    Field(&'a str),
    /// `(object)`: the member of this name as a value.
    Read(&'a str),
    /// `(method, field, object, arguments..)`, with this many arguments.
    Call(usize),
    /// `(array, index)`
    Element,
    /// `(array, index, value)`
    SetElement,
    /// `(left, right)`, which must be integers.
    OnIntegers(Prim, Operator),
    /// `(left, right)`
    Add,
}

impl<'a> Body<'_, 'a> {
    /// Counts a use of a member, and tells whether it is to go through the shared functions.
    pub fn shares_dispatch(&mut self, name: Name<'a>) -> bool {
        let is_ordinary = name.text != NEW && name.text != THIS && self.unit.may_lack_field(name.text);
        let uses = &mut self.unit.tally.method_uses[self.region as usize];
        *uses += usize::from(is_ordinary);
        is_ordinary && *uses > (MAX_USES_IN_PLACE + USES_PER_METHOD * self.unit.methods.len()) / self.unit.magnification
    }

    /// Lowers an operation that tests its operands, in place or else as a call.
    pub fn checked(&mut self, step: Step<'a>, operands: &[ValueId], span: Span) -> ValueId {
        let checks = &mut self.unit.tally.checks[self.region as usize];
        *checks += 1;
        if *checks > MAX_CHECKS_IN_PLACE / self.unit.magnification {
            self.take_step(step, operands, span)
        } else {
            self.define_step(step, operands, span)
        }
    }

    pub fn read_shared(&mut self, object: ValueId, name: Name<'a>) -> ValueId {
        self.take_step(Step::Read(name.text), &[object], name.span)
    }

    pub fn call_shared(&mut self, object: ValueId, name: Name<'a>, arguments: &'a [Expr<'a>], span: Span) -> ValueId {
        let method = self.take_step(Step::Method(name.text), &[object], name.span);
        let mut operands = vec![method, self.take_step(Step::Field(name.text), &[object], name.span), object];
        operands.extend(self.values(arguments));
        self.take_step(Step::Call(arguments.len()), &operands, span)
    }

    fn take_step(&mut self, step: Step<'a>, operands: &[ValueId], span: Span) -> ValueId {
        let function = self.unit.steps.get(&step).copied().unwrap_or_else(|| {
            let program = &mut *self.code.program;
            let function = program.declare("<shared>", FunctionKind::Prelude, Arity::Exactly(operands.len() as u32));
            let mut body = Body::new(self.unit, Emitter::new(program, function));
            let params: Vec<ValueId> = (0..operands.len()).map(|index| body.code.param(index)).collect();
            let result = body.define_step(step, &params, span);
            body.finish_with(result)
        });
        self.unit.steps.insert(step, function);
        self.code.at(span);
        self.code.call_direct(function, operands)
    }

    fn define_step(&mut self, step: Step<'a>, params: &[ValueId], span: Span) -> ValueId {
        match step {
            Step::Method(text) => match self.find_member(params[0], Name { text, span }, true).method {
                Some(method) => method.function,
                None => self.code.null(),
            },
            Step::Field(name) => {
                let is_field = self.code.has_field(params[0], name);
                let absent = self.code.new_block();
                self.code.require(is_field, absent);
                let value = self.code.get_field(params[0], name);
                self.code.return_value(value);
                self.code.switch_to(absent);
                self.code.null()
            }
            Step::Read(text) => self.find_member(params[0], Name { text, span }, false).value,
            Step::Call(_) => {
                let method =
                    Method { function: params[0], may_be_null: true, object: params[2], parameter_count: None };
                let callee = Found { value: params[1], method: Some(method) };
                self.call_found_with(callee, &params[3..], span)
            }
            Step::Element => self.access_element(Prim::GetIndex, params, span),
            Step::SetElement => self.access_element(Prim::SetIndex, params, span),
            Step::OnIntegers(prim, operator) => self.apply_to_integers(prim, operator, params, span),
            Step::Add => self.add_or_join(params),
        }
    }
}
