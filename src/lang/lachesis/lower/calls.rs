//! Lowers calls.
//!
//! A callee binds its names and never undoes them. Whoever made the last call that was not a tail call does, so a tail
//! call reuses its caller's frame, whose names stay visible.
//!
//! Compiled code calls the prelude only by ordinary calls, so that a report can always show its place. Where the
//! prelude would make a tail call into compiled code it gives back the closure instead, and the call is made here.

use super::emitter::Emitter;
use crate::ir::{Op, Tags, ValueId};
use crate::lang::lachesis::builtins::{BuiltinId, Form, Native, Power};
use crate::lang::lachesis::code::{Call, Code, NameId, Signature, UnitId};
use crate::source::Span;

/// A call with more arguments than this gathers them as they come.
const MAX_SEPARATE_ARGUMENTS: usize = 32;

#[derive(Clone, Copy)]
pub enum Position {
    Inner,
    Tail,
    /// A tail position if this boolean is true: the last argument of what may be `do`.
    TailIf(ValueId),
}

impl Emitter<'_, '_> {
    /// Emits a call in a position. `call` is told whether to make it a tail call.
    fn transfer(
        &mut self,
        position: Position,
        leaves_frame: bool,
        call: &dyn Fn(&mut Self, bool) -> ValueId,
    ) -> ValueId {
        match position {
            Position::Tail => call(self, true),
            Position::TailIf(is_tail) => self.choose(
                is_tail,
                |this| {
                    let result = call(this, true);
                    this.return_value(result);
                    result
                },
                |this| this.transfer(Position::Inner, leaves_frame, call),
            ),
            Position::Inner if leaves_frame => {
                let frame = self.prelude("enter", &[]);
                let result = call(self, false);
                self.prelude("leave", &[frame]);
                result
            }
            Position::Inner => call(self, false),
        }
    }

    /// The value of an outcome of the prelude, which may be a closure that is still to be called.
    fn complete(&mut self, outcome: ValueId, tail: bool) -> ValueId {
        let is_pending = self.emit(Op::Is(Tags::FUNCTION), &[outcome]);
        let resume = |this: &mut Self| {
            let arguments = this.prelude("pending_arguments", &[]);
            this.call(Op::Call { tail }, &[outcome, arguments])
        };
        self.choose(is_pending, resume, |_| outcome)
    }

    fn values(&mut self, args: &[Code]) -> Vec<ValueId> {
        args.iter().map(|arg| self.value(arg)).collect()
    }

    /// Evaluates arguments into one value for each parameter.
    fn parameters(&mut self, signature: Signature, args: &[Code]) -> Vec<ValueId> {
        let (required, rest) = args.split_at(signature.required);
        let mut values = self.values(required);
        if rest.len() > MAX_SEPARATE_ARGUMENTS {
            values.push(self.long_list(rest, Self::value));
        } else if signature.variadic {
            let rest = self.values(rest);
            values.push(self.list(&rest));
        }
        values
    }

    pub fn direct_call(&mut self, unit: UnitId, args: &[Code], span: Span, position: Position) -> ValueId {
        let args = match self.lowering.plan.units[unit].signature() {
            Some(signature) => self.parameters(signature, args),
            None => vec![self.null()],
        };
        let function = self.function(unit);
        let leaves_frame = self.lowering.scopes.leaves_frame(unit);
        self.at(span)
            .transfer(position, leaves_frame, &|this, tail| this.call(Op::CallDirect { function, tail }, &args))
    }

    pub fn primitive(
        &mut self,
        builtin: BuiltinId,
        native: Native,
        args: &[Code],
        span: Span,
        position: Position,
    ) -> ValueId {
        let is_long = args.len() > MAX_SEPARATE_ARGUMENTS;
        let args = if is_long { self.parameters(native.signature, args) } else { self.values(args) };
        if native.form == Form::Import {
            self.set_folder(span.file);
        }
        let call = |this: &mut Self| {
            if is_long { this.prelude(native.entry, &args) } else { this.call_builtin(builtin, native, &args) }
        };
        if native.power == Power::Computes {
            return call(self.at(span));
        }
        let leaves_frame = self.lowering.scopes.uses_frames;
        self.at(span).transfer(position, leaves_frame, &|this, tail| {
            let outcome = call(this);
            this.complete(outcome, tail)
        })
    }

    /// Returns the outcome of a builtin that accepts this many arguments.
    fn call_builtin(&mut self, builtin: BuiltinId, native: Native, args: &[ValueId]) -> ValueId {
        match (native.form, args) {
            (Form::Test, _) => {
                let holds = self.prelude(native.entry, args);
                self.truth_value(holds)
            }
            (Form::Print, [first, others @ ..]) => {
                let start = self.prelude("shown", &[*first]);
                let text = others.iter().fold(start, |text, &arg| self.prelude("and_shown", &[text, arg]));
                self.prelude("print_text", &[text])
            }
            (Form::Do, [.., last]) => *last,
            (Form::Pairwise(pairwise) | Form::Arithmetic(pairwise), [_, _]) => self.prelude(pairwise, args),
            (Form::Arithmetic(pairwise), [_, _, ..]) => self.fold(builtin.row().name, pairwise, args),
            _ if native.signature.variadic => {
                let (required, rest) = args.split_at(native.signature.required);
                let rest = self.list(rest);
                self.prelude(native.entry, &[required, &[rest]].concat())
            }
            _ => self.prelude(native.entry, args),
        }
    }

