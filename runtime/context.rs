//! The state of one running script, and the door through which engines and hosts reach the runtime.
//!
//! A [`Value`] that refers to an object stays valid until the next collection, and after it only if it sat in a root:
//! a global, the interpreter's stack, or a frame of generated code. Only a primitive that `ALLOCATES` and
//! [`Context::collect_if_asked`] collect.
#![allow(unused_variables, dead_code)]

use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use super::image::{ClosureShape, Code, Image, Place};
use super::prim::Prim;
use super::value::Value;

/// The id of the first shape of the first image.
pub const FIRST_SHAPE_ID: u32 = 1;
/// The most globals that a context has room for.
pub const MAX_GLOBALS: u32 = 1 << 22;

/// Says that an error is pending in the context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Raised;

/// The default is that of a command: the process's own streams, and everything allowed.
#[derive(Clone, Debug)]
pub struct Settings {
    pub arguments: Vec<String>,
    /// The heap's limit in bytes. With none, it is the machine's memory.
    pub memory_limit: Option<usize>,
    /// Collect at every chance, and poison what is freed.
    pub gc_stress: bool,
    pub allow_files: bool,
    pub allow_environment: bool,
    pub stdin: Input,
    pub stdout: Sink,
    pub stderr: Sink,
    /// Whether reports are coloured.
    pub colour: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            arguments: Vec::new(),
            memory_limit: None,
            gc_stress: false,
            allow_files: true,
            allow_environment: true,
            stdin: Input::Process,
            stdout: Sink::Process,
            stderr: Sink::Process,
            colour: false,
        }
    }
}

impl Settings {
    /// The default, with colour if standard error takes it, and stress if `NUMB_GC_STRESS` is 1.
    pub fn from_environment() -> Settings {
        todo!()
    }
}

/// What a script reads as its standard input.
#[derive(Clone, Debug)]
pub enum Input {
    Process,
    Bytes(Vec<u8>),
    /// Reading is an error.
    Denied,
}

/// Where one of a script's output streams goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Process,
    /// Kept for [`Context::take_stdout`] or [`Context::take_stderr`].
    Captured,
}

/// Owns a context. Dropping it flushes its output and frees all its memory.
pub struct Instance(NonNull<Context>);

// SAFETY: nothing in a context belongs to a thread.
unsafe impl Send for Instance {}

impl Instance {
    pub fn new(settings: Settings) -> Instance {
        todo!()
    }

    pub fn context(&mut self) -> &mut Context {
        todo!()
    }

    pub fn stop_handle(&self) -> StopHandle {
        todo!()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    TimeLimit,
    Interrupted,
}

/// Stops a script from another thread or a signal handler. It may outlive its instance.
#[derive(Clone)]
pub struct StopHandle(Arc<()>);

impl StopHandle {
    /// Makes the script raise an error that nothing catches. The request stands until [`Context::reset_stop`].
    pub fn stop(&self, reason: StopReason) {
        todo!()
    }
}

/// How a run ended, if not by returning.
#[derive(Clone, Debug)]
pub enum Failure {
    Exit(i32),
    /// Standard output's reader has gone: the program ends quietly, with status 0.
    ClosedPipe,
    Error(ScriptError),
}

#[derive(Clone, Debug)]
pub struct ScriptError {
    pub message: String,
    /// The innermost frames, from the place of the error outward.
    pub frames: Vec<StackFrame>,
    /// Set if the script was asked to stop.
    pub stopped: Option<StopReason>,
    /// The whole report, with a line end after each line.
    pub report: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StackFrame {
    pub function: Arc<str>,
    pub file: Arc<str>,
    pub line: usize,
    pub column: usize,
}

/// The frames of an interpreter, which stand in for those of machine code.
pub trait InterpreterStack {
    /// Passes all registers in use. Each must hold a valid value, so stale ones must be cleared or left out.
    fn visit_roots(&mut self, visit: &mut dyn FnMut(&mut [Value]));
    /// Passes the place of each frame that has one, innermost first, until `visit` gives `false`.
    fn visit_places(&self, visit: &mut dyn FnMut(Place) -> bool);
}

/// A function of the host. It must not call a primitive. It fails by [`Context::fail`].
pub type HostFunction = Box<dyn FnMut(&mut Context, &[Value]) -> Result<Value, Raised> + Send>;

/// Remembers where one constant key lay in the last record that it was found in.
#[derive(Clone, Copy, Debug, Default)]
pub struct FieldCache(u64);

/// It starts as [`super::layout::context`] says.
#[repr(C)]
pub struct Context {
    top: usize,
    limit: usize,
    stack_limit: AtomicUsize,
    young_start: usize,
    young_size: usize,
    frame: usize,
    safepoint: u32,
    /// The trampoline into generated code sets it.
    pub entry_frame: usize,
}

impl Context {
    // Programs.
    pub fn load_image(&mut self, image: Image) {
        todo!()
    }
    /// The id that the first shape of the next image gets. Running a script may use ids up.
    pub fn next_shape_id(&self) -> u32 {
        todo!()
    }
    pub fn load_code(&mut self, code: Code) {
        todo!()
    }
    /// The image's string of this index. It never moves.
    pub fn string(&self, index: u32) -> Value {
        todo!()
    }
    pub fn global(&self, index: u32) -> Value {
        todo!()
    }
    pub fn set_global(&mut self, index: u32, value: Value) {
        todo!()
    }
    /// Puts the arguments of a call to a generic entry in place.
    pub fn set_arguments(&mut self, arguments: &[Value]) {
        todo!()
    }
    /// Gives the index by which `Prim::CallHost` calls it.
    pub fn add_host_function(&mut self, function: HostFunction) -> u32 {
        todo!()
    }

