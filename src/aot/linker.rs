//! Joins an object and the runtime with the system's linker, in a temporary folder that is gone afterwards.

#![forbid(unsafe_code)]

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use super::{Entries, Machine, Scratch};
use crate::runtime::context::reason;
use crate::source::Diagnostic;

/// The runtime for the machine that `numb` runs on.
pub static ARCHIVE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libnumb.a"));
/// What it must be linked with, as flags for `cc`.
pub const SYSTEM_LIBRARIES: &str = include_str!(concat!(env!("OUT_DIR"), "/libraries.txt"));
/// For another machine, whose `cc` adds the rest.
const PORTABLE_LIBRARIES: &str = "-lpthread -lm -ldl";

pub struct Linker<'a> {
    pub machine: &'a Machine,
    /// An archive to use in place of [`ARCHIVE`].
    pub runtime: Option<&'a Path>,
    /// The name of the file to come, which a program that is linked with a shared library will look for.
    pub file_name: &'a OsStr,
}

impl Linker<'_> {
    /// Returns the bytes of an executable if the object has a `main`, and else those of a shared library.
    pub fn link(&self, object: &[u8], entries: Entries) -> Result<Vec<u8>, Diagnostic> {
        let scratch = Scratch::new()?;
        let linked = scratch.path("linked");
        let (program, leading_arguments) = driver();
        let mut command = Command::new(&program);
        command.args(leading_arguments).arg("-o").arg(&linked);
        self.add_inputs(&mut command, &scratch, object, entries).map_err(Scratch::unusable)?;
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());

        let program = program.display();
        let output = command.spawn().and_then(|child| scratch.attend(child, Child::wait_with_output));
        let output = output.map_err(|error| {
            let cause = if error.kind() == ErrorKind::NotFound { "it was not found".into() } else { reason(&error) };
            Diagnostic::unplaced(format!("cannot run the linker `{program}`: {cause}"))
                .with_hint("install a C compiler, such as gcc or clang, or name one in `CC`; `--emit obj` needs none")
        })?;
        let cause = match fs::read(linked) {
            Ok(bytes) if output.status.success() => return Ok(bytes),
            Err(_) if output.status.success() => "it wrote no file".to_owned(),
            _ => output.status.to_string(),
        };
        let said = [output.stdout, output.stderr].concat();
        let message = format!("the linker `{program}` failed ({cause})\n{}", String::from_utf8_lossy(&said));
        Err(Diagnostic::unplaced(message.trim_end()).with_hint(format!(
            "`CC` must name a C compiler that can link for {}, with the C library's development files installed",
            self.machine.triple
        )))
    }

    fn add_inputs(&self, command: &mut Command, scratch: &Scratch, object: &[u8], entries: Entries) -> io::Result<()> {
        let write = |name: &str, bytes: &[u8]| fs::write(scratch.path(name), bytes).map(|()| scratch.path(name));
        command.arg(write("script.o", object)?);
        command.arg(self.runtime.map_or_else(|| write("libnumb.a", ARCHIVE), std::path::absolute)?);
        let is_apple = self.machine.is_apple();
        command.args(if is_apple { ["-Wl,-dead_strip", "-Wl,-x"] } else { ["-Wl,--gc-sections,--as-needed", "-s"] });
        match entries {
            Entries::Main => {}
            // A library shows only its exports, so that it binds to its own runtime and sheds the rest of it.
            Entries::Exports(interface) if is_apple => {
                let list: String = interface.symbols().map(|symbol| format!("_{symbol}\n")).collect();
                command.args(["-dynamiclib", "-install_name"]).arg(Path::new("@rpath").join(self.file_name));
                command.arg("-exported_symbols_list").arg(write("exports", list.as_bytes())?);
            }
            Entries::Exports(interface) => {
                let list: String = interface.symbols().map(|symbol| symbol + "; ").collect();
                let script = write("exports", format!("{{ global: {list}local: *; }};").as_bytes())?;
                command.args(["-shared", "-Xlinker", "--version-script", "-Xlinker"]).arg(script);
                command.args(["-Xlinker", "-soname", "-Xlinker"]).arg(self.file_name);
            }
        }
        let libraries = if self.machine.is_host() { SYSTEM_LIBRARIES } else { PORTABLE_LIBRARIES };
        // The unwinder is named only by code that is dropped, but as a shared library it would be asked for anyway.
        command.args(libraries.split_whitespace().map(|flag| if flag == "-lgcc_s" { "-static-libgcc" } else { flag }));
        Ok(())
    }
}

/// `$CC`, else `cc`. As with `make`, the variable may hold flags too.
fn driver() -> (OsString, Vec<String>) {
    let whole = env::var_os("CC").unwrap_or_default();
    if Path::new(&whole).is_file() {
        return (whole, Vec::new());
    }
    let whole = whole.to_string_lossy();
    let mut words = whole.split_whitespace();
    (words.next().unwrap_or("cc").into(), words.map(String::from).collect())
}
