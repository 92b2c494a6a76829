//! `numb bench`: runs a script on each engine in turn, each time in a process of its own.
//!
//! This process compiles nothing and holds no output, because a child's peak memory starts from its parent's.

mod input;
mod process;
mod results;

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::script::LanguageFlags;
use super::{Status, eprint, print, report};
use crate::aot::Scratch;
use crate::source::{Diagnostic, Sources};
use input::SharedInput;
use process::Ended;
use results::{Row, Sample};

#[derive(clap::Args)]
#[command(override_usage = "numb bench [FLAGS] FILE [ARGS]...")]
pub struct Arguments {
    /// How often to run the script on each engine
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    language: LanguageFlags,
    /// The script, and then its arguments
    #[arg(value_name = "FILE", required = true, value_hint = clap::ValueHint::FilePath)]
    words: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Engine {
    Interpreter,
    Jit,
    Executable,
}

impl Engine {
    const ALL: [Engine; 3] = [Engine::Interpreter, Engine::Jit, Engine::Executable];

    fn name(self) -> &'static str {
        match self {
            Engine::Interpreter => "interpreter",
            Engine::Jit => "JIT",
            Engine::Executable => "executable",
        }
    }
}

/// Why there are no figures.
enum Failure {
    /// What a child wrote to standard error, and what to say after it.
    Child(String, Option<Diagnostic>),
    Own(Diagnostic),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Own(Diagnostic::unplaced(format!(
            "cannot run the script: {}",
            crate::runtime::context::reason(&error)
        )))
    }
}

pub fn run(arguments: Arguments) -> Result<(), Status> {
    let file = Path::new(&arguments.words[0]);
    if file == Path::new("-") || file.exists() && !file.is_file() {
        let error = Diagnostic::unplaced(format!("`{}` is not a file that can be read again", file.display()));
        report(&[error.with_hint("save the script in a file")], &Sources::default());
        return Err(Status::WRONG_COMMAND_LINE);
    }
    let measured = Bench::new(&arguments).and_then(Bench::measure);
    show_progress("");
    let error = match measured {
        Ok(rows) if arguments.json => return print(&results::json(&rows)),
        Ok(rows) => return print(&results::table(&rows)),
        Err(Failure::Own(error)) => Some(error),
        Err(Failure::Child(said, error)) => {
            eprint(&said);
            error
        }
    };
    Err(report(error.as_slice(), &Sources::default()))
}

/// Replaces the last line of progress, if someone is looking.
fn show_progress(text: &str) {
    if io::stderr().is_terminal() {
        eprint(&format!("\r{text:40}\r"));
    }
}

struct Bench<'a> {
    arguments: &'a Arguments,
    numb: PathBuf,
    input: SharedInput,
    scratch: Scratch,
}

impl Bench<'_> {
    fn new(arguments: &Arguments) -> Result<Bench<'_>, Failure> {
        let scratch = Scratch::new().map_err(Failure::Own)?;
        let input = SharedInput::new(scratch.path("input"))?;
        Ok(Bench { arguments, numb: std::env::current_exe()?, input, scratch })
    }

    /// The engines take turns, so that a change in the machine's load touches them alike.
    fn measure(mut self) -> Result<Vec<Row>, Failure> {
        show_progress("building the executable");
        let build_time = self.build()?;
        let mut rows: Vec<Row> = Engine::ALL.map(|engine| Row { name: engine.name(), samples: Vec::new() }).into();
        let runs = self.arguments.runs;
        let output = self.scratch.path("output");
        let reference = self.scratch.path("reference");
        for run in 1..=runs {
            for (engine, row) in Engine::ALL.into_iter().zip(&mut rows) {
                show_progress(&format!("run {run} of {runs}: {}", engine.name()));
                row.samples.push(self.sample(engine, build_time)?);
                if run == 1 && engine == Engine::Interpreter {
                    fs::rename(&output, &reference)?;
                } else if let Some(line) = first_difference(&reference, &output)? {
                    let message = format!(
                        "the output differs at line {line}, between the interpreter's first run and run {run} of the {}",
                        engine.name()
                    );
                    let hint = "a script must print the same each time: no clock, and no random numbers without a seed";
                    return Err(Failure::Own(Diagnostic::unplaced(message).with_hint(hint)));
                }
            }
        }
        Ok(rows)
    }

    fn build(&self) -> Result<Duration, Failure> {
        let mut command = self.numb("build");
        command.arg("-o").arg(self.scratch.path("executable")).arg("--").arg(&self.arguments.words[0]);
        let ended = process::run(&mut command, None, &self.scratch)?;
        if ended.status.success() { Ok(ended.time) } else { Err(self.child_failure(None)) }
    }

    fn sample(&mut self, engine: Engine, build_time: Duration) -> Result<Sample, Failure> {
        let words = &self.arguments.words;
        let note = self.scratch.path("compile-time");
        let mut command;
        if engine == Engine::Executable {
            command = Command::new(self.scratch.path("executable"));
            command.args(&words[1..]);
        } else {
            command = self.numb("run");
            command.args((engine == Engine::Interpreter).then_some("--interpret"));
            command.arg("--note-compile-time").arg(&note).arg("--").args(words);
        }
        let Ended { status, time, peak_memory } = process::run(&mut command, Some(&mut self.input), &self.scratch)?;
        if !status.success() {
            let message = format!("the script failed on the {} ({status}), so it was not timed", engine.name());
            return Err(self.child_failure(Some(Diagnostic::unplaced(message))));
        }
        if engine == Engine::Executable {
            return Ok(Sample { compile: build_time, run: time, peak_memory });
        }
        let compile = Duration::from_nanos(fs::read_to_string(note)?.parse().map_err(io::Error::other)?);
        Ok(Sample { compile, run: time.saturating_sub(compile), peak_memory })
    }

    fn numb(&self, subcommand: &str) -> Command {
        let mut command = Command::new(&self.numb);
        let flags = self.arguments.language;
        command.arg(subcommand).args(flags.std.then_some("--std"));
        command.args(flags.lang.map(|language| format!("--lang={}", language.name())));
        command
    }

    fn child_failure(&self, error: Option<Diagnostic>) -> Failure {
        let said = fs::read(self.scratch.path("errors")).unwrap_or_default();
        Failure::Child(String::from_utf8_lossy(&said).into_owned(), error)
    }
}

/// The number of the first line in which two files differ.
fn first_difference(first: &Path, second: &Path) -> io::Result<Option<usize>> {
    let mut first = BufReader::new(File::open(first)?);
    let mut second = BufReader::new(File::open(second)?);
    let mut line = 1;
    loop {
        let ours = first.fill_buf()?;
        let theirs = second.fill_buf()?;
        let shared = ours.iter().zip(theirs).take_while(|(a, b)| a == b).count();
        if shared == 0 {
            return Ok((ours != theirs).then_some(line));
        }
        line += ours[..shared].iter().filter(|&&byte| byte == b'\n').count();
        first.consume(shared);
        second.consume(shared);
    }
}
