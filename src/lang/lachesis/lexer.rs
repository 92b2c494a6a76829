//! Turns a file into tokens whose brackets pair, or into its first lexical error.
//!
//! The spelling of tokens is the runtime's [`Scanner`], so that code read at run time follows the same rules.

use std::rc::Rc;

use crate::lang::scan::{self, Nesting};
use crate::lang::syntax;
use crate::runtime::sexpr::{self, Fault, Scanner};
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

pub fn tokens(file: &SourceFile) -> Result<Vec<(usize, Token, usize)>, Diagnostic> {
    let mut tokens = Vec::new();
    let mut nesting = Nesting::default();
    for (scanned, range) in Scanner::new(&file.text) {
        file.check_encoding(range.clone())?;
        let (span, text) = (file.span(range.clone()), &file.text[range.clone()]);
        let token = match scanned {
            Ok(sexpr::Token::Open(opener)) => {
                nesting.open(opener, span)?;
                if opener == '[' { Token::OpenBracket } else { Token::OpenBrace }
            }
            Ok(sexpr::Token::Close(closer)) => {
                nesting.close(closer, span)?;
                if closer == ']' { Token::CloseBracket } else { Token::CloseBrace }
            }
            Ok(sexpr::Token::Integer(value)) => Token::Integer(value),
            Ok(sexpr::Token::Double(value)) => Token::Double(value),
            Ok(sexpr::Token::Text(value)) => Token::Text(value.into()),
            Ok(sexpr::Token::Symbol) => Token::Symbol(text.into()),
            Err(Fault::InvalidNumber) => {
                let message = format!("invalid number {}", syntax::quote(text.trim_matches('`')));
                return Err(Diagnostic::error(message, span).with_hint(number_hint(text)));
            }
            Err(Fault::UnclosedString) => return Err(scan::never_closed("string", span, "\"")),
            Err(Fault::UnexpectedCharacter) if text == "(" || text == ")" => {
                let error = scan::unexpected_character(file, range.start);
                return Err(error.with_hint("a call stands in square brackets: `[+ 1 2]`"));
            }
            Err(Fault::UnexpectedCharacter) => return Err(scan::unexpected_character(file, range.start)),
        };
        tokens.push((range.start, token, range.end));
    }
    nesting.finish()?;
    Ok(tokens)
}

fn number_hint(text: &str) -> &'static str {
    if text.starts_with('`') {
        "a double is a decimal number of at most about 1.79e308, with a backtick on each side"
    } else {
        "an integer has 64 bits, and a double goes up to about 1.79e308"
    }
}
