//! Generates the parsers, and compiles the runtime by itself into the archive that `numb build` links.
//!
//! The archive is optimised if the crate is, unless `NUMB_QUICK_ARCHIVE` is set. It is made again only when the
//! contents of `runtime/` have changed.

use std::error::Error;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use toml_edit::DocumentMut;

/// The manifest of the runtime as a package of its own, but for its root and its dependencies.
///
/// It has no LTO, which would inline the last resorts below out of reach.
const MANIFEST: &str = r#"
[package]
name = "numb-runtime"
version = "0.0.0"
edition = "2024"

[workspace]

[lib]
crate-type = ["staticlib"]

[dependencies]

[profile.release]
panic = "abort"
codegen-units = 1

[profile.dev]
panic = "abort"
debug = false
"#;

/// How the names of the standard library's last resorts end, and what `runtime/aot/fatal.rs` has in their place.
const LAST_RESORTS: [(&str, &str); 2] =
    [("17rust_begin_unwind", "numb_runtime_panic"), ("26___rust_alloc_error_handler", "numb_runtime_no_memory")];
/// Nothing reaches the code that goes on unwinding. Without this name in it, an executable holds no unwinder.
const NO_UNWINDER: &str = "--redefine-sym=_Unwind_Resume=numb_runtime_unwind";

fn main() -> Result<(), Box<dyn Error>> {
    lalrpop::Configuration::new().use_cargo_dir_conventions().emit_rerun_directives(true).process()?;
    if env::var_os("CARGO_FEATURE_CLI").is_some() {
        for path in ["runtime", "Cargo.toml"] {
            println!("cargo::rerun-if-changed={path}");
        }
        println!("cargo::rerun-if-env-changed=NUMB_QUICK_ARCHIVE");
        build_archive(Path::new(&env::var("OUT_DIR")?))?;
    }
    Ok(())
}

/// Leaves `libnumb.a` in `out`, and in `libraries.txt` the system libraries that it needs.
fn build_archive(out: &Path) -> Result<(), Box<dyn Error>> {
    let rustc = env::var("RUSTC")?;
    let target = env::var("TARGET")?;
    let archive = out.join("libnumb.a");
    let package = out.join("runtime");
    let manifest = runtime_manifest()?;
    let is_quick = env::var("OPT_LEVEL")? == "0" || env::var_os("NUMB_QUICK_ARCHIVE").is_some();
    let (profile, profile_folder) = if is_quick { ("dev", "debug") } else { ("release", "release") };

    // The outer build has fetched the crates. Clippy's wrapper is for the outer build alone.
    let mut command = Command::new(env::var("CARGO")?);
    command.args(["rustc", "--lib", "--offline", "--quiet", "--profile", profile, "--target", &target]);
    command.arg("--manifest-path").arg(package.join("Cargo.toml"));
    command.arg("--target-dir").arg(package.join("target"));
    command.args(["--", "--cfg=numb_aot", "--cap-lints=allow"]);
    command.arg(format!("--print=native-static-libs={}", out.join("libraries.txt").display()));
    command.env_remove("RUSTC_WORKSPACE_WRAPPER");

    // Cargo also runs this when a grammar has changed, or only the time of a file.
    let mut hasher = DefaultHasher::new();
    (format!("{command:?}"), include_str!("build.rs"), &manifest, fs::read("Cargo.lock").ok()).hash(&mut hasher);
    hash_folder(Path::new("runtime"), &mut hasher)?;
    let stamp = out.join("fingerprint");
    let fingerprint = hasher.finish().to_le_bytes();
    if fs::read(&stamp).is_ok_and(|last| last == fingerprint) {
        return Ok(());
    }
    fs::write(&stamp, [])?;
    fs::create_dir_all(&package)?;
    fs::write(package.join("Cargo.toml"), manifest)?;
    // With the lock, both copies of the runtime have the same versions of their crates. If the outer build ignored
    // the lock, those were not fetched, and the ones that were must do.
    let lock = package.join("Cargo.lock");
    let is_built = fs::copy("Cargo.lock", &lock).is_ok() && command.status()?.success();
    if !is_built {
        fs::write(lock, "")?;
        if !command.status()?.success() {
            return Err("the runtime does not compile by itself".into());
        }
    }
    fs::copy(package.join("target").join(target).join(profile_folder).join("libnumb_runtime.a"), &archive)?;
    if shrink(&rustc, &archive).is_none() {
        println!("cargo::warning=cannot run objcopy on the runtime, so executables will be larger than they need be");
    }
    Ok(fs::write(stamp, fingerprint)?)
}

