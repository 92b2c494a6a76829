//! The front end of NumbLang, and of Monkey, which is a dialect of it.

mod ast;
mod builder;
mod dump;
mod layout;
mod lexer;
mod literal;
mod parser;
mod token;

use super::{Builtin, FrontEnd, Options, syntax};
use crate::ir::{FuncId, GlobalId, Program};
use crate::source::{Diagnostic, FileId, SourceFile, Sources};

/// Reporting an error takes time linear in the file's size, so only this many are looked for.
const MAX_ERRORS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Numb,
    Monkey,
}

pub struct NumbFrontEnd {
    dialect: Dialect,
    options: Options,
}

impl NumbFrontEnd {
    pub fn new(dialect: Dialect, options: Options) -> NumbFrontEnd {
        NumbFrontEnd { dialect, options }
    }
}

impl FrontEnd for NumbFrontEnd {
    fn lower(&mut self, sources: &mut Sources, file: FileId, _: &mut Program) -> Result<FuncId, Vec<Diagnostic>> {
        self.dump_ast(&sources[file])?;
        Err(Diagnostic::unplaced("this language cannot be run yet").into())
    }

    fn dump_tokens(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        let mut errors = Vec::new();
        let lexemes = parser::tokens(file, 0..file.text.len(), self.dialect, &mut errors).unwrap_or_default();
        in_order(errors)?;
        Ok(syntax::dump_tokens(file, lexemes.iter().map(|lexeme| lexeme.triple())))
    }

    fn dump_ast(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        let (ast, errors) = parser::parse(file, 0..file.text.len(), self.dialect);
        in_order(errors)?;
        Ok(dump::dump(&ast))
    }

    fn keywords(&self) -> Vec<&'static str> {
        token::keywords(self.dialect).iter().map(|&(word, _)| word).collect()
    }

    fn builtins(&self) -> Vec<Builtin> {
        Vec::new()
    }

    fn globals(&self) -> Vec<(&str, GlobalId)> {
        Vec::new()
    }
}

/// Fails with the errors, if there are any, in the order of the source.
fn in_order(mut errors: Vec<Diagnostic>) -> Result<(), Vec<Diagnostic>> {
    errors.sort_by_key(|error| error.span);
    errors.truncate(MAX_ERRORS);
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
