//! The kinds of object on the heap, each behind a type with safe methods.

pub mod dict;
pub mod digits;
pub mod foreign;
pub mod list;
pub mod shapes;
pub mod string;
pub mod table;
