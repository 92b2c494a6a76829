//! From text to a tree and a list of syntax errors.
//!
//! Top-level statements are parsed one by one. After an error, the innermost statement around it is cut out and the
//! top-level one is parsed again. Brackets are balanced by then, so one mistake gives one error.

use std::ops::Range;

use lalrpop_util::{ParseError, lalrpop_mod};

use super::ast::{self, Ast};
use super::builder::{self, Builder};
use super::token::{self, Lexeme, Token};
use super::{Dialect, MAX_ERRORS, layout, lexer};
use crate::lang::syntax::{self, Group};
use crate::source::{Diagnostic, SourceFile};

lalrpop_mod!(grammar, "/lang/numb/grammar.rs");

/// The tokens that the parser sees for `range` of the file, or `None` if an error leaves none.
pub fn tokens(
    file: &SourceFile,
    range: Range<usize>,
    dialect: Dialect,
    errors: &mut Vec<Diagnostic>,
) -> Option<Vec<Lexeme>> {
    let laid_out =
        lexer::lex(file, range, dialect, errors).and_then(|lexemes| layout::lay_out(file, &lexemes, dialect));
    laid_out.map_err(|error| errors.push(error)).ok()
}

/// Parses `range` of the file. The tree lacks the statements that have errors.
pub fn parse(file: &SourceFile, range: Range<usize>, dialect: Dialect) -> (Ast<'_>, Vec<Diagnostic>) {
    let mut builder = Builder { file, dialect, ast: Ast::default(), errors: Vec::new() };
    let lexemes = tokens(file, range, dialect, &mut builder.errors).unwrap_or_default();
    let mut rest = &lexemes[..];
    while !rest.is_empty() && builder.errors.len() < MAX_ERRORS {
        let (statement, after) = rest.split_at(statement_length(rest));
        top_level_statement(&mut builder, statement.to_vec());
        rest = after;
    }
    if !rest.is_empty() {
        builder.ast.body.clear();
    }
    (builder.ast, builder.errors)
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
            builder.errors.push(describe(builder, &lexemes, at, error));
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
            Token::OpenBrace if previous.ends_operand() || matches!(previous, Token::Else | Token::Try) => {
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

const OPERAND_STARTS: &[&str] = &[
    "an integer",
    "a name",
    "a float",
    "a string",
    "an f-string",
    "true",
    "false",
    "null",
    "fn",
    "if",
    "try",
    "(",
    "[",
    "{",
    "-",
    "!",
    "~",
];
const STATEMENT_STARTS: &[&str] = &["let", "while", "for", "break", "continue", "return", "throw", "import", "export"];
const OPERAND_CONTINUATIONS: &[&str] =
    &["||", "&&", "==", "<", "|", "^", "&", "<<", "+", "-", "*", "(", "[", ".", "=", "+=", "else"];

const GROUPS: &[Group] = &[
    Group { phrase: "an expression", terminals: OPERAND_STARTS },
    Group { phrase: "a statement", terminals: STATEMENT_STARTS },
    Group { phrase: "an operator", terminals: OPERAND_CONTINUATIONS },
    Group { phrase: "`}`", terminals: &["a closing brace", "a format"] },
];

fn describe(
    builder: &Builder,
    lexemes: &[Lexeme],
    at: usize,
    mut error: ParseError<usize, Token, Diagnostic>,
) -> Diagnostic {
    let file = builder.file;
    let text = |lexeme: &Lexeme| &file.text[lexeme.range()];
    let (before, found) = (&lexemes[..at], lexemes.get(at).map(|lexeme| lexeme.token));
    if builder.dialect == Dialect::Monkey
        && found == Some(Token::OpenBrace)
        && let Some(open) = before.iter().rposition(|lexeme| lexeme.token == Token::OpenParen)
        && let Some(name) = before[..open].last().filter(|name| text(name) == "macro")
    {
        return Diagnostic::error("macros are not supported", file.span(name.range()))
            .with_hint("write a function with `fn`");
    }

    let mut could_end = false;
    if let ParseError::UnrecognizedToken { expected, .. } = &mut error {
        could_end = expected.iter().any(|terminal| terminal == r#""+=""# || terminal == r#"";""#);
        let is_top_level = before.iter().filter(|lexeme| lexeme.token.opens()).count()
            == before.iter().filter(|lexeme| lexeme.token.closes()).count();
        let awaits_block = expected.iter().any(|terminal| terminal == r#""{""#);
        if is_top_level && !awaits_block && expected.iter().any(|terminal| terminal == r#""||""#) {
            expected.push(r#"";""#.to_string());
            could_end = true;
        }
    }
    let error = syntax::describe(file, error, GROUPS);
    let first_word = lexemes.get(enclosing_statement(lexemes, at).start).map(text);
    let hint = match (first_word, before.last().map(|lexeme| lexeme.token), found) {
        (Some("var" | "const" | "local"), ..) => "a variable is declared with `let`",
        (Some("function" | "def" | "func" | "fun"), ..) => "a function is declared with `fn`",
        (Some("elif" | "elsif" | "elseif"), ..) => "write `else if`",
        (Some("while" | "for"), ..) if builder.dialect == Dialect::Monkey => "Monkey has no loops: use recursion",
        (_, Some(Token::Let | Token::Fn | Token::For), Some(token)) if token.is_keyword() => {
            "a keyword cannot be a name"
        }
        (_, _, Some(Token::Dot)) if lexemes.get(at + 1).is_some_and(|next| next.token == Token::Integer) => {
            "a float has a digit on both sides of its dot"
        }
        (_, Some(Token::Plus), Some(Token::Plus)) => "to add one, write `+= 1`",
        (_, Some(Token::Product(_)), Some(Token::Product(_))) => "for a power, write `pow(a, b)`",
        (_, Some(previous), Some(Token::Assign)) if previous.ends_operand() => "to compare, write `==`",
        (_, _, Some(Token::Name)) => match text(&lexemes[at]) {
            "and" => "write `&&`",
            "or" => "write `||`",
            _ if could_end => "two statements on one line need a `;` between them",
            _ => return error,
        },
        _ => return error,
    };
    error.with_hint(hint)
}
