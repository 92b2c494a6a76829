//! The front ends, and what the rest of the compiler knows of them.
//!
//! Each language has a folder with the same parts: a lexer, a grammar, a tree, and its lowering to the IR. They share
//! [`scan`] for the lexical rules of all languages, [`syntax`] for the wording of syntax errors, and
//! [`prelude`] for the parts that are written in NumbLang.

#![forbid(unsafe_code)]

mod cloris;
mod emit;
mod fldw;
mod lachesis;
mod numb;
mod outline;
mod prelude;
pub mod scan;
pub mod syntax;
mod ve;

use std::path::Path;

use prelude::Prelude;

use crate::ir::{FuncId, GlobalId, Program};
use crate::source::{Diagnostic, FileId, SourceFile, Sources};

/// A language that scripts can be written in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// NumbLang, the main language.
    #[default]
    Numb,
    /// A dialect of NumbLang whose lists and dicts never change.
    Monkey,
    /// Integers, strings, arrays, closures and classes.
    Cloris,
    /// A language of pipelines.
    Fldw,
    /// A Lisp with dynamic scope.
    Lachesis,
    /// Pure functions on doubles.
    Ve,
}

impl Language {
    /// Every language.
    pub const ALL: &[Language] =
        &[Language::Numb, Language::Monkey, Language::Cloris, Language::Fldw, Language::Lachesis, Language::Ve];

    /// What `--lang` calls it.
    pub fn name(self) -> &'static str {
        match self {
            Language::Numb => "numb",
            Language::Monkey => "monkey",
            Language::Cloris => "cloris",
            Language::Fldw => "fldw",
            Language::Lachesis => "lachesis",
            Language::Ve => "ve",
        }
    }

    /// Those of its files, without the dot.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Language::Numb => &["numb", "NumbLang"],
            Language::Monkey => &["monkey", "mk"],
            Language::Cloris => &["cloris", "stone"],
            Language::Fldw => &["fldw"],
            Language::Lachesis => &["lac"],
            Language::Ve => &["ve"],
        }
    }

    pub(crate) fn front_end(self, options: Options) -> Box<dyn FrontEnd> {
        match self {
            Language::Numb => Box::new(numb::NumbFrontEnd::new(numb::Dialect::Numb, options)),
            Language::Monkey => Box::new(numb::NumbFrontEnd::new(numb::Dialect::Monkey, options)),
            Language::Cloris => Box::new(cloris::ClorisFrontEnd::new(options)),
            Language::Fldw => Box::new(fldw::FldwFrontEnd::new(options)),
            Language::Lachesis => Box::new(lachesis::LachesisFrontEnd::new(options)),
            Language::Ve => Box::new(ve::VeFrontEnd::new(options)),
        }
    }

    /// The language with this name or extension, in any letter case.
    pub fn from_name(name: &str) -> Option<Language> {
        Language::ALL.iter().copied().find(|language| {
            language.extensions().iter().chain([&language.name()]).any(|known| known.eq_ignore_ascii_case(name))
        })
    }

    /// The language that a file's extension stands for. With no extension it is NumbLang.
    pub(crate) fn from_path(path: &Path) -> Result<Language, Diagnostic> {
        let Some(extension) = path.extension() else { return Ok(Language::Numb) };
        let is_its = |language: &&Language| language.extensions().iter().any(|own| extension.eq_ignore_ascii_case(own));
        Language::ALL.iter().find(is_its).copied().ok_or_else(|| {
            let known = Language::ALL.iter().flat_map(|language| language.extensions());
            let known = known.map(|extension| format!(".{extension}")).collect::<Vec<_>>().join(", ");
            let message = format!("`{}` has an unknown extension; the known ones are {known}", path.display());
            Diagnostic::unplaced(message).with_hint("name the language with `--lang`")
        })
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    pub mode: Mode,
    /// Load the language's standard library, if it has one that is optional.
    pub std: bool,
    /// `-g`: show each form's syntax tree and log what happens, if the language has such a mode.
    pub trace: bool,
    /// Whether a program may import files.
    pub allow_files: bool,
}

