//! Reads JSON, strictly and to any depth.
//!
//! The values of all the containers that are still open wait on one stack, so that each container is made only once, at
//! its exact size and with the narrowest storage.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{SHORT_STRING_MAX, Value};
use crate::runtime::context::Context;
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::text::report::Position;

/// How many different long keys are shared. Beyond that they are data rather than the names of fields.
const MAX_SHARED_KEYS: usize = 1024;
const MAX_SHARED_KEY_BYTES: usize = 64;

pub fn parse_json(cx: &mut Context, text: Str) -> Result<Value, Raised> {
    let text = text.text();
    Parser { cx, text: text.strip_prefix('\u{feff}').unwrap_or(&text), at: 0 }.document()
}

struct Parser<'a> {
    cx: &'a mut Context,
    text: &'a str,
    at: usize,
}

impl<'a> Parser<'a> {
    fn document(&mut self) -> Result<Value, Raised> {
        // Each open container has its closing bracket, and the place where its keys and values start.
        let mut open = Vec::<(u8, usize)>::new();
        let mut waiting = Vec::new();
        loop {
            if open.last().is_some_and(|&(closer, _)| closer == b'}') {
                self.cx.heap.reserve_in(&mut waiting, 1)?;
                waiting.push(self.key()?.into());
            }
            let mut value = match self.peek() {
                Some(opener @ (b'[' | b'{')) => {
                    let closer = if opener == b'[' { b']' } else { b'}' };
                    self.at += 1;
                    if !self.take(closer) {
                        self.cx.heap.reserve_in(&mut open, 1)?;
                        open.push((closer, waiting.len()));
                        continue;
                    }
                    self.container(closer, &[])?
                }
                _ => self.scalar()?,
            };
            loop {
                let Some(&(closer, start)) = open.last() else {
                    return if self.peek().is_none() { Ok(value) } else { Err(self.expected("the end")) };
                };
                self.cx.heap.reserve_in(&mut waiting, 1)?;
                waiting.push(value);
                if self.take(b',') {
                    break;
                } else if !self.take(closer) {
                    return Err(self.expected(if closer == b']' { "`,` or `]`" } else { "`,` or `}`" }));
                }
                value = self.container(closer, &waiting[start..])?;
                waiting.truncate(start);
                open.pop();
            }
        }
    }

    fn container(&mut self, closer: u8, contents: &[Value]) -> Result<Value, Raised> {
        if self.cx.heap.wants_collection() {
            self.cx.heap.reserve(1)?;
        }
        if closer == b']' {
            return List::from_values(&mut self.cx.heap, contents).map(Value::from);
        }
        let pairs = contents.as_chunks::<2>().0.iter();
        if let Some(shape) = self.cx.shapes.for_data(pairs.clone().map(|[key, _]| key.as_str().unwrap_or(Str::EMPTY))) {
            return Ok(Dict::record(&mut self.cx.heap, &self.cx.shapes, shape, pairs.map(|&[_, value]| value)).into());
        }
        let dict = Dict::new(&mut self.cx.heap, contents.len() / 2)?;
        for &[key, value] in pairs {
            let key = self.cx.key(key)?;
            dict.set(&mut self.cx.heap, &mut self.cx.shapes, key, value)?;
        }
        Ok(dict.into())
    }

