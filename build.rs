//! Generates the parsers, and compiles the runtime by itself into the archive that `numb build` links.
//!
//! The archive is optimised if the crate is, unless `NUMB_QUICK_ARCHIVE` is set. It is made again only when the
//! contents of `runtime/` have changed.

#[path = "build/archive.rs"]
mod archive;
#[path = "build/package.rs"]
mod package;

use std::error::Error;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{env, fs, io};

use package::Package;

/// What the archive is made from.
const INPUTS: [&str; 4] = ["runtime", "build", "Cargo.toml", "Cargo.lock"];

fn main() -> Result<(), Box<dyn Error>> {
    lalrpop::Configuration::new().use_cargo_dir_conventions().emit_rerun_directives(true).process()?;
    if env::var_os("CARGO_FEATURE_CLI").is_some() {
        build_archive(Path::new(&env::var("OUT_DIR")?))?;
    }
    Ok(())
}

/// Leaves `libnumb.a` in `out`, and in `libraries.txt` the system libraries that it needs.
fn build_archive(out: &Path) -> Result<(), Box<dyn Error>> {
    let target = env::var("TARGET")?;
    let is_quick = env::var("OPT_LEVEL")? == "0" || env::var_os("NUMB_QUICK_ARCHIVE").is_some();
    println!("cargo::rerun-if-env-changed=NUMB_QUICK_ARCHIVE");

    // Cargo also runs this when a grammar has changed, or only the time of a file.
    let mut hasher = DefaultHasher::new();
    (is_quick, env::var_os("CARGO_ENCODED_RUSTFLAGS")).hash(&mut hasher);
    for input in INPUTS.map(Path::new).into_iter().filter(|input| input.exists()) {
        println!("cargo::rerun-if-changed={}", input.display());
        hash_contents(input, &mut hasher)?;
    }
    let stamp = out.join("fingerprint");
    let fingerprint = hasher.finish().to_le_bytes();
    if fs::read(&stamp).is_ok_and(|last| last == fingerprint) {
        return Ok(());
    }
    fs::write(&stamp, [])?;

    // The outer build has fetched the crates.
    let package = Package::write(&out.join("runtime"), &target, &["--offline"])?;
    let build = || package.build(is_quick, &out.join("libraries.txt"));
    let library = build().or_else(|_| {
        // If the outer build ignored the lock, it fetched other versions, and those must do.
        package.unlock()?;
        build()
    })?;
    let archive = out.join("libnumb.a");
    fs::copy(library, &archive)?;
    if let Err(error) = archive::finish(&archive, &target) {
        println!("cargo::warning=libnumb.a will be larger than it need be, and show Rust's own symbols: {error}");
    }
    Ok(fs::write(stamp, fingerprint)?)
}

fn hash_contents(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    path.hash(hasher);
    if !path.is_dir() {
        fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().filter(|entry| !entry.ends_with("tests")).try_for_each(|entry| hash_contents(entry, hasher))
}
