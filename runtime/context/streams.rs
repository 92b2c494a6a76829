//! A script's output streams, and the inputs that it has open.
//!
//! Standard output is buffered. It is flushed before waiting for input, before writing to standard error, at every
//! exit, on a signal that ends a command, and after each write on a terminal. A write that fails is an error, unless
//! the reader has just gone away.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::os::fd::RawFd;
use std::sync::atomic::Ordering::SeqCst;

use super::Context;
use super::error::{Pending, fail};
use super::settings::{Input, Settings, Sink};
use crate::runtime::abi::Raised;
use crate::runtime::heap::Heap;
use crate::runtime::system::descriptor::{self, Blocking};
use crate::runtime::system::output_buffer::OutputBuffer;
use crate::runtime::system::termination;
use crate::runtime::text::reader::{ReadError, TextReader};

const BUFFER_SIZE: usize = 32 << 10;

pub enum Output {
    Buffered(OutputBuffer),
    /// Flushed after each write.
    Immediate(OutputBuffer),
    Captured(String),
}

impl Output {
    fn new(sink: Sink, descriptor: RawFd) -> Output {
        match sink {
            Sink::Captured => Output::Captured(String::new()),
            Sink::Process if descriptor == libc::STDERR_FILENO => Output::Immediate(OutputBuffer::new(descriptor, 0)),
            Sink::Process => {
                let buffer = OutputBuffer::new(descriptor, BUFFER_SIZE);
                if descriptor::is_terminal(descriptor) { Output::Immediate(buffer) } else { Output::Buffered(buffer) }
            }
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        match self {
            Output::Buffered(buffer) | Output::Immediate(buffer) => buffer.flush(),
            Output::Captured(_) => Ok(()),
        }
    }

    /// Writes `text`, and leaves nothing in the buffer.
    pub fn write_through(&mut self, text: &str) -> io::Result<()> {
        self.write(text, "").and_then(|()| self.flush())
    }

    fn write(&mut self, text: &str, end: &str) -> io::Result<()> {
        match self {
            Output::Buffered(buffer) => buffer.append(text, end),
            Output::Immediate(buffer) => buffer.append(text, end).and_then(|()| buffer.flush()),
            Output::Captured(captured) => {
                captured.extend([text, end]);
                Ok(())
            }
        }
    }

    fn captured_size(&self) -> usize {
        if let Output::Captured(captured) = self { captured.len() } else { 0 }
    }

    fn take_captured(&mut self) -> String {
        if let Output::Captured(captured) = self { std::mem::take(captured) } else { String::new() }
    }
}

/// How much of an input to read.
#[derive(Clone, Copy)]
pub enum Amount {
    Line,
    Rest,
}

/// Why a read was given up before it reached the stream.
enum Obstacle {
    Memory,
    Output,
    StopRequest,
}

pub struct OpenInput {
    pub handle: i64,
    /// How errors name it.
    pub name: String,
    pub reader: TextReader<Box<dyn Read + Send>>,
    /// Whether a generator reads it, which may go on after an error elsewhere.
    pub is_kept: bool,
}

pub struct Streams {
    pub stdout: Output,
    pub stderr: Output,
    /// Whether standard output is a terminal whose cursor the script has left inside a line.
    has_open_line: bool,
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
            stdout: Output::new(settings.stdout, libc::STDOUT_FILENO),
            stderr: Output::new(settings.stderr, libc::STDERR_FILENO),
            has_open_line: false,
            stdin: std::mem::replace(&mut settings.stdin, Input::Denied),
            inputs: Vec::new(),
            last_handle: Streams::STDIN,
        }
    }

    pub fn open_file(&mut self, name: String, file: File) -> i64 {
        self.last_handle += 1;
        let source: Box<dyn Read + Send> = Box::new(Blocking(file));
        self.inputs.push(OpenInput { handle: self.last_handle, name, reader: TextReader::new(source), is_kept: false });
        self.last_handle
    }

    /// Where an input is among the open ones. Standard input is opened here, if it is allowed.
    fn position(&mut self, handle: i64) -> Option<usize> {
        let position = self.inputs.iter().rposition(|input| input.handle == handle);
        if position.is_some() || handle != Streams::STDIN {
            return position;
        }
        let source: Box<dyn Read + Send> = match std::mem::replace(&mut self.stdin, Input::Denied) {
            Input::Process => Box::new(Blocking(io::stdin())),
            Input::Bytes(bytes) => Box::new(Cursor::new(bytes)),
            Input::Denied => return None,
        };
        self.inputs.push(OpenInput {
            handle,
            is_kept: false,
            name: "standard input".to_owned(),
            reader: TextReader::new(source),
        });
        Some(self.inputs.len() - 1)
    }

    pub fn close_after(&mut self, handle: i64) {
        self.inputs.retain(|input| input.handle <= handle || input.is_kept);
    }

    pub fn close(&mut self, handle: i64) {
        self.inputs.retain(|input| input.handle != handle || handle == Streams::STDIN);
    }
}

