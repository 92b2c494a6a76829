//! The pipeline from source text to a result, and the ends that it can have.
//!
//! A [`Compilation`] turns files into verified IR. A [`Session`] runs that, on the interpreter or as native code.

mod compilation;
pub mod fault;
mod history;
mod interpreter;
pub mod jit;
mod native;
mod session;
mod switches;
mod watchdog;

pub use compilation::Compilation;
pub use native::Request;
#[cfg(feature = "cli")]
pub use session::is_running_script;
pub use session::{Execution, Session};
pub use switches::Switches;
