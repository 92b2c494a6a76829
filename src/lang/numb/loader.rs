//! Takes a file and those that it imports through the whole front end. Each imported file is lowered once.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ast::{Ast, NameId, StmtKind};
use super::classes::{self, Plan};
use super::linkage::{Linkage, Member, Module, flag_name};
use super::lower::{self, Target, Transcript, Unit};
use super::resolve::{self, FILE_SCOPE, Known, Resolution, Setting, Storage, Surroundings, Usage, VarId};
use super::{Dialect, builtins, parser};
use crate::ir::entity::Table;
use crate::ir::{FuncId, FunctionKind, GlobalId, Program};
use crate::lang::{Mode, Options, Prelude, scan};
use crate::runtime::context::MAX_GLOBALS;
use crate::source::{Diagnostic, FileId, SourceFile, Sources, Span};

pub struct Loader {
    pub dialect: Dialect,
    pub linkage: Linkage,
    options: Options,
    prelude: Prelude,
    /// By canonical path. A file that failed during this input has `None`, so that its errors are given once.
    modules: FxHashMap<PathBuf, Option<Arc<Module>>>,
    /// The files whose imports are being loaded, outermost first.
    importers: Vec<(PathBuf, Arc<str>)>,
}

/// The function that runs a file, and the file's public variables.
type Lowered = (FuncId, Vec<(String, Member)>);

impl Loader {
    pub fn new(dialect: Dialect, options: Options) -> Loader {
        let linkage = Linkage::default();
        let prelude = Prelude::of_numblang();
        Loader { dialect, linkage, options, prelude, modules: FxHashMap::default(), importers: Vec::new() }
    }

    pub fn load(
        &mut self,
        sources: &mut Sources,
        file: FileId,
        program: &mut Program,
    ) -> Result<FuncId, Vec<Diagnostic>> {
        let usage = if self.options.mode.is_incremental() { Usage::Input } else { Usage::Program };
        let lowered = self.lower(sources, file, program, usage);
        self.modules.retain(|_, module| module.is_some());
        lowered.map(|(run, _)| run)
    }

    fn lower(
        &mut self,
        sources: &mut Sources,
        file: FileId,
        program: &mut Program,
        usage: Usage,
    ) -> Result<Lowered, Vec<Diagnostic>> {
        let file = sources[file].clone();
        let surroundings = &Outside { dialect: self.dialect, linkage: &self.linkage, usage };
        let is_declared = |name: &str| surroundings.is_builtin(name) || surroundings.is_inherited(name);
        let (ast, mut errors) = parser::parse(&file, 0..file.text.len(), self.dialect, &is_declared);
        let is_transcript = usage != Usage::Module && self.options.mode.shows_values();
        let survives_errors = is_transcript && self.options.mode == Mode::Transcript;
        let tolerates_unknown_names = self.options.mode == Mode::Analysis;
        let names = resolve::resolve(
            &ast,
            Setting { usage, survives_errors, late_names: is_transcript || tolerates_unknown_names, surroundings },
            &mut errors,
        );
        self.linkage.may_stream_files |= ast.calls("lines", 1);
        self.note_methods(&file, &ast, usage);
        let modules = self.imports(sources, &file, &ast, program, &mut errors);
        // Each top-level variable may take a global for its value and one for its flag.
        if program.globals.len() + 2 * names.scopes[FILE_SCOPE].variables.len() > MAX_GLOBALS as usize {
            errors.push(Diagnostic::unplaced(format!(
                "`{}` is too large: it has too many top-level variables",
                file.name
            )));
        }
        let earlier = if usage == Usage::Input { self.linkage.bases.clone() } else { <_>::default() };
        let plan = modules.as_ref().map(|modules| Plan::new(&ast, earlier, modules, program, &mut errors));
        let Some((modules, plan)) = modules.zip(plan).filter(|_| errors.is_empty()) else { return Err(errors) };

        let functions = lower::declare_functions(&ast.functions, FunctionKind::Script, program);
        let classes = plan.declare(&functions, program, &mut self.linkage);
        if usage == Usage::Input {
            self.linkage.bases = plan.bases;
        }
        let globals = self.globals(&names, usage, program);
        let unit = Unit {
            ast: &ast,
            names: &names,
            file: file.id,
            dialect: self.dialect,
            usage,
            tolerates_unknown_names,
            functions,
            globals,
            modules,
            classes,
        };
        let failure_flag = survives_errors.then(|| self.linkage.add_flag(program, "<failed>"));
        let target = Target { program, prelude: &mut self.prelude, linkage: &mut self.linkage };
        let run = lower::file(&unit, target, Transcript { shows_values: is_transcript, failure_flag });
        Ok((run, if usage == Usage::Module { members(&unit) } else { Vec::new() }))
    }

    /// Learns which names may be those of methods, as far as this file tells.
    fn note_methods(&mut self, file: &SourceFile, ast: &Ast, usage: Usage) {
        let methods = &mut self.prelude.methods;
        classes::note_methods(ast, methods);
        match usage {
            _ if self.dialect == Dialect::Monkey => {}
            Usage::Input => methods.allow_any(),
            Usage::Program if self.options.allow_files => classes::note_imported_methods(file, ast, methods),
            _ => {}
        }
    }

