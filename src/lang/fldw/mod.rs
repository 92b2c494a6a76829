//! The front end of Fldw, a language of pipelines.
//!
//! ```text
//! text ─ lexer ─ parser ─▶ tree ─ resolve ─▶ names ─ fuse ─▶ plan ─ lower ─▶ IR
//! ```

mod ast;
mod dump;
mod fuse;
mod lexer;
mod lower;
mod parser;
mod plan;
mod resolve;
#[cfg(test)]
mod tests;

use super::{Builtin, FrontEnd, Options, syntax};
use crate::ir::{FuncId, GlobalId, Program};
use crate::source::{Diagnostic, FileId, SourceFile, Sources};
use lower::Lowerer;
use resolve::Names;

pub struct FldwFrontEnd {
    more_to_come: bool,
    names: Names,
    lowerer: Lowerer,
}

impl FldwFrontEnd {
    pub fn new(options: Options) -> FldwFrontEnd {
        let more_to_come = options.mode.is_incremental();
        FldwFrontEnd { more_to_come, names: Names::default(), lowerer: Lowerer::new(more_to_come) }
    }
}

impl FrontEnd for FldwFrontEnd {
    fn lower(&mut self, sources: &mut Sources, file: FileId, program: &mut Program) -> Result<FuncId, Vec<Diagnostic>> {
        let statements = parser::parse(&sources[file])?;
        let top_level = self.names.resolve(&statements, self.more_to_come)?;
        let plan = fuse::fuse(&self.names, &top_level);
        Ok(self.lowerer.lower(&self.names, &plan, program))
    }

    fn dump_tokens(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        Ok(syntax::dump_tokens(file, lexer::lex(file)?))
    }

    fn dump_ast(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        Ok(dump::dump(&parser::parse(file)?))
    }

    fn keywords(&self) -> Vec<&'static str> {
        lexer::KEYWORDS.iter().map(|&(word, _)| word).collect()
    }

    fn builtins(&self) -> Vec<Builtin> {
        let flows = [
            ("in", "in | ...", "The items that were handed to this block."),
            ("out", "... | out", "The items that this block hands on when it ends."),
            ("stdin", "stdin | ...", "The values of standard input, after `import std.Std`."),
            ("stdout", "... | stdout", "Prints each item on a line, after `import std.Std`."),
        ];
        flows.map(|(name, usage, help)| Builtin::new(name, usage, help)).into()
    }

    fn globals(&self) -> Vec<(&str, GlobalId)> {
        let named = |symbol| Some((&*self.names.symbols[symbol].name, self.lowerer.global(symbol)?));
        self.names.globals().filter_map(named).collect()
    }
}
