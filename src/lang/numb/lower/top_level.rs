//! Lowers a file's top level: its set-up, its imports, and the showing of values in a transcript.

use super::{Goal, Lowering, Target, Unit, lower_functions, place, tag_of};
use crate::ir::{Arity, Export, FuncId, FunctionKind, GlobalId, Op, Prim, Program, Tags, ValueId};
use crate::lang::emit::TOP_LEVEL;
use crate::lang::numb::ast::*;
use crate::lang::numb::linkage::{Initial, Member, Module};
use crate::lang::numb::resolve::{FILE_SCOPE, Known, Usage, is_public};
use crate::lang::syntax::quote;
use crate::source::{Span, nearest_spelling};

#[derive(Clone, Copy, Default)]
pub struct Transcript {
    /// Print the value of each expression statement.
    pub shows_values: bool,
    /// If a statement that fails is reported and passed over: the global that says whether one was.
    pub failure_flag: Option<GlobalId>,
}

/// Lowers all of a file, and returns the function that runs it.
pub fn file(unit: &Unit, mut target: Target, transcript: Transcript) -> FuncId {
    lower_functions(unit, target.reborrow());
    if unit.usage != Usage::Module {
        record_exports(unit, target.program);
    }
    let run = target.program.declare(TOP_LEVEL, FunctionKind::TopLevel, Arity::Exactly(0));
    let mut lowering = Lowering { transcript, ..Lowering::new(unit, target.reborrow(), run) };
    let [setup, body] = lowering.new_blocks();
    lowering.builder.jump(setup);
    lowering.builder.switch_to(body);
    lowering.top_level(&unit.ast.body);
    // The set-up runs first, but only now is all known that it must do.
    lowering.builder.switch_to(setup);
    lowering.set_up();
    lowering.builder.jump(body);
    lowering.builder.finish(lowering.program);
    target.prelude.finish(target.program);
    run
}

fn record_exports(unit: &Unit, program: &mut Program) {
    for statement in &unit.ast.body {
        if let StmtKind::Let(name, value) = statement.kind
            && let Expr::Function(id) = unit.ast[value]
            && let Function { export: Some(signature), params, .. } = &unit.ast[id]
            && let Some(global) = unit.names.lookup(&name).certain.and_then(|variable| unit.globals[variable])
        {
            let types = signature.params.iter().map(|&of| tag_of(of));
            let parameters = params.iter().map(|param| param.text.to_string()).zip(types).collect();
            let result = signature.result.map(tag_of);
            let place = place(name.span, program.intern(name.text));
            program.exports.push(Export { name: name.text.into(), global, parameters, result, place });
        }
    }
}

