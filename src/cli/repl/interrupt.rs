//! Makes Ctrl-C stop the running input instead of the process.

use std::ffi::c_int;
use std::sync::OnceLock;

use crate::runtime::context::{StopHandle, StopReason};

static SCRIPT: OnceLock<StopHandle> = OnceLock::new();

/// A process has one REPL, so only the first call counts.
pub fn direct_to(script: StopHandle) {
    let _ = SCRIPT.set(script);
}

/// While one lives, the interrupt signal stops the script. At other times it is the line editor's.
pub struct Armed {
    previous: libc::sigaction,
}

impl Armed {
    /// Gives none if there is no script to stop.
    pub fn new() -> Option<Armed> {
        SCRIPT.get()?;
        // SAFETY: zeroes are a valid `sigaction`, and the handler only stores to atomics.
        unsafe {
            let (mut action, mut previous): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
            action.sa_sigaction = stop_script as extern "C" fn(c_int) as usize;
            (libc::sigaction(libc::SIGINT, &action, &mut previous) == 0).then_some(Armed { previous })
        }
    }
}

impl Drop for Armed {
    fn drop(&mut self) {
        // SAFETY: this puts back the action that the system gave.
        unsafe { libc::sigaction(libc::SIGINT, &self.previous, std::ptr::null_mut()) };
    }
}

extern "C" fn stop_script(_signal: c_int) {
    if let Some(script) = SCRIPT.get() {
        script.stop(StopReason::Interrupted);
    }
}
