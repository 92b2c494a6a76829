//! The runtime: values, the heap, and the one generic meaning of every primitive.
//!
//! It uses only `std` and nothing of the compiler, because it is also compiled alone into the archive that
//! executables link. It never calls back into a script.

mod access;
#[cfg(any(numb_aot, clippy))]
mod aot;
mod builtins;
mod call_stack;
pub mod codec;
pub mod context;
pub mod decode;
mod dict;
mod digits;
mod entry;
mod error;
pub mod fldw;
pub mod format;
mod frames;
mod hash;
mod heap;
pub mod image;
mod instance;
pub mod layout;
mod list;
pub mod numeral;
pub mod prim;
pub mod quote;
mod recursion;
pub mod report;
mod settings;
pub mod sexpr;
mod shapes;
pub mod spelling;
mod streams;
mod string;
mod table;
#[cfg(test)]
mod tests;
pub mod thread;
pub mod value;

pub use streams::reason;
