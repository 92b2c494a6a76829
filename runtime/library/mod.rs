//! The built-ins that are written in Rust, a file for each module.

pub mod files;
pub mod json;
pub mod sequence;
pub mod sort;
pub mod text;
pub mod world;
