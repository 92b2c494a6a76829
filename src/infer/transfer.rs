//! The transfer functions: what each IR operation does to types. Those of the primitives are in `rules/`.
//!
//! A node is evaluated again whenever something that it read has grown. So evaluating it twice must do no harm: it
//! only ever adds to types, and it finds the class or closure that it made the first time.

use std::rc::Rc;

use smallvec::SmallVec;

use super::body::{Action, Body};
use super::calls::Call;
use super::heap::SlotId;
use super::solver::Solver;
use super::types::{ClassId, Kinds, Type};
use super::{EarlierValue, SpecId, Task};
use crate::ir::range::Range;
use crate::ir::{Constant, GlobalId, Inst, KeysId, Op, Program, RecordKind, ScriptClassId, Terminator};

/// Whether an operation is never reached, because an operand has no value. Those that only keep one run all the same.
pub fn lacks_operand(op: Op, mut operands: impl Iterator<Item = Type>) -> bool {
    match op {
        Op::NewCell | Op::Closure(_) => false,
        Op::SetCell => operands.next().is_some_and(Type::is_never),
        _ => operands.any(Type::is_never),
    }
}

impl Solver<'_> {
    pub fn evaluate(&mut self, task: Task) {
        let body = Rc::clone(&self.specs[task.spec].body);
        let types = &self.specs[task.spec].types;
        match &body.nodes[task.node].action {
            Action::Narrow { result, source, kinds } => {
                let narrowed = types[*source].only(*kinds);
                self.join_into(task.spec, *result, narrowed);
            }
            Action::Inst(inst) => {
                let args: SmallVec<[Type; 4]> = inst.args.iter().map(|&arg| types[arg]).collect();
                // An operand has no values while the code that makes it is not known to return. If it gets some, this
                // node is evaluated again.
                if lacks_operand(inst.op, args.iter().copied()) {
                    return;
                }
                let result = self.evaluate_inst(task, &body, inst, &args);
                self.join_into(task.spec, inst.result, result);
            }
            Action::End(terminator) => self.evaluate_terminator(task.spec, &body, terminator),
        }
    }

    fn evaluate_terminator(&mut self, spec: SpecId, body: &Body, terminator: &Terminator) {
        match *terminator {
            Terminator::Jump { target, ref args } => {
                let block = &body.blocks[target];
                for (&param, &arg) in block.params.iter().zip(args) {
                    let ty = self.specs[spec].types[arg];
                    // Every cycle of values within a function goes through a parameter of a loop's header.
                    if block.is_loop_header() {
                        self.widen_into(spec, param, ty);
                    } else {
                        self.join_into(spec, param, ty);
                    }
                }
                self.reach(spec, target);
            }
            Terminator::Branch { condition, then, otherwise } => {
                let condition = self.specs[spec].types[condition];
                if condition.may_be(!Kinds::FALSY) {
                    self.reach(spec, then);
                }
                if condition.may_be(Kinds::FALSY) {
                    self.reach(spec, otherwise);
                }
            }
            Terminator::Try { body, handler } => {
                // Nearly any code can run out of memory or stack, so a handler always counts as reached.
                self.reach(spec, body);
                self.reach(spec, handler);
            }
            Terminator::Return(value) => self.heap.write(self.specs[spec].result, self.specs[spec].types[value]),
            Terminator::Unreachable => {}
        }
    }

    /// Applies an instruction's effects to the heap, and returns the type of its result.
    fn evaluate_inst(&mut self, task: Task, body: &Body, inst: &Inst, args: &[Type]) -> Type {
        let running_closure = self.specs[task.spec].closure;
        match inst.op {
            Op::Const(constant) => type_of_constant(self.program, constant),
            Op::Undef => Type::NEVER,
            Op::GetGlobal(global) => {
                let slot = self.global_slot(global);
                self.heap.read(slot, task)
            }
            Op::SetGlobal(global) => {
                let slot = self.global_slot(global);
                self.heap.write(slot, args[0]);
                Type::NULL
            }
            // A cell is treated as a list of one element.
            Op::NewCell => Type::cell(self.allocate(task, args)),
            Op::GetCell => self.heap.read_element(args[0].list, task),
            Op::SetCell => {
                self.heap.write_element(args[0].list, args[1]);
                Type::NULL
            }
            Op::Closure(function) => self.make_closure(task, function, args),
            Op::Capture(index) => {
                let Some(closure) = running_closure else { return Type::NEVER };
                let slot = self.heap.closures[closure].captures[index as usize];
                self.heap.read(slot, task)
            }
            Op::Callee => running_closure.map_or(Type::NEVER, |closure| self.type_of_closure(closure)),
            Op::Call { .. } => self.call_value(task, args[0], &args[1..]),
            Op::CallDirect { function, .. } => self.call(Call { site: task, function, closure: None, args }),
            Op::NewList => Type::list(self.allocate(task, args)),
            Op::NewRecord(literal) => {
                let class = self.allocate_record(task, literal, args);
                Type::record(self.program.record_kinds[literal].tag(), class)
            }
            Op::Is(tags) => {
                let wanted = Kinds::of_tags(tags);
                Type::bool(args[0].may_be(wanted), args[0].may_be(!wanted))
            }
            Op::Prim(prim) => {
                let constant_key = inst.args.get(1).and_then(|&key| body.strings[key]);
                self.primitive(task, prim, args, constant_key)
            }
        }
    }

    /// The class of the lists or cells that are made at `site`, which may hold these elements.
    pub fn allocate(&mut self, site: Task, elements: &[Type]) -> ClassId {
        let class = *self.allocations.entry(site).or_insert_with(|| self.heap.new_class());
        let element = self.heap.join_all(elements.iter().copied());
        self.heap.write_element(class, element);
        class
    }

    /// The class of the records that a literal makes at `site`, with these values for its keys.
    fn allocate_record(&mut self, site: Task, literal: KeysId, values: &[Type]) -> ClassId {
        let keys = &self.program.keys[literal];
        let script_class = match self.program.record_kinds[literal] {
            RecordKind::Object(class) => Some(ScriptClassId(class)),
            _ => None,
        };
        let class =
            *self.allocations.entry(site).or_insert_with(|| self.heap.new_record_class(literal, keys, script_class));
        for (&key, &value) in keys.iter().zip(values) {
            // The field is gone if the class has escaped since. Then the value escapes too.
            let slot = self.heap.field(class, key).unwrap_or(SlotId::UNKNOWN);
            self.heap.write(slot, value);
        }
        class
    }

    /// A global's slot is made when it is first used, so that a REPL input depends only on the globals that it reaches.
    pub fn global_slot(&mut self, global: GlobalId) -> SlotId {
        if let Some(&slot) = self.globals.get(&global) {
            return slot;
        }
        let initial = match self.history.map(|history| history.global(global)) {
            Some(EarlierValue::Closure(function)) => self.type_of_earlier_closure(function),
            Some(EarlierValue::Other(ty)) => ty,
            // The IR never reads a global before it is set.
            None => Type::NEVER,
        };
        self.escapes.unsearched_globals.push(global);
        let slot = self.heap.new_slot(initial);
        self.globals.insert(global, slot);
        slot
    }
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
