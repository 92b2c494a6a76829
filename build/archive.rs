//! Turns the static library that Rust makes of the runtime into one that is small and can be linked into any program.
//!
//! Rust's holds a standard library of its own, whose symbols would take the place of a host's: the handler of panics,
//! the allocator, and even `sqrt`. Each step here works on a draft, so the archive stays usable if a tool is missing.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// How the runtime's own symbols start.
const PREFIX: &str = "numb_";
/// How the names of the standard library's last resorts end, and what `runtime/aot/fatal.rs` has in their place.
const LAST_RESORTS: [(&str, &str); 2] =
    [("17rust_begin_unwind", "numb_runtime_panic"), ("26___rust_alloc_error_handler", "numb_runtime_no_memory")];
/// Nothing reaches the code that goes on unwinding. Without this name in it, an executable holds no unwinder.
const NO_UNWINDER: &str = "--redefine-sym=_Unwind_Resume=numb_runtime_unwind";
/// Bitcode, and tables for unwinding, which nothing here does.
const UNUSED_ELF_SECTIONS: [&str; 4] = [".llvmbc", ".llvmcmd", ".eh_frame", ".gcc_except_table*"];
const UNUSED_MACH_O_SECTIONS: [&str; 2] = ["__LLVM,__bitcode", "__LLVM,__cmdline"];

pub fn finish(archive: &Path, target: &str) -> Result<()> {
    let tools = Tools::find()?;
    if target.contains("-apple-") {
        return strip(&tools, archive, &UNUSED_MACH_O_SECTIONS);
    }
    strip(&tools, archive, &UNUSED_ELF_SECTIONS)?;
    replace_last_resorts(&tools, archive)?;
    hide_foreign_symbols(&tools, archive)
}

fn strip(tools: &Tools, archive: &Path, sections: &[&str]) -> Result<()> {
    let mut flags: Vec<String> = sections.iter().map(|section| format!("--remove-section={section}")).collect();
    flags.push("--strip-debug".into());
    let draft = archive.with_extension("draft");
    tools.objcopy(&flags, archive, &draft)?;
    Ok(fs::rename(draft, archive)?)
}

/// Once the originals are private to their object, the new names lead their callers to ours.
fn replace_last_resorts(tools: &Tools, archive: &Path) -> Result<()> {
    let symbols = defined_symbols(archive)?;
    let mut hide = Vec::new();
    let mut rename = vec![NO_UNWINDER.to_owned()];
    for (ending, replacement) in LAST_RESORTS {
        // Another version of Rust may call it something else, which only makes executables larger.
        let Some(name) = symbols.iter().find(|name| name.ends_with(ending)) else { continue };
        hide.push(format!("--localize-symbol={name}"));
        rename.push(format!("--redefine-sym={name}={replacement}"));
    }
    let draft = archive.with_extension("draft");
    tools.objcopy(&hide, archive, &draft)?;
    tools.objcopy(&rename, &draft, &draft)?;
    Ok(fs::rename(draft, archive)?)
}

/// Only a symbol that is used within one object can be private, so all that the runtime reaches is first joined into
/// one. Each function keeps its section, and the last link still leaves out those that are not called.
fn hide_foreign_symbols(tools: &Tools, archive: &Path) -> Result<()> {
    let mut own = defined_symbols(archive)?;
    own.retain(|name| name.starts_with(PREFIX));
    let object = archive.with_file_name("numb.o");

    // A group of sections could still give way to a host's group of the same name.
    let mut join = ["-r", "--gc-sections", "--force-group-allocation"].map(String::from).to_vec();
    join.extend(own.iter().map(|name| format!("--undefined={name}")));
    tools.link(&join, archive, &object)?;
    let keep: Vec<String> = own.iter().map(|name| format!("--keep-global-symbol={name}")).collect();
    tools.objcopy(&keep, &object, &object)?;

    let draft = archive.with_extension("draft");
    fs::write(&draft, ARCHIVE_MAGIC)?;
    run(Command::new("ar").arg("rcsD").args([&draft, &object]))?;
    fs::remove_file(object)?;
    Ok(fs::rename(draft, archive)?)
}

const ARCHIVE_MAGIC: &str = "!<arch>\n";

/// Reads an archive's first member, its index: a count, an offset for each symbol, and then their names.
fn defined_symbols(archive: &Path) -> Result<Vec<String>> {
    const MEMBER_HEADER_SIZE: usize = 60;
    const NO_INDEX: &str = "the archive has no index";
    let bytes = fs::read(archive)?;
    let index = bytes.get(ARCHIVE_MAGIC.len() + MEMBER_HEADER_SIZE..).ok_or(NO_INDEX)?;
    let (count, offsets) = index.split_first_chunk().ok_or(NO_INDEX)?;
    let count = u32::from_be_bytes(*count) as usize;
    let names = offsets.get(count * size_of::<u32>()..).ok_or(NO_INDEX)?;
    Ok(names.split(|&byte| byte == 0).take(count).map(|name| String::from_utf8_lossy(name).into_owned()).collect())
}

/// The tools that come with Rust handle objects of every target. Where they are missing, the system's are used.
struct Tools {
    /// The folder of the toolchain.
    sysroot: PathBuf,
    bundled: PathBuf,
}

impl Tools {
    fn find() -> Result<Tools> {
        let ask_rustc = |question: &str| -> Result<PathBuf> {
            let answer = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into())).arg(question).output()?;
            Ok(String::from_utf8(answer.stdout)?.trim_end().into())
        };
        let sysroot = ask_rustc("--print=sysroot")?;
        let bundled = ask_rustc("--print=target-libdir")?.with_file_name("bin");
        Ok(Tools { sysroot, bundled })
    }

    fn objcopy(&self, flags: &[String], from: &Path, to: &Path) -> Result<()> {
        let attempt = |command: &mut Command| run(command.args(flags).args([from, to]));
        attempt(&mut self.bundled("rust-objcopy")).or_else(|_| attempt(&mut Command::new("objcopy")))
    }

    fn link(&self, flags: &[String], from: &Path, to: &Path) -> Result<()> {
        let attempt = |command: &mut Command| run(command.args(flags).arg(from).arg("-o").arg(to));
        attempt(self.bundled("rust-lld").args(["-flavor", "gnu"])).or_else(|_| attempt(&mut Command::new("ld")))
    }

    fn bundled(&self, name: &str) -> Command {
        let mut command = Command::new(self.bundled.join(name));
        // It needs the toolchain's LLVM.
        command.env("LD_LIBRARY_PATH", self.sysroot.join("lib"));
        command
    }
}

fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| format!("cannot run `{program}`: {error}"))?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(format!("`{program}` failed: {}", complaint.lines().next().unwrap_or_default()).into());
    }
    Ok(())
}
