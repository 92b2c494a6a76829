//! Lowers a resolved tree to the IR. It cannot fail: every error that is found without running has been by now.
//!
//! Captures are known beforehand, so each function is lowered by itself, with a [`Lowering`] of its own.

mod assertions;
mod calls;
mod classes;
mod control;
mod decisions;
mod expressions;
mod finally;
mod generators;
mod loops;
mod parameters;
mod patterns;
mod spreads;
mod tables;
mod top_level;
mod variables;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::finally::{Cleanup, Exit};
use super::Dialect;
use super::ast::{Ast, ExportType, Function, FunctionId, NameId};
use super::builtins::Form;
use super::linkage::{Linkage, Module};
use super::resolve::{Resolution, Usage, VarId};
use crate::ir::entity::Table;
use crate::ir::{BlockId, Builder, Constant, FuncId, FunctionKind, GlobalId, Op, Prim, Program, ScriptClassId, StrId};
use crate::ir::{Tag, Tags, ValueId, Variable};
use crate::lang::Prelude;
use crate::lang::emit::{defined_at, place};
use crate::runtime::abi::value::type_name;
use crate::source::{FileId, Span};

pub use top_level::{Transcript, file};

/// A file, or one function of a prelude, and what its names stand for.
pub struct Unit<'a, 's> {
    pub ast: &'a Ast<'s>,
    pub names: &'a Resolution<'s>,
    pub file: FileId,
    pub dialect: Dialect,
    pub usage: Usage,
    pub tolerates_unknown_names: bool,
    /// By function id.
    pub functions: Vec<FuncId>,
    pub globals: Table<VarId, Option<GlobalId>>,
    /// By the name that each import declares.
    pub modules: FxHashMap<NameId, Arc<Module>>,
    /// By the name that each declares.
    pub classes: FxHashMap<NameId, ScriptClassId>,
}

/// What all units of a program share.
pub struct Target<'a> {
    pub program: &'a mut Program,
    pub prelude: &'a mut Prelude,
    pub linkage: &'a mut Linkage,
}

impl Target<'_> {
    fn reborrow(&mut self) -> Target<'_> {
        Target { program: self.program, prelude: self.prelude, linkage: self.linkage }
    }
}

/// Declares the function of each id, in order.
pub fn declare_functions(functions: &[Function], kind: FunctionKind, program: &mut Program) -> Vec<FuncId> {
    let declare = |function: &Function| {
        let arity = parameters::arity_of(function);
        let name = function.name.unwrap_or("<anonymous>");
        let name = function.class.map_or_else(|| name.to_string(), |class| format!("{class}.{name}"));
        let id = program.declare(&name, kind, arity);
        if kind == FunctionKind::Script {
            defined_at(program, id, function.span);
        }
        id
    };
    functions.iter().map(declare).collect()
}

/// Gives `function` its body. `ast` is that one named function of the prelude's `file`.
pub fn prelude_function<'s>(
    ast: &Ast<'s>,
    names: &Resolution<'s>,
    file: FileId,
    function: FuncId,
    program: &mut Program,
    prelude: &mut Prelude,
) {
    // A function is complete only after those inside it, so the outermost has the last id.
    let mut functions = declare_functions(&ast.functions[..ast.functions.len() - 1], FunctionKind::Prelude, program);
    functions.push(function);
    let unit = Unit {
        ast,
        names,
        file,
        dialect: Dialect::Numb,
        usage: Usage::PreludeFunction,
        tolerates_unknown_names: false,
        functions,
        globals: Table::new(),
        modules: FxHashMap::default(),
        classes: FxHashMap::default(),
    };
    lower_functions(&unit, Target { program, prelude, linkage: &mut Linkage::default() });
}

fn lower_functions(unit: &Unit, mut target: Target) {
    for (index, &function) in unit.functions.iter().enumerate() {
        Lowering::new(unit, target.reborrow(), function).function(FunctionId(index as u32));
    }
}

/// Where the value of an expression or a block goes.
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Discard,
    Into(Variable),
    Return,
}

struct Loop {
    next_pass: BlockId,
    exit: BlockId,
    /// The handle of the file that it reads, which a `return` must close.
    open_file: Option<ValueId>,
}

/// An error that a handler has caught, and may throw again.
#[derive(Clone, Copy)]
struct Caught {
    error: ValueId,
    /// What [`Prim::SaveOrigin`] gave for it.
    origin: ValueId,
}

/// The state of lowering one function.
struct Lowering<'a, 's> {
    unit: &'a Unit<'a, 's>,
    ast: &'a Ast<'s>,
    program: &'a mut Program,
    prelude: &'a mut Prelude,
    linkage: &'a mut Linkage,
    builder: Builder,
    name: StrId,
    /// `None` at the top level.
    function: Option<&'a Function<'s>>,
    /// What holds each variable that is no global: its value, or its cell.
    registers: FxHashMap<VarId, Variable>,
    loops: Vec<Loop>,
    /// Of each `try` with a `finally` around here, outermost first.
    cleanups: Vec<Cleanup>,
    /// By the handler's variable.
    caught: FxHashMap<VarId, Caught>,
    try_depth: u32,
    /// In the body of a generator: what each `yield` so far makes its step return.
    yields: Option<Vec<ValueId>>,
    transcript: Transcript,
}

