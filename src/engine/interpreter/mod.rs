//! Runs the IR as the front end made it, on a register machine whose frames are on the heap.
//!
//! It is the reference that compiled code is tested against, so it takes its meanings from the runtime's primitives
//! and does inline only what is plainly the same. It is also the baseline that speed-ups are quoted against.

mod bytecode;
mod execute;
mod fast;
mod moves;
mod registers;
mod stack;
mod translate;

use bytecode::Bytecode;
use execute::Machine;
use stack::Stack;
use translate::Translator;

use crate::ir::{Arity, FuncId, Prim, Program};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::{Context, FieldCache};

/// The translated part of one program, for one context.
pub struct Interpreter {
    translator: Translator,
    code: Bytecode,
    field_caches: Vec<FieldCache>,
    stack_bytes: usize,
}

impl Interpreter {
    /// Frames that take more than `stack_bytes` raise `stack overflow`.
    pub fn new(stack_bytes: usize) -> Interpreter {
        Interpreter {
            translator: Translator::default(),
            code: Bytecode::default(),
            field_caches: Vec::new(),
            stack_bytes,
        }
    }

    /// Translates the functions that are new. The context must hold the program's strings and globals.
    pub fn load(&mut self, program: &Program, cx: &mut Context) {
        self.translator.translate_new(program, &mut self.code, cx);
        self.field_caches.resize(self.code.field_cache_count as usize, FieldCache::default());
    }

    /// Runs a top level. It returns `Value::ERROR` if an error is pending.
    pub fn run(&mut self, program: &Program, cx: &mut Context, main: FuncId) -> Value {
        self.execute(program, cx, main, Value::NULL, &[])
    }

    /// Calls any value. It returns `Value::ERROR` if an error is pending.
    pub fn call(&mut self, program: &Program, cx: &mut Context, callee: Value, arguments: &[Value]) -> Value {
        if Prim::CheckCall.call(cx, &[callee, Value::int(arguments.len() as i64)]).tag() == Tag::Error {
            return Value::ERROR;
        }
        let function = FuncId(cx.closure_shape(callee).function);
        match program.functions[function].arity {
            Arity::Exactly(_) => self.execute(program, cx, function, callee, arguments),
            arity @ Arity::Between(..) => {
                let parameters = arity.complete(arguments, Value::NULL, Value::bool(true));
                self.execute(program, cx, function, callee, &parameters)
            }
            Arity::AtLeast(_) => {
                let list = cx.new_list(arguments);
                self.execute(program, cx, function, callee, &[list])
            }
        }
    }

    fn execute(
        &mut self,
        program: &Program,
        cx: &mut Context,
        function: FuncId,
        callee: Value,
        args: &[Value],
    ) -> Value {
        let entry = self.code.routines[function].entry;
        let mut stack = Stack::new(&self.code, &program.places, self.stack_bytes, entry, callee, args);
        Machine::run(cx, &self.code, &mut self.field_caches, &mut stack, entry)
    }
}
