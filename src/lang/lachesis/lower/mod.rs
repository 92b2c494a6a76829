//! Lowers a [`Plan`] to the IR.
//!
//! Numbers and strings are the IR's own. `{}` is `null`, `[]` is `false`, and everything else is a record, as
//! `prelude/values.numb` describes. Only units that the top level can reach are lowered.

mod calls;
mod emitter;
mod expression;
mod names;
mod values;

use rustc_hash::{FxHashMap, FxHashSet};

use self::emitter::Emitter;
use self::names::Storage;
use super::builtins::{BuiltinId, IMPORT};
use super::code::{ListId, NameId, Plan, Step, UnitId, UnitKind};
use super::resolve::folder_of;
use super::scope::Scopes;
use crate::ir::entity::Table;
use crate::ir::{Arity, FuncId, FunctionKind, GlobalId, Op, Prim, Program};
use crate::lang::emit::defined_at;
use crate::lang::{Prelude, emit};
use crate::source::{FileId, Sources, Span};

/// What the top level does besides running its forms.
pub struct Run<'r> {
    pub main: FileId,
    /// The global for the state of the prelude, unless an earlier input has set that up.
    pub new_machine: Option<GlobalId>,
    /// For each form of the main file.
    pub forms: &'r [FormOptions],
    pub keeps_log: bool,
    /// Those that get their standard values before the first form.
    pub builtins: &'r [BuiltinId],
}

/// What the earlier inputs of a REPL or a host have set up.
#[derive(Default)]
pub struct Earlier {
    /// Those that have been given their standard values.
    pub builtins: FxHashSet<BuiltinId>,
    /// The global that holds the closure of each function of the prelude that inputs share, which is thus compiled only once.
    closures: FxHashMap<FuncId, GlobalId>,
}

pub struct FormOptions {
    pub span: Span,
    pub echo: Echo,
    /// The syntax tree to write before it runs, and the line for the log.
    pub trace: Option<(String, String)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    Never,
    UnlessNothing,
    Always,
}

pub fn lower(
    plan: &Plan,
    run: &Run,
    sources: &Sources,
    prelude: &mut Prelude,
    earlier: Option<&mut Earlier>,
    program: &mut Program,
) -> FuncId {
    let mut lowering = Lowering {
        plan,
        scopes: Scopes::new(plan),
        sources,
        prelude,
        earlier,
        new_closures: Vec::new(),
        lists: plan.lists.ids().map(|list| program.add_global(&list.to_string())).collect(),
        storage: Table::filled(plan.names.len(), None),
        functions: Table::filled(plan.units.len(), None),
        spreaders: FxHashMap::default(),
        library_loader: None,
        waiting: Vec::new(),
    };
    let machine = lowering.phase(program, run.new_machine, |emitter, global| {
        let machine = emitter.prelude("new_machine", &[]);
        emitter.emit(Op::SetGlobal(global), &[machine]);
    });
    let steps = lowering.phase(program, &plan.steps, |emitter, step| emitter.step(step, run));
    let lists = lowering.phase(program, plan.lists.ids(), |emitter, list| emitter.build_list(list));
    let builtins = lowering.phase(program, run.builtins, |emitter, &builtin| emitter.define_builtin(builtin));
    let start = lowering.phase(program, [run], |emitter, run| emitter.start(run));
    while let Some((unit, function)) = lowering.waiting.pop() {
        let mut emitter = Emitter::new(&mut lowering, program, function);
        let result = emitter.unit(unit);
        emitter.finish(result);
    }
    // Only now is it known which names are used.
    let names = lowering.phase(program, plan.names.ids(), |emitter, name| emitter.create_storage(name));
    let new_closures = std::mem::take(&mut lowering.new_closures);
    let closures = lowering.phase(program, new_closures, |emitter, (function, global)| {
        let closure = emitter.closure(function);
        emitter.emit(Op::SetGlobal(global), &[closure]);
    });

    let mut code = emit::Emitter::top_level(program);
    for phase in [closures, machine, names, builtins, lists, start, steps].into_iter().flatten() {
        code.call_direct(phase, &[]);
    }
    let result = code.null();
    code.finish_with(result)
}

