//! A temporary folder that is removed also when a signal ends the command.

use std::env;
use std::ffi::c_int;
use std::io;
use std::path::PathBuf;
use std::process::Child;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

use tempfile::TempDir;

use crate::runtime::context::reason;
use crate::runtime::system::termination::ENDING_SIGNALS;
use crate::source::Diagnostic;

/// The signal that is put off, and the process that it is passed on to. 0 is none.
static PENDING: AtomicI32 = AtomicI32::new(0);
static CHILD: AtomicI32 = AtomicI32::new(0);

/// While one lives, a signal to end goes to the child that is running, and takes effect once the folder is gone.
pub struct Scratch {
    // Fields are dropped in order.
    folder: TempDir,
    _signals: PutOff,
}

impl Scratch {
    pub fn new() -> Result<Scratch, Diagnostic> {
        let signals = PutOff::new();
        // Its own error would name a folder that does not exist.
        let folder = tempfile::Builder::new().prefix("numb-").tempdir();
        Ok(Scratch { folder: folder.map_err(|error| Scratch::unusable(error.kind().into()))?, _signals: signals })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Passes signals on to `child` while `wait` waits for it.
    pub fn attend<T>(&self, child: Child, wait: impl FnOnce(Child) -> T) -> T {
        CHILD.store(child.id() as i32, SeqCst);
        pass_on();
        let result = wait(child);
        CHILD.store(0, SeqCst);
        result
    }

    pub fn unusable(error: io::Error) -> Diagnostic {
        let folder = env::temp_dir();
        let cause = reason(&error);
        Diagnostic::unplaced(format!("cannot keep temporary files in `{}`: {cause}", folder.display()))
            .with_hint("set `TMPDIR` to a folder that you can write to, and that has room")
    }
}

/// Holds what each of the signals did before.
struct PutOff([libc::sighandler_t; ENDING_SIGNALS.len()]);

impl PutOff {
    fn new() -> PutOff {
        // SAFETY: the handler uses only atomics and `kill`, which a handler may.
        PutOff(ENDING_SIGNALS.map(|signal| unsafe {
            let previous = libc::signal(signal, put_off as extern "C" fn(c_int) as libc::sighandler_t);
            if previous == libc::SIG_IGN {
                libc::signal(signal, previous);
            }
            previous
        }))
    }
}

impl Drop for PutOff {
    fn drop(&mut self) {
        for (signal, previous) in ENDING_SIGNALS.into_iter().zip(self.0) {
            // SAFETY: this puts back the action that the system gave, and lets it see the signal that it missed.
            unsafe {
                libc::signal(signal, previous);
                if PENDING.load(SeqCst) == signal {
                    libc::raise(signal);
                }
            }
        }
    }
}

extern "C" fn put_off(signal: c_int) {
    PENDING.store(signal, SeqCst);
    pass_on();
}

fn pass_on() {
    let child = CHILD.load(SeqCst);
    let signal = PENDING.load(SeqCst);
    if child != 0 && signal != 0 {
        // SAFETY: sending a signal touches no memory.
        unsafe { libc::kill(child, signal) };
    }
}
