//! Fuses pipelines: turns a resolved tree into a [`Plan`] in which most items never exist.
//!
//! Stages are run at compile time, on descriptions of their items ([`Items`]). An element that is handed on unread
//! stays a piece of the tree until something reads it, and is then evaluated in place. The same goes for a flow that
//! only the statements of its own scope change, which `in` and `out` always are: those run in a straight line, so its
//! contents are known at each of them. Items and flows are made at run time only where that knowledge ends: at calls, in
//! flows that loops fill, and where a description would grow so large that copying it would bloat the code.

mod calls;
mod consume;
mod items;
mod loops;
mod stages;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::Expr;
use super::plan::{Branch, Plan, Routine, RoutineId, Slot, Step, Term};
use super::resolve::{Kind, Names, SymbolId, TopLevel};
use crate::ir::entity::Table;
use crate::source::Span;
use calls::{Shape, Variant};
use items::Items;

/// What becomes of a stage's output, with nothing else happening in between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Demand {
    Dropped,
    /// The first item is read, and the others are dropped.
    OnlyFirst,
    /// The first item is read before anything is done with the others.
    FirstAtOnce,
    Unknown,
}

/// How often a program is fused on hope before it is fused without any.
const HOPEFUL_ATTEMPTS: usize = 2;

/// A recursive call is met before its function's output is known. It is hoped to be exactly one item, which is the
/// cheapest to return; if that proves wrong, all is done again without that hope.
pub fn fuse<'a>(names: &'a Names, top_level: &TopLevel<'a>) -> Plan<'a> {
    let mut refuted = FxHashSet::default();
    for _ in 0..HOPEFUL_ATTEMPTS {
        let refuted_before = refuted.len();
        let plan = attempt(names, top_level, &mut refuted, true);
        if refuted.len() == refuted_before {
            return plan;
        }
    }
    attempt(names, top_level, &mut refuted, false)
}

/// The plan is wrong if `refuted` has grown.
fn attempt<'a>(
    names: &'a Names,
    top_level: &TopLevel<'a>,
    refuted: &mut FxHashSet<Variant>,
    hopeful: bool,
) -> Plan<'a> {
    let mut fuser = Fuser {
        names,
        hopeful,
        refuted: std::mem::take(refuted),
        routines: Table::new(),
        boxed_globals: FxHashSet::default(),
        variants: FxHashMap::default(),
        shapes: FxHashMap::default(),
        postponed: Vec::new(),
        current: Current::default(),
        temporary_count: 0,
        depth: 0,
        span: Span::default(),
    };
    let (shared, private): (Vec<SymbolId>, _) = top_level.globals.iter().partition(|&&id| names.symbols[id].shared);
    shared.into_iter().for_each(|global| fuser.declare(global));
    let set_up = std::mem::take(&mut fuser.current);
    private.into_iter().for_each(|global| fuser.declare(global));
    for pipeline in &top_level.pipelines {
        fuser.pipeline(pipeline, None);
    }
    let statements = fuser.routines.push(std::mem::replace(&mut fuser.current, set_up).routine);
    fuser.push(Step::Do(Term::Call(statements, Vec::new(), None)));
    while let Some((variant, routine)) = fuser.postponed.pop() {
        fuser.function(variant, routine);
    }
    let main = fuser.routines.push(fuser.current.routine);
    *refuted = fuser.refuted;
    Plan { routines: fuser.routines, main, boxed_globals: fuser.boxed_globals }
}

struct Fuser<'a> {
    names: &'a Names,
    hopeful: bool,
    /// The variants that were hoped to output exactly one item, and do not.
    refuted: FxHashSet<Variant>,
    routines: Table<RoutineId, Routine<'a>>,
    boxed_globals: FxHashSet<SymbolId>,
    variants: FxHashMap<Variant, RoutineId>,
    /// How each routine returns its output, once that is settled.
    shapes: FxHashMap<RoutineId, Shape>,
    postponed: Vec<(Variant, RoutineId)>,
    current: Current<'a>,
    temporary_count: u32,
    /// How many stages are being fused inside each other, through calls too.
    depth: usize,
    /// The stage that errors of the steps being added are reported at.
    span: Span,
}

