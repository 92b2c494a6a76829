//! Errors as a host sees them.

use std::fmt;

use crate::runtime::context::Failure;
use crate::runtime::text::report::Position;
use crate::source::{Diagnostic, Sources};

/// Why a script gave no value. It displays as the whole report, with the source line and the call stack.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    frames: Vec<Frame>,
    report: String,
}

/// The stage at which an [`Error`] arose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source could not be read or compiled, so none of it ran.
    Compile,
    /// The script raised an error and did not catch it. That includes `out of memory` and `stack overflow`.
    Runtime,
    /// The script ran past [`Config::time_limit`](crate::Config::time_limit).
    TimeLimit,
    /// The script asked to exit with this status. The process goes on.
    Exit(i32),
    /// The host asked for what cannot be had, such as a name that no script defines.
    Host,
    /// A bug in this crate, and no mistake of the script's or the host's.
    ///
    /// If it struck while machine code was being made, the engine stays usable. Otherwise the engine's state cannot be
    /// trusted, and it answers every later request with the same error.
    Internal,
}

/// A place in a script.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The function around it. It is empty for an error in compiling.
    pub function: String,
    /// The script's name or path.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, in characters.
    pub column: usize,
}

impl Error {
    /// What sort of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause alone, such as `division by zero`. Of several errors in one source, it is that of the first.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it happened, if in a script.
    pub fn place(&self) -> Option<&Frame> {
        self.frames.first()
    }

    /// The calls that were under way, from the place of the error outward. Of a deep stack, only the innermost.
    pub fn call_stack(&self) -> &[Frame] {
        &self.frames
    }

    fn unplaced(kind: ErrorKind, message: String) -> Error {
        Error { kind, report: format!("error: {message}"), message, frames: Vec::new() }
    }

    pub(super) fn of_host(message: String) -> Error {
        Error::unplaced(ErrorKind::Host, message)
    }

    pub(super) fn of_compilation(errors: &[Diagnostic], sources: &Sources) -> Error {
        let first = errors.first();
        let is_internal = first.is_some_and(|error| error.is_internal);
        let place = first.and_then(|error| error.span).map(|span| {
            let file = &sources[span.file];
            let Position { line, column } = Position::of(&file.text, span.start as usize);
            Frame { function: String::new(), file: file.name.to_string(), line, column }
        });
        Error {
            kind: if is_internal { ErrorKind::Internal } else { ErrorKind::Compile },
            message: first.map(|error| error.message.clone()).unwrap_or_default(),
            frames: place.into_iter().collect(),
            report: Diagnostic::render_all(errors, sources, false),
        }
    }

    pub(super) fn of_run(failure: Failure) -> Error {
        match failure {
            Failure::Exit(status) => {
                Error::unplaced(ErrorKind::Exit(status), format!("the script exited with status {status}"))
            }
            Failure::ClosedPipe => Error::unplaced(ErrorKind::Runtime, "standard output is closed".into()),
            Failure::Error(error) => {
                let frames = error.frames.into_iter().map(|frame| Frame {
                    function: frame.function.to_string(),
                    file: frame.file.to_string(),
                    line: frame.line,
                    column: frame.column,
                });
                let kind = if error.stopped.is_some() { ErrorKind::TimeLimit } else { ErrorKind::Runtime };
                Error { kind, message: error.message, frames: frames.collect(), report: error.report }
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.report.trim_end())
    }
}

impl std::error::Error for Error {}
