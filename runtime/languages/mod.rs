//! What only one language needs of the runtime.

#![forbid(unsafe_code)]

pub mod cloris;
pub mod fldw;
pub mod lachesis;
pub mod monkey;
pub mod ve;
