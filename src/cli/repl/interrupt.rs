//! Makes Ctrl-C stop the running input instead of the process.

use std::ffi::c_int;
use std::sync::OnceLock;

use crate::runtime::context::{StopHandle, StopReason};
use crate::runtime::system::signals::{self, Action};

static SCRIPT: OnceLock<StopHandle> = OnceLock::new();

/// A process has one REPL, so only the first call counts.
pub fn direct_to(script: StopHandle) {
    let _ = SCRIPT.set(script);
}

/// While one lives, the interrupt signal stops the script. At other times it is the line editor's.
pub struct Armed {
    previous: Action,
}

impl Armed {
    /// Returns none if there is no script to stop.
    pub fn new() -> Option<Armed> {
        SCRIPT.get()?;
        let previous = Action::of(libc::SIGINT);
        // SAFETY: the handler only stores to atomics.
        unsafe { signals::set_handler(libc::SIGINT, stop_script) };
        Some(Armed { previous })
    }
}

impl Drop for Armed {
    fn drop(&mut self) {
        self.previous.restore();
    }
}

extern "C" fn stop_script(_signal: c_int) {
    if let Some(script) = SCRIPT.get() {
        script.stop(StopReason::Interrupted);
    }
}
