//! Scans the text of bracketed symbolic expressions.
//!
//! The compiler's lexer is built on it, and it is in the runtime because a program may read more code while it runs.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Open(char),
    Close(char),
    Integer(i64),
    Double(f64),
    Text(String),
    Symbol,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    InvalidNumber,
    UnclosedString,
    UnexpectedCharacter,
}

/// The tokens of a text, each with its range of bytes.
pub struct Scanner<'t> {
    text: &'t str,
    offset: usize,
}

impl<'t> Scanner<'t> {
    pub fn new(text: &'t str) -> Scanner<'t> {
        let offset = if text.starts_with("#!") { line_length(text) } else { 0 };
        Scanner { text, offset }
    }

    fn skip_blanks(&mut self) {
        loop {
            let rest = self.text[self.offset..].trim_start();
            self.offset = self.text.len() - rest.len();
            if !rest.starts_with(';') {
                return;
            }
            self.offset += line_length(rest);
        }
    }
}

impl Iterator for Scanner<'_> {
    type Item = (Result<Token, Fault>, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        self.skip_blanks();
        let rest = &self.text[self.offset..];
        let (token, length) = match rest.chars().next()? {
            opener @ ('[' | '{') => (Ok(Token::Open(opener)), 1),
            closer @ (']' | '}') => (Ok(Token::Close(closer)), 1),
            '"' => string(rest),
            '`' => quoted_double(rest),
            first => word(rest).unwrap_or((Err(Fault::UnexpectedCharacter), first.len_utf8())),
        };
        self.offset += length;
        Some((token, self.offset - length..self.offset))
    }
}

/// A token, and its length in bytes.
type Scanned = (Result<Token, Fault>, usize);

fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

/// Curly quotes and full-width signs are left out, since they are nearly always slips for the ASCII ones.
pub fn is_symbol_character(character: char) -> bool {
    match character {
        '_' | '+' | '-' | '*' | '/' | '\\' | '=' | '<' | '>' | '!' | '&' => true,
        '‘'..='‟' | '【' | '】' => false,
        '\0'..='\x7f' | '！'..='～' => character.is_alphanumeric(),
        _ => !character.is_whitespace(),
    }
}

/// The longest number or symbol that `text` starts with. A number wins a draw.
fn word(text: &str) -> Option<Scanned> {
    let number = &text[..number_length(text)];
    let is_double = number.contains(['.', 'e', 'E']);
    let is_number = is_double || !(number.is_empty() || number.starts_with('+'));
    let symbol_length = text.find(|character| !is_symbol_character(character)).unwrap_or(text.len());
    if !is_number || number.len() < symbol_length {
        return (symbol_length > 0).then_some((Ok(Token::Symbol), symbol_length));
    }
    let token = if is_double { double(number) } else { number.parse().ok().map(Token::Integer) };
    Some((token.ok_or(Fault::InvalidNumber), number.len()))
}

/// The length of the signed decimal number that `text` starts with, or 0.
fn number_length(text: &str) -> usize {
    let digits_end = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let sign_end = |from: usize| from + usize::from(text[from..].starts_with(['+', '-']));
    let start = sign_end(0);
    let mut end = digits_end(start);
    if text[end..].starts_with('.') && digits_end(end + 1) > end + 1 {
        end = digits_end(end + 1);
    }
    if end == start {
        return 0;
    }
    if text[end..].starts_with(['e', 'E']) {
        let exponent = sign_end(end + 1);
        if digits_end(exponent) > exponent {
            end = digits_end(exponent);
        }
    }
    end
}

fn double(text: &str) -> Option<Token> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).map(Token::Double)
}

fn quoted_double(text: &str) -> Scanned {
    let inside = &text[1..];
    let length = inside.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte)).count();
    if !inside[length..].starts_with('`') {
        return (Err(Fault::InvalidNumber), length + 1);
    }
    (double(&inside[..length]).ok_or(Fault::InvalidNumber), length + 2)
}

fn string(text: &str) -> Scanned {
    let mut value = String::new();
    let mut characters = text.char_indices().skip(1);
    while let Some((offset, character)) = characters.next() {
        match character {
            '"' => return (Ok(Token::Text(value)), offset + 1),
            '\\' => match characters.next().map(|(_, escaped)| escaped) {
                Some('a') => value.push('\x07'),
                Some('b') => value.push('\x08'),
                Some('f') => value.push('\x0c'),
                Some('n') => value.push('\n'),
                Some('r') => value.push('\r'),
                Some('t') => value.push('\t'),
                Some('v') => value.push('\x0b'),
                Some('0') | None => {}
                Some(itself @ ('\\' | '\'' | '"')) => value.push(itself),
                Some(other) => value.extend(['\\', other]),
            },
            _ => value.push(character),
        }
    }
    (Err(Fault::UnclosedString), 1)
}

/// How deep lists may stand inside each other.
const MAX_NESTING: usize = 1000;

/// The tokens of a whole file as strings, or the offset and the wording of its first error.
///
/// A bracket stands for itself. Any other token is its value after one letter: `i`nteger, `d`ouble, `t`ext or
/// `s`ymbol. A line that starts with a symbol, outside all brackets, is a call, and is given its brackets.
pub fn flatten(text: &str) -> Result<Vec<String>, (usize, &'static str)> {
    let mut flat = Vec::new();
    let mut open: Vec<(char, usize)> = Vec::new();
    let mut previous_end = None;
    let mut in_bracketless_call = false;
    for (token, range) in Scanner::new(text) {
        let token = token.map_err(|fault| match fault {
            Fault::InvalidNumber => (range.start, "invalid number"),
            Fault::UnclosedString => (range.start, "this string is never closed"),
            Fault::UnexpectedCharacter => (range.start, "unexpected character"),
        })?;
        if open.is_empty() && previous_end.is_none_or(|end| text[end..range.start].contains('\n')) {
            flat.extend(in_bracketless_call.then(|| "]".to_string()));
            in_bracketless_call = token == Token::Symbol;
            flat.extend(in_bracketless_call.then(|| "[".to_string()));
        }
        previous_end = Some(range.end);
        flat.push(match token {
            Token::Open(_) if open.len() == MAX_NESTING => return Err((range.start, "nested too deeply")),
            Token::Open(opener) => {
                open.push((opener, range.start));
                opener.to_string()
            }
            Token::Close(closer) => match (open.pop(), closer) {
                (Some(('[', _)), ']') | (Some(('{', _)), '}') => closer.to_string(),
                (Some((_, start)), _) => return Err((start, "this bracket is never closed")),
                (None, _) => return Err((range.start, "this bracket closes nothing")),
            },
            Token::Integer(value) => format!("i{value}"),
            Token::Double(value) => format!("d{value:e}"),
            Token::Text(value) => format!("t{value}"),
            Token::Symbol => format!("s{}", &text[range]),
        });
    }
    flat.extend(in_bracketless_call.then(|| "]".to_string()));
    open.pop().map_or(Ok(flat), |(_, start)| Err((start, "this bracket is never closed")))
}
