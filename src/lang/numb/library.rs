//! Preludes: the parts of a language that are written in NumbLang, and lowered only when a program uses them.
//!
//! ```text
//! let mut library = Library::new(include_str!("prelude.numb"));   // one for each `Program`
//! let function = library.function(program, "add");                // lowers `add` and what it calls, once
//! builder.emit(Op::CallDirect { function, tail: false }, &[a, b]);
//! ```
//!
//! The source holds only comments and named functions, each starting with `fn` at the start of a line and with its
//! parameters on that line. They become [`FunctionKind::Prelude`]. A name that is no variable there means, in order:
//!
//! - another function of the source;
//! - a primitive by its name in [`Prim`], such as `Fail("no")`, which can only be called;
//! - one of the type tests `IsNull IsBoolean IsInteger IsFloat IsNumber IsString IsList IsDict IsFunction`;
//! - a built-in of NumbLang. As a value it has no lasting identity.
//!
//! Operators mean what they do in NumbLang. A mistake in the source is a panic, so test it with `lower_all`.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::builtins::{self, Builtin, Form, Meaning};
use super::resolve::{self, Setting, Surroundings, Usage};
use super::{Dialect, lower, parser};
use crate::ir::{Arity, Builder, Constant, FuncId, FunctionKind, GlobalId, Op, Prim, Program, Tags, ValueId};
use crate::source::{FileId, SourceFile, Sources};

const PRELUDE: &str = concat!(include_str!("prelude.numb"), include_str!("monkey.numb"));

/// NumbLang's own prelude, which every library has for the sake of the built-ins.
const PRELUDE_FILE: FileId = FileId(0);

const TYPE_TESTS: [(&str, Tags); 9] = [
    ("IsNull", Tags::NULL),
    ("IsBoolean", Tags::BOOL),
    ("IsInteger", Tags::INT),
    ("IsFloat", Tags::FLOAT),
    ("IsNumber", Tags::NUMBER),
    ("IsString", Tags::STR),
    ("IsList", Tags::LIST),
    ("IsDict", Tags::DICT),
    ("IsFunction", Tags::FUNCTION),
];

pub struct Library {
    sources: Sources,
    /// The file whose functions [`Library::function`] returns.
    own_file: FileId,
    /// By file, then by name.
    definitions: Vec<FxHashMap<&'static str, PreludeFunction>>,
    /// Declared, but without a body yet.
    pending: Vec<(FileId, Range<usize>, FuncId)>,
    /// The functions that stand for built-ins used as values, by their usage.
    adapters: FxHashMap<&'static str, FuncId>,
}

struct PreludeFunction {
    range: Range<usize>,
    arity: u32,
    function: Option<FuncId>,
}

impl Library {
    pub fn new(source: &'static str) -> Library {
        let mut library = Library::prelude();
        library.own_file = library.add(source);
        library
    }

    /// The function of this name, with a body.
    pub fn function(&mut self, program: &mut Program, name: &str) -> FuncId {
        let function = self.declare(program, self.own_file, name);
        self.finish(program);
        function.unwrap_or_else(|| panic!("the library has no function `{name}`"))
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
        self.definitions[self.own_file.0 as usize].insert(name, definition);
        global
    }

    /// Lowers every function, which finds any mistake in the source.
    #[cfg(test)]
    pub fn lower_all(&mut self, program: &mut Program) {
        for name in self.definitions[self.own_file.0 as usize].keys().copied().collect::<Vec<_>>() {
            self.declare(program, self.own_file, name);
        }
        self.finish(program);
    }

    pub(super) fn prelude() -> Library {
        let mut library = Library {
            sources: Sources::default(),
            own_file: PRELUDE_FILE,
            definitions: Vec::new(),
            pending: Vec::new(),
            adapters: FxHashMap::default(),
        };
        library.add(PRELUDE);
        library
    }

    /// Finds the functions of a source without parsing them.
    fn add(&mut self, source: &'static str) -> FileId {
        let file = self.sources.add("prelude", source).expect("a prelude is small");
        assert_eq!(self.sources[file].text.len(), source.len(), "a prelude has LF line ends");
        let starts =
            source.match_indices("fn ").map(|(at, _)| at).filter(|&at| at == 0 || source[..at].ends_with('\n'));
        let starts: Vec<usize> = starts.chain([source.len()]).collect();
        let mut definitions = FxHashMap::default();
        for pair in starts.windows(2) {
            let mut header = source[pair[0] + "fn ".len()..].split(['(', ')']);
            let name = header.next().unwrap_or_default();
            let params = header.next().unwrap_or_default();
            let arity = params.split(',').filter(|param| !param.trim().is_empty()).count() as u32;
            definitions.insert(name, PreludeFunction { range: pair[0]..pair[1], arity, function: None });
        }
        self.definitions.push(definitions);
        file
    }

    /// The id of a function of `file`. It gets its body in [`Self::finish`].
    pub(super) fn declare(&mut self, program: &mut Program, file: FileId, name: &str) -> Option<FuncId> {
        let definition = self.definitions[file.0 as usize].get_mut(name)?;
        Some(*definition.function.get_or_insert_with(|| {
            let function = program.declare(name, FunctionKind::Prelude, Arity::Exactly(definition.arity));
            self.pending.push((file, definition.range.clone(), function));
            function
        }))
    }

