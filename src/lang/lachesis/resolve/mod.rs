//! Settles which lists of a program are code and which are data, and what it does with each name.
//!
//! `[if c {a} {b}]` is a branch only if nothing can rebind `if`, but what can be rebound depends on which lists are
//! data. So a pass assumes the best, and is repeated with what it learnt until it learns nothing. Each repeat gives
//! up a builtin or raises the program's [`Power`], which bounds their number.

mod expression;
mod files;
mod literal;
mod shortcut;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::files::Files;
pub use self::files::folder_of;
use self::shortcut::Heading;
use super::ast::Expr;
use super::builtins::{BuiltinId, Form, Power};
use super::code::{Atom, BindingSites, Code, ListId, NEVER, NOTHING, Name, NameId, Plan, Step, Time};
use super::code::{Unit, UnitId, UnitKind, Uses};
use crate::lang::Options;
use crate::lang::emit::TOP_LEVEL;
use crate::source::{FileId, Sources, Span};

/// Plans the program whose main file has these forms. Files that it imports are added to `sources`.
pub fn resolve(sources: &mut Sources, main: FileId, forms: &[Expr], options: Options, load_library: bool) -> Plan {
    let mut files = Files::new(sources, options.allow_files);
    let mut assumed = Findings::default();
    if options.mode.is_incremental() {
        assumed.power = Power::Loads;
    }
    loop {
        let (plan, found) = Resolver::new(&mut files, &assumed).program(main, forms, load_library);
        if found == assumed {
            return plan;
        }
        assumed = found;
    }
}

/// What decides how calls are understood. It only grows.
#[derive(Clone, Default, PartialEq)]
struct Findings {
    rebound: FxHashSet<BuiltinId>,
    /// The most that the program does with arguments that are not literal.
    power: Power,
}

struct Resolver<'r, 's> {
    files: &'r mut Files<'s>,
    assumed: &'r Findings,
    found: Findings,
    plan: Plan,
    name_ids: FxHashMap<Rc<str>, NameId>,
    list_ids: FxHashMap<Span, ListId>,
    block_ids: FxHashMap<Span, UnitId>,
    file_blocks: FxHashMap<FileId, UnitId>,
    /// The function that a list seems to be the body of, by the list's span.
    headings: FxHashMap<Span, Heading>,
    /// Blocks wait here, so that the depth of recursion does not grow from one to the next.
    waiting: Vec<(UnitId, BlockSource)>,
    open_files: Vec<FileId>,
    splices: FxHashMap<FileId, u32>,
    time: Time,
    library_is_loaded: bool,
    library_may_be_loaded: bool,
    body: Body,
}

enum BlockSource {
    List(Expr),
    File(Rc<[Expr]>),
}

/// The unit that is being resolved.
#[derive(Default)]
struct Body {
    setting: Setting,
    /// The span of the top-level form, if it is one.
    whole_form: Option<Span>,
    uses: Uses,
    /// The names that are surely bound in its frame at this point, and the order in which they became so.
    bound: FxHashSet<NameId>,
    bound_order: Vec<NameId>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Setting {
    #[default]
    TopLevel,
    Lambda,
    File,
    /// A list that is data. The lists inside it have blocks of their own, which it calls rather than repeats.
    Data,
}

impl<'r, 's> Resolver<'r, 's> {
    fn new(files: &'r mut Files<'s>, assumed: &'r Findings) -> Self {
        Resolver {
            files,
            assumed,
            found: assumed.clone(),
            plan: Plan::default(),
            name_ids: FxHashMap::default(),
            list_ids: FxHashMap::default(),
            block_ids: FxHashMap::default(),
            file_blocks: FxHashMap::default(),
            headings: FxHashMap::default(),
            waiting: Vec::new(),
            open_files: Vec::new(),
            splices: FxHashMap::default(),
            time: 0,
            library_is_loaded: false,
            library_may_be_loaded: false,
            body: Body::default(),
        }
    }

    fn program(mut self, main: FileId, forms: &[Expr], load_library: bool) -> (Plan, Findings) {
        for builtin in BuiltinId::all() {
            let name = self.name(&builtin.row().name.into());
            self.plan.names[name].builtin = Some(builtin);
            if !builtin.is_in_library() {
                self.note_definition(name, None, 0);
            }
        }
        if load_library {
            self.load_library_now();
        }
        self.open_files.push(main);
        let key = self.files.key(main);
        self.plan.steps.extend(key.map(|key| Step::BeginFile { key, span: Span::new(main, 0..0) }));
        for (index, form) in forms.iter().enumerate() {
            self.form(form, Some(index));
        }
        self.conclude();
        (self.plan, self.found)
    }

    fn form(&mut self, form: &Expr, written: Option<usize>) {
        let (body, is_inert) = if self.splice_imports(form) {
            (Code::Atom(Atom::Constant(NOTHING)), true)
        } else {
            self.top_level_code(form)
        };
        self.add_form(body, written);
        while let Some((unit, source)) = self.waiting.pop() {
            self.fill_block(unit, source);
        }
        self.time += Time::from(!is_inert);
    }