    // Running.
    /// The lowest stack pointer that generated code may have. Primitives need 128 KB below it.
    pub fn set_stack_limit(&mut self, limit: usize) {
        todo!()
    }
    /// Whether a [`StopHandle`] was used. If so, `Prim::StackExhausted` raises the reason.
    pub fn must_stop(&self) -> bool {
        todo!()
    }
    pub fn reset_stop(&mut self) {
        todo!()
    }
    /// While one is set, roots and call stacks come from it, and not from machine code.
    ///
    /// # Safety
    /// It must stay valid until it is replaced, and not be borrowed while the runtime is called.
    pub unsafe fn set_interpreter(&mut self, stack: Option<NonNull<dyn InterpreterStack>>) {
        todo!()
    }
    /// Collects if the nursery is full. Call it after each `new_*`, once the new value is in a root.
    pub fn collect_if_asked(&mut self) -> Result<(), Raised> {
        todo!()
    }

    // Errors and output.
    /// Raises a built-in error.
    pub fn fail(&mut self, message: String) -> Raised {
        todo!()
    }
    /// Takes the pending error, once a run has given `Value::ERROR`. It also forgets the frames of machine code.
    pub fn take_failure(&mut self) -> Failure {
        todo!()
    }
    /// Flushes standard output.
    pub fn flush(&mut self) -> Result<(), Failure> {
        todo!()
    }
    /// Ends a run as a command does: flushes, writes any report to standard error, and gives the exit status.
    pub fn finish(&mut self, result: Value) -> i32 {
        todo!()
    }
    pub fn take_stdout(&mut self) -> String {
        todo!()
    }
    pub fn take_stderr(&mut self) -> String {
        todo!()
    }

    // Constructors. They never collect or fail.
    pub fn new_string(&mut self, text: &str) -> Value {
        todo!()
    }
    /// It takes the narrowest storage that fits.
    pub fn new_list(&mut self, elements: &[Value]) -> Value {
        todo!()
    }
    /// `values` are the shape's fields in order, and fit their slots.
    pub fn new_record(&mut self, shape: u32, values: &[Value]) -> Value {
        todo!()
    }
    pub fn new_closure(&mut self, shape: u32, captures: &[Value]) -> Value {
        todo!()
    }
    pub fn new_cell(&mut self, value: Value) -> Value {
        todo!()
    }
    /// A table. It raises if a key is not a string, an integer or a boolean.
    pub fn new_dict(&mut self, entries: &[(Value, Value)]) -> Result<Value, Raised> {
        todo!()
    }

    // Readers, which give `None` for a value of another type.
    pub fn read_string<'a>(&'a self, value: &'a Value) -> Option<&'a str> {
        todo!()
    }
    pub fn read_list(&self, value: Value) -> Option<Vec<Value>> {
        todo!()
    }
    pub fn read_dict(&self, value: Value) -> Option<Vec<(Value, Value)>> {
        todo!()
    }
    /// What `print` writes for it, or with `quoted` what it writes for it inside a list.
    pub fn display(&mut self, value: Value, quoted: bool) -> String {
        todo!()
    }

    // Cells and closures. The value must be of that kind.
    pub fn cell_get(&self, cell: Value) -> Value {
        todo!()
    }
    pub fn cell_set(&mut self, cell: Value, value: Value) {
        todo!()
    }
    pub fn closure_shape_id(&self, closure: Value) -> u32 {
        todo!()
    }
    pub fn closure_shape(&self, closure: Value) -> &ClosureShape {
        todo!()
    }
    pub fn capture(&self, closure: Value, index: u32) -> Value {
        todo!()
    }

    // Fast paths, for values of any type. `None` or `false` means that nothing was done: call the primitive.
    pub fn try_get_index(&self, list: Value, index: Value) -> Option<Value> {
        todo!()
    }
    pub fn try_set_index(&mut self, list: Value, index: Value, value: Value) -> bool {
        todo!()
    }
    pub fn try_push(&mut self, list: Value, value: Value) -> bool {
        todo!()
    }
    /// `cache` belongs to this `key`, a string.
    pub fn try_get_field(&self, dict: Value, key: Value, cache: &mut FieldCache) -> Option<Value> {
        todo!()
    }
    pub fn try_set_field(&mut self, dict: Value, key: Value, value: Value, cache: &mut FieldCache) -> bool {
        todo!()
    }
}

impl Prim {
    /// The address of its `extern "C"` function.
    pub fn address(self) -> *const u8 {
        todo!()
    }
    /// That function's name in the runtime archive.
    pub const fn symbol(self) -> &'static str {
        todo!()
    }
    /// Calls that function with as many operands as it takes. It gives `Value::ERROR` to raise.
    pub fn call(self, cx: &mut Context, operands: &[Value]) -> Value {
        todo!()
    }
}

/// The write barrier's slow path. It never collects or fails, and a false alarm does no harm.
pub extern "C" fn numb_remember(cx: &mut Context, object: u64, slot_address: u64) {
    todo!()
}
