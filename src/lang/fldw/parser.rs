//! From text to a tree, or to its syntax errors.
//!
//! Nothing marks the end of a statement, so there is no token to recover at. After an error, its line is replaced by a
//! name, which fits wherever a stage does, and the text is parsed again.

use lalrpop_util::lalrpop_mod;

use super::ast::Statement;
use super::lexer::{self, Token};
use crate::lang::syntax::{self, Group, MAX_ERRORS};
use crate::source::{Diagnostic, SourceFile};

lalrpop_mod!(grammar, "/lang/fldw/grammar.rs");

/// How many tokens may be parsed again in search of more errors.
const RECOVERY_BUDGET: usize = 4_000_000;

const GROUPS: &[Group] = &[
    Group { phrase: "an operator", terminals: &["*", "/", "%", "+", "<", ">", "<=", ">=", "==", "!=", "&&", "||"] },
    Group {
        phrase: "an expression",
        terminals: &["an int", "a double", "a string", "a name", "true", "false", "null", "!", "(", "-"],
    },
    Group { phrase: "a stage", terminals: &["while", "if", "for", "a name", "!", "#", "[", "{"] },
    Group { phrase: "", terminals: &["-"] },
];

pub fn parse(file: &SourceFile) -> Result<Vec<Statement>, Vec<Diagnostic>> {
    let mut tokens = lexer::lex(file)?;
    let mut errors = Vec::new();
    let mut last_start = None;
    for _ in 0..(RECOVERY_BUDGET / (tokens.len() + 1)).clamp(1, MAX_ERRORS) {
        let error = match grammar::ProgramParser::new().parse(file, tokens.iter().copied().map(Ok)) {
            Ok(statements) if errors.is_empty() => return Ok(statements),
            Ok(_) => break,
            Err(error) => syntax::describe(file, error, GROUPS),
        };
        let start = error.span.map(|span| span.start as usize);
        let Some(index) =
            start.filter(|_| start > last_start).map(|start| tokens.partition_point(|token| token.0 < start))
        else {
            break;
        };
        // The `if` of an `else` may have been on a line that was replaced.
        if errors.is_empty() || tokens.get(index).is_none_or(|token| token.1 != Token::Else) {
            errors.push(error);
        }
        if index == tokens.len() {
            break;
        }
        last_start = start;
        replace_line(file, &mut tokens, index);
    }
    Err(errors)
}

/// Replaces the line of a token, with all of any `( )` and `[ ]` that it is part of, by a name. Braces stay, in pairs.
fn replace_line(file: &SourceFile, tokens: &mut Vec<(usize, Token, usize)>, index: usize) {
    let mut first = 0;
    let mut end = tokens.len();
    let mut open = Vec::new();
    for (at, pair) in tokens.windows(2).enumerate() {
        match pair[0].1 {
            Token::Open(bracket) => open.push(bracket),
            Token::Close(_) => _ = open.pop(),
            _ => {}
        }
        if open.last().is_none_or(|&bracket| bracket == '{') && file.text[pair[0].2..pair[1].0].contains('\n') {
            if at >= index {
                end = at + 1;
                break;
            }
            first = at + 1;
        }
    }
    let braces = tokens[first..end].iter().filter(|token| matches!(token.1, Token::Open('{') | Token::Close('}')));
    let name = (tokens[first].0, Token::Name, tokens[first].0);
    let replacement: Vec<_> = std::iter::once(name).chain(braces.copied()).collect();
    tokens.splice(first..end, replacement);
}
