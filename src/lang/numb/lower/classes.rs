//! Lowers classes, and what looks for an object's methods.
//!
//! A method is a closure without captures that takes its object first, so calling one is a look-up and a plain call.
//! Where inference knows the object's class, the look-up goes and the call is direct.

use super::{Goal, Lowering};
use crate::ir::{Op, Prim, ScriptClassId, ValueId};
use crate::lang::numb::ast::{Class, Construction, ExprId, Name};
use crate::lang::numb::builtins::Form;
use crate::lang::numb::classes::binder_key;
use crate::lang::syntax::quote;
use crate::source::Span;

impl<'s> Lowering<'_, 's> {
    pub(super) fn class(&mut self, class: &Class<'s>) {
        let id = self.unit.classes[&class.name.id];
        if let Some((named, base)) = class.base.zip(self.program.classes[id].base) {
            self.require_class(named, base);
        }
        self.declare_with(&class.name, |this| this.value(class.constructor));
    }

    /// Goes on only if the expression evaluates to that class.
    fn require_class(&mut self, named: ExprId, class: ScriptClassId) {
        let value = self.value(named);
        let operands = [self.builder.prim(Prim::ClassNumber, &[value]), self.integer(class.0.into())];
        let is_that_class = self.builder.prim(Prim::Same, &operands);
        let message = format!("the base is no longer the class {} that was declared earlier", self.class_name(class));
        self.unless(is_that_class, |this| this.fail(&message, this.ast.span(named)));
    }

    fn class_name(&self, class: ScriptClassId) -> String {
        quote(&self.program.strings[self.program.classes[class].name])
    }

    /// The base's part is an object of the base, which is taken apart again. Once inlined, it is never allocated.
    pub(super) fn construction(&mut self, construction: &Construction<'s>, span: Span) -> ValueId {
        let class = &self.program.classes[self.unit.classes[&construction.class]];
        let keys = class.fields;
        let base = class.base;
        let base_part = base.map(|base| self.base_part(base, &construction.base_arguments, span));
        self.block(&construction.body, Goal::Discard);

        let inherited_count = base.map_or(0, |base| self.program.keys[self.program.classes[base].fields].len());
        let mut values = Vec::new();
        for (index, key) in self.program.keys[keys].clone().into_iter().enumerate() {
            let key = self.program.strings[key].clone();
            // A parameter that is named like a field of the base is only a parameter.
            let parameters = if index < inherited_count { &[][..] } else { &construction.parameters };
            let variable = construction.variables.iter().chain(parameters).find(|name| name.text == &*key);
            values.push(match (variable, base_part) {
                (Some(variable), _) => self.read(variable),
                (None, Some(base_part)) => {
                    let key = self.string(&key);
                    self.builder.prim(Prim::GetField, &[base_part, key])
                }
                (None, None) => unreachable!("a field that is not inherited has a variable"),
            });
        }
        self.emit(Op::NewRecord(keys), &values, span)
    }

    fn base_part(&mut self, base: ScriptClassId, arguments: &[ExprId], span: Span) -> ValueId {
        let constructor = self.program.classes[base].constructor;
        let arguments = self.values(arguments);
        self.collect(|this, goal| {
            if this.program.functions[constructor].arity.accepts(arguments.len()) {
                return this.call(Some(constructor), &arguments, None, span, goal);
            }
            // The call is wrong, and fails as that of any function does.
            let callee = this.emit(Op::Closure(constructor), &[], span);
            this.call_value(callee, &arguments, span, goal);
        })
    }

    pub(super) fn super_call(&mut self, word: &Name, name: &str, arguments: &[ExprId], span: Span, goal: Goal) {
        let class = self.unit.classes[&self.unit.names.supers[&word.id]];
        let base = self.program.classes[class].base.expect("the resolver refuses `super` without a base");
        let key = self.program.intern(name);
        let Some(method) = self.program.classes[base].method(key) else {
            return self.fail(&format!("{} has no method {}", self.class_name(base), quote(name)), span);
        };
        let mut operands = vec![self.read(word)];
        operands.extend(self.values(arguments));
        if self.program.functions[method.function].arity.accepts(operands.len()) {
            return self.call(Some(method.function), &operands, None, span, goal);
        }
        let callee = self.emit(Op::Closure(method.function), &[], span);
        self.call_value(callee, &operands, span, goal);
    }

    /// The closure of the value's method, or `null`. Nothing is emitted if no class can have one of that name.
    pub(super) fn find_method(&mut self, value: ValueId, name: &str) -> Option<ValueId> {
        self.prelude.methods.contains(name).then(|| self.find_under(value, name))
    }

    fn find_under(&mut self, value: ValueId, key: &str) -> ValueId {
        let key = self.string(key);
        self.builder.prim(Prim::FindMethod, &[value, key])
    }

    pub(super) fn call_method(
        &mut self,
        method: ValueId,
        receiver: ValueId,
        arguments: &[ValueId],
        span: Span,
        goal: Goal,
    ) {
        self.call_value(method, &[&[receiver], arguments].concat(), span, goal);
    }

    /// `owner.name` when it is not called: a method that is bound to its object, or else a field.
    pub(super) fn member(&mut self, owner: ValueId, name: &str, span: Span) -> ValueId {
        if !self.prelude.methods.contains(name) {
            return self.field(owner, name, span);
        }
        let binder = self.find_under(owner, &binder_key(name));
        self.choice(binder, |this| this.result_of(binder, owner, span), |this| this.field(owner, name, span))
    }

    /// What is printed for a value: the result of its method `str`, or else itself.
    pub(super) fn displayed(&mut self, value: ValueId, span: Span) -> ValueId {
        let Some(method) = self.find_method(value, "str") else { return value };
        self.choice(method, |this| this.apply(Form::Prelude("text_by_method"), &[method, value], span), |_| value)
    }

    /// What a loop over a value walks: the result of its method `iter`, or else itself.
    pub(super) fn iterated(&mut self, value: ValueId, span: Span) -> ValueId {
        let Some(method) = self.find_method(value, "iter") else { return value };
        self.choice(method, |this| this.result_of(method, value, span), |_| value)
    }

    fn result_of(&mut self, method: ValueId, receiver: ValueId, span: Span) -> ValueId {
        self.emit(Op::Call { tail: false }, &[method, receiver], span)
    }

    /// The value of `then` if the condition is truthy, and else that of `otherwise`.
    pub(super) fn choice(
        &mut self,
        condition: ValueId,
        then: impl FnOnce(&mut Self) -> ValueId,
        otherwise: impl FnOnce(&mut Self) -> ValueId,
    ) -> ValueId {
        self.collect(|this, goal| {
            this.either(
                condition,
                |this| {
                    let value = then(this);
                    this.reach(goal, value);
                },
                |this| {
                    let value = otherwise(this);
                    this.reach(goal, value);
                },
            );
        })
    }
}
