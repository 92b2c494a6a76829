//! The front end of Cloris: integers, strings, arrays, closures and classes, with scopes that grow at run time.
//!
//! [`census`] and [`resolve`] settle as much of that as the text allows, and [`lower`] drives the rest.

mod ast;
mod body;
mod calls;
mod census;
mod classes;
mod dump;
mod layout;
mod lexer;
mod lower;
mod natives;
mod objects;
mod operators;
mod parser;
mod resolution;
mod resolve;
mod settled;
mod variables;

use lower::Session;
use natives::{NATIVES, Native};

use super::{Builtin, FrontEnd, Options, Prelude, syntax};
use crate::ir::{FuncId, GlobalId, Program};
use crate::source::{Diagnostic, FileId, SourceFile, Sources};

pub struct ClorisFrontEnd {
    options: Options,
    session: Session,
}

impl ClorisFrontEnd {
    pub fn new(options: Options) -> ClorisFrontEnd {
        let session = Session { prelude: Prelude::new(include_str!("prelude.numb")), globals: Default::default() };
        ClorisFrontEnd { options, session }
    }
}

impl FrontEnd for ClorisFrontEnd {
    fn lower(&mut self, sources: &mut Sources, file: FileId, program: &mut Program) -> Result<FuncId, Vec<Diagnostic>> {
        let items = parser::parse(&sources[file])?;
        Ok(lower::lower(&mut self.session, self.options, program, &items))
    }

    fn undefined_names(&self, sources: &mut Sources, file: FileId) -> Vec<Diagnostic> {
        let file = &sources[file];
        let items = parser::parse(file).unwrap_or_default();
        let census = census::Census::take(items.iter().map(|item| &item.0), false);
        let strangers = resolve::resolve(&items, &census).strangers.into_iter();
        strangers.map(|(span, nearest)| syntax::undefined_name(&file.text[span.range()], span, nearest)).collect()
    }

    fn dump_tokens(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        Ok(syntax::dump_tokens(file, lexer::tokens(file)?))
    }

    fn dump_ast(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        Ok(dump::dump(parser::parse(file)?.iter().map(|item| &item.0)))
    }

    fn keywords(&self) -> Vec<&'static str> {
        lexer::KEYWORDS.map(|keyword| keyword.0).into()
    }

    fn builtins(&self) -> Vec<Builtin> {
        NATIVES.map(Native::describe).into()
    }

    fn globals(&self) -> Vec<(&str, GlobalId)> {
        self.session.globals.iter().map(|(name, slot)| (name.as_str(), slot.value)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prelude_lowers_to_valid_code() {
        let mut front_end = ClorisFrontEnd::new(Options::default());
        let mut program = Program::default();
        front_end.session.prelude.lower_all(&mut program);
        assert_eq!(crate::ir::verify(&program, FuncId(0)), Ok(()));
    }
}
