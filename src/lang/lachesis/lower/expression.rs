//! Lowers units and their control structures.

use super::calls::Position;
use super::emitter::{Emitter, Sharing};
use crate::ir::{Op, Prim, Tags, ValueId};
use crate::lang::lachesis::builtins::{Form, Meaning};
use crate::lang::lachesis::code::{Code, Module, NOTHING, Scope, Shortcut, UnitId, UnitKind};
use crate::source::Span;

impl Emitter<'_, '_> {
    /// Returns the unit's value.
    pub fn unit(&mut self, unit: UnitId) -> ValueId {
        self.unit = unit;
        let facts = &self.lowering.plan.units[unit];
        match &facts.kind {
            UnitKind::Form => return self.value(&facts.body),
            UnitKind::Block { shortcut } => {
                shortcut.iter().for_each(|shortcut| self.try_shortcut(shortcut));
                self.sharing = Sharing::AllButSmall;
            }
            UnitKind::Lambda { parameters, .. } => {
                self.sharing = Sharing::None;
                if self.lowering.scopes.opens_frame(unit) {
                    self.prelude("open_frame", &[]);
                }
                for (index, &name) in parameters.iter().enumerate() {
                    let parameter = self.param(index);
                    self.bind(Scope::Frame, name, parameter);
                }
            }
        }
        self.code(&facts.body, Position::Tail)
    }

    pub fn value(&mut self, code: &Code) -> ValueId {
        self.code(code, Position::Inner)
    }

    pub fn code(&mut self, code: &Code, position: Position) -> ValueId {
        match code {
            Code::Atom(atom) => self.atom(atom),
            Code::Local(name) => self.read_local(*name),
            Code::Free(name, span) => self.read_free(*name, *span),
            Code::Builtin(builtin) => self.builtin_value(*builtin),
            Code::Lambda(unit) => self.lambda_value(*unit),
            Code::Sequence(steps) => {
                let Some((last, others)) = steps.split_last() else { return self.constant(NOTHING) };
                others.iter().for_each(|step| _ = self.value(step));
                self.code(last, position)
            }
            Code::If { condition, then, otherwise, span } => {
                let condition = self.condition(condition, *span);
                self.choose(condition, |this| this.code(then, position), |this| this.code(otherwise, position))
            }
            Code::Loop { count, body, span } => self.counted_loop(count, body, *span),
            Code::Assign { scope, names, values } => {
                let values: Vec<ValueId> = values.iter().map(|value| self.value(value)).collect();
                names.iter().zip(values).for_each(|(&name, value)| self.bind(*scope, name, value));
                self.constant(NOTHING)
            }
            Code::Primitive { builtin, native, args, span } => self.primitive(*builtin, *native, args, *span, position),
            Code::Direct { unit, args, span } => self.direct_call(*unit, args, *span, position),
            Code::Call(call) => self.general_call(call, position),
            Code::Import(modules, span) => self.import(modules, *span),
            Code::LoadLibrary => self.import(&[Module::Library], Span::default()),
        }
    }

    /// The condition of an `if`, as a boolean.
    fn condition(&mut self, code: &Code, span: Span) -> ValueId {
        if let Code::Primitive { native, args, span, .. } = code
            && native.form == Form::Test
        {
            let args: Vec<ValueId> = args.iter().map(|arg| self.value(arg)).collect();
            return self.at(*span).prelude(native.entry, &args);
        }
        let value = self.value(code);
        self.at(span).prelude("condition", &[value])
    }

    fn counted_loop(&mut self, count: &Code, body: &Code, span: Span) -> ValueId {
        let count = self.value(count);
        let count = self.at(span).prelude("loop_count", &[count]);
        let zero = self.count(0);
        let one = self.count(1);
        let runs = self.prim(Prim::Gt, &[count, zero]);
        let run = |this: &mut Self| {
            let remaining = this.new_variable();
            let [pass, done] = [(); 2].map(|()| this.new_block());
            this.assign(remaining, count);
            this.jump(pass);
            this.switch_to(pass);
            let result = this.value(body);
            let left = this.read(remaining);
            let left = this.at(span).prim(Prim::Sub, &[left, one]);
            this.assign(remaining, left);
            let goes_on = this.prim(Prim::Gt, &[left, zero]);
            this.branch(goes_on, pass, done);
            this.switch_to(done);
            result
        };
        self.choose(runs, run, |this| this.constant(NOTHING))
    }

    pub fn import(&mut self, modules: &[Module], span: Span) -> ValueId {
        for module in modules {
            match module {
                Module::Library => {
                    let loader = self.library_loader();
                    self.call_direct(loader, &[]);
                }
                Module::Compiled { key, block } => {
                    let key = self.string(key);
                    self.at(span).prelude("begin_file", &[key]);
                    self.direct_call(*block, &[], span, Position::Inner);
                    self.prelude("end_file", &[]);
                }
                Module::Missing(path) => {
                    let path = self.string(path);
                    self.set_folder(span.file);
                    self.at(span).prelude("import_one", &[path]);
                }
                Module::Faulty { message, span } => {
                    let message = self.string(message);
                    self.at(*span).fail(message);
                }
            }
        }
        self.constant(NOTHING)
    }

    /// Leaves by the shortcut if every name that it assumes something of is as assumed.
    fn try_shortcut(&mut self, shortcut: &Shortcut) {
        let mut conditions = Vec::new();
        for &(name, builtin) in &shortcut.builtins {
            let value = self.cell_contents(name);
            conditions.push(match builtin.row().meaning {
                Meaning::Function(_) => self.is_builtin(value, builtin),
                Meaning::Constant(constant) => {
                    let constant = self.constant(constant);
                    self.prelude("is_constant", &[value, constant])
                }
            });
        }
        let symbols: Vec<ValueId> = shortcut.parameters.iter().map(|&name| self.symbol(name)).collect();
        let function = self.cell_contents(shortcut.function);
        let body = self.literal_list(shortcut.body);
        let parameters = self.emit(Op::NewList, &symbols);
        conditions.push(self.prelude("is_lambda_of", &[function, parameters, body]));
        let holds = self.all(&conditions);
        self.divert_if(holds, |this| {
            let call = Op::CallDirect { function: this.function(shortcut.unit), tail: true };
            let args: Vec<ValueId> = shortcut.parameters.iter().map(|&name| this.read_local(name)).collect();
            // A cell may hold any type. A call of its own lets the usual case be specialised for integers.
            let general = this.new_block();
            for &arg in &args {
                let is_integer = this.emit(Op::Is(Tags::INT), &[arg]);
                let next = this.new_block();
                this.branch(is_integer, next, general);
                this.switch_to(next);
            }
            this.call(call, &args);
            this.switch_to(general);
            this.call(call, &args);
        });
    }
}