    fn add_form(&mut self, body: Code, written: Option<usize>) {
        let uses = std::mem::take(&mut self.body).uses;
        let form = Unit { title: TOP_LEVEL.into(), kind: UnitKind::Form, time: self.time, body, uses };
        let unit = self.plan.units.push(form);
        self.plan.steps.push(Step::Form { unit, written });
    }

    fn declare_block(&mut self, title: &str, source: BlockSource) -> UnitId {
        let unit = self.declare(title, UnitKind::Block { shortcut: None });
        self.waiting.push((unit, source));
        unit
    }

    fn declare(&mut self, title: &str, kind: UnitKind) -> UnitId {
        let body = Code::Sequence(Vec::new());
        self.plan.units.push(Unit { title: title.into(), kind, time: self.time, body, uses: Uses::default() })
    }

    fn fill_block(&mut self, unit: UnitId, source: BlockSource) {
        match source {
            BlockSource::List(list) => {
                self.fill(unit, Setting::Data, |this| this.application(&list));
                let shortcut = self.shortcut(&list);
                self.plan.units[unit].kind = UnitKind::Block { shortcut };
            }
            BlockSource::File(forms) => self.fill(unit, Setting::File, |this| {
                let forms = forms.iter().map(|form| this.expression(form));
                Code::Sequence(forms.chain([Code::Atom(Atom::Constant(NOTHING))]).collect())
            }),
        }
    }

    fn fill(&mut self, unit: UnitId, setting: Setting, resolve: impl FnOnce(&mut Self) -> Code) {
        let outer = std::mem::replace(&mut self.body, Body { setting, ..Body::default() });
        self.plan.units[unit].body = resolve(self);
        self.plan.units[unit].uses = std::mem::replace(&mut self.body, outer).uses;
    }

    fn name(&mut self, text: &Rc<str>) -> NameId {
        *self.name_ids.entry(text.clone()).or_insert_with(|| {
            self.plan.names.push(Name {
                text: text.clone(),
                builtin: None,
                in_data: false,
                is_local_somewhere: false,
                is_bound_at_large: false,
                is_redefined: false,
                first_read: NEVER,
                defined_from: NEVER,
                definitions: BindingSites::default(),
            })
        })
    }

    /// The builtin that a name surely stands for, wherever the code that is being resolved runs.
    fn standard(&self, name: NameId) -> Option<BuiltinId> {
        self.plan.names[name].builtin.filter(|builtin| {
            self.assumed.power < Power::Loads
                && !self.assumed.rebound.contains(builtin)
                && (self.library_is_loaded || !builtin.is_in_library())
        })
    }

    /// Records a global definition that holds from a time on, or with `NEVER` one that may happen at any time.
    fn note_definition(&mut self, name: NameId, lambda: Option<UnitId>, from: Time) {
        let name = &mut self.plan.names[name];
        name.defined_from = name.defined_from.min(from);
        name.definitions = BindingSites {
            count: name.definitions.count.saturating_add(1),
            are_unordered: name.definitions.are_unordered || from == NEVER,
            last_lambda: lambda.map(|unit| (unit, from)),
        };
    }

    fn load_library_now(&mut self) {
        self.note_library(self.time);
        self.library_is_loaded = true;
        self.add_form(Code::LoadLibrary, None);
    }

    fn note_library(&mut self, from: Time) {
        self.library_may_be_loaded = true;
        for builtin in BuiltinId::all().filter(|builtin| builtin.is_in_library()) {
            self.note_definition(NameId::of_builtin(builtin), None, from);
        }
    }

    fn note_power(&mut self, power: Power) {
        self.found.power = self.found.power.max(power);
    }

    /// Records that the program holds a builtin as a value, and so may call it with anything.
    fn note_value(&mut self, builtin: BuiltinId) {
        let Some(native) = builtin.native() else { return };
        self.note_power(native.power);
        if native.form == Form::Do {
            self.plan.do_as_value = Some(builtin);
        }
    }

    fn conclude(&mut self) {
        self.plan.is_open = self.assumed.power == Power::Loads;
        self.plan.imports_files = !self.splices.is_empty() || !self.file_blocks.is_empty();
        for name in self.plan.names.ids() {
            let Name { builtin, in_data, first_read, .. } = self.plan.names[name];
            let exists = |builtin: &BuiltinId| self.library_may_be_loaded || !builtin.is_in_library();
            if let Some(builtin) =
                builtin.filter(|it| self.plan.is_open || exists(it) && (in_data || first_read != NEVER))
            {
                self.note_value(builtin);
            }
        }
        for name in self.plan.names.values_mut() {
            name.in_data |= self.plan.is_open;
            name.is_bound_at_large |= name.in_data && self.found.power >= Power::Binds;
            self.plan.binds_in_any_frame |= name.is_bound_at_large;
            if name.is_bound_at_large || name.is_local_somewhere || name.is_redefined {
                self.found.rebound.extend(name.builtin);
            }
        }
    }
}
