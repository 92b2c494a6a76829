//! Work on plain Rust text, which the compiler shares: decoding, quoting and reports.

#![forbid(unsafe_code)]

pub mod decode;
pub mod quote;
pub mod reader;
pub mod report;
pub mod search;
pub mod specification;
pub mod spelling;
