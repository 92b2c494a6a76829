//! A native-code compiler for small dynamic languages.

mod ir;
#[path = "../runtime/mod.rs"]
mod runtime;
