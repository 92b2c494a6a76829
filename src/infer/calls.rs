//! Chooses the specialisation that each call runs, within budgets that keep the analysis linear.
//!
//! A prelude function or a small constructor gets a *private* one for each call, so that what it allocates is typed
//! by its caller. Any other function gets one for each tuple of argument types, then for each tuple of tags, and at
//! last one for all the rest. A number that may be of either type would slow a whole loop or recursion, so such a call
//! gets a second specialisation, for integers.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Body;
use super::heap::{Closure, SlotId};
use super::solver::Solver;
use super::types::{ClosureId, Kinds, SetId, Type};
use super::{Spec, SpecId, Target, Task};
use crate::ir::entity::Table;
use crate::ir::{Arity, FuncId, FunctionKind, GlobalId};

/// A function's specialisations by argument type may have about this many nodes together.
const NODES_PER_FUNCTION: usize = 1500;
const MAX_CLOSURE_TYPES_PER_FUNCTION: usize = 24;
const MAX_PRIVATE_PRELUDE_NODES: usize = 400;
const MAX_PRIVATE_SMALL_NODES: usize = 60;
const MAX_PRIVATE_CONSTRUCTORS: usize = 16;
const MAX_PRIVATE_DEPTH: usize = 4;
/// The nodes of all private specialisations together: those for calls that run once, and those for the others, which
/// get more for each node of the script, up to a point.
const MAX_PRIVATE_NODES_RUN_ONCE: usize = 20_000;
const MAX_PRIVATE_NODES: usize = 25_000;
const PRIVATE_NODES_PER_SCRIPT_NODE: usize = 3;
const MAX_COUNTED_SCRIPT_NODES: usize = 50_000;
/// How far up the chain of first callers recursion is looked for.
const MAX_ANCESTORS: usize = 16;

#[derive(Default)]
pub struct Specializer {
    functions: FxHashMap<FuncId, FunctionState>,
    origins: Table<SpecId, Origin>,
    script_nodes: usize,
    private_nodes_run_once: usize,
    private_nodes: usize,
    has_wild_call: bool,
    /// The slots of the globals that the host may call.
    pub host_slots: Vec<SlotId>,
    /// The globals whose values from earlier runs have not been searched for functions yet.
    pub unexplored_globals: Vec<GlobalId>,
    pub generic_specs: Vec<SpecId>,
    with_generic_spec: FxHashSet<FuncId>,
}

struct FunctionState {
    body: Rc<Body>,
    shared_specs: Vec<SpecId>,
    private_count: usize,
    closures: Vec<ClosureId>,
    generic_closure: Option<ClosureId>,
}

struct Origin {
    first_call: Option<Task>,
    is_private: bool,
    /// Whether it is private to a call that runs once.
    runs_once: bool,
    /// Whether it has no caller but the first, and itself.
    has_one_caller: bool,
}

