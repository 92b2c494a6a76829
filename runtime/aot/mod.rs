//! The ways into the runtime from an object file: its `main`, and the functions that it exports to C.

mod executable;
mod fatal;
mod library;

use std::ffi::CStr;

use crate::runtime::abi::codec::{Codec, Description, Descriptor, ExportedFunction};
use crate::runtime::abi::value::Value;
use crate::runtime::context::{Context, Instance, Settings};
use crate::runtime::system::{memory, stack};

/// The report when there is no memory to start a script in.
const NO_MEMORY: &CStr = c"error: out of memory\n";
/// More than a program's description takes once it is read.
const DECODED_BYTES_PER_BYTE: usize = 64;

type Run = unsafe extern "C" fn(&mut Context) -> Value;
type Call = unsafe extern "C" fn(&mut Context, u64, u64) -> Value;

/// The address of a [`Descriptor`] that the compiler made. Only generated code can pass one.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Program(*const Descriptor);

// SAFETY: a descriptor and all that it refers to are constant.
unsafe impl Send for Program {}

/// An instance that has loaded a program, and stays on the thread that made it.
struct Script {
    instance: Instance,
    run: Run,
    call: Option<Call>,
    /// How much stack the host has said that a call has.
    stated_stack_size: Option<usize>,
}

impl Program {
    /// None if the system refuses the memory.
    fn load(self, settings: Settings) -> Option<(Script, Vec<ExportedFunction>)> {
        // SAFETY: the compiler laid the descriptor out, and the linker filled in its addresses.
        let (descriptor, mut bytes) =
            unsafe { (&*self.0, std::slice::from_raw_parts((*self.0).bytes, (*self.0).length)) };
        if !memory::is_available(bytes.len() * DECODED_BYTES_PER_BYTE) {
            return None;
        }
        let Description { image, mut code, exports } = Description::read(&mut bytes);
        for (index, function) in code.functions.iter_mut().enumerate() {
            // SAFETY: an address for each function follows the descriptor.
            function.address = unsafe { self.0.add(1).cast::<usize>().add(index).read() };
        }
        let mut instance = Instance::try_new(settings, Some(image.global_count))?;
        instance.context().load_image(image);
        instance.context().load_code(code);
        // SAFETY: these are the code generator's two ways in, which have those signatures.
        let (run, call) = unsafe {
            (
                std::mem::transmute::<usize, Run>(descriptor.run),
                std::mem::transmute::<usize, Option<Call>>(descriptor.call),
            )
        };
        Some((Script { instance, run, call, stated_stack_size: None }, exports))
    }
}

impl Script {
    /// The context, with `allowance` bytes of the thread's stack to use, or all that is left.
    fn enter(&mut self, allowance: usize) -> &mut Context {
        let cx = self.instance.context();
        cx.set_stack_limit(stack::limit(allowance, self.stated_stack_size));
        cx
    }

    /// It is called once, first. It returns `Value::ERROR` if an error is pending.
    fn run_top_level(&mut self, allowance: usize) -> Value {
        // SAFETY: the context has loaded this code's shapes and safepoints, and its globals are not set yet.
        unsafe { (self.run)(self.enter(allowance)) }
    }
}
