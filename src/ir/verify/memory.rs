//! Proves that a global, or a cell that starts as `Undef`, is set wherever it is read.
//!
//! Each point of the program gets the set of variables that may be unset there. A variable enters it where the variable
//! comes into being, travels along jumps and direct calls, and leaves it at a store. Two things need more than that.
//!
//! **Flags.** A branch on a variable goes the truthy way only after something truthy was stored in it. So whatever is
//! set at each such store is set after the branch, if it came into being together with the flag.
//!
//! **Closures.** One that is only kept, in a variable, a capture or a new container, cannot be called. Any other use
//! *releases* it. A variable is unset at the start of a closure if it is unset where the closure is made, wherever it
//! is kept on the way, and where it is released. If a top level makes it, a global must also be unset at
//! some later call.
//!
//! ```text
//! fn early() { late }      the closure is made and kept while `late` is unset
//! let late = 1
//! [1].map(early)           it is released only here, so its read needs no flag
//! ```
//!
//! The proof covers one input. It trusts the globals of earlier ones, and does not see what a host calls afterwards.
//! It walks the program once for every 128 globals.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Verdict;
use super::body::{Body, Receiver};
use super::flow::{Applies, Group, Mask, Network, SetId};
use crate::ir::entity::Entity;
use crate::ir::{Block, BlockId, Constant, FuncId, Function, FunctionKind, GlobalId, Inst, Op, Program};
use crate::ir::{Terminator, ValueId};

/// The globals are one group, and the cells that one block makes are another.
const GLOBALS: Group = 0;
const FOR_GLOBALS: Applies = Applies::Only(GLOBALS);

/// `main` runs the input, whose functions are `bodies` and whose globals start at `first_global`.
pub fn verify(program: &Program, bodies: &[Body], main: FuncId, first_global: GlobalId) -> Verdict {
    let mut proof = Proof::new(program);
    proof.add_globals(main, first_global);
    bodies.iter().for_each(|body| proof.add_cells_and_closures(body));
    for body in bodies {
        body.function.blocks.iter().for_each(|(id, block)| proof.add_block(body, id, block));
    }
    proof.check()
}

/// Where a value can be kept. A cell is named by the instruction that makes it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Global(GlobalId),
    Value(FuncId, ValueId),
    Slot(Receiver, usize),
}

/// The two sets that a point of the program has.
#[derive(Clone, Copy)]
struct Point {
    /// The variables that may be unset here.
    unset: SetId,
    /// The globals that may be unset when a closure is called, here or later.
    unset_at_call: SetId,
}

/// A global or a cell.
#[derive(Clone, Copy)]
struct Variable {
    group: Group,
    /// Its number in the network, unless it is a cell that is made with a value.
    number: Option<usize>,
    /// What may be unset where something truthy is stored in it.
    unset_if_truthy: SetId,
}

struct Read {
    unset: SetId,
    function: FuncId,
    result: ValueId,
}

struct Proof<'a> {
    program: &'a Program,
    network: Network,
    variables: FxHashMap<Holder, Variable>,
    /// For each group: where it comes into being, and the numbers of its variables.
    groups: Vec<(SetId, Range<usize>)>,
    /// By the number of the variable.
    reads: Vec<Vec<Read>>,
    /// For each function: the one that makes its closure, and what that captures.
    makers: FxHashMap<FuncId, (&'a Body<'a>, &'a [ValueId])>,
    /// The start of each block, and with `None` the end of each function.
    points: FxHashMap<(FuncId, Option<BlockId>), Point>,
    /// What may be unset where the contents of a holder are released.
    releases: FxHashMap<Holder, SetId>,
}

