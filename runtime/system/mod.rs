//! What the runtime asks of the operating system.

mod cgroup;
pub mod descriptor;
pub mod hash;
pub mod memory;
pub mod output_buffer;
pub mod pages;
pub mod random;
pub mod signals;
pub mod stack;
pub mod termination;
pub mod thread;
