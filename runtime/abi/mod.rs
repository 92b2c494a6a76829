//! What generated code relies on: values, the layouts of objects, and the description of a compiled program.
//!
//! The compiler and the archive each hold a copy of the runtime, so these layouts are `repr(C)` and name no type of a
//! crate.

pub mod codec;
pub mod engine;
pub mod image;
pub mod layout;
pub mod value;

/// Says that an error is pending in the context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Raised;
