//! The REPL's own commands, which start with a colon.

#![forbid(unsafe_code)]

use std::fmt::Write;
use std::path::Path;

use super::{Repl, Timing};
use crate::cli::dump::{Stage, dump};
use crate::cli::{Status, print, report};
use crate::engine::Compilation;
use crate::engine::fault::catch_panic;
use crate::lang::Builtin;
use crate::source::{Diagnostic, Sources, nearest_spelling};

/// The name of each, what it takes, and what it does.
pub const COMMANDS: [(&str, &str, &str); 8] = [
    ("help", "[NAME]", "Show this, or the line of one built-in."),
    ("load", "FILE", "Run a file, and keep what it defines."),
    ("time", "CODE", "Run the code, and show how long it took to compile and to run."),
    ("tokens", "[CODE]", "Show the tokens of the code, or of the last input."),
    ("ast", "[CODE]", "Show its syntax tree."),
    ("ir", "[CODE]", "Show its IR."),
    ("asm", "[CODE]", "Show its machine code, with that of the inputs before it."),
    ("quit", "", "Leave. So does Ctrl-D."),
];

const KEYS: &str = "\
Tab completes a name. Ctrl-C drops the input, or stops a program that is running. Ctrl-R searches the history.
An input goes on over lines until it is complete.
";

/// The name and the argument of an input that is a command.
pub fn split(input: &str) -> Option<(&str, &str)> {
    let command = input.trim().strip_prefix(':').filter(|rest| rest.starts_with(char::is_alphabetic))?;
    let (name, argument) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
    Some((name, argument.trim()))
}

/// The part of an input that is in the REPL's language.
pub fn code_of(input: &str) -> &str {
    match split(input) {
        None => input,
        Some((name, code)) if COMMANDS.iter().any(|&(known, takes, _)| known == name && takes.contains("CODE")) => code,
        Some(_) => "",
    }
}

pub fn builtin_table(builtins: &[Builtin]) -> String {
    table(builtins.iter().map(|builtin| (builtin.usage.clone(), builtin.help.as_str())).collect())
}

fn table(rows: Vec<(String, &str)>) -> String {
    let width = rows.iter().map(|(usage, _)| usage.chars().count()).max().unwrap_or(0);
    rows.iter().fold(String::new(), |mut text, (usage, help)| {
        let _ = writeln!(text, "  {usage:width$}  {help}");
        text
    })
}

impl Repl {
    /// It fails only if the REPL is to end.
    pub(super) fn command(&mut self, name: &str, argument: &str) -> Result<(), Status> {
        match name {
            "help" => self.help(argument),
            "load" | "time" if argument.is_empty() => {
                complain(Diagnostic::unplaced(format!("`:{name}` needs an argument")))
            }
            "load" => self.run_source(|sources| sources.load(Path::new(argument.trim_matches('"')))).map(drop),
            "time" => self.run_text(argument)?.map_or(Ok(()), |Timing { compile, run }| {
                let [compile, run] = [compile, run].map(|time| time.as_secs_f64() * 1e3);
                print(&format!("compiled in {compile:.2} ms, ran in {run:.2} ms\n"))
            }),
            "tokens" => self.show(Stage::Tokens, argument),
            "ast" => self.show(Stage::Ast, argument),
            "ir" => self.show(Stage::Ir, argument),
            "asm" => self.show(Stage::Asm, argument),
            "quit" | "q" => Err(Status(0)),
            _ => {
                let nearest = nearest_spelling(name, COMMANDS.map(|(known, ..)| known));
                let hint = nearest.map_or("`:help` lists them".into(), |known| format!("did you mean `:{known}`?"));
                complain(Diagnostic::unplaced(format!("there is no command `:{name}`")).with_hint(hint))
            }
        }
    }

    fn help(&self, name: &str) -> Result<(), Status> {
        let mut builtins = self.session.borrow().compilation.front_end.builtins();
        if name.is_empty() {
            let commands = table(COMMANDS.map(|(name, takes, help)| (format!(":{name} {takes}"), help)).into());
            return print(&format!("Built-ins:\n{}\nCommands:\n{commands}\n{KEYS}", builtin_table(&builtins)));
        }
        let nearest = nearest_spelling(name, builtins.iter().map(|builtin| builtin.name.as_str()));
        let hint = nearest.map_or("`:help` lists them".into(), |known| format!("did you mean `{known}`?"));
        builtins.retain(|builtin| builtin.name == name);
        if builtins.is_empty() {
            return complain(Diagnostic::unplaced(format!("there is no built-in `{name}`")).with_hint(hint));
        }
        print(&builtin_table(&builtins))
    }

    /// Lowering a definition changes a front end, so this lowers the inputs so far into another.
    fn show(&self, stage: Stage, code: &str) -> Result<(), Status> {
        let switches = self.session.borrow().compilation.switches.clone();
        let sources = self.session.borrow().compilation.sources.clone();
        let mut scratch = Compilation::new(self.language, self.options, switches, sources);
        let (file, earlier) = match self.succeeded.split_last() {
            Some((&last, earlier)) if code.is_empty() => (Ok(last), earlier),
            _ => (scratch.sources.add("<input>", code), &self.succeeded[..]),
        };
        let earlier: Vec<_> = earlier.iter().filter_map(|&file| scratch.lower(file).ok()).collect();
        let dumped =
            file.map_err(Vec::from).and_then(|file| catch_panic(|| dump(&mut scratch, file, stage, &earlier))?);
        match dumped {
            Ok(text) => print(&text),
            Err(errors) => {
                self.report(&errors, &scratch.sources);
                Ok(())
            }
        }
    }
}

fn complain(error: Diagnostic) -> Result<(), Status> {
    report(&[error], &Sources::default());
    Ok(())
}
