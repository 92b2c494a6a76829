//! Lowers one Cloris file: its top level in parts, and then every function that those have declared.

use rustc_hash::FxHashMap;

use super::ast::{Class, Def, Function, Item};
use super::body::Body;
use super::census::Census;
use super::classes::{ClassCode, MethodCode};
use super::natives::{Native, PRINT};
use super::resolution::Resolution;
use super::resolve::resolve;
use super::shared::{Region, Step, Tally};
use crate::ir::{Arity, Constant, FuncId, FunctionKind, GlobalId, Op, Program};
use crate::lang::emit::{Emitter, defined_at, run_in_order};
use crate::lang::{Library, Mode, Options};
use crate::source::Span;

/// A part of the top level ends after about this many bytes of statements.
const PART_SIZE: usize = 8192;
/// What a `def` or a `class` counts for in that, since their bodies are functions of their own.
const DEFINITION_SIZE: usize = 32;
/// The name of a native's closure, which is also its text.
const NATIVE: &str = "<native>";

/// Where a global is kept, unless only one part of the top level uses it.
#[derive(Clone, Copy)]
pub struct GlobalSlot {
    pub value: GlobalId,
    /// Whether it has been set, if anything may ask.
    pub flag: Option<GlobalId>,
}

/// What lasts from one input of a REPL to the next.
pub struct Session {
    pub prelude: Library,
    pub globals: FxHashMap<String, GlobalSlot>,
}

/// A function that has been declared, and has no body yet.
pub enum Pending<'a> {
    Function(FuncId, &'a Function<'a>),
    Method(MethodCode, &'a Def<'a>),
    Class(ClassCode, &'a Class<'a>),
}

/// What the bodies of one file share.
pub struct Unit<'a> {
    pub session: &'a mut Session,
    pub census: &'a Census<'a>,
    pub names: &'a Resolution<'a>,
    pub pending: Vec<Pending<'a>>,
    /// By the span of the function, or of the class's name.
    functions: FxHashMap<Span, FuncId>,
    pub methods: FxHashMap<Span, MethodCode>,
    pub classes: FxHashMap<Span, ClassCode>,
    pub tally: Tally,
    pub magnification: usize,
    pub steps: FxHashMap<Step<'a>, FuncId>,
}

pub fn lower(session: &mut Session, options: Options, program: &mut Program, items: &[(Item, Span)]) -> FuncId {
    let census = Census::take(items.iter().map(|item| &item.0), options.mode.is_incremental());
    let parts = cut_into_parts(items);
    let names = resolve(&parts, &census);
    let mut unit = Unit {
        session,
        census: &census,
        names: &names,
        pending: Vec::new(),
        functions: FxHashMap::default(),
        methods: FxHashMap::default(),
        classes: FxHashMap::default(),
        tally: Tally::default(),
        magnification: crate::magnification::from_environment(),
        steps: FxHashMap::default(),
    };
    let mut functions = unit.create_globals(program);
    let mut private = vec![Vec::new(); parts.len()];
    for global in &names.globals {
        global.private_to.into_iter().for_each(|part| private[part].push(global));
    }
    for (index, (part, private)) in parts.iter().zip(private).enumerate() {
        let mut body = Body::new(&mut unit, Emitter::top_level(program));
        body.region = Region::TopLevel;
        private.into_iter().for_each(|global| body.keep_privately(global));
        let mut result = body.code.null();
        for (position, (item, span)) in part.iter().enumerate() {
            let is_last = index + 1 == parts.len() && position + 1 == part.len();
            let is_print = matches!(item, Item::Statement(statement) if statement.is_call_of(PRINT));
            let is_shown = !is_print && options.mode != Mode::Embedded && (is_last || options.mode.shows_values());
            let Some(value) = body.item(item, is_shown || is_last) else { continue };
            result = value;
            if is_shown {
                body.code.at(*span);
                body.call_prelude("show_result", &[value]);
            }
        }
        functions.push(body.finish_with(result));
    }
    while let Some(pending) = unit.pending.pop() {
        match pending {
            Pending::Function(id, function) => unit.define_function(program, id, function),
            Pending::Method(code, method) => unit.define_method(program, code, method),
            Pending::Class(code, class) => unit.define_class(program, code, class),
        }
    }
    run_in_order(program, &functions)
}

fn cut_into_parts<'a>(items: &'a [(Item<'a>, Span)]) -> Vec<&'a [(Item<'a>, Span)]> {
    let mut size = 0;
    let ends_part = |(item, span): &(Item, Span)| {
        size += if matches!(item, Item::Statement(_)) { span.range().len() } else { DEFINITION_SIZE };
        let is_full = size >= PART_SIZE;
        size = if is_full { 0 } else { size };
        is_full
    };
    items.split_inclusive(ends_part).collect()
}

pub fn declare(program: &mut Program, name: &str, arity: usize) -> FuncId {
    program.declare(name, FunctionKind::Script, Arity::Exactly(arity as u32))
}

impl<'a> Unit<'a> {
    /// Makes the globals that are new, and returns the parts of the top level that clear their flags and set the
    /// natives.
    fn create_globals(&mut self, program: &mut Program) -> Vec<FuncId> {
        let mut flags = Vec::new();
        let mut natives = Vec::new();
        for global in self.names.globals.iter().filter(|global| global.private_to.is_none()) {
            if self.session.globals.contains_key(global.name) {
                continue;
            }
            let value = program.add_global(global.name);
            let native = Native::named(global.name);
            let is_tested = native.is_none() && (global.tested || self.census.is_open());
            let flag = is_tested.then(|| program.add_global(&format!("{} is set", global.name)));
            self.session.globals.insert(global.name.to_string(), GlobalSlot { value, flag });
            flags.extend(flag);
            natives.extend(native.map(|native| (value, self.wrap_native(program, native))));
        }
        let mut code = Emitter::top_level(program);
        for (global, function) in natives {
            let closure = code.emit(Op::Closure(function), &[]);
            code.emit(Op::SetGlobal(global), &[closure]);
        }
        let nothing = code.null();
        let mut parts = vec![code.finish_with(nothing)];
        for flags in flags.chunks(PART_SIZE / DEFINITION_SIZE) {
            let mut code = Emitter::top_level(program);
            let unset = code.constant(Constant::Bool(false));
            for &flag in flags {
                code.emit(Op::SetGlobal(flag), &[unset]);
            }
            let nothing = code.null();
            parts.push(code.finish_with(nothing));
        }
        parts
    }

    fn wrap_native(&mut self, program: &mut Program, native: Native) -> FuncId {
        let function = program.declare(NATIVE, FunctionKind::Prelude, Arity::Exactly(native.arity as u32));
        let mut body = Body::new(self, Emitter::new(program, function));
        let arguments: Vec<_> = (0..native.arity).map(|index| body.code.param(index)).collect();
        let result = body.call_prelude(&native.definition(), &arguments);
        body.finish_with(result)
    }

    /// The id of a `def` of the top level, or of a `fun`.
    pub fn function(&mut self, program: &mut Program, name: &str, function: &'a Function<'a>) -> FuncId {
        *self.functions.entry(function.span).or_insert_with(|| {
            let id = declare(program, name, function.parameters.len());
            defined_at(program, id, function.span);
            self.pending.push(Pending::Function(id, function));
            id
        })
    }

    pub fn define_function(&mut self, program: &mut Program, id: FuncId, function: &'a Function<'a>) {
        let mut body = Body::new(self, Emitter::new(program, id));
        body.open_frame(function.span);
        let result = body.block_value(&function.body);
        body.finish_with(result);
    }
}
