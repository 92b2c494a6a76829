//! Reads and writes variables wherever they live, and follows the lookups of names.

use super::Lowering;
use crate::ir::{GlobalId, Op, Prim, ValueId, Variable};
use crate::lang::numb::ast::{FunctionId, Name};
use crate::lang::numb::resolve::{Known, ScopeId, Storage, VarId};
use crate::lang::syntax::quote;
use crate::source::Span;

impl Lowering<'_, '_> {
    pub(super) fn enter_function(&mut self, id: FunctionId, span: Span) {
        let info = &self.unit.names.functions[id.0 as usize];
        let captures = info.captures.iter().zip(0..).map(|(&variable, index)| (variable, Op::Capture(index)));
        for (variable, op) in captures.chain(info.own_name.map(|variable| (variable, Op::Callee))) {
            let value = self.builder.emit(op, &[]);
            self.set_register(variable, value);
        }
        if let Some(scope) = info.scope {
            self.enter_scope(scope, span);
        }
    }

    /// Makes the scope's variables afresh, all unset.
    pub(super) fn enter_scope(&mut self, scope: ScopeId, span: Span) {
        let names = self.unit.names;
        for &id in &names.scopes[scope].variables {
            let variable = &names.variables[id];
            if variable.storage == Storage::Cell(None)
                || (variable.storage == Storage::Register && variable.flag.is_some())
            {
                let nothing = self.builder.emit(Op::Undef, &[]);
                self.create(id, nothing, span);
            }
            if let Some(flag) = variable.flag {
                let unset = self.boolean(false);
                self.create(flag, unset, span);
            }
        }
    }

    pub(super) fn closure(&mut self, id: FunctionId) -> ValueId {
        let captures = &self.unit.names.functions[id.0 as usize].captures;
        let captures: Vec<ValueId> = captures.iter().map(|&variable| self.read_register(variable)).collect();
        self.emit(Op::Closure(self.unit.functions[id.0 as usize]), &captures, self.ast[id].span)
    }

    /// The variable that a `let`, a parameter or the like declares.
    pub(super) fn declared(&self, name: &Name) -> VarId {
        self.unit.names.lookup(name).certain.expect("a declaration names its own variable")
    }

    pub(super) fn declare(&mut self, name: &Name, value: ValueId) {
        let variable = self.declared(name);
        if self.unit.names.variables[variable].storage == Storage::Cell(Some(name.id)) {
            self.create(variable, value, name.span);
        } else {
            self.store(variable, value);
        }
        self.mark_set(variable);
    }

    /// Declares a name whose value is made only if any use needs it.
    pub(super) fn declare_with(&mut self, name: &Name, value: impl FnOnce(&mut Self) -> ValueId) {
        let variable = self.declared(name);
        if self.unit.names.variables[variable].needs_value {
            let value = value(self);
            self.declare(name, value);
        } else {
            self.mark_set(variable);
        }
    }

    fn mark_set(&mut self, variable: VarId) {
        if let Some(flag) = self.unit.names.variables[variable].flag {
            let set = self.boolean(true);
            self.store(flag, set);
        }
    }

    pub(super) fn read(&mut self, name: &Name) -> ValueId {
        self.collect(|this, goal| {
            this.look_up(name, |this, variable| {
                let value = variable.map(|variable| this.load(variable)).or_else(|| this.builtin_value(name));
                match value {
                    Some(value) => this.reach(goal, value),
                    None if this.is_tolerated(name) => {
                        let anything = this.builder.prim(Prim::Unknown, &[]);
                        this.reach(goal, anything);
                    }
                    None => this.not_defined(name),
                }
            });
        })
    }

    pub(super) fn assign(&mut self, name: &Name, value: ValueId) {
        self.look_up(name, |this, variable| match variable {
            Some(variable) => this.store(variable, value),
            None if this.is_tolerated(name) => {}
            None => this.not_defined(name),
        });
    }

    fn is_tolerated(&self, name: &Name) -> bool {
        self.unit.tolerates_unknown_names && self.unit.names.hints.contains_key(&name.id)
    }