impl Context {
    /// For the one script of a process that is ours: a signal that ends the process first flushes standard output.
    pub fn flush_on_signals(&mut self) {
        if let Output::Buffered(buffer) | Output::Immediate(buffer) = &self.streams.stdout {
            termination::flush_on_signals(buffer.share());
        }
    }

    #[inline]
    pub(in crate::runtime) fn write_stdout(&mut self, text: &str) -> Result<(), Raised> {
        self.write_stdout_with_end(text, "")
    }

    /// No signal comes between the text and its line end.
    #[inline]
    pub(in crate::runtime) fn write_stdout_line(&mut self, text: &str) -> Result<(), Raised> {
        self.write_stdout_with_end(text, "\n")
    }

    #[inline(always)]
    fn write_stdout_with_end(&mut self, text: &str, end: &str) -> Result<(), Raised> {
        if let Output::Buffered(buffer) = &mut self.streams.stdout
            && buffer.try_append(text, end)
        {
            return Ok(());
        }
        self.write_stdout_slowly(text, end)
    }

    #[inline(never)]
    fn write_stdout_slowly(&mut self, text: &str, end: &str) -> Result<(), Raised> {
        self.reserve_for_output(text)?;
        if let Output::Immediate(_) = self.streams.stdout
            && let Some(last) = text.bytes().chain(end.bytes()).next_back()
        {
            self.streams.has_open_line = last != b'\n';
        }
        self.streams.stdout.write(text, end).map_err(|error| self.write_failed("output", &error))
    }

    /// Ends the line that the script has begun on a terminal, if it has, so that a prompt does not erase it.
    pub fn end_open_line(&mut self) {
        if std::mem::take(&mut self.streams.has_open_line) {
            // The script did not ask for this write, so its failure is not the script's.
            let _ = self.streams.stdout.write_through("\n");
        }
    }

    pub(in crate::runtime) fn write_stderr(&mut self, text: &str) -> Result<(), Raised> {
        self.flush_stdout()?;
        self.reserve_for_output(text)?;
        self.streams.stderr.write_through(text).map_err(|error| self.write_failed("error", &error))
    }

    /// Output that is captured counts toward the limit on memory.
    fn reserve_for_output(&mut self, text: &str) -> Result<(), Raised> {
        let captured = self.streams.stdout.captured_size() + self.streams.stderr.captured_size();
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
        self.streams.stdout.take_captured()
    }

    pub fn take_stderr(&mut self) -> String {
        self.streams.stderr.take_captured()
    }

    /// Reads from an input, and passes the text to `take`. There is nothing to read from a handle that is closed.
    #[inline]
    pub(in crate::runtime) fn read_input<T>(
        &mut self,
        handle: i64,
        amount: Amount,
        take: impl FnOnce(&mut Heap, &str) -> T,
    ) -> Result<Option<T>, Raised> {
        let Some(position) = self.streams.position(handle) else {
            let is_denied = handle == Streams::STDIN;
            return if is_denied { fail!(self, "this script is not allowed to read standard input") } else { Ok(None) };
        };
        let mut obstacle = None;
        let mut before_read = |held| {
            self.streams.stdout.flush().inspect_err(|_| obstacle = Some(Obstacle::Output))?;
            if self.heap.reserve(held).is_err() {
                obstacle = Some(Obstacle::Memory);
            } else if self.calls.stop_request.load(SeqCst) != 0 {
                obstacle = Some(Obstacle::StopRequest);
            }
            if obstacle.is_some() { Err(ErrorKind::Other.into()) } else { Ok(()) }
        };
        let reader = &mut self.streams.inputs[position].reader;
        let text = match amount {
            Amount::Line => reader.read_line(&mut before_read),
            Amount::Rest => reader.read_rest(&mut before_read).map(Some),
        };
        match text {
            Ok(None) => Ok(None),
            Ok(Some(text)) => {
                if let (Streams::STDIN, Amount::Line) = (handle, amount) {
                    // The terminal has echoed the line end that was typed.
                    self.streams.has_open_line = false;
                }
                Ok(Some(take(&mut self.heap, text)))
            }
            Err(error) => Err(self.read_failed(position, error, obstacle)),
        }
    }

    #[cold]
    fn read_failed(&mut self, position: usize, error: ReadError, obstacle: Option<Obstacle>) -> Raised {
        let cause = match (error, obstacle) {
            (_, Some(Obstacle::Memory)) => return Raised,
            (_, Some(Obstacle::StopRequest)) => return self.check_stop().err().unwrap_or(Raised),
            (ReadError::Io(error), Some(Obstacle::Output)) => return self.write_failed("output", &error),
            (ReadError::Io(error), None) => reason(&error),
            (invalid, _) => invalid.to_string(),
        };
        self.fail(format!("cannot read {}: {cause}", self.streams.inputs[position].name))
    }
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let mut text = error.to_string();
    text.truncate(
        text.bytes().position(|byte| byte == b'(').map_or(text.len(), |at| text[..at].trim_ascii_end().len()),
    );
    text
}
