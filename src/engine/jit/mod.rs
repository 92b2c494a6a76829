//! Loads machine code into a context, and runs it.

mod generate;
mod perf_map;

use cranelift_jit::JITModule;

use super::native::{Request, Taken};
use crate::codegen::Compiled;
use crate::ir::Prim;
use crate::runtime::abi::image::{Code, CodeFunction};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
pub use generate::dump;
use generate::{CodeMemory, generate};

type Run = unsafe extern "C" fn(&mut Context) -> Value;
type Call = unsafe extern "C" fn(&mut Context, u64, u64) -> Value;

/// Machine code for the context that it was compiled for. It is valid until that context is given other code instead.
pub struct Jit {
    /// By this code and what it stands beside.
    pub taken: Taken,
    run: Run,
    call: Option<Call>,
    _memory: CodeMemory,
}

impl Jit {
    pub fn compile(request: &Request, context: &mut Context) -> Result<Jit, String> {
        let options = request.switches.optimizer_options();
        let program = request.optimize(Some(context), &options)?;
        let (mut memory, compiled) =
            request.switches.timed("code generation", || generate(request, &program, options.verify, None))?;
        let module = memory.make_executable()?;
        if request.perf_map {
            perf_map::write(module, &compiled).map_err(|error| format!("cannot write the map for perf: {error}"))?;
        }

        let run = module.get_finalized_function(compiled.run);
        // SAFETY: `Compiled` describes this function, with this signature.
        let run = unsafe { std::mem::transmute::<*const u8, Run>(run) };
        let call = compiled.call.map(|id| module.get_finalized_function(id));
        // SAFETY: as for `run`.
        let call = call.map(|call| unsafe { std::mem::transmute::<*const u8, Call>(call) });

        let taken = Taken { caches: program.cache_count, safepoints: next_safepoint_id(request, &compiled) };
        let code = locate_functions(module, compiled);
        context.load_image(program.into_image());
        if request.beside.is_some() {
            context.add_code(code);
        } else {
            context.load_code(code);
        }
        Ok(Jit { taken, run, call, _memory: memory })
    }

    /// It returns `Value::ERROR` if an error is pending.
    pub fn run(&self, context: &mut Context) -> Value {
        // SAFETY: the context has loaded this code's shapes and safepoints, and its globals are as inference saw them.
        unsafe { (self.run)(context) }
    }

    /// Calls the value of one of the request's `host_calls`. It returns `Value::ERROR` if an error is pending.
    pub fn call(&self, context: &mut Context, callee: Value, arguments: &[Value]) -> Value {
        let checked = Prim::CheckCall.call(context, &[callee, Value::int(arguments.len() as i64)]);
        let Some(call) = self.call.filter(|_| checked.tag() != Tag::Error) else { return checked };
        context.set_arguments(arguments);
        // SAFETY: as for `run`. The callee takes this many arguments, and as a host call it has a generic entry.
        unsafe { call(context, callee.payload(), arguments.len() as u64) }
    }
}

fn next_safepoint_id(request: &Request, compiled: &Compiled) -> u32 {
    let safepoints = compiled.functions.iter().flat_map(|function| &function.safepoints);
    match safepoints.map(|safepoint| safepoint.id).max() {
        Some(last) => last + 1,
        None => request.beside.unwrap_or_default().safepoints,
    }
}

/// What the runtime needs to call the functions and to walk their frames.
fn locate_functions(module: &JITModule, compiled: Compiled) -> Code {
    let functions = compiled.functions.into_iter().map(|function| CodeFunction {
        address: module.get_finalized_function(function.id) as usize,
        frame_size: function.frame_size,
        entry_of: function.entry_of,
        safepoints: function.safepoints,
    });
    Code { functions: functions.collect() }
}