    fn fold(&mut self, name: &str, pairwise: &str, args: &[ValueId]) -> ValueId {
        let name = self.string(name);
        let mut first = args[0];
        for (index, &arg) in args.iter().enumerate() {
            let index = self.count(index);
            first = self.prelude("widened", &[name, first, index, arg]);
        }
        args[1..].iter().fold(first, |result, &arg| self.prelude(pairwise, &[result, arg]))
    }

    pub fn is_builtin(&mut self, value: ValueId, builtin: BuiltinId) -> ValueId {
        let id = self.builtin_id(builtin);
        self.prelude("is_builtin", &[value, id])
    }

    pub fn general_call(&mut self, call: &Call, position: Position) -> ValueId {
        let time = self.lowering.plan.units[self.unit].time;
        if let Code::Free(name, _) = call.callee
            && let Some(known) = self.lowering.scopes.known_call(name, time, call.args.len())
        {
            if known.may_be_undefined {
                self.value(&call.callee);
            }
            return self.direct_call(known.unit, &call.args, call.span, position);
        }
        let callee = self.value(&call.callee);
        let last_position = self.position_of_last_argument(call, callee, position);
        let last = call.args.last().map_or(std::ptr::null(), std::ptr::from_ref);
        let argument = |this: &mut Self, arg: &Code| {
            this.code(arg, if std::ptr::eq(arg, last) { last_position } else { Position::Inner })
        };
        let leaves_frame = self.lowering.scopes.uses_frames;
        if call.args.len() > MAX_SEPARATE_ARGUMENTS {
            let arguments = self.long_list(&call.args, argument);
            return self.at(call.span).transfer(position, leaves_frame, &|this, tail| {
                let outcome = this.prelude("apply", &[callee, arguments]);
                this.complete(outcome, tail)
            });
        }
        let args: Vec<ValueId> = call.args.iter().map(|arg| argument(self, arg)).collect();
        let general = |this: &mut Self| {
            this.transfer(position, leaves_frame, &|this, tail| this.call_value(call, callee, &args, tail))
        };
        // A builtin that only computes needs no frame, so it is tried first.
        match self.likely_builtin(call).filter(|(_, native)| native.power == Power::Computes) {
            Some((builtin, native)) => {
                let is_standard = self.at(call.span).is_builtin(callee, builtin);
                self.choose(is_standard, |this| this.call_builtin(builtin, native, &args), general)
            }
            None => general(self.at(call.span)),
        }
    }

    fn position_of_last_argument(&mut self, call: &Call, callee: ValueId, position: Position) -> Position {
        let may_call = !matches!(call.args.last(), Some(Code::Atom(_) | Code::Local(_) | Code::Free(..)));
        let is_other_builtin = self.likely_builtin(call).is_some_and(|(_, native)| native.form != Form::Do);
        match (self.lowering.plan.do_as_value.filter(|_| may_call && !is_other_builtin), position) {
            (Some(sequence), Position::Tail) => Position::TailIf(self.is_builtin(callee, sequence)),
            (Some(sequence), Position::TailIf(is_tail)) => {
                let is_do = self.is_builtin(callee, sequence);
                Position::TailIf(self.all(&[is_tail, is_do]))
            }
            _ => Position::Inner,
        }
    }

    fn call_value(&mut self, call: &Call, callee: ValueId, args: &[ValueId], tail: bool) -> ValueId {
        let apply = |this: &mut Self| {
            let arguments = this.list(args);
            this.prelude("apply", &[callee, arguments])
        };
        let Some((builtin, native)) = self.likely_builtin(call).filter(|(_, native)| native.power > Power::Computes)
        else {
            let count = self.count(args.len());
            let code = self.prelude("code_for", &[callee, count]);
            let enter = |this: &mut Self| this.call(Op::Call { tail }, &[&[code], args].concat());
            return self.choose(code, enter, |this| {
                let outcome = apply(this);
                this.complete(outcome, tail)
            });
        };
        if native.form == Form::Import && self.lowering.plan.is_open {
            self.set_folder(call.span.file);
        }
        let standard = |this: &mut Self| match &call.modules {
            Some(modules) => {
                let nothing = this.import(modules, call.span);
                this.at(call.span);
                nothing
            }
            None => this.call_builtin(builtin, native, args),
        };
        let is_standard = self.is_builtin(callee, builtin);
        let outcome = self.choose(is_standard, standard, apply);
        self.complete(outcome, tail)
    }

    fn likely_builtin(&self, call: &Call) -> Option<(BuiltinId, Native)> {
        let names = &self.lowering.plan.names;
        let builtin = call.likely.filter(|&builtin| !names[NameId::of_builtin(builtin)].is_redefined)?;
        Some((builtin, builtin.native().filter(|native| native.signature.accepts(call.args.len()))?))
    }
}
