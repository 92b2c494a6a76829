//! The built-ins that are written in Rust, a file for each module.

#![forbid(unsafe_code)]

pub mod big;
pub mod edges;
pub mod files;
pub mod indented_json;
pub mod json;
pub mod math;
pub mod sequence;
pub mod sort;
pub mod text;
pub mod world;
