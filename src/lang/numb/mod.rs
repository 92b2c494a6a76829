//! The front end of NumbLang, and of Monkey, which is a dialect of it.
//!
//! A file passes through [`lexer`], [`layout`] and [`parser`] to a tree, through [`resolve`], and through [`lower`] to
//! the IR. [`loader`] drives those stages and follows imports.

mod ast;
mod builder;
pub(super) mod builtins;
mod classes;
mod dump;
mod layout;
mod lexer;
mod linkage;
mod literal;
mod loader;
mod lower;
mod mistake;
mod parser;
mod patterns;
mod resolve;
mod token;
mod words;

use std::ops::Range;

use loader::Loader;
pub(super) use resolve::Surroundings;
use resolve::{Setting, Usage};

use super::syntax::MAX_ERRORS;
use super::{Builtin, FrontEnd, Options, Prelude, syntax};
use crate::ir::{FuncId, GlobalId, Program};
use crate::source::{Diagnostic, FileId, SourceFile, Sources};

/// The built-ins of both dialects that are written in NumbLang.
pub(super) const PRELUDE: &str = concat!(
    include_str!("prelude.numb"),
    include_str!("collections.numb"),
    include_str!("patterns/prelude.numb"),
    include_str!("monkey.numb")
);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Numb,
    Monkey,
}

pub struct NumbFrontEnd {
    loader: Loader,
}

impl NumbFrontEnd {
    pub fn new(dialect: Dialect, options: Options) -> NumbFrontEnd {
        NumbFrontEnd { loader: Loader::new(dialect, options) }
    }

    /// Whether an earlier input or the host declares the name.
    fn declares(&self, name: &str) -> bool {
        self.global(name).is_some() || self.loader.linkage.host(name).is_some()
    }
}

impl FrontEnd for NumbFrontEnd {
    fn lower(&mut self, sources: &mut Sources, file: FileId, program: &mut Program) -> Result<FuncId, Vec<Diagnostic>> {
        self.loader.load(sources, file, program).map_err(in_order)
    }

    fn dead_code(&self, file: &SourceFile) -> Vec<Diagnostic> {
        let (ast, _) = parser::parse(file, 0..file.text.len(), self.loader.dialect, &|name| self.declares(name));
        patterns::dead_arms(&ast)
    }

    fn dump_tokens(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        let mut errors = Vec::new();
        let is_declared = |name: &str| self.declares(name);
        let lexemes = parser::tokens(file, 0..file.text.len(), self.loader.dialect, &is_declared, &mut errors)
            .unwrap_or_default();
        if !errors.is_empty() {
            return Err(in_order(errors));
        }
        Ok(syntax::dump_tokens(file, lexemes.iter().map(|lexeme| lexeme.triple())))
    }

    fn dump_ast(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        let (ast, errors) = parser::parse(file, 0..file.text.len(), self.loader.dialect, &|name| self.declares(name));
        if !errors.is_empty() {
            return Err(in_order(errors));
        }
        Ok(dump::dump(&ast))
    }

    fn keywords(&self) -> Vec<&'static str> {
        token::keywords(self.loader.dialect).iter().map(|&(word, _)| word).collect()
    }

    fn builtins(&self) -> Vec<Builtin> {
        let describe = |builtin: &builtins::Builtin| Builtin::new(builtin.name(), &builtin.usage(), &builtin.help());
        builtins::by_topic(self.loader.dialect).into_iter().map(describe).collect()
    }

    fn globals(&self) -> Vec<(&str, GlobalId)> {
        self.loader.linkage.declared_variables().collect()
    }

    fn global(&self, name: &str) -> Option<GlobalId> {
        self.loader.linkage.shared_variable(name).filter(|variable| variable.is_declared).map(|variable| variable.value)
    }

    fn declare_host(&mut self, name: &str, index: u32) -> bool {
        self.loader.linkage.add_host(name, index);
        true
    }
}

/// Gives `function` its body from `range` of a prelude's file, which holds one named function.
pub(super) fn lower_prelude_function(
    file: &SourceFile,
    range: Range<usize>,
    function: FuncId,
    program: &mut Program,
    prelude: &mut Prelude,
) -> Result<(), Diagnostic> {
    let (ast, mut errors) = parser::parse(file, range, Dialect::Numb, &|_| false);
    let surroundings = &prelude.names(file.id);
    let setting = Setting { usage: Usage::PreludeFunction, survives_errors: false, late_names: false, surroundings };
    let resolution = resolve::resolve(&ast, setting, &mut errors);
    if let Some(error) = errors.into_iter().next() {
        return Err(error);
    }
    lower::prelude_function(&ast, &resolution, file.id, function, program, prelude);
    Ok(())
}

fn in_order(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    errors.sort_by_key(|error| error.span);
    errors.truncate(MAX_ERRORS);
    errors
}
