//! Parses Cloris. Each statement of the top level is parsed alone, so that an error in one hides none in another.

use lalrpop_util::{ParseError, lalrpop_mod};

use super::ast::Item;
use super::lexer::{self, Spanned, Token};
use crate::lang::syntax::{self, Group, MAX_ERRORS};
use crate::source::{Diagnostic, SourceFile, Span};

lalrpop_mod!(grammar, "/lang/cloris/grammar.rs");

const SEPARATOR: &str = "the end of the statement";

#[rustfmt::skip]
const GROUPS: &[Group] = &[
    Group { phrase: "an operator", terminals: &[
        "*", "/", "%", "+", "-", "==", "!=", "<", ">", "<=", ">=", "&&", "||", "=",
        "(", "[", ".", "an integer", "a string", "a name", "fun",
    ] },
    Group { phrase: "a statement", terminals: &[
        "if", "while", "def", "class", "{", "an integer", "a string", "a name", "fun", "(", "[", "-", SEPARATOR,
    ] },
    Group { phrase: "a field or a method", terminals: &[
        "def", "an integer", "a string", "a name", "fun", "(", "[", "-", SEPARATOR,
    ] },
    Group { phrase: "an expression", terminals: &["an integer", "a string", "a name", "fun", "(", "[", "-"] },
];

/// The non-empty statements of the top level, each with its span.
pub fn parse(file: &SourceFile) -> Result<Vec<(Item<'_>, Span)>, Vec<Diagnostic>> {
    let mut items = Vec::new();
    let mut errors = Vec::new();
    let tokens = lexer::tokens(file)?;
    for statement in lexer::statements(&tokens) {
        let span = file.span(statement[0].0..statement[statement.len() - 2].2);
        match grammar::TopParser::new().parse(file, statement.iter().copied().map(Ok)) {
            Ok(item) => items.push((item, span)),
            Err(_) if errors.len() == MAX_ERRORS => break,
            Err(error) => errors.push(describe(file, error, statement)),
        }
    }
    if errors.is_empty() { Ok(items) } else { Err(errors) }
}

fn describe(file: &SourceFile, error: ParseError<usize, Token, Diagnostic>, statement: &[Spanned]) -> Diagnostic {
    let hint = match &error {
        ParseError::UnrecognizedToken { token: (start, token, _), expected } => {
            let before = &statement[..statement.partition_point(|token| token.0 < *start)];
            let wants_body = expected.iter().any(|terminal| terminal == "\"{\"");
            match (before.last().map(|token| token.1), token) {
                (_, Token::Separator) if !file.text[*start..].starts_with('\n') => None,
                (_, Token::Separator) if wants_body => Some("a body's `{` must stand on the line of its header"),
                (_, Token::Separator) => Some("a line end ends the statement: keep an expression on one line"),
                (None | Some(Token::Separator), Token::Else) => {
                    Some("`else` must stand on the line of the `}` before it")
                }
                (Some(Token::Else), Token::If) => Some("there is no `else if`: write `else { if ... }`"),
                (Some(Token::Separator | Token::Open('{')), Token::Def) => {
                    Some("`def` does not nest in a block: write `name = fun (...) { ... }`")
                }
                (Some(Token::Separator | Token::Open('{')), Token::Class) => Some("move the class to the top level"),
                _ => None,
            }
        }
        _ => None,
    };
    let error = syntax::describe(file, error, GROUPS);
    Diagnostic { unfinished: false, hint: hint.map(String::from).or(error.hint), ..error }
}