impl Solver<'_> {
    fn function_state(&mut self, function: FuncId) -> &mut FunctionState {
        self.specializer.functions.entry(function).or_insert_with(|| {
            let function = &self.program.functions[function];
            let body = Rc::new(Body::new(self.program, function));
            if function.kind != FunctionKind::Prelude {
                self.specializer.script_nodes += body.nodes.len();
            }
            FunctionState {
                body,
                shared_specs: Vec::new(),
                private_count: 0,
                closures: Vec::new(),
                generic_closure: None,
            }
        })
    }

    pub fn new_spec(&mut self, function: FuncId, closure: Option<ClosureId>, first_call: Option<Task>) -> SpecId {
        let body = Rc::clone(&self.function_state(function).body);
        self.specializer.origins.push(Origin { first_call, is_private: false, runs_once: false, has_one_caller: true });
        let spec = Spec {
            function,
            closure,
            types: Table::filled(body.users.len(), Type::NEVER),
            reached: Table::filled(body.blocks.len(), false),
            result: self.heap.new_slot(Type::NEVER),
            targets: FxHashMap::default(),
            closures: FxHashMap::default(),
            body,
        };
        self.start(spec)
    }

    pub fn call_value(&mut self, task: Task, callee: Type, args: &[Type]) -> Type {
        if !callee.may_be(Kinds::FUNCTION) {
            return Type::NEVER;
        }
        if callee.functions == SetId::WILD {
            self.specializer.has_wild_call = true;
            args.iter().for_each(|&arg| self.heap.escape(arg));
            return Type::ANY;
        }
        let mut result = Type::NEVER;
        for closure in self.heap.set(callee.functions).to_vec() {
            let function = self.heap.closures[closure].function;
            if self.program.functions[function].arity == Arity::Exactly(args.len() as u32) {
                let returned = self.call(task, function, Some(closure), args);
                result = self.heap.join(result, returned);
            }
        }
        result
    }

    pub fn call(&mut self, task: Task, function: FuncId, closure: Option<ClosureId>, args: &[Type]) -> Type {
        let targets = self.specs[task.spec].targets.entry(task.node).or_default();
        let index = targets.iter().position(|target| target.closure == closure);
        let previous = index.map(|index| targets[index]);
        let spec = self.choose_spec(task, function, closure, args, previous.map(|target| target.spec));
        let mut result = self.enter(task, spec, args);
        let for_integers = self.as_integers(task, spec, args).map(|args| {
            let earlier = previous.and_then(|target| target.for_integers);
            let variant = self.choose_spec(task, function, closure, &args, earlier);
            let returned = self.enter(task, variant, &args);
            result = self.heap.join(result, returned);
            variant
        });
        let targets = self.specs[task.spec].targets.entry(task.node).or_default();
        let target = Target { closure, spec, for_integers };
        match index {
            Some(index) => targets[index] = target,
            None => targets.push(target),
        }
        result
    }

    fn enter(&mut self, task: Task, spec: SpecId, args: &[Type]) -> Type {
        let origin = &mut self.specializer.origins[spec];
        origin.has_one_caller &= origin.first_call == Some(task) || task.spec == spec;
        self.pass_arguments(spec, args);
        self.heap.read(self.specs[spec].result, task)
    }

    /// The arguments with integers for their uncertain numbers, if the callee does enough work to repay a test.
    fn as_integers(&self, task: Task, callee: SpecId, args: &[Type]) -> Option<Vec<Type>> {
        let Spec { function, ref body, .. } = self.specs[callee];
        let uncertain = body.uncertain_numbers(args.iter().copied());
        let is_worth_it = !uncertain.is_empty()
            && self.program.functions[function].kind != FunctionKind::Prelude
            && body.nodes.len() <= NODES_PER_FUNCTION
            && (body.has_loop() || self.specs[task.spec].function == function);
        is_worth_it.then(|| {
            let mut args = args.to_vec();
            uncertain.into_iter().for_each(|index| args[index] = args[index].only(Kinds::INT));
            args
        })
    }

    fn pass_arguments(&mut self, spec: SpecId, args: &[Type]) {
        let body = Rc::clone(&self.specs[spec].body);
        for (&param, &arg) in body.params().iter().zip(args) {
            self.grow(spec, param, arg, true);
        }
    }

    fn choose_spec(
        &mut self,
        task: Task,
        function: FuncId,
        closure: Option<ClosureId>,
        args: &[Type],
        previous: Option<SpecId>,
    ) -> SpecId {
        if let Some(spec) = previous.filter(|&spec| self.specializer.origins[spec].is_private) {
            return spec;
        }
        let node_count = self.function_state(function).body.nodes.len();
        let is_recursive = self.ancestors(task.spec).any(|spec| self.specs[spec].function == function);
        let runs_once = self.runs_once(task);
        if previous.is_none()
            && !is_recursive
            && self.deserves_private_spec(task, function)
            && self.specializer.afford_private_nodes(node_count, runs_once)
        {
            let spec = self.new_spec(function, closure, Some(task));
            let origin = &mut self.specializer.origins[spec];
            origin.is_private = true;
            origin.runs_once = runs_once;
            self.function_state(function).private_count += 1;
            return spec;
        }

        let shared = &self.specializer.functions[&function].shared_specs;
        let budget = (NODES_PER_FUNCTION / node_count).clamp(3, 24);
        let candidates = || shared.iter().copied().filter(|&spec| self.specs[spec].closure == closure);
        let exact = candidates().find(|&spec| self.params_match(spec, args, |a, b| self.are_alike(a, b)));
        let own = previous.filter(|&spec| {
            let origin = &self.specializer.origins[spec];
            origin.has_one_caller && origin.first_call == Some(task)
        });
        // Recursion that passes on what it allocates would otherwise make a new specialisation at each level.
        let by_tags = || {
            let tags_only = is_recursive || shared.len() >= budget;
            // A link that is `null` so far will soon be more.
            let fits = |param: Type, arg: Type| {
                param.kinds.tags() == arg.kinds.tags() || (arg.is(Kinds::NULL) && param.may_be(Kinds::NULL))
            };
            candidates().find(|&spec| tags_only && self.params_match(spec, args, fits))
        };
        let last = || candidates().next_back().filter(|_| shared.len() >= 2 * budget);
        exact.or(own).or_else(by_tags).or_else(last).unwrap_or_else(|| {
            let spec = self.new_spec(function, closure, Some(task));
            self.function_state(function).shared_specs.push(spec);
            spec
        })
    }

    fn runs_once(&self, task: Task) -> bool {
        let Spec { function, ref body, .. } = self.specs[task.spec];
        let is_top_level = self.program.functions[function].kind == FunctionKind::TopLevel;
        (is_top_level || self.specializer.origins[task.spec].runs_once)
            && body.blocks[body.nodes[task.node].block].loop_depth == 0
    }

    /// A specialisation, the one that first called it, and so on.
    fn ancestors(&self, spec: SpecId) -> impl Iterator<Item = SpecId> {
        let caller = |&spec: &SpecId| self.specializer.origins[spec].first_call.map(|call| call.spec);
        std::iter::successors(Some(spec), caller).take(MAX_ANCESTORS)
    }

    fn deserves_private_spec(&self, task: Task, function: FuncId) -> bool {
        let state = &self.specializer.functions[&function];
        let is_prelude = |function: FuncId| self.program.functions[function].kind == FunctionKind::Prelude;
        let depth = self.ancestors(task.spec).take_while(|&spec| self.specializer.origins[spec].is_private).count();
        let is_small = state.body.nodes.len() <= MAX_PRIVATE_SMALL_NODES;
        let deserves = if !is_prelude(function) {
            is_small && state.body.allocates && state.private_count < MAX_PRIVATE_CONSTRUCTORS
        } else if is_prelude(self.specs[task.spec].function) && depth != 1 {
            is_small && depth > 0
        } else {
            state.body.nodes.len() <= MAX_PRIVATE_PRELUDE_NODES
        };
        deserves && depth < MAX_PRIVATE_DEPTH
    }

    fn params_match(&self, spec: SpecId, args: &[Type], matches: impl Fn(Type, Type) -> bool) -> bool {
        let spec = &self.specs[spec];
        spec.body.params().iter().zip(args).all(|(&param, &arg)| matches(spec.types[param], arg))
    }

    /// Whether two types differ only in what is not worth a specialisation, such as ranges.
    fn are_alike(&self, a: Type, b: Type) -> bool {
        a.kinds.tags() == b.kinds.tags()
            && (!a.may_be(Kinds::LIST | Kinds::CELL) || self.heap.class_root(a.list) == self.heap.class_root(b.list))
            && (!a.may_be(Kinds::DICT) || self.heap.class_root(a.dict) == self.heap.class_root(b.dict))
            && (!a.may_be(Kinds::FUNCTION) || a.functions == b.functions)
    }

    pub fn make_closure(&mut self, task: Task, function: FuncId, captures: &[Type]) -> Type {
        let closure = self.closure_made_by(task, function, captures.len());
        for (index, &capture) in captures.iter().enumerate() {
            self.heap.write(self.heap.closures[closure].captures[index], capture);
        }
        self.type_of_closure(closure)
    }

    fn closure_made_by(&mut self, task: Task, function: FuncId, capture_count: usize) -> ClosureId {
        if let Some(&closure) = self.specs[task.spec].closures.get(&task.node) {
            return closure;
        }
        let known = &self.function_state(function).closures;
        let reused =
            known.last().copied().filter(|_| capture_count == 0 || known.len() >= MAX_CLOSURE_TYPES_PER_FUNCTION);
        let closure = reused.unwrap_or_else(|| {
            // A later run may find it in a global, and call it without knowing where it was made.
            let closure = self.new_closure(function, capture_count, Type::NEVER);
            self.heap.closures[closure].is_generic = self.history.is_some();
            self.function_state(function).closures.push(closure);
            closure
        });
        self.specs[task.spec].closures.insert(task.node, closure);
        closure
    }

    fn new_closure(&mut self, function: FuncId, capture_count: usize, capture: Type) -> ClosureId {
        let captures = (0..capture_count).map(|_| self.heap.new_slot(capture)).collect();
        self.heap.closures.push(Closure { function, captures, is_generic: false, is_foreign: false, merged_into: None })
    }

    /// A variadic function is always called through its generic entry, which makes the list of its arguments.
    pub fn type_of_closure(&mut self, closure: ClosureId) -> Type {
        match self.program.functions[self.heap.closures[closure].function].arity {
            Arity::Exactly(_) => Type::function(self.heap.intern_set(vec![closure])),
            Arity::AtLeast(_) => {
                self.heap.escaped.push(closure);
                Type::function(SetId::WILD)
            }
        }
    }

    /// The type of a closure that an earlier run made.
    pub fn foreign_closure(&mut self, function: FuncId) -> Type {
        let closure = self.generic_closure(function, 0);
        self.type_of_closure(closure)
    }

    pub fn call_with_anything(&mut self, function: FuncId) {
        let closure = self.generic_closure(function, 0);
        for slot in self.heap.closures[closure].captures.clone() {
            self.heap.write(slot, Type::ANY);
        }
        self.heap.escaped.push(closure);
    }

    fn generic_closure(&mut self, function: FuncId, capture_count: usize) -> ClosureId {
        if let Some(closure) = self.function_state(function).generic_closure {
            return closure;
        }
        let is_foreign = self.history.is_some();
        let capture_count = capture_count.max(self.program.functions[function].capture_count as usize);
        let closure = self.new_closure(function, capture_count, if is_foreign { Type::ANY } else { Type::NEVER });
        self.heap.closures[closure].is_generic = true;
        self.heap.closures[closure].is_foreign = is_foreign;
        self.function_state(function).generic_closure = Some(closure);
        closure
    }

    /// Prepares for a closure to be called by code that does not know which it is.
    pub fn give_generic_entry(&mut self, closure: ClosureId) {
        let function = self.heap.closures[closure].function;
        let generic = self.generic_closure(function, self.heap.closures[closure].captures.len());
        if closure != generic && self.heap.closures[closure].merged_into.replace(generic).is_none() {
            let captures = [closure, generic].map(|id| self.heap.closures[id].captures.clone());
            for (&own, &shared) in captures[0].iter().zip(&captures[1]) {
                self.heap.merge_slots_later(own, shared);
            }
        }
        if self.specializer.with_generic_spec.insert(function) {
            let spec = self.new_spec(function, Some(generic), None);
            let args = match self.program.functions[function].arity {
                Arity::Exactly(count) => vec![Type::ANY; count as usize],
                Arity::AtLeast(_) => vec![Type::of(Kinds::LIST)],
            };
            self.pass_arguments(spec, &args);
            self.heap.merge_slots_later(self.specs[spec].result, SlotId::UNKNOWN);
            self.specializer.generic_specs.push(spec);
        }
    }

    /// Lets escape the functions that the host, or a call of an unknown function, may reach from outside the code
    /// seen so far. Tells whether there are new ones.
    pub fn admit_outside_callers(&mut self) -> bool {
        for index in 0..self.specializer.host_slots.len() {
            let callable = self.heap.slot_type(self.specializer.host_slots[index]).only(Kinds::FUNCTION);
            self.heap.escape(callable);
        }
        let may_call_anything = self.specializer.has_wild_call || !self.specializer.host_slots.is_empty();
        if let Some(history) = self.history.filter(|_| may_call_anything) {
            for global in std::mem::take(&mut self.specializer.unexplored_globals) {
                for function in history.functions_within(global) {
                    let closure = self.generic_closure(function, 0);
                    self.heap.escaped.push(closure);
                }
            }
        }
        let closures = &self.heap.closures;
        let done = &self.specializer.with_generic_spec;
        self.heap.escaped.retain(|&id| {
            let closure = &closures[id];
            !done.contains(&closure.function)
                || (closure.merged_into.is_none() && !self.specializer.is_generic(id, closure))
        });
        !self.heap.escaped.is_empty()
    }
}

impl Specializer {
    fn afford_private_nodes(&mut self, count: usize, runs_once: bool) -> bool {
        let script_nodes = self.script_nodes.min(MAX_COUNTED_SCRIPT_NODES);
        let (spent, budget) = match runs_once {
            true => (&mut self.private_nodes_run_once, MAX_PRIVATE_NODES_RUN_ONCE),
            false => (&mut self.private_nodes, MAX_PRIVATE_NODES + PRIVATE_NODES_PER_SCRIPT_NODE * script_nodes),
        };
        let is_affordable = *spent + count <= budget;
        if is_affordable {
            *spent += count;
        }
        is_affordable
    }

    fn is_generic(&self, id: ClosureId, closure: &Closure) -> bool {
        self.functions[&closure.function].generic_closure == Some(id)
    }
}
