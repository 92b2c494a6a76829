//! Calls from C. Each thread has its own instance of each script, which lasts until the thread ends.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};

use super::{Program, Script};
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
}

struct Library {
    program: Program,
    script: Script,
    exports: Vec<ExportedFunction>,
    /// What the top level gave. After a failure its variables may be unset, so no function can run.
    top_level: Result<(), CString>,
    /// What the last call handed out: a report, or perhaps a string.
    last_call: Result<Option<CString>, CString>,
}

/// Calls the export of this index, and gives 0 or 1.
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
    let succeeded = with_libraries(|libraries| {
        let position = libraries.iter().position(|library| library.program == program).unwrap_or_else(|| {
            libraries.push(Library::start(program));
            libraries.len() - 1
        });
        let library = &mut libraries[position];
        // What the last call handed out may be an argument of this one, so it is dropped only afterwards.
        // SAFETY: the caller vouches for both pointers.
        library.last_call = library.top_level.clone().and_then(|()| unsafe { library.call(index, words, result) });
        library.last_call.is_ok()
    });
    c_int::from(succeeded != Some(true))
}

/// The report of this thread's last call into the program, which is empty unless that failed.
#[unsafe(no_mangle)]
pub extern "C" fn numb_runtime_report(program: Program) -> *const c_char {
    let report = with_libraries(|libraries| match libraries.iter().find(|library| library.program == program) {
        Some(Library { last_call: Err(report), .. }) => report.as_ptr(),
        _ => c"".as_ptr(),
    });
    report.unwrap_or(UNAVAILABLE.as_ptr())
}

fn with_libraries<T>(work: impl FnOnce(&mut Vec<Library>) -> T) -> Option<T> {
    LIBRARIES.try_with(|libraries| Some(work(&mut *libraries.try_borrow_mut().ok()?))).ok()?
}

impl Library {
    fn start(program: Program) -> Library {
        let (mut script, exports) = program.load(Settings { colour: false, ..Settings::from_environment() });
        let outcome = raised_if_error(script.run_top_level(WHOLE_STACK));
        let top_level = conclude(script.instance.context(), outcome).map(drop);
        Library { program, script, exports, top_level, last_call: Ok(None) }
    }

    /// # Safety
    /// As for [`numb_runtime_call`].
    unsafe fn call(
        &mut self,
        index: usize,
        words: *const u64,
        result: *mut c_void,
    ) -> Result<Option<CString>, CString> {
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
        cx.collect_if_asked()?;
        let callee = cx.global(export.global);
        check_call(cx, callee, Value::int(words.len() as i64))?;
        let Some(call) = call else { unreachable!("an export that holds a function has a generic entry") };
        for (index, (&tag, &word)) in export.parameters.iter().zip(words).enumerate() {
            let argument = match tag {
                Tag::Str if word == 0 => return fail!(cx, "argument {} of `{}` is NULL", index + 1, export.name),
                // SAFETY: the caller vouches for the string.
                Tag::Str => match unsafe { CStr::from_ptr(word as *const c_char) }.to_str() {
                    Ok(text) => cx.new_string(text),
                    Err(_) => return fail!(cx, "argument {} of `{}` is not UTF-8", index + 1, export.name),
                },
                Tag::Bool => Value::bool(word != 0),
                _ => Value { tag, payload: word },
            };
            cx.set_argument(index, argument);
        }
        // SAFETY: the callee takes this many arguments, and as a host call it has a generic entry.
        let result = unsafe { call(cx, callee.payload, words.len() as u64) };
        cx.heap.engine.leave_machine_code();
        raised_if_error(result)
    }
}

fn raised_if_error(value: Value) -> Result<Value, Raised> {
    if value.tag == Tag::Error { Err(Raised) } else { Ok(value) }
}

/// The word that C gets for a result, and the string that it points to.
///
/// An export checks its own result, but the script may have given its name to another function.
fn hand_out(cx: &mut Context, export: &ExportedFunction, value: Value) -> Result<(u64, Option<CString>), Raised> {
    let (Some(tag), name) = (export.result, &export.name) else { return Ok((0, None)) };
    match (tag, value.to_float(), cx.read_string(&value)) {
        (Tag::Float, Some(number), _) => Ok((number.to_bits(), None)),
        (Tag::Str, _, Some(text)) => match CString::new(text) {
            Ok(text) => Ok((text.as_ptr() as u64, Some(text))),
            Err(_) => fail!(cx, "the result of `{name}` holds a NUL character, at which C would take it to end"),
        },
        _ if value.tag == tag => Ok((value.payload, None)),
        _ => fail!(cx, "the result of `{name}` must be of type {}, but is {}", type_name(tag), described(value)),
    }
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
