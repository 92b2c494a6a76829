//! `numb build` and `numb runtime`.

#![forbid(unsafe_code)]

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use target_lexicon::Triple;

use super::script::{LanguageFlags, Origin, Script};
use super::{Status, print, report};
use crate::aot::{self, Cpu, Entries, Interface, Linker, Machine, Output};
use crate::engine::Compilation;
use crate::ir::FuncId;
use crate::source::{Diagnostic, Sources};

#[derive(clap::Args)]
pub struct Arguments {
    /// The script, or - for standard input
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: PathBuf,
    /// The file to write [default: NAME, NAME.o or libNAME.so, for a script NAME.numb]
    #[arg(short, long, value_name = "OUT", required_if_eq("file", "-"))]
    output: Option<PathBuf>,
    /// What to make
    #[arg(long, value_name = "KIND", default_value = "exe")]
    emit: Emit,
    /// The machine to compile for, such as aarch64-apple-darwin [default: this one]
    #[arg(long, value_name = "TRIPLE", value_parser = aot::parse_triple)]
    target: Option<Triple>,
    /// The instructions that the code may use
    #[arg(long, default_value = "baseline")]
    cpu: Cpu,
    /// Link with this runtime, as one must for another target
    #[arg(long, value_name = "ARCHIVE")]
    runtime: Option<PathBuf>,
    #[command(flatten)]
    language: LanguageFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Emit {
    /// An executable that needs no other file
    Exe,
    /// An object file with the script's exports, and a C header
    Obj,
    /// A shared library with the script's exports and the runtime, and a C header
    Shared,
}

#[derive(clap::Args)]
pub struct RuntimeArguments {
    /// The file to write
    #[arg(short, long, value_name = "OUT", default_value = "libnumb.a")]
    output: PathBuf,
}

pub fn run(arguments: Arguments) -> Result<(), Status> {
    let machine = arguments.machine().map_err(|error| {
        report(&[error], &Sources::default());
        Status::WRONG_COMMAND_LINE
    })?;
    let flags = arguments.language;
    let mut script = Script::read(Origin::File(&arguments.file), flags.lang, flags.options())?;
    let main = script.lower()?;
    let mut compilation = script.compilation;
    build(&arguments, &machine, &mut compilation, main).map_err(|errors| report(&errors, &compilation.sources))
}

pub fn write_runtime(arguments: RuntimeArguments) -> Result<(), Status> {
    let archive = Output { path: &arguments.output, bytes: aot::ARCHIVE, is_executable: false };
    aot::write_all(&[archive], &Sources::default()).map_err(|error| report(&[error], &Sources::default()))?;
    print(&format!("{}\n", aot::SYSTEM_LIBRARIES.trim()))
}

fn build(
    arguments: &Arguments,
    machine: &Machine,
    compilation: &mut Compilation,
    main: FuncId,
) -> Result<(), Vec<Diagnostic>> {
    let stem = arguments.stem();
    let path = arguments.output_path(machine);
    let interface = match arguments.emit {
        Emit::Exe => None,
        Emit::Obj | Emit::Shared => Some(Interface::new(&stem.to_string_lossy(), &compilation.program)?),
    };
    let entries = interface.as_ref().map_or(Entries::Main, Entries::Exports);
    let mut bytes = aot::object(compilation, main, entries, machine)?;
    let is_linked = arguments.emit != Emit::Obj;
    // A device has no name of use, and nothing beside it.
    let is_file = path.is_file() || !path.exists();
    if is_linked {
        let usual_name = arguments.usual_name(machine);
        let file_name = path.file_name().filter(|_| is_file).unwrap_or(&usual_name);
        bytes = Linker { machine, runtime: arguments.runtime.as_deref(), file_name }.link(&bytes, entries)?;
    }
    let header = interface.as_ref().map(aot::header);
    let header_path = path.with_file_name(surround("", stem, ".h"));
    let mut outputs = vec![Output { path: &path, bytes: &bytes, is_executable: is_linked }];
    let mut warning = None;
    if let Some(header) = header.as_ref().filter(|_| is_file) {
        warning = aot::name_warning(&header_path);
        outputs.push(Output { path: &header_path, bytes: header.as_bytes(), is_executable: false });
    }
    aot::write_all(&outputs, &compilation.sources)?;
    if let Some(warning) = warning {
        report(&[warning], &compilation.sources);
    }
    Ok(())
}

impl Arguments {
    fn machine(&self) -> Result<Machine, Diagnostic> {
        let machine = Machine { triple: self.target.clone().unwrap_or(Triple::host()), cpu: self.cpu };
        let triple = &machine.triple;
        if self.cpu == Cpu::Native && triple.architecture != Triple::host().architecture {
            let message = format!("`--cpu native` means this computer's processor, which cannot run {triple}");
            return Err(Diagnostic::unplaced(message).with_hint("leave `--cpu` out"));
        }
        if !machine.is_host() && self.emit != Emit::Obj && self.runtime.is_none() {
            let message = format!("cannot link for {triple}: this `numb` has the runtime only for {}", Triple::host());
            let hint = "use `--emit obj`, or name that target's runtime with `--runtime` and its linker in `CC`";
            return Err(Diagnostic::unplaced(message).with_hint(hint));
        }
        Ok(machine)
    }

    /// What the outputs and the C functions are named after. A script on standard input takes the output's name.
    fn stem(&self) -> &OsStr {
        let named = self.output.as_ref().filter(|_| self.file == Path::new("-")).unwrap_or(&self.file);
        named.file_stem().unwrap_or_default()
    }

    fn output_path(&self, machine: &Machine) -> PathBuf {
        self.output.clone().unwrap_or_else(|| self.usual_name(machine).into())
    }

    fn usual_name(&self, machine: &Machine) -> OsString {
        let (before, after) = match self.emit {
            Emit::Exe => ("", ""),
            Emit::Obj => ("", ".o"),
            Emit::Shared => ("lib", if machine.is_apple() { ".dylib" } else { ".so" }),
        };
        surround(before, self.stem(), after)
    }
}

fn surround(before: &str, stem: &OsStr, after: &str) -> OsString {
    [before.as_ref(), stem, after.as_ref()].join(OsStr::new(""))
}
