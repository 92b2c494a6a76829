//! From text to tokens whose brackets pair and nest no deeper than the limit.

use crate::lang::scan::{self, Nesting};
use crate::lang::syntax::quote;
use crate::runtime::languages::fldw::token::{self, BadToken};
pub use crate::runtime::languages::fldw::token::{KEYWORDS, Operator, Token};
use crate::source::{Diagnostic, SourceFile};

/// Each token, between the offsets of its start and its end.
pub fn lex(file: &SourceFile) -> Result<Vec<(usize, Token, usize)>, Diagnostic> {
    let mut tokens = Vec::new();
    let mut nesting = Nesting::default();
    let mut after_operand = false;
    let mut end = scan::code_start(&file.text);
    loop {
        let rest = token::skip_blanks(&file.text[end..]);
        if rest.is_empty() {
            return nesting.finish().map(|()| tokens);
        }
        let start = file.text.len() - rest.len();
        let (token, length) = token::scan(rest).map_err(|bad| describe(file, start, bad))?;
        end = start + length;
        let span = file.span(start..end);
        match token {
            Token::Open(bracket) => nesting.open(bracket, span)?,
            Token::Close(bracket) => nesting.close(bracket, span)?,
            Token::Operator(Operator::Subtract) if !after_operand => nesting.prefix(span)?,
            Token::String => file.check_encoding(start..end)?,
            _ => {}
        }
        after_operand = ends_operand(token);
        if after_operand {
            nesting.end_operand();
        }
        tokens.push((start, token, end));
    }
}

fn ends_operand(token: Token) -> bool {
    use Token::{Close, Double, False, Int, Name, Null, String, True};
    matches!(token, Name | Int(_) | Double(_) | String | True | False | Null | Close(_))
}

fn describe(file: &SourceFile, start: usize, bad: BadToken) -> Diagnostic {
    let rest = &file.text[start..];
    let span = |length| file.span(start..start + length);
    match bad {
        BadToken::Character if rest.starts_with('=') => {
            scan::unexpected_character(file, start).with_hint("assign with `[value] -> [name]`, and compare with `==`")
        }
        BadToken::Character => scan::unexpected_character(file, start),
        BadToken::UnclosedString => Diagnostic { unfinished: false, ..scan::never_closed("string", span(1), "\"") },
        BadToken::NotOctal(length) => {
            Diagnostic::error(format!("{} starts with 0, but is not octal", quote(&rest[..length])), span(length))
                .with_hint("leave out the leading zeros")
        }
        BadToken::Overflow(length) => {
            Diagnostic::error(format!("overflow: {} does not fit 64 bits", quote(&rest[..length])), span(length))
                .with_hint(format!("the largest int is {}; a number with a point is a double", i64::MAX))
        }
    }
}
