//! Chooses the specialisation that a call runs.
//!
//! Any choice is correct, because the chosen one's parameters grow to cover the arguments. More specialisations mean
//! more exact types, but also more to analyse and to compile, so budgets keep their total size linear in the program's.
//!
//! A *shared* specialisation serves all calls with arguments of like types. That is not enough for a function that
//! allocates. If `xs.map(len)` and `xs.map(str)` ran the same specialisation of `map`, both results would come from
//! one allocation site, and be lists of "integer or string". Likewise `fn stack() { [] }` has no arguments by which to
//! tell its callers apart. So prelude functions, and *constructors*, which are small functions that allocate, get a
//! *private* one for each call site.

use super::calls::Call;
use super::solver::Solver;
use super::types::{Kinds, Type};
use super::{SpecId, Task};
use crate::ir::{FuncId, FunctionKind};

/// A function's shared specialisations may have about this many nodes together, which sets its *quota* of them,
/// within these two bounds. It may come to have twice its quota.
pub const NODES_PER_FUNCTION: usize = 1500;
const MIN_SHARED_QUOTA: usize = 3;
const MAX_SHARED_QUOTA: usize = 24;

/// The sizes up to which a prelude function, and a function that counts as small, get private specialisations.
const MAX_PRIVATE_PRELUDE_NODES: usize = 400;
const MAX_PRIVATE_SMALL_NODES: usize = 60;
const MAX_PRIVATE_SPECS_PER_CONSTRUCTOR: usize = 16;
/// The calls within a private specialisation may get their own in turn, so their number is exponential in this.
const MAX_PRIVATE_DEPTH: usize = 4;

/// The nodes of all private specialisations for calls that run once.
const PRIVATE_NODES_RUN_ONCE: usize = 20_000;
/// The same for the other calls, which get more for each node of the script, up to a point.
const PRIVATE_NODES: usize = 25_000;
const PRIVATE_NODES_PER_SCRIPT_NODE: usize = 3;
const MAX_COUNTED_SCRIPT_NODES: usize = 50_000;

/// How far up the chain of first callers recursion is looked for.
const MAX_ANCESTORS: usize = 16;

/// Why a specialisation was made.
pub struct Origin {
    /// The call for which it was made.
    first_call: Option<Task>,
    is_private: bool,
    /// Whether it is private to a call that runs once.
    runs_once: bool,
    /// Whether nothing has called it but `first_call` and itself.
    has_one_caller: bool,
}

impl Origin {
    /// For the top level, and for a generic specialisation.
    pub const OUTSIDE: Origin = Origin { first_call: None, is_private: false, runs_once: false, has_one_caller: true };

    /// `own_id` is the specialisation whose origin this is.
    pub fn note_call(&mut self, site: Task, own_id: SpecId) {
        if self.first_call != Some(site) && site.spec != own_id {
            self.has_one_caller = false;
        }
    }
}

/// The nodes that have been spent on private specialisations. Calls that run once have their own account, so that a
/// long top level cannot use up what the loops need.
#[derive(Default)]
pub struct SpecBudget {
    script_nodes: usize,
    spent_on_calls_run_once: usize,
    spent_on_other_calls: usize,
}

impl SpecBudget {
    pub fn count_script_nodes(&mut self, nodes: usize) {
        self.script_nodes += nodes;
    }

    /// Spends nothing, and returns false, if too little is left.
    fn try_spend(&mut self, nodes: usize, runs_once: bool) -> bool {
        let allowance = PRIVATE_NODES_PER_SCRIPT_NODE * self.script_nodes.min(MAX_COUNTED_SCRIPT_NODES);
        let (spent, limit) = match runs_once {
            true => (&mut self.spent_on_calls_run_once, PRIVATE_NODES_RUN_ONCE),
            false => (&mut self.spent_on_other_calls, PRIVATE_NODES + allowance),
        };
        if *spent + nodes > limit {
            return false;
        }
        *spent += nodes;
        true
    }
}

