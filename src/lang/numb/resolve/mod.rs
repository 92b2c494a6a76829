//! Finds what each name means and where each variable lives.
//!
//! A name means the innermost variable of that name *that has been set*, which in general is known only at run time.
//! So a name resolves to a [`Lookup`]: variables to test in turn, each by a flag, then one that is certainly set.
//! Nearly always there is nothing to test. That is proved in three steps:
//!
//! 1. [`walk`] goes through the file in the order of evaluation, and notes what is certainly set at each name.
//! 2. [`bind`] adds what is set by the time that a function can first be called, and makes the lookups.
//! 3. [`storage`] gives each variable the cheapest home that is right, and lists what each function captures.

mod bind;
mod storage;
mod walk;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ast::{Ast, FunctionId, Name, NameId};
use crate::ir::entity::{Table, entity};
use crate::source::{Diagnostic, Span};

entity!(VarId, "var");
entity!(ScopeId, "scope");

/// How a file is used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    /// A whole program.
    Program,
    /// A file that others import: they read its public variables once it has run.
    Module,
    /// One of several inputs, which share their top-level variables and may each stop anywhere.
    Input,
    /// One function of a prelude, whose own name is looked up outside like those of the others.
    PreludeFunction,
}

/// What lies outside a file.
pub trait Surroundings {
    /// Whether the name has a meaning when no variable gives it one.
    fn is_builtin(&self, name: &str) -> bool;
    /// Whether an earlier input declared it.
    fn is_inherited(&self, name: &str) -> bool;
    /// All the names of those two kinds.
    fn names(&self) -> Vec<&str>;
}

#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub usage: Usage,
    /// Whether the top level goes on after a statement fails.
    pub survives_errors: bool,
    /// Whether an unknown name is an error only when it is reached.
    pub late_names: bool,
    pub surroundings: &'a dyn Surroundings,
}

#[derive(Default)]
pub struct Resolution<'s> {
    pub variables: Table<VarId, Variable<'s>>,
    pub scopes: Table<ScopeId, Scope<'s>>,
    /// By function id.
    pub functions: Vec<FunctionInfo>,
    /// For a name that is unknown and looked up late, what may have been meant.
    pub hints: FxHashMap<NameId, String>,
    /// For each `super`, the name of its class. Its lookup is that of `self`.
    pub supers: FxHashMap<NameId, NameId>,
    /// By name id.
    lookups: Vec<Lookup>,
    /// The scopes of loop bodies, handlers and arms, by the offset of the loop, the handler's name or the pattern.
    inner_scopes: FxHashMap<u32, ScopeId>,
}

#[derive(Clone, Default)]
pub struct Lookup {
    /// Innermost first. Each has a flag.
    pub maybe: SmallVec<[VarId; 2]>,
    /// What the name means if none of those is set. With `None` it is a built-in, or not defined.
    pub certain: Option<VarId>,
    /// Whether a scope around it, in this file, has a variable of its name, even one that cannot be set yet.
    pub is_declared: bool,
}

pub struct Variable<'s> {
    pub name: &'s str,
    pub scope: ScopeId,
    pub storage: Storage,
    /// A variable with the same storage that says whether this one is set, if any lookup has to ask.
    pub flag: Option<VarId>,
    /// What it holds whenever it is set, for a top-level variable that is set only once.
    pub known: Option<Known>,
    /// Cleared if every use of a known variable goes straight to the function or the module.
    pub needs_value: bool,
    /// Whether this file declares it. If not, it belongs to another input.
    pub is_declared: bool,
    /// Whether a `throw` names it.
    pub is_thrown: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// An SSA variable. Closures copy it.
    Register,
    /// A cell, made by this declaration, or with `None` when the scope is entered.
    Cell(Option<NameId>),
    Global,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Known {
    Function(FunctionId),
    /// The module that the import of this name loads.
    Module(NameId),
}

pub struct Scope<'s> {
    parent: Option<ScopeId>,
    /// `None` is the top level.
    function: Option<FunctionId>,
    /// In the order of their declarations.
    pub variables: Vec<VarId>,
    by_name: FxHashMap<&'s str, VarId>,
}

#[derive(Clone, Default)]
pub struct FunctionInfo {
    pub scope: Option<ScopeId>,
    pub captures: Vec<VarId>,
    /// The variable by which a local function refers to itself. It holds the running closure.
    pub own_name: Option<VarId>,
    pub is_generator: bool,
}

pub const FILE_SCOPE: ScopeId = ScopeId(0);

/// Whether importers may read a top-level variable of this name.
pub fn is_public(name: &str) -> bool {
    !name.starts_with('_')
}

pub fn resolve<'s>(ast: &Ast<'s>, setting: Setting, errors: &mut Vec<Diagnostic>) -> Resolution<'s> {
    let (mut resolution, mut trace) = walk::walk(ast, setting, errors);
    bind::bind(ast, setting, &mut resolution, &mut trace, errors);
    storage::assign_storage(ast, setting, &mut resolution, &trace);
    resolution
}

impl<'s> Resolution<'s> {
    pub fn lookup(&self, name: &Name) -> &Lookup {
        &self.lookups[name.id.0 as usize]
    }

    /// The scope of the body of the loop at `span`, or of the handler or arm whose name or pattern is there.
    pub fn scope_at(&self, span: Span) -> ScopeId {
        self.inner_scopes[&span.start]
    }

    /// Adds a variable that no name leads to yet.
    fn add_variable(&mut self, name: &'s str, scope: ScopeId) -> VarId {
        let storage = Storage::Register;
        self.variables.push(Variable {
            name,
            scope,
            storage,
            flag: None,
            known: None,
            needs_value: true,
            is_declared: false,
            is_thrown: false,
        })
    }

    fn declare(&mut self, name: &'s str, scope: ScopeId) -> VarId {
        if let Some(&variable) = self.scopes[scope].by_name.get(name) {
            return variable;
        }
        let variable = self.add_variable(name, scope);
        self.scopes[scope].by_name.insert(name, variable);
        self.scopes[scope].variables.push(variable);
        variable
    }

    /// `scope` and those around it, innermost first.
    fn scopes_from(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    /// The outermost scope around `scope` that lies inside the variable's.
    fn scope_inside(&self, variable: VarId, scope: ScopeId) -> Option<ScopeId> {
        self.scopes_from(scope).take_while(|&scope| scope != self.variables[variable].scope).last()
    }

    /// The functions between `scope` and the variable, innermost first. The last is made by the variable's own.
    fn functions_between(&self, variable: VarId, scope: ScopeId) -> impl Iterator<Item = FunctionId> {
        let inner = self.scopes_from(scope).take_while(move |&scope| scope != self.variables[variable].scope);
        inner.filter_map(|scope| {
            self.scopes[scope].function.filter(|function| self.functions[function.0 as usize].scope == Some(scope))
        })
    }
}

impl Lookup {
    pub fn candidates(&self) -> impl Iterator<Item = VarId> {
        self.maybe.iter().copied().chain(self.certain)
    }

    /// The variable that the name means unless it is an error, if there is only one. `is_builtin` is asked of the name.
    pub fn sole(&self, is_builtin: impl FnOnce() -> bool) -> Option<VarId> {
        match (&self.maybe[..], self.certain) {
            ([], certain) => certain,
            (&[variable], None) if !is_builtin() => Some(variable),
            _ => None,
        }
    }
}
