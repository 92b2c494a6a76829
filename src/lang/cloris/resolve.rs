//! Finds the places in which each mention of a name must look.
//!
//! A name means the nearest scope in which it exists *at that moment*. So a mention becomes a list of slots, tried
//! from the inside out, and a slot that is tested has a flag that says whether it is set. Two things keep the lists
//! short, most often at one slot with no test: the [`Census`] rules out scopes that never hold the name, and a walk in
//! the order of evaluation tracks the names that are sure to exist. Those only grow, since nothing is ever unset.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{ANONYMOUS, Class, Expr, Function, Item, Member, Name, Suffix, Target};
use super::census::{Census, THIS, names_assigned_by};
use super::layout::{Existence, Layout};
use super::natives::{NATIVES, Native};
use super::objects::NEW;
use super::resolution::{Blueprint, Frame, FunctionOrClass, Global, Local, LocalId, Lookup, Resolution, Slot};
use crate::lang::syntax::MAX_ERRORS;
use crate::source::{Span, nearest_spelling};

pub fn resolve<'a>(items: &'a [(Item<'a>, Span)], census: &Census<'a>) -> Resolution<'a> {
    let mut resolver = Resolver { census, scopes: vec![Scope::default()], found: Resolution::default() };
    NATIVES.into_iter().for_each(|native| resolver.scope().learn(native.name));
    // A body cannot run until a statement calls something, and by then more globals are sure to exist. But an input
    // may end at any error, and leave its bodies for the next to call.
    let mut waiting = Vec::new();
    let mut classes: FxHashMap<&str, &Class> = FxHashMap::default();
    for (item, _) in items {
        if census.is_open() {
            waiting.drain(..).for_each(|body| resolver.body(body));
        }
        match item {
            Item::Statement(statement) => {
                if may_call(statement) {
                    waiting.drain(..).for_each(|body| resolver.body(body));
                }
                resolver.expression(statement);
            }
            Item::Def(def) => {
                resolver.assign(def.name);
                resolver.global(def.name.text).definition =
                    Some(FunctionOrClass::Function(def.name.text, &def.function));
                classes.remove(def.name.text);
                waiting.push(Body::Function(&def.function));
            }
            Item::Class(class) => {
                class.parent.into_iter().for_each(|parent| resolver.read(parent, Purpose::Class));
                let parent = class.parent.filter(|parent| !census.may_be_assigned(parent.text));
                waiting.push(Body::Class(class, parent.and_then(|parent| classes.get(parent.text).copied())));
                resolver.assign(class.name);
                resolver.global(class.name.text).definition = Some(FunctionOrClass::Class(class));
                classes.insert(class.name.text, class);
            }
        }
    }
    waiting.into_iter().for_each(|body| resolver.body(body));
    resolver.found
}

fn may_call(statement: &Expr<'_>) -> bool {
    let calls = |suffix: &Suffix| matches!(suffix, Suffix::Call(..) | Suffix::Member(Name { text: NEW, .. }));
    let mut found = false;
    statement.visit(&mut |expr| found |= matches!(expr, Expr::Postfix(_, suffixes) if suffixes.iter().any(calls)));
    found
}

enum Body<'a> {
    Function(&'a Function<'a>),
    /// A class, and its parent if the text settles which class that is.
    Class(&'a Class<'a>, Option<&'a Class<'a>>),
}

/// What a name is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Value,
    Call,
    /// To make an object of it, or to extend it.
    Class,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum ScopeKind {
    #[default]
    Program,
    /// With the local that holds the object, and the index of the scope that owns that local.
    Object(LocalId, usize),
    Call,
}

#[derive(Default)]
struct Scope<'a> {
    kind: ScopeKind,
    locals: FxHashMap<&'a str, LocalId>,
    /// The names that are sure to be in this very scope: parameters, or members.
    own: FxHashSet<&'a str>,
    /// The names that are sure to exist in this scope or around it, and the order in which they were learnt.
    existing: FxHashSet<&'a str>,
    learnt: Vec<&'a str>,
    frame: Frame,
    captured: FxHashSet<LocalId>,
}

