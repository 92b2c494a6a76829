//! A native-code compiler for small dynamic languages.

mod ir;
mod lang;
#[path = "../runtime/mod.rs"]
mod runtime;
mod source;
