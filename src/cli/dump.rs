//! `numb dump`.

#![forbid(unsafe_code)]

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use super::script::{LanguageFlags, Origin, Script};
use super::{Status, fail, print, report};
use crate::codegen::Listing;
use crate::engine::{Compilation, Request, jit};
use crate::inspect::typed_listing;
use crate::ir::FuncId;
use crate::source::{Diagnostic, FileId};
use crate::{lir, opt};

#[derive(clap::Args)]
pub struct Arguments {
    /// The stage whose output to print
    stage: Stage,
    /// The script, or - for standard input
    file: PathBuf,
    /// With `optimized`: print each function as this pass leaves it
    #[arg(long, value_name = "PASS", value_parser = PossibleValuesParser::new(opt::pass_names()))]
    after: Option<String>,
    #[command(flatten)]
    language: LanguageFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Stage {
    /// What the lexer made, with positions
    Tokens,
    /// The syntax tree
    Ast,
    /// The generic SSA form, which the interpreter runs
    Ir,
    /// The same, with the inferred type of each value
    Types,
    /// The low form, as the optimiser gets it
    Specialized,
    /// The low form, as the optimiser leaves it
    Optimized,
    /// What is handed to Cranelift
    Clif,
    /// The machine code, for this computer
    Asm,
}

pub fn run(arguments: Arguments) -> Result<(), Status> {
    if arguments.after.is_some() && arguments.stage != Stage::Optimized {
        fail("`--after` goes only with the stage `optimized`");
        return Err(Status::WRONG_COMMAND_LINE);
    }
    let flags = arguments.language;
    let mut script = Script::read(Origin::File(&arguments.file), flags.lang, flags.options())?;
    let text = match arguments.after {
        None => dump(&mut script.compilation, script.file, arguments.stage, &[]),
        Some(pass) => {
            let main = script.lower()?;
            optimized(&script.compilation.request(main), Some(pass))
        }
    };
    print(&text.map_err(|errors| report(&errors, &script.compilation.sources))?)
}

/// A file at one stage. Native code is made as if the `earlier` top levels ran before it.
pub fn dump(
    compilation: &mut Compilation,
    file: FileId,
    stage: Stage,
    earlier: &[FuncId],
) -> Result<String, Vec<Diagnostic>> {
    let machine_code = |request: Request, listing| Ok(jit::dump(&request, listing).map_err(Diagnostic::unplaced)?);
    match stage {
        Stage::Tokens => compilation.front_end.dump_tokens(&compilation.sources[file]),
        Stage::Ast => compilation.front_end.dump_ast(&compilation.sources[file]),
        Stage::Ir => {
            let first = compilation.next_function();
            compilation.lower(file)?;
            Ok(compilation.program.display_from(first).to_string())
        }
        Stage::Types => {
            let request = lower(compilation, file, earlier)?;
            Ok(typed_listing(request.program, &request.infer(None)).to_string())
        }
        Stage::Specialized => Ok(low_listing(&lower(compilation, file, earlier)?.specialize(None))),
        Stage::Optimized => optimized(&lower(compilation, file, earlier)?, None),
        Stage::Clif => machine_code(lower(compilation, file, earlier)?, Listing::Clif),
        Stage::Asm => machine_code(lower(compilation, file, earlier)?, Listing::Assembly),
    }
}

fn lower<'a>(
    compilation: &'a mut Compilation,
    file: FileId,
    earlier: &[FuncId],
) -> Result<Request<'a>, Vec<Diagnostic>> {
    let mut main = compilation.lower(file)?;
    if !earlier.is_empty() {
        main = compilation.sequence(&[earlier, &[main]].concat());
    }
    Ok(compilation.request(main))
}

fn optimized(request: &Request, stop_after: Option<String>) -> Result<String, Vec<Diagnostic>> {
    let options = opt::Options { stop_after, ..request.switches.optimizer_options() };
    let module = request.optimize(None, &options).map_err(Diagnostic::unplaced)?;
    Ok(low_listing(&module))
}

fn low_listing(module: &lir::Module) -> String {
    opt::reachable(module).into_iter().map(|id| format!("{id} {}\n", module.functions[id])).collect()
}
