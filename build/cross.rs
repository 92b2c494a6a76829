//! The program behind `scripts/build-runtime`: it does for any target what `build.rs` does for that of `numb` itself.

mod archive;
mod package;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use package::Package;

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let outcome = match arguments.as_slice() {
        [folder, target] => check(Path::new(folder), target),
        [folder, target, output] => build(Path::new(folder), target, Path::new(output)),
        _ => Err("expected a folder to work in, a target, and perhaps an output".into()),
    };
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn check(folder: &Path, target: &str) -> Result<(), Box<dyn Error>> {
    Package::write(folder, target, &[])?.compile("check", &[])
}

fn build(folder: &Path, target: &str, output: &Path) -> Result<(), Box<dyn Error>> {
    let is_quick = env::var_os("NUMB_QUICK_ARCHIVE").is_some();
    let library = Package::write(folder, target, &[])?.build(is_quick, &folder.join("libraries.txt"))?;
    let archive = folder.join("libnumb.a");
    fs::copy(library, &archive)?;
    archive::finish(&archive, target)?;
    fs::copy(archive, output)?;
    Ok(())
}
