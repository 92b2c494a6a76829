//! Walks a file in the order of evaluation, declaring its variables and noting each use of a name.
//!
//! A clock ticks along the way. A scope is entered afresh on each pass through a loop, so within one visit to a scope
//! its statements run in the order of the clock, at most once. Only the condition of a `while` is an exception.

mod classes;

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{FILE_SCOPE, FunctionInfo, Known, Lookup, Resolution, Scope, ScopeId, Setting, Usage, VarId};
use crate::ir::entity::Table;
use crate::lang::numb::ast::*;
use crate::lang::numb::patterns::{Match, Pattern};
use crate::source::{Diagnostic, Span};

pub type Time = u32;
pub const NEVER: Time = Time::MAX;

#[derive(Default)]
pub struct Trace<'s> {
    pub uses: Vec<Use<'s>>,
    pub declarations: Table<VarId, Declarations>,
    pub scope_ends: Table<ScopeId, Time>,
    /// By function id.
    pub functions: Vec<Creation>,
    pub try_bodies: Vec<Range<Time>>,
    /// The earliest time at which the top level may end without an error.
    pub file_end: Time,
    pub exports: Vec<VarId>,
}

pub struct Use<'s> {
    pub name: Name<'s>,
    pub role: Role,
    pub scope: ScopeId,
    pub time: Time,
    /// The innermost variable of that name that is set on every path to here.
    pub certain: Option<VarId>,
    /// The index of the innermost `try` body around it in its function.
    pub try_body: Option<u32>,
    /// Whether it is in the condition of a `while`.
    pub repeats: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Read,
    /// Called with this many arguments. What a `for` walks is never looked up late, so that `range` builds no list.
    Call {
        arguments: usize,
        is_walked: bool,
    },
    /// Followed by `.name`.
    Member,
    /// The base of the class with this constructor. It is not called before that is.
    Extends(FunctionId),
    Assign,
    Declare(Option<Known>),
}

#[derive(Clone, Copy)]
pub struct Declarations {
    /// Before this time the variable is certainly not set.
    pub first: Time,
    /// From this time on it is certainly set.
    pub settled: Time,
    /// Whether it is set on every path to where the walk stands.
    is_set: bool,
}

impl Declarations {
    /// Those of a variable that another input sets.
    pub const ELSEWHERE: Declarations = Declarations { first: 0, settled: NEVER, is_set: false };
}

#[derive(Clone, Copy, Default)]
pub struct Creation {
    pub start: Time,
    /// When the closure exists and has been given to its variable.
    pub end: Time,
    /// The variable that a `let` gives it to at once. Until that is used, the function cannot be called.
    pub holder: Option<VarId>,
}

pub fn walk<'s>(ast: &Ast<'s>, setting: Setting, errors: &mut Vec<Diagnostic>) -> (Resolution<'s>, Trace<'s>) {
    let resolution = Resolution {
        functions: vec![FunctionInfo::default(); ast.functions.len()],
        lookups: vec![Lookup::default(); ast.name_count as usize],
        ..Resolution::default()
    };
    let trace =
        Trace { functions: vec![Creation::default(); ast.functions.len()], file_end: NEVER, ..Trace::default() };
    let mut walk = Walk {
        ast,
        setting,
        errors,
        resolution,
        trace,
        now: 0,
        set: Vec::new(),
        exported: FxHashSet::default(),
        frame: Frame::default(),
        class: None,
        scope: None,
        branches: 0,
    };
    walk.scoped(Walk::top_level);
    (walk.resolution, walk.trace)
}

struct Walk<'a, 's> {
    ast: &'a Ast<'s>,
    setting: Setting<'a>,
    errors: &'a mut Vec<Diagnostic>,
    resolution: Resolution<'s>,
    trace: Trace<'s>,
    now: Time,
    /// The variables that are set here, in the order in which they were.
    set: Vec<VarId>,
    exported: FxHashSet<&'s str>,
    frame: Frame,
    class: Option<classes::Inside>,
    scope: Option<ScopeId>,
    /// How many parts of the current scope that may be skipped stand around here.
    branches: u32,
}

/// The state of the walk that does not carry over into a nested function.
#[derive(Clone, Copy, Default)]
struct Frame {
    function: Option<FunctionId>,
    in_loop: bool,
    in_class_body: bool,
    in_parameters: bool,
    repeats: bool,
    try_body: Option<u32>,
    /// Whether no path leads here.
    has_left: bool,
}