    /// If variables may hide the built-in of this name: whether one is set, and then its value.
    pub(super) fn hider(&mut self, name: &Name) -> Option<(ValueId, ValueId)> {
        self.unit.names.lookup(name).candidates().next()?;
        let is_set = self.builder.new_variable();
        let value = self.builder.new_variable();
        self.look_up(name, |this, variable| {
            let found = this.boolean(variable.is_some());
            let held = match variable {
                Some(variable) => this.load(variable),
                None => this.builder.emit(Op::Undef, &[]),
            };
            this.builder.assign(is_set, found);
            this.builder.assign(value, held);
        });
        Some((self.builder.read(is_set), self.builder.read(value)))
    }

    /// Emits the code of `access` for each thing that the name may mean, and the tests that choose among them.
    /// `None` stands for no variable.
    fn look_up(&mut self, name: &Name, mut access: impl FnMut(&mut Self, Option<VarId>)) {
        let lookup = self.unit.names.lookup(name);
        if lookup.maybe.is_empty() {
            return access(self, lookup.certain);
        }
        let after = self.builder.new_block();
        for &variable in &lookup.maybe {
            let flag = self.unit.names.variables[variable].flag.expect("a variable that may be unset has a flag");
            let is_set = self.load(flag);
            self.when(is_set, |this| {
                access(this, Some(variable));
                this.builder.jump(after);
            });
        }
        access(self, lookup.certain);
        self.continue_in(after);
    }

    /// The function or module that the name stands for, unless it is not defined.
    pub(super) fn known(&self, name: &Name) -> Option<Known> {
        let variable = self.unit.names.lookup(name).sole(|| self.is_builtin(name.text))?;
        self.unit.names.variables[variable].known
    }

    /// Raises an error unless the name means a variable.
    pub(super) fn require_set(&mut self, name: &Name) {
        self.look_up(name, |this, variable| {
            if variable.is_none() {
                this.not_defined(name);
            }
        });
    }

    fn not_defined(&mut self, name: &Name) {
        let message = match self.unit.names.hints.get(&name.id) {
            Some(hint) => format!("{} is not defined: {hint}", quote(name.text)),
            None => format!("{} is not defined yet", quote(name.text)),
        };
        self.fail(&message, name.span);
    }

    fn load(&mut self, variable: VarId) -> ValueId {
        match self.unit.names.variables[variable].storage {
            Storage::Register => self.read_register(variable),
            Storage::Cell(_) => {
                let cell = self.read_register(variable);
                self.builder.emit(Op::GetCell, &[cell])
            }
            Storage::Global => self.builder.emit(Op::GetGlobal(self.global(variable)), &[]),
        }
    }

    fn store(&mut self, variable: VarId, value: ValueId) {
        match self.unit.names.variables[variable].storage {
            Storage::Register => self.set_register(variable, value),
            Storage::Cell(_) => {
                let cell = self.read_register(variable);
                self.builder.emit(Op::SetCell, &[cell, value]);
            }
            Storage::Global => {
                self.builder.emit(Op::SetGlobal(self.global(variable)), &[value]);
            }
        }
    }

    /// As [`Self::store`], but a variable in a cell gets a new one.
    fn create(&mut self, variable: VarId, value: ValueId, span: Span) {
        if let Storage::Cell(_) = self.unit.names.variables[variable].storage {
            let cell = self.emit(Op::NewCell, &[value], span);
            return self.set_register(variable, cell);
        }
        self.store(variable, value);
    }

    fn global(&self, variable: VarId) -> GlobalId {
        self.unit.globals[variable].expect("a variable that is stored in a global has one")
    }

    fn register(&mut self, variable: VarId) -> Variable {
        *self.registers.entry(variable).or_insert_with(|| self.builder.new_variable())
    }

    fn read_register(&mut self, variable: VarId) -> ValueId {
        let register = self.register(variable);
        self.builder.read(register)
    }

    fn set_register(&mut self, variable: VarId, value: ValueId) {
        let register = self.register(variable);
        self.builder.assign(register, value);
    }
}