    fn globals(&mut self, names: &Resolution, usage: Usage, program: &mut Program) -> Table<VarId, Option<GlobalId>> {
        let mut globals = Table::filled(names.variables.len(), None);
        for &id in &names.scopes[FILE_SCOPE].variables {
            let variable = &names.variables[id];
            let (value, flag) = if usage == Usage::Input {
                let shared = self.linkage.share(program, variable.name, variable.is_declared);
                (Some(shared.value), Some(shared.flag))
            } else if variable.storage == Storage::Global {
                let value = variable.needs_value.then(|| program.add_global(variable.name));
                (value, variable.flag.map(|_| program.add_global(&flag_name(variable.name))))
            } else {
                continue;
            };
            globals[id] = value;
            variable.flag.into_iter().for_each(|id| globals[id] = flag);
        }
        globals
    }

    /// The module of each import, or `None` if one has errors.
    fn imports(
        &mut self,
        sources: &mut Sources,
        file: &SourceFile,
        ast: &Ast,
        program: &mut Program,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<FxHashMap<NameId, Arc<Module>>> {
        let imports = ast.body.iter().filter_map(|statement| match &statement.kind {
            StmtKind::Import { path, name } => Some((name.id, file.resolve(path), statement.span)),
            _ => None,
        });
        let imports: Vec<(NameId, PathBuf, Span)> = imports.collect();
        let own_path = file.path.as_ref().filter(|_| !imports.is_empty()).and_then(|path| path.canonicalize().ok());
        self.importers.push((own_path.unwrap_or_default(), file.name.clone()));
        let mut modules = Some(FxHashMap::default());
        for (name, path, span) in imports {
            match (self.import(sources, path, span, program), &mut modules) {
                (Ok(module), Some(modules)) => drop(modules.insert(name, module)),
                (Ok(_), None) => {}
                (Err(found), _) => {
                    errors.extend(found.into_iter().map(|error| error.or_at(span)));
                    modules = None;
                }
            }
        }
        self.importers.pop();
        modules
    }

    fn import(
        &mut self,
        sources: &mut Sources,
        path: PathBuf,
        span: Span,
        program: &mut Program,
    ) -> Result<Arc<Module>, Vec<Diagnostic>> {
        if !self.options.allow_files {
            return Err(Diagnostic::error("cannot import: access to files is not allowed", span).into());
        }
        if self.importers.len() > scan::MAX_NESTING {
            return Err(Diagnostic::error("imports are nested too deeply", span).into());
        }
        let canonical = path.canonicalize().unwrap_or_else(|_| path.clone());
        if let Some(first) = self.importers.iter().position(|(importer, _)| *importer == canonical && path.is_file()) {
            let cycle = self.importers[first..].iter().chain(&self.importers[first..=first]).map(|(_, name)| &**name);
            let message = format!("the imports form a cycle: {}", cycle.collect::<Vec<_>>().join(" -> "));
            return Err(Diagnostic::error(message, span)
                .with_hint("move what the files share into one of its own")
                .into());
        }
        if let Some(module) = self.modules.get(&canonical) {
            return module.clone().ok_or_else(Vec::new);
        }
        let file = sources.load(&path)?;
        let module = self.lower(sources, file, program, Usage::Module).map(|(run, members)| {
            let has_run = self.linkage.add_flag(program, &flag_name(&sources[file].name));
            Arc::new(Module::new(run, has_run, members))
        });
        self.modules.insert(canonical, module.as_ref().ok().cloned());
        module
    }
}

fn members(unit: &Unit) -> Vec<(String, Member)> {
    let public = |&id: &VarId| {
        let variable = &unit.names.variables[id];
        let function = match variable.known {
            Some(Known::Function(function)) => Some(unit.functions[function.0 as usize]),
            _ => None,
        };
        let member =
            Member { value: unit.globals[id]?, flag: variable.flag.and_then(|flag| unit.globals[flag]), function };
        resolve::is_public(variable.name).then(|| (variable.name.to_string(), member))
    };
    unit.names.scopes[FILE_SCOPE].variables.iter().filter_map(public).collect()
}

/// What lies outside a script.
struct Outside<'a> {
    dialect: Dialect,
    linkage: &'a Linkage,
    usage: Usage,
}

impl Surroundings for Outside<'_> {
    fn is_builtin(&self, name: &str) -> bool {
        builtins::find(self.dialect, name).is_some() || self.linkage.host(name).is_some()
    }

    fn is_inherited(&self, name: &str) -> bool {
        self.usage == Usage::Input && self.linkage.shared_variable(name).is_some_and(|variable| variable.is_declared)
    }

    fn names(&self) -> Vec<&str> {
        let inherited = self.linkage.declared_variables().map(|(name, _)| name).filter(|_| self.usage == Usage::Input);
        let builtins = builtins::all(self.dialect).iter().map(|builtin| builtin.name());
        inherited.chain(self.linkage.host_names()).chain(builtins).collect()
    }
}
