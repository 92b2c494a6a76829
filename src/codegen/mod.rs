//! Translates the low IR to machine code through Cranelift, for the JIT and for object files alike.
//!
//! Cranelift's own optimiser stays off. It places each value at its first use, which sinks work into inner loops, and
//! what it would simplify is already simple. So instructions are emitted in the order given, except that constants and
//! boxes are made wherever they are used.
//!
//! Generated code holds no address of data: it reaches all state through the context, in the pinned register. Its
//! functions use the `Tail` convention and return two results, a status and a payload. The status is `Tag::Error` if an
//! error is pending; otherwise it is the tag of a tagged result, or 0.

#![forbid(unsafe_code)]

mod arithmetic;
mod calls;
mod division;
mod function;
mod lasting;
mod liveness;
mod memory;
mod roots;
mod strings;
mod stubs;
mod symbols;
mod target;
mod values;

use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir as clif;
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::{FuncId, Module, ModuleReloc};

pub use symbols::REMEMBER_SYMBOL;
pub use target::Target;

use crate::lir::{self, FunctionId};
use crate::runtime::abi::image::{Root, Safepoint};
use crate::{budget, opt};
use function::{Draft, Translator};
use stubs::Stub;
use symbols::{CodeSource, Symbols};

/// A module smaller than this is compiled before a second thread would have started.
const MIN_SIZE_FOR_THREADS: usize = 150;
const MAX_THREADS: usize = 8;
/// The return address and the frame pointer.
const FRAME_LINKS_SIZE: u32 = 16;
/// What the runtime keeps free below the stack's limit has room for a frame of this many bytes.
const MAX_UNGUARDED_FRAME: u32 = 8 << 10;

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// Whether loops look if the script must stop.
    pub interruptible: bool,
    pub listing: Option<Listing>,
    /// The ids below this belong to other code in the same context.
    pub first_safepoint: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Assembly,
}

pub struct Compiled {
    /// `extern "C" fn(context) -> Value` runs the top level.
    pub run: FuncId,
    /// `extern "C" fn(context, closure word, argument count) -> Value` calls a closure that accepts that many
    /// arguments, which are in the context. It exists if some function has a generic entry.
    pub call: Option<FuncId>,
    pub functions: Vec<CompiledFunction>,
}

pub struct CompiledFunction {
    pub id: FuncId,
    pub name: String,
    pub size: usize,
    pub frame_size: u32,
    pub entry_of: Option<u32>,
    pub safepoints: Vec<Safepoint>,
    pub listing: String,
}

/// Defines the program's functions in `module`, all with local linkage.
pub fn compile(
    module: &mut dyn Module,
    target: &Target,
    program: &lir::Module,
    options: Options,
) -> Result<Compiled, String> {
    let mut symbols = Symbols::declare(module, program, &opt::reachable(program), options)?;
    let mut codes = Job { target, program, symbols: &symbols, options }.run_all()?;
    let mut contexts = (Context::new(), FunctionBuilderContext::new());
    for index in 0..codes.len() {
        let MachineCode { function: ref mut code, frame_size, .. } = codes[index];
        if let Some(function) = symbols.definitions[index].1.function().filter(|_| frame_size > MAX_UNGUARDED_FRAME) {
            let id = std::mem::replace(&mut code.id, symbols.add_guarded(module, function)?);
            let job = Job { target, program, symbols: &symbols, options };
            let mut guard = job.run((id, CodeSource::Stub(Stub::Guard { function, frame_size })), &mut contexts)?;
            guard.function.entry_of = code.entry_of.take();
            codes.push(guard);
        }
    }
    let mut functions = Vec::new();
    for MachineCode { function, alignment, bytes, relocations, .. } in codes {
        module
            .define_function_bytes(function.id, alignment, &bytes, &relocations)
            .map_err(|error| error.to_string())?;
        functions.push(function);
    }
    Ok(Compiled { run: symbols.run, call: symbols.call, functions })
}

struct MachineCode {
    function: CompiledFunction,
    frame_size: u32,
    alignment: u64,
    bytes: Vec<u8>,
    relocations: Vec<ModuleReloc>,
}

struct Job<'a> {
    target: &'a Target,
    program: &'a lir::Module,
    symbols: &'a Symbols,
    options: Options,
}

