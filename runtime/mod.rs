//! The runtime: values, the heap, and the one generic meaning of every primitive.
//!
//! It uses only `std` and nothing of the compiler, because it is also compiled alone into the archive that
//! executables link. It never calls back into a script.

pub mod context;
pub mod decode;
pub mod format;
pub mod image;
pub mod layout;
pub mod prim;
pub mod report;
pub mod thread;
pub mod value;
