//! From text to a tree and a list of syntax errors.
//!
//! Top-level statements are parsed one by one. After an error, the innermost statement around it is cut out and the
//! top-level one is parsed again. Brackets are balanced by then, so one mistake causes one error.

use std::ops::Range;

use lalrpop_util::{ParseError, lalrpop_mod};

use super::ast::{self, Ast};
use super::builder::{self, Builder};
use super::mistake::Mistake;
use super::token::{self, Lexeme, Token};
use super::{Dialect, MAX_ERRORS, layout, lexer, words};
use crate::source::{Diagnostic, SourceFile};

lalrpop_mod!(grammar, "/lang/numb/grammar.rs");

/// The tokens that the parser sees for `range` of the file, or `None` if an error leaves none.
/// `is_declared` says whether an earlier input or the host declares a name.
pub fn tokens(
    file: &SourceFile,
    range: Range<usize>,
    dialect: Dialect,
    is_declared: &dyn Fn(&str) -> bool,
    errors: &mut Vec<Diagnostic>,
) -> Option<Vec<Lexeme>> {
    let laid_out = lexer::lex(file, range, dialect, errors).and_then(|mut lexemes| {
        if dialect == Dialect::Numb {
            words::classify(&file.text, &mut lexemes, is_declared);
        }
        layout::lay_out(file, &lexemes, dialect)
    });
    laid_out.map_err(|error| errors.push(error)).ok()
}

/// Parses `range` of the file. The tree lacks the statements that have errors.
pub fn parse<'s>(
    file: &'s SourceFile,
    range: Range<usize>,
    dialect: Dialect,
    is_declared: &dyn Fn(&str) -> bool,
) -> (Ast<'s>, Vec<Diagnostic>) {
    let mut builder = Builder { file, dialect, ast: Ast::default(), errors: Vec::new() };
    let lexemes = tokens(file, range, dialect, is_declared, &mut builder.errors).unwrap_or_default();
    let mut rest = &lexemes[..];
    while !rest.is_empty() && builder.errors.len() < MAX_ERRORS {
        let (statement, after) = rest.split_at(statement_length(rest));
        top_level_statement(&mut builder, statement.to_vec());
        rest = after;
    }
    // What is left of such a file would have undefined names that are no errors of their own.
    if !rest.is_empty() || lexemes.iter().any(|&lexeme| is_unpaired_brace(file, lexeme)) {
        builder.ast.body.clear();
    }
    (builder.ast, builder.errors)
}

fn is_unpaired_brace(file: &SourceFile, lexeme: Lexeme) -> bool {
    lexeme.token == Token::Invalid && matches!(&file.text[lexeme.range()], "" | "}")
}

/// The number of lexemes up to and including the next `;` of this level, or up to the end of the level.
fn statement_length(lexemes: &[Lexeme]) -> usize {
    let mut depth = 0;
    for (index, lexeme) in lexemes.iter().enumerate() {
        match lexeme.token {
            Token::Semicolon if depth == 0 => return index + 1,
            token if token.closes() && depth == 0 => return index,
            token if token.closes() => depth -= 1,
            token if token.opens() => depth += 1,
            _ => {}
        }
    }
    lexemes.len()
}

fn top_level_statement(builder: &mut Builder, mut lexemes: Vec<Lexeme>) {
    let terminator = lexemes.pop_if(|last| last.token == Token::Semicolon);
    for _ in 0..MAX_ERRORS {
        if lexemes.is_empty() {
            return;
        }
        let known_errors = builder.errors.len();
        let triples = lexemes.iter().map(|lexeme| Ok(lexeme.triple()));
        let error = match grammar::StatementParser::new().parse(builder, triples) {
            Ok(statement) => return builder.ast.body.push(statement),
            Err(error) => error,
        };
        builder.errors.truncate(known_errors);
        let (at, error) = match (error, terminator) {
            (ParseError::UnrecognizedToken { token, expected }, _) => {
                let at = lexemes.iter().position(|lexeme| lexeme.triple() == token).unwrap_or(0);
                (at, ParseError::UnrecognizedToken { token, expected })
            }
            (ParseError::UnrecognizedEof { expected, .. }, Some(terminator)) => {
                (lexemes.len(), ParseError::UnrecognizedToken { token: terminator.triple(), expected })
            }
            (error, _) => (lexemes.len(), error),
        };
        let broken = enclosing_statement(&lexemes, at);
        if !is_reported(&lexemes[broken.clone()]) {
            let (before, from) = lexemes[broken.start..].split_at(at - broken.start);
            let leading = &lexemes[broken.start.saturating_sub(2)..broken.start];
            let mistake = Mistake { file: builder.file, dialect: builder.dialect, leading, before, from };
            builder.errors.push(mistake.describe(error));
        }
        let names = lexemes.drain(broken).filter(|lexeme| lexeme.token == Token::Name);
        builder.ast.lost_names.extend(names.map(|name| &builder.file.text[name.range()]));
    }
}

/// Whether the lexer has found an error in the statement.
fn is_reported(statement: &[Lexeme]) -> bool {
    statement.iter().any(|lexeme| lexeme.token == Token::Invalid)
}

/// The innermost statement around the lexeme `at`, with its `;`. It is never empty.
fn enclosing_statement(lexemes: &[Lexeme], at: usize) -> Range<usize> {
    // For each open bracket: where its current statement starts, if it is a block.
    let mut starts = vec![Some(0)];
    for (index, lexeme) in lexemes[..at].iter().enumerate() {
        let previous = lexemes[index.saturating_sub(1)].token;
        match lexeme.token {
            Token::OpenBrace
                if previous.ends_operand()
                    || matches!(previous, Token::Else | Token::Try | Token::Finally | Token::FatArrowToBlock) =>
            {
                starts.push(Some(index + 1));
            }
            token if token.opens() => starts.push(None),
            token if token.closes() => drop(starts.pop()),
            Token::Semicolon => {
                if let Some(Some(start)) = starts.last_mut() {
                    *start = index + 1;
                }
            }
            _ => {}
        }
    }
    let statements = starts.iter().rev().flatten().map(|&start| start..start + statement_length(&lexemes[start..]));
    statements.into_iter().find(|statement| !statement.is_empty()).unwrap_or(0..lexemes.len())
}
