//! `numb check`.

use std::path::{Path, PathBuf};

use super::Status;
use super::script::{LanguageFlags, Origin, Script};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    language: LanguageFlags,
    /// The scripts, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

/// Goes through all files, and fails if any has an error.
pub fn run(arguments: Arguments) -> Result<(), Status> {
    let failures = arguments.files.iter().filter(|path| check(path, arguments.language).is_err()).count();
    if failures == 0 { Ok(()) } else { Err(Status::FAILURE) }
}

fn check(path: &Path, flags: LanguageFlags) -> Result<(), Status> {
    Script::read(Origin::File(path), flags.lang, flags.options())?.lower().map(drop)
}
