//! The front end of Ve: pure functions on doubles, overloaded on constants.

mod ast;
mod clauses;
mod dispatch;
mod dump;
mod lexer;
mod lower;
mod parser;

use std::collections::BTreeMap;

use ast::{Clause, ExprKind, Statement};
use clauses::{Clauses, DIR, OUTPUT};
use lower::Lowerer;

use super::{Builtin, FrontEnd, Mode, Options, syntax};
use crate::ir::{FuncId, GlobalId, Program};
use crate::source::{Diagnostic, FileId, SourceFile, Sources};

pub struct VeFrontEnd {
    options: Options,
    clauses: Clauses,
    clock: Option<GlobalId>,
    /// One for each name that has a clause. Ve itself has no use for them: they are set only for a host.
    globals: BTreeMap<Box<str>, GlobalId>,
}

impl VeFrontEnd {
    pub fn new(options: Options) -> VeFrontEnd {
        VeFrontEnd { options, clauses: Clauses::default(), clock: None, globals: BTreeMap::new() }
    }
}

impl FrontEnd for VeFrontEnd {
    fn lower(&mut self, sources: &mut Sources, file: FileId, program: &mut Program) -> Result<FuncId, Vec<Diagnostic>> {
        let mode = self.options.mode;
        let mut expressions = Vec::new();
        for statement in parser::parse(&sources[file])? {
            match statement {
                Statement::Expression(expression) => expressions.push((self.clauses.now(), expression)),
                Statement::Definition(clause) => {
                    if mode.is_incremental() {
                        self.globals
                            .entry(clause.name.text.clone())
                            .or_insert_with_key(|name| program.add_global(name));
                    }
                    self.clauses.define(clause);
                }
            }
        }
        let clock = *self.clock.get_or_insert_with(|| program.add_global("<time>"));
        let exports = if mode == Mode::Embedded { self.globals() } else { Vec::new() };
        Ok(Lowerer::new(&self.clauses, clock).lower(program, &expressions, &exports, mode.shows_values()))
    }

    fn undefined_names(&self, sources: &mut Sources, file: FileId) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for statement in parser::parse(&sources[file]).unwrap_or_default() {
            let (Statement::Expression(body) | Statement::Definition(Clause { body, .. })) = statement;
            body.visit(&mut |expr| {
                if let ExprKind::Call(name, arguments) = &expr.kind
                    && warnings.len() < syntax::MAX_ERRORS
                    && &*name.text != OUTPUT
                    && !self.clauses.arities(&name.text).contains(&arguments.len())
                {
                    warnings.push(Diagnostic::warning(self.clauses.why_none(&name.text, true), name.span));
                }
            });
        }
        warnings
    }

    fn dump_tokens(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        let lines = lexer::lines(file).collect::<Result<Vec<_>, Diagnostic>>()?;
        Ok(syntax::dump_tokens(file, lines.into_iter().flatten()))
    }

    fn dump_ast(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        Ok(dump::dump(&parser::parse(file)?))
    }

    fn keywords(&self) -> Vec<&'static str> {
        Vec::new()
    }

    fn builtins(&self) -> Vec<Builtin> {
        let builtins = [
            (OUTPUT, "output(a, b, ...)", "Prints its arguments on a line, and returns the line's length."),
            (DIR, "dir()", "Prints the built-ins and the head of each clause, and returns the number of lines."),
        ];
        builtins.map(|(name, usage, help)| Builtin::new(name, usage, help)).into()
    }

    fn globals(&self) -> Vec<(&str, GlobalId)> {
        self.globals.iter().map(|(name, &global)| (&**name, global)).collect()
    }
}
