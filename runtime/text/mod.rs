//! Work on plain Rust text, which the compiler shares: decoding, quoting and reports.

#![forbid(unsafe_code)]

pub mod decode;
pub mod numeral;
pub mod quote;
pub mod reader;
pub mod report;
pub mod spelling;