impl<'s> Lowering<'_, 's> {
    /// Gives their first values to the globals that must have one before any statement runs.
    fn set_up(&mut self) {
        let start = Span::new(self.unit.file, 0..0);
        if self.unit.usage != Usage::Input {
            self.enter_scope(FILE_SCOPE, start);
        }
        if self.unit.usage == Usage::Module {
            return;
        }
        for (global, initial) in self.linkage.take_initial_values() {
            let value = match initial {
                Initial::False => self.boolean(false),
                Initial::Closure(function) => self.emit(Op::Closure(function), &[], start),
            };
            self.builder.emit(Op::SetGlobal(global), &[value]);
        }
    }

    fn top_level(&mut self, statements: &[Stmt<'s>]) {
        if !self.transcript.shows_values {
            return self.block(statements, Goal::Return);
        }
        for statement in statements {
            match self.transcript.failure_flag.filter(|_| self.ast.may_fail(statement)) {
                Some(flag) => self.shown_or_reported(statement, flag),
                None => self.shown(statement),
            }
        }
        self.block(&[], Goal::Return);
    }

    fn shown(&mut self, statement: &Stmt<'s>) {
        match statement.kind {
            StmtKind::Expr(value) if self.transcript.shows_values => {
                let value = self.value(value);
                self.show(value, statement.span);
            }
            _ => self.statement(statement),
        }
    }

    fn show(&mut self, value: ValueId, span: Span) {
        let is_null = self.builder.emit(Op::Is(Tags::NULL), &[value]);
        self.unless(is_null, |this| {
            let text = this.text_of(value, span);
            this.prim(Prim::WriteLine, &[text], span);
        });
    }

    fn shown_or_reported(&mut self, statement: &Stmt<'s>, failure_flag: GlobalId) {
        self.guarded(
            |this| this.shown(statement),
            (Prim::ReportCaught, statement.span),
            |this, _| {
                let failed = this.boolean(true);
                this.builder.emit(Op::SetGlobal(failure_flag), &[failed]);
            },
        );
    }

    /// Does what a transcript does when the file ends with `value`.
    pub(super) fn end_transcript(&mut self, value: ValueId) {
        let span = self.ast.body.last().map_or(Span::new(self.unit.file, 0..0), |last| last.span);
        if self.transcript.shows_values {
            self.show(value, span);
        }
        if let Some(flag) = self.transcript.failure_flag {
            let failed = self.builder.emit(Op::GetGlobal(flag), &[]);
            self.when(failed, |this| {
                let status = this.integer(1);
                this.prim(Prim::Exit, &[status], span);
                this.builder.unreachable();
            });
        }
    }

    pub(super) fn import(&mut self, name: &Name, span: Span) {
        let module = &*self.unit.modules[&name.id];
        let has_run = self.builder.emit(Op::GetGlobal(module.has_run), &[]);
        self.unless(has_run, |this| {
            this.emit(Op::CallDirect { function: module.run, tail: false }, &[], span);
            let done = this.boolean(true);
            this.builder.emit(Op::SetGlobal(module.has_run), &[done]);
        });
        self.declare_with(name, |this| this.snapshot(module, span));
    }

    /// What a module is as a value: a dict of its variables as they are now.
    pub(super) fn snapshot(&mut self, module: &Module, span: Span) -> ValueId {
        let dict = self.empty_dict(span);
        for (name, member) in module.members() {
            let is_set = self.member_is_set(member);
            self.when(is_set, |this| {
                let operands = [dict, this.string(name), this.builder.emit(Op::GetGlobal(member.value), &[])];
                this.prim(Prim::SetField, &operands, span);
            });
        }
        dict
    }

    fn member_is_set(&mut self, member: Member) -> ValueId {
        match member.flag {
            Some(flag) => self.builder.emit(Op::GetGlobal(flag), &[]),
            None => self.boolean(true),
        }
    }

    pub(super) fn is_module(&self, id: ExprId) -> bool {
        matches!(&self.ast[id], Expr::Name(name) if matches!(self.known(name), Some(Known::Module(_))))
    }

    /// Lowers `name.member` or `name.member(..)`, which go straight to the module's variable.
    pub(super) fn module_step(&mut self, name: &Name, import: NameId, step: &Step<'s>, goal: Goal) {
        let (StepKind::Field(member_name) | StepKind::Method(member_name, _)) = step.kind else { return };
        let module = &*self.unit.modules[&import];
        self.require_set(name);
        let may_be_missing = step.is_optional && matches!(step.kind, StepKind::Field(_));
        let Some(member) = module.member(member_name) else {
            if may_be_missing {
                return self.block(&[], goal);
            }
            let hint = match nearest_spelling(member_name, module.members().map(|(name, _)| name)) {
                _ if !is_public(member_name) => ": a name that starts with `_` is private".into(),
                Some(nearest) => format!(": did you mean `{nearest}`?"),
                None => String::new(),
            };
            return self
                .fail(&format!("{} is not defined in {}{hint}", quote(member_name), quote(name.text)), step.span);
        };
        if may_be_missing {
            let is_set = self.member_is_set(member);
            let read = |this: &mut Self| {
                let value = this.builder.emit(Op::GetGlobal(member.value), &[]);
                this.reach(goal, value);
            };
            return self.either(is_set, read, |this| this.block(&[], goal));
        }
        if member.flag.is_some() {
            let is_set = self.member_is_set(member);
            let message = format!("{} is not defined yet in {}", quote(member_name), quote(name.text));
            self.unless(is_set, |this| this.fail(&message, step.span));
        }
        let StepKind::Method(_, arguments) = &step.kind else {
            let value = self.builder.emit(Op::GetGlobal(member.value), &[]);
            return self.reach(goal, value);
        };
        let fits = |&function: &FuncId| self.program.functions[function].arity.accepts(arguments.len());
        if let Some(function) = member.function.filter(fits) {
            let arguments = self.values(arguments);
            return self.call(Some(function), &arguments, None, step.span, goal);
        }
        let callee = self.builder.emit(Op::GetGlobal(member.value), &[]);
        let arguments = self.values(arguments);
        self.call_key(callee, member_name, &arguments, step.span, goal);
    }
}
