//! Lowers one Cloris file: its top level, and then every function that it has declared.

use rustc_hash::FxHashMap;

use super::ast::{Class, Def, Function, Item};
use super::body::Body;
use super::census::Census;
use super::classes::{ClassCode, MethodCode};
use super::natives::{Native, PRINT};
use super::resolution::{Global, Resolution};
use super::resolve::resolve;
use crate::ir::{Arity, Constant, FuncId, FunctionKind, GlobalId, Op, Program};
use crate::lang::emit::{Emitter, defined_at};
use crate::lang::{Mode, Options, Prelude};
use crate::source::Span;

/// The name of a native's closure, which is also its text.
const NATIVE: &str = "<native>";

/// Where a global is kept, unless only the top level uses it.
#[derive(Clone, Copy)]
pub struct GlobalSlot {
    pub value: GlobalId,
    /// Whether it has been set, if anything may ask.
    pub flag: Option<GlobalId>,
}

/// What lasts from one input of a REPL to the next.
pub struct Session {
    pub prelude: Prelude,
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
}

pub fn lower(session: &mut Session, options: Options, program: &mut Program, items: &[(Item, Span)]) -> FuncId {
    let census = Census::take(items.iter().map(|item| &item.0), options.mode.is_incremental());
    let names = resolve(items, &census);
    let mut unit = Unit {
        session,
        census: &census,
        names: &names,
        pending: Vec::new(),
        functions: FxHashMap::default(),
        methods: FxHashMap::default(),
        classes: FxHashMap::default(),
    };
    let mut body = Body::new(&mut unit, Emitter::top_level(program));
    for global in &names.globals {
        body.create_global(global);
    }
    let mut result = body.code.null();
    for (position, (item, span)) in items.iter().enumerate() {
        let is_last = position + 1 == items.len();
        let is_print = matches!(item, Item::Statement(statement) if statement.is_call_of(PRINT));
        let is_shown = !is_print && options.mode != Mode::Embedded && (is_last || options.mode.shows_values());
        let Some(value) = body.item(item, is_shown || is_last) else { continue };
        result = value;
        if is_shown {
            body.code.at(*span);
            body.call_prelude("show_result", &[value]);
        }
    }
    let top_level = body.finish_with(result);
    while let Some(pending) = unit.pending.pop() {
        match pending {
            Pending::Function(id, function) => unit.define_function(program, id, function),
            Pending::Method(code, method) => unit.define_method(program, code, method),
            Pending::Class(code, class) => unit.define_class(program, code, class),
        }
    }
    top_level
}

pub fn declare(program: &mut Program, name: &str, arity: usize) -> FuncId {
    program.declare(name, FunctionKind::Script, Arity::Exactly(arity as u32))
}

impl<'a> Body<'_, 'a> {
    /// Makes a global, unless an earlier input has. It starts as its native, or else as not set.
    fn create_global(&mut self, global: &Global<'a>) {
        if global.is_private {
            return self.keep_privately(global);
        }
        if self.unit.session.globals.contains_key(global.name) {
            return;
        }
        let mut slot = GlobalSlot { value: self.code.program.add_global(global.name), flag: None };
        if let Some(native) = Native::named(global.name) {
            let function = self.unit.wrap_native(self.code.program, native);
            let closure = self.code.emit(Op::Closure(function), &[]);
            self.code.emit(Op::SetGlobal(slot.value), &[closure]);
        } else if global.tested || self.unit.census.is_open() {
            let flag = self.code.program.add_global(&format!("{} is set", global.name));
            let unset = self.code.constant(Constant::Bool(false));
            self.code.emit(Op::SetGlobal(flag), &[unset]);
            slot.flag = Some(flag);
        }
        self.unit.session.globals.insert(global.name.to_string(), slot);
    }
}

impl<'a> Unit<'a> {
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