/// What the files that a front end gets are for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    /// A whole program.
    #[default]
    Script,
    /// A whole program that shows the value of each statement, and reports one that fails and goes on.
    Transcript,
    /// A whole program that is only to be analysed. A name that would be refused as unknown stands for any value.
    Analysis,
    /// The inputs of a REPL. Values are shown, unknown names are looked up when they are reached, and an error ends
    /// the input.
    Repl,
    /// The inputs of a host program. Nothing is shown, and an unknown name is an error at once.
    Embedded,
}

impl Mode {
    /// Whether more inputs may follow. Every top-level variable is then a global that they see.
    pub fn is_incremental(self) -> bool {
        matches!(self, Mode::Repl | Mode::Embedded)
    }

    /// Whether the value of each statement is shown.
    pub fn shows_values(self) -> bool {
        matches!(self, Mode::Transcript | Mode::Repl)
    }
}

/// A built-in, for a REPL's help and completion.
#[derive(Debug, Clone)]
pub struct Builtin {
    pub name: String,
    /// How it is called, such as `slice(xs, from, [to])`.
    pub usage: String,
    /// One sentence.
    pub help: String,
}

impl Builtin {
    fn new(name: &str, usage: &str, help: &str) -> Builtin {
        Builtin { name: name.into(), usage: usage.into(), help: help.into() }
    }
}

/// Lowers the files of one program, or the successive inputs of one REPL, always into the same [`Program`].
pub trait FrontEnd: Send {
    /// Returns the function that runs the file. It has no parameters and no captures, and returns the file's value.
    ///
    /// The errors are in the order of the source. After a failure the front end is as usable as before, and every
    /// function that was declared in `program` has a body. After a success, the function must be run before that of a
    /// later input is, since it may set up globals for both.
    fn lower(&mut self, sources: &mut Sources, file: FileId, program: &mut Program) -> Result<FuncId, Vec<Diagnostic>>;

    /// After `file` has been lowered: a warning for each use of a name that nothing defines, in a language in which
    /// that is an error only when it is reached. There are at most [`syntax::MAX_ERRORS`].
    fn undefined_names(&self, _sources: &mut Sources, _file: FileId) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// A warning for each part of `file` that, by its form alone, can never run.
    fn dead_code(&self, _file: &SourceFile) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// Whether each input is to be compiled once, by itself, and its code kept. That suits a language in which every
    /// input may reach all earlier ones, and the types of the globals tell nothing.
    fn compiles_inputs_apart(&self) -> bool {
        false
    }

    fn dump_tokens(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>>;

    fn dump_ast(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>>;

    /// Whether a REPL should read another line before it runs `text`.
    fn is_incomplete(&self, text: &str) -> bool {
        let mut sources = Sources::default();
        let errors = sources.add("", text).ok().and_then(|file| self.dump_ast(&sources[file]).err());
        errors.is_some_and(|errors| errors.iter().all(|error| error.unfinished))
    }

    fn keywords(&self) -> Vec<&'static str>;

    fn builtins(&self) -> Vec<Builtin>;

    /// The top-level names that earlier inputs declared, with the global that holds each. One that was
    /// never set holds `null`.
    fn globals(&self) -> Vec<(&str, GlobalId)>;

    /// The top-level names that earlier inputs declared, whether or not a global holds them.
    fn names(&self) -> Vec<&str> {
        self.globals().into_iter().map(|(name, _)| name).collect()
    }

    fn global(&self, name: &str) -> Option<GlobalId> {
        self.globals().into_iter().find_map(|(known, global)| (known == name).then_some(global))
    }

    /// Makes `name` a built-in of later inputs, which calls `Prim::CallHost` with `index` and a list of any number of
    /// arguments. Returns `false` if the language has no such functions.
    fn declare_host(&mut self, _name: &str, _index: u32) -> bool {
        false
    }
}