    /// The next byte after white space.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        while matches!(self.byte(), Some(b' ' | b'\n' | b'\r' | b'\t')) {
            self.at += 1;
        }
        self.byte()
    }

    #[inline]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    fn take(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    /// Takes one of these bytes if it is the very next.
    #[inline]
    fn take_adjacent(&mut self, bytes: &[u8]) -> bool {
        let is_next = self.byte().is_some_and(|byte| bytes.contains(&byte));
        self.at += usize::from(is_next);
        is_next
    }

    fn scalar(&mut self) -> Result<Value, Raised> {
        let (word, value) = match self.byte() {
            Some(b'"') => return self.string(false).map(Value::from),
            Some(b'-' | b'0'..=b'9') => return self.number(),
            Some(b't') => ("true", Value::bool(true)),
            Some(b'f') => ("false", Value::bool(false)),
            _ => ("null", Value::NULL),
        };
        if !self.text[self.at..].starts_with(word) {
            return Err(self.expected("a value"));
        }
        self.at += word.len();
        Ok(value)
    }

    /// An integer, unless it has a fraction or an exponent, or is too large to be one.
    fn number(&mut self) -> Result<Value, Raised> {
        let start = self.at;
        self.take_adjacent(b"-");
        if !self.take_adjacent(b"0") {
            self.digits()?;
        }
        let integer_end = self.at;
        if self.take_adjacent(b".") {
            self.digits()?;
        }
        if self.take_adjacent(b"eE") {
            self.take_adjacent(b"+-");
            self.digits()?;
        }
        let number = &self.text[start..self.at];
        let integer = if self.at == integer_end { number.parse().ok().map(Value::int) } else { None };
        integer.or_else(|| number.parse().ok().map(Value::float)).ok_or_else(|| self.expected("a number"))
    }

    fn digits(&mut self) -> Result<(), Raised> {
        let count = self.text.as_bytes()[self.at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count == 0 { Err(self.expected("a digit")) } else { Ok(()) }
    }

    fn key(&mut self) -> Result<Str, Raised> {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a key in double quotes"));
        }
        let key = self.string(true)?;
        if self.take(b':') { Ok(key) } else { Err(self.expected("`:`")) }
    }

    fn string(&mut self, is_key: bool) -> Result<Str, Raised> {
        self.cx.heap.refuse_if_starved()?;
        self.at += 1;
        let plain = self.plain_text();
        if self.take_adjacent(b"\"") {
            let is_shared = is_key && plain.len() > SHORT_STRING_MAX;
            return if is_shared { self.shared_key(plain) } else { Str::new(&mut self.cx.heap, plain) };
        }
        let mut text = String::new();
        self.append(&mut text, plain)?;
        while self.take_adjacent(b"\\") {
            text.push(self.escape()?);
            let plain = self.plain_text();
            self.append(&mut text, plain)?;
        }
        if self.take_adjacent(b"\"") { Str::new(&mut self.cx.heap, &text) } else { Err(self.expected("`\"`")) }
    }

    /// It leaves room for the character of an escape.
    fn append(&mut self, text: &mut String, plain: &str) -> Result<(), Raised> {
        self.cx.heap.reserve_in_text(text, plain.len() + size_of::<char>())?;
        text.push_str(plain);
        Ok(())
    }

    /// A key becomes a constant like those of the program, so that reading the field compares only words.
    fn shared_key(&mut self, text: &str) -> Result<Str, Raised> {
        match self.cx.program.constants.get(text) {
            Some(&key) => Ok(key),
            None if self.cx.program.data_key_count < MAX_SHARED_KEYS && text.len() <= MAX_SHARED_KEY_BYTES => {
                self.cx.program.data_key_count += 1;
                Ok(self.cx.constant(text.into()))
            }
            None => Str::new(&mut self.cx.heap, text),
        }
    }

    fn plain_text(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let length = rest.bytes().position(|byte| byte == b'"' || byte == b'\\' || byte < b' ').unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn escape(&mut self) -> Result<char, Raised> {
        let character = match self.byte() {
            Some(b'u') => return self.unicode_escape(),
            Some(byte @ (b'"' | b'\\' | b'/')) => char::from(byte),
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            _ => return Err(self.expected("an escape")),
        };
        self.at += 1;
        Ok(character)
    }

    /// Half a surrogate pair, as in text that was cut inside an emoji, becomes U+FFFD.
    fn unicode_escape(&mut self) -> Result<char, Raised> {
        let first = self.code_unit()?;
        if let Some(character) = char::from_u32(first.into()) {
            return Ok(character);
        }
        let after_first = self.at;
        if self.take_adjacent(b"\\")
            && self.byte() == Some(b'u')
            && let Some(Ok(character)) = char::decode_utf16([first, self.code_unit()?]).next()
        {
            return Ok(character);
        }
        self.at = after_first;
        Ok(char::REPLACEMENT_CHARACTER)
    }

    /// Takes a `u` and four hexadecimal digits.
    fn code_unit(&mut self) -> Result<u16, Raised> {
        let digits = self.text.get(self.at..self.at + 5).and_then(|escape| escape.strip_prefix('u'));
        let unit =
            digits.and_then(|digits| digits.chars().try_fold(0, |unit, digit| Some(unit * 16 + digit.to_digit(16)?)));
        let unit = unit.ok_or_else(|| self.expected("`u` and four hexadecimal digits"))?;
        self.at += 5;
        Ok(unit as u16)
    }

    /// As in data that is read by lines, CR alone ends a line if the text has no LF.
    fn position(&self) -> Position {
        if self.text.contains('\n') {
            return Position::of(self.text, self.at);
        }
        let before = &self.text[..self.at];
        let line = before.bytes().filter(|&byte| byte == b'\r').count() + 1;
        let column = before.chars().rev().take_while(|&character| character != '\r').count() + 1;
        Position { line, column }
    }

    #[cold]
    fn expected(&mut self, wanted: &str) -> Raised {
        let Position { line, column } = self.position();
        let found = match self.text[self.at..].chars().next() {
            None => "the end".to_owned(),
            Some(character) if character.is_control() => format!("U+{:04X}", u32::from(character)),
            Some(character) => format!("`{character}`"),
        };
        self.cx.fail(format!("invalid JSON at line {line}, column {column}: expected {wanted}, found {found}"))
    }
}
