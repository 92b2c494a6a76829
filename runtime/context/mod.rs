//! The state of one running script, and the door through which engines and hosts reach the runtime.
//!
//! A [`Value`] that refers to an object stays valid until the next collection, and after it only if it sat in a root:
//! a global, the interpreter's stack, or a frame of generated code. Only a primitive that `ALLOCATES` and
//! [`Context::collect_if_asked`] collect.

mod access;
mod call_stack;
pub(in crate::runtime) mod error;
mod frames;
mod instance;
mod modules;
pub(in crate::runtime) mod origins;
mod recursion;
mod roots;
mod settings;
pub(in crate::runtime) mod streams;

use std::collections::HashMap;
use std::marker::PhantomPinned;
use std::mem::offset_of;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::time::Instant;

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
use crate::runtime::abi::image::{Code, Image};
use crate::runtime::abi::layout::context as layout;
use crate::runtime::abi::value::{NAMED_TAGS, SHORT_STRING_MAX, Value, type_name};
use crate::runtime::collector::Collector;
use crate::runtime::heap::Heap;
use crate::runtime::objects::shapes::Shapes;
use crate::runtime::objects::string::Str;
use crate::runtime::system::hash::Seed;
use crate::runtime::system::random::Generator;
use call_stack::Source;
use error::Errors;
use frames::Safepoints;
use modules::ModuleStates;
use recursion::Recursion;
use streams::Streams;

/// The most globals that a context has room for.
pub const MAX_GLOBALS: u32 = 1 << 22;

/// A function of the host. It must not call a primitive. It fails by [`Context::fail`].
pub type HostFunction = Box<dyn FnMut(&mut Context, &[Value]) -> Result<Value, Raised> + Send>;

