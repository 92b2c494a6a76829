//! Calls from C. Each thread has its own instance of each script, which lasts until the thread ends.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char, c_int, c_void};

use super::{NO_MEMORY, Program, Script};
use crate::runtime::abi::Raised;
use crate::runtime::abi::codec::ExportedFunction;
use crate::runtime::abi::value::{Tag, Value, type_name};
use crate::runtime::context::error::{described, fail};
use crate::runtime::context::{Context, Failure, Settings};
use crate::runtime::operations::call::check_call;

/// Why there is no instance to ask: the call came from a destructor at the thread's end, or from a signal handler.
const UNAVAILABLE: &CStr = c"error: the script cannot be called: its thread is ending, or is in another call\n";

/// The caller chose how deep recursion may go when it made the thread.
const WHOLE_STACK: usize = usize::MAX;

thread_local! {
    static LIBRARIES: RefCell<Vec<Library>> = const { RefCell::new(Vec::new()) };
    /// Set if the system refused even the memory for an entry among them.
    static WAS_REFUSED: Cell<bool> = const { Cell::new(false) };
}

/// One script, as one thread knows it.
struct Library {
    program: Program,
    stated_stack_size: Option<usize>,
    /// None until a call has found the memory for it.
    started: Option<Started>,
    /// What the last call handed out: a report, or perhaps a string.
    last_call: Result<Option<CString>, Cow<'static, CStr>>,
}

struct Started {
    script: Script,
    exports: Vec<ExportedFunction>,
    /// What the top level gave. After a failure its variables may be unset, so no function can run.
    top_level: Result<(), CString>,
}

/// Calls the export of this index, and returns 0 or 1.
///
/// # Safety
/// `words` must hold an argument for each parameter, a string as null or the address of a C string. `result` must be
/// null or have room for the export's result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn numb_runtime_call(
    program: Program,
    index: usize,
    words: *const u64,
    result: *mut c_void,
) -> c_int {
    let succeeded = with_library(program, |library| {
        // What the last call handed out may be an argument of this one, so it is dropped only afterwards.
        library.last_call = match library.start() {
            // SAFETY: the caller vouches for both pointers.
            Some(started) => unsafe { started.call(index, words, result) }.map_err(Cow::Owned),
            None => Err(Cow::Borrowed(NO_MEMORY)),
        };
        library.last_call.is_ok()
    });
    c_int::from(succeeded != Some(true))
}

/// The report of this thread's last call into the program, which is empty unless that failed.
#[unsafe(no_mangle)]
pub extern "C" fn numb_runtime_report(program: Program) -> *const c_char {
    if WAS_REFUSED.get() {
        return NO_MEMORY.as_ptr();
    }
    let report = with_library(program, |library| match &library.last_call {
        Err(report) => report.as_ptr(),
        Ok(_) => c"".as_ptr(),
    });
    report.unwrap_or(UNAVAILABLE.as_ptr())
}

/// Says how many bytes of stack this thread's calls into the program have from now on. 0 takes that back.
#[unsafe(no_mangle)]
pub extern "C" fn numb_runtime_set_stack_size(program: Program, bytes: usize) {
    with_library(program, |library| library.stated_stack_size = (bytes > 0).then_some(bytes));
}

fn with_library<T>(program: Program, work: impl FnOnce(&mut Library) -> T) -> Option<T> {
    let find_and_work = |libraries: &RefCell<Vec<Library>>| {
        let mut libraries = libraries.try_borrow_mut().ok()?;
        if let Some(library) = libraries.iter_mut().find(|library| library.program == program) {
            return Some(work(library));
        }
        libraries.try_reserve(1).inspect_err(|_| WAS_REFUSED.set(true)).ok()?;
        libraries.push(Library { program, stated_stack_size: None, started: None, last_call: Ok(None) });
        libraries.last_mut().map(work)
    };
    WAS_REFUSED.set(false);
    LIBRARIES.try_with(find_and_work).ok()?
}

impl Library {
    /// Runs the top level, if it has not run. It returns none if there is no memory for that.
    fn start(&mut self) -> Option<&mut Started> {
        if self.started.is_none() {
            let (mut script, exports) = self.program.load(Settings::default())?;
            script.stated_stack_size = self.stated_stack_size;
            let outcome = raised_if_error(script.run_top_level(WHOLE_STACK));
            let top_level = conclude(script.instance.context(), outcome).map(drop);
            self.started = Some(Started { script, exports, top_level });
        }
        let started = self.started.as_mut()?;
        started.script.stated_stack_size = self.stated_stack_size;
        Some(started)
    }
}

