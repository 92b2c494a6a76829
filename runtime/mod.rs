//! The runtime: values, the heap, and the one generic meaning of every primitive.
//!
//! It uses nothing of the compiler, because it is also compiled alone into the archive that executables link. No
//! primitive calls back into a script.
//!
//! The folders stand in layers, lowest first. Each uses only those before it, which `tests/layers.rs` checks.

pub mod abi;

pub mod system;

pub mod text;

mod heap;

mod objects;

mod collector;

pub mod context;

pub mod operations;

pub mod library;

pub mod languages;

pub mod prim;

#[cfg(any(numb_aot, clippy))]
mod aot;

#[cfg(test)]
mod tests;
