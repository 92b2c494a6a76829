//! Fills in the bytes of a new string.

use super::{Extent, Str};

/// The room that is left in a string that is being made.
pub struct Writer<'a>(&'a mut [u8]);

impl<'a> Writer<'a> {
    #[inline(always)]
    pub(super) fn new(room: &'a mut [u8]) -> Writer<'a> {
        Writer(room)
    }

    /// # Safety
    /// Nothing else may use the `room` bytes at `address` while the writer lasts.
    #[inline(always)]
    pub(super) unsafe fn at(address: usize, room: usize) -> Writer<'a> {
        // SAFETY: the caller vouches for the room.
        Writer(unsafe { std::slice::from_raw_parts_mut(address as *mut u8, room) })
    }

    /// Has `write` write text of exactly this extent. Any other would leave a string that cannot be trusted.
    #[inline(always)]
    pub(super) fn fill(self, extent: Extent, write: impl FnOnce(&mut Writer)) {
        let mut writer = Writer(&mut *self.0);
        write(&mut writer);
        let left = writer.0.len();
        check_extent(&self.0[..self.0.len() - left], extent);
    }

    #[inline(always)]
    pub fn push(&mut self, string: Str) {
        match (string.long(), self.0.first_chunk_mut()) {
            (None, Some(room)) => {
                *room = string.0.to_be_bytes();
                self.advance(string.byte_len());
            }
            _ => self.push_str(&string.text()),
        }
    }

    #[inline]
    pub fn push_str(&mut self, text: &str) {
        let from = text.as_bytes();
        let to = self.advance(text.len());
        // Most pieces are small, and two moves that overlap cost less than a call.
        match from.len() {
            length @ 8..=16 => {
                to[..8].copy_from_slice(&from[..8]);
                to[length - 8..].copy_from_slice(&from[length - 8..]);
            }
            _ => to.copy_from_slice(from),
        }
    }

    #[inline]
    fn advance(&mut self, length: usize) -> &mut [u8] {
        let (taken, rest) = std::mem::take(&mut self.0).split_at_mut(length);
        self.0 = rest;
        taken
    }
}

#[inline(never)]
fn check_extent(written: &[u8], promised: Extent) {
    // SAFETY: a writer takes only whole strings.
    let extent = Extent::of(unsafe { str::from_utf8_unchecked(written) });
    assert!(extent.bytes == promised.bytes && extent.chars == promised.chars, "a new string has the promised extent");
}
