//! Runs one process to its end, and measures it.

use std::fs::File;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::input::SharedInput;
use crate::aot::Scratch;

/// The bytes in a unit of `ru_maxrss`.
const MEMORY_UNIT: u64 = if cfg!(target_vendor = "apple") { 1 } else { 1024 };

pub struct Ended {
    pub status: ExitStatus,
    pub time: Duration,
    /// Resident, in bytes.
    pub peak_memory: u64,
}

/// What it writes is left in the files `output` and `errors`.
pub fn run(command: &mut Command, input: Option<&mut SharedInput>, scratch: &Scratch) -> io::Result<Ended> {
    command.stdin(input.as_deref().map_or(Ok(Stdio::null()), SharedInput::stdio)?);
    command.stdout(File::create(scratch.path("output"))?).stderr(File::create(scratch.path("errors"))?);
    // SAFETY: the hook does nothing. Having one makes this a `fork`, whose child does not count our code as its memory.
    unsafe { command.pre_exec(|| Ok(())) };
    let started = Instant::now();
    let mut child = command.spawn()?;
    let has_ended = &AtomicBool::new(false);
    std::thread::scope(|scope| {
        let feeder =
            input.zip(child.stdin.take()).map(|(input, pipe)| scope.spawn(move || input.feed(pipe, has_ended)));
        let ended = scratch.attend(child, |child| wait(&child, started));
        has_ended.store(true, Ordering::Relaxed);
        feeder.map_or(Ok(()), |feeder| feeder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))?;
        ended
    })
}

fn wait(child: &Child, started: Instant) -> io::Result<Ended> {
    let mut status = 0;
    // SAFETY: zeroes are a valid `rusage`.
    let mut usage = unsafe { std::mem::zeroed::<libc::rusage>() };
    // SAFETY: both pointers are to locals.
    while unsafe { libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    let status = ExitStatus::from_raw(status);
    let peak_memory = usage.ru_maxrss as u64 * MEMORY_UNIT;
    Ok(Ended { status, time: started.elapsed(), peak_memory })
}
