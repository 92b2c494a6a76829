//! What the compiler's own results can tell a script's author: [`certain_failures`] for `numb check`, [`explain`] for
//! `numb explain`, and [`typed_listing`] for `numb dump types`.
//!
//! It only reads what inference and the optimiser have made, so running a script pays nothing for it.

#![forbid(unsafe_code)]

mod explain;
mod failures;
mod listing;
mod origins;
mod repetition;
mod typed;

pub use explain::{Note, explain};
pub use failures::{Failure, certain_failures};
pub use listing::typed_listing;
