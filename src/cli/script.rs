//! What every command that takes a script does first: it reads it, finds its language and lowers it.

#![forbid(unsafe_code)]

use std::path::Path;

use clap::CommandFactory;
use clap::builder::{PossibleValue, TypedValueParser};

use super::{Cli, Status, environment, report};
use crate::engine::Compilation;
use crate::ir::FuncId;
use crate::lang::{Language, Options};
use crate::runtime::system::descriptor::Blocking;
use crate::source::{Diagnostic, FileId, Sources, nearest_spelling};

#[derive(clap::Args, Clone, Copy)]
pub struct LanguageFlags {
    /// The language, where no extension says it or says it wrong
    #[arg(long, value_name = "LANGUAGE", value_parser = language_parser(), ignore_case = true)]
    pub lang: Option<Language>,
    /// Load the standard library, in Lachesis
    #[arg(long)]
    pub std: bool,
}

fn language_parser() -> impl TypedValueParser<Value = Language> {
    let names = Language::ALL
        .iter()
        .map(|language| PossibleValue::new(language.name()).aliases(language.extensions().iter().copied()));
    clap::builder::PossibleValuesParser::new(names).map(|name| Language::from_name(&name).unwrap_or_default())
}

impl LanguageFlags {
    /// Those of a script that is run from the command line.
    pub fn options(self) -> Options {
        Options { std: self.std, allow_files: true, ..Options::default() }
    }
}

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// `-` stands for standard input.
    File(&'a Path),
    Code(&'a [u8]),
}

pub struct Script {
    pub compilation: Compilation,
    pub file: FileId,
    pub language: Language,
}

impl Script {
    pub fn read(origin: Origin, language: Option<Language>, options: Options) -> Result<Script, Status> {
        let mut sources = Sources::default();
        let file = match origin {
            Origin::Code(code) => sources.read("<code>", code),
            Origin::File(path) if path == Path::new("-") => sources.read("<stdin>", Blocking(std::io::stdin())),
            Origin::File(path) => sources.load(path).map_err(|error| suggest_command(error, path)),
        };
        let file = file.map_err(|error| report(&[error], &sources))?;
        let language = match (language, &sources[file].path) {
            (None, Some(path)) => Language::from_path(path).map_err(|error| report(&[error], &sources))?,
            _ => language.unwrap_or_default(),
        };
        let compilation = Compilation::new(language, options, environment::switches(), sources);
        Ok(Script { compilation, file, language })
    }

    /// Returns the function that runs the script.
    pub fn lower(&mut self) -> Result<FuncId, Status> {
        self.compilation.lower(self.file).map_err(|errors| report(&errors, &self.compilation.sources))
    }
}

/// A misspelt command is taken for a file.
fn suggest_command(error: Diagnostic, path: &Path) -> Diagnostic {
    let cli = Cli::command();
    match nearest_spelling(&path.to_string_lossy(), cli.get_subcommands().map(clap::Command::get_name)) {
        Some(command) if !path.exists() => error.with_hint(format!("did you mean `numb {command}`?")),
        _ => error,
    }
}
