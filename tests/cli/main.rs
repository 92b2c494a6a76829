//! Uses the `numb` command as people do: from a shell, through pipes, and at a terminal.

mod bench;
mod build;
mod c_interface;
mod commands;
mod faults;
mod manual;
mod memory;
#[path = "../support/process.rs"]
mod process;
mod repl;
mod running;
mod signals;
mod streams;
mod terminal;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use running::Running;
use tempfile::TempDir;

const NUMB: &str = env!("CARGO_BIN_EXE_numb");
/// The flags that choose the interpreter and the JIT.
const ENGINES: [&[&str]; 2] = [&["--interpret"], &[]];

/// A folder to work in, which is also the home of what runs there.
struct Folder(TempDir);

#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    /// The signal that ended it.
    signal: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Folder {
        Folder::with(&[])
    }

    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = TempDir::new().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        Folder(folder)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The names of what it holds, in order.
    fn listing(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs commands that stop at the first failure, in which `numb` is the one under test.
    fn shell(&self, commands: &str) -> Outcome {
        let binaries = Path::new(NUMB).parent().unwrap().display();
        let others = std::env::var("PATH").unwrap();
        let mut shell = self.program("sh", &["-ec", commands]);
        pipe("", shell.env("PATH", format!("{binaries}:{others}")).env("TMPDIR", self.0.path()))
    }

    fn command(&self, arguments: &[&str]) -> Command {
        self.program(NUMB, arguments)
    }

    /// The commands that run a script on the interpreter, on the JIT and as an executable, which this builds.
    fn on_each_engine(&self, script: &str) -> [Command; 3] {
        self.numb(&["build", script, "-o", "built"]).printed("");
        let built = self.program(self.path("built").to_str().unwrap(), &[]);
        [self.command(&["--interpret", script]), self.command(&[script]), built]
    }

    fn program(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = process::command(program);
        command.args(arguments).current_dir(self.0.path()).env("HOME", self.0.path()).env("NUMB_VERIFY", "1");
        command.env("TERM", "xterm").env_remove("XDG_STATE_HOME").env_remove("NO_COLOR");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn numb(&self, arguments: &[&str]) -> Outcome {
        self.pipe("", arguments)
    }

    fn pipe(&self, input: &str, arguments: &[&str]) -> Outcome {
        pipe(input, &mut self.command(arguments))
    }
}

fn pipe(input: &str, command: &mut Command) -> Outcome {
    let mut running = Running::start(command);
    running.feed(input);
    running.finish()
}

impl Outcome {
    /// It succeeded, and printed this and nothing else.
    #[track_caller]
    fn printed(&self, stdout: &str) {
        assert_eq!((self.status, self.stdout.as_str(), self.stderr.as_str()), (Some(0), stdout, ""));
    }

    /// This signal ended it, once it had printed this and nothing else.
    #[track_caller]
    fn died_by(&self, signal: i32, stdout: &str) {
        assert_eq!((self.signal, self.stdout.as_str(), self.stderr.as_str()), (Some(signal), stdout, ""));
    }

    /// It ended with this status, and its standard error holds each of these.
    #[track_caller]
    fn reported(&self, status: i32, parts: &[&str]) -> &Outcome {
        assert!(self.status == Some(status) && parts.iter().all(|part| self.stderr.contains(part)), "{self:#?}");
        self
    }

    /// It succeeded, and its standard output holds each of these.
    #[track_caller]
    fn showed(&self, parts: &[&str]) -> &Outcome {
        assert!(self.status == Some(0) && parts.iter().all(|part| self.stdout.contains(part)), "{self:#?}");
        self
    }
}