    pub(super) fn finish(&mut self, program: &mut Program) {
        while let Some((file, range, function)) = self.pending.pop() {
            let source: SourceFile = self.sources[file].clone();
            let (ast, mut errors) = parser::parse(&source, range, Dialect::Numb);
            let surroundings = &Names(&self.definitions[file.0 as usize]);
            let setting =
                Setting { usage: Usage::LibraryFunction, survives_errors: false, late_names: false, surroundings };
            let resolution = resolve::resolve(&ast, setting, &mut errors);
            if let Some(error) = errors.first() {
                panic!("{}", error.render(&self.sources, false));
            }
            lower::library_function(&ast, &resolution, file, function, program, self);
        }
    }

    pub(super) fn arity(&self, form: Form) -> usize {
        match form {
            Form::Prim(prim) => prim.arity(),
            Form::Prelude(name) => self.definitions[PRELUDE_FILE.0 as usize][name].arity as usize,
        }
    }

    /// The operation that a form stands for.
    pub(super) fn operation(&mut self, program: &mut Program, form: Form) -> Op {
        match form {
            Form::Prim(prim) => Op::Prim(prim),
            Form::Prelude(name) => {
                let function = self.declare(program, PRELUDE_FILE, name).expect("built-ins name prelude functions");
                Op::CallDirect { function, tail: false }
            }
        }
    }

    /// The function whose closure is a built-in's value. A constant has none.
    pub(super) fn adapter(&mut self, program: &mut Program, builtin: &'static Builtin) -> FuncId {
        if let Some(&function) = self.adapters.get(builtin.usage) {
            return function;
        }
        let (arity, forms) = match builtin.meaning {
            Meaning::Forms(&[form]) => (Arity::Exactly(self.arity(form) as u32), &[form][..]),
            Meaning::Forms(forms) => (Arity::AtLeast(self.arity(forms[0]) as u32), forms),
            Meaning::Variadic { least, all, .. } => (Arity::AtLeast(least), &[Form::Prelude(all)][..]),
            Meaning::Constant(_) => unreachable!("a constant is not a function"),
        };
        let function = program.declare(builtin.name(), FunctionKind::Prelude, arity);
        let mut builder = Builder::new(program, function);
        if let &[form] = forms {
            let params: Vec<ValueId> = (0..self.arity(form)).map(|index| builder.param(index)).collect();
            let result = builder.emit(self.operation(program, form), &params);
            builder.return_value(result);
        } else {
            self.choose_form(program, &mut builder, builtin.name(), forms);
        }
        builder.finish(program);
        self.adapters.insert(builtin.usage, function);
        function
    }

    /// Applies the form that takes as many arguments as the function's list has.
    fn choose_form(&mut self, program: &mut Program, builder: &mut Builder, name: &str, forms: &[Form]) {
        let list = builder.param(0);
        let given = builder.prim(Prim::Len, &[list]);
        let mut count = given;
        for &form in forms {
            count = builder.constant(Constant::Int(self.arity(form) as i64));
            let fits = builder.prim(Prim::Eq, &[given, count]);
            let apply = builder.new_block();
            let next = builder.new_block();
            builder.branch(fits, apply, next);
            builder.switch_to(apply);
            let element = |index| {
                let index = builder.constant(Constant::Int(index as i64));
                builder.prim(Prim::GetIndex, &[list, index])
            };
            let arguments: Vec<ValueId> = (0..self.arity(form)).map(element).collect();
            let result = builder.emit(self.operation(program, form), &arguments);
            builder.return_value(result);
            builder.switch_to(next);
        }
        let name = builder.constant(Constant::Str(program.intern(name)));
        let result = builder.emit(self.operation(program, Form::Prelude("too_many_arguments")), &[name, count, given]);
        builder.return_value(result);
    }
}

/// The primitive or type test of this name, and its number of operands.
pub(super) fn intrinsic(name: &str) -> Option<(Op, usize)> {
    let prim = Prim::ALL.iter().find(|prim| prim.name() == name).map(|&prim| (Op::Prim(prim), prim.arity()));
    prim.or_else(|| TYPE_TESTS.iter().find(|(test, _)| *test == name).map(|&(_, tags)| (Op::Is(tags), 1)))
}

/// What the functions of one source can name.
struct Names<'a>(&'a FxHashMap<&'static str, PreludeFunction>);

impl Surroundings for Names<'_> {
    fn is_builtin(&self, name: &str) -> bool {
        self.0.contains_key(name) || intrinsic(name).is_some() || builtins::find(Dialect::Numb, name).is_some()
    }

    fn is_inherited(&self, _: &str) -> bool {
        false
    }

    fn names(&self) -> Vec<&str> {
        self.0.keys().copied().chain(Prim::ALL.iter().map(|prim| prim.name())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_lowers_to_valid_code() {
        let mut library = Library::prelude();
        let mut program = Program::default();
        let all = builtins::all(Dialect::Numb).iter().chain(builtins::all(Dialect::Monkey));
        for builtin in all.filter(|builtin| !matches!(builtin.meaning, Meaning::Constant(_))) {
            library.adapter(&mut program, builtin);
        }
        library.lower_all(&mut program);
        assert_eq!(crate::ir::verify(&program, FuncId(0)), Ok(()));
    }

    #[test]
    fn only_what_is_used_is_lowered() {
        let source = "fn a(x) { b(x) + 1 }\nfn b(x) { if IsList(x) { Len(x) } else { a(0) } }\nfn c() { ) }\n";
        let mut library = Library::new(source);
        let mut program = Program::default();
        let first = library.function(&mut program, "a");
        assert_eq!(library.function(&mut program, "a"), first);
        assert_eq!(program.functions.len(), 2);
    }
}
