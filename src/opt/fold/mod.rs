//! Folding: one walk down the dominator tree that removes what is already known.
//!
//! ```text
//! if i >= 0 && i < len(xs) {                  if i >= 0 && i < len(xs) {
//!     check i < len(xs); xs[i] = x                xs[i] = x
//!     check i < len(xs); y = xs[i]     ──▶        y = x
//!     next = checked i + 1                        next = i + 1
//! }                                           }
//! ```
//!
//! It is four optimisations, which work best together because each makes work for the others:
//!
//! | Where | What |
//! |---|---|
//! | [`simplify`] | Constant folding and algebraic rules, for one instruction at a time |
//! | [`numbering`] | Value numbering: nothing is computed or loaded twice, and a load takes what was just stored |
//! | [`ranges`] | The range of each integer, narrowed by the branches and checks that lead to a place |
//! | Here | Conditional constant propagation: the walk follows only the edges that can be taken |

mod numbering;
mod ranges;
mod simplify;

use rustc_hash::FxHashMap;

use super::Context;
use crate::ir::entity::Table;
use crate::ir::range::Range;
use crate::lir::{BlockId, Cursor, Function, Graph, Inst, Module, Op, Operands, Regions, Repr, Terminator, ValueId};
use numbering::{Numbering, Versions};
use ranges::Ranges;

struct Folder<'a> {
    module: &'a Module,
    graph: &'a Graph,
    /// At the instruction that is being folded.
    cursor: Cursor<'a>,
    /// What is used in place of each value: itself, unless its instruction was needless.
    replacements: Table<ValueId, ValueId>,
    /// The instructions that the walk has passed and kept, by their results.
    definitions: Table<ValueId, Option<(Op, Operands)>>,
    ranges: Ranges,
    numbering: Numbering,
    /// `None` for a block to which no edge has been followed.
    arrivals: Table<BlockId, Option<Box<Arrival>>>,
}

/// What holds on all the edges into a block that have been followed.
struct Arrival {
    versions: Versions,
    args: Vec<Argument>,
    /// The condition that holds or fails on the only edge.
    condition: Option<(ValueId, bool)>,
}

/// What those edges pass to one parameter.
struct Argument {
    /// Present while they all pass the same.
    value: Option<ValueId>,
    range: Range,
}

pub fn run(function: &mut Function, context: &mut Context) -> bool {
    let graph = Graph::new(function);
    let module = &*context.module;
    let loop_writes: FxHashMap<BlockId, Regions> =
        graph.loops().iter().map(|found| (found.header, found.writes(function, &module.functions))).collect();
    let mut folder = Folder {
        module,
        graph: &graph,
        replacements: function.values.ids().collect(),
        definitions: Table::filled(function.values.len(), None),
        ranges: Ranges::new(function),
        numbering: Numbering::new(),
        arrivals: function.blocks.ids().map(|_| None).collect(),
        cursor: Cursor::at_end(function, Function::ENTRY),
    };
    for block in graph.dominators.preorder() {
        folder.visit(block, loop_writes.get(&block).copied());
    }
    drop(folder);
    function.normalize();
    true
}

