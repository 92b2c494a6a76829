//! The `numb` command: a file for each of its subcommands.
//!
//! The exit status is 0, 1 for an error in the program, 2 for a wrong command line, 70 for a bug of ours, or what
//! the script gave `exit`.

mod bench;
mod build;
mod check;
mod command_line;
mod dump;
mod environment;
mod explain;
pub mod memory;
mod repl;
mod run;
mod script;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::engine::fault::{catch_panic, install_panic_hook};
use crate::runtime::system::memory::share_one_malloc_arena;
use crate::runtime::system::thread::on_large_stack;
use crate::runtime::system::{descriptor, signals, termination};
use crate::runtime::text::report::stderr_takes_colour;
use crate::source::{Diagnostic, Sources};

const EXAMPLES: &str = "\
Examples:
  numb report.numb access.log        Run a script, with an argument
  numb -e 'print(6 * 7)'             Run a line of code
  numb                               Start the REPL, or run what is piped in
  numb build report.numb -o report   Make an executable that needs nothing else
  numb check *.numb                  Find errors without running
  numb explain report.numb           See the types, and what keeps a loop slow
  numb dump asm fib.numb             Read the machine code
  numb --lang monkey --help          List the flags of `run`, and a language's built-ins";

/// A native-code compiler for small dynamic languages
#[derive(Parser)]
#[command(name = "numb", version, after_help = EXAMPLES, args_override_self = true)]
#[command(override_usage = "numb [FLAGS] FILE [ARGS]...\n       numb [COMMAND]")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a script as native code
    Run(run::Arguments),
    /// Compile a script to an executable, an object file or a shared library
    Build(build::Arguments),
    /// Write the archive that object files are linked with, and print the libraries that it needs
    Runtime(build::RuntimeArguments),
    /// Read, run and print one input after another
    Repl(repl::Arguments),
    /// Report every error that can be found without running
    Check(check::Arguments),
    /// Show the types that were found, and what stayed generic or allocates in loops
    Explain(explain::Arguments),
    /// Print a script at one of the compiler's stages
    Dump(dump::Arguments),
    /// Time a script on the interpreter, on the JIT and as an executable
    Bench(bench::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The exit status of a command that has ended early, and has said why.
struct Status(u8);

impl Status {
    const FAILURE: Status = Status(1);
    const WRONG_COMMAND_LINE: Status = Status(2);
    /// `EX_SOFTWARE` of `sysexits.h`.
    const INTERNAL_ERROR: Status = Status(70);

    /// Keeps the low bits, as the system does.
    fn of_script(status: i32) -> Result<(), Status> {
        if status == 0 { Ok(()) } else { Err(Status(status as u8)) }
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    share_one_malloc_arena();
    install_panic_hook(|fault| std::process::exit(report_fault(fault).0.into()));
    // The system prefers the main thread, which only waits. These must interrupt the thread that reads the terminal.
    let usual_mask = signals::block(&[libc::SIGINT, libc::SIGWINCH]);
    // Both the compiler and native code recurse as deep as a script asks.
    let outcome = on_large_stack(|| {
        usual_mask.restore();
        catch_panic(run_command).unwrap_or_else(|fault| Err(report_fault(fault)))
    });
    outcome.map_or_else(|Status(status)| ExitCode::from(status), |()| ExitCode::SUCCESS)
}

fn run_command() -> Result<(), Status> {
    match command_line::parse(std::env::args_os().collect())? {
        Command::Run(arguments) => run::run(arguments),
        Command::Build(arguments) => build::run(arguments),
        Command::Runtime(arguments) => build::write_runtime(arguments),
        Command::Repl(arguments) => repl::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Explain(arguments) => explain::run(arguments),
        Command::Dump(arguments) => dump::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "numb", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

/// Writes to standard output. A closed pipe ends the command quietly.
fn print(text: &str) -> Result<(), Status> {
    descriptor::write_all(libc::STDOUT_FILENO, text.as_bytes()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Status(0),
        _ => fail(format!("cannot write to standard output: {error}")),
    })
}

/// Writes to standard error, which leaves nowhere to report a failure.
fn eprint(text: &str) {
    let _ = descriptor::write_all(libc::STDERR_FILENO, text.as_bytes());
}

/// Reports an error that has no place in a source.
fn fail(message: impl Into<String>) -> Status {
    report(&[Diagnostic::unplaced(message)], &Sources::default())
}

fn report(diagnostics: &[Diagnostic], sources: &Sources) -> Status {
    eprint(&Diagnostic::render_all(diagnostics, sources, stderr_takes_colour()));
    if diagnostics.iter().any(|diagnostic| diagnostic.is_internal) { Status::INTERNAL_ERROR } else { Status::FAILURE }
}

/// Reports a panic that ends the command, after what the script has printed.
fn report_fault(fault: Diagnostic) -> Status {
    termination::flush_before_exit();
    report(&[fault], &Sources::default())
}