impl Job<'_> {
    /// In the order of the definitions, however many threads took part.
    fn run_all(&self) -> Result<Vec<MachineCode>, String> {
        let definitions = &self.symbols.definitions;
        let size = |index: usize| definitions[index].1.function().map_or(0, |id| self.program.functions[id].size());
        let mut largest_first: Vec<(usize, usize)> = (0..definitions.len()).map(|index| (size(index), index)).collect();
        largest_first.sort_unstable_by(|a, b| b.cmp(a));
        let next = AtomicUsize::new(0);
        let work = || {
            let mut contexts = (Context::new(), FunctionBuilderContext::new());
            let taken = std::iter::from_fn(|| largest_first.get(next.fetch_add(1, Ordering::Relaxed)));
            taken.map(|&(_, index)| (index, self.run(definitions[index], &mut contexts))).collect::<Vec<_>>()
        };
        let shareable: usize = largest_first.iter().skip(1).map(|&(size, _)| size).sum();
        let threads = match shareable / MIN_SIZE_FOR_THREADS {
            0 => 0,
            wanted => {
                std::thread::available_parallelism().map_or(0, |cores| wanted.min(cores.get().min(MAX_THREADS) - 1))
            }
        };
        let mut done = std::thread::scope(|scope| {
            let others: Vec<_> =
                (0..threads).filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
            let mut done = work();
            for other in others {
                done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            done
        });
        done.sort_unstable_by_key(|&(index, _)| index);
        done.into_iter().map(|(_, result)| result).collect()
    }

    fn run(
        &self,
        (id, definition): (FuncId, CodeSource),
        contexts: &mut (Context, FunctionBuilderContext),
    ) -> Result<MachineCode, String> {
        let (context, builder_context) = contexts;
        context.clear();
        context.func.signature = self.symbols.signature(id).clone();
        context.func.name = clif::UserFuncName::user(0, id.as_u32());
        let (name, draft, isa) = match definition {
            CodeSource::Function { function, first_safepoint } => {
                let draft = Translator::translate(self, function, first_safepoint, &mut context.func, builder_context);
                (self.program.functions[function].name.clone(), draft, self.isa_for(function))
            }
            CodeSource::Stub(stub) => {
                stubs::build(stub, self, &mut context.func, builder_context);
                (stub.name(), Draft::default(), self.target.quick())
            }
        };
        let mut listing =
            if self.options.listing == Some(Listing::Clif) { context.func.to_string() } else { String::new() };
        context.set_disasm(self.options.listing == Some(Listing::Assembly));
        if let Err(error) = context.compile(isa, &mut ControlPlane::default()) {
            return Err(format!("cannot compile `{name}`: {:?}", error.inner));
        }
        let code = context.compiled_code().ok_or("Cranelift gave no code")?;
        listing.push_str(code.vcode.as_deref().unwrap_or_default());
        let buffer = &code.buffer;
        let entry_of = definition.function().and_then(|id| self.program.functions[id].entry_of);
        let may_recur = definition.function().is_some_and(|id| !self.program.functions[id].runs_once);
        let frame_size = buffer.frame_layout().map_or(0, |frame| frame.frame_to_fp_offset + FRAME_LINKS_SIZE);
        let safepoints = self.locate_safepoints(draft, code);
        Ok(MachineCode {
            function: CompiledFunction {
                id,
                name,
                size: buffer.data().len(),
                frame_size: if may_recur { frame_size } else { 0 },
                entry_of: entry_of.map(|id| id.0),
                safepoints,
                listing,
            },
            frame_size,
            alignment: u64::from(buffer.alignment.max(isa.function_alignment().preferred)),
            bytes: buffer.data().to_vec(),
            relocations: buffer
                .relocs()
                .iter()
                .map(|reloc| ModuleReloc::from_mach_reloc(reloc, &context.func, id))
                .collect(),
        })
    }

    fn isa_for(&self, id: FunctionId) -> &dyn TargetIsa {
        if self.is_quick(id) { self.target.quick() } else { self.target.careful() }
    }

    /// Whether the function gets the quick register allocator.
    fn is_quick(&self, id: FunctionId) -> bool {
        budget::needs_quick_allocator(&self.program.functions[id])
    }

    /// A call of generated code carries the index of its safepoint as its source location.
    fn locate_safepoints(&self, draft: Draft, code: &cranelift_codegen::CompiledCode) -> Vec<Safepoint> {
        let frame = code.buffer.frame_layout().zip(draft.root_area);
        let area =
            frame.map_or(0, |(frame, slot)| frame.stackslots[slot].offset as i32 - frame.frame_to_fp_offset as i32);
        let mut safepoints = draft.safepoints;
        for Root { offset, .. } in safepoints.iter_mut().flat_map(|safepoint| &mut safepoint.roots) {
            *offset += area;
        }
        let locations = code.buffer.get_srclocs_sorted();
        for call in code.buffer.call_sites() {
            let location = locations.get(locations.partition_point(|range| range.end < call.ret_addr));
            if let Some(location) = location.filter(|range| range.start < call.ret_addr && !range.loc.is_default()) {
                safepoints[location.loc.bits() as usize].return_offset = Some(call.ret_addr);
            }
        }
        safepoints
    }
}
