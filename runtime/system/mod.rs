//! What the runtime asks of the operating system.

pub mod hash;
pub mod pages;
pub mod thread;
