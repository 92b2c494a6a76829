//! Gives every run the same standard input, by recording it in a file.
//!
//! A pipe is read only while a run takes from it, so one that never ends, or stays silent, holds nothing up.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::path::PathBuf;
use std::process::{ChildStdin, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

/// How soon a wait for more input notices that its run has ended.
const PATIENCE_MILLISECONDS: i32 = 10;

pub struct SharedInput {
    path: PathBuf,
    recording: File,
    /// Standard input, until all of it is recorded.
    rest: Option<File>,
}

impl SharedInput {
    /// A terminal counts as empty.
    pub fn new(path: PathBuf) -> io::Result<SharedInput> {
        let mut stdin = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        let mut recording = File::create(&path)?;
        let is_file = stdin.metadata()?.is_file();
        if is_file {
            io::copy(&mut stdin, &mut recording)?;
        }
        let rest = Some(stdin).filter(|stdin| !is_file && !stdin.is_terminal());
        Ok(SharedInput { path, recording, rest })
    }

    /// The whole recording, or else a pipe for [`SharedInput::feed`].
    pub fn stdio(&self) -> io::Result<Stdio> {
        Ok(if self.rest.is_some() { Stdio::piped() } else { File::open(&self.path)?.into() })
    }

    /// Writes what is recorded, and then records and writes more, until the input or the run has ended.
    pub fn feed(&mut self, mut pipe: ChildStdin, run_has_ended: &AtomicBool) -> io::Result<()> {
        let (mut replay, mut chunk) = (File::open(&self.path)?, vec![0; 64 << 10]);
        while !run_has_ended.load(Ordering::Relaxed) {
            match (replay.read(&mut chunk)?, &mut self.rest) {
                (0, None) => break,
                (0, Some(rest)) if !becomes_readable(rest) => {}
                (0, Some(rest)) => match rest.read(&mut chunk)? {
                    0 => self.rest = None,
                    count => self.recording.write_all(&chunk[..count])?,
                },
                (count, _) => match pipe.write_all(&chunk[..count]) {
                    Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
                    written => written?,
                },
            }
        }
        Ok(())
    }
}

fn becomes_readable(file: &File) -> bool {
    let mut wanted = libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one local.
    unsafe { libc::poll(&mut wanted, 1, PATIENCE_MILLISECONDS) > 0 }
}
