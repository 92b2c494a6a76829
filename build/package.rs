//! The runtime as a Cargo package of its own.
//!
//! `runtime/` has no manifest, since `cargo package` would then leave it out. One is written when it is needed.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use toml_edit::DocumentMut;

/// The manifest, but for its root and its dependencies.
///
/// It has no LTO, which would inline the standard library's last resorts out of the reach of `archive.rs`.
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

pub struct Package<'a> {
    folder: PathBuf,
    target: &'a str,
    cargo_flags: &'a [&'a str],
}

impl<'a> Package<'a> {
    /// Writes the package into `folder`. The current folder must be the project's.
    pub fn write(folder: &Path, target: &'a str, cargo_flags: &'a [&'a str]) -> Result<Self, Box<dyn Error>> {
        fs::create_dir_all(folder)?;
        fs::write(folder.join("Cargo.toml"), manifest()?)?;
        // With the lock, both copies of the runtime have the same versions of their crates.
        fs::write(folder.join("Cargo.lock"), fs::read("Cargo.lock").unwrap_or_default())?;
        Ok(Package { folder: folder.to_owned(), target, cargo_flags })
    }

    /// Lets Cargo choose other versions of the crates than the project's lock names.
    #[allow(dead_code, reason = "only a build that is offline needs it")]
    pub fn unlock(&self) -> io::Result<()> {
        fs::write(self.folder.join("Cargo.lock"), "")
    }

    /// Returns the path of the static library, and writes the system libraries that it needs to the file `libraries`.
    pub fn build(&self, is_quick: bool, libraries: &Path) -> Result<PathBuf, Box<dyn Error>> {
        let (profile, profile_folder) = if is_quick { ("dev", "debug") } else { ("release", "release") };
        self.compile(profile, &[&format!("--print=native-static-libs={}", libraries.display())])?;
        Ok(self.folder.join("target").join(self.target).join(profile_folder).join("libnumb_runtime.a"))
    }

    /// The profile `check` makes no code.
    pub fn compile(&self, profile: &str, rustc_flags: &[&str]) -> Result<(), Box<dyn Error>> {
        let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo.args(["rustc", "--lib", "--quiet", "--profile", profile, "--target", self.target]).args(self.cargo_flags);
        cargo.arg("--manifest-path").arg(self.folder.join("Cargo.toml"));
        cargo.arg("--target-dir").arg(self.folder.join("target"));
        cargo.args(["--", "--cfg=numb_aot", "--cap-lints=allow"]).args(rustc_flags);
        cargo.env("CARGO_ENCODED_RUSTFLAGS", flags_for_all_crates()?.join("\x1f"));
        // Clippy's wrapper is for the outer build alone.
        cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
        if !cargo.status()?.success() {
            return Err(format!("the runtime does not compile by itself for {}", self.target).into());
        }
        Ok(())
    }
}

/// Those of the outer build, and more that shorten the paths of sources. Panics name them, so every executable would
/// otherwise hold the folders of the machine that built `numb`.
fn flags_for_all_crates() -> io::Result<Vec<String>> {
    let outer = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut flags: Vec<String> = outer.split('\x1f').filter(|flag| !flag.is_empty()).map(String::from).collect();

    let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
    let registries = cargo_home.and_then(|home| fs::read_dir(home.join("registry/src")).ok()).into_iter().flatten();
    let mut folders: Vec<PathBuf> = registries.flatten().map(|registry| registry.path()).collect();
    folders.sort();
    folders.push(env::current_dir()?);
    flags.extend(folders.iter().map(|folder| format!("--remap-path-prefix={}=", folder.display())));
    Ok(flags)
}

/// The dependencies are as the project's own manifest states them.
fn manifest() -> Result<String, Box<dyn Error>> {
    let own: DocumentMut = fs::read_to_string("Cargo.toml")?.parse()?;
    let names = own["package"]["metadata"]["runtime"]["dependencies"].as_array().ok_or("no list of dependencies")?;
    let root = std::path::absolute("runtime/archive.rs")?;

    let mut manifest: DocumentMut = MANIFEST.parse()?;
    manifest["lib"]["path"] = toml_edit::value(root.to_str().ok_or("the package's path is not UTF-8")?);
    for name in names.iter().filter_map(|name| name.as_str()) {
        let dependency = own["dependencies"][name].clone().into_value().map_err(|_| "a dependency is missing")?;
        manifest["dependencies"][name] = toml_edit::value(dependency);
    }
    Ok(manifest.to_string())
}
