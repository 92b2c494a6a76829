//! `numb run`.

#![forbid(unsafe_code)]

use std::ffi::OsString;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::script::{LanguageFlags, Origin, Script};
use super::{Status, fail, report};
use crate::engine::{Execution, Session};
use crate::lang::{Mode, Options};
use crate::runtime::context::Settings;
use crate::runtime::system::termination;

/// How long after its time limit a script may take to notice, before the process is ended over its head.
const GRACE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(override_usage = "numb run [FLAGS] FILE [ARGS]...\n       numb run [FLAGS] -e CODE [ARGS]...")]
pub struct Arguments {
    /// Run this code instead of a file
    #[arg(short = 'e', value_name = "CODE", allow_hyphen_values = true)]
    code: Option<OsString>,
    /// Use the interpreter instead of native code
    #[arg(long)]
    interpret: bool,
    /// Show the value of each statement, and go on after one that fails
    #[arg(long)]
    echo: bool,
    #[command(flatten)]
    language: LanguageFlags,
    /// Show each form's syntax tree and keep a trace in output.log, in Lachesis
    #[arg(short = 'g')]
    trace: bool,
    /// Raise `out of memory` when the heap would exceed SIZE, such as 256M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,
    /// End the script with the error `time limit` after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Write /tmp/perf-PID.map, from which Linux perf names the script's functions
    #[arg(long)]
    perf_map: bool,
    /// For `numb bench`: write to this file how many nanoseconds pass before the script starts
    #[arg(long, hide = true)]
    note_compile_time: Option<PathBuf>,
    /// The script, or - for standard input, and then its arguments
    #[arg(value_name = "FILE", required_unless_present = "code", value_hint = clap::ValueHint::FilePath)]
    words: Vec<OsString>,
}

pub fn run(arguments: Arguments) -> Result<(), Status> {
    let started = Instant::now();
    let (origin, script_arguments) = match &arguments.code {
        Some(code) => (Origin::Code(code.as_encoded_bytes()), &arguments.words[..]),
        None => (Origin::File(Path::new(&arguments.words[0])), &arguments.words[1..]),
    };
    let mode = if arguments.echo { Mode::Transcript } else { Mode::Script };
    let options = Options { mode, trace: arguments.trace, ..arguments.language.options() };
    let mut script = Script::read(origin, arguments.language.lang, options)?;
    let main = script.lower()?;

    let settings = Settings {
        arguments: script_arguments.iter().map(|argument| argument.to_string_lossy().into_owned()).collect(),
        memory_limit: arguments.max_memory,
        ..Settings::from_environment()
    };
    let Arguments { interpret, perf_map, timeout: time_limit, .. } = arguments;
    let execution = Execution { interpret, perf_map, time_limit, ..Execution::default() };
    // The process ends with the script, and the system frees a large heap faster than its owner can.
    let mut session = ManuallyDrop::new(Session::new(script.compilation, settings, execution));
    let prepared = session.prepare(main).map_err(|error| report(&[error], &session.compilation.sources))?;
    if let Some(note) = &arguments.note_compile_time {
        let written = std::fs::write(note, started.elapsed().as_nanos().to_string());
        written.map_err(|error| fail(format!("cannot write `{}`: {error}", note.display())))?;
    }
    if let Some(limit) = time_limit {
        end_process_after(limit.saturating_add(GRACE));
    }
    session.context().flush_on_signals();
    let result = session.run(prepared);
    Status::of_script(session.context().finish(result))
}

/// A script that waits for input, or is deep in one built-in, does not look at the clock.
fn end_process_after(delay: Duration) {
    // Without this thread the script still stops wherever it can.
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(delay);
        flush_within(GRACE);
        std::process::exit(fail("time limit").0.into());
    });
}

/// Writes out what the script has printed, unless the reader keeps that waiting.
fn flush_within(patience: Duration) {
    let (sender, flushed) = mpsc::channel();
    // If the system refuses the thread, the sender is dropped and nothing is waited for.
    let _ = std::thread::Builder::new().spawn(move || {
        termination::flush_before_exit();
        sender.send(())
    });
    let _ = flushed.recv_timeout(patience);
}

/// A number of bytes, with `K`, `M`, `G` or `T` for the powers of 1024.
fn parse_size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power as i32)) as usize),
        _ => Err("expected a size such as 500K, 256M or 2G".into()),
    }
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a number of seconds above zero, such as 10 or 0.5".into())
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_binary_units_in_any_spelling() {
        let sizes = ["4096", "4k", "1.5M", "2GiB", "3 MB"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [4096, 4096, 3 << 19, 2 << 30, 3 << 20]);
        assert!(["", "M", "0", "-1M", "12X", "1e3"].iter().all(|text| parse_size(text).is_err()));
    }
}
