//! What C calls the exports of a program. No two names are the same, and none means something else to C or C++.

#![forbid(unsafe_code)]

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Export, Program};
use crate::runtime::abi::codec::ExportedFunction;
use crate::source::{Diagnostic, FileId, Span};

/// The keywords of C and C++, and what the usual headers and compilers define in lower case.
const RESERVED_WORDS: &str = "\
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class \
    co_await co_return co_yield compl complex concept const const_cast consteval constexpr constinit continue decltype \
    default delete do double dynamic_cast else enum errno explicit export extern false float for friend goto if \
    imaginary inline int linux long mutable namespace new noexcept noreturn not not_eq nullptr operator or or_eq private \
    protected public register reinterpret_cast requires restrict return short signed size_t sizeof static static_assert \
    static_cast stderr stdin stdout struct switch template this thread_local throw true try typedef typeid typename \
    typeof typeof_unqual union unix unsigned using virtual void volatile wchar_t while xor xor_eq";

/// How the symbols start that the runtime defines, or takes from the C library, and that an export could spell.
const RUNTIME_SYMBOLS: [&str; 10] = [
    "numb_prim_",
    "numb_remember",
    "numb_runtime_",
    "clock_gettime",
    "clock_nanosleep",
    "dl_iterate_phdr",
    "posix_memalign",
    "pthread_",
    "sched_yield",
    "strerror_r",
];

pub struct Interface {
    pub prefix: String,
    pub functions: Vec<CFunction>,
}

pub struct CFunction {
    pub name: String,
    pub export: Export,
}

impl Interface {
    /// `stem` is the name of the source file, less its extension.
    pub fn new(stem: &str, program: &Program) -> Result<Interface, Vec<Diagnostic>> {
        let mut interface = Interface { prefix: identifier(stem), functions: Vec::new() };
        let mut taken = FxHashMap::default();
        taken.insert(interface.error_name(), "the function that gives the report of an error".to_owned());
        let mut errors = Vec::new();
        for export in &program.exports {
            let name = identifier(&format!("{stem}_{}", export.name));
            let earlier = taken.insert(name.clone(), format!("the export `{}`", export.name));
            if let Some(owner) = earlier.or_else(|| system_owner(&name).map(String::from)) {
                let message =
                    format!("cannot export `{}`: its name in C, `{name}`, would clash with {owner}", export.name);
                let span = Span::new(FileId(export.place.file), export.place.start as usize..export.place.end as usize);
                errors.push(Diagnostic::error(message, span).with_hint("give the function another name"));
            }
            interface.functions.push(CFunction { name, export: export.clone() });
        }
        if errors.is_empty() { Ok(interface) } else { Err(errors) }
    }

    pub fn error_name(&self) -> String {
        format!("{}_error", self.prefix)
    }

    /// The function by which a host states its stack's size. It gives way to an export of that name.
    pub fn stack_size_name(&self) -> String {
        let mut name = format!("{}_set_stack_size", self.prefix);
        while self.functions.iter().any(|function| function.name == name) {
            name.push('_');
        }
        name
    }

    /// All that an object defines for others.
    pub fn symbols(&self) -> impl Iterator<Item = String> {
        self.functions.iter().map(|function| function.name.clone()).chain([self.error_name(), self.stack_size_name()])
    }
}

impl CFunction {
    pub(super) fn describe(&self) -> ExportedFunction {
        ExportedFunction {
            name: self.name.as_str().into(),
            global: self.export.global.0,
            parameters: self.export.parameters.iter().map(|&(_, tag)| tag).collect(),
            result: self.export.result,
        }
    }

    /// The script's own names, with `_` after any that is taken or may be a macro.
    pub(super) fn parameter_names(&self) -> Vec<String> {
        let mut taken: FxHashSet<String> = self.export.result.map(|_| "result".to_owned()).into_iter().collect();
        let name_for = |(position, (wanted, _)): (usize, &(String, _))| {
            let mut name = if wanted.is_ascii() { identifier(wanted) } else { format!("argument{position}") };
            if is_reserved(&name) || name.starts_with('_') || !name.contains(|c: char| c.is_ascii_lowercase()) {
                name.push('_');
            }
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            name
        };
        (1..).zip(&self.export.parameters).map(name_for).collect()
    }
}

/// Puts `_` for each character that C does not allow in a name, and before a first digit.
fn identifier(text: &str) -> String {
    let lead = text.starts_with(|c: char| c.is_ascii_digit()).then_some('_');
    lead.into_iter().chain(text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })).collect()
}

fn system_owner(name: &str) -> Option<&'static str> {
    if RUNTIME_SYMBOLS.iter().any(|start| name.starts_with(start)) {
        return Some("a function that the runtime needs");
    }
    is_reserved(name).then_some("a word of C or C++")
}

fn is_reserved(name: &str) -> bool {
    let width = name.trim_start_matches('u').strip_prefix("int").and_then(|rest| rest.strip_suffix("_t"));
    let width = width.map(|width| width.trim_start_matches("_least").trim_start_matches("_fast"));
    matches!(width, Some("8" | "16" | "32" | "64" | "max" | "ptr"))
        || RESERVED_WORDS.split(' ').any(|word| word == name)
}
