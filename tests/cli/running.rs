//! A process that a test has started. Every wait for it has a deadline, and it does not outlive the test.

use std::ffi::c_int;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};
use std::sync::mpsc::{self, Receiver};

use crate::Outcome;
use crate::process::{self, PATIENCE};

pub struct Running {
    pub child: Child,
}

impl Running {
    pub fn start(command: &mut Command) -> Running {
        Running { child: command.spawn().unwrap() }
    }

    /// Writes this to its standard input, and then closes that.
    pub fn feed(&mut self, input: impl Into<Vec<u8>>) {
        let mut stdin = self.child.stdin.take().unwrap();
        let input = input.into();
        // A command may end without reading its input.
        std::thread::spawn(move || stdin.write_all(&input));
    }

    /// Waits for this many bytes of its standard output.
    #[track_caller]
    pub fn read(&mut self, count: usize) -> String {
        let mut stdout = self.child.stdout.take().unwrap();
        let reading = Background::start(move || {
            let mut bytes = vec![0; count];
            stdout.read_exact(&mut bytes).map(|()| (stdout, bytes))
        });
        let (stdout, bytes) = reading.result().unwrap();
        self.child.stdout = Some(stdout);
        String::from_utf8(bytes).unwrap()
    }

    pub fn send(&self, signal: c_int) {
        // SAFETY: sending a signal touches no memory.
        assert_eq!(unsafe { libc::kill(self.child.id() as libc::pid_t, signal) }, 0);
    }

    /// Waits for it to end, and reads none of its output.
    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        process::wait(&mut self.child, PATIENCE).unwrap().expect("the process hangs")
    }

    /// Waits for it to end, with the rest of its output. Its standard input stays open meanwhile.
    #[track_caller]
    pub fn finish(mut self) -> Outcome {
        let stdout = read_all(self.child.stdout.take());
        let stderr = read_all(self.child.stderr.take());
        let status = self.wait();
        Outcome { status: status.code(), signal: status.signal(), stdout: stdout.result(), stderr: stderr.result() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // It has usually ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn read_all(stream: Option<impl Read + Send + 'static>) -> Background<String> {
    Background::start(|| stream.map(|stream| std::io::read_to_string(stream).unwrap()).unwrap_or_default())
}

/// Work that may block, on a thread that the test can leave behind.
pub struct Background<T>(Receiver<T>);

impl<T: Send + 'static> Background<T> {
    fn start(job: impl FnOnce() -> T + Send + 'static) -> Background<T> {
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || _ = sender.send(job()));
        Background(receiver)
    }

    #[track_caller]
    pub fn result(self) -> T {
        self.0.recv_timeout(PATIENCE).expect("the output did not come")
    }
}
