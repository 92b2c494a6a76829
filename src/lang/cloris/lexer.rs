//! Splits Cloris into tokens, and those into the statements of the top level. Brackets are known to pair afterwards.

use super::ast::Operator;
use crate::lang::scan::{self, Nesting};
use crate::lang::syntax::quote;
use crate::source::{Diagnostic, SourceFile};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Integer(i64),
    String,
    Name,
    /// `;`, a line end, or the end of the file.
    Separator,
    If,
    Else,
    While,
    Def,
    Fun,
    Class,
    Extends,
    Open(char),
    Close(char),
    Comma,
    Dot,
    Assign,
    Operator(Operator),
}

pub type Spanned = (usize, Token, usize);

pub const KEYWORDS: [(&str, Token); 7] = [
    ("if", Token::If),
    ("else", Token::Else),
    ("while", Token::While),
    ("def", Token::Def),
    ("fun", Token::Fun),
    ("class", Token::Class),
    ("extends", Token::Extends),
];

/// One that starts another comes after it.
const OPERATORS: [(&str, Operator); 13] = [
    ("||", Operator::Or),
    ("&&", Operator::And),
    ("==", Operator::Equal),
    ("!=", Operator::NotEqual),
    ("<=", Operator::LessOrEqual),
    (">=", Operator::GreaterOrEqual),
    ("<", Operator::Less),
    (">", Operator::Greater),
    ("+", Operator::Add),
    ("-", Operator::Subtract),
    ("*", Operator::Multiply),
    ("/", Operator::Divide),
    ("%", Operator::Remainder),
];

pub fn spelling(operator: Operator) -> &'static str {
    OPERATORS.iter().find(|entry| entry.1 == operator).map_or("", |entry| entry.0)
}

/// The tokens of a file. The last is a separator.
pub fn tokens(file: &SourceFile) -> Result<Vec<Spanned>, Diagnostic> {
    let mut tokens: Vec<Spanned> = Vec::new();
    let mut nesting = Nesting::default();
    let mut open_braces = 0_usize;
    let mut start = skip_blanks(&file.text, scan::code_start(&file.text));
    while start < file.text.len() {
        let (token, length) = token_at(file, start)?;
        let span = file.span(start..start + length);
        match token {
            Token::Open(bracket) => nesting.open(bracket, span)?,
            Token::Close(bracket) => nesting.close(bracket, span)?,
            Token::Operator(Operator::Subtract) if !tokens.last().is_some_and(|last| ends_operand(last.1)) => {
                nesting.prefix(span)?;
            }
            Token::Operator(_) | Token::Assign | Token::Comma | Token::Separator => nesting.end_operand(),
            _ => {}
        }
        open_braces = open_braces + usize::from(token == Token::Open('{')) - usize::from(token == Token::Close('}'));
        tokens.push((start, token, start + length));
        start = skip_blanks(&file.text, start + length);
    }
    nesting.finish().map_err(|error| Diagnostic { unfinished: open_braces > 0, ..error })?;
    tokens.push((start, Token::Separator, start));
    Ok(tokens)
}

/// The tokens of each non-empty statement of the top level, with the separator that ends it.
pub fn statements(tokens: &[Spanned]) -> impl Iterator<Item = &[Spanned]> {
    let mut depth = 0_usize;
    let ends_statement = move |&(_, token, _): &Spanned| {
        match token {
            Token::Open(_) => depth += 1,
            Token::Close(_) => depth -= 1,
            _ => {}
        }
        depth == 0 && token == Token::Separator
    };
    tokens.split_inclusive(ends_statement).filter(|statement| statement.len() > 1)
}

/// The text that a string literal, given with its quotes, stands for.
pub fn string_value(literal: &str) -> String {
    let mut value = String::with_capacity(literal.len());
    let mut characters = literal[1..literal.len() - 1].chars().peekable();
    while let Some(character) = characters.next() {
        value.push(match characters.next_if(|next| character == '\\' && matches!(next, 'n' | '"' | '\\')) {
            Some('n') => '\n',
            Some(escaped) => escaped,
            None => character,
        });
    }
    value
}

fn ends_operand(token: Token) -> bool {
    matches!(token, Token::Integer(_) | Token::String | Token::Name | Token::Close(_))
}

/// The offset after the white space and the comment at `start`, but before the line end.
fn skip_blanks(text: &str, start: usize) -> usize {
    let rest = text[start..].trim_start_matches(scan::is_space);
    let comment = if rest.starts_with("//") { rest.find('\n').unwrap_or(rest.len()) } else { 0 };
    text.len() - rest.len() + comment
}

/// The token at `start`, and its length.
fn token_at(file: &SourceFile, start: usize) -> Result<(Token, usize), Diagnostic> {
    let rest = &file.text[start..];
    let word = &rest[..rest.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count()];
    if word.starts_with(|first: char| first.is_ascii_digit()) {
        return Ok((Token::Integer(integer(file, start, word)?), word.len()));
    }
    if !word.is_empty() {
        return Ok((KEYWORDS.iter().find(|entry| entry.0 == word).map_or(Token::Name, |entry| entry.1), word.len()));
    }
    if let Some(&(spelling, operator)) = OPERATORS.iter().find(|entry| rest.starts_with(entry.0)) {
        return Ok((Token::Operator(operator), spelling.len()));
    }
    let sign = match rest.chars().next() {
        Some('"') => return Ok((Token::String, string_length(file, start)?)),
        Some(bracket @ ('(' | '[' | '{')) => Token::Open(bracket),
        Some(bracket @ (')' | ']' | '}')) => Token::Close(bracket),
        Some(';' | '\n') => Token::Separator,
        Some(',') => Token::Comma,
        Some('.') => Token::Dot,
        Some('=') => Token::Assign,
        Some('!') => {
            return Err(scan::unexpected_character(file, start).with_hint("to test for false, write `value == 0`"));
        }
        _ => return Err(scan::unexpected_character(file, start)),
    };
    Ok((sign, 1))
}

fn integer(file: &SourceFile, start: usize, word: &str) -> Result<i64, Diagnostic> {
    let span = file.span(start..start + word.len());
    if !word.bytes().all(|byte| byte.is_ascii_digit()) {
        let message = format!("{} is neither an integer nor a name", quote(word));
        return Err(Diagnostic::error(message, span).with_hint("a name starts with a letter or `_`"));
    }
    word.parse().map_err(|_| {
        Diagnostic::error(format!("the integer {} is too large", quote(word)), span)
            .with_hint(format!("the largest is {}", i64::MAX))
    })
}

fn string_length(file: &SourceFile, start: usize) -> Result<usize, Diagnostic> {
    let text = &file.text.as_bytes()[start..];
    let mut length = 1;
    loop {
        match text[length..] {
            [b'"', ..] => break,
            [b'\\', b'"' | b'\\', ..] => length += 2,
            [] | [b'\n', ..] => {
                let error = scan::never_closed("string", file.span(start..start + 1), "\"");
                return Err(Diagnostic { unfinished: false, ..error });
            }
            _ => length += 1,
        }
    }
    file.check_encoding(start..start + length)?;
    Ok(length + 1)
}
