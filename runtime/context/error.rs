//! Raising, catching and reporting errors.
//!
//! An error waits in the context, with the call stack from where it was raised, while a status travels up to a handler
//! or to the engine.
//!
//! A handler that throws its error again saves that call stack first, so the report is the one that the error would
//! have had. A built-in error that is thrown from anywhere else still names the line on which it began.

use std::fmt;

use super::Context;
use super::call_stack::StackFrame;
use super::instance::StopReason;
use super::origins::{Origin, SavedOrigins};
use super::streams::Streams;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value, type_name};
use crate::runtime::objects::table::Key;
use crate::runtime::operations::print::{Style, brief, to_text};
use crate::runtime::text::report;

/// Raises a built-in error whose message is formatted, and gives `Err`.
macro_rules! fail {
    ($cx:expr, $($message:tt)*) => {
        Err($cx.fail_formatted(format_args!($($message)*)))
    };
}
pub(crate) use fail;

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
    /// The frames that the report shows, from the place of the error outward.
    pub frames: Vec<StackFrame>,
    /// Set if the script was asked to stop.
    pub stopped: Option<StopReason>,
    /// The whole report, with a line end after each line.
    pub report: String,
}

#[derive(Default)]
pub enum Pending {
    /// A value that a script threw.
    #[default]
    Thrown,
    BuiltIn(String),
    Exit(i32),
    ClosedPipe,
    Stopped(StopReason),
}

pub struct Errors {
    pending: Pending,
    thrown: Value,
    /// That of the pending error, or of the one that was caught last.
    origin: Origin,
    saved_origins: SavedOrigins,
    /// The number of the saved origin that the next `throw` takes as its own.
    origin_to_reuse: Option<usize>,
    deep_walks: u32,
}

impl Default for Errors {
    fn default() -> Errors {
        Errors {
            pending: Pending::Thrown,
            thrown: Value::NULL,
            origin: Origin::default(),
            saved_origins: SavedOrigins::default(),
            origin_to_reuse: None,
            deep_walks: 0,
        }
    }
}

impl Errors {
    pub fn roots(&mut self) -> &mut [Value] {
        std::slice::from_mut(&mut self.thrown)
    }

    fn is_catchable(&self) -> bool {
        matches!(self.pending, Pending::Thrown | Pending::BuiltIn(_))
    }
}

impl Context {
    #[cold]
    pub(in crate::runtime) fn raise(&mut self, pending: Pending) -> Raised {
        let mut calls = std::mem::take(&mut self.errors.origin.calls);
        let mut deep_walks = self.errors.deep_walks;
        calls.capture(self, &mut deep_walks);
        self.errors.deep_walks = deep_walks;
        self.errors.origin = Origin { calls, hint: None };
        self.errors.pending = pending;
        self.errors.thrown = Value::NULL;
        Raised
    }

    /// Raises a built-in error.
    #[cold]
    pub fn fail(&mut self, message: String) -> Raised {
        self.fail_with_hint(message, None)
    }

    #[cold]
    pub fn fail_with_hint(&mut self, message: String, hint: Option<String>) -> Raised {
        let raised = self.raise(Pending::BuiltIn(message));
        self.errors.origin.hint = hint;
        raised
    }

    #[cold]
    #[inline(never)]
    pub(in crate::runtime) fn fail_formatted(&mut self, message: fmt::Arguments) -> Raised {
        self.fail(fmt::format(message))
    }

    /// Raises that the built-in `name` needs what is `wanted`.
    #[cold]
    #[inline(never)]
    pub(in crate::runtime) fn wrong_type(&mut self, name: &str, wanted: &str, found: Value) -> Raised {
        self.fail(format!("`{name}` needs {wanted}, not {}", described(found)))
    }

