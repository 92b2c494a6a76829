//! Turns bytes into text, in the same way for source files and for the data that programs read.
//!
//! Text is UTF-8, unless it opens with a UTF-16 byte order mark. The mark is never part of the text.

use std::fmt;
use std::io::{self, Read};

/// Bytes that are not text, and the line they stand on, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InvalidText {
    pub line: usize,
}

impl fmt::Display for InvalidText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} is not valid UTF-8", self.line)
    }
}

#[derive(Debug)]
pub enum ReadError {
    Io(io::Error),
    Invalid(InvalidText),
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ReadError::Io(error) => error.fmt(f),
            ReadError::Invalid(error) => error.fmt(f),
        }
    }
}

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

/// Reads text from a stream, by lines or all at once, in memory bounded by the longest piece asked for.
pub struct TextReader<R> {
    source: R,
    transcoder: Transcoder,
    chunk: Box<[u8]>,
    /// UTF-8 that is not validated yet. What lies before `start` has been handed out.
    buffer: Vec<u8>,
    start: usize,
    lines_read: usize,
    ended: bool,
}

impl<R: Read> TextReader<R> {
    const CHUNK_SIZE: usize = 64 * 1024;

    pub fn new(source: R) -> Self {
        TextReader {
            source,
            transcoder: Transcoder::default(),
            chunk: vec![0; Self::CHUNK_SIZE].into_boxed_slice(),
            buffer: Vec::new(),
            start: 0,
            lines_read: 0,
            ended: false,
        }
    }

    /// The next line without its LF or CRLF, or `None` at the end.
    ///
    /// `before_read` is called before each read of the stream, which may wait, with the number of bytes held so far.
    /// If it fails, so does this call, and no input is lost.
    pub fn read_line(
        &mut self,
        mut before_read: impl FnMut(usize) -> io::Result<()>,
    ) -> Result<Option<&str>, ReadError> {
        let mut searched = 0;
        let length = loop {
            let unread = &self.buffer[self.start..];
            if let Some(at) = unread[searched..].iter().position(|&byte| byte == b'\n') {
                break searched + at + 1;
            }
            searched = unread.len();
            if self.ended {
                break searched;
            }
            before_read(searched).and_then(|()| self.fill()).map_err(ReadError::Io)?;
        };
        if length == 0 {
            return Ok(None);
        }
        let line = &self.buffer[self.start..self.start + length];
        self.start += length;
        self.lines_read += 1;
        let line = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line);
        str::from_utf8(line).map(Some).map_err(|_| ReadError::Invalid(InvalidText { line: self.lines_read }))
    }

    /// All the text that is left, with its line ends as they are. `before_read` is as for [`Self::read_line`].
    pub fn read_rest(&mut self, mut before_read: impl FnMut(usize) -> io::Result<()>) -> Result<&str, ReadError> {
        while !self.ended {
            before_read(self.buffer.len() - self.start).and_then(|()| self.fill()).map_err(ReadError::Io)?;
        }
        let rest = &self.buffer[self.start..];
        self.start = self.buffer.len();
        str::from_utf8(rest).map_err(|error| {
            let line_ends = rest[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
            ReadError::Invalid(InvalidText { line: self.lines_read + line_ends + 1 })
        })
    }

    fn fill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.start);
        self.start = 0;
        match self.source.read(&mut self.chunk) {
            Ok(0) => {
                self.ended = true;
                self.transcoder.finish(&mut self.buffer);
            }
            Ok(count) => self.transcoder.push(&self.chunk[..count], &mut self.buffer),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

const MARKS: [(&[u8], Encoding); 3] = [
    (b"\xEF\xBB\xBF", Encoding::Utf8),
    (b"\xFF\xFE", Encoding::Utf16(u16::from_le_bytes)),
    (b"\xFE\xFF", Encoding::Utf16(u16::from_be_bytes)),
];

/// Stands for broken UTF-16 in the output, so that validating the UTF-8 finds it.
const NEVER_UTF8: u8 = 0xFF;

/// Converts a stream to unvalidated UTF-8, wherever its pieces are cut.
#[derive(Default)]
struct Transcoder {
    encoding: Option<Encoding>,
    /// The start of what may be a mark, or of a UTF-16 character.
    pending: Vec<u8>,
}

impl Transcoder {
    fn push(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        if let Some(Encoding::Utf8) = self.encoding {
            return out.extend_from_slice(bytes);
        }
        self.pending.extend_from_slice(bytes);
        if self.encoding.is_none() {
            if let Some((mark, encoding)) = MARKS.iter().find(|(mark, _)| self.pending.starts_with(mark)) {
                self.pending.drain(..mark.len());
                self.encoding = Some(*encoding);
            } else if !MARKS.iter().any(|(mark, _)| mark.starts_with(&self.pending)) {
                self.encoding = Some(Encoding::Utf8);
            }
        }
        match self.encoding {
            None => {}
            Some(Encoding::Utf8) => out.append(&mut self.pending),
            Some(Encoding::Utf16(unit)) => self.convert_utf16(unit, out),
        }
    }

    fn convert_utf16(&mut self, unit: fn([u8; 2]) -> u16, out: &mut Vec<u8>) {
        let (mut pairs, _) = self.pending.as_chunks::<2>();
        if let Some((&last, before)) = pairs.split_last()
            && (0xD800..0xDC00).contains(&unit(last))
        {
            pairs = before;
        }
        for decoded in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
            match decoded {
                Ok(character) => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => out.push(NEVER_UTF8),
            }
        }
        let used = pairs.len() * 2;
        self.pending.drain(..used);
    }

    fn finish(&mut self, out: &mut Vec<u8>) {
        if !self.pending.is_empty() {
            self.pending.clear();
            out.push(NEVER_UTF8);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte for each read, so that every possible cut is made.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    fn lines(bytes: &[u8]) -> Vec<String> {
        let mut reader = TextReader::new(Trickle(bytes));
        let next = || reader.read_line(|_| Ok(())).map_or_else(|e| Some(e.to_string()), |line| line.map(String::from));
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn every_encoding_gives_the_same_lines() {
        let text = "\u{feff}é😀\r\n\nlast";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), &text.as_bytes()[3..], &little, &big] {
            assert_eq!(lines(bytes), ["é😀", "", "last"]);
            assert_eq!(decode_lossy(bytes), (text[3..].to_string(), vec![]));
        }
    }

    #[test]
    fn bad_bytes_are_reported_with_their_line() {
        assert_eq!(lines(b"a\nb\xE9\nc"), ["a", "line 2 is not valid UTF-8", "c"]);
        assert_eq!(lines(b"\xFF\xFEa\0\n\0\x00\xD8"), ["a", "line 2 is not valid UTF-8"]);
        let error = TextReader::new(&b"a\n\nb\xE9"[..]).read_rest(|_| Ok(())).unwrap_err();
        assert_eq!(error.to_string(), "line 3 is not valid UTF-8");
        assert_eq!(decode_lossy(b"a\xE9b"), ("a\u{fffd}b".to_string(), vec![1]));
    }
}
