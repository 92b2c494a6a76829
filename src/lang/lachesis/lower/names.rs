//! Reads and binds names. Each lives in the cheapest of three homes that [`Scopes`](super::Scopes) allows: an SSA
//! value, a plain global, or its symbol's cell.

use super::emitter::Emitter;
use crate::ir::{GlobalId, Op, Prim, ValueId};
use crate::lang::lachesis::builtins::BuiltinId;
use crate::lang::lachesis::code::{NEVER, NameId, Scope, UnitKind};
use crate::source::Span;

#[derive(Clone, Copy)]
pub enum Storage {
    /// The global holds the symbol.
    Cell(GlobalId),
    /// There is a flag only if some code may read the name before it is defined.
    Global { value: GlobalId, is_defined: Option<GlobalId> },
}

impl Emitter<'_, '_> {
    fn storage(&mut self, name: NameId) -> Storage {
        let lowering = &mut *self.lowering;
        let program = &mut *self.ir.program;
        *lowering.storage[name].get_or_insert_with(|| {
            let facts = &lowering.plan.names[name];
            let global = program.add_global(&facts.text);
            if lowering.scopes.has_cell(name) {
                return Storage::Cell(global);
            }
            let flag = || program.add_global(&format!("{} is defined", facts.text));
            Storage::Global { value: global, is_defined: (facts.first_read < facts.defined_from).then(flag) }
        })
    }

    pub fn create_storage(&mut self, name: NameId) {
        let plan = self.lowering.plan;
        let (global, value) = match self.lowering.storage[name] {
            Some(Storage::Cell(global)) => {
                let text = self.string(&plan.names[name].text);
                (global, self.prelude(if plan.is_open { "intern" } else { "new_symbol" }, &[text]))
            }
            Some(Storage::Global { is_defined: Some(flag), .. }) => (flag, self.boolean(false)),
            _ => return,
        };
        self.emit(Op::SetGlobal(global), &[value]);
    }

    /// The symbol of a name that has a cell.
    pub fn symbol(&mut self, name: NameId) -> ValueId {
        let (Storage::Cell(global) | Storage::Global { value: global, .. }) = self.storage(name);
        self.emit(Op::GetGlobal(global), &[])
    }

    /// What a name's cell holds, which may be the mark of an unbound one.
    pub fn cell_contents(&mut self, name: NameId) -> ValueId {
        let symbol = self.symbol(name);
        self.get_field(symbol, "value")
    }

    pub fn read_local(&mut self, name: NameId) -> ValueId {
        match self.registers.get(&name) {
            Some(&register) => self.read(register),
            None => {
                let symbol = self.symbol(name);
                self.prelude("look_up", &[symbol])
            }
        }
    }

    pub fn read_free(&mut self, name: NameId, span: Span) -> ValueId {
        let plan = self.lowering.plan;
        let Storage::Global { value, is_defined } = self.storage(name) else {
            let symbol = self.symbol(name);
            return self.at(span).prelude("look_up", &[symbol]);
        };
        if let Some(flag) = is_defined.filter(|_| plan.units[self.unit].time < plan.names[name].defined_from) {
            let is_defined = self.emit(Op::GetGlobal(flag), &[]);
            let is_undefined = self.prim(Prim::Not, &[is_defined]);
            self.divert_if(is_undefined, |this| {
                let text = this.string(&plan.names[name].text);
                this.at(span).prelude("undefined", &[text]);
                this.unreachable();
            });
        }
        self.emit(Op::GetGlobal(value), &[])
    }

    pub fn bind(&mut self, scope: Scope, name: NameId, value: ValueId) {
        match (scope, &self.lowering.plan.units[self.unit].kind) {
            (Scope::Global, _) => self.define(name, value),
            (Scope::Frame, UnitKind::Lambda { .. }) if !self.lowering.scopes.is_exposed(self.unit, name) => {
                let register = *self.registers.entry(name).or_insert_with(|| self.ir.new_variable());
                self.assign(register, value);
            }
            (Scope::Frame, _) => {
                let symbol = self.symbol(name);
                self.prelude("bind", &[symbol, value]);
            }
        }
    }

    fn define(&mut self, name: NameId, value: ValueId) {
        let Storage::Global { value: global, is_defined } = self.storage(name) else {
            let symbol = self.symbol(name);
            self.prelude("define", &[symbol, value]);
            return;
        };
        self.emit(Op::SetGlobal(global), &[value]);
        if let Some(flag) = is_defined {
            let yes = self.boolean(true);
            self.emit(Op::SetGlobal(flag), &[yes]);
        }
    }

    /// Gives a builtin's name its standard value, if any code can look that up.
    pub fn define_builtin(&mut self, builtin: BuiltinId) {
        let name = NameId::of_builtin(builtin);
        let facts = &self.lowering.plan.names[name];
        if facts.in_data || facts.first_read != NEVER {
            let value = self.builtin_value(builtin);
            self.define(name, value);
        }
    }
}
