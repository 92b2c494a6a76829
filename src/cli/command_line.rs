//! Brings a command line into the form that clap parses.
//!
//! `run` may be left out, some flags have other spellings, and a script's own arguments are set off by `--`.

#![forbid(unsafe_code)]

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use super::{Cli, Command, Status, print, repl};
use crate::lang::{Language, Options};

/// The subcommands that hand everything after the script to the script.
const PASS_ARGUMENTS_ON: [&str; 2] = ["run", "bench"];

pub fn parse(mut words: Vec<OsString>) -> Result<Command, Status> {
    normalise(&mut words, std::io::stdin().is_terminal());
    Cli::try_parse_from(&words).map(|cli| cli.command).map_err(|error| {
        // With its stream closed, there is nobody to tell.
        let _ = error.print();
        if let Some(language) = language_named(&words).filter(|_| error.kind() == ErrorKind::DisplayHelp) {
            let builtins = language.front_end(Options::default()).builtins();
            let _ = print(&format!("\nBuilt-ins of {}:\n{}", language.name(), repl::builtin_table(&builtins)));
        }
        Status(error.exit_code() as u8)
    })
}

fn normalise(words: &mut Vec<OsString>, at_terminal: bool) {
    let cli = Cli::command();
    if words.is_empty() {
        words.push("numb".into());
    }
    let first = words.get_mut(1).map(|word| respell(word).to_string_lossy().into_owned()).unwrap_or_default();
    if matches!(first.as_str(), "help" | "-h" | "--help" | "-V" | "--version") && words.len() == 2 || first == "help" {
        return;
    }
    let implied = cli.find_subcommand(&first).is_none();
    if implied {
        words.insert(1, "run".into());
    }
    let Some(command) = cli.find_subcommand(&words[1]) else { return };
    if !PASS_ARGUMENTS_ON.contains(&command.get_name()) {
        words[2..].iter_mut().take_while(|word| *word != "--").for_each(|word| _ = respell(word));
        return;
    }
    match start_of_script(words, command) {
        Some(start) if words.get(start).is_none_or(|word| word == "--") => {}
        Some(start) => words.insert(start, "--".into()),
        None if implied && at_terminal => words[1] = "repl".into(),
        None if implied => words.push("-".into()),
        None => {}
    }
}

/// The index of FILE, or of the word after `-e CODE`. It respells the flags before that.
fn start_of_script(words: &mut [OsString], command: &clap::Command) -> Option<usize> {
    let takes_value = |flag: &str| {
        let mut arguments = command.get_arguments().filter(|argument| argument.get_action().takes_values());
        arguments.any(|argument| argument.get_long().is_some_and(|long| flag.strip_prefix("--") == Some(long)))
    };
    let mut index = 2;
    loop {
        let word = respell(words.get_mut(index)?).to_string_lossy().into_owned();
        match word.as_str() {
            "-e" => return Some(index + 2),
            "-" | "--" => return Some(index),
            flag if flag.starts_with('-') => index += 1 + usize::from(takes_value(flag)),
            _ => return Some(index),
        }
    }
}

fn respell(word: &mut OsString) -> &OsString {
    match word.to_str() {
        Some("-help") => *word = "--help".into(),
        Some("-std") => *word = "--std".into(),
        Some("--g") => *word = "-g".into(),
        _ => {}
    }
    word
}

/// The language that a request for help is about, by `--lang` or by a file's extension.
fn language_named(words: &[OsString]) -> Option<Language> {
    let by_flag = words.windows(2).find_map(|pair| match pair[0].to_str()?.strip_prefix("--lang")? {
        "" => pair[1].to_str(),
        rest => rest.strip_prefix('='),
    });
    let by_extension =
        || words[1..].iter().find_map(|word| Language::from_name(Path::new(word).extension()?.to_str()?));
    by_flag.and_then(Language::from_name).or_else(by_extension)
}

#[cfg(test)]
mod tests {
    fn normalised(line: &str, at_terminal: bool) -> String {
        let mut words = format!("numb {line}").split_whitespace().map(Into::into).collect();
        super::normalise(&mut words, at_terminal);
        words[1..].join(" ".as_ref()).into_string().unwrap()
    }

    #[test]
    fn all_after_the_script_is_the_scripts() {
        assert_eq!(normalised("a.numb -help --", true), "run -- a.numb -help --");
        assert_eq!(normalised("run --lang ve -std a --echo", true), "run --lang ve --std -- a --echo");
        assert_eq!(normalised("-e -1 --interpret", true), "run -e -1 -- --interpret");
        assert_eq!(normalised("check a -std", true), "check a --std");
    }

    #[test]
    fn with_no_script_a_terminal_gets_the_repl_and_a_pipe_is_run() {
        assert_eq!(normalised("--lang ve", true), "repl --lang ve");
        assert_eq!(normalised("", false), "run -");
        assert_eq!(normalised("-help", false), "--help");
    }
}
