//! A script's output streams, and the inputs that it has open.
//!
//! Standard output is buffered. It is flushed before waiting for input, before writing to standard error, at every
//! exit, and after each line on a terminal. A write that fails is an error, unless the reader has just gone away.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, IsTerminal, Read, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{FromRawFd, RawFd};
use std::time::Duration;

use super::Context;
use super::error::Pending;
use super::settings::{Input, Settings, Sink};
use crate::runtime::abi::Raised;
use crate::runtime::text::decode::TextReader;

const BUFFER_SIZE: usize = 32 << 10;

pub struct Output {
    /// With none, all stays in the buffer. The streams of `std` would hide a closed descriptor.
    file: Option<ManuallyDrop<File>>,
    is_terminal: bool,
    buffer: String,
}

impl Output {
    fn new(sink: Sink, descriptor: RawFd) -> Output {
        // SAFETY: the standard descriptors last as long as the process, and this never closes one.
        let file = (sink == Sink::Process).then(|| ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) }));
        Output { is_terminal: file.as_ref().is_some_and(|file| file.is_terminal()), file, buffer: String::new() }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.write_through("")
    }

    /// Writes the buffer and then `text`. What cannot be written is dropped, so a failure is reported only once.
    pub fn write_through(&mut self, text: &str) -> io::Result<()> {
        let Some(file) = &self.file else {
            self.buffer.push_str(text);
            return Ok(());
        };
        let written = write_all(file, self.buffer.as_bytes()).and_then(|()| write_all(file, text.as_bytes()));
        self.buffer.clear();
        written
    }
}

/// Also waits for a descriptor that another process has made non-blocking.
fn write_all(mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(count) => bytes = &bytes[count..],
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(Duration::from_millis(1)),
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

pub struct OpenInput {
    pub handle: i64,
    /// How errors name it.
    pub name: String,
    pub reader: TextReader<Box<dyn Read + Send>>,
}

pub struct Streams {
    pub stdout: Output,
    pub stderr: Output,
    /// What standard input reads, until it is opened.
    stdin: Input,
    /// A handle is never used twice, so closing one late cannot close another input.
    pub inputs: Vec<OpenInput>,
    pub last_handle: i64,
}

impl Streams {
    pub const STDIN: i64 = 0;

    pub fn new(settings: &mut Settings) -> Streams {
        Streams {
            stdout: Output::new(settings.stdout, 1),
            stderr: Output::new(settings.stderr, 2),
            stdin: std::mem::replace(&mut settings.stdin, Input::Denied),
            inputs: Vec::new(),
            last_handle: Streams::STDIN,
        }
    }

    pub fn open_file(&mut self, name: String, file: File) -> i64 {
        self.last_handle += 1;
        self.inputs.push(OpenInput { handle: self.last_handle, name, reader: TextReader::new(Box::new(file)) });
        self.last_handle
    }

    /// Where an input is among the open ones. Standard input is opened here, if it is allowed.
    pub fn position(&mut self, handle: i64) -> Option<usize> {
        let position = self.inputs.iter().rposition(|input| input.handle == handle);
        if position.is_some() || handle != Streams::STDIN {
            return position;
        }
        let source: Box<dyn Read + Send> = match std::mem::replace(&mut self.stdin, Input::Denied) {
            Input::Process => Box::new(io::stdin()),
            Input::Bytes(bytes) => Box::new(Cursor::new(bytes)),
            Input::Denied => return None,
        };
        self.inputs.push(OpenInput { handle, name: "standard input".to_owned(), reader: TextReader::new(source) });
        Some(self.inputs.len() - 1)
    }

    pub fn close_after(&mut self, handle: i64) {
        self.inputs.retain(|input| input.handle <= handle);
    }

    pub fn close(&mut self, handle: i64) {
        self.inputs.retain(|input| input.handle != handle || handle == Streams::STDIN);
    }
}

impl Context {
    #[inline]
    pub(in crate::runtime) fn write_stdout(&mut self, text: &str) -> Result<(), Raised> {
        let stdout = &mut self.streams.stdout;
        if stdout.buffer.len() + text.len() <= BUFFER_SIZE && !(stdout.is_terminal && text.contains('\n')) {
            stdout.buffer.push_str(text);
            return Ok(());
        }
        self.write_stdout_through(text)
    }

    fn write_stdout_through(&mut self, text: &str) -> Result<(), Raised> {
        self.reserve_for_output(text)?;
        self.streams.stdout.write_through(text).map_err(|error| self.write_failed("output", &error))
    }

    pub(in crate::runtime) fn write_stderr(&mut self, text: &str) -> Result<(), Raised> {
        self.flush_stdout()?;
        self.reserve_for_output(text)?;
        self.streams.stderr.write_through(text).map_err(|error| self.write_failed("error", &error))
    }

    /// Output that is captured counts toward the limit on memory.
    fn reserve_for_output(&mut self, text: &str) -> Result<(), Raised> {
        let outputs = [&self.streams.stdout, &self.streams.stderr];
        let captured: usize = outputs.iter().filter(|out| out.file.is_none()).map(|out| out.buffer.len()).sum();
        if captured > BUFFER_SIZE { self.heap.reserve(captured + text.len()) } else { Ok(()) }
    }

    pub(in crate::runtime) fn flush_stdout(&mut self) -> Result<(), Raised> {
        self.streams.stdout.flush().map_err(|error| self.write_failed("output", &error))
    }

    #[cold]
    pub(in crate::runtime) fn write_failed(&mut self, stream: &str, error: &io::Error) -> Raised {
        if error.kind() == ErrorKind::BrokenPipe {
            return self.raise(Pending::ClosedPipe);
        }
        self.fail(format!("cannot write to standard {stream}: {}", reason(error)))
    }

    pub fn take_stdout(&mut self) -> String {
        take_captured(&mut self.streams.stdout)
    }

    pub fn take_stderr(&mut self) -> String {
        take_captured(&mut self.streams.stderr)
    }
}

fn take_captured(output: &mut Output) -> String {
    if output.file.is_none() { std::mem::take(&mut output.buffer) } else { String::new() }
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let mut text = error.to_string();
    text.truncate(
        text.bytes().position(|byte| byte == b'(').map_or(text.len(), |at| text[..at].trim_ascii_end().len()),
    );
    text
}
