//! Generates machine code into memory, and owns that memory.

use std::mem::ManuallyDrop;

use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::default_libcall_names;

use crate::codegen::{self, Compiled, Listing, REMEMBER_SYMBOL, Target};
use crate::engine::Request;
use crate::ir::Prim;
use crate::lir;
use crate::runtime::prim::numb_remember;

/// Calls within the code are relative, so it all lies in one reservation: of this much, and of this much more for
/// each unit of a function's size and for each operand.
const RESERVED_BYTES: usize = 1 << 20;
const RESERVED_BYTES_PER_UNIT: usize = 1 << 10;
const RESERVED_BYTES_PER_OPERAND: usize = 64;
const MAX_RESERVED_BYTES: usize = (1 << 31) - (1 << 20);

/// Dropping a `JITModule` would leak its code.
pub struct CodeMemory(ManuallyDrop<JITModule>);

impl CodeMemory {
    /// An empty module, which knows the addresses of the runtime's functions.
    fn reserve(target: &Target, bytes: usize) -> Result<CodeMemory, String> {
        let mut builder = JITBuilder::with_isa(target.isa(), default_libcall_names());
        builder.symbol(REMEMBER_SYMBOL, numb_remember as *const u8);
        builder.symbol_lookup_fn(Box::new(|name| {
            Prim::ALL.iter().find(|prim| prim.symbol() == name).map(|prim| prim.address())
        }));
        let arena = ArenaMemoryProvider::new_with_size(bytes)
            .map_err(|error| format!("no memory for machine code: {error}"))?;
        builder.memory_provider(Box::new(arena));
        Ok(CodeMemory(ManuallyDrop::new(JITModule::new(builder))))
    }

    /// Links the functions. The module then knows their addresses.
    pub fn make_executable(&mut self) -> Result<&JITModule, String> {
        self.0.finalize_definitions().map_err(|error| error.to_string())?;
        Ok(&self.0)
    }
}

impl Drop for CodeMemory {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and its code runs only while the `Jit` that owns this is borrowed.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() }
    }
}

pub fn generate(
    request: &Request,
    program: &lir::Module,
    verify: bool,
    listing: Option<Listing>,
) -> Result<(CodeMemory, Compiled), String> {
    let target = Target::host(verify)?;
    let mut memory = CodeMemory::reserve(&target, bytes_to_reserve(program))?;
    let first_safepoint = request.beside.unwrap_or_default().safepoints;
    let options = codegen::Options { interruptible: request.interruptible, listing, first_safepoint };
    let compiled = codegen::compile(&mut *memory.0, &target, program, options)?;
    Ok((memory, compiled))
}

fn bytes_to_reserve(program: &lir::Module) -> usize {
    let size: usize = program.functions.values().iter().map(lir::Function::size).sum();
    let blocks = program.functions.values().iter().flat_map(|function| function.blocks.values());
    let operands: usize = blocks.map(|block| block.params.len() + block.operands().count()).sum();
    let bytes = RESERVED_BYTES + size * RESERVED_BYTES_PER_UNIT + operands * RESERVED_BYTES_PER_OPERAND;
    bytes.min(MAX_RESERVED_BYTES)
}

/// The listing of the code that would be generated. Nothing runs.
pub fn dump(request: &Request, listing: Listing) -> Result<String, String> {
    let options = request.switches.optimizer_options();
    let program = request.optimize(None, &options)?;
    let (_, compiled) = generate(request, &program, options.verify, Some(listing))?;
    Ok(compiled.functions.iter().map(|function| format!("; {}\n{}\n", function.name, function.listing)).collect())
}
