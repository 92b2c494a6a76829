//! Linux `perf` looks in `/tmp/perf-PID.map` for the names of code that no executable holds.

#![forbid(unsafe_code)]

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Write as _};

use cranelift_jit::JITModule;

use crate::codegen::Compiled;

/// Appends, because one process may compile many times.
pub fn write(module: &JITModule, compiled: &Compiled) -> io::Result<()> {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let mut file = BufWriter::new(OpenOptions::new().create(true).append(true).open(path)?);
    for function in &compiled.functions {
        let address = module.get_finalized_function(function.id) as usize;
        writeln!(file, "{address:x} {:x} {}", function.size, function.name)?;
    }
    file.flush()
}
