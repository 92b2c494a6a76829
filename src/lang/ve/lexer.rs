//! Splits Ve into tokens, a line at a time, since no statement goes on past its line.

use std::ops::Range;

use crate::lang::scan::{self, Nesting};
use crate::source::{Diagnostic, SourceFile};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Name,
    LineEnd,
    Open,
    Close,
    Comma,
    Equals,
    Plus,
    Minus,
    Star,
    Slash,
}

pub type Spanned = (usize, Token, usize);

/// The tokens of each line that has any, ending with [`Token::LineEnd`], or the first error in that line.
pub fn lines(file: &SourceFile) -> impl Iterator<Item = Result<Vec<Spanned>, Diagnostic>> {
    let mut next = scan::code_start(&file.text);
    file.text[next..].split('\n').filter_map(move |line| {
        let start = next;
        next += line.len() + 1;
        let code = line.find('#').unwrap_or(line.len());
        Some(tokens(file, start..start + code)).filter(|tokens| !matches!(tokens.as_deref(), Ok([_line_end])))
    })
}

fn tokens(file: &SourceFile, line: Range<usize>) -> Result<Vec<Spanned>, Diagnostic> {
    let mut tokens: Vec<Spanned> = Vec::new();
    let mut nesting = Nesting::default();
    let mut start = line.start;
    loop {
        let rest = file.text[start..line.end].trim_start_matches(scan::is_space);
        if rest.is_empty() {
            break;
        }
        start = line.end - rest.len();
        let (token, length) = first_token(rest).ok_or_else(|| scan::unexpected_character(file, start))?;
        let span = file.span(start..start + length);
        let after_operand = matches!(tokens.last(), Some((_, Token::Number(_) | Token::Name | Token::Close, _)));
        match token {
            Token::Open => nesting.open('(', span)?,
            Token::Close => nesting.close(')', span)?,
            Token::Minus if !after_operand => nesting.prefix(span)?,
            Token::Number(_) | Token::Name => {}
            _ => nesting.end_operand(),
        }
        tokens.push((start, token, start + length));
        start += length;
    }
    nesting.finish().map_err(|error| Diagnostic { unfinished: false, ..error })?;
    tokens.push((start, Token::LineEnd, start));
    Ok(tokens)
}

/// The token that `text` starts with, and its length.
fn first_token(text: &str) -> Option<(Token, usize)> {
    let sign = match text.as_bytes().first()? {
        b'(' => Token::Open,
        b')' => Token::Close,
        b',' => Token::Comma,
        b'=' => Token::Equals,
        b'+' => Token::Plus,
        b'-' => Token::Minus,
        b'*' => Token::Star,
        b'/' => Token::Slash,
        b'0'..=b'9' => {
            let length = number_length(text.as_bytes());
            return Some((Token::Number(text[..length].parse().ok()?), length));
        }
        _ => return Some((Token::Name, scan::name_length(text))).filter(|&(_, length)| length > 0),
    };
    Some((sign, 1))
}

fn number_length(text: &[u8]) -> usize {
    let digits_from = |start: usize| start + text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = digits_from(0);
    if let [b'.', b'0'..=b'9', ..] = text[end..] {
        end = digits_from(end + 1);
    }
    match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits_from(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(end + 2),
        _ => end,
    }
}
