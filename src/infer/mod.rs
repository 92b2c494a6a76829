//! Whole-program type inference.
//!
//! Inference is an abstract interpreter: it runs the program on *types*, which are sets of values. Every type starts
//! empty and only grows. When one grows, the instructions that read it go back on a worklist, and the analysis ends
//! when that is empty. Each type then covers all that can happen at run time, so compiled code need not test it.
//!
//! # An example
//!
//! ```text
//! fn first(xs) { xs[0] }
//! let counts = [1]
//! let names = ["a"]
//! print(first(counts), first(names))
//! push(counts, 2.5)
//! ```
//!
//! 1. The top level is analysed first. Inference cannot follow single objects, so it gives each instruction that
//!    allocates a *class*, which stands for all the objects made there. `counts` has the type "list of class 1", and
//!    `names` "list of class 2". The type of a class's elements is kept in a *slot*. Class 1's says "integer", and
//!    class 2's "string". (These are equivalence classes, and have nothing to do with a script's `class`.)
//! 2. `first(counts)` creates a *specialisation* of `first`: a set of types for its values, for callers that pass a
//!    list of class 1. There `xs[0]` reads the element slot, which remembers its reader. "Integer" goes into the
//!    specialisation's result slot, which the call reads in turn.
//! 3. `first(names)` passes another class, so it gets a second specialisation, which returns "string". Each will be
//!    compiled to a function of its own.
//! 4. `push` adds "float" to class 1's element slot. That puts its reader, `xs[0]` in the first specialisation, back
//!    on the worklist. The result slot grows to "integer or float", so the call is evaluated again, and then `print`.
//!    Nothing more grows.
//!
//! So `first(counts)` has the type "integer or float", although the float comes later: a slot has one type for the
//! whole run. That is what lets the compiler choose one layout for a list when it is made. The values *within* a
//! function do follow the flow of control, because the IR is in SSA form, and a test such as `x == null` narrows `x`.
//!
//! Now add `let either = if coin { counts } else { names }`. A type names only one class of lists, so classes 1 and 2
//! are *merged*, and with them their slots. From then on both lists hold "integer, float or string".
//!
//! `numb dump types` prints each specialisation of a script, with the type of each value.
//!
//! # Code that cannot be seen
//!
//! A host program, a later REPL input or a primitive without a rule may do anything with the values that it gets.
//! Such a value *escapes*. The class of an escaping list is merged with the *unknown* class, whose elements are of any
//! type, so whatever the list holds escapes too. An escaping function gets a *generic* specialisation, which accepts
//! any arguments. What comes back from such code has the type [`Type::ANY`]. `Heap::escape` does this for the operands
//! of any primitive whose row returns anything, such as `CallHost`, and [`escape`] deals with the functions.
//!
//! # Why it ends
//!
//! A type can grow only a few times. There are few kinds of value, a range of integers on a cycle is *widened* in
//! large steps, and a set of closures that gets too large becomes "any function". Budgets limit the number of
//! specialisations, and so of classes.
//!
//! # Where to read on
//!
//! | File | Job |
//! |---|---|
//! | `types.rs` | What a type is |
//! | `body.rs`, `narrow.rs` | A function in the form that is analysed |
//! | `solver.rs` | The worklist |
//! | `transfer.rs`, `rules/` | What each IR operation, and each primitive, does to types |
//! | `overloads.rs` | Operators on values that the library defines, such as `big` |
//! | `heap/` | Slots and classes, and joining types |
//! | `calls.rs`, `specs.rs` | Evaluating a call, and choosing its specialisation |
//! | `closures.rs`, `escape.rs` | Function values, and those that escape |
//!
//! In the literature, specialising by argument types is close to Agesen's Cartesian product algorithm, and merging
//! classes to Steensgaard's points-to analysis.

#![forbid(unsafe_code)]

pub mod body;
mod calls;
mod closures;
mod escape;
pub mod heap;
mod narrow;
mod overloads;
mod rules;
mod solver;
mod specs;
mod transfer;
pub mod types;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::entity::{Table, entity};
use crate::ir::{BlockId, FuncId, GlobalId, Program, ValueId};
use body::{Body, NodeId};
use heap::{Heap, SlotId};
pub use rules::accepts;
pub use transfer::lacks_operand;
use types::{ClosureId, Type};

entity!(SpecId, "spec");

/// Finds the types of all the code that the entry points can reach.
pub fn infer(program: &Program, entry_points: &EntryPoints) -> Inference {
    solver::Solver::new(program, entry_points.history).solve(entry_points)
}

/// How a program is entered, and what it finds there.
pub struct EntryPoints<'a> {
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
    fn global(&self, global: GlobalId) -> EarlierValue;
    /// The functions of the closures that can be reached from a global's value, apart from that value itself.
    fn functions_within(&self, global: GlobalId) -> Vec<FuncId>;
    /// Whether an earlier run may have left a foreign value anywhere, and whether a set.
    fn overloading_kinds(&self) -> types::Kinds;
}

/// What a global holds when the run starts.
pub enum EarlierValue {
    Closure(FuncId),
    /// Anything but a closure. Its class, if it has one, is the unknown class.
    Other(Type),
}

/// What inference has proved.
pub struct Inference {
    /// Some are not in use: a call leaves its specialisation behind when it moves to a wider one.
    pub specs: Table<SpecId, Spec>,
    pub heap: Heap,
    pub globals: FxHashMap<GlobalId, SlotId>,
    pub main: SpecId,
    /// For each function that escapes, the specialisation that takes any arguments.
    pub generic_specs: Vec<SpecId>,
    /// No value is foreign or a set unless that kind is here, whatever its type allows.
    pub overloading_kinds: types::Kinds,
    /// Whether later runs may find its objects, and store anything in them.
    pub outlives_run: bool,
}

/// A specialisation: one function, analysed for some of its callers.
pub struct Spec {
    pub function: FuncId,
    /// Shared by all specialisations of the function.
    pub body: Rc<Body>,
    /// Where it finds the types of its captures. None if it is called directly.
    pub closure: Option<ClosureId>,
    pub types: Table<ValueId, Type>,
    /// Whether each block can run.
    pub reached: Table<BlockId, bool>,
    pub result: SlotId,
    /// What each call may call. A closure that takes another number of arguments is left out.
    pub targets: FxHashMap<NodeId, SmallVec<[Target; 1]>>,
    /// What each `Op::Closure` makes.
    pub closures: FxHashMap<NodeId, ClosureId>,
}

/// The specialisation that a call runs when its callee is `closure`. A direct call has no closure.
#[derive(Clone, Copy)]
pub struct Target {
    pub closure: Option<ClosureId>,
    pub spec: SpecId,
    /// The one to run instead if the [arguments that may be either kind of number](Body::int_or_float_args) all turn
    /// out to be integers.
    pub for_integers: Option<SpecId>,
}

/// An item of the worklist: one node of one specialisation. It also names a call site or an allocation site.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Task {
    spec: SpecId,
    node: NodeId,
}
