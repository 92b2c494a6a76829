//! A plan: what is left of a program once its pipelines are fused. It has variables, loops and calls, but no stages.
//!
//! It stands between the tree and the IR because a variable needs a box only if an item that refers to it has to exist
//! at run time, and that is known only when all of its scope has been fused.

use rustc_hash::FxHashSet;

use super::ast::Expr;
use super::resolve::SymbolId;
use crate::ir::entity::{Table, entity};
use crate::ir::{Constant, Prim};
use crate::source::Span;

entity!(RoutineId, "r");

pub struct Plan<'a> {
    pub routines: Table<RoutineId, Routine<'a>>,
    /// Makes the shared globals, then runs the top level.
    pub main: RoutineId,
    /// The shared variables that live in boxes.
    pub boxed_globals: FxHashSet<SymbolId>,
}

/// The top level, the set-up before it, or one variant of a function.
#[derive(Default)]
pub struct Routine<'a> {
    pub function: Option<SymbolId>,
    pub param_count: usize,
    pub steps: Vec<Step<'a>>,
    /// Those of its own variables that live in boxes.
    pub boxed: FxHashSet<SymbolId>,
}

/// Where a value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Symbol(SymbolId),
    Temporary(u32),
}

pub enum Step<'a> {
    /// Makes a fresh variable or flow.
    Declare(SymbolId, Term<'a>),
    Set(Slot, Term<'a>),
    Do(Term<'a>),
    If(Branch<'a>),
    While(Term<'a>, Vec<Step<'a>>),
    Return(Term<'a>),
}

pub struct Branch<'a> {
    pub test: Term<'a>,
    /// A slot that tells later steps which way it went.
    pub flag: Option<Slot>,
    pub then: Vec<Step<'a>>,
    pub otherwise: Vec<Step<'a>>,
}

#[derive(Clone)]
pub enum Term<'a> {
    Constant(Constant),
    Text(&'a str),
    Param(usize),
    Get(Slot),
    /// The value that an expression has now.
    Evaluate(&'a Expr),
    /// The same, but it must be a bool.
    Condition(&'a Expr),
    /// An item that refers to a variable.
    Reference(SymbolId),
    /// An item that evaluates an expression whenever it is read.
    Defer(&'a Expr),
    /// The value of an item.
    Read(Box<Term<'a>>, Span),
    /// Prints a value.
    Print(Box<Term<'a>>, Span),
    /// What a routine returns in place of an item that it does not have.
    Nothing,
    IsNothing(Slot),
    List(Vec<Term<'a>>),
    /// Several results of a routine.
    Tuple(Vec<Term<'a>>),
    TupleField(Slot, usize),
    Prim(Prim, Vec<Term<'a>>, Span),
    /// A call of the prelude's function of this name.
    Prelude(&'static str, Vec<Term<'a>>, Span),
    /// A call that reports show, if it has a span.
    Call(RoutineId, Vec<Term<'a>>, Option<Span>),
}

impl Term<'_> {
    pub const NULL: Self = Term::Constant(Constant::Null);

    pub fn int(value: usize) -> Self {
        Term::Constant(Constant::Int(value as i64))
    }
}
