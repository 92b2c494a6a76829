//! Finding a part of a text.

use memchr::{memchr, memmem};

/// The byte offset of the first `needle` in `text`.
#[inline(always)]
pub fn find_text(text: &str, needle: &str) -> Option<usize> {
    match *needle.as_bytes() {
        [] => Some(0),
        [byte] => memchr(byte, text.as_bytes()),
        _ => find_longer(text.as_bytes(), needle.as_bytes()),
    }
}

/// Tries the places where the first byte matches, until so many fail that a linear search is worth setting up.
fn find_longer(text: &[u8], needle: &[u8]) -> Option<usize> {
    const TRIES: usize = 16;
    let mut at = 0;
    for _ in 0..TRIES {
        at += memchr(needle[0], &text[at..])?;
        if text[at..].starts_with(needle) {
            return Some(at);
        }
        at += 1;
    }
    memmem::find(&text[at..], needle).map(|offset| at + offset)
}
