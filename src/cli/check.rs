//! `numb check`.

#![forbid(unsafe_code)]

use std::path::{Path, PathBuf};

use super::script::{LanguageFlags, Origin, Script};
use super::{Status, report};
use crate::engine::Compilation;
use crate::inspect::{Failure, certain_failures};
use crate::lang::syntax::MAX_ERRORS;
use crate::lang::{Mode, Options};
use crate::source::{Diagnostic, FileId, Span};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    language: LanguageFlags,
    /// The scripts, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

/// Goes through all files, and fails if any has an error. A warning alone does not fail.
pub fn run(arguments: Arguments) -> Result<(), Status> {
    let failures = arguments.files.iter().filter(|path| check(path, arguments.language).is_err()).count();
    if failures == 0 { Ok(()) } else { Err(Status::FAILURE) }
}

fn check(path: &Path, flags: LanguageFlags) -> Result<(), Status> {
    let Script { mut compilation, file, language } = Script::read(Origin::File(path), flags.lang, flags.options())?;
    let (main, mut diagnostics) = match compilation.lower(file) {
        Ok(main) => (Some(main), Vec::new()),
        Err(errors) => {
            // If only names are at fault, the rest can still be looked into.
            let options = Options { mode: Mode::Analysis, ..flags.options() };
            compilation = Compilation::new(language, options, compilation.switches, compilation.sources);
            (compilation.lower(file).ok(), errors)
        }
    };
    let has_errors = !diagnostics.is_empty();
    let Compilation { sources, program, front_end, .. } = &mut compilation;
    if let Some(main) = main {
        let mut warnings = front_end.undefined_names(sources, file);
        warnings.extend(front_end.dead_code(&sources[file]));
        warnings.extend(certain_failures(program, main).into_iter().map(warning));
        warnings.sort_by_key(|warning| warning.span);
        warnings.dedup_by_key(|warning| warning.span);
        diagnostics.extend(warnings);
    }
    diagnostics.truncate(MAX_ERRORS);
    let failure = report(&diagnostics, sources);
    if has_errors { Err(failure) } else { Ok(()) }
}

fn warning(Failure { place, message, hint }: Failure) -> Diagnostic {
    let span = Span { file: FileId(place.file), start: place.start, end: place.end };
    Diagnostic { hint, ..Diagnostic::warning(format!("this fails if it is reached: {message}"), span) }
}
