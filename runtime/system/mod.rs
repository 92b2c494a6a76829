//! What the runtime asks of the operating system.

pub mod descriptor;
pub mod hash;
pub mod output_buffer;
pub mod pages;
pub mod random;
pub mod signals;
pub mod termination;
pub mod thread;
