//! Turns a panic, which is always a bug of ours, into a report that says so.
//!
//! The back end only reads the program, so a session outlives a panic there. After any other, such as one that leaves
//! a front end half way through an input, the session must not be used again.

use std::any::Any;
use std::backtrace::{Backtrace, BacktraceStatus};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::source::Diagnostic;

/// What the hook saw of the first panic that is not caught yet. Several threads may run into the same bug.
static FIRST_PANIC: Mutex<Option<String>> = Mutex::new(None);

thread_local! {
    static IS_UNWINDING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `job`, and returns the report of a panic in it, or in a thread that it joins and resumes.
pub fn catch_panic<T>(job: impl FnOnce() -> T) -> Result<T, Diagnostic> {
    panic::catch_unwind(AssertUnwindSafe(job)).map_err(|payload| {
        IS_UNWINDING.set(false);
        let description = first_panic().take().unwrap_or_else(|| message_of(&*payload).to_owned());
        Diagnostic::internal(description)
    })
}

/// For a process that is ours: a panic prints nothing by itself, and its report names its place in our source.
///
/// `end_process` gets the report of a panic that cannot be caught, such as one in a primitive.
pub fn install_panic_hook(end_process: fn(Diagnostic) -> !) {
    panic::set_hook(Box::new(move |panic| {
        let description = first_panic().get_or_insert_with(|| describe(panic)).clone();
        // Where unwinding is impossible, Rust panics once more and then aborts.
        if IS_UNWINDING.replace(true) {
            end_process(Diagnostic::internal(description));
        }
    }));
}

fn first_panic() -> MutexGuard<'static, Option<String>> {
    FIRST_PANIC.lock().unwrap_or_else(PoisonError::into_inner)
}

fn describe(panic: &PanicHookInfo) -> String {
    let mut description = message_of(panic.payload()).to_owned();
    if let Some(place) = panic.location() {
        description += &format!(" (at {}:{})", place.file(), place.line());
    }
    let backtrace = Backtrace::capture();
    if backtrace.status() == BacktraceStatus::Captured {
        description += &format!("\n{}", backtrace.to_string().trim_end());
    }
    description
}

fn message_of(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic")
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    /// A hook is the whole process's, so the test runs itself again in another.
    #[test]
    fn a_panic_that_cannot_unwind_is_reported_too() {
        const IS_CHILD: &str = "NUMB_TEST_PANIC_CHILD";
        extern "C" fn primitive() {
            panic!("a bad index");
        }
        if std::env::var_os(IS_CHILD).is_some() {
            // SAFETY: it only sets a timer, which is the deadline of the parent's wait.
            unsafe { libc::alarm(180) };
            install_panic_hook(|report| {
                let names_the_cause =
                    report.message.starts_with("internal error: a bad index (at src/engine/fault.rs:");
                std::process::exit(if names_the_cause { 70 } else { 1 })
            });
            catch_panic(|| panic!("an earlier one, which was caught")).unwrap_err();
            let _ = catch_panic(|| primitive());
        }
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.args(["--exact", std::thread::current().name().unwrap()]).env(IS_CHILD, "1");
        assert_eq!(again.output().unwrap().status.code(), Some(70));
    }
}