struct Lowering<'p> {
    plan: &'p Plan,
    scopes: Scopes<'p>,
    sources: &'p Sources,
    prelude: &'p mut Prelude,
    /// Present if this is one of several inputs.
    earlier: Option<&'p mut Earlier>,
    /// What this input must add to the closures of `earlier`.
    new_closures: Vec<(FuncId, GlobalId)>,
    /// The global that holds each literal list.
    lists: Table<ListId, GlobalId>,
    /// Set for the names that lowered code uses.
    storage: Table<NameId, Option<Storage>>,
    functions: Table<UnitId, Option<FuncId>>,
    /// For a function, the one that takes its arguments as a list.
    spreaders: FxHashMap<FuncId, FuncId>,
    library_loader: Option<FuncId>,
    waiting: Vec<(UnitId, FuncId)>,
}

impl<'p> Lowering<'p> {
    /// One phase of the top level, unless it has nothing to do. Each is a function, so they can be lowered in any order.
    fn phase<T>(
        &mut self,
        program: &mut Program,
        items: impl IntoIterator<Item = T>,
        lower: impl Fn(&mut Emitter<'_, 'p>, T),
    ) -> Option<FuncId> {
        let mut items = items.into_iter().peekable();
        items.peek()?;
        let mut emitter = Emitter::around(self, emit::Emitter::top_level(program));
        items.for_each(|item| lower(&mut emitter, item));
        let result = emitter.null();
        Some(emitter.finish(result))
    }
}

impl Emitter<'_, '_> {
    /// A block takes one argument, which it ignores, so that it is entered just as a lambda's spreader is.
    fn function(&mut self, unit: UnitId) -> FuncId {
        *self.lowering.functions[unit].get_or_insert_with(|| {
            let facts = &self.lowering.plan.units[unit];
            let count = facts.signature().map_or(1, |signature| signature.parameter_count());
            let function = self.ir.program.declare(&facts.title, FunctionKind::Script, Arity::Exactly(count as u32));
            if let UnitKind::Lambda { span, .. } = facts.kind {
                defined_at(self.ir.program, function, span);
            }
            self.lowering.waiting.push((unit, function));
            function
        })
    }

    fn library_loader(&mut self) -> FuncId {
        if let Some(loader) = self.lowering.library_loader {
            return loader;
        }
        let loader = self.program.declare("<library>", FunctionKind::Script, Arity::Exactly(0));
        self.lowering.library_loader = Some(loader);
        let mut emitter = Emitter::new(self.lowering, self.ir.program, loader);
        BuiltinId::all().filter(|builtin| builtin.is_in_library()).for_each(|builtin| emitter.define_builtin(builtin));
        let result = emitter.null();
        emitter.finish(result)
    }

    fn start(&mut self, run: &Run) {
        if run.new_machine.is_none() {
            self.prelude("recover", &[]);
        }
        if self.lowering.plan.is_open && run.builtins.iter().any(|builtin| builtin.row().name == IMPORT) {
            let loader = self.library_loader();
            let loader = self.closure(loader);
            self.prelude("offer_library", &[loader]);
        }
        if self.lowering.plan.is_open {
            self.set_folder(run.main);
        }
        if run.keeps_log && run.new_machine.is_some() {
            self.prelude("start_log", &[]);
        }
    }

    fn set_folder(&mut self, file: FileId) {
        let folder = self.ir.string(&folder_of(&self.lowering.sources[file]));
        self.prelude("set_folder", &[folder]);
    }

    fn step(&mut self, step: &Step, run: &Run) {
        let imports_files = self.lowering.plan.is_open || self.lowering.plan.imports_files;
        match step {
            Step::Form { unit, written: Some(index) } => self.written_form(*unit, &run.forms[*index]),
            Step::Form { unit, written: None } => _ = self.unit(*unit),
            Step::BeginFile { key, span } if imports_files => {
                let key = self.string(key);
                self.at(*span).prelude("begin_file", &[key]);
            }
            Step::EndFile if imports_files => _ = self.prelude("end_file", &[]),
            Step::BeginFile { .. } | Step::EndFile => {}
        }
    }

    fn written_form(&mut self, unit: UnitId, options: &FormOptions) {
        self.at(options.span);
        if let Some((tree, event)) = &options.trace {
            let tree = self.string(tree);
            let event = self.string(event);
            self.prim(Prim::WriteError, &[tree]);
            self.prelude("log_event", &[event]);
        }
        let value = self.unit(unit);
        self.at(options.span);
        if options.trace.is_some() {
            self.prelude("log_value", &[value]);
        }
        match options.echo {
            Echo::Never => {}
            Echo::UnlessNothing => _ = self.prelude("echo", &[value]),
            Echo::Always => _ = self.prelude("print_line", &[value]),
        }
    }
}