/// The runtime's manifest, with its dependencies as this package's own manifest states them.
fn runtime_manifest() -> Result<String, Box<dyn Error>> {
    let own: DocumentMut = fs::read_to_string("Cargo.toml")?.parse()?;
    let names = own["package"]["metadata"]["runtime"]["dependencies"].as_array().ok_or("no list of dependencies")?;
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("runtime/archive.rs");

    let mut manifest: DocumentMut = MANIFEST.parse()?;
    manifest["lib"]["path"] = toml_edit::value(root.to_str().ok_or("the package's path is not UTF-8")?);
    for name in names.iter().filter_map(|name| name.as_str()) {
        let dependency = own["dependencies"][name].clone().into_value().map_err(|_| "a dependency is missing")?;
        manifest["dependencies"][name] = toml_edit::value(dependency);
    }
    Ok(manifest.to_string())
}

fn hash_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths.iter().filter(|path| !path.ends_with("tests")) {
        path.hash(hasher);
        if path.is_dir() { hash_folder(path, hasher)? } else { fs::read(path)?.hash(hasher) }
    }
    Ok(())
}

/// Takes out what the standard library brings and the runtime has no use for. The archive works after each step.
fn shrink(rustc: &str, archive: &Path) -> Option<()> {
    let libraries = Command::new(rustc).arg("--print=target-libdir").output().ok()?.stdout;
    let bundled = Path::new(String::from_utf8(libraries).ok()?.trim_end()).with_file_name("bin/rust-objcopy");
    let tools = [bundled, PathBuf::from("objcopy")];
    let objcopy = |from: &Path, to: &Path, flags: &[String]| {
        let works =
            |tool: &PathBuf| Command::new(tool).args(flags).args([from, to]).status().is_ok_and(|s| s.success());
        tools.iter().any(works).then_some(())
    };
    let is_apple = env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor == "apple");
    // Bitcode, and tables for unwinding, which nothing here does.
    let sections: &[&str] = match is_apple {
        true => &["__LLVM,__bitcode", "__LLVM,__cmdline"],
        false => &[".llvmbc", ".llvmcmd", ".eh_frame", ".gcc_except_table*"],
    };
    let mut removals: Vec<String> = sections.iter().map(|section| format!("--remove-section={section}")).collect();
    removals.push("--strip-debug".into());
    let draft = archive.with_extension("draft");
    objcopy(archive, &draft, &removals)?;
    fs::rename(&draft, archive).ok()?;
    if is_apple {
        return Some(());
    }

    // Once the originals are private to their object, the new names lead their callers to ours.
    let bytes = fs::read(archive).ok()?;
    let mut hide = Vec::new();
    let mut rename = vec![NO_UNWINDER.to_owned()];
    for (ending, replacement) in LAST_RESORTS {
        let name = bytes.split(|&byte| byte == 0).find(|name| name.ends_with(ending.as_bytes()))?;
        let name = str::from_utf8(name).ok()?;
        hide.push(format!("--localize-symbol={name}"));
        rename.push(format!("--redefine-sym={name}={replacement}"));
    }
    objcopy(archive, &draft, &hide)?;
    objcopy(&draft, &draft, &rename)?;
    fs::rename(draft, archive).ok()
}
