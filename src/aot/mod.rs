//! Compiles a program ahead of time: to an object file, and through the system's linker to an executable or a library.
//!
//! An object holds the same machine code as the JIT makes, a description of the program for the runtime
//! (`runtime/abi/codec.rs`), and either a `main` or a function for each export. Those call into `runtime/aot`.

mod entries;
mod header;
mod interface;
mod linker;
mod machine;
mod object;
mod output;
mod scratch;

pub use header::{header, name_warning};
pub use interface::Interface;
pub use linker::{ARCHIVE, Linker, SYSTEM_LIBRARIES};
pub use machine::{Cpu, Machine, parse_triple};
pub use object::{Entries, object};
pub use output::{Output, write_all};
pub use scratch::Scratch;
