//! Raising errors.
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
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};

/// Raises a built-in error whose message is formatted, and returns `Err`.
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
    pub pending: Pending,
    pub thrown: Value,
    /// That of the pending error, or of the one that was caught last.
    pub origin: Origin,
    pub saved_origins: SavedOrigins,
    /// The number of the saved origin that the next `throw` takes as its own.
    pub origin_to_reuse: Option<usize>,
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

    pub fn is_catchable(&self) -> bool {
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
        let joins_text = operator == "+" && (a.tag() == Tag::Str || b.tag() == Tag::Str);
        let hint = joins_text.then(|| "make both sides strings to join them".to_owned());
        self.fail_with_hint(format!("cannot apply `{operator}` to {} and {}", a.type_name(), b.type_name()), hint)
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
    pub(in crate::runtime) fn stack_exhausted(&mut self) -> Raised {
        match self.stop_reason() {
            Some(reason) => self.raise(Pending::Stopped(reason)),
            None => {
                self.curb_stack(None);
                let hint = "look for a recursion that never reaches its base case";
                self.fail_with_hint("stack overflow".to_owned(), Some(hint.to_owned()))
            }
        }
    }
}

/// A value's type with its article, for messages.
pub fn described(value: Value) -> String {
    match value.tag() {
        Tag::Null => "null".to_owned(),
        Tag::Int | Tag::Object => format!("an {}", value.type_name()),
        _ => format!("a {}", value.type_name()),
    }
}
