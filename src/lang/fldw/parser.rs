//! From text to a tree, or to the first syntax error.

use lalrpop_util::lalrpop_mod;

use super::ast::Statement;
use super::lexer;
use crate::lang::syntax::{self, Group};
use crate::source::{Diagnostic, SourceFile};

lalrpop_mod!(grammar, "/lang/fldw/grammar.rs");

const GROUPS: &[Group] = &[
    Group { phrase: "an operator", terminals: &["*", "/", "%", "+", "<", ">", "<=", ">=", "==", "!=", "&&", "||"] },
    Group {
        phrase: "an expression",
        terminals: &["an int", "a double", "a string", "a name", "true", "false", "null", "!", "(", "-"],
    },
    Group { phrase: "a stage", terminals: &["while", "if", "for", "a name", "!", "#", "[", "{"] },
    Group { phrase: "", terminals: &["-"] },
];

pub fn parse(file: &SourceFile) -> Result<Vec<Statement>, Diagnostic> {
    let tokens = lexer::lex(file)?.into_iter().map(Ok);
    grammar::ProgramParser::new().parse(file, tokens).map_err(|error| syntax::describe(file, error, GROUPS))
}
