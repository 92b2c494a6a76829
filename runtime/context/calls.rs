//! The calls that are under way: how they pass arguments, reach the host, and are stopped.

use std::ptr::NonNull;
use std::sync::atomic::AtomicU8;

use super::Context;
use super::frames::InterpreterStack;
use super::recursion::Recursion;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;

/// A function of the host. It must not call a primitive. It fails by [`Context::fail`].
pub type HostFunction = Box<dyn FnMut(&mut Context, &[Value]) -> Result<Value, Raised> + Send>;

#[derive(Default)]
pub struct Calls {
    /// Those of a call to a generic entry.
    pub arguments: Vec<Value>,
    /// A function is taken out while it runs.
    pub host_functions: Vec<Option<HostFunction>>,
    /// Set while a primitive has its second try at getting memory.
    pub is_retrying: bool,
    pub(super) interpreter: Option<NonNull<dyn InterpreterStack>>,
    /// A [`super::StopReason`] or 0.
    pub(super) stop_request: AtomicU8,
    /// The stack's limit while no stop is requested.
    pub(super) usual_stack_limit: usize,
    pub(super) recursion: Recursion,
}

impl Context {
    /// Puts the arguments of a call to a generic entry in place.
    pub fn set_arguments(&mut self, arguments: &[Value]) {
        self.reserve_arguments(arguments.len());
        self.calls.arguments[..arguments.len()].copy_from_slice(arguments);
    }

    /// Puts one of them in place.
    #[cfg(any(numb_aot, clippy))]
    pub(in crate::runtime) fn set_argument(&mut self, index: usize, argument: Value) {
        self.reserve_arguments(index + 1);
        self.calls.arguments[index] = argument;
    }

    pub(super) fn reserve_arguments(&mut self, count: usize) {
        self.calls.arguments.resize(self.calls.arguments.len().max(count), Value::NULL);
        self.heap.engine.arguments = self.calls.arguments.as_mut_ptr() as usize;
    }

    /// Returns the index by which `Prim::CallHost` calls it.
    pub fn add_host_function(&mut self, function: HostFunction) -> u32 {
        self.calls.host_functions.push(Some(function));
        self.calls.host_functions.len() as u32 - 1
    }

    /// While one is set, roots and call stacks come from it, and not from machine code.
    ///
    /// # Safety
    /// It must stay valid until it is replaced, and not be borrowed while the runtime is called.
    pub unsafe fn set_interpreter(&mut self, stack: Option<NonNull<dyn InterpreterStack>>) {
        self.calls.interpreter = stack;
    }
}