/// It starts as [`crate::runtime::abi::layout::context`] says, and the globals follow it.
#[repr(C)]
pub struct Context {
    pub(super) heap: Heap,
    collector: Collector,
    pub(super) shapes: Shapes,
    pub(super) errors: Errors,
    pub(super) streams: Streams,
    pub(super) modules: ModuleStates,
    pub(super) settings: Settings,
    pub(super) sources: Vec<Source>,
    pub(super) strings: Vec<Str>,
    /// The immortal strings that are not short.
    pub(super) constants: HashMap<Arc<str>, Str, Seed>,
    /// How many of the constants are keys that came from data.
    pub(super) data_key_count: usize,
    /// What `type` returns, by tag.
    pub(super) type_names: [Str; NAMED_TAGS.len()],
    pub(super) arguments: Vec<Value>,
    pub(super) safepoints: Safepoints,
    pub(super) interpreter: Option<NonNull<dyn InterpreterStack>>,
    /// A function is taken out while it runs.
    pub(super) host_functions: Vec<Option<HostFunction>>,
    /// Text is built here, so that doing so seldom allocates.
    pub(super) scratch: String,
    pub(super) random: Generator,
    pub(super) started: Instant,
    /// A [`StopReason`] or 0, and the stack's limit while it is 0.
    pub(super) stop_request: AtomicU8,
    pub(super) usual_stack_limit: usize,
    /// Set while a primitive has its second try at getting memory.
    pub(super) is_retrying: bool,
    pub(super) recursion: Recursion,
    /// The address of each generic entry, by function and by shape.
    entries_by_function: Vec<usize>,
    entries: Vec<usize>,
    globals: *mut Value,
    global_count: usize,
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
            sources: Vec::new(),
            strings: Vec::new(),
            constants: HashMap::with_hasher(heap.seed),
            data_key_count: 0,
            type_names: [Str::EMPTY; _],
            arguments: Vec::new(),
            safepoints: Safepoints::new(),
            interpreter: None,
            host_functions: Vec::new(),
            modules: ModuleStates::default(),
            scratch: String::new(),
            random: Generator::default(),
            started: Instant::now(),
            stop_request: AtomicU8::new(0),
            usual_stack_limit: 0,
            is_retrying: false,
            recursion: Recursion::default(),
            entries_by_function: Vec::new(),
            entries: Vec::new(),
            globals,
            global_count: 0,
            _shared: PhantomPinned,
            heap,
        };
        context.type_names = NAMED_TAGS.map(|tag| context.constant(type_name(tag).into()));
        context
    }

    pub fn load_image(&mut self, image: Image) {
        assert!(image.global_count <= MAX_GLOBALS, "the compiler refuses a program with more globals");
        self.global_count = self.global_count.max(image.global_count as usize);
        self.sources.extend(image.sources.into_iter().map(Source::new));
        for text in image.strings {
            let string = self.constant(text);
            self.strings.push(string);
        }
        self.heap.engine.strings = self.strings.as_ptr() as usize;
        for shape in image.shapes {
            self.shapes.add(shape, &self.strings);
        }
        self.reserve_arguments(image.max_arguments as usize);
        let cache_count = image.cache_count.min(layout::MAX_CACHES) as usize;
        // SAFETY: the context's allocation has room for the caches, which no field of it overlaps.
        unsafe { self.globals().cast::<u64>().sub(layout::MAX_CACHES as usize).write_bytes(u8::MAX, cache_count) }
    }

    pub(super) fn constant(&mut self, text: Arc<str>) -> Str {
        if text.len() <= SHORT_STRING_MAX {
            return Str::immortal(&mut self.heap, &text);
        }
        *self.constants.entry(text).or_insert_with_key(|text| Str::immortal(&mut self.heap, text))
    }

    pub fn has_made_foreign_values(&self) -> bool {
        self.heap.has_had_owners()
    }

    /// The id that the first shape of the next image gets. Running a script may use ids up.
    pub fn next_shape_id(&self) -> u32 {
        self.shapes.next_id()
    }

    /// Comes after the image that has the code's shapes. The code takes the place of all that came before.
    pub fn load_code(&mut self, code: Code) {
        self.recursion.frames_size = 0;
        self.entries_by_function.clear();
        self.safepoints = Safepoints::new();
        self.add_code(code);
    }

    /// As `load_code`, but earlier code stays in use. The ids of the new safepoints must be higher than its.
    pub fn add_code(&mut self, code: Code) {
        let by_function = &mut self.entries_by_function;
        for function in &code.functions {
            self.recursion.frames_size += function.frame_size as usize;
            if let Some(index) = function.entry_of {
                by_function.resize(by_function.len().max(index as usize + 1), 0);
                by_function[index as usize] = function.address;
            }
        }
        let entry = |function: Option<u32>| by_function.get(function? as usize).copied();
        self.entries = self.shapes.closure_functions().map(|function| entry(function).unwrap_or(0)).collect();
        self.heap.engine.entries = self.entries.as_ptr() as usize;
        self.heap.engine.leave_machine_code();
        self.safepoints.add(code);
    }

    /// The image's string of this index. It never moves.
    #[inline]
    pub fn string(&self, index: u32) -> Value {
        self.strings[index as usize].into()
    }

    #[inline]
    pub(super) fn globals(&self) -> *mut [Value] {
        std::ptr::slice_from_raw_parts_mut(self.globals, self.global_count)
    }

    #[inline]
    pub fn global(&self, index: u32) -> Value {
        // SAFETY: the context's mapping holds the globals, and zeros are `null`.
        unsafe { (*self.globals())[index as usize] }
    }

    #[inline]
    pub fn set_global(&mut self, index: u32, value: Value) {
        // SAFETY: the context's mapping holds the globals.
        unsafe { (*self.globals())[index as usize] = value }
    }

    /// Puts the arguments of a call to a generic entry in place.
    pub fn set_arguments(&mut self, arguments: &[Value]) {
        self.reserve_arguments(arguments.len());
        self.arguments[..arguments.len()].copy_from_slice(arguments);
    }

    /// Puts one of them in place.
    #[cfg(any(numb_aot, clippy))]
    pub(super) fn set_argument(&mut self, index: usize, argument: Value) {
        self.reserve_arguments(index + 1);
        self.arguments[index] = argument;
    }

    fn reserve_arguments(&mut self, count: usize) {
        self.arguments.resize(self.arguments.len().max(count), Value::NULL);
        self.heap.engine.arguments = self.arguments.as_mut_ptr() as usize;
    }

    /// Gives the index by which `Prim::CallHost` calls it.
    pub fn add_host_function(&mut self, function: HostFunction) -> u32 {
        self.host_functions.push(Some(function));
        self.host_functions.len() as u32 - 1
    }

    /// While one is set, roots and call stacks come from it, and not from machine code.
    ///
    /// # Safety
    /// It must stay valid until it is replaced, and not be borrowed while the runtime is called.
    pub unsafe fn set_interpreter(&mut self, stack: Option<NonNull<dyn InterpreterStack>>) {
        self.interpreter = stack;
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
