//! What only one language needs of the runtime.

pub mod fldw;
pub mod lachesis;
