//! Turns the pending error into what a host or a user sees, once nothing has caught it.

use super::print::{Style, to_text};
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::error::{Errors, Pending};
use crate::runtime::context::origins::Origin;
use crate::runtime::context::streams::Streams;
use crate::runtime::context::{Context, Failure, ScriptError, StopReason};
use crate::runtime::objects::table::Key;
use crate::runtime::text::report;

/// The keys of the dict that a handler gets for a built-in error.
pub const ERROR_KEYS: [&str; 3] = ["message", "file", "line"];

/// The values of the dict that a handler gets for a built-in error. A script may have changed them.
#[derive(Clone, Copy)]
struct CaughtError {
    message: Value,
    file: Value,
    line: Value,
}

impl Context {
    /// Takes the pending error, once a run has given `Value::ERROR`. It also forgets the frames of machine code.
    pub fn take_failure(&mut self) -> Failure {
        self.heap.engine.leave_machine_code();
        self.streams.close_after(Streams::STDIN);
        let failure = self.describe_pending();
        self.errors = Errors::default();
        failure
    }

    pub(super) fn describe_pending(&mut self) -> Failure {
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
        let source = self.program.sources.iter().rfind(|source| *source.text.name == *file)?;
        let is_lost = self.errors.origin.calls.innermost_line(self) != Some((source.text.name.clone(), line));
        source.whole_line(line).filter(|_| is_lost)
    }

    /// Flushes standard output.
    pub fn flush(&mut self) -> Result<(), Failure> {
        self.heap.engine.leave_machine_code();
        self.flush_stdout().map_err(|Raised| self.take_failure())
    }

    /// Ends a run as a command does: flushes, writes any report to standard error, and returns the exit status.
    pub fn finish(&mut self, result: Value) -> i32 {
        let failure = (result.tag() == Tag::Error).then(|| self.take_failure());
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
