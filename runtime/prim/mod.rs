//! The primitives: every operation on values that the IR can name.
//!
//! A primitive has one generic meaning, which is a plain Rust function, and one row in [`table`]. The interpreter calls
//! it. Compiled code inlines the common cases, and calls it for the rest and to raise its errors.
//!
//! All else follows from the row. [`operand`] checks what a script passes, [`outcome`] turns the function's result into
//! a value, [`entry`] wraps both in a function that machine code can call, and [`row`] tells the compiler and the manual
//! what the row says.

mod entry;
mod operand;
mod outcome;
mod row;
mod shortcuts;
mod table;
#[cfg(test)]
mod tests;

pub use entry::numb_remember;
pub use row::{Effects, Parameter, Returns, Role, Topic};
pub use table::Prim;