impl Folder<'_> {
    /// `loop_writes` is given if the block is the header of a natural loop.
    fn visit(&mut self, block: BlockId, loop_writes: Option<Regions>) {
        let arrival = self.arrivals[block].take();
        let starts_cycle = self.graph.starts_cycle(block);
        // A cycle with several ways in may yet be entered by an edge that comes later in the walk.
        let may_be_entered_later = starts_cycle && loop_writes.is_none();
        if arrival.is_none() && block != Function::ENTRY && !may_be_entered_later {
            return;
        }

        self.cursor.go_to_start(block);
        self.ranges.enter(block, &self.graph.dominators);
        if let Some(arrival) = &arrival {
            self.numbering.versions = arrival.versions;
        }
        if starts_cycle {
            // The back edges have not been seen, so nothing is known of the parameters, or of what the loop changes.
            self.numbering.invalidate(loop_writes.unwrap_or(Regions::ALL));
        } else if let Some(arrival) = arrival {
            self.learn_from_edges(*arrival);
        }
        self.fold_insts();
        self.fold_terminator();
    }

    fn learn_from_edges(&mut self, arrival: Arrival) {
        for (index, argument) in arrival.args.into_iter().enumerate() {
            let param = self.cursor.function.blocks[self.cursor.block()].params[index];
            self.replacements[param] = argument.value.unwrap_or(param);
            self.record_range(param, argument.range);
        }
        if let Some((condition, truth)) = arrival.condition {
            self.assume(condition, truth);
        }
    }

    fn fold_insts(&mut self) {
        while let Some(mut inst) = self.cursor.take() {
            self.resolve(&mut inst.args);
            let result = inst.result;
            self.replacements[result] = self.fold(inst);
        }
    }

    /// Replaces each operand by the best value to use for it here.
    fn resolve(&mut self, operands: &mut [ValueId]) {
        for operand in operands {
            let value = self.replacements[*operand];
            *operand = match (self.range(value).constant(), self.repr(value)) {
                (Some(constant), Repr::Int) if !self.is_constant(value) => self.int(constant),
                (Some(constant), Repr::Bool) if !self.is_constant(value) => self.bool(constant != 0),
                _ => value,
            };
        }
    }

    /// Returns a value that makes the instruction needless. Failing that, it inserts it and returns its result.
    fn fold(&mut self, mut inst: Inst) -> ValueId {
        if let Some(simpler) = self.simplify(&mut inst) {
            return simpler;
        }
        if let Some(earlier) = self.find_or_number(&inst) {
            return earlier;
        }
        let result = inst.result;
        self.record_range(result, self.range_of(&inst));
        self.numbering.invalidate(inst.op.writes(&self.module.functions));
        self.number_what_follows_from(&inst);
        if let Op::Check(_) = inst.op {
            self.assume(inst.args[0], true);
        }
        self.definitions[result] = Some((inst.op, inst.args.clone()));
        self.cursor.put(inst);
        result
    }

    fn fold_terminator(&mut self) {
        let id = self.cursor.block();
        let block = &mut self.cursor.function.blocks[id];
        // Nothing may come between a tail call and its return, not even a constant.
        if block.insts.last().is_some_and(|inst| inst.op.is_tail_call()) {
            return;
        }
        let mut terminator = std::mem::take(&mut block.terminator);
        self.resolve(terminator.operands_mut());
        let terminator = self.simplify_terminator(terminator);
        self.follow_edges(&terminator);
        self.cursor.function.blocks[id].terminator = terminator;
    }

    fn simplify_terminator(&self, terminator: Terminator) -> Terminator {
        match terminator {
            Terminator::Branch { condition, then, otherwise } => {
                if let Some(truth) = self.range(condition).constant() {
                    return Terminator::jump(if truth != 0 { then } else { otherwise });
                }
                if let Some((Op::Not, &[condition])) = self.definition(condition) {
                    return self.simplify_terminator(Terminator::Branch {
                        condition,
                        then: otherwise,
                        otherwise: then,
                    });
                }
            }
            Terminator::Switch { value, ref cases, otherwise } => {
                if let Some(constant) = self.range(value).constant() {
                    let case = cases.iter().find(|&&(key, _)| i64::from(key) == constant);
                    return Terminator::jump(case.map_or(otherwise, |&(_, target)| target));
                }
            }
            _ => {}
        }
        terminator
    }

    fn follow_edges(&mut self, terminator: &Terminator) {
        match *terminator {
            Terminator::Jump { target, ref args } => self.arrive(target, args, None),
            Terminator::Branch { condition, then, otherwise } => {
                self.arrive(then, &[], Some((condition, true)));
                self.arrive(otherwise, &[], Some((condition, false)));
            }
            Terminator::Switch { .. } => {
                for target in terminator.successors() {
                    self.arrive(target, &[], None);
                }
            }
            Terminator::Try { body, handler } => {
                self.arrive(body, &[], None);
                // The body may have changed anything before it raises.
                self.numbering.invalidate(Regions::ALL);
                self.arrive(handler, &[], None);
            }
            Terminator::Return(_) | Terminator::Unreachable => {}
        }
    }

    /// Joins what holds here with what holds on the earlier edges to `target`.
    fn arrive(&mut self, target: BlockId, args: &[ValueId], condition: Option<(ValueId, bool)>) {
        let Some(arrival) = &mut self.arrivals[target] else {
            let args = args.iter().map(|&arg| Argument { value: Some(arg), range: self.range(arg) }).collect();
            self.arrivals[target] = Some(Box::new(Arrival { versions: self.numbering.versions, args, condition }));
            return;
        };
        self.numbering.join_into(&mut arrival.versions);
        for (argument, &arg) in arrival.args.iter_mut().zip(args) {
            argument.value = argument.value.filter(|&earlier| earlier == arg);
            argument.range = argument.range.union(self.ranges.of(arg));
        }
    }
}

/// What the rules ask about values, and how they make new ones.
impl Folder<'_> {
    fn repr(&self, value: ValueId) -> Repr {
        self.cursor.function.repr(value)
    }

    fn range(&self, value: ValueId) -> Range {
        self.ranges.of(value)
    }

    /// It is `None` for a parameter.
    fn definition(&self, value: ValueId) -> Option<(Op, &[ValueId])> {
        self.definitions[value].as_ref().map(|(op, args)| (*op, &args[..]))
    }

    fn defining_op(&self, value: ValueId) -> Option<Op> {
        self.definition(value).map(|(op, _)| op)
    }

    fn is_constant(&self, value: ValueId) -> bool {
        self.defining_op(value).is_some_and(Op::is_constant)
    }

    /// The value of a new pure instruction at the cursor, which is folded in its turn.
    fn make(&mut self, op: Op, args: &[ValueId], repr: Repr) -> ValueId {
        let result = self.cursor.function.new_value(repr);
        self.replacements.push(result);
        self.definitions.push(None);
        self.ranges.add(self.cursor.function.values[result]);
        self.fold(Inst::new(result, op, args))
    }

    fn int(&mut self, value: i64) -> ValueId {
        self.make(Op::Int(value), &[], Repr::Int)
    }

    fn float(&mut self, value: f64) -> ValueId {
        self.make(Op::Float(value.to_bits()), &[], Repr::Float)
    }

    fn bool(&mut self, truth: bool) -> ValueId {
        self.make(Op::Bool(truth), &[], Repr::Bool)
    }
}
