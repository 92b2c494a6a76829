//! Starts and awaits processes so that no test can hang, however the suite itself was started.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

/// Only a hang takes this long.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// A command whose process heeds every signal.
///
/// A child inherits the signals that its parent ignores or blocks, and a shell starts its background jobs with SIGINT
/// ignored.
pub fn command(program: impl AsRef<std::ffi::OsStr>) -> Command {
    const STANDARD_SIGNALS: std::ops::Range<i32> = 1..32;
    let mut command = Command::new(program);
    // SAFETY: the closure makes only system calls, on a set of its own.
    unsafe {
        command.pre_exec(|| {
            for signal in STANDARD_SIGNALS {
                libc::signal(signal, libc::SIG_DFL);
            }
            let mut none = std::mem::zeroed();
            libc::sigemptyset(&mut none);
            libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
            Ok(())
        });
    }
    command
}

/// Waits for a child to end. If that takes longer than `patience`, it kills the child and returns none.
pub fn wait(child: &mut Child, patience: Duration) -> io::Result<Option<ExitStatus>> {
    let started = Instant::now();
    while started.elapsed() < patience {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep((started.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(100)));
    }
    child.kill()?;
    child.wait()?;
    Ok(None)
}
