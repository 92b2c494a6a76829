//! `numb dump`.

use std::path::PathBuf;

use super::script::{LanguageFlags, Origin, Script};
use super::{Status, print, report};
use crate::engine::{Compilation, jit};
use crate::ir::FuncId;
use crate::source::{Diagnostic, FileId};

#[derive(clap::Args)]
pub struct Arguments {
    /// The stage whose output to print
    stage: Stage,
    /// The script, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    language: LanguageFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Stage {
    /// What the lexer made, with positions
    Tokens,
    /// The syntax tree
    Ast,
    /// The generic SSA form, which the interpreter runs
    Ir,
    /// The typed form, after inference and optimisation
    Optimized,
    /// What is handed to Cranelift
    Clif,
    /// The machine code, for this computer
    Asm,
}

pub fn run(arguments: Arguments) -> Result<(), Status> {
    let flags = arguments.language;
    let Script { mut compilation, file, .. } =
        Script::read(Origin::File(&arguments.file), flags.lang, flags.options())?;
    print(&dump(&mut compilation, file, arguments.stage, &[]).map_err(|errors| report(&errors, &compilation.sources))?)
}

/// A file at one stage. Native code is made as if the `earlier` top levels ran before it.
pub fn dump(
    compilation: &mut Compilation,
    file: FileId,
    stage: Stage,
    earlier: &[FuncId],
) -> Result<String, Vec<Diagnostic>> {
    let stage = match stage {
        Stage::Tokens => return compilation.front_end.dump_tokens(&compilation.sources[file]),
        Stage::Ast => return compilation.front_end.dump_ast(&compilation.sources[file]),
        Stage::Ir => {
            let first = compilation.next_function();
            compilation.lower(file)?;
            return Ok(compilation.program.display_from(first).to_string());
        }
        Stage::Optimized => jit::Stage::Optimized,
        Stage::Clif => jit::Stage::Clif,
        Stage::Asm => jit::Stage::Asm,
    };
    let mut main = compilation.lower(file)?;
    if !earlier.is_empty() {
        main = compilation.sequence(&[earlier, &[main]].concat());
    }
    Ok(jit::dump(&compilation.request(main), stage).map_err(Diagnostic::unplaced)?)
}
