//! The front end of Lachesis, a Lisp with quoted lists and dynamic scope.
//!
//! After parsing, [`resolve`] settles which lists are code, [`scope`] finds the names for which dynamic scope can be
//! observed, and [`lower`] makes the IR. Everything that is left to run time, the evaluator of constructed lists
//! included, is in the prelude, of which a program gets only what it can reach.

mod ast;
mod builtins;
mod code;
mod dump;
mod lexer;
mod lower;
mod parser;
mod resolve;
mod scope;

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use self::ast::{Expr, ExprKind};
use self::builtins::{BuiltinId, IMPORT};
use self::dump::TreePrinter;
use self::lower::{Earlier, Echo, FormOptions, Run};
use super::{Builtin, FrontEnd, Mode, Options, Prelude, syntax};
use crate::ir::{FuncId, GlobalId, Program};
use crate::source::{Diagnostic, FileId, SourceFile, Sources, nearest_spelling};

const PRELUDE: &str = concat!(
    include_str!("prelude/values.numb"),
    include_str!("prelude/numbers.numb"),
    include_str!("prelude/frames.numb"),
    include_str!("prelude/evaluator.numb"),
    include_str!("prelude/files.numb"),
    include_str!("prelude/stdlib.numb"),
);

pub struct LachesisFrontEnd {
    options: Options,
    prelude: Prelude,
    has_started: bool,
    earlier: Earlier,
    /// The names that the inputs so far define.
    defined: BTreeSet<String>,
}

impl LachesisFrontEnd {
    pub fn new(options: Options) -> LachesisFrontEnd {
        LachesisFrontEnd {
            options,
            prelude: Prelude::new(PRELUDE),
            has_started: false,
            earlier: Earlier::default(),
            defined: BTreeSet::new(),
        }
    }

    fn parse(&self, file: &SourceFile) -> Result<Vec<Expr>, Vec<Diagnostic>> {
        let is_typed = self.options.mode == Mode::Repl && file.path.is_none();
        if is_typed { parser::parse_input(file) } else { parser::parse_file(file) }
    }

    /// An input defines a builtin when it is the first to mention it, so that the others cost no time to compile. Code
    /// that is imported may mention any.
    fn builtins_to_define(&mut self, forms: &[Expr]) -> Vec<BuiltinId> {
        let is_input = self.compiles_inputs_apart();
        let std = self.options.std;
        let mut mentioned = FxHashSet::default();
        if is_input {
            forms.iter().for_each(|form| form.collect_symbols(&mut mentioned));
        }
        let exists = |builtin: &BuiltinId| !builtin.is_in_library() || (std && is_input);
        let is_needed =
            |builtin: &BuiltinId| !is_input || mentioned.contains(IMPORT) || mentioned.contains(builtin.row().name);
        BuiltinId::all()
            .filter(exists)
            .filter(is_needed)
            .filter(|&builtin| self.earlier.builtins.insert(builtin))
            .collect()
    }

    fn form_options(&self, file: &SourceFile, forms: &[Expr]) -> Vec<FormOptions> {
        let mut printer = TreePrinter::new(file);
        let options = |form: &Expr| {
            let echo = match &form.kind {
                _ if !self.options.mode.shows_values() => Echo::Never,
                ExprKind::Call(list) if list.items.is_empty() => Echo::Always,
                _ => Echo::UnlessNothing,
            };
            let event = || format!("{}: running {}", file.name, syntax::quote(&file.text[form.span.range()]));
            FormOptions { span: form.span, echo, trace: self.options.trace.then(|| (printer.tree(form), event())) }
        };
        forms.iter().map(options).collect()
    }
}

impl FrontEnd for LachesisFrontEnd {
    fn lower(&mut self, sources: &mut Sources, file: FileId, program: &mut Program) -> Result<FuncId, Vec<Diagnostic>> {
        let forms = self.parse(&sources[file])?;
        let is_first = !std::mem::replace(&mut self.has_started, true);
        let is_input = self.compiles_inputs_apart();
        let plan = resolve::resolve(sources, file, &forms, self.options, self.options.std && !is_input);
        if self.options.mode == Mode::Repl {
            self.defined.extend(forms.iter().flat_map(Expr::defined_names).map(str::to_owned));
        }
        let run = Run {
            main: file,
            new_machine: is_first.then(|| self.prelude.add_global(program, "machine")),
            forms: &self.form_options(&sources[file], &forms),
            keeps_log: self.options.trace,
            builtins: &self.builtins_to_define(&forms),
        };
        Ok(lower::lower(&plan, &run, sources, &mut self.prelude, is_input.then_some(&mut self.earlier), program))
    }

    fn undefined_names(&self, sources: &mut Sources, file: FileId) -> Vec<Diagnostic> {
        let forms = self.parse(&sources[file]).unwrap_or_default();
        let plan = resolve::resolve(sources, file, &forms, self.options, self.options.std);
        let bound = || plan.names.values().iter().filter(|name| name.may_be_bound()).map(|name| &*name.text);
        let reads = plan.free_reads.iter().map(|&(name, span)| (&plan.names[name], span));
        let warning = |(name, span): (&code::Name, _)| match name.builtin {
            Some(_) => syntax::undefined_name(&name.text, span, None)
                .with_hint("it is in the standard library: use `--std`, or `[import \"stdlib\"]`"),
            None => syntax::undefined_name(&name.text, span, nearest_spelling(&name.text, bound())),
        };
        reads.filter(|(name, _)| !name.may_be_bound()).take(syntax::MAX_ERRORS).map(warning).collect()
    }

    fn compiles_inputs_apart(&self) -> bool {
        self.options.mode.is_incremental()
    }

    fn dump_tokens(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        Ok(syntax::dump_tokens(file, lexer::tokens(file)?))
    }

    fn dump_ast(&self, file: &SourceFile) -> Result<String, Vec<Diagnostic>> {
        let mut printer = TreePrinter::new(file);
        Ok(self.parse(file)?.iter().map(|form| printer.tree(form)).collect())
    }

    fn keywords(&self) -> Vec<&'static str> {
        Vec::new()
    }

    fn builtins(&self) -> Vec<Builtin> {
        let rows = BuiltinId::all().filter(|builtin| self.options.std || !builtin.is_in_library()).map(BuiltinId::row);
        rows.map(|row| Builtin::new(row.name, format!("{} {}", row.name, row.usage).trim_end(), row.help)).collect()
    }

    /// Names live in their symbols' cells, and not in globals of their own.
    fn globals(&self) -> Vec<(&str, GlobalId)> {
        Vec::new()
    }

    fn names(&self) -> Vec<&str> {
        self.defined.iter().map(String::as_str).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prelude_has_every_builtin_and_lowers_to_valid_code() {
        let mut prelude = Prelude::new(PRELUDE);
        let mut program = Program::default();
        prelude.add_global(&mut program, "machine");
        for native in BuiltinId::all().filter_map(BuiltinId::native) {
            let function = prelude.function(&mut program, native.entry);
            let arity = crate::ir::Arity::Exactly(native.signature.parameter_count() as u32);
            assert_eq!(program.functions[function].arity, arity, "{}", native.entry);
        }
        prelude.lower_all(&mut program);
        assert_eq!(crate::ir::verify(&program, FuncId(0)), Ok(()));
    }
}
