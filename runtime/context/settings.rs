//! What a script may use, and where its output goes.

use crate::runtime::text::report::stderr_takes_colour;

/// The default is that of a command: the process's own streams, and everything allowed.
#[derive(Clone, Debug)]
pub struct Settings {
    pub arguments: Vec<String>,
    /// The heap's limit in bytes. With none, it is the machine's memory.
    pub memory_limit: Option<usize>,
    /// Collect at every chance, and poison what is freed.
    pub gc_stress: bool,
    pub allow_files: bool,
    pub allow_environment: bool,
    pub stdin: Input,
    pub stdout: Sink,
    pub stderr: Sink,
    /// Whether reports are coloured.
    pub colour: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            arguments: Vec::new(),
            memory_limit: None,
            gc_stress: false,
            allow_files: true,
            allow_environment: true,
            stdin: Input::Process,
            stdout: Sink::Process,
            stderr: Sink::Process,
            colour: false,
        }
    }
}

impl Settings {
    /// The default, with colour if standard error takes it, and stress if `NUMB_GC_STRESS` is 1.
    pub fn from_environment() -> Settings {
        let gc_stress = std::env::var_os("NUMB_GC_STRESS").is_some_and(|value| value == "1");
        Settings { gc_stress, colour: stderr_takes_colour(), ..Settings::default() }
    }
}

/// What a script reads as its standard input.
#[derive(Clone, Debug)]
pub enum Input {
    Process,
    Bytes(Vec<u8>),
    /// Reading is an error.
    Denied,
}

/// Where one of a script's output streams goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Process,
    /// Kept for `Context::take_stdout` or `Context::take_stderr`.
    Captured,
}
