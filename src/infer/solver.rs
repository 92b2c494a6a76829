//! The worklist, which evaluates nodes until no type grows.
//!
//! The other files add methods to [`Solver`]. They never evaluate a node themselves: they grow a type or a slot, and
//! the nodes that depend on it are queued. So a long chain of calls in the script takes no stack here.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::body::{Body, NodeId};
use super::escape::Escapes;
use super::heap::{Heap, SlotId};
use super::specs::{Origin, SpecBudget};
use super::types::{ClassId, ClosureId, Kinds, Type};
use super::{EntryPoints, History, Inference, Spec, SpecId, Task};
use crate::ir::entity::Table;
use crate::ir::{BlockId, FuncId, Function, FunctionKind, GlobalId, Program, ValueId};

pub struct Solver<'a> {
    pub program: &'a Program,
    pub history: Option<&'a dyn History>,
    pub heap: Heap,
    pub globals: FxHashMap<GlobalId, SlotId>,
    /// Everything that is thrown. Any `catch` may receive it.
    pub thrown: SlotId,
    /// Which of the kinds that overload operators the program makes: foreign values and sets.
    pub overloading_kinds: SlotId,
    /// The class of what each instruction allocates.
    pub allocations: FxHashMap<Task, ClassId>,
    /// Only those that the analysis has met. See [`Solver::function_state`].
    pub functions: FxHashMap<FuncId, FunctionState>,
    pub specs: Table<SpecId, Spec>,
    pub origins: Table<SpecId, Origin>,
    pub budget: SpecBudget,
    pub escapes: Escapes,
    /// The newest specialisation comes first, so that a callee settles before its caller acts on its result. Within
    /// one, the earliest node comes first, so that a value settles before its uses.
    worklist: BinaryHeap<(SpecId, Reverse<NodeId>)>,
    is_queued: Table<SpecId, Table<NodeId, bool>>,
}

/// What has been made for one function so far.
pub struct FunctionState {
    pub body: Rc<Body>,
    /// The specialisations that any call may use, oldest first.
    pub shared_specs: Vec<SpecId>,
    pub private_spec_count: usize,
    /// Those that `Op::Closure` has made, oldest first.
    pub closures: Vec<ClosureId>,
    /// The one that stands for all its closures that escape.
    pub generic_closure: Option<ClosureId>,
    pub has_generic_spec: bool,
}

