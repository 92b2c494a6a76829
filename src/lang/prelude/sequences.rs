//! Iterators, and the built-ins that take another way for a sequence that is no list.
//!
//! An iterator is an object of a class that no script can name. Its one field holds the closure that makes a step,
//! which returns a tuple of the next value, or `null` at the end.

use super::Prelude;
use crate::ir::{Arity, Builder, FuncId, FunctionKind, Op, Prim, Program, ScriptClass, ScriptClassId, Tags, ValueId};
use crate::lang::numb::builtins::Form;
use crate::runtime::abi::value::ITERATOR;

/// The key of an iterator's field. It is no name, so a script cannot write it. The prelude's source spells it too.
pub const STEP_KEY: &str = "&step";

impl Prelude {
    /// The function that makes an iterator from a step closure.
    pub fn iterator_constructor(&mut self, program: &mut Program) -> FuncId {
        *self.iterator_constructor.get_or_insert_with(|| {
            let constructor = program.declare(ITERATOR, FunctionKind::Prelude, Arity::Exactly(1));
            let name = program.intern(ITERATOR);
            let key = program.intern(STEP_KEY);
            let fields = program.object_keys(ScriptClassId(program.classes.len() as u32), vec![key]);
            program.classes.push(ScriptClass {
                name,
                constructor,
                parameters: Vec::new(),
                base: None,
                fields,
                methods: Vec::new(),
            });

            let mut builder = Builder::new(program, constructor);
            let iterator = builder.emit(Op::NewRecord(fields), &[builder.param(0)]);
            builder.return_value(iterator);
            builder.finish(program);
            constructor
        })
    }

    /// Emits what a form stands for. Where inference proves a list or a string, one operation remains of it.
    pub fn apply(&mut self, program: &mut Program, builder: &mut Builder, form: Form, args: &[ValueId]) -> ValueId {
        let usual = self.operation(program, form);
        let Some((tags, name)) = self.detour(form) else { return builder.emit(usual, args) };
        let unusual = self.operation(program, Form::Prelude(name));
        let [detour, direct, after] = std::array::from_fn(|_| builder.new_block());
        let result = builder.new_variable();
        let takes_detour = builder.emit(Op::Is(tags), &args[..1]);
        builder.branch(takes_detour, detour, direct);
        for (block, op) in [(detour, unusual), (direct, usual)] {
            builder.switch_to(block);
            let value = builder.emit(op, args);
            builder.assign(result, value);
            builder.jump(after);
        }
        builder.switch_to(after);
        builder.read(result)
    }

    /// The first operands that a form cannot take, and the prelude function that does.
    ///
    /// A primitive cannot step an iterator, and a program without generators must not get those of the prelude.
    fn detour(&self, form: Form) -> Option<(Tags, &'static str)> {
        let has_iterators = self.methods.has_iterators();
        let walks_objects = has_iterators || self.methods.contains("iter");
        Some(match form {
            Form::Prim(Prim::Join) => (Tags::TUPLE.or(Tags::SET).or(Tags::OBJECT), "join_sequence"),
            Form::Prim(Prim::Reverse) => (Tags::TUPLE.or(Tags::SET).or(Tags::OBJECT), "reverse_sequence"),
            Form::Prim(Prim::Contains) if walks_objects => (Tags::OBJECT, "contains_in_object"),
            Form::Prim(Prim::Find) if walks_objects => (Tags::OBJECT, "find_in_object"),
            Form::Prelude("map") if has_iterators => (Tags::OBJECT, "map_object"),
            Form::Prelude("filter") if has_iterators => (Tags::OBJECT, "filter_object"),
            Form::Prelude("flat_map") if has_iterators => (Tags::OBJECT, "flat_map_object"),
            Form::Prelude("take") if has_iterators => (Tags::OBJECT, "take_object"),
            Form::Prelude("chunks") if has_iterators => (Tags::OBJECT, "chunks_object"),
            _ => return None,
        })
    }
}
