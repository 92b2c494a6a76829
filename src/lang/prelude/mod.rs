//! Preludes: the parts of a language that are written in NumbLang, and lowered only when a program uses them.
//!
//! ```text
//! let mut prelude = Prelude::new(include_str!("prelude.numb"));   // one for each `Program`
//! let function = prelude.function(program, "add");                // lowers `add` and what it calls, once
//! builder.emit(Op::CallDirect { function, tail: false }, &[a, b]);
//! ```
//!
//! The source holds only comments and named functions, which become [`FunctionKind::Prelude`]. NumbLang's front end
//! compiles them. A name that is no variable there means, in order:
//!
//! - another function of the source;
//! - a primitive by its name in [`Prim`], such as `Fail("no")`, which can only be called;
//! - one of the type tests `IsNull IsBoolean IsInteger IsFloat IsNumber IsString IsList IsTuple IsDict IsObject
//!   IsSet IsSequence IsFunction`;
//! - a built-in of NumbLang. As a value it has no lasting identity.
//!
//! Operators mean what they do in NumbLang. A mistake in the source is a panic, so test it with `lower_all`.

mod builtins;
mod headers;
mod methods;
mod names;
mod sequences;

use std::cell::OnceCell;
use std::ops::Range;

use rustc_hash::FxHashMap;

use self::headers::Header;
pub use self::methods::MethodNames;
pub use self::names::{Names, intrinsic};
pub use self::sequences::STEP_KEY;
use super::numb;
use crate::ir::{Arity, Builder, FuncId, FunctionKind, GlobalId, Op, Program};
use crate::source::{Diagnostic, FileId, Sources};

/// NumbLang's own prelude, which every other has beside it for the sake of the built-ins.
const NUMBLANG_FILE: FileId = FileId(0);

pub struct Prelude {
    /// Those of the program. They must be complete before any function is lowered.
    pub methods: MethodNames,
    sources: Sources,
    /// The file whose functions [`Prelude::function`] returns.
    own_file: FileId,
    /// By the id of each.
    files: Vec<PreludeFile>,
    /// Declared, but without a body yet.
    pending: Vec<(FileId, Range<usize>, FuncId)>,
    /// The functions that stand for built-ins used as values, by their names.
    adapters: FxHashMap<&'static str, FuncId>,
    iterator_constructor: Option<FuncId>,
}

type Definitions = FxHashMap<&'static str, PreludeFunction>;

struct PreludeFile {
    source: &'static str,
    /// Read when a function is first asked for. A script that needs none pays nothing for the prelude's length.
    definitions: OnceCell<Definitions>,
}

struct PreludeFunction {
    range: Range<usize>,
    arity: u32,
    function: Option<FuncId>,
}

impl Prelude {
    pub fn new(source: &'static str) -> Prelude {
        let mut prelude = Prelude::of_numblang();
        prelude.own_file = prelude.add(source);
        prelude
    }

    /// The function of this name, with a body.
    pub fn function(&mut self, program: &mut Program, name: &str) -> FuncId {
        let function = self.declare(program, self.own_file, name);
        self.finish(program);
        function.unwrap_or_else(|| panic!("the prelude has no function `{name}`"))
    }

    /// Gives the source a state: its functions can read the new global by calling `name()`.
    pub fn add_global(&mut self, program: &mut Program, name: &'static str) -> GlobalId {
        let global = program.add_global(name);
        let function = program.declare(name, FunctionKind::Prelude, Arity::Exactly(0));
        let mut builder = Builder::new(program, function);
        let value = builder.emit(Op::GetGlobal(global), &[]);
        builder.return_value(value);
        builder.finish(program);
        let definition = PreludeFunction { range: 0..0, arity: 0, function: Some(function) };
        self.definitions_mut(self.own_file).insert(name, definition);
        global
    }

    /// Lowers every function, which finds any mistake in the source.
    #[cfg(test)]
    pub fn lower_all(&mut self, program: &mut Program) {
        for name in self.definitions(self.own_file).keys().copied().collect::<Vec<_>>() {
            self.declare(program, self.own_file, name);
        }
        self.finish(program);
    }