impl<'a> Solver<'a> {
    pub fn new(program: &'a Program, history: Option<&'a dyn History>) -> Solver<'a> {
        let mut heap = Heap::new();
        let thrown = heap.new_slot(Type::NEVER);
        let earlier_kinds = history.map_or(Kinds::NONE, History::overloading_kinds);
        let overloading_kinds = heap.new_slot(Type::of(earlier_kinds));
        Solver {
            program,
            history,
            heap,
            globals: FxHashMap::default(),
            thrown,
            overloading_kinds,
            allocations: FxHashMap::default(),
            functions: FxHashMap::default(),
            specs: Table::new(),
            origins: Table::new(),
            budget: SpecBudget::default(),
            escapes: Escapes::default(),
            worklist: BinaryHeap::new(),
            is_queued: Table::new(),
        }
    }

    pub fn solve(mut self, entry_points: &EntryPoints) -> Inference {
        let main = self.new_spec(entry_points.main, None, Origin::OUTSIDE);
        for &global in entry_points.host_calls {
            let slot = self.global_slot(global);
            self.escapes.host_globals.push(slot);
        }
        for &function in entry_points.also_called {
            self.call_with_anything(function);
        }
        self.run_to_fixed_point();

        // Merging classes has made some specialisations alike. Calls now move to the first of those, so that only one
        // of them is compiled.
        self.revisit_all_calls();
        self.run_to_fixed_point();

        // A function that is called from outside may hand out further functions.
        while self.escape_to_outside_callers() {
            self.run_to_fixed_point();
        }

        let generic_specs = self.escapes.generic_specs;
        let overloading_kinds = self.heap.slot_type(self.overloading_kinds).kinds;
        Inference {
            outlives_run: self.history.is_some(),
            specs: self.specs,
            heap: self.heap,
            globals: self.globals,
            main,
            generic_specs,
            overloading_kinds,
        }
    }

    fn run_to_fixed_point(&mut self) {
        loop {
            // The heap only notes the consequences of the last step. They are carried out here, between two nodes.
            self.heap.apply_merges();
            if let Some(closure) = self.heap.escaped.pop() {
                self.make_generic(closure);
                continue;
            }
            while let Some(task) = self.heap.to_revisit.pop() {
                self.enqueue(task);
            }

            let Some((spec, Reverse(node))) = self.worklist.pop() else { return };
            self.is_queued[spec][node] = false;
            self.evaluate(Task { spec, node });
        }
    }

    fn revisit_all_calls(&mut self) {
        for (id, spec) in self.specs.iter() {
            let calls = spec.targets.keys().map(|&node| Task { spec: id, node });
            self.heap.to_revisit.extend(calls);
        }
    }

    fn enqueue(&mut self, task: Task) {
        let spec = &self.specs[task.spec];
        // The nodes of a block that cannot run must add to no type. `reach` queues them if that changes.
        let can_run = spec.reached[spec.body.nodes[task.node].block];
        if can_run && !self.is_queued[task.spec][task.node] {
            self.is_queued[task.spec][task.node] = true;
            self.worklist.push((task.spec, Reverse(task.node)));
        }
    }

    /// Notes that a block can run.
    pub fn reach(&mut self, spec: SpecId, block: BlockId) {
        if self.specs[spec].reached[block] {
            return;
        }
        self.specs[spec].reached[block] = true;
        for node in self.specs[spec].body.blocks[block].nodes() {
            self.enqueue(Task { spec, node });
        }
    }

    /// Adds the values of `ty` to a value's type.
    pub fn join_into(&mut self, spec: SpecId, value: ValueId, ty: Type) {
        let joined = self.heap.join(self.specs[spec].types[value], ty);
        self.set_type(spec, value, joined);
    }

    /// As `join_into`, for a value that may depend on itself. `i = i + 1` would else grow a range by one for ever.
    pub fn widen_into(&mut self, spec: SpecId, value: ValueId, ty: Type) {
        let widened = self.heap.widen(self.specs[spec].types[value], ty);
        self.set_type(spec, value, widened);
    }

    fn set_type(&mut self, spec: SpecId, value: ValueId, ty: Type) {
        if self.specs[spec].types[value] != ty {
            self.specs[spec].types[value] = ty;
            let users = self.specs[spec].body.users[value].iter();
            self.heap.to_revisit.extend(users.map(|&node| Task { spec, node }));
        }
    }

    /// Starts a specialisation in which all types are empty, and only the entry block is reached.
    pub fn new_spec(&mut self, function: FuncId, closure: Option<ClosureId>, origin: Origin) -> SpecId {
        let body = Rc::clone(&self.function_state(function).body);
        self.origins.push(origin);
        self.is_queued.push(Table::filled(body.nodes.len(), false));
        let spec = self.specs.push(Spec {
            function,
            closure,
            types: Table::filled(body.users.len(), Type::NEVER),
            reached: Table::filled(body.blocks.len(), false),
            result: self.heap.new_slot(Type::NEVER),
            targets: FxHashMap::default(),
            closures: FxHashMap::default(),
            body,
        });
        self.reach(spec, Function::ENTRY);
        spec
    }

    /// Prepares a function when it is first met, so that those which the program never uses cost nothing.
    pub fn function_state(&mut self, id: FuncId) -> &mut FunctionState {
        self.functions.entry(id).or_insert_with(|| {
            let function = &self.program.functions[id];
            let body = Rc::new(Body::new(self.program, function));
            if function.kind != FunctionKind::Prelude {
                self.budget.count_script_nodes(body.nodes.len());
            }
            FunctionState {
                body,
                shared_specs: Vec::new(),
                private_spec_count: 0,
                closures: Vec::new(),
                generic_closure: None,
                has_generic_spec: false,
            }
        })
    }

    pub fn is_prelude(&self, function: FuncId) -> bool {
        self.program.functions[function].kind == FunctionKind::Prelude
    }
}
