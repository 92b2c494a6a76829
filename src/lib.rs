//! A native-code compiler for small dynamic languages, as a library.
//!
//! An [`Engine`] compiles scripts to machine code and calls their functions with plain Rust [`Value`]s.
//!
//! ```
//! let mut engine = numb::Engine::new();
//! engine.run("fn area(width, height) { width * height }")?;
//! assert_eq!(engine.call("area", &[6.into(), 7.into()])?, 42.into());
//! # Ok::<(), numb::Error>(())
//! ```
//!
//! A script reaches files, the environment and standard input only if its [`Config`] allows that. The same place sets
//! limits on memory, time and stack. Whatever a script does wrong comes back as an [`Error`], and the engine stays
//! usable.
//!
//! The default feature `cli` builds the `numb` command. A host can leave it out with `default-features = false`.

#![warn(missing_docs)]
// Without the command, the parts of the compiler that only it asks for have no user.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
mod aot;
mod budget;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod codegen;
mod embed;
mod engine;
#[cfg(fuzzing)]
pub mod fuzzing;
mod infer;
mod inspect;
mod ir;
mod lang;
mod lir;
mod opt;
#[path = "../runtime/mod.rs"]
mod runtime;
mod source;
mod specialize;

pub use embed::{Config, Engine, Error, ErrorKind, Frame, Value};
pub use lang::Language;

/// Makes the examples of the manual's page into tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Manual;