impl<'a, 's> Lowering<'a, 's> {
    fn new(unit: &'a Unit<'a, 's>, target: Target<'a>, function: FuncId) -> Self {
        let Target { program, prelude, linkage } = target;
        Lowering {
            unit,
            ast: unit.ast,
            builder: Builder::new(program, function),
            name: program.functions[function].name,
            program,
            prelude,
            linkage,
            function: None,
            registers: FxHashMap::default(),
            loops: Vec::new(),
            cleanups: Vec::new(),
            caught: FxHashMap::default(),
            try_depth: 0,
            yields: None,
            transcript: Transcript::default(),
        }
    }

    fn function(mut self, id: FunctionId) {
        let function = &self.ast[id];
        self.function = Some(function);
        self.enter_function(id, function.span);
        self.parameters(function);
        if self.unit.names.functions[id.0 as usize].is_generator {
            let generator = self.unit.functions[id.0 as usize];
            return self.generator(function, generator);
        }
        self.block(&function.body, Goal::Return);
        self.builder.finish(self.program);
    }

    fn result_type(&self) -> Option<ExportType> {
        self.function?.export.as_ref()?.result
    }

    fn return_value(&mut self, mut value: ValueId) {
        if !self.cleanups.is_empty() {
            return self.enter_cleanup(Exit::Return, Some(value));
        }
        self.close_files();
        match self.function {
            Some(function) => {
                if let Some(result) = self.result_type() {
                    value = self.checked(value, result, "the result", function.span);
                }
            }
            None => self.end_transcript(value),
        }
        self.builder.return_value(value);
    }

    /// Checks a parameter or the result of an exported function.
    fn checked(&mut self, value: ValueId, of: ExportType, what: &str, span: Span) -> ValueId {
        let tag = tag_of(of);
        let accepted = if tag == Tag::Float { Tags::NUMBER } else { Tags::of(tag) };
        let article = if tag == Tag::Int { "an" } else { "a" };
        let function = &self.program.strings[self.name];
        let message = format!("{what} of `{function}` must be {article} {}", type_name(tag));
        self.require(value, accepted, &message, span);
        if tag == Tag::Float { self.prim(Prim::ToFloat, &[value], span) } else { value }
    }

    /// Goes on only if the value has one of the tags. `wanted` is as for [`Prim::WrongType`].
    fn require(&mut self, value: ValueId, tags: Tags, wanted: &str, span: Span) {
        let fits = self.builder.emit(Op::Is(tags), &[value]);
        self.unless(fits, |this| {
            let wanted = this.string(wanted);
            this.prim(Prim::WrongType, &[wanted, value], span);
            this.builder.unreachable();
        });
    }

    fn fail(&mut self, message: &str, span: Span) {
        let message = self.string(message);
        self.prim(Prim::Fail, &[message], span);
        self.builder.unreachable();
    }

    /// Runs the code of `then` or of `otherwise`, and goes on after both.
    fn either(&mut self, condition: ValueId, then: impl FnOnce(&mut Self), otherwise: impl FnOnce(&mut Self)) {
        let [then_block, otherwise_block, after] = self.new_blocks();
        self.builder.branch(condition, then_block, otherwise_block);
        self.builder.switch_to(then_block);
        then(self);
        self.builder.jump(after);
        self.builder.switch_to(otherwise_block);
        otherwise(self);
        self.continue_in(after);
    }

    fn when(&mut self, condition: ValueId, then: impl FnOnce(&mut Self)) {
        let [then_block, after] = self.new_blocks();
        self.builder.branch(condition, then_block, after);
        self.builder.switch_to(then_block);
        then(self);
        self.continue_in(after);
    }

    fn unless(&mut self, condition: ValueId, otherwise: impl FnOnce(&mut Self)) {
        let [otherwise_block, after] = self.new_blocks();
        self.builder.branch(condition, after, otherwise_block);
        self.builder.switch_to(otherwise_block);
        otherwise(self);
        self.continue_in(after);
    }

    fn new_blocks<const N: usize>(&mut self) -> [BlockId; N] {
        std::array::from_fn(|_| self.builder.new_block())
    }

    fn continue_in(&mut self, block: BlockId) {
        self.builder.jump(block);
        self.builder.switch_to(block);
    }

    /// Emits an operation that may fail, and that a report then shows at `span`.
    fn emit(&mut self, op: Op, args: &[ValueId], span: Span) -> ValueId {
        self.set_place(span);
        let result = self.builder.emit(op, args);
        self.builder.set_place(None);
        result
    }

    fn set_place(&mut self, span: Span) {
        let place =
            (self.unit.usage != Usage::PreludeFunction).then(|| self.program.places.push(place(span, self.name)));
        self.builder.set_place(place);
    }

    fn prim(&mut self, prim: Prim, args: &[ValueId], span: Span) -> ValueId {
        self.emit(Op::Prim(prim), args, span)
    }

    fn apply(&mut self, form: Form, args: &[ValueId], span: Span) -> ValueId {
        self.set_place(span);
        let result = self.prelude.apply(self.program, &mut self.builder, form, args);
        self.builder.set_place(None);
        result
    }

    fn null(&mut self) -> ValueId {
        self.builder.constant(Constant::Null)
    }

    fn boolean(&mut self, value: bool) -> ValueId {
        self.builder.constant(Constant::Bool(value))
    }

    fn integer(&mut self, value: i64) -> ValueId {
        self.builder.constant(Constant::Int(value))
    }

    fn string(&mut self, text: &str) -> ValueId {
        self.builder.constant(Constant::Str(self.program.intern(text)))
    }
}

fn tag_of(of: ExportType) -> Tag {
    match of {
        ExportType::Integer => Tag::Int,
        ExportType::Float => Tag::Float,
        ExportType::Boolean => Tag::Bool,
        ExportType::String => Tag::Str,
    }
}
