//! The state of one running script, and the door through which engines and hosts reach the runtime.
//!
//! A [`Value`] that refers to an object stays valid until the next collection, and after it only if it sat in a root:
//! a global, the interpreter's stack, or a frame of generated code. Only a primitive that `ALLOCATES` and
//! [`Context::collect_if_asked`] collect.

mod access;
mod call_stack;
mod calls;
pub(in crate::runtime) mod error;
mod frames;
mod instance;
mod library_state;
pub(in crate::runtime) mod origins;
mod program;
mod recursion;
mod roots;
mod settings;
pub(in crate::runtime) mod streams;

use std::marker::PhantomPinned;
use std::mem::offset_of;

#[allow(unused_imports, reason = "an executable's runtime uses only some")]
pub use {
    crate::runtime::objects::{field_cache::FieldCache, shapes::FIRST_SHAPE_ID},
    call_stack::StackFrame,
    error::{Failure, ScriptError},
    frames::InterpreterStack,
    instance::{Instance, StopHandle, StopReason},
    settings::{Input, Settings, Sink},
    streams::reason,
};

use crate::runtime::abi::Raised;
use crate::runtime::abi::engine::EngineState;
use crate::runtime::abi::layout::context as layout;
use crate::runtime::abi::value::{NAMED_TAGS, Value, type_name};
use crate::runtime::collector::Collector;
use crate::runtime::heap::Heap;
use crate::runtime::objects::shapes::Shapes;
use calls::Calls;
use error::Errors;
use library_state::LibraryState;
use program::LoadedProgram;
use streams::Streams;

/// The most globals that a context has room for.
pub const MAX_GLOBALS: u32 = 1 << 22;

/// It starts as [`crate::runtime::abi::layout::context`] says, and the globals follow it.
#[repr(C)]
pub struct Context {
    pub(super) heap: Heap,
    collector: Collector,
    pub(super) shapes: Shapes,
    pub(super) errors: Errors,
    pub(super) streams: Streams,
    pub(super) settings: Settings,
    pub(super) program: LoadedProgram,
    pub(super) calls: Calls,
    pub(super) library: LibraryState,
    /// Other threads write the atomic fields while the context is borrowed.
    _shared: PhantomPinned,
}

const _: () = {
    const ENGINE: usize = offset_of!(Context, heap.engine);
    assert!(offset_of!(Context, heap.top) == layout::TOP as usize);
    assert!(offset_of!(Context, heap.limit) == layout::LIMIT as usize);
    assert!(offset_of!(Context, heap.stack_limit) == layout::STACK_LIMIT as usize);
    assert!(offset_of!(Context, heap.young_start) == layout::YOUNG_START as usize);
    assert!(offset_of!(Context, heap.young_size) == layout::YOUNG_SIZE as usize);
    assert!(ENGINE + offset_of!(EngineState, frame) == layout::FRAME as usize);
    assert!(ENGINE + offset_of!(EngineState, safepoint) == layout::SAFEPOINT as usize);
    assert!(ENGINE + offset_of!(EngineState, entry_frame) == layout::ENTRY_FRAME as usize);
    assert!(ENGINE + offset_of!(EngineState, strings) == layout::STRINGS as usize);
    assert!(ENGINE + offset_of!(EngineState, entries) == layout::ENTRIES as usize);
    assert!(ENGINE + offset_of!(EngineState, arguments) == layout::ARGUMENTS as usize);
    assert!(ENGINE + offset_of!(EngineState, result) == layout::RESULT as usize);
    assert!(ENGINE + offset_of!(EngineState, operands) == layout::OPERANDS as usize);
    assert!(ENGINE + offset_of!(EngineState, callee) == layout::CALLEE as usize);
    assert!(size_of::<Context>() <= layout::CACHES as usize);
};

impl Context {
    /// `globals` is zeroed memory with room for those of every image that is loaded.
    pub(super) fn new(mut settings: Settings, heap: Heap, globals: *mut Value) -> Context {
        let mut context = Context {
            collector: Collector::new(settings.gc_stress),
            shapes: Shapes::new(heap.seed),
            errors: Errors::default(),
            streams: Streams::new(&mut settings),
            settings,
            program: LoadedProgram::new(heap.seed, globals),
            calls: Calls::default(),
            library: LibraryState::default(),
            _shared: PhantomPinned,
            heap,
        };
        context.program.type_names = NAMED_TAGS.map(|tag| context.constant(type_name(tag).into()));
        context
    }

    pub fn has_made_sets(&self) -> bool {
        self.library.has_made_sets
    }

    pub fn has_made_foreign_values(&self) -> bool {
        self.heap.has_had_owners()
    }

    /// Collects if the nursery is full. Call it after each `new_*`, once the new value is in a root, and never while
    /// machine code is running.
    ///
    /// # Safety
    /// As for [`Context::collect`].
    #[inline]
    pub unsafe fn collect_if_asked(&mut self) -> Result<(), Raised> {
        if !self.heap.wants_collection() {
            return Ok(());
        }
        self.heap.engine.leave_machine_code();
        // SAFETY: the caller has the same duty.
        unsafe { self.collect(&mut []) }
    }
}