    #[cold]
    #[inline(never)]
    pub(in crate::runtime) fn wrong_operands(&mut self, operator: &str, a: Value, b: Value) -> Raised {
        let joins_text = operator == "+" && (a.tag == Tag::Str || b.tag == Tag::Str);
        let hint = joins_text.then(|| "make both sides strings to join them".to_owned());
        self.fail_with_hint(format!("cannot apply `{operator}` to {} and {}", type_name(a.tag), type_name(b.tag)), hint)
    }

    #[cold]
    pub(in crate::runtime) fn out_of_memory(&mut self) -> Raised {
        self.heap.refused = false;
        self.fail("out of memory".to_owned())
    }

    /// For a primitive that may run long: raises if the script was asked to stop.
    #[inline]
    pub(in crate::runtime) fn check_stop(&mut self) -> Result<(), Raised> {
        if self.must_stop() { Err(self.stack_exhausted()) } else { Ok(()) }
    }

    #[cold]
    fn stack_exhausted(&mut self) -> Raised {
        match self.stop_reason() {
            Some(reason) => self.raise(Pending::Stopped(reason)),
            None => {
                self.curb_stack(None);
                let hint = "look for a recursion that never reaches its base case";
                self.fail_with_hint("stack overflow".to_owned(), Some(hint.to_owned()))
            }
        }
    }

    /// Takes the pending error, once a run has given `Value::ERROR`. It also forgets the frames of machine code.
    pub fn take_failure(&mut self) -> Failure {
        self.heap.engine.leave_machine_code();
        self.streams.close_after(Streams::STDIN);
        let failure = self.describe_pending();
        self.errors = Errors::default();
        failure
    }

    fn describe_pending(&mut self) -> Failure {
        const LONGEST_MESSAGE: usize = 10_000;
        let mut stopped = None;
        let mut caught = None;
        let message = match std::mem::take(&mut self.errors.pending) {
            Pending::Exit(status) => return Failure::Exit(status),
            Pending::ClosedPipe => return Failure::ClosedPipe,
            Pending::BuiltIn(message) => message,
            Pending::Stopped(reason) => {
                stopped = Some(reason);
                match reason {
                    StopReason::TimeLimit => "time limit".to_owned(),
                    StopReason::Interrupted => "interrupted".to_owned(),
                }
            }
            Pending::Thrown => {
                let thrown = std::mem::replace(&mut self.errors.thrown, Value::NULL);
                caught = self.as_caught_error(thrown);
                to_text(self, caught.map_or(thrown, |caught| caught.message), Style::Plain, LONGEST_MESSAGE)
            }
        };
        let Origin { calls, hint } = &self.errors.origin;
        let start = caught.and_then(|caught| self.line_of_lost_origin(caught));
        let report = calls.render(self, &message, hint.as_deref(), start);
        Failure::Error(ScriptError { frames: calls.frames(self), message, stopped, report })
    }

    fn as_caught_error(&mut self, thrown: Value) -> Option<CaughtError> {
        let [message, file, line] = ERROR_KEYS.map(|name| {
            let key = Key::new(self.new_string(name), self.heap.seed)?;
            thrown.as_dict().filter(|dict| dict.len(&self.shapes) == ERROR_KEYS.len())?.get(&self.shapes, key)
        });
        Some(CaughtError { message: message?, file: file?, line: line? })
    }

    /// The line on which a built-in error began, unless the pending call stack starts there.
    fn line_of_lost_origin(&self, caught: CaughtError) -> Option<report::Place<'_>> {
        let file = caught.file.as_str()?.text();
        let line = usize::try_from(caught.line.as_int()?).ok()?;
        let source = self.sources.iter().rfind(|source| *source.text.name == *file)?;
        let is_lost = self.errors.origin.calls.innermost_line(self) != Some((source.text.name.clone(), line));
        source.whole_line(line).filter(|_| is_lost)
    }

    /// Flushes standard output.
    pub fn flush(&mut self) -> Result<(), Failure> {
        self.heap.engine.leave_machine_code();
        self.flush_stdout().map_err(|Raised| self.take_failure())
    }

    /// Ends a run as a command does: flushes, writes any report to standard error, and gives the exit status.
    pub fn finish(&mut self, result: Value) -> i32 {
        let failure = (result.tag == Tag::Error).then(|| self.take_failure());
        let mut status = 0;
        for failure in [failure, self.flush().err()].into_iter().flatten() {
            match failure {
                Failure::Exit(given) => status = given,
                Failure::ClosedPipe => {}
                Failure::Error(error) => {
                    // If this write fails too, the status is all that is left to say so.
                    let _ = self.streams.stderr.write_through(&error.report);
                    status = 1;
                }
            }
        }
        status
    }
}