/// The routine that is being made.
#[derive(Default)]
struct Current<'a> {
    routine: Routine<'a>,
    /// The flows that exist only at compile time, with what they hold at this point.
    known_flows: FxHashMap<SymbolId, Items<'a>>,
}

impl<'a> Fuser<'a> {
    fn declare(&mut self, id: SymbolId) {
        let symbol = &self.names.symbols[id];
        match symbol.kind {
            Kind::Variable => self.push(Step::Declare(id, Term::NULL)),
            Kind::Flow if symbol.shared || symbol.changed_from_inside => {
                self.push(Step::Declare(id, self.prelude("new_flow", [])));
            }
            Kind::Flow => {
                self.current.known_flows.insert(id, Items::default());
            }
            Kind::Function | Kind::Stdin | Kind::Stdout => {}
        }
    }

    fn keep_in_box(&mut self, variable: SymbolId) {
        let shared = self.names.symbols[variable].shared;
        if shared { &mut self.boxed_globals } else { &mut self.current.routine.boxed }.insert(variable);
    }

    /// Whether `variable` keeps its value for good once `element` has made an item. The item can then hold a copy.
    fn is_settled(&self, variable: SymbolId, element: &Expr) -> bool {
        let symbol = &self.names.symbols[variable];
        !self.names.assigns_through_flows && !symbol.shared && symbol.assigned_until <= element.span.start
    }

    fn push(&mut self, step: Step<'a>) {
        self.current.routine.steps.push(step);
    }

    fn prelude<const N: usize>(&self, name: &'static str, arguments: [Term<'a>; N]) -> Term<'a> {
        Term::Prelude(name, arguments.into(), self.span)
    }

    fn perform<const N: usize>(&mut self, name: &'static str, arguments: [Term<'a>; N]) {
        self.push(Step::Do(self.prelude(name, arguments)));
    }

    fn new_temporary(&mut self) -> Slot {
        self.temporary_count += 1;
        Slot::Temporary(self.temporary_count)
    }

    /// Evaluates `term` now.
    fn hold(&mut self, term: Term<'a>) -> Slot {
        let slot = self.new_temporary();
        self.push(Step::Set(slot, term));
        slot
    }

    /// Makes `steps` the place where `fuse` adds its own.
    fn within<T>(&mut self, steps: &mut Vec<Step<'a>>, fuse: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(steps, &mut self.current.routine.steps);
        let result = fuse(self);
        std::mem::swap(steps, &mut self.current.routine.steps);
        result
    }

    /// Adds a branch, whose sides `side` fills: it is called with `true` and then with `false`.
    fn branch(&mut self, test: Term<'a>, side: impl FnMut(&mut Self, bool)) {
        self.fill(Branch { test, flag: None, then: Vec::new(), otherwise: Vec::new() }, side);
    }

    /// As [`Self::branch`] on a flag, but goes on with the branch that set it if that has only just ended.
    fn rejoin(&mut self, flag: Slot, side: impl FnMut(&mut Self, bool)) {
        let sets_flag = |step: &mut Step| matches!(step, Step::If(branch) if branch.flag == Some(flag));
        let branch = match self.current.routine.steps.pop_if(sets_flag) {
            Some(Step::If(branch)) => branch,
            _ => Branch { test: Term::Get(flag), flag: None, then: Vec::new(), otherwise: Vec::new() },
        };
        self.fill(branch, side);
    }

    fn fill(&mut self, mut branch: Branch<'a>, mut side: impl FnMut(&mut Self, bool)) {
        self.within(&mut branch.then, |this| side(this, true));
        self.within(&mut branch.otherwise, |this| side(this, false));
        self.push(Step::If(branch));
    }

    fn when(&mut self, test: Term<'a>, then: Step<'a>) {
        self.push(Step::If(Branch { test, flag: None, then: vec![then], otherwise: Vec::new() }));
    }
}