impl Solver<'_> {
    /// `previous` is what was chosen when this call was last evaluated.
    pub fn choose_spec(&mut self, call: Call, previous: Option<SpecId>) -> SpecId {
        if let Some(spec) = previous
            && self.origins[spec].is_private
        {
            return spec;
        }
        // This may be the first that is seen of the function. The steps below look it up.
        self.function_state(call.function);

        let is_recursive = self.ancestors(call.site.spec).any(|spec| self.specs[spec].function == call.function);
        if previous.is_none()
            && !is_recursive
            && let Some(spec) = self.new_private_spec(call)
        {
            return spec;
        }
        self.find_shared_spec(call, previous, is_recursive).unwrap_or_else(|| self.new_shared_spec(call))
    }

    /// None if the call does not deserve one, or the budget is spent.
    fn new_private_spec(&mut self, call: Call) -> Option<SpecId> {
        let runs_once = self.runs_once(call.site);
        let size = self.size_of(call.function);
        if !self.deserves_private_spec(call) || !self.budget.try_spend(size, runs_once) {
            return None;
        }
        self.function_state(call.function).private_spec_count += 1;
        let origin = Origin { first_call: Some(call.site), is_private: true, runs_once, has_one_caller: true };
        Some(self.new_spec(call.function, call.closure, origin))
    }

    fn deserves_private_spec(&self, call: Call) -> bool {
        let depth = self.ancestors(call.site.spec).take_while(|&spec| self.origins[spec].is_private).count();
        if depth >= MAX_PRIVATE_DEPTH {
            return false;
        }
        let size = self.size_of(call.function);
        let is_small = size <= MAX_PRIVATE_SMALL_NODES;
        if !self.is_prelude(call.function) {
            let state = &self.functions[&call.function];
            return is_small && state.body.allocates && state.private_spec_count < MAX_PRIVATE_SPECS_PER_CONSTRUCTOR;
        }
        let is_called_by_prelude = self.is_prelude(self.specs[call.site.spec].function);
        match (is_called_by_prelude, depth) {
            // A built-in that the script calls, or a helper that such a built-in calls.
            (false, _) | (true, 1) => size <= MAX_PRIVATE_PRELUDE_NODES,
            // The caller is shared, so the script's call sites are mixed already.
            (true, 0) => false,
            (true, _) => is_small,
        }
    }

    /// An existing specialisation that is good enough. Below the function's quota, tags and classes must match. From
    /// the quota on, tags suffice. From twice the quota on, the newest takes any call.
    fn find_shared_spec(&self, call: Call, previous: Option<SpecId>, is_recursive: bool) -> Option<SpecId> {
        let shared = &self.functions[&call.function].shared_specs;
        let quota = (NODES_PER_FUNCTION / self.size_of(call.function)).clamp(MIN_SHARED_QUOTA, MAX_SHARED_QUOTA);
        // Another closure of the function has captures of other types.
        let candidates = || shared.iter().copied().filter(|&spec| self.specs[spec].closure == call.closure);

        let are_alike = |param, arg| self.are_alike(param, arg);
        if let Some(spec) = candidates().find(|&spec| self.params_match(spec, call.args, are_alike)) {
            return Some(spec);
        }

        // The arguments have grown since the last time. If no other call uses that specialisation, it can grow too.
        if let Some(spec) = previous
            && self.origins[spec].has_one_caller
            && self.origins[spec].first_call == Some(call.site)
        {
            return Some(spec);
        }

        // Recursion that passes on what it allocates has a new class at each level, and would never find one alike.
        if (is_recursive || shared.len() >= quota)
            && let Some(spec) = candidates().find(|&spec| self.params_match(spec, call.args, have_same_tags))
        {
            return Some(spec);
        }

        // The newest takes all further calls.
        if shared.len() >= 2 * quota { candidates().next_back() } else { None }
    }

    fn new_shared_spec(&mut self, call: Call) -> SpecId {
        let origin = Origin { first_call: Some(call.site), is_private: false, runs_once: false, has_one_caller: true };
        let spec = self.new_spec(call.function, call.closure, origin);
        self.function_state(call.function).shared_specs.push(spec);
        spec
    }

    fn params_match(&self, spec: SpecId, args: &[Type], matches: impl Fn(Type, Type) -> bool) -> bool {
        let spec = &self.specs[spec];
        spec.body.params().iter().zip(args).all(|(&param, &arg)| matches(spec.types[param], arg))
    }

    /// Whether two types differ only in what does not merit a specialisation, such as ranges.
    fn are_alike(&self, a: Type, b: Type) -> bool {
        let are_merged = |a, b| self.heap.class_root(a) == self.heap.class_root(b);
        a.kinds.tags() == b.kinds.tags()
            && (!a.may_be(Kinds::LIST | Kinds::CELL) || are_merged(a.list, b.list))
            && (!a.may_be(Kinds::RECORD) || are_merged(a.dict, b.dict))
            && (!a.may_be(Kinds::FUNCTION) || a.functions == b.functions)
    }

    /// Whether a call is outside all loops, in code that itself runs once.
    fn runs_once(&self, site: Task) -> bool {
        let caller = &self.specs[site.spec];
        let is_top_level = self.program.functions[caller.function].kind == FunctionKind::TopLevel;
        let block = caller.body.nodes[site.node].block;
        let is_in_loop = caller.body.blocks[block].loop_depth > 0;
        (is_top_level || self.origins[site.spec].runs_once) && !is_in_loop
    }

    /// A specialisation, the one that first called it, and so on.
    fn ancestors(&self, spec: SpecId) -> impl Iterator<Item = SpecId> {
        let first_caller = |&spec: &SpecId| self.origins[spec].first_call.map(|call| call.spec);
        std::iter::successors(Some(spec), first_caller).take(MAX_ANCESTORS)
    }

    /// In nodes.
    fn size_of(&self, function: FuncId) -> usize {
        self.functions[&function].body.nodes.len()
    }
}

fn have_same_tags(param: Type, arg: Type) -> bool {
    // A link of a list or a tree that is only `null` so far will soon be more.
    let is_empty_link = arg.is(Kinds::NULL) && param.may_be(Kinds::NULL);
    param.kinds.tags() == arg.kinds.tags() || is_empty_link
}