const ERROR_KEYS: [&str; 3] = ["message", "file", "line"];

/// The values of the dict that a handler gets for a built-in error. A script may have changed them.
#[derive(Clone, Copy)]
struct CaughtError {
    message: Value,
    file: Value,
    line: Value,
}

/// A value's type with its article, for messages.
pub fn described(value: Value) -> String {
    match value.tag {
        Tag::Null => "null".to_owned(),
        Tag::Int => "an integer".to_owned(),
        tag => format!("a {}", type_name(tag)),
    }
}

pub fn throw(cx: &mut Context, value: Value) -> Result<(), Raised> {
    let errors = &mut cx.errors;
    match errors.origin_to_reuse.take().and_then(|number| errors.saved_origins.get(number)) {
        Some(origin) => errors.origin = origin.clone(),
        None => _ = cx.raise(Pending::Thrown),
    }
    cx.errors.pending = Pending::Thrown;
    cx.errors.thrown = value;
    Err(Raised)
}

pub fn save_origin(cx: &mut Context) -> usize {
    cx.errors.saved_origins.save(cx.errors.origin.clone())
}

pub fn reuse_origin(cx: &mut Context, number: Value) {
    cx.errors.origin_to_reuse = number.as_int().map(|number| number as usize);
}

pub fn fail_with_type(cx: &mut Context, wanted: Value, found: Value) -> Result<(), Raised> {
    let wanted = wanted.as_str().map(|wanted| wanted.text().to_owned()).unwrap_or_default();
    Err(cx.fail(format!("{wanted}, not {}", described(found))))
}

pub fn fail_with(cx: &mut Context, message: Value) -> Result<(), Raised> {
    let message = message.as_str().map_or_else(|| brief(cx, message), |message| message.text().to_owned());
    Err(cx.fail(message))
}

pub fn exit(cx: &mut Context, status: Value) -> Result<(), Raised> {
    let status = cx.integer("exit", status)?;
    Err(cx.raise(Pending::Exit(status as i32)))
}

pub fn stack_exhausted(cx: &mut Context) -> Result<(), Raised> {
    Err(cx.stack_exhausted())
}

pub fn catch(cx: &mut Context) -> Result<Value, Raised> {
    if !cx.errors.is_catchable() {
        return Err(Raised);
    }
    let Pending::BuiltIn(message) = std::mem::take(&mut cx.errors.pending) else {
        return Ok(std::mem::replace(&mut cx.errors.thrown, Value::NULL));
    };
    let (file, line) = cx.errors.origin.calls.innermost_line(cx).unwrap_or(("".into(), 0));
    let values = [cx.new_string(&message), cx.new_string(&file), Value::int(line as i64)];
    let entries: [_; 3] = std::array::from_fn(|index| (cx.new_string(ERROR_KEYS[index]), values[index]));
    cx.new_dict(&entries)
}

pub fn report_caught(cx: &mut Context) -> Result<(), Raised> {
    if !cx.errors.is_catchable() {
        return Err(Raised);
    }
    match cx.describe_pending() {
        Failure::Error(error) => cx.write_stderr(&error.report),
        Failure::Exit(_) | Failure::ClosedPipe => Ok(()),
    }
}
