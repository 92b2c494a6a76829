//! Turns a file into tokens whose brackets pair, or into its lexical errors.
//!
//! The spelling of tokens is the runtime's [`Scanner`], so that code read at run time follows the same rules.

use std::ops::Range;
use std::rc::Rc;

use crate::lang::scan::{self, Nesting};
use crate::lang::syntax;
use crate::runtime::languages::lachesis::sexpr::{self, Fault, Scanner};
use crate::source::{Diagnostic, SourceFile};

#[derive(Clone, Debug)]
pub enum Token {
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    Integer(i64),
    Double(f64),
    Text(Rc<str>),
    Symbol(Rc<str>),
}

/// It goes on after a bad token, and reports one for each line. After a wrong bracket nothing more can be trusted.
pub fn tokens(file: &SourceFile) -> Result<Vec<(usize, Token, usize)>, Vec<Diagnostic>> {
    let mut tokens = Vec::new();
    let mut errors = Vec::new();
    let mut quiet_until = 0;
    let mut nesting = Nesting::default();
    for (scanned, range) in Scanner::new(&file.text) {
        let span = file.span(range.clone());
        let is_unclosed = matches!(scanned, Err(Fault::UnclosedString));
        let paired = match scanned {
            Ok(sexpr::Token::Open(opener)) => nesting.open(opener, span),
            Ok(sexpr::Token::Close(closer)) => nesting.close(closer, span),
            _ => Ok(()),
        };
        if let Err(error) = paired {
            return Err([errors, vec![error]].concat());
        }
        if range.start < quiet_until {
            continue;
        }
        match token(file, scanned, range.clone()) {
            Ok(token) => tokens.push((range.start, token, range.end)),
            Err(error) => {
                errors.push(error);
                quiet_until = file.text[range.end..].find('\n').map_or(usize::MAX, |length| range.end + length);
            }
        }
        if is_unclosed || errors.len() == syntax::MAX_ERRORS {
            return Err(errors);
        }
    }
    errors.extend(nesting.finish().err());
    if errors.is_empty() { Ok(tokens) } else { Err(errors) }
}

fn token(file: &SourceFile, scanned: Result<sexpr::Token, Fault>, range: Range<usize>) -> Result<Token, Diagnostic> {
    file.check_encoding(range.clone())?;
    let span = file.span(range.clone());
    let text = &file.text[range.clone()];
    match scanned {
        Ok(sexpr::Token::Open('[')) => Ok(Token::OpenBracket),
        Ok(sexpr::Token::Open(_)) => Ok(Token::OpenBrace),
        Ok(sexpr::Token::Close(']')) => Ok(Token::CloseBracket),
        Ok(sexpr::Token::Close(_)) => Ok(Token::CloseBrace),
        Ok(sexpr::Token::Integer(value)) => Ok(Token::Integer(value)),
        Ok(sexpr::Token::Double(value)) => Ok(Token::Double(value)),
        Ok(sexpr::Token::Text(value)) => Ok(Token::Text(value.into())),
        Ok(sexpr::Token::Symbol) => Ok(Token::Symbol(text.into())),
        Err(Fault::InvalidNumber) => {
            let message = format!("invalid number {}", syntax::quote(text.trim_matches('`')));
            Err(Diagnostic::error(message, span).with_hint(number_hint(text)))
        }
        Err(Fault::UnclosedString) => Err(scan::never_closed("string", span, "\"")),
        Err(Fault::UnexpectedCharacter) if text == "(" || text == ")" => {
            Err(scan::unexpected_character(file, range.start).with_hint("a call stands in square brackets: `[+ 1 2]`"))
        }
        Err(Fault::UnexpectedCharacter) => Err(scan::unexpected_character(file, range.start)),
    }
}

fn number_hint(text: &str) -> &'static str {
    if text.starts_with('`') {
        "a double is a decimal number of at most about 1.79e308, with a backtick on each side"
    } else {
        "an integer has 64 bits, and a double goes up to about 1.79e308"
    }
}