impl<'a> Scope<'a> {
    fn learn(&mut self, name: &'a str) {
        if self.existing.insert(name) {
            self.learnt.push(name);
        }
    }

    /// Forgets, and returns, what was learnt after the first `count` names.
    fn forget_after(&mut self, count: usize) -> FxHashSet<&'a str> {
        self.learnt.drain(count..).filter(|name| self.existing.remove(name)).collect()
    }
}

struct Resolver<'a, 'c> {
    census: &'c Census<'a>,
    /// The program's is first, and is always there.
    scopes: Vec<Scope<'a>>,
    found: Resolution<'a>,
}

impl<'a> Resolver<'a, '_> {
    fn scope(&mut self) -> &mut Scope<'a> {
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    fn close_scope(&mut self, span: Span) {
        self.found.frames.extend(self.scopes.pop().map(|scope| (span, scope.frame)));
    }

    fn body(&mut self, body: Body<'a>) {
        match body {
            Body::Function(function) => self.function(function, None),
            Body::Class(class, parent) => self.class(class, parent),
        }
    }

    fn class(&mut self, class: &'a Class<'a>, parent: Option<&'a Class<'a>>) {
        let inherited = match class.parent {
            Some(_) => parent.and_then(|parent| self.found.blueprints.get(&parent.name.span)).map(|b| b.layout.clone()),
            None => Some(Layout::default()),
        };
        let from_the_start: FxHashSet<&str> = inherited.iter().flat_map(Layout::names).chain([THIS]).collect();
        let layout = inherited.and_then(|layout| layout.extend(class, |name| self.global_existence(name)));

        let object = self.found.locals.push(Local::default());
        let frame = Frame { parameters: vec![object], ..Frame::default() };
        let kind = ScopeKind::Object(object, self.scopes.len());
        self.scopes.push(Scope { kind, frame, own: from_the_start.clone(), ..Scope::default() });
        for member in &class.members {
            member.initialiser().into_iter().for_each(|initialiser| self.expression(initialiser));
            self.scope().own.extend(member.name().map(|name| name.text));
        }
        self.close_scope(class.name.span);

        // A method can run as soon as it is defined, unless the object is out of reach until it is finished.
        self.scopes.push(Scope { own: from_the_start, ..Scope::default() });
        self.scope().own.extend(layout.iter().flat_map(Layout::names));
        for member in &class.members {
            self.scope().own.extend(member.name().map(|name| name.text));
            if let Member::Method(method) = member {
                let Resolution { methods_in_tables, methods_in_fields, .. } = &mut self.found;
                if layout.is_some() { methods_in_tables } else { methods_in_fields }.insert(method.name.text);
                let object = self.found.locals.push(Local::default());
                self.scope().kind = ScopeKind::Object(object, self.scopes.len());
                self.function(&method.function, Some(object));
            }
        }
        self.scopes.pop();
        self.found.any_subclass_grows |= layout.is_none() && class.parent.is_some();
        self.found.blueprints.extend(layout.map(|layout| (class.name.span, Blueprint { parent, layout })));
    }

    fn global_existence(&self, name: &str) -> Existence {
        match self.scopes[0].existing.contains(name) {
            true => Existence::Always,
            false if self.census.may_be_global(name) => Existence::Perhaps,
            false => Existence::Never,
        }
    }

    fn function(&mut self, function: &'a Function<'a>, object: Option<LocalId>) {
        let mut scope = Scope { kind: ScopeKind::Call, ..Scope::default() };
        scope.frame.parameters.extend(object);
        for parameter in &function.parameters {
            let local = self.found.locals.push(Local::default());
            scope.frame.parameters.push(local);
            scope.locals.insert(parameter.text, local);
            scope.own.insert(parameter.text);
        }
        for name in names_assigned_by(&function.body) {
            let exists_outside = |outer: &Scope| outer.own.contains(name) || outer.existing.contains(name);
            if !scope.locals.contains_key(name) && !self.scopes.iter().any(exists_outside) {
                let local = self.found.locals.push(Local::default());
                scope.frame.locals.push(local);
                scope.locals.insert(name, local);
            }
        }
        self.scopes.push(scope);
        self.statements(&function.body);
        self.close_scope(function.span);
    }

    fn statements(&mut self, statements: &'a [Expr<'a>]) {
        statements.iter().for_each(|statement| self.expression(statement));
    }

    /// Resolves code that may be skipped, and returns the names that exist if it is not.
    fn optional(&mut self, statements: &'a [Expr<'a>]) -> FxHashSet<&'a str> {
        let known = self.scope().learnt.len();
        self.statements(statements);
        self.scope().forget_after(known)
    }

    fn expression(&mut self, expr: &'a Expr<'a>) {
        match expr {
            Expr::Integer(_) | Expr::String(_) => {}
            Expr::Name(name) => self.read(*name, Purpose::Value),
            Expr::Array(list, _) | Expr::Block(list) => self.statements(list),
            Expr::Fun(function) => self.function(function, None),
            Expr::Negate(operand, _) => self.expression(operand),
            Expr::Chain(first, steps) => {
                self.expression(first);
                for step in steps {
                    if step.operator.short_circuits() {
                        self.optional(std::slice::from_ref(&step.operand));
                    } else {
                        self.expression(&step.operand);
                    }
                }
            }
            Expr::Postfix(base, suffixes) => self.postfix(base, suffixes),
            Expr::Assign(value, targets) => {
                self.expression(value);
                for target in targets {
                    target.operands().for_each(|operand| self.expression(operand));
                    if let Target::Name(name) = target {
                        self.assign(*name);
                        if let (Expr::Fun(function), [_]) = (&**value, &self.scopes[..]) {
                            self.global(name.text).definition = Some(FunctionOrClass::Function(ANONYMOUS, function));
                        }
                    }
                }
            }
            Expr::If(condition, then, otherwise) => {
                self.expression(condition);
                let then = self.optional(then);
                let otherwise = self.optional(otherwise);
                then.intersection(&otherwise).for_each(|name| self.scope().learn(name));
            }
            Expr::While(condition, body, _) => {
                self.expression(condition);
                self.optional(body);
            }
        }
    }

    fn postfix(&mut self, base: &'a Expr<'a>, suffixes: &'a [Suffix<'a>]) {
        match (base, suffixes) {
            (Expr::Name(name), [Suffix::Call(..), ..]) => self.read(*name, Purpose::Call),
            (Expr::Name(name), [Suffix::Member(Name { text: NEW, .. }), ..]) => self.read(*name, Purpose::Class),
            _ => self.expression(base),
        }
        for (index, suffix) in suffixes.iter().enumerate() {
            if let Suffix::Member(name) = suffix
                && !matches!(suffixes.get(index + 1), Some(Suffix::Call(..)))
            {
                self.found.members_read.insert(name.text);
            }
            self.statements(suffix.operands());
        }
    }

    fn read(&mut self, name: Name<'a>, purpose: Purpose) {
        let mut lookup = self.look_up(name.text);
        // That one of several slots is set is more than the IR's verifier can see, so the last is tested too.
        lookup.certain &= lookup.slots.len() < 2 || self.exists_in_outermost_slot(name.text, &lookup);
        if purpose != Purpose::Call && lookup.slots.iter().any(|slot| matches!(slot, Slot::Member(_))) {
            self.found.members_read.insert(name.text);
        }
        if lookup.slots.contains(&Slot::Global) && (purpose != Purpose::Class || lookup.slots.len() > 1) {
            self.global(name.text).is_read = true;
        }
        self.note_tests(name.text, &lookup.slots[..lookup.slots.len() - usize::from(lookup.certain)]);
        if lookup.slots.is_empty() {
            self.note_stranger(name);
        } else if !matches!(self.scope().kind, ScopeKind::Object(..)) {
            // Had it not existed, the program would have stopped here.
            self.scope().learn(name.text);
        }
        self.found.lookups.insert(name.span, lookup);
    }

    fn note_stranger(&mut self, name: Name<'a>) {
        if self.found.strangers.len() < MAX_ERRORS {
            let visible = self.scopes.iter().flat_map(|scope| scope.locals.keys().chain(&scope.own)).copied();
            let nearest = nearest_spelling(name.text, visible.chain(self.census.globals()));
            self.found.strangers.insert(name.span, nearest);
        }
    }

    fn assign(&mut self, name: Name<'a>) {
        let lookup = self.look_up(name.text);
        if lookup.slots.len() > 1 {
            self.note_tests(name.text, &lookup.slots[..lookup.slots.len() - usize::from(lookup.certain)]);
        }
        for &slot in &lookup.slots {
            match slot {
                Slot::Local(local) => self.found.locals[local].assigned = true,
                Slot::Global => self.global(name.text).binders += 1,
                Slot::Member(_) => {}
            }
        }
        self.scope().learn(name.text);
        self.found.lookups.insert(name.span, lookup);
    }

    fn note_tests(&mut self, name: &'a str, slots: &[Slot]) {
        for &slot in slots {
            match slot {
                Slot::Local(local) => self.found.locals[local].tested = true,
                Slot::Global => self.global(name).tested = true,
                Slot::Member(_) => {}
            }
        }
    }

    fn look_up(&mut self, name: &'a str) -> Lookup {
        let mut lookup = Lookup::default();
        for depth in (0..self.scopes.len()).rev() {
            let scope = &self.scopes[depth];
            let is_own = scope.own.contains(name);
            lookup.certain |= is_own || scope.existing.contains(name);
            match (scope.kind, scope.locals.get(name)) {
                (ScopeKind::Call, Some(&local)) => {
                    lookup.slots.push(Slot::Local(local));
                    self.capture(local, depth);
                }
                (ScopeKind::Object(object, owner), _) if self.census.may_be_member(name) => {
                    lookup.slots.push(Slot::Member(object));
                    self.capture(object, owner);
                }
                (ScopeKind::Program, _) if self.census.may_be_global(name) => {
                    lookup.slots.push(Slot::Global);
                    self.global(name);
                }
                _ => {}
            }
            if is_own {
                break;
            }
        }
        lookup
    }

    fn exists_in_outermost_slot(&self, name: &str, lookup: &Lookup) -> bool {
        match lookup.slots.last() {
            Some(Slot::Global) => self.scopes[0].existing.contains(name),
            Some(Slot::Local(local)) => {
                let owner = self.scopes.iter().find(|scope| scope.locals.get(name) == Some(local));
                owner.is_some_and(|scope| scope.own.contains(name) || scope.existing.contains(name))
            }
            Some(Slot::Member(_)) | None => true,
        }
    }

    /// Hands a local down from the scope at index `owner` to the current one.
    fn capture(&mut self, local: LocalId, owner: usize) {
        for scope in self.scopes[owner + 1..].iter_mut().rev() {
            if !scope.captured.insert(local) {
                break;
            }
            scope.frame.captures.push(local);
            self.found.locals[local].captured = true;
        }
    }

    /// Notes that the current scope uses a global.
    fn global(&mut self, name: &'a str) -> &mut Global<'a> {
        let may_be_private = self.scopes.len() == 1 && !self.census.is_open() && Native::named(name).is_none();
        let globals = &mut self.found.globals;
        let index = *self.found.global_indices.entry(name).or_insert_with(|| {
            globals.push(Global { name, is_private: true, ..Global::default() });
            globals.len() - 1
        });
        let global = &mut globals[index];
        global.is_private &= may_be_private;
        global
    }
}
