//! What a host decides about an engine: its language, its limits, and what it may reach.

use std::time::Duration;

use crate::engine::{Compilation, Execution, Session, Switches};
use crate::lang::{Language, Mode, Options};
use crate::runtime::context::{Input, Settings, Sink};
use crate::source::Sources;

const DEFAULT_COPY_LIMIT: usize = 1 << 30;

/// The settings of an [`Engine`](crate::Engine).
///
/// By default a script is NumbLang, runs as native code, has no limits but the machine's and the calling thread's, and
/// prints to the process's own streams. It cannot reach files, the environment or standard input.
///
/// ```
/// use std::time::Duration;
/// use numb::{Config, Engine, ErrorKind};
///
/// let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_millis(20)));
/// assert_eq!(engine.run("while true {}").unwrap_err().kind(), ErrorKind::TimeLimit);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Config {
    language: Language,
    options: Options,
    settings: Settings,
    execution: Execution,
}

impl Default for Config {
    fn default() -> Config {
        Config::new()
    }
}

impl Config {
    /// The defaults.
    pub fn new() -> Config {
        Config {
            language: Language::default(),
            options: Options { mode: Mode::Embedded, ..Options::default() },
            settings: Settings {
                allow_files: false,
                allow_environment: false,
                stdin: Input::Denied,
                ..Settings::default()
            },
            execution: Execution { open: true, ..Execution::default() },
        }
    }

    /// The language of all the engine's scripts.
    pub fn language(mut self, language: Language) -> Config {
        self.language = language;
        self
    }

    /// Interprets scripts instead of compiling them. They start sooner, run slower, and need no executable memory.
    pub fn interpret(mut self, interpret: bool) -> Config {
        self.execution.interpret = interpret;
        self
    }

    /// A heap larger than this many bytes raises `out of memory`.
    pub fn memory_limit(mut self, bytes: usize) -> Config {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// A run or a call that takes longer ends with [`ErrorKind::TimeLimit`](crate::ErrorKind::TimeLimit). Compiling
    /// does not count, and a function of the host is never cut short.
    pub fn time_limit(mut self, limit: Duration) -> Config {
        self.execution.time_limit = Some(limit);
        self
    }

    /// Calls that nest deeper than this many bytes of stack raise `stack overflow`. Native code is in any case held to
    /// what the calling thread has left, less 256 KiB.
    pub fn stack_limit(mut self, bytes: usize) -> Config {
        self.execution.stack_limit = Some(bytes);
        self
    }

    /// Lets scripts read, write and import files.
    pub fn allow_files(mut self, allow: bool) -> Config {
        self.settings.allow_files = allow;
        self.options.allow_files = allow;
        self
    }

    /// Lets scripts read environment variables.
    pub fn allow_environment(mut self, allow: bool) -> Config {
        self.settings.allow_environment = allow;
        self
    }

    /// Lets scripts read the process's standard input.
    pub fn allow_stdin(mut self, allow: bool) -> Config {
        self.settings.stdin = if allow { Input::Process } else { Input::Denied };
        self
    }

    /// Gives scripts these bytes as their standard input.
    pub fn input(mut self, bytes: impl Into<Vec<u8>>) -> Config {
        self.settings.stdin = Input::Bytes(bytes.into());
        self
    }

    /// Keeps what scripts print for [`Engine::take_output`](crate::Engine::take_output) and
    /// [`Engine::take_error_output`](crate::Engine::take_error_output).
    pub fn capture_output(mut self, capture: bool) -> Config {
        let sink = if capture { Sink::Captured } else { Sink::Process };
        self.settings.stdout = sink;
        self.settings.stderr = sink;
        self
    }

    /// A list can hold another many times over, so the copy of a small value can be huge.
    pub(super) fn copy_limit(&self) -> usize {
        // An element takes as little as 8 bytes on the heap, and 32 in a copy.
        self.settings.memory_limit.map_or(DEFAULT_COPY_LIMIT, |limit| limit.saturating_mul(4))
    }

    pub(super) fn into_session(self) -> Session {
        let compilation = Compilation::new(self.language, self.options, Switches::default(), Sources::default());
        Session::new(compilation, self.settings, self.execution)
    }
}
