//! The system's calls for signals. A signal handler may use all of them.

use std::ffi::c_int;
use std::ptr::{null, null_mut};

/// What a signal does when it comes.
pub struct Action {
    signal: c_int,
    action: libc::sigaction,
}

impl Action {
    pub fn of(signal: c_int) -> Action {
        // SAFETY: zeroes are a valid `sigaction`, and the call only fills it in.
        unsafe {
            let mut action = std::mem::zeroed();
            libc::sigaction(signal, null(), &mut action);
            Action { signal, action }
        }
    }

    pub fn is_ignore(&self) -> bool {
        self.action.sa_sigaction == libc::SIG_IGN
    }

    /// Makes the signal do this again.
    pub fn restore(&self) {
        // SAFETY: the system gave this action for this signal.
        unsafe { libc::sigaction(self.signal, &self.action, null_mut()) };
    }
}

/// The signal then makes a system call that is waiting fail with `EINTR`, and may interrupt its own handler.
///
/// # Safety
/// The handler can run between any two instructions of any thread, so it must not allocate or wait for a lock.
pub unsafe fn set_handler(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: zeroes are a valid `sigaction`, and the caller vouches for the handler.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_NODEFER;
        libc::sigaction(signal, &action, null_mut());
    }
}

/// The signals that a thread blocks.
pub struct Mask(libc::sigset_t);

impl Mask {
    /// Gives it to the calling thread.
    pub fn restore(&self) {
        // SAFETY: the system filled the set in.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, null_mut()) };
    }
}

/// Keeps signals from the calling thread, and from those that it starts. Returns the mask that it had.
pub fn block(signals: &[c_int]) -> Mask {
    change_mask(libc::SIG_BLOCK, signals)
}

pub fn unblock(signal: c_int) {
    change_mask(libc::SIG_UNBLOCK, &[signal]);
}

fn change_mask(how: c_int, signals: &[c_int]) -> Mask {
    // SAFETY: zeroes are a valid set, and the pointers are to locals.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        for &signal in signals {
            libc::sigaddset(&mut set, signal);
        }
        let mut previous = std::mem::zeroed();
        libc::pthread_sigmask(how, &set, &mut previous);
        Mask(previous)
    }
}

/// Ends the process as the signal would have without a handler, so that a shell sees why it ended.
pub fn die_by(signal: c_int) -> ! {
    // SAFETY: the default action runs no code of ours.
    unsafe { libc::signal(signal, libc::SIG_DFL) };
    unblock(signal);
    // SAFETY: neither call touches memory.
    unsafe {
        libc::raise(signal);
        // The first process of a container outlives that. This is the status that a shell would have shown.
        libc::_exit(128 + signal)
    }
}
