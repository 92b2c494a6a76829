//! The worklist, and the meaning of each IR operation for types.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::body::{Action, Body, NodeId};
use super::calls::Specializer;
use super::heap::{Heap, SlotId};
use super::types::{ClassId, Kinds, Type};
use super::{Existing, History, Inference, Roots, Spec, SpecId, Task};
use crate::ir::entity::Table;
use crate::ir::range::Range;
use crate::ir::{BlockId, Constant, Function, GlobalId, Inst, Op, Program, Terminator, ValueId};

pub struct Solver<'a> {
    pub program: &'a Program,
    pub history: Option<&'a dyn History>,
    pub heap: Heap,
    pub specs: Table<SpecId, Spec>,
    pub specializer: Specializer,
    /// Everything that is thrown.
    pub thrown: SlotId,
    /// The class of what each instruction allocates.
    pub allocations: FxHashMap<Task, ClassId>,
    globals: FxHashMap<GlobalId, SlotId>,
    /// The newest specialisation comes first, so that a callee settles before its caller acts on its result.
    queue: BinaryHeap<(SpecId, Reverse<NodeId>)>,
    queued: Table<SpecId, Table<NodeId, bool>>,
}

impl<'a> Solver<'a> {
    pub fn new(program: &'a Program, history: Option<&'a dyn History>) -> Solver<'a> {
        let mut heap = Heap::new();
        Solver {
            program,
            history,
            thrown: heap.new_slot(Type::NEVER),
            heap,
            specs: Table::new(),
            specializer: Specializer::default(),
            allocations: FxHashMap::default(),
            globals: FxHashMap::default(),
            queue: BinaryHeap::new(),
            queued: Table::new(),
        }
    }

    pub fn solve(mut self, roots: &Roots) -> Inference {
        let main = self.new_spec(roots.main, None, None);
        for &global in roots.host_calls {
            let slot = self.global(global);
            self.specializer.host_slots.push(slot);
        }
        roots.also_called.iter().for_each(|&function| self.call_with_anything(function));
        self.run_queue();
        self.reconsider_calls();
        loop {
            self.run_queue();
            if !self.admit_outside_callers() {
                break;
            }
        }
        let generic_specs = self.specializer.generic_specs;
        Inference { specs: self.specs, heap: self.heap, globals: self.globals, main, generic_specs }
    }

    /// Specialisations become alike as their classes merge. Each call then goes to the first of them.
    fn reconsider_calls(&mut self) {
        for (id, spec) in self.specs.iter() {
            self.heap.woken.extend(spec.targets.keys().map(|&node| Task { spec: id, node }));
        }
    }

    fn run_queue(&mut self) {
        loop {
            self.heap.settle();
            if let Some(closure) = self.heap.escaped.pop() {
                self.give_generic_entry(closure);
                continue;
            }
            while let Some(task) = self.heap.woken.pop() {
                self.enqueue(task);
            }
            let Some((spec, Reverse(node))) = self.queue.pop() else { return };
            self.queued[spec][node] = false;
            self.evaluate(Task { spec, node });
        }
    }

    pub fn start(&mut self, spec: Spec) -> SpecId {
        self.queued.push(Table::filled(spec.body.nodes.len(), false));
        let spec = self.specs.push(spec);
        self.reach(spec, Function::ENTRY);
        spec
    }

    fn enqueue(&mut self, task: Task) {
        let spec = &self.specs[task.spec];
        if spec.reached[spec.body.nodes[task.node].block]
            && !std::mem::replace(&mut self.queued[task.spec][task.node], true)
        {
            self.queue.push((task.spec, Reverse(task.node)));
        }
    }

    fn reach(&mut self, spec: SpecId, block: BlockId) {
        if !std::mem::replace(&mut self.specs[spec].reached[block], true) {
            for node in self.specs[spec].body.blocks[block].nodes() {
                self.enqueue(Task { spec, node });
            }
        }
    }

    /// Adds to a value's type. On a cycle it must be `widening`, for the analysis to end.
    pub fn grow(&mut self, spec: SpecId, value: ValueId, ty: Type, widening: bool) {
        let old = self.specs[spec].types[value];
        let new = if widening { self.heap.widen(old, ty) } else { self.heap.join(old, ty) };
        if new != old {
            self.specs[spec].types[value] = new;
            let users = self.specs[spec].body.users[value].iter();
            self.heap.woken.extend(users.map(|&node| Task { spec, node }));
        }
    }

    fn evaluate(&mut self, task: Task) {
        let body = Rc::clone(&self.specs[task.spec].body);
        let types = &self.specs[task.spec].types;
        match &body.nodes[task.node].action {
            Action::Narrow { result, source, kinds } => {
                self.grow(task.spec, *result, types[*source].only(*kinds), false)
            }
            Action::Inst(inst) => {
                let args: SmallVec<[Type; 4]> = inst.args.iter().map(|&arg| types[arg]).collect();
                if accepts_undefined(inst.op) || !args.iter().any(|arg| arg.is_never()) {
                    let ty = self.result_of(task, &body, inst, &args);
                    self.grow(task.spec, inst.result, ty, false);
                }
            }
            Action::End(terminator) => self.leave_block(task.spec, &body, terminator),
        }
    }

    fn leave_block(&mut self, spec: SpecId, body: &Body, terminator: &Terminator) {
        match *terminator {
            Terminator::Jump { target, ref args } => {
                let block = &body.blocks[target];
                for (&param, &arg) in block.params.iter().zip(args) {
                    self.grow(spec, param, self.specs[spec].types[arg], block.last_latch.is_some());
                }
                self.reach(spec, target);
            }
            Terminator::Branch { condition, then, otherwise } => {
                for (kinds, target) in [(!Kinds::FALSY, then), (Kinds::FALSY, otherwise)] {
                    if self.specs[spec].types[condition].may_be(kinds) {
                        self.reach(spec, target);
                    }
                }
            }
            Terminator::Try { body, handler } => {
                self.reach(spec, body);
                self.reach(spec, handler);
            }
            Terminator::Return(value) => self.heap.write(self.specs[spec].result, self.specs[spec].types[value]),
            Terminator::Unreachable => {}
        }
    }

    fn result_of(&mut self, task: Task, body: &Body, inst: &Inst, args: &[Type]) -> Type {
        match inst.op {
            Op::Const(constant) => type_of_constant(self.program, constant),
            Op::Undef => Type::NEVER,
            Op::GetGlobal(global) => {
                let slot = self.global(global);
                self.heap.read(slot, task)
            }
            Op::SetGlobal(global) => {
                let slot = self.global(global);
                self.heap.write(slot, args[0]);
                Type::NULL
            }
            Op::NewCell => Type::cell(self.allocate(task, args)),
            Op::GetCell => self.heap.read_element(args[0].list, task),
            Op::SetCell => {
                self.heap.write_element(args[0].list, args[1]);
                Type::NULL
            }
            Op::Closure(function) => self.make_closure(task, function, args),
            Op::Capture(index) => match self.specs[task.spec].closure {
                Some(closure) => self.heap.read(self.heap.closures[closure].captures[index as usize], task),
                None => Type::NEVER,
            },
            Op::Callee => self.specs[task.spec].closure.map_or(Type::NEVER, |closure| self.type_of_closure(closure)),
            Op::Call { .. } => self.call_value(task, args[0], &args[1..]),
            Op::CallDirect { function, .. } => self.call(task, function, None, args),
            Op::NewList => Type::list(self.allocate(task, args)),
            Op::NewRecord(literal) => {
                let keys = &self.program.keys[literal];
                let class = *self.allocations.entry(task).or_insert_with(|| self.heap.new_record_class(literal, keys));
                for (&key, &value) in keys.iter().zip(args) {
                    self.heap.write(self.heap.field(class, key).unwrap_or(SlotId::UNKNOWN), value);
                }
                Type::dict(class)
            }
            Op::Is(tags) => Type::bool(args[0].may_be(Kinds::of_tags(tags)), args[0].may_be(!Kinds::of_tags(tags))),
            Op::Prim(prim) => {
                let key = inst.args.get(1).and_then(|&key| body.strings[key]);
                self.primitive(task, prim, args, key)
            }
        }
    }

    /// The class of the lists or cells that a task makes, which may hold these elements.
    pub fn allocate(&mut self, task: Task, elements: &[Type]) -> ClassId {
        let class = *self.allocations.entry(task).or_insert_with(|| self.heap.new_class());
        let element = elements.iter().fold(Type::NEVER, |all, &element| self.heap.join(all, element));
        self.heap.write_element(class, element);
        class
    }

    fn global(&mut self, global: GlobalId) -> SlotId {
        if let Some(&slot) = self.globals.get(&global) {
            return slot;
        }
        let initial = match self.history.map(|history| history.global(global)) {
            Some(Existing::Closure(function)) => self.foreign_closure(function),
            Some(Existing::Other(ty)) => ty,
            None => Type::NEVER,
        };
        self.specializer.unexplored_globals.push(global);
        let slot = self.heap.new_slot(initial);
        self.globals.insert(global, slot);
        slot
    }
}

/// Whether an operation runs although an operand has no value. Any other with such an operand is never reached.
pub fn accepts_undefined(op: Op) -> bool {
    matches!(op, Op::NewCell | Op::Closure(_))
}

fn type_of_constant(program: &Program, constant: Constant) -> Type {
    match constant {
        Constant::Null => Type::NULL,
        Constant::Bool(value) => Type::bool(value, !value),
        Constant::Int(value) => Type::int(Range::exactly(value)),
        Constant::Float(_) => Type::FLOAT,
        Constant::Str(text) => Type::literal(&program.strings[text]),
    }
}
