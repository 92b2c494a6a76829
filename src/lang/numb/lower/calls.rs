//! Lowers postfix chains: calls, methods, fields and indexing. A call is as direct as what is known of its callee.

use super::{Goal, Lowering};
use crate::ir::{Arity, BlockId, Constant, FuncId, Op, Prim, Tags, ValueId};
use crate::lang::numb::Dialect;
use crate::lang::numb::ast::*;
use crate::lang::numb::builtins::{self, Builtin, Form, Meaning, Unrolled};
use crate::lang::numb::resolve::{Known, Usage};
use crate::lang::prelude;
use crate::lang::syntax::quote;
use crate::source::{Span, nearest_spelling};

/// What a name means when no variable gives it a meaning.
#[derive(Clone, Copy)]
enum Outside {
    Builtin(&'static Builtin),
    Host(u32),
    PreludeFunction(FuncId),
    Intrinsic(Op, usize),
}

impl<'a, 's> Lowering<'a, 's> {
    pub(super) fn postfix_value(&mut self, base: ExprId, steps: &[Step<'s>]) -> ValueId {
        if steps.is_empty() { self.value(base) } else { self.collect(|this, goal| this.postfix(base, steps, goal)) }
    }

    pub(super) fn postfix(&mut self, base: ExprId, steps: &[Step<'s>], goal: Goal) {
        let [first, between @ .., last] = steps else { return self.first_step(base, &steps[0], goal) };
        let mut so_far = self.collect(|this, goal| this.first_step(base, first, goal));
        for step in between {
            so_far = self.collect(|this, goal| this.step(so_far, step, goal));
        }
        self.step(so_far, last, goal);
    }

    fn first_step(&mut self, base: ExprId, step: &Step<'s>, goal: Goal) {
        if let Expr::Name(name) = &self.ast[base] {
            match (&step.kind, self.known(name)) {
                (StepKind::Method(method, arguments), _) if self.unit.names.supers.contains_key(&name.id) => {
                    return self.super_call(name, method, arguments, step.span, goal);
                }
                (StepKind::Call(arguments), Some(Known::Function(id))) if self.ast[id].accepts(arguments.len()) => {
                    self.require_set(name);
                    let arguments = self.values(arguments);
                    let result = self.ast[id].export.as_ref().and_then(|signature| signature.result);
                    let function = self.unit.functions[id.0 as usize];
                    return self.call(Some(function), &arguments, result, step.span, goal);
                }
                (StepKind::Field(_) | StepKind::Method(..), Some(Known::Module(import))) => {
                    return self.module_step(name, import, step, goal);
                }
                (StepKind::Call(arguments), _) if self.unit.names.lookup(name).certain.is_none() => {
                    if let Some(outside) = self.outside(name.text) {
                        return self.call_unless_hidden(outside, name, arguments, step.span, goal);
                    }
                }
                _ => {}
            }
        }
        let base = self.value(base);
        self.step(base, step, goal);
    }

    /// Calls a built-in, or the variable that hides it if that is set.
    fn call_unless_hidden(&mut self, outside: Outside, name: &Name, arguments: &[ExprId], span: Span, goal: Goal) {
        let hider = self.hider(name);
        let is_assert = matches!(outside, Outside::Builtin(_)) && name.text == "assert";
        let assertion = if is_assert { self.assertion(arguments) } else { None };
        let arguments =
            assertion.as_ref().map_or_else(|| self.values(arguments), |assertion| assertion.arguments.clone());
        let call_builtin = |this: &mut Self| match &assertion {
            Some(assertion) => {
                let result = this.assert(assertion, span);
                this.reach(goal, result);
            }
            None => this.call_outside(outside, name.text, &arguments, span, goal),
        };
        match hider {
            Some((is_set, callee)) => {
                self.either(is_set, |this| this.call_value(callee, &arguments, span, goal), call_builtin)
            }
            None => call_builtin(self),
        }
    }

    fn step(&mut self, base: ValueId, step: &Step<'s>, goal: Goal) {
        if !step.is_optional {
            return self.plain_step(base, step, goal);
        }
        let [absent, present, after] = self.new_blocks();
        self.branch_on_absence(base, step, absent, present);
        self.builder.switch_to(absent);
        self.block(&[], goal);
        self.builder.jump(after);
        self.builder.switch_to(present);
        self.plain_step(base, step, goal);
        self.continue_in(after);
    }

    /// Ends the block by going to `absent` if the step, which has `?.`, evaluates to `null` without being taken.
    fn branch_on_absence(&mut self, base: ValueId, step: &Step, absent: BlockId, present: BlockId) {
        let is_null = self.builder.emit(Op::Is(Tags::NULL), &[base]);
        let StepKind::Field(name) = step.kind else { return self.builder.branch(is_null, absent, present) };
        self.when(is_null, |this| this.builder.jump(absent));
        if let Some(method) = self.find_method(base, name) {
            self.when(method, |this| this.builder.jump(present));
        }
        let has_fields = self.builder.emit(Op::Is(Tags::WITH_FIELDS), &[base]);
        self.unless(has_fields, |this| this.builder.jump(present));
        let key = self.string(name);
        let has_field = self.builder.prim(Prim::HasField, &[base, key]);
        self.builder.branch(has_field, present, absent);
    }

    fn plain_step(&mut self, base: ValueId, step: &Step<'s>, goal: Goal) {
        let result = match &step.kind {
            StepKind::Call(arguments) => {
                let arguments = self.values(arguments);
                return self.call_value(base, &arguments, step.span, goal);
            }
            StepKind::Method(name, arguments) => return self.method(base, name, arguments, step.span, goal),
            StepKind::Field(name) => self.member(base, name, step.span),
            StepKind::Index(index) => {
                let operands = [base, self.value(*index)];
                let is_minus_one = self.unit.usage != Usage::PreludeFunction
                    && matches!(self.ast.ungrouped(*index), Expr::Integer(-1));
                match self.unit.dialect {
                    Dialect::Numb if is_minus_one => self.apply(Form::Prelude("index_minus_one"), &[base], step.span),
                    Dialect::Numb => self.prim(Prim::GetIndex, &operands, step.span),
                    Dialect::Monkey => self.apply(Form::Prelude("monkey_index"), &operands, step.span),
                }
            }
        };
        self.reach(goal, result);
    }

    pub(super) fn field(&mut self, dict: ValueId, name: &str, span: Span) -> ValueId {
        let key = self.string(name);
        self.prim(Prim::GetField, &[dict, key], span)
    }

    /// Calls `function`, or with none the first operand. `checked` is the type that the callee checks its result for.
    pub(super) fn call(
        &mut self,
        function: Option<FuncId>,
        operands: &[ValueId],
        checked: Option<ExportType>,
        span: Span,
        goal: Goal,
    ) {
        let must_check = self.result_type().is_some_and(|own| Some(own) != checked);
        let tail = goal == Goal::Return && self.function.is_some() && self.try_depth == 0 && !must_check;
        let op = function.map_or(Op::Call { tail }, |function| Op::CallDirect { function, tail });
        let operands = &function.map_or_else(|| operands.to_vec(), |function| self.direct_operands(function, operands));
        if tail {
            self.close_files();
        }
        let result = self.emit(op, operands, span);
        if tail { self.builder.return_value(result) } else { self.reach(goal, result) }
    }

    pub(super) fn call_value(&mut self, callee: ValueId, arguments: &[ValueId], span: Span, goal: Goal) {
        self.call(None, &[&[callee], arguments].concat(), None, span, goal);
    }

    /// Calls an object's method, else the function in the field or under the key `name`, else the built-in of that name.
    fn method(&mut self, receiver: ValueId, name: &str, arguments: &[ExprId], span: Span, goal: Goal) {
        let method = self.find_method(receiver, name);
        let Some(outside) = self.builtin(name) else {
            let callee = self.callee_in_field(receiver, method, name, span);
            let arguments = self.values(arguments);
            let call_field = |this: &mut Self| this.call_key(callee, name, &arguments, span, goal);
            return match method {
                Some(method) => {
                    self.either(method, |this| this.call_method(method, receiver, &arguments, span, goal), call_field)
                }
                None => call_field(self),
            };
        };
        let key = self.string(name);
        let has_field = self.builder.prim(Prim::HasField, &[receiver, key]);
        // The field is read before the arguments, which matters only if they can change it.
        let early_callee = (!arguments.iter().all(|&argument| self.changes_nothing(argument))).then(|| {
            self.collect(|this, goal| {
                let nothing = this.builder.emit(Op::Undef, &[]);
                this.reach(goal, nothing);
                this.when(has_field, |this| {
                    let callee = this.field(receiver, name, span);
                    this.reach(goal, callee);
                });
            })
        });
        let arguments = self.values(arguments);
        let after = self.builder.new_block();
        if let Some(method) = method {
            self.when(method, |this| {
                this.call_method(method, receiver, &arguments, span, goal);
                this.builder.jump(after);
            });
        }
        self.when(has_field, |this| {
            let callee = early_callee.unwrap_or_else(|| this.field(receiver, name, span));
            let is_function = this.builder.emit(Op::Is(Tags::FUNCTION), &[callee]);
            this.when(is_function, |this| {
                this.call_value(callee, &arguments, span, goal);
                this.builder.jump(after);
            });
        });
        self.call_outside(outside, name, &[&[receiver], &arguments[..]].concat(), span, goal);
        self.continue_in(after);
    }

    /// Reads the field that is to be called, unless the receiver has the method.
    fn callee_in_field(&mut self, receiver: ValueId, method: Option<ValueId>, name: &str, span: Span) -> ValueId {
        let read = |this: &mut Self| {
            let message = this.no_such_method(name);
            this.require(receiver, Tags::WITH_FIELDS, &message, span);
            this.field(receiver, name, span)
        };
        let Some(method) = method else { return read(self) };
        self.choice(method, Self::null, read)
    }

    /// Calls what was found under the key `name`. If that is no function, the error names the key.
    pub(super) fn call_key(&mut self, callee: ValueId, name: &str, arguments: &[ValueId], span: Span, goal: Goal) {
        let wanted = format!("cannot call the key {}: it must hold a function", quote(name));
        let is_function = self.builder.emit(Op::Is(Tags::FUNCTION), &[callee]);
        // The block is not ended, so that `numb check` goes on past this call as past any other that fails.
        self.unless(is_function, |this| {
            let wanted = this.string(&wanted);
            this.prim(Prim::WrongType, &[wanted, callee], span);
        });
        self.call_value(callee, arguments, span, goal);
    }

    /// What a method that is no built-in needs of its receiver.
    fn no_such_method(&self, name: &str) -> String {
        if self.prelude.methods.declares(name) {
            return format!("the method {} needs an object", quote(name));
        }
        let names = builtins::all(self.unit.dialect).iter().map(Builtin::name);
        let hint = nearest_spelling(name, names).map(|nearest| format!(" (did you mean `{nearest}`?)"));
        format!("{} is not a built-in{}, so it needs a dict with that key", quote(name), hint.unwrap_or_default())
    }

    /// Whether the expression, by its form, runs no script code and stores nothing.
    pub(super) fn changes_nothing(&self, id: ExprId) -> bool {
        match &self.ast[id] {
            Expr::Name(_) | Expr::Function(_) => true,
            Expr::Group(inner) | Expr::Prefix(_, inner) => self.changes_nothing(*inner),
            Expr::List(elements) | Expr::Tuple(elements) => {
                elements.iter().all(|&element| self.changes_nothing(element))
            }
            Expr::Dict(entries) => {
                entries.iter().all(|&(key, value)| self.changes_nothing(key) && self.changes_nothing(value))
            }
            Expr::Binary(first, operations) => {
                self.changes_nothing(*first) && operations.iter().all(|next| self.changes_nothing(next.operand))
            }
            Expr::Postfix(base, steps) => {
                let only_reads = |step: &Step| match step.kind {
                    StepKind::Field(_) => true,
                    StepKind::Index(index) => self.changes_nothing(index),
                    StepKind::Call(_) | StepKind::Method(..) => false,
                };
                steps.iter().all(only_reads) && self.changes_nothing(*base)
            }
            other => other.is_literal(),
        }
    }

    /// The name and the arguments, if the expression is certainly a call of one of the dialect's built-ins.
    pub(super) fn builtin_call(&mut self, id: ExprId) -> Option<(&'s str, &'a [ExprId])> {
        let Expr::Postfix(base, steps) = self.ast.ungrouped(id) else { return None };
        let (Expr::Name(name), [Step { kind: StepKind::Call(arguments), .. }]) = (&self.ast[*base], &steps[..]) else {
            return None;
        };
        let is_free = self.unit.names.lookup(name).candidates().next().is_none();
        (is_free && matches!(self.outside(name.text), Some(Outside::Builtin(_)))).then_some((name.text, arguments))
    }

    pub(super) fn is_builtin(&self, name: &str) -> bool {
        self.builtin(name).is_some()
    }

    fn builtin(&self, name: &str) -> Option<Outside> {
        let host = self.linkage.host(name).map(Outside::Host);
        host.or_else(|| builtins::find(self.unit.dialect, name).map(Outside::Builtin))
    }

    fn outside(&mut self, name: &str) -> Option<Outside> {
        if self.unit.usage != Usage::PreludeFunction {
            return self.builtin(name);
        }
        let function = self.prelude.declare(self.program, self.unit.file, name).map(Outside::PreludeFunction);
        function
            .or_else(|| prelude::intrinsic(name).map(|(op, arity)| Outside::Intrinsic(op, arity)))
            .or_else(|| self.builtin(name))
    }

    fn call_outside(&mut self, outside: Outside, name: &str, arguments: &[ValueId], span: Span, goal: Goal) {
        let result = match outside {
            Outside::Builtin(builtin) => self.call_builtin(builtin, arguments, span),
            Outside::Host(index) => {
                let operands = [self.integer(index.into()), self.list(arguments, span, |_, value| value)];
                self.prim(Prim::CallHost, &operands, span)
            }
            Outside::PreludeFunction(function) => {
                let expected = self.program.functions[function].arity;
                assert_eq!(expected, Arity::Exactly(arguments.len() as u32), "arguments of `{name}`");
                return self.call(Some(function), arguments, None, span, goal);
            }
            Outside::Intrinsic(op, arity) => {
                assert_eq!(arity, arguments.len(), "operands of `{name}`");
                self.emit(op, arguments, span)
            }
        };
        self.reach(goal, result);
    }

    /// Calls the built-in that an operator stands for, whatever hides its name.
    pub(super) fn call_builtin_named(&mut self, name: &str, arguments: &[ValueId], span: Span) -> ValueId {
        let builtin = builtins::find(Dialect::Numb, name).expect("operators name built-ins");
        self.call_builtin(builtin, arguments, span)
    }

    fn call_builtin(&mut self, builtin: &'static Builtin, arguments: &[ValueId], span: Span) -> ValueId {
        let count = arguments.len();
        let (least, most) = match builtin.meaning {
            Meaning::Forms(forms) => match forms.iter().find(|&&form| self.prelude.arity(form) == count) {
                Some(&form) => return self.apply(form, arguments, span),
                None => (self.prelude.arity(forms[0]), self.prelude.arity(forms[forms.len() - 1])),
            },
            Meaning::Variadic { least, all, unrolled } if count >= least as usize => {
                return self.call_variadic(all, unrolled, arguments, span);
            }
            Meaning::Variadic { least, .. } => (least as usize, usize::MAX),
            Meaning::Constant(_) => (0, 0),
        };
        if least < most {
            // Inference does not follow calls of a function that takes several counts, so it could not tell this.
            let bound = if count < least { Arity::AtLeast(least as u32) } else { Arity::Exactly(most as u32) };
            let message = bound.complaint(builtin.name(), count as u64).unwrap_or_default();
            let message = if count < least { message } else { message.replacen("takes", "takes at most", 1) };
            self.fail(&message, span);
            return self.null();
        }
        // The call is wrong, and fails as that of any function does.
        let callee = self.outside_value(Outside::Builtin(builtin), builtin.name(), span);
        self.emit(Op::Call { tail: false }, &[&[callee], arguments].concat(), span)
    }

    fn call_variadic(&mut self, all: &'static str, unrolled: Unrolled, arguments: &[ValueId], span: Span) -> ValueId {
        match (unrolled, arguments) {
            (Unrolled::Print, []) => {
                let nothing = self.string("");
                self.prim(Prim::WriteLine, &[nothing], span)
            }
            (Unrolled::Print, [before @ .., last]) => {
                // A method `str` may print too, so all of them run first.
                let before: Vec<ValueId> = before.iter().map(|&value| self.displayed(value, span)).collect();
                let last = self.displayed(*last, span);
                for value in before {
                    let space = self.string(" ");
                    self.prim(Prim::Write, &[value], span);
                    self.prim(Prim::Write, &[space], span);
                }
                self.prim(Prim::WriteLine, &[last], span)
            }
            (Unrolled::Each(form), _) => {
                for &value in arguments {
                    self.apply(form, &[value], span);
                }
                self.null()
            }
            (Unrolled::Fold { single, .. }, [_]) => self.apply(single, arguments, span),
            (Unrolled::Fold { pair, .. }, [first, rest @ ..]) => {
                rest.iter().fold(*first, |so_far, &next| self.apply(pair, &[so_far, next], span))
            }
            _ => {
                let list = self.list(arguments, span, |_, value| value);
                self.apply(Form::Prelude(all), &[list], span)
            }
        }
    }

    /// The value that a name has when it means no variable, if any.
    pub(super) fn builtin_value(&mut self, name: &Name) -> Option<ValueId> {
        let outside = self.outside(name.text)?;
        let is_hidden = matches!(outside, Outside::Builtin(_))
            && self.unit.names.lookup(name).is_declared
            && !builtins::stands_in_for_unset_variable(self.unit.dialect, name.text);
        (!is_hidden).then(|| self.outside_value(outside, name.text, name.span))
    }

    fn outside_value(&mut self, outside: Outside, name: &str, span: Span) -> ValueId {
        let function = match outside {
            Outside::Builtin(&Builtin { meaning: Meaning::Constant(value), .. }) => {
                return self.builder.constant(Constant::Float(value));
            }
            Outside::Builtin(builtin) => self.prelude.adapter(self.program, builtin),
            Outside::Host(index) => self.linkage.host_adapter(self.program, name, index),
            Outside::PreludeFunction(function) => function,
            Outside::Intrinsic(..) => panic!("the primitive `{name}` can only be called"),
        };
        if self.unit.usage == Usage::PreludeFunction {
            return self.emit(Op::Closure(function), &[], span);
        }
        let global = self.linkage.closure_of(self.program, function);
        self.builder.emit(Op::GetGlobal(global), &[])
    }
}
