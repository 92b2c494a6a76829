//! The code behind NumbLang's built-ins, which its scripts and every prelude may call or take as values.

use super::{NUMBLANG_FILE, Prelude};
use crate::ir::{Arity, Builder, Constant, FuncId, FunctionKind, Op, Prim, Program, ValueId};
use crate::lang::numb::builtins::{Builtin, Form, Meaning};

impl Prelude {
    pub fn arity(&self, form: Form) -> usize {
        match form {
            Form::Prim(prim) => prim.arity(),
            Form::Prelude(name) => self.definitions(NUMBLANG_FILE)[name].arity as usize,
        }
    }

    /// The operation that a form stands for.
    pub fn operation(&mut self, program: &mut Program, form: Form) -> Op {
        // A primitive cannot call an object's method `str`.
        let form = match form {
            _ if !self.methods.contains("str") => form,
            Form::Prim(Prim::ToStr) => Form::Prelude("str_with_methods"),
            Form::Prim(Prim::Write) => Form::Prelude("write_with_methods"),
            Form::Prim(Prim::Join) => Form::Prelude("join_with_methods"),
            _ => form,
        };
        match form {
            Form::Prim(prim) => Op::Prim(prim),
            Form::Prelude(name) => {
                let function = self.declare(program, NUMBLANG_FILE, name).expect("built-ins name prelude functions");
                Op::CallDirect { function, tail: false }
            }
        }
    }

    /// The function whose closure is a built-in's value. A constant has none.
    pub fn adapter(&mut self, program: &mut Program, builtin: &'static Builtin) -> FuncId {
        if let Some(&function) = self.adapters.get(builtin.name()) {
            return function;
        }
        let (arity, forms) = match builtin.meaning {
            Meaning::Forms(&[form]) => (Arity::Exactly(self.arity(form) as u32), &[form][..]),
            Meaning::Forms(forms) => (Arity::AtLeast(self.arity(forms[0]) as u32), forms),
            Meaning::Variadic { least, all, .. } => (Arity::AtLeast(least), &[Form::Prelude(all)][..]),
            Meaning::Constant(_) => unreachable!("a constant is not a function"),
        };
        let function = program.declare(builtin.name(), FunctionKind::Prelude, arity);
        let mut builder = Builder::new(program, function);
        if let &[form] = forms {
            let params: Vec<ValueId> = (0..self.arity(form)).map(|index| builder.param(index)).collect();
            let result = self.apply(program, &mut builder, form, &params);
            builder.return_value(result);
        } else {
            self.choose_form(program, &mut builder, builtin.name(), forms);
        }
        builder.finish(program);
        self.adapters.insert(builtin.name(), function);
        function
    }

    /// Applies the form that takes as many arguments as the function's list has.
    fn choose_form(&mut self, program: &mut Program, builder: &mut Builder, name: &str, forms: &[Form]) {
        let list = builder.param(0);
        let given = builder.prim(Prim::Len, &[list]);
        let mut count = given;
        for &form in forms {
            count = builder.constant(Constant::Int(self.arity(form) as i64));
            let fits = builder.prim(Prim::Eq, &[given, count]);
            let apply = builder.new_block();
            let next = builder.new_block();
            builder.branch(fits, apply, next);
            builder.switch_to(apply);
            let element = |index| {
                let index = builder.constant(Constant::Int(index as i64));
                builder.prim(Prim::GetIndex, &[list, index])
            };
            let arguments: Vec<ValueId> = (0..self.arity(form)).map(element).collect();
            let result = self.apply(program, builder, form, &arguments);
            builder.return_value(result);
            builder.switch_to(next);
        }
        let name = builder.constant(Constant::Str(program.intern(name)));
        let result = builder.emit(self.operation(program, Form::Prelude("too_many_arguments")), &[name, count, given]);
        builder.return_value(result);
    }
}
