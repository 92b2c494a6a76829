//! Compiles a program to machine code in memory, and runs that.

use std::io::Write as _;
use std::mem::ManuallyDrop;

use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::default_libcall_names;

use super::native::{Request, Taken};
use crate::codegen::{self, Compiled, Listing, REMEMBER_SYMBOL, Target};
use crate::ir::Prim;
use crate::lir;
use crate::runtime::abi::image::{Code, CodeFunction};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::prim::numb_remember;

/// Calls within the code are relative, so it all lies in one reservation: of this much, and of this much more for
/// each unit of a function's size and for each operand.
const RESERVED_BYTES: usize = 1 << 20;
const RESERVED_BYTES_PER_UNIT: usize = 1 << 10;
const RESERVED_BYTES_PER_OPERAND: usize = 64;
const MAX_RESERVED_BYTES: usize = (1 << 31) - (1 << 20);

type Run = unsafe extern "C" fn(&mut Context) -> Value;
type Call = unsafe extern "C" fn(&mut Context, u64, u64) -> Value;

/// Machine code for the context that it was compiled for. It is valid until that context is given other code in its place.
pub struct Jit {
    /// By this code and what it stands beside.
    pub taken: Taken,
    run: Run,
    call: Option<Call>,
    _memory: CodeMemory,
}

/// Dropping a `JITModule` would leak its code.
struct CodeMemory(ManuallyDrop<JITModule>);

impl Drop for CodeMemory {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and its code runs only while the `Jit` that owns this is borrowed.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() }
    }
}

impl Jit {
    pub fn compile(request: &Request, context: &mut Context) -> Result<Jit, String> {
        let options = request.switches.optimizer_options();
        let program = request.optimize(Some(context), &options)?;
        let (mut memory, compiled) =
            request.switches.timed("code generation", || generate(request, &program, options.verify, None))?;
        let module = &mut *memory.0;
        module.finalize_definitions().map_err(|error| error.to_string())?;
        if request.perf_map {
            write_perf_map(module, &compiled).map_err(|error| format!("cannot write the map for perf: {error}"))?;
        }
        let last_safepoint =
            compiled.functions.iter().flat_map(|function| &function.safepoints).map(|safepoint| safepoint.id).max();
        let safepoints = last_safepoint.map_or(request.beside.unwrap_or_default().safepoints, |id| id + 1);
        let taken = Taken { caches: program.cache_count, safepoints };
        let functions = compiled.functions.into_iter().map(|function| CodeFunction {
            address: module.get_finalized_function(function.id) as usize,
            frame_size: function.frame_size,
            entry_of: function.entry_of,
            safepoints: function.safepoints,
        });
        context.load_image(program.into_image());
        let code = Code { functions: functions.collect() };
        if request.beside.is_some() {
            context.add_code(code)
        } else {
            context.load_code(code)
        }
        let run = module.get_finalized_function(compiled.run);
        let call = compiled.call.map(|id| module.get_finalized_function(id));
        // SAFETY: these are the two functions that `Compiled` describes, with those signatures.
        let (run, call) = unsafe {
            (std::mem::transmute::<*const u8, Run>(run), call.map(|call| std::mem::transmute::<*const u8, Call>(call)))
        };
        Ok(Jit { taken, run, call, _memory: memory })
    }

    /// It gives `Value::ERROR` if an error is pending.
    pub fn run(&self, context: &mut Context) -> Value {
        // SAFETY: the context has loaded this code's shapes and safepoints, and its globals are as inference saw them.
        unsafe { (self.run)(context) }
    }

    /// Calls the value of one of the request's `host_calls`. It gives `Value::ERROR` if an error is pending.
    pub fn call(&self, context: &mut Context, callee: Value, arguments: &[Value]) -> Value {
        let checked = Prim::CheckCall.call(context, &[callee, Value::int(arguments.len() as i64)]);
        let Some(call) = self.call.filter(|_| checked.tag != Tag::Error) else { return checked };
        context.set_arguments(arguments);
        // SAFETY: as for `run`. The callee takes this many arguments, and as a host call it has a generic entry.
        unsafe { call(context, callee.payload, arguments.len() as u64) }
    }
}

fn generate(
    request: &Request,
    program: &lir::Module,
    verify: bool,
    listing: Option<Listing>,
) -> Result<(CodeMemory, Compiled), String> {
    let target = Target::host(verify)?;
    let mut builder = JITBuilder::with_isa(target.isa(), default_libcall_names());
    builder.symbol(REMEMBER_SYMBOL, numb_remember as *const u8);
    builder.symbol_lookup_fn(Box::new(|name| {
        Prim::ALL.iter().find(|prim| prim.symbol() == name).map(|prim| prim.address())
    }));
    let size: usize = program.functions.values().iter().map(lir::Function::size).sum();
    let blocks = program.functions.values().iter().flat_map(|function| function.blocks.values());
    let operands: usize = blocks.map(|block| block.params.len() + block.operands().count()).sum();
    let reservation = (RESERVED_BYTES + size * RESERVED_BYTES_PER_UNIT + operands * RESERVED_BYTES_PER_OPERAND)
        .min(MAX_RESERVED_BYTES);
    let arena = ArenaMemoryProvider::new_with_size(reservation)
        .map_err(|error| format!("no memory for machine code: {error}"))?;
    builder.memory_provider(Box::new(arena));
    let mut memory = CodeMemory(ManuallyDrop::new(JITModule::new(builder)));
    let compiled = codegen::compile(
        &mut *memory.0,
        &target,
        program,
        codegen::Options {
            interruptible: request.interruptible,
            listing,
            first_safepoint: request.beside.unwrap_or_default().safepoints,
        },
    )?;
    Ok((memory, compiled))
}

/// Linux `perf` looks in this file for the names of code that no executable holds.
fn write_perf_map(module: &JITModule, compiled: &Compiled) -> std::io::Result<()> {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let mut file = std::io::BufWriter::new(std::fs::OpenOptions::new().create(true).append(true).open(path)?);
    for function in &compiled.functions {
        writeln!(
            file,
            "{:x} {:x} {}",
            module.get_finalized_function(function.id) as usize,
            function.size,
            function.name
        )?;
    }
    file.flush()
}

pub fn dump(request: &Request, listing: Listing) -> Result<String, String> {
    let options = request.switches.optimizer_options();
    let program = request.optimize(None, &options)?;
    let (_, compiled) = generate(request, &program, options.verify, Some(listing))?;
    Ok(compiled.functions.iter().map(|function| format!("; {}\n{}\n", function.name, function.listing)).collect())
}