/// The variables that every alternative so far sets, leaving out those that do not reach their end.
type Common = Option<Vec<VarId>>;

impl<'s> Walk<'_, 's> {
    fn top_level(&mut self) {
        for statement in &self.ast.body {
            if self.setting.survives_errors && self.ast.may_fail(statement) {
                self.skippable(|this| this.try_body(|this| this.top_level_statement(statement)));
            } else {
                self.top_level_statement(statement);
            }
        }
        self.may_end_file();
    }

    fn top_level_statement(&mut self, statement: &Stmt<'s>) {
        match statement.kind {
            StmtKind::Let(_, value) if self.setting.usage == Usage::PreludeFunction => self.expr(value),
            StmtKind::Let(name, value) if self.is_export(value) => {
                if !self.exported.insert(name.text) {
                    self.errors.push(Diagnostic::error(format!("`{}` is exported twice", name.text), name.span));
                }
                let variable = self.binding(name, value);
                self.trace.exports.push(variable);
            }
            StmtKind::Import { name, .. } => drop(self.declare(name, Some(Known::Module(name.id)))),
            StmtKind::Class(ref class) => self.class(class),
            StmtKind::Test { function, .. } => self.expr(function),
            _ => self.statement(statement),
        }
    }

    fn is_export(&self, value: ExprId) -> bool {
        matches!(self.ast[value], Expr::Function(id) if self.ast[id].export.is_some())
    }

    fn may_end_file(&mut self) {
        self.trace.file_end = self.tick().min(self.trace.file_end);
    }

    fn block(&mut self, block: &[Stmt<'s>]) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt<'s>) {
        match &statement.kind {
            StmtKind::Let(name, value) => {
                if self.is_export(*value) {
                    self.misplaced("`export` may stand only at the top level", name.span);
                }
                self.binding(*name, *value);
            }
            StmtKind::Unpack(pattern, value) => {
                self.expr(*value);
                self.pattern(pattern);
            }
            StmtKind::Assign { target, value, .. } => self.assignment(*target, *value),
            StmtKind::While { condition, body } => self.skippable(|this| {
                let repeated = std::mem::replace(&mut this.frame.repeats, true);
                this.expr(*condition);
                this.frame.repeats = repeated;
                this.loop_body(statement.span, [], body);
            }),
            StmtKind::For(walk) => {
                match &self.ast[walk.source] {
                    Expr::Postfix(base, steps) => self.postfix(*base, steps, true),
                    _ => self.expr(walk.source),
                }
                self.loop_body(statement.span, walk.key.iter().chain([&walk.item]), &walk.body);
            }
            StmtKind::Break | StmtKind::Continue => {
                if !self.frame.in_loop {
                    let keyword = if matches!(statement.kind, StmtKind::Break) { "break" } else { "continue" };
                    self.misplaced(&format!("`{keyword}` may stand only inside a loop"), statement.span);
                }
                self.frame.has_left = true;
            }
            StmtKind::Return(value) => {
                if self.frame.in_class_body {
                    self.misplaced("`return` cannot stand in the body of a class", statement.span);
                }
                value.iter().for_each(|&value| self.expr(value));
                if self.frame.function.is_none() {
                    self.may_end_file();
                }
                self.frame.has_left = true;
            }
            StmtKind::Yield(value) => self.yield_value(*value, statement.span),
            StmtKind::Throw(value) => {
                self.expr(*value);
                if let Expr::Name(name) = self.ast.ungrouped(*value)
                    && let Some(variable) = self.certain(*name)
                {
                    self.resolution.variables[variable].is_thrown = true;
                }
                self.frame.has_left = true;
            }
            StmtKind::Import { name, .. } => {
                self.misplaced("`import` may stand only at the top level", statement.span);
                self.declare(*name, None);
            }
            StmtKind::Class(class) => {
                self.misplaced("a class may stand only at the top level", class.name.span);
                self.declare(class.name, None);
            }
            StmtKind::Test { function, .. } => {
                self.misplaced("a test may stand only at the top level", statement.span);
                self.expr(*function);
            }
            StmtKind::Expr(value) => self.expr(*value),
        }
    }

    fn yield_value(&mut self, value: ExprId, span: Span) {
        self.expr(value);
        match self.frame.function {
            None => self.misplaced("`yield` may stand only inside a function", span),
            _ if self.frame.in_parameters => self.misplaced("`yield` cannot stand in a parameter's default", span),
            _ if self.frame.in_class_body => self.misplaced("`yield` cannot stand in the body of a class", span),
            Some(id) if self.ast[id].export.is_some() => self.misplaced("an exported function cannot yield", span),
            Some(id) => self.resolution.functions[id.0 as usize].is_generator = true,
        }
    }

    fn misplaced(&mut self, message: &str, span: Span) {
        self.errors.push(Diagnostic::error(message, span));
    }

    fn binding(&mut self, name: Name<'s>, value: ExprId) -> VarId {
        let Expr::Function(function) = self.ast[value] else {
            self.expr(value);
            return self.declare(name, None);
        };
        // The function cannot run before its variable is set, so its body may count on that. What came earlier may not.
        self.tick();
        let holder = self.variable(name);
        self.mark_set(holder);
        self.function(function, Some(holder));
        self.declare(name, Some(Known::Function(function)))
    }

    fn assignment(&mut self, target: ExprId, value: ExprId) {
        if let Expr::Tuple(targets) = &self.ast[target] {
            self.expr(value);
            return targets.iter().for_each(|&target| self.one_of_several_targets(target));
        }
        let Expr::Name(name) = self.ast[target] else {
            self.expr(target);
            return self.expr(value);
        };
        // One lookup serves the read of `x += v` before `v` and the store after it.
        let certain = self.certain(name);
        self.expr(value);
        self.note(name, Role::Assign, certain);
    }

    fn one_of_several_targets(&mut self, target: ExprId) {
        match self.ast[target] {
            Expr::Name(name) => self.note(name, Role::Assign, self.certain(name)),
            _ => self.expr(target),
        }
    }

    /// A pattern reads all that it needs before it sets any name.
    fn pattern(&mut self, pattern: &Pattern<'s>) {
        self.exprs(&pattern.reads());
        self.declare_names(pattern);
    }

    fn declare_names(&mut self, pattern: &Pattern<'s>) {
        for name in pattern.names() {
            self.declare(name, None);
        }
    }

    fn choice(&mut self, choice: &Match<'s>) {
        let mut common = None;
        self.expr(choice.subject);
        for arm in &choice.arms {
            self.exprs(&arm.pattern.reads());
            self.alternative(&mut common, |this| {
                let scope = this.scoped(|this| {
                    this.declare_names(&arm.pattern);
                    this.exprs(arm.guard.as_slice());
                    this.block(&arm.body);
                });
                this.resolution.inner_scopes.insert(arm.pattern.span.start, scope);
            });
        }
        self.join(common);
    }

    fn loop_body<'p>(&mut self, at: Span, names: impl IntoIterator<Item = &'p Pattern<'s>>, body: &[Stmt<'s>])
    where
        's: 'p,
    {
        let frame = self.frame;
        self.frame.in_loop = true;
        let scope = self.scoped(|this| {
            names.into_iter().for_each(|pattern| this.pattern(pattern));
            this.block(body);
        });
        self.resolution.inner_scopes.insert(at.start, scope);
        self.frame = frame;
    }

    fn function(&mut self, id: FunctionId, holder: Option<VarId>) {
        let start = self.tick();
        let frame = std::mem::replace(&mut self.frame, Frame { function: Some(id), ..Frame::default() });
        let function = &self.ast[id];
        let scope = self.scoped(|this| {
            this.frame.in_parameters = true;
            this.parameters(function);
            this.frame.in_parameters = false;
            this.block(&function.body);
        });
        self.frame = frame;
        self.resolution.functions[id.0 as usize].scope = Some(scope);
        self.trace.functions[id.0 as usize] = Creation { start, end: self.now + 1, holder };
    }

    /// A default sees the parameters before its own.
    fn parameters(&mut self, function: &Function<'s>) {
        for (index, pattern) in function.params.iter().enumerate() {
            if let Some(default) = function.default_of(index) {
                self.skippable(|this| this.expr(default));
            }
            self.pattern(pattern);
        }
    }

    fn exprs(&mut self, ids: &[ExprId]) {
        ids.iter().for_each(|&id| self.expr(id));
    }

    fn expr(&mut self, id: ExprId) {
        match &self.ast[id] {
            Expr::Null | Expr::Boolean(_) | Expr::Integer(_) | Expr::Float(_) | Expr::String(_) => {}
            Expr::Interpolation(pieces) => {
                for piece in pieces {
                    if let Piece::Hole(value, _) = piece {
                        self.expr(*value);
                    }
                }
            }
            Expr::Name(name) => self.note(*name, Role::Read, self.certain(*name)),
            Expr::Group(inner) | Expr::Prefix(_, inner) => self.expr(*inner),
            Expr::List(elements) | Expr::Tuple(elements) => self.exprs(elements),
            Expr::Dict(entries) => entries.iter().for_each(|&(key, value)| self.exprs(&[key, value])),
            Expr::SpreadList(parts) => self.parts(parts, Self::expr),
            Expr::SpreadDict(parts) => self.parts(parts, |this, (key, value)| this.exprs(&[key, value])),
            Expr::Binary(first, operations) => {
                self.expr(*first);
                operations.iter().for_each(|operation| self.expr(operation.operand));
            }
            Expr::Logic(_, operands) => {
                self.expr(operands[0]);
                self.skippable(|this| this.exprs(&operands[1..]));
            }
            Expr::Postfix(base, steps) => self.postfix(*base, steps, false),
            Expr::Construction(construction) => self.construction(construction),
            Expr::Function(function) => self.function(*function, None),
            Expr::If { arms, otherwise } => self.conditional(arms, otherwise),
            Expr::Match(choice) => self.choice(choice),
            Expr::Finally(finally) => {
                // All ways out of the body meet in the cleanup, so nothing that it sets is certain from there on.
                self.skippable(|this| this.try_body(|this| this.block(&finally.body)));
                self.block(&finally.cleanup);
            }
            Expr::Try(attempt) => {
                let mut common = None;
                self.alternative(&mut common, |this| this.try_body(|this| this.block(&attempt.body)));
                self.alternative(&mut common, |this| {
                    let scope = this.scope_with([attempt.error], &attempt.handler);
                    this.resolution.inner_scopes.insert(attempt.error.span.start, scope);
                });
                self.join(common);
            }
        }
    }

    fn parts<T: Copy>(&mut self, parts: &[Part<T>], single: impl Fn(&mut Self, T)) {
        for &part in parts {
            match part {
                Part::Single(part) => single(self, part),
                Part::Spread(source) => self.expr(source),
            }
        }
    }

    fn postfix(&mut self, base: ExprId, steps: &[Step<'s>], is_walked: bool) {
        if let Expr::Name(name) = self.ast[base]
            && self.is_super(name)
        {
            self.super_call(name, &steps[0]);
        } else if let Expr::Name(name) = self.ast[base] {
            let role = match &steps[0].kind {
                StepKind::Call(arguments) => Role::Call { arguments: arguments.len(), is_walked },
                StepKind::Field(_) | StepKind::Method(..) => Role::Member,
                StepKind::Index(_) => Role::Read,
            };
            self.note(name, role, self.certain(name));
        } else {
            self.expr(base);
        }
        for step in steps {
            match &step.kind {
                StepKind::Method(_, arguments) if step.is_optional => self.skippable(|this| this.exprs(arguments)),
                StepKind::Call(arguments) | StepKind::Method(_, arguments) => self.exprs(arguments),
                StepKind::Index(index) => self.expr(*index),
                StepKind::Field(_) => {}
            }
        }
    }

    fn conditional(&mut self, arms: &[(ExprId, Block<'s>)], otherwise: &[Stmt<'s>]) {
        let mut common = None;
        self.expr(arms[0].0);
        self.skippable(|this| {
            for (index, (condition, body)) in arms.iter().enumerate() {
                if index > 0 {
                    this.expr(*condition);
                }
                this.alternative(&mut common, |this| this.block(body));
            }
            this.alternative(&mut common, |this| this.block(otherwise));
        });
        self.join(common);
    }

    fn try_body(&mut self, walk: impl FnOnce(&mut Self)) {
        let index = self.trace.try_bodies.len();
        let start = self.tick();
        self.trace.try_bodies.push(start..NEVER);
        let outer = self.frame.try_body.replace(index as u32);
        walk(self);
        self.frame.try_body = outer;
        self.trace.try_bodies[index].end = self.tick();
    }

    /// Walks code that may not run. What it sets is not certain afterwards.
    fn skippable(&mut self, walk: impl FnOnce(&mut Self)) {
        let set_before = self.set.len();
        let had_left = self.frame.has_left;
        self.branches += 1;
        walk(self);
        self.branches -= 1;
        self.frame.has_left = had_left;
        self.unset_from(set_before);
    }

    /// Walks one of several blocks, of which exactly one runs.
    fn alternative(&mut self, common: &mut Common, walk: impl FnOnce(&mut Self)) {
        self.skippable(|this| {
            let set_before = this.set.len();
            walk(this);
            match common {
                _ if this.frame.has_left => {}
                Some(common) => common.retain(|&variable| this.trace.declarations[variable].is_set),
                None => *common = Some(this.set[set_before..].to_vec()),
            }
        });
    }

    fn join(&mut self, common: Common) {
        self.frame.has_left |= common.is_none();
        self.tick();
        common.into_iter().flatten().for_each(|variable| self.mark_set(variable));
    }

    fn scope_with(&mut self, names: impl IntoIterator<Item = Name<'s>>, body: &[Stmt<'s>]) -> ScopeId {
        self.scoped(|this| {
            for name in names {
                this.declare(name, None);
            }
            this.block(body);
        })
    }

    fn scoped(&mut self, walk: impl FnOnce(&mut Self)) -> ScopeId {
        let parent = self.scope;
        let function = self.frame.function;
        let scope =
            self.resolution.scopes.push(Scope { parent, function, variables: Vec::new(), by_name: <_>::default() });
        self.trace.scope_ends.push(NEVER);
        let set_before = self.set.len();
        let branches = std::mem::take(&mut self.branches);
        self.scope = Some(scope);
        walk(self);
        self.unset_from(set_before);
        self.scope = parent;
        self.branches = branches;
        self.trace.scope_ends[scope] = self.tick();
        scope
    }

    /// The current scope's variable of this name.
    fn variable(&mut self, name: Name<'s>) -> VarId {
        let variable = self.resolution.declare(name.text, self.current_scope());
        if self.trace.declarations.get(variable).is_none() {
            let is_inherited = self.scope == Some(FILE_SCOPE) && self.setting.surroundings.is_inherited(name.text);
            let first = if is_inherited { 0 } else { NEVER };
            self.trace.declarations.push(Declarations { first, ..Declarations::ELSEWHERE });
        }
        variable
    }

    fn declare(&mut self, name: Name<'s>, known: Option<Known>) -> VarId {
        let variable = self.variable(name);
        self.resolution.variables[variable].is_declared = true;
        self.note(name, Role::Declare(known), Some(variable));
        let first = &mut self.trace.declarations[variable].first;
        *first = if self.frame.repeats { 0 } else { self.now.min(*first) };
        self.mark_set(variable);
        variable
    }

    fn mark_set(&mut self, variable: VarId) {
        let declarations = &mut self.trace.declarations[variable];
        if !std::mem::replace(&mut declarations.is_set, true) {
            self.set.push(variable);
        }
        if self.branches == 0 {
            declarations.settled = declarations.settled.min(self.now);
        }
    }

    fn unset_from(&mut self, count: usize) {
        for variable in self.set.drain(count..) {
            self.trace.declarations[variable].is_set = false;
        }
    }

    fn certain(&self, name: Name) -> Option<VarId> {
        let scopes = self.resolution.scopes_from(self.current_scope());
        let mut declared = scopes.filter_map(|scope| self.resolution.scopes[scope].by_name.get(name.text).copied());
        declared.find(|&variable| self.trace.declarations[variable].is_set)
    }

    fn note(&mut self, name: Name<'s>, role: Role, certain: Option<VarId>) {
        if !self.allows_in_class(name, role) {
            return;
        }
        let scope = self.current_scope();
        let time = self.tick();
        let Frame { try_body, repeats, .. } = self.frame;
        self.trace.uses.push(Use { name, role, scope, time, certain, try_body, repeats });
    }

    fn current_scope(&self) -> ScopeId {
        self.scope.unwrap_or(FILE_SCOPE)
    }

    fn tick(&mut self) -> Time {
        self.now += 1;
        self.now
    }
}