impl<'a> Proof<'a> {
    fn new(program: &'a Program) -> Proof<'a> {
        Proof {
            program,
            network: Network::default(),
            variables: FxHashMap::default(),
            groups: Vec::new(),
            reads: Vec::new(),
            makers: FxHashMap::default(),
            points: FxHashMap::default(),
            releases: FxHashMap::default(),
        }
    }

    fn add_globals(&mut self, main: FuncId, first: GlobalId) {
        let globals = self.program.globals.ids().skip(first.index());
        let start = self.start_of(main, Function::ENTRY);
        self.add_group(start, globals.map(|global| (Holder::Global(global), true)));
    }

    fn add_cells_and_closures(&mut self, body: &'a Body<'a>) {
        for (id, block) in body.function.blocks.iter() {
            let mut cells = Vec::new();
            for inst in &block.insts {
                match inst.op {
                    Op::Closure(function) => _ = self.makers.insert(function, (body, &inst.args)),
                    Op::NewCell => {
                        let starts_unset = body.operation_of(inst.args[0]) == Some(Op::Undef);
                        cells.push((Holder::Value(body.id, inst.result), starts_unset));
                    }
                    _ => {}
                }
            }
            if !cells.is_empty() {
                let start = self.start_of(body.id, id);
                self.add_group(start, cells);
            }
        }
    }

    fn add_group(&mut self, start: Point, members: impl IntoIterator<Item = (Holder, bool)>) {
        let group = self.groups.len() as Group;
        let first = self.reads.len();
        for (holder, starts_unset) in members {
            let number = starts_unset.then_some(self.reads.len());
            self.reads.extend(number.map(|_| Vec::new()));
            self.variables.insert(holder, Variable { group, number, unset_if_truthy: self.network.new_set() });
        }
        self.groups.push((start.unset, first..self.reads.len()));
    }

    fn add_block(&mut self, body: &'a Body<'a>, id: BlockId, block: &'a Block) {
        // Elsewhere, a return or an error may lead to calls that are not followed here.
        let sees_later_calls = body.function.kind == FunctionKind::TopLevel && block.on_error.is_none();
        let mut here = self.start_of(body.id, id);
        for inst in &block.insts {
            if let Op::Closure(function) = inst.op {
                let made = if sees_later_calls { here.unset_at_call } else { here.unset };
                let released = self.release_of(Holder::Value(body.id, inst.result));
                let entry = self.start_of(function, Function::ENTRY);
                self.network.add_rule(entry.unset, [made, released], Applies::Always);
            }
            if !self.keep_operands(body, inst, here) {
                inst.args.iter().for_each(|&value| self.release(body, value, here, here.unset));
            }
            here = self.step(body, inst, here);
        }
        match &block.terminator {
            Terminator::Jump { target, args } => self.pass(body, args, Receiver::Block(body.id, *target), here),
            Terminator::Return(value) => {
                self.release(body, *value, here, here.unset);
                let end = self.end_of(body.id);
                self.link(here, end);
            }
            _ => {}
        }
        for successor in block.terminator.successors() {
            let test = body.tests[successor].filter(|test| test.is_truthy);
            let flag = test.and_then(|test| self.variable_read_by(body, body.instruction_of(test.flag)?));
            let edge = flag.map_or(here, |flag| self.narrowed(here, flag.unset_if_truthy, flag.group));
            let next = self.start_of(body.id, successor);
            self.link(edge, next);
        }
    }

    /// Returns the point after an instruction.
    fn step(&mut self, body: &'a Body<'a>, inst: &Inst, here: Point) -> Point {
        match (inst.op, &inst.args[..]) {
            (Op::GetGlobal(_) | Op::GetCell, _) => {
                if let Some(number) = self.variable_read_by(body, inst).and_then(|variable| variable.number) {
                    self.reads[number].push(Read { unset: here.unset, function: body.id, result: inst.result });
                }
                here
            }
            (Op::SetGlobal(global), &[value]) => self.store(body, Some(Holder::Global(global)), value, here),
            (Op::SetCell, &[cell, value]) => self.store(body, self.origin_of_cell(body, cell), value, here),
            (Op::NewCell, &[value]) if body.operation_of(value) != Some(Op::Undef) => {
                self.store(body, Some(Holder::Value(body.id, inst.result)), value, here)
            }
            (Op::Call { .. }, _) => {
                self.network.include(here.unset_at_call, here.unset);
                self.following(here, here.unset)
            }
            (Op::CallDirect { function, .. }, _) => self.call(function, here),
            _ => here,
        }
    }

    fn store(&mut self, body: &Body, holder: Option<Holder>, value: ValueId, here: Point) -> Point {
        let Some(&variable) = holder.and_then(|holder| self.variables.get(&holder)) else { return here };
        let unset = variable.number.map_or(here.unset, |number| self.network.without(here.unset, number));
        if body.operation_of(value) != Some(Op::Const(Constant::Bool(false))) {
            self.network.include(variable.unset_if_truthy, unset);
        }
        self.following(here, unset)
    }

    /// A function that is called directly has no captures, so only globals concern it.
    fn call(&mut self, function: FuncId, here: Point) -> Point {
        let entry = self.start_of(function, Function::ENTRY);
        self.network.add_rule(entry.unset, [here.unset; 2], FOR_GLOBALS);
        self.network.add_rule(here.unset_at_call, [here.unset, entry.unset_at_call], FOR_GLOBALS);
        if self.program.functions[function].kind != FunctionKind::TopLevel {
            return self.following(here, here.unset);
        }
        let end = self.end_of(function);
        let after = self.narrowed(here, end.unset, GLOBALS);
        self.network.add_rule(end.unset_at_call, [after.unset_at_call; 2], FOR_GLOBALS);
        after
    }

    /// Returns `false` if the instruction does more with its operands than to keep them.
    fn keep_operands(&mut self, body: &Body, inst: &Inst, here: Point) -> bool {
        let (holder, values) = match (inst.op, &inst.args[..]) {
            (Op::GetCell | Op::Is(_), _) => return true,
            (Op::Closure(function), captures) => {
                self.pass(body, captures, Receiver::Closure(function), here);
                return true;
            }
            (Op::SetGlobal(global), values) => (Holder::Global(global), values),
            (Op::NewCell | Op::NewList | Op::NewRecord(_), values) => (Holder::Value(body.id, inst.result), values),
            (Op::SetCell, [cell, values @ ..]) => match self.origin_of_cell(body, *cell) {
                Some(cell) => (cell, values),
                None => return false,
            },
            _ => return false,
        };
        let when = self.release_of(holder);
        values.iter().for_each(|&value| self.release(body, value, here, when));
        true
    }

    fn pass(&mut self, body: &Body, values: &[ValueId], receiver: Receiver, here: Point) {
        for (index, &value) in values.iter().enumerate() {
            let when = self.release_of(Holder::Slot(receiver, index));
            self.release(body, value, here, when);
        }
    }

    /// Notes that the closures in `value` may run while a variable is unset that is unset `here` and is in `when`.
    fn release(&mut self, body: &Body, value: ValueId, here: Point, when: SetId) {
        if let Some(holder) = holder_of(body, value) {
            let released = self.release_of(holder);
            self.network.add_rule(released, [here.unset, when], Applies::Always);
        }
    }

    fn release_of(&mut self, holder: Holder) -> SetId {
        *self.releases.entry(holder).or_insert_with(|| self.network.new_set())
    }

    fn variable_read_by(&self, body: &Body, inst: &Inst) -> Option<Variable> {
        let holder = match inst.op {
            Op::GetGlobal(global) => Holder::Global(global),
            Op::GetCell => self.origin_of_cell(body, inst.args[0])?,
            _ => return None,
        };
        self.variables.get(&holder).copied()
    }

    /// Follows captures back to the instruction that makes a cell.
    fn origin_of_cell(&self, body: &Body, cell: ValueId) -> Option<Holder> {
        match body.operation_of(cell)? {
            Op::NewCell => Some(Holder::Value(body.id, cell)),
            Op::Capture(index) => {
                let (maker, captures) = self.makers.get(&body.id)?;
                self.origin_of_cell(maker, captures[index as usize])
            }
            _ => None,
        }
    }

    fn start_of(&mut self, function: FuncId, block: BlockId) -> Point {
        self.known_point((function, Some(block)))
    }

    fn end_of(&mut self, function: FuncId) -> Point {
        self.known_point((function, None))
    }

    fn known_point(&mut self, key: (FuncId, Option<BlockId>)) -> Point {
        *self.points.entry(key).or_insert_with(|| {
            let unset = self.network.new_set();
            Point::new(&mut self.network, unset)
        })
    }

    fn following(&mut self, here: Point, unset: SetId) -> Point {
        let next = Point::new(&mut self.network, unset);
        self.network.add_rule(here.unset_at_call, [next.unset_at_call; 2], FOR_GLOBALS);
        next
    }

    /// A point after `here` at which the variables of `group` are unset only if they are also in `bound`.
    fn narrowed(&mut self, here: Point, bound: SetId, group: Group) -> Point {
        let unset = self.network.new_set();
        self.network.add_rule(unset, [here.unset, bound], Applies::Only(group));
        self.network.add_rule(unset, [here.unset; 2], Applies::Except(group));
        self.following(here, unset)
    }

    fn link(&mut self, from: Point, to: Point) {
        self.network.include(to.unset, from.unset);
        self.network.add_rule(from.unset_at_call, [to.unset_at_call; 2], FOR_GLOBALS);
    }

    fn check(mut self) -> Verdict {
        for ((start, numbers), group) in self.groups.iter().zip(0..) {
            for first in numbers.clone().step_by(Mask::BITS as usize) {
                let batch = first..numbers.end.min(first + Mask::BITS as usize);
                self.network.solve(*start, batch.clone(), group);
                for (offset, reads) in self.reads[batch].iter().enumerate() {
                    if let Some(read) = reads.iter().find(|read| self.network.has(read.unset, offset)) {
                        let function = self.program.display_function(read.function);
                        return Err(format!("{} reads a variable that may not be set, in\n{function}", read.result));
                    }
                }
            }
        }
        Ok(())
    }
}

impl Point {
    fn new(network: &mut Network, unset: SetId) -> Point {
        let unset_at_call = network.new_set();
        // A loop makes its cells anew, so a later store may be to another cell. For them, any point counts as a call.
        network.add_rule(unset_at_call, [unset; 2], Applies::Except(GLOBALS));
        Point { unset, unset_at_call }
    }
}

/// What a value was taken from or is, if it may hold a closure that has not been released.
fn holder_of(body: &Body, value: ValueId) -> Option<Holder> {
    if let Some((receiver, index)) = body.slot_of(value) {
        return Some(Holder::Slot(receiver, index));
    }
    let inst = body.instruction_of(value)?;
    match inst.op {
        Op::GetGlobal(global) => Some(Holder::Global(global)),
        Op::GetCell => holder_of(body, inst.args[0]),
        Op::Closure(_) | Op::NewCell | Op::NewList | Op::NewRecord(_) => Some(Holder::Value(body.id, value)),
        _ => None,
    }
}
