//! Turns bytes into text, in the same way for source files and for the data that programs read.
//!
//! Text is UTF-8, unless it opens with a UTF-16 byte order mark. The mark is never part of the text.

use std::borrow::Cow;

/// Decodes a whole text. Each run of bad bytes becomes U+FFFD; the offsets of those are returned in order.
pub fn decode_lossy(bytes: &[u8]) -> (String, Vec<usize>) {
    let mut utf8 = Vec::with_capacity(bytes.len());
    let mut transcoder = Transcoder::default();
    transcoder.push(bytes, &mut utf8);
    transcoder.finish(&mut utf8);
    let utf8 = match String::from_utf8(utf8) {
        Ok(text) => return (text, Vec::new()),
        Err(error) => error.into_bytes(),
    };
    let mut text = String::with_capacity(utf8.len());
    let mut bad = Vec::new();
    for chunk in utf8.utf8_chunks() {
        text.push_str(chunk.valid());
        if !chunk.invalid().is_empty() {
            bad.push(text.len());
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    (text, bad)
}

/// The bytes that add `text` to a file whose first bytes are `opening`.
pub fn encode_to_follow<'a>(opening: &[u8], text: &'a str) -> Cow<'a, [u8]> {
    match find_mark(opening) {
        Some((_, Encoding::Utf16(order))) => text.encode_utf16().flat_map(|unit| order.bytes(unit)).collect(),
        Some((_, Encoding::Utf8)) | None => text.as_bytes().into(),
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(ByteOrder),
}

#[derive(Clone, Copy)]
enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    fn unit(self, bytes: [u8; 2]) -> u16 {
        match self {
            ByteOrder::Little => u16::from_le_bytes(bytes),
            ByteOrder::Big => u16::from_be_bytes(bytes),
        }
    }

    fn bytes(self, unit: u16) -> [u8; 2] {
        match self {
            ByteOrder::Little => unit.to_le_bytes(),
            ByteOrder::Big => unit.to_be_bytes(),
        }
    }
}

pub const LONGEST_MARK: usize = 3;

const MARKS: [(&[u8], Encoding); 3] = [
    (b"\xEF\xBB\xBF", Encoding::Utf8),
    (b"\xFF\xFE", Encoding::Utf16(ByteOrder::Little)),
    (b"\xFE\xFF", Encoding::Utf16(ByteOrder::Big)),
];

fn find_mark(opening: &[u8]) -> Option<(&'static [u8], Encoding)> {
    MARKS.into_iter().find(|(mark, _)| opening.starts_with(mark))
}

/// Stands for broken UTF-16 in the output, so that validating the UTF-8 finds it.
const NEVER_UTF8: u8 = 0xFF;

/// Converts a stream to unvalidated UTF-8, wherever its pieces are cut.
#[derive(Default)]
pub(super) struct Transcoder {
    encoding: Option<Encoding>,
    /// The start of what may be a mark, or of a UTF-16 character.
    pending: Vec<u8>,
}

impl Transcoder {
    pub(super) fn push(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        if let Some(Encoding::Utf8) = self.encoding {
            return out.extend_from_slice(bytes);
        }
        self.pending.extend_from_slice(bytes);
        if self.encoding.is_none() {
            if let Some((mark, encoding)) = find_mark(&self.pending) {
                self.pending.drain(..mark.len());
                self.encoding = Some(encoding);
            } else if !MARKS.iter().any(|(mark, _)| mark.starts_with(&self.pending)) {
                self.encoding = Some(Encoding::Utf8);
            }
        }
        match self.encoding {
            None => {}
            Some(Encoding::Utf8) => out.append(&mut self.pending),
            Some(Encoding::Utf16(order)) => self.convert_utf16(order, out),
        }
    }

    fn convert_utf16(&mut self, order: ByteOrder, out: &mut Vec<u8>) {
        let (mut pairs, _) = self.pending.as_chunks::<2>();
        if let Some((&last, before)) = pairs.split_last()
            && (0xD800..0xDC00).contains(&order.unit(last))
        {
            pairs = before;
        }
        for decoded in char::decode_utf16(pairs.iter().map(|&pair| order.unit(pair))) {
            match decoded {
                Ok(character) => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => out.push(NEVER_UTF8),
            }
        }
        let used = pairs.len() * 2;
        self.pending.drain(..used);
    }

    pub(super) fn finish(&mut self, out: &mut Vec<u8>) {
        if !self.pending.is_empty() {
            self.pending.clear();
            out.push(NEVER_UTF8);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text_also_after_more_is_added() {
        let text = "\u{feff}é😀\r\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), &text.as_bytes()[3..], &little, &big] {
            let longer = [bytes, &encode_to_follow(&bytes[..LONGEST_MARK], "ü🙂")].concat();
            assert_eq!(decode_lossy(&longer), ("é😀\r\nü🙂".to_string(), vec![]));
        }
    }

    #[test]
    fn bad_bytes_are_replaced_and_their_places_kept() {
        assert_eq!(decode_lossy(b"a\xE9b"), ("a\u{fffd}b".to_string(), vec![1]));
    }
}