impl Started {
    /// # Safety
    /// As for [`numb_runtime_call`].
    unsafe fn call(
        &mut self,
        index: usize,
        words: *const u64,
        result: *mut c_void,
    ) -> Result<Option<CString>, CString> {
        self.top_level.clone()?;
        let export = &self.exports[index];
        // SAFETY: there is a word for each parameter.
        let outcome = unsafe { self.script.call(export, std::slice::from_raw_parts(words, export.parameters.len())) };
        let cx = self.script.instance.context();
        let outcome = outcome.and_then(|value| hand_out(cx, export, value));
        let (word, text) = conclude(cx, outcome)?;
        // SAFETY: `result` has room for a value of the declared type.
        unsafe {
            match export.result.filter(|_| !result.is_null()) {
                Some(Tag::Bool) => result.cast::<bool>().write(word != 0),
                Some(_) => result.cast::<u64>().write_unaligned(word),
                None => {}
            }
        }
        Ok(text)
    }
}

impl Script {
    /// # Safety
    /// The top level must have succeeded, and the word of a string must be null or the address of a C string.
    unsafe fn call(&mut self, export: &ExportedFunction, words: &[u64]) -> Result<Value, Raised> {
        let call = self.call;
        let cx = self.enter(WHOLE_STACK);
        // The arguments are no roots, so the strings of earlier calls are collected before these are made.
        // SAFETY: no value has been read yet.
        unsafe { cx.collect_if_asked() }?;
        let callee = cx.global(export.global);
        check_call(cx, callee, words.len())?;
        let Some(call) = call else { unreachable!("an export that holds a function has a generic entry") };
        for (index, (&tag, &word)) in export.parameters.iter().zip(words).enumerate() {
            let argument = match tag {
                Tag::Str if word == 0 => return fail!(cx, "argument {} of `{}` is NULL", index + 1, export.name),
                // SAFETY: the caller vouches for the string.
                Tag::Str => match unsafe { CStr::from_ptr(word as *const c_char) }.to_str() {
                    Ok(text) => cx.try_new_string(text)?,
                    Err(_) => return fail!(cx, "argument {} of `{}` is not UTF-8", index + 1, export.name),
                },
                Tag::Bool => Value::bool(word != 0),
                Tag::Float => Value::float(f64::from_bits(word)),
                _ => Value::int(word as i64),
            };
            cx.set_argument(index, argument);
        }
        // SAFETY: the callee takes this many arguments, and as a host call it has a generic entry.
        let result = unsafe { call(cx, callee.payload(), words.len() as u64) };
        cx.heap.engine.leave_machine_code();
        raised_if_error(result)
    }
}

fn raised_if_error(value: Value) -> Result<Value, Raised> {
    if value.tag() == Tag::Error { Err(Raised) } else { Ok(value) }
}

/// The word that C gets for a result, and the string that it points to.
///
/// An export checks its own result, but the script may have given its name to another function.
fn hand_out(cx: &mut Context, export: &ExportedFunction, value: Value) -> Result<(u64, Option<CString>), Raised> {
    let (Some(tag), name) = (export.result, &export.name) else { return Ok((0, None)) };
    match (tag, value.to_float(), value.as_str()) {
        (Tag::Float, Some(number), _) => Ok((number.to_bits(), None)),
        (Tag::Str, _, Some(string)) => match CString::new(copy_with_room_for_nul(cx, &string.text())?) {
            Ok(text) => Ok((text.as_ptr() as u64, Some(text))),
            Err(_) => fail!(cx, "the result of `{name}` holds a NUL character, at which C would take it to end"),
        },
        _ if value.tag() == tag => Ok((value.payload(), None)),
        _ => fail!(cx, "the result of `{name}` must be of type {}, but is {}", type_name(tag), described(value)),
    }
}

fn copy_with_room_for_nul(cx: &mut Context, text: &str) -> Result<Vec<u8>, Raised> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(text.len() + 1).map_err(|_| cx.out_of_memory())?;
    bytes.extend_from_slice(text.as_bytes());
    Ok(bytes)
}

/// Flushes the output, and turns any failure into its report.
fn conclude<T>(cx: &mut Context, outcome: Result<T, Raised>) -> Result<T, CString> {
    let outcome = outcome.map_err(|Raised| cx.take_failure());
    let flushed = cx.flush();
    outcome.and_then(|result| flushed.map(|()| result)).map_err(|failure| {
        let report = match failure {
            Failure::Error(error) => error.report.replace('\0', "\\0"),
            Failure::Exit(status) => format!("error: the script called `exit` with status {status}\n"),
            Failure::ClosedPipe => "error: cannot write to standard output: its reader has gone\n".to_owned(),
        };
        CString::new(report).unwrap_or_default()
    })
}