    /// One with only NumbLang's and Monkey's functions.
    pub(super) fn of_numblang() -> Prelude {
        let mut prelude = Prelude {
            methods: MethodNames::default(),
            sources: Sources::default(),
            own_file: NUMBLANG_FILE,
            files: Vec::new(),
            pending: Vec::new(),
            adapters: FxHashMap::default(),
            iterator_constructor: None,
        };
        prelude.add(numb::PRELUDE);
        prelude
    }

    fn add(&mut self, source: &'static str) -> FileId {
        self.files.push(PreludeFile { source, definitions: OnceCell::new() });
        self.sources.add_verbatim("prelude", source)
    }

    fn definitions(&self, file: FileId) -> &Definitions {
        let PreludeFile { source, definitions } = &self.files[file.0 as usize];
        definitions.get_or_init(|| self.read_definitions(file, source))
    }

    fn definitions_mut(&mut self, file: FileId) -> &mut Definitions {
        self.definitions(file);
        self.files[file.0 as usize].definitions.get_mut().expect("they have just been read")
    }

    fn read_definitions(&self, file: FileId, source: &'static str) -> Definitions {
        let headers = headers::read(source).unwrap_or_else(|at| {
            self.refuse(&Diagnostic::error("expected a named function", self.sources[file].span(at..at)))
        });
        let define = |Header { name, arity, range }| (name, PreludeFunction { range, arity, function: None });
        headers.into_iter().map(define).collect()
    }

    /// The id of a function of `file`. It gets its body in [`Self::finish`].
    pub(super) fn declare(&mut self, program: &mut Program, file: FileId, name: &str) -> Option<FuncId> {
        let definition = self.definitions_mut(file).get_mut(name)?;
        if definition.function.is_some() {
            return definition.function;
        }
        let function = program.declare(name, FunctionKind::Prelude, Arity::Exactly(definition.arity));
        definition.function = Some(function);
        let range = definition.range.clone();
        self.pending.push((file, range, function));
        Some(function)
    }

    /// Gives a body to each function that has been declared.
    pub(super) fn finish(&mut self, program: &mut Program) {
        while let Some((file, range, function)) = self.pending.pop() {
            let source = self.sources[file].clone();
            if let Err(mistake) = numb::lower_prelude_function(&source, range, function, program, self) {
                self.refuse(&mistake);
            }
        }
    }

    /// What the functions of `file` can name.
    pub(super) fn names(&self, file: FileId) -> Names<'_> {
        Names(self.definitions(file))
    }

    /// A prelude is part of the compiler, so no script can lead here.
    fn refuse(&self, mistake: &Diagnostic) -> ! {
        panic!("{}", mistake.render(&self.sources, false))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::numb::Dialect;
    use crate::lang::numb::builtins::{self, Meaning};

    #[test]
    fn every_built_in_lowers_to_valid_code() {
        let mut prelude = Prelude::of_numblang();
        let mut program = Program::default();
        let all = builtins::all(Dialect::Numb).iter().chain(builtins::all(Dialect::Monkey));
        for builtin in all.filter(|builtin| !matches!(builtin.meaning, Meaning::Constant(_))) {
            prelude.adapter(&mut program, builtin);
        }
        prelude.lower_all(&mut program);
        assert_eq!(crate::ir::verify(&program, FuncId(0)), Ok(()));
    }

    #[test]
    fn only_what_is_used_is_lowered() {
        let source = "fn a(x) { b(x) + 1 }\nfn b(x) { if IsList(x) { Len(x) } else { a(0) } }\nfn c() { ) }\n";
        let mut prelude = Prelude::new(source);
        let mut program = Program::default();
        let first = prelude.function(&mut program, "a");
        assert_eq!(prelude.function(&mut program, "a"), first);
        assert_eq!(program.functions.len(), 2);
    }
}
