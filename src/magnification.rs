//! Lets tests meet with small programs what huge ones do.

/// A program counts as this many times its size.
pub fn from_environment() -> usize {
    std::env::var("NUMB_MAGNIFY").ok().and_then(|text| text.parse().ok()).unwrap_or(1).max(1)
}
