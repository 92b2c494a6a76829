//! `numb repl`: runs one input after another in one session, so that variables and functions persist.

mod commands;
mod completion;
mod habits;
mod highlight;
mod input;
mod interrupt;

use std::cell::RefCell;
use std::io::IsTerminal;
use std::rc::Rc;
use std::time::{Duration, Instant};

pub use commands::builtin_table;
use habits::Habits;
use input::Reader;

use super::script::LanguageFlags;
use super::{Status, environment, eprint, print, report};
use crate::engine::{Compilation, Execution, Session};
use crate::lang::{Language, Mode, Options};
use crate::runtime::abi::value::Tag;
use crate::runtime::context::{Failure, Input, Settings};
use crate::source::{Diagnostic, FileId, Sources};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    language: LanguageFlags,
    /// Use the interpreter instead of native code
    #[arg(long)]
    interpret: bool,
    /// Show each form's syntax tree and keep a trace in output.log, in Lachesis
    #[arg(short = 'g')]
    trace: bool,
    /// Accepted for symmetry with `run`: a REPL always shows values
    #[arg(long, hide = true)]
    echo: bool,
}

struct Repl {
    /// The line editor looks into it, between runs, to complete names.
    session: Rc<RefCell<Session>>,
    language: Language,
    options: Options,
    habits: Habits,
    /// The inputs that ran to their end.
    succeeded: Vec<FileId>,
    input_count: usize,
}

/// How long an input took to compile and to run.
struct Timing {
    compile: Duration,
    run: Duration,
}

pub fn run(arguments: Arguments) -> Result<(), Status> {
    let language = arguments.language.lang.unwrap_or_default();
    let options = Options { mode: Mode::Repl, trace: arguments.trace, ..arguments.language.options() };
    let habits = Habits::of(language);
    let at_terminal = std::io::stdin().is_terminal();
    let stdin = if habits.hides_stdin { Input::Bytes(Vec::new()) } else { Input::Process };
    let execution =
        Execution { interpret: arguments.interpret, open: true, interruptible: at_terminal, ..Execution::default() };
    let compilation = Compilation::new(language, options, environment::switches(), Sources::default());
    let mut session = Session::new(compilation, Settings { stdin, ..Settings::from_environment() }, execution);
    session.context().flush_on_signals();
    if at_terminal {
        interrupt::direct_to(session.stop_handle());
    }

    match habits.greeting {
        Some(greeting) => print(&format!("{greeting}\n"))?,
        None if at_terminal => {
            let version = env!("CARGO_PKG_VERSION");
            print(&format!("numb {version} ({}). Type :help for help, and Ctrl-D to leave.\n", language.name()))?;
        }
        None => {}
    }
    let session = Rc::new(RefCell::new(session));
    let mut reader = Reader::new(session.clone(), language, habits, at_terminal)?;
    let mut repl = Repl { session, language, options, habits, succeeded: Vec::new(), input_count: 0 };
    while let Some(input) = reader.next_input()? {
        repl.answer(&input)?;
    }
    Ok(())
}

impl Repl {
    /// It fails only if the REPL is to end.
    fn answer(&mut self, input: &str) -> Result<(), Status> {
        match input.trim() {
            "" => Ok(()),
            word if self.habits.quit == Some(word) => {
                self.habits.farewell.map_or(Ok(()), |farewell| print(&format!("{farewell}\n")))?;
                Err(Status(0))
            }
            word if self.habits.help == Some(word) => self.command("help", ""),
            _ => match commands::split(input) {
                Some((name, argument)) => self.command(name, argument),
                None => self.run_text(input).map(drop),
            },
        }
    }

    fn run_text(&mut self, text: &str) -> Result<Option<Timing>, Status> {
        self.input_count += 1;
        let name = format!("<input {}>", self.input_count);
        self.run_source(|sources| sources.add(&name, text))
    }

    /// Returns the timing, if the source could be compiled.
    fn run_source(
        &mut self,
        add: impl FnOnce(&mut Sources) -> Result<FileId, Diagnostic>,
    ) -> Result<Option<Timing>, Status> {
        let session = &mut *self.session.borrow_mut();
        let _interruptible = interrupt::Armed::new();
        let started = Instant::now();
        let prepared = add(&mut session.compilation.sources).map_err(Vec::from).and_then(|file| {
            let main = session.compilation.lower(file)?;
            Ok((file, session.prepare(main)?))
        });
        let (file, prepared) = match prepared {
            Ok(ready) => ready,
            Err(errors) => {
                self.report(&errors, &session.compilation.sources);
                return Ok(None);
            }
        };
        let compile = started.elapsed();
        let result = session.run(prepared);
        let timing = Timing { compile, run: started.elapsed() - compile };

        let cx = session.context();
        let failure = (result.tag() == Tag::Error).then(|| cx.take_failure());
        let failure = failure.or(cx.flush().err());
        cx.end_open_line();
        match failure {
            None => self.succeeded.push(file),
            Some(Failure::Exit(status)) => return Err(Status(status as u8)),
            Some(Failure::ClosedPipe) => return Err(Status(0)),
            Some(Failure::Error(error)) => match self.habits.error_prefix {
                Some(prefix) => eprint(&format!("{prefix}{}\n", error.message)),
                None => eprint(&error.report),
            },
        }
        Ok(Some(timing))
    }

    fn report(&self, errors: &[Diagnostic], sources: &Sources) {
        let is_ours = errors.iter().any(|error| error.is_internal);
        match self.habits.error_prefix.filter(|_| !is_ours) {
            Some(prefix) => errors.iter().for_each(|error| eprint(&format!("{prefix}{}\n", error.message))),
            None => _ = report(errors, sources),
        }
    }
}
