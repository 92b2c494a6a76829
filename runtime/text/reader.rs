//! Reads text from a stream, by lines or all at once, in memory bounded by the longest piece asked for.
//!
//! LF and CRLF always end a line. CR alone does so only in a text that has no LF in its first 64 KiB, since elsewhere
//! it is data, as in a log with a progress bar. No result depends on how the stream was cut into reads.

use std::fmt;
use std::io::{self, Read};

use memchr::{memchr, memchr2};

use super::decode::Transcoder;

const CHUNK_SIZE: usize = 64 << 10;
/// How much of a text, as UTF-8, decides its line ends.
const OPENING_SIZE: usize = 64 << 10;

#[derive(Debug)]
pub enum ReadError {
    Io(io::Error),
    /// Bytes that are not text, and the line they stand on, counted from 1.
    Invalid {
        line: usize,
    },
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> ReadError {
        ReadError::Io(error)
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ReadError::Io(error) => error.fmt(f),
            ReadError::Invalid { line } => write!(f, "line {line} is not valid UTF-8"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum LineEnds {
    /// Nothing has been handed out yet.
    Undecided,
    Lf,
    LfOrCr,
}

impl LineEnds {
    #[inline]
    fn find(self, bytes: &[u8]) -> Option<usize> {
        if self == LineEnds::LfOrCr { memchr2(b'\n', b'\r', bytes) } else { memchr(b'\n', bytes) }
    }

    fn count(self, bytes: &[u8]) -> usize {
        let ends_line = |&at: &usize| match bytes[at] {
            b'\n' => true,
            b'\r' => self == LineEnds::LfOrCr && bytes.get(at + 1) != Some(&b'\n'),
            _ => false,
        };
        (0..bytes.len()).filter(ends_line).count()
    }
}

/// It is called before each read of the stream, which may wait, with the number of bytes held so far. If it fails, so
/// does the reader's call, and no input is lost.
pub type BeforeRead<'a> = &'a mut dyn FnMut(usize) -> io::Result<()>;

pub struct TextReader<R> {
    source: R,
    transcoder: Transcoder,
    chunk: Box<[u8]>,
    /// UTF-8 that is not validated yet. What lies before `start` has been handed out.
    buffer: Vec<u8>,
    start: usize,
    line_ends: LineEnds,
    /// Whether a CR ended the last line, so that an LF after it would belong to that line.
    follows_cr: bool,
    lines_read: usize,
    ended: bool,
}

impl<R: Read> TextReader<R> {
    pub fn new(source: R) -> Self {
        TextReader {
            source,
            transcoder: Transcoder::default(),
            chunk: vec![0; CHUNK_SIZE].into_boxed_slice(),
            buffer: Vec::new(),
            start: 0,
            line_ends: LineEnds::Undecided,
            follows_cr: false,
            lines_read: 0,
            ended: false,
        }
    }

    /// The next line without its end, or `None` at the end of the text.
    pub fn read_line(&mut self, before_read: BeforeRead) -> Result<Option<&str>, ReadError> {
        if self.line_ends != LineEnds::Lf {
            self.reach_start_of_line(before_read)?;
        }
        let length = self.measure_line(before_read)?;
        if length == 0 {
            return Ok(None);
        }
        let with_end = &self.buffer[self.start..self.start + length];
        self.start += length;
        self.lines_read += 1;
        let line = match with_end {
            [line @ .., b'\r', b'\n'] | [line @ .., b'\n'] => line,
            [line @ .., b'\r'] if self.line_ends == LineEnds::LfOrCr => {
                self.follows_cr = true;
                line
            }
            line => line,
        };
        str::from_utf8(line).map(Some).map_err(|_| ReadError::Invalid { line: self.lines_read })
    }

    /// All the text that is left, with its line ends as they are.
    pub fn read_rest(&mut self, before_read: BeforeRead) -> Result<&str, ReadError> {
        self.reach_start_of_line(before_read)?;
        while !self.ended {
            self.fill(before_read)?;
        }
        let rest = &self.buffer[self.start..];
        self.start = self.buffer.len();
        str::from_utf8(rest).map_err(|error| {
            let good_lines = self.line_ends.count(&rest[..error.valid_up_to()]);
            ReadError::Invalid { line: self.lines_read + good_lines + 1 }
        })
    }

    /// Decides the line ends before the first line, and skips the second half of a CRLF before a later one.
    fn reach_start_of_line(&mut self, before_read: BeforeRead) -> io::Result<()> {
        if self.line_ends == LineEnds::Undecided {
            self.line_ends = self.decide_line_ends(before_read)?;
        }
        if self.follows_cr {
            while self.start == self.buffer.len() && !self.ended {
                self.fill(before_read)?;
            }
            if self.buffer.get(self.start) == Some(&b'\n') {
                self.start += 1;
            }
            self.follows_cr = false;
        }
        Ok(())
    }

    fn decide_line_ends(&mut self, before_read: BeforeRead) -> io::Result<LineEnds> {
        let mut searched = 0;
        loop {
            let opening = &self.buffer[..self.buffer.len().min(OPENING_SIZE)];
            if memchr(b'\n', &opening[searched..]).is_some() {
                return Ok(LineEnds::Lf);
            }
            if self.ended || opening.len() == OPENING_SIZE {
                return Ok(LineEnds::LfOrCr);
            }
            searched = opening.len();
            self.fill(before_read)?;
        }
    }

    /// Reads until the buffer holds a whole line, and returns its length with its end.
    #[inline]
    fn measure_line(&mut self, before_read: BeforeRead) -> io::Result<usize> {
        let mut searched = 0;
        loop {
            let unread = &self.buffer[self.start..];
            if let Some(at) = self.line_ends.find(&unread[searched..]) {
                return Ok(searched + at + 1);
            }
            searched = unread.len();
            if self.ended {
                return Ok(searched);
            }
            self.fill(before_read)?;
        }
    }

    /// Reads once. After a signal it has added nothing, so that `before_read` gets to see what the signal asked for.
    fn fill(&mut self, before_read: BeforeRead) -> io::Result<()> {
        before_read(self.buffer.len() - self.start)?;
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns at most `size` bytes for each read.
    struct InPieces<'a> {
        bytes: &'a [u8],
        size: usize,
    }

    impl Read for InPieces<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.bytes.read(&mut buffer[..self.size])
        }
    }

    /// The lines, or their errors, which must be the same wherever the reads are cut.
    fn lines(bytes: impl AsRef<[u8]>) -> Vec<String> {
        let [first, others @ ..] = [1, 2, 3, 1000, CHUNK_SIZE - 1, CHUNK_SIZE].map(|size| {
            let mut reader = TextReader::new(InPieces { bytes: bytes.as_ref(), size });
            let next = || match reader.read_line(&mut |_| Ok(())) {
                Ok(line) => line.map(String::from),
                Err(error) => Some(error.to_string()),
            };
            std::iter::from_fn(next).collect::<Vec<_>>()
        });
        assert!(others.iter().all(|other| *other == first));
        first
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_lines() {
        for end in ["\n", "\r\n", "\r"] {
            let text = "\u{feff}é😀\n\nlast".replace('\n', end);
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &text.as_bytes()[3..], &little, &big] {
                assert_eq!(lines(bytes), ["é😀", "", "last"]);
            }
        }
    }

    #[test]
    fn cr_is_data_if_an_lf_comes_within_the_opening() {
        assert_eq!(lines("10%\r100%\ndone\r"), ["10%\r100%", "done\r"]);
        assert_eq!(lines("only\r"), ["only"]);
        let filler = "x".repeat(OPENING_SIZE - 3);
        assert_eq!(lines(format!("a\r{filler}\nb\rc")), [&format!("a\r{filler}"), "b\rc"]);
        assert_eq!(lines(format!("a\r{filler}x\nb\rc")), ["a", &format!("{filler}x"), "b", "c"]);
    }

    #[test]
    fn lf_and_crlf_still_end_lines_after_a_long_first_one() {
        for length in [OPENING_SIZE - 2, OPENING_SIZE - 1, OPENING_SIZE, 3 * OPENING_SIZE] {
            let long = "x".repeat(length);
            assert_eq!(lines(format!("{long}\r\na\r\n\r\nb\n\n")), [&long, "a", "", "b", ""]);
            let text = format!("{long}\r\nrest\r\n");
            let mut reader = TextReader::new(text.as_bytes());
            reader.read_line(&mut |_| Ok(())).unwrap();
            assert_eq!(reader.read_rest(&mut |_| Ok(())).unwrap(), "rest\r\n");
        }
    }

    #[test]
    fn a_whole_line_is_handed_out_without_a_wait_for_more() {
        for text in ["a\n".to_owned(), "x".repeat(OPENING_SIZE - 1) + "\r"] {
            let mut reader = TextReader::new(text.as_bytes());
            let mut only_once = |held| if held == 0 { Ok(()) } else { Err(io::ErrorKind::TimedOut.into()) };
            assert_eq!(reader.read_line(&mut only_once).unwrap(), Some(text.trim_end()));
        }
    }

    #[test]
    fn bad_bytes_are_reported_with_their_line() {
        assert_eq!(lines(b"a\nb\xE9\nc"), ["a", "line 2 is not valid UTF-8", "c"]);
        assert_eq!(lines(b"\xFF\xFEa\0\n\0\x00\xD8"), ["a", "line 2 is not valid UTF-8"]);
        for bytes in [&b"a\n\r\nb\xE9"[..], b"a\r\rb\xE9", b"a\rb\n\n\xE9"] {
            let error = TextReader::new(bytes).read_rest(&mut |_| Ok(())).unwrap_err();
            assert_eq!(error.to_string(), "line 3 is not valid UTF-8");
        }
    }
}
