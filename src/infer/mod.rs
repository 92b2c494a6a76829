//! Whole-program type inference.
//!
//! The program is interpreted abstractly, one instruction at a time from a worklist, until no type grows. A function
//! is analysed once for each *specialisation*: a set of calls that pass it alike arguments. What comes out is a proof,
//! not a guess, so compiled code tests nothing that it says.

pub mod body;
mod calls;
pub mod heap;
mod rules;
mod solver;
pub mod types;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::entity::{Table, entity};
use crate::ir::{BlockId, FuncId, GlobalId, Program, ValueId};
use body::{Body, NodeId};
use heap::{Heap, SlotId};
pub use solver::accepts_undefined;
use types::{ClosureId, Type};

entity!(SpecId, "spec");

/// How a program is entered, and what it finds there.
pub struct Roots<'a> {
    pub main: FuncId,
    /// The globals whose functions the host may call.
    pub host_calls: &'a [GlobalId],
    /// Present if the globals outlive the run, as in a REPL.
    pub history: Option<&'a dyn History>,
    /// Functions to analyse as if they were called with any arguments, and had any captures.
    pub also_called: &'a [FuncId],
}

/// What earlier runs have left in the globals.
pub trait History {
    fn global(&self, global: GlobalId) -> Existing;
    /// The functions of the closures that can be reached from a global's value, apart from that value itself.
    fn functions_within(&self, global: GlobalId) -> Vec<FuncId>;
}

pub enum Existing {
    Closure(FuncId),
    /// Anything but a closure. Its class, if it has one, is unknown.
    Other(Type),
}

pub struct Inference {
    pub specs: Table<SpecId, Spec>,
    pub heap: Heap,
    pub globals: FxHashMap<GlobalId, SlotId>,
    pub main: SpecId,
    /// For each function that escapes, the specialisation that takes any arguments.
    pub generic_specs: Vec<SpecId>,
}

pub struct Spec {
    pub function: FuncId,
    pub body: Rc<Body>,
    /// The closures that it runs for, unless it is called directly.
    pub closure: Option<ClosureId>,
    pub types: Table<ValueId, Type>,
    pub reached: Table<BlockId, bool>,
    pub result: SlotId,
    /// What each call may call. A closure that takes another number of arguments is left out.
    pub targets: FxHashMap<NodeId, SmallVec<[Target; 1]>>,
    /// What each `Op::Closure` makes.
    pub closures: FxHashMap<NodeId, ClosureId>,
}

#[derive(Clone, Copy)]
pub struct Target {
    pub closure: Option<ClosureId>,
    pub spec: SpecId,
    /// The one to call instead if the [uncertain numbers](Body::uncertain_numbers) are all integers.
    pub for_integers: Option<SpecId>,
}

/// One node of one specialisation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Task {
    spec: SpecId,
    node: NodeId,
}

pub fn infer(program: &Program, roots: &Roots) -> Inference {
    solver::Solver::new(program, roots.history).solve(roots)
}
