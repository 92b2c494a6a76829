//! Builds lists and function values, in the layouts that `prelude/values.numb` describes.

use super::emitter::Emitter;
use crate::ir::{Arity, FuncId, MAX_LITERAL_OPERANDS, Op, Prim, ValueId};
use crate::lang::lachesis::builtins::{BuiltinId, Form, Meaning};
use crate::lang::lachesis::code::{Atom, Element, ListId, Literal, Signature, UnitId, UnitKind};

impl Emitter<'_, '_> {
    pub fn atom(&mut self, atom: &Atom) -> ValueId {
        match atom {
            Atom::Constant(constant) => self.constant(*constant),
            Atom::Text(text) => self.string(text),
            Atom::List(list) => self.literal_list(*list),
        }
    }

    pub fn literal_list(&mut self, list: ListId) -> ValueId {
        self.ir.emit(Op::GetGlobal(self.lowering.lists[list]), &[])
    }

    /// The list of a few values.
    pub fn list(&mut self, values: &[ValueId]) -> ValueId {
        let empty = self.null();
        values.iter().rfold(empty, |tail, &head| self.record(&[("head", head), ("tail", tail)]))
    }

    /// The list of any number of values, which are worked out in order. Few of them are live at a time.
    pub fn long_list<T>(&mut self, items: &[T], mut value: impl FnMut(&mut Self, &T) -> ValueId) -> ValueId {
        let (first, others) = items.split_at(items.len().min(MAX_LITERAL_OPERANDS));
        let first: Vec<ValueId> = first.iter().map(|item| value(self, item)).collect();
        let array = self.emit(Op::NewList, &first);
        for item in others {
            let item = value(self, item);
            self.prim(Prim::Push, &[array, item]);
        }
        self.prelude("from_array", &[array])
    }

    fn object(&mut self, fields: &[(&str, ValueId)]) -> ValueId {
        let record = self.record(fields);
        self.emit(Op::NewList, &[record])
    }

    pub fn build_list(&mut self, list: ListId) {
        let value = match &self.lowering.plan.lists[list] {
            Literal::Spelled(source) => {
                let source = self.string(source);
                self.prelude("read_table", &[source])
            }
            Literal::Built { elements, block: None } => self.long_list(elements, Self::element),
            Literal::Built { elements, block: Some(block) } => {
                let head = self.element(&elements[0]);
                let tail = self.long_list(&elements[1..], Self::element);
                let block = self.function(*block);
                let block = self.closure(block);
                self.record(&[("head", head), ("tail", tail), ("block", block)])
            }
        };
        self.ir.emit(Op::SetGlobal(self.lowering.lists[list]), &[value]);
    }

    fn element(&mut self, element: &Element) -> ValueId {
        match element {
            Element::Atom(atom) => self.atom(atom),
            Element::Symbol(name) => {
                let symbol = self.symbol(*name);
                self.emit(Op::NewList, &[symbol])
            }
            Element::Call(list) => {
                let items = self.literal_list(*list);
                self.object(&[("items", items)])
            }
        }
    }

    pub fn lambda_value(&mut self, unit: UnitId) -> ValueId {
        let UnitKind::Lambda { signature, source, .. } = &self.lowering.plan.units[unit].kind else {
            return self.null();
        };
        let function = self.function(unit);
        let spreader = self.spreader(function, *signature, Form::Plain);
        let mut fields = self.signature_fields(*signature);
        fields.extend([("source", self.string(source)), ("spread", self.closure(spreader))]);
        if !signature.variadic {
            fields.push(("code", self.closure(function)));
        }
        self.object(&fields)
    }

    pub fn builtin_value(&mut self, builtin: BuiltinId) -> ValueId {
        let native = match builtin.row().meaning {
            Meaning::Constant(constant) => return self.constant(constant),
            Meaning::Function(native) => native,
        };
        let entry = self.lowering.prelude.function(self.ir.program, native.entry);
        let spreader = self.spreader(entry, native.signature, native.form);
        let mut fields = self.signature_fields(native.signature);
        fields.extend([("id", self.builtin_id(builtin)), ("native", self.closure(spreader))]);
        if !builtin.is_in_library() {
            fields.push(("builtin", self.string(builtin.row().name)));
        }
        if native.form == Form::Do {
            fields.push(("sequences", self.boolean(true)));
        }
        self.object(&fields)
    }

    /// What tells a builtin from the others. Two names for one function have the same.
    pub fn builtin_id(&mut self, builtin: BuiltinId) -> ValueId {
        let entry = |builtin: BuiltinId| builtin.native().map(|native| native.entry);
        let first = BuiltinId::all().find(|&other| entry(other) == entry(builtin)).unwrap_or(builtin);
        self.count(first.0 as usize)
    }

    fn signature_fields(&mut self, signature: Signature) -> Vec<(&'static str, ValueId)> {
        vec![("missing", self.count(signature.required)), ("variadic", self.boolean(signature.variadic))]
    }

    /// The function that calls `target` with the elements of a list, whose length suits the signature.
    fn spreader(&mut self, target: FuncId, signature: Signature, form: Form) -> FuncId {
        if let Some(&known) = self.lowering.spreaders.get(&target) {
            return known;
        }
        let program = &mut *self.ir.program;
        let name = program.strings[program.functions[target].name].clone();
        let kind = program.functions[target].kind;
        let spreader = program.declare(&name, kind, Arity::Exactly(1));
        self.lowering.spreaders.insert(target, spreader);

        let mut emitter = Emitter::new(self.lowering, program, spreader);
        let mut rest = emitter.param(0);
        let mut args = Vec::new();
        for _ in 0..signature.required {
            args.push(emitter.get_field(rest, "head"));
            rest = emitter.get_field(rest, "tail");
        }
        args.extend(signature.variadic.then_some(rest));
        let mut result = emitter.call(Op::CallDirect { function: target, tail: form != Form::Test }, &args);
        if form == Form::Test {
            result = emitter.truth_value(result);
        }
        emitter.finish(result);
        spreader
    }

    /// 1 or 0 for a boolean.
    pub fn truth_value(&mut self, condition: ValueId) -> ValueId {
        self.choose(condition, |this| this.count(1), |this| this.count(0))
    }
}
