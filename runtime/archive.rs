//! The root of the runtime as a crate of its own: the static library that executables and C programs link.

// Much of the runtime serves only the compiler, the interpreter or a Rust host.
#![allow(dead_code, unused_imports)]

#[path = "mod.rs"]
mod runtime;
