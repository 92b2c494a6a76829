//! Writes out standard output when a signal ends the process.
//!
//! The handler does the writing itself, so a script's loops need not look for signals. Only `numb` and executables
//! install it: the signals of a process that hosts a library or an engine are not ours.

use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, AtomicU32};

use super::descriptor;
use super::output_buffer::SharedBuffer;
use super::signals::{self, Action};

/// The signals by which people and supervisors ask a process to end.
pub const ENDING_SIGNALS: [c_int; 3] = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM];

/// While the last write waits for its reader, a timer ticks this often. After a second the write is given up.
const TICK: libc::timeval = libc::timeval { tv_sec: 0, tv_usec: 100_000 };
const MOST_TICKS: u32 = 10;

static STDOUT: AtomicPtr<SharedBuffer> = AtomicPtr::new(null_mut());
/// The first signal that came, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static HAS_SECOND_SIGNAL: AtomicBool = AtomicBool::new(false);
static TICKS: AtomicU32 = AtomicU32::new(0);

/// From now on, each of [`ENDING_SIGNALS`] that is not ignored flushes this buffer before it ends the process.
pub fn flush_on_signals(stdout: Arc<SharedBuffer>) {
    STDOUT.store(Arc::into_raw(stdout).cast_mut(), SeqCst);
    // The parent may have blocked the timer's signal.
    signals::unblock(libc::SIGALRM);
    for signal in ENDING_SIGNALS {
        if !Action::of(signal).is_ignore() {
            // SAFETY: the handler uses only atomics and system calls.
            unsafe { signals::set_handler(signal, on_signal) };
        }
    }
}

/// Flushes that buffer, if there is one, for a caller that is about to end the process over the script's head.
pub fn flush_before_exit() {
    if let Some(stdout) = stdout() {
        stdout.flush_for_good();
    }
}

fn stdout() -> Option<&'static SharedBuffer> {
    // SAFETY: it is null, or from an `Arc` that is never dropped.
    unsafe { STDOUT.load(SeqCst).as_ref() }
}

extern "C" fn on_signal(signal: c_int) {
    let is_first = SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst).is_ok();
    if !is_first {
        // It is left to the next tick, because `timeout` and others send their signal twice at once.
        HAS_SECOND_SIGNAL.store(true, SeqCst);
        return;
    }
    start_timer();
    if let Some(stdout) = stdout() {
        stdout.flush_and_die_by(signal);
    }
}

fn start_timer() {
    let timer = libc::itimerval { it_value: TICK, it_interval: TICK };
    // SAFETY: the handler uses only atomics and system calls, and the pointer is to a local.
    unsafe {
        signals::set_handler(libc::SIGALRM, on_tick);
        libc::setitimer(libc::ITIMER_REAL, &timer, null_mut());
    }
}

extern "C" fn on_tick(_: c_int) {
    let ticks = TICKS.fetch_add(1, SeqCst) + 1;
    let is_cut_short = HAS_SECOND_SIGNAL.load(SeqCst) && descriptor::is_full(libc::STDOUT_FILENO);
    if ticks >= MOST_TICKS || is_cut_short {
        signals::die_by(SIGNAL.load(SeqCst));
    }
}
