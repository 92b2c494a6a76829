//! One walk down the dominator tree that removes what is already known.
//!
//! It numbers values, so that no computation or check is repeated; forwards stores and loads while their region is
//! unchanged; tracks the range of each integer, narrowed by the branches and checks that lead to a place; and follows
//! only the edges that can be taken. The rules for single instructions are in [`super::simplify`].

use rustc_hash::FxHashMap;

use super::loops;
use crate::ir::entity::Table;
use crate::ir::range::Range;
use crate::lir::{
    AllocationId, BlockId, Comparison, Function, Graph, Inst, Module, Op, Operands, Region, Regions, Repr, Terminator,
    ValueId,
};

/// The elements of a longer new list are rarely read back at once.
const MAX_FORWARDED_ELEMENTS: usize = 8;
/// The range of a condition.
const TRUTHS: Range = Range::new(0, 1);

/// For each region, a number that changes whenever its contents may.
type Versions = [u32; Region::COUNT];

#[derive(PartialEq, Eq, Hash)]
struct Computation {
    op: Op,
    args: Operands,
    version: u32,
}

/// What the edges into a block that have been followed bring.
struct Arrival {
    versions: Versions,
    /// For each parameter: the value, while that is always the same, and its range.
    args: Vec<(Option<ValueId>, Range)>,
    /// The condition that holds or fails on the only edge.
    condition: Option<(ValueId, bool)>,
}

pub struct Folder<'a> {
    pub module: &'a Module,
    pub function: &'a mut Function,
    graph: &'a Graph,
    block: BlockId,
    insts: Vec<Inst>,
    replacements: Table<ValueId, ValueId>,
    definitions: Table<ValueId, Option<(Op, Operands)>>,
    /// The ranges that hold at the current place.
    ranges: Table<ValueId, Range>,
    /// The ranges to restore on leaving the blocks that a block dominates.
    narrowed: Vec<(BlockId, ValueId, Range)>,
    available: FxHashMap<Computation, (ValueId, BlockId)>,
    versions: Versions,
    last_version: u32,
    arrivals: Table<BlockId, Option<Box<Arrival>>>,
}

pub fn fold(function: &mut Function, module: &mut Module) -> bool {
    let graph = Graph::new(function);
    let writes = |found| loops::writes_in(function, found, &module.functions);
    let loop_writes: FxHashMap<BlockId, Regions> =
        graph.loops().iter().map(|found| (found.header, writes(found))).collect();
    let mut folder = Folder {
        module,
        graph: &graph,
        block: Function::ENTRY,
        insts: Vec::new(),
        replacements: function.values.ids().collect(),
        definitions: Table::filled(function.values.len(), None),
        ranges: function
            .values
            .values()
            .iter()
            .map(|info| if info.repr == Repr::Bool { TRUTHS } else { info.range })
            .collect(),
        narrowed: Vec::new(),
        available: FxHashMap::default(),
        versions: [0; Region::COUNT],
        last_version: 0,
        arrivals: function.blocks.ids().map(|_| None).collect(),
        function,
    };
    for block in graph.dominators.preorder() {
        if folder.enter(block, loop_writes.get(&block).copied()) {
            folder.fold_block();
        }
    }
    function.normalize();
    true
}

impl Folder<'_> {
    pub fn range(&self, value: ValueId) -> Range {
        self.ranges[value]
    }

    pub fn definition(&self, value: ValueId) -> Option<(Op, &[ValueId])> {
        self.definitions[value].as_ref().map(|(op, args)| (*op, &args[..]))
    }

    /// The value of a new pure instruction at the current place.
    pub fn make(&mut self, op: Op, args: &[ValueId], repr: Repr) -> ValueId {
        let result = self.function.new_value(repr);
        self.replacements.push(result);
        self.definitions.push(None);
        self.ranges.push(if repr == Repr::Bool { TRUTHS } else { Range::FULL });
        self.add(Inst { result, op, args: args.into(), site: None })
    }

    /// Tells whether the block can be reached. `loop_writes` is given if it is the only way into a loop.
    fn enter(&mut self, block: BlockId, loop_writes: Option<Regions>) -> bool {
        self.block = block;
        while let Some((_, value, range)) =
            self.narrowed.pop_if(|(from, ..)| !self.graph.dominators.dominates(*from, block))
        {
            self.ranges[value] = range;
        }
        let arrival = self.arrivals[block].take();
        let starts_loop = self.graph.starts_loop(block);
        if let Some(arrival) = &arrival {
            self.versions = arrival.versions;
        }
        match arrival {
            _ if starts_loop && loop_writes.is_none() => self.change(Regions::ALL),
            Some(_) if starts_loop => self.change(loop_writes.unwrap_or(Regions::ALL)),
            Some(arrival) => {
                for (index, (only, range)) in arrival.args.into_iter().enumerate() {
                    let param = self.function.blocks[block].params[index];
                    self.replacements[param] = only.unwrap_or(param);
                    self.record_range(param, range);
                }
                if let Some((condition, truth)) = arrival.condition {
                    self.assume(condition, truth);
                }
            }
            None => return block == Function::ENTRY,
        }
        true
    }

    fn fold_block(&mut self) {
        for mut inst in std::mem::take(&mut self.function.blocks[self.block].insts) {
            inst.args.iter_mut().for_each(|arg| *arg = self.resolve(*arg));
            let result = inst.result;
            self.replacements[result] = self.add(inst);
        }
        let mut terminator = std::mem::take(&mut self.function.blocks[self.block].terminator);
        let follows_tail_call = self.insts.last().is_some_and(|inst| inst.op.is_tail_call());
        if !follows_tail_call {
            terminator.operands_mut().iter_mut().for_each(|operand| *operand = self.resolve(*operand));
        }
        let terminator = self.leave(terminator);
        let block = &mut self.function.blocks[self.block];
        block.insts = std::mem::take(&mut self.insts);
        block.terminator = terminator;
    }

    /// The best value to use for an operand here.
    fn resolve(&mut self, value: ValueId) -> ValueId {
        let value = self.replacements[value];
        let is_constant = self.definition(value).is_some_and(|(op, _)| op.is_constant());
        match (self.ranges[value].constant(), self.function.repr(value)) {
            (Some(constant), Repr::Int) if !is_constant => self.make(Op::Int(constant), &[], Repr::Int),
            (Some(constant), Repr::Bool) if !is_constant => self.make(Op::Bool(constant != 0), &[], Repr::Bool),
            _ => value,
        }
    }

    fn add(&mut self, mut inst: Inst) -> ValueId {
        if let Some(simpler) = self.simplify(&mut inst) {
            return simpler;
        }
        // A box is made again wherever it is needed, which is cheaper than keeping it.
        let computation = self.computation(inst.op, &inst.args).filter(|_| !matches!(inst.op, Op::Box(_)));
        if let Some(computation) = computation {
            match self.available.get(&computation) {
                Some(&(value, home)) if self.graph.dominators.dominates(home, self.block) => return value,
                _ => self.available.insert(computation, (inst.result, self.block)),
            };
        }
        self.record_range(inst.result, self.range_of(&inst));
        self.change(inst.op.writes(&self.module.functions));
        self.learn_from(&inst);
        self.definitions[inst.result] = Some((inst.op, inst.args.clone()));
        let result = inst.result;
        self.insts.push(inst);
        result
    }

    fn computation(&self, op: Op, args: &[ValueId]) -> Option<Computation> {
        let version = self.versions[op.repeatable_within()?.index()];
        // An element stays the same when the collector moves it.
        let args = if matches!(op, Op::LoadElement(..)) { [args[0], args[2]][..].into() } else { args.into() };
        Some(Computation { op, args, version })
    }

    fn remember(&mut self, op: Op, args: &[ValueId], value: ValueId) {
        if let Some(computation) = self.computation(op, args) {
            self.available.insert(computation, (value, self.block));
        }
    }

    fn learn_from(&mut self, inst: &Inst) {
        let args = &inst.args;
        match inst.op {
            Op::Check(_) => self.assume(args[0], true),
            Op::Checked(op) => self.remember(Op::Integer(op), args, inst.result),
            Op::Store { field, .. } => self.remember(Op::Load(field), &[&args[..1], &args[2..]].concat(), args[1]),
            Op::StoreElement { storage, region, .. } => {
                self.remember(Op::LoadElement(storage, region), &args[..3], args[3])
            }
            Op::New(allocation) => self.remember_contents(allocation, inst.result, args),
            _ => {}
        }
    }

    fn remember_contents(&mut self, allocation: AllocationId, object: ValueId, contents: &[ValueId]) {
        let allocation = &self.module.allocations[allocation];
        for (&field, &value) in allocation.fields.iter().zip(contents) {
            self.remember(Op::Load(field), &[object], value);
        }
        if let Some((storage, region)) = allocation.elements {
            for (index, &value) in contents[allocation.fields.len()..].iter().take(MAX_FORWARDED_ELEMENTS).enumerate() {
                let index = self.make(Op::Int(index as i64), &[], Repr::Int);
                self.remember(Op::LoadElement(storage, region), &[object, object, index], value);
            }
        }
    }

    fn change(&mut self, regions: Regions) {
        self.last_version += 1;
        regions.iter().for_each(|region| self.versions[region.index()] = self.last_version);
    }

    /// Records what holds of a value where it is defined, and so wherever it is used.
    fn record_range(&mut self, value: ValueId, range: Range) {
        let range = range.intersection(self.ranges[value]);
        if !range.is_empty() {
            self.ranges[value] = range;
            self.function.values[value].range = range;
        }
    }

    /// Records what holds of a value from the current place on.
    fn narrow(&mut self, value: ValueId, range: Range) {
        let old = self.ranges[value];
        let range = range.intersection(self.ranges[value]);
        if range != old && !range.is_empty() {
            self.narrowed.push((self.block, value, old));
            self.ranges[value] = range;
        }
    }

    fn assume(&mut self, condition: ValueId, truth: bool) {
        self.narrow(condition, Range::exactly(truth.into()));
        match self.definition(condition) {
            Some((Op::Not, &[opposite])) => self.assume(opposite, !truth),
            Some((Op::Compare(comparison), &[a, b])) if self.function.repr(a) == Repr::Int => {
                let a_range = self.ranges[a];
                let b_range = self.ranges[b];
                match (comparison, truth) {
                    (Comparison::Equal, true) => {
                        self.narrow(a, b_range);
                        self.narrow(b, a_range);
                    }
                    (Comparison::Equal, false) => self.narrow(a, a_range.without(b_range)),
                    (Comparison::Less, _) => self.assume_order(if truth { [a, b] } else { [b, a] }, truth.into()),
                    (Comparison::Below, true) if b_range.low >= 0 => {
                        self.narrow(a, Range::NON_NEGATIVE);
                        self.assume_order([a, b], 1);
                        self.remember(Op::Compare(Comparison::Less), &[a, b], condition);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// Assumes that `low + gap <= high`.
    fn assume_order(&mut self, [low, high]: [ValueId; 2], gap: i64) {
        self.narrow(low, Range::new(i64::MIN, self.ranges[high].high.saturating_sub(gap)));
        self.narrow(high, Range::new(self.ranges[low].low.saturating_add(gap), i64::MAX));
    }

    /// Simplifies a terminator, and follows its edges.
    fn leave(&mut self, terminator: Terminator) -> Terminator {
        match terminator {
            Terminator::Branch { condition, then, otherwise } => {
                if let Some(truth) = self.ranges[condition].constant() {
                    return self.leave(Terminator::jump(if truth != 0 { then } else { otherwise }));
                }
                if let Some((Op::Not, &[condition])) = self.definition(condition) {
                    return self.leave(Terminator::Branch { condition, then: otherwise, otherwise: then });
                }
                self.arrive(then, &[], Some((condition, true)));
                self.arrive(otherwise, &[], Some((condition, false)));
            }
            Terminator::Switch { value, ref cases, otherwise } => {
                if let Some(constant) = self.ranges[value].constant() {
                    let case = cases.iter().find(|(key, _)| i64::from(*key) == constant);
                    return self.leave(Terminator::jump(case.map_or(otherwise, |case| case.1)));
                }
                terminator.successors().into_iter().for_each(|target| self.arrive(target, &[], None));
            }
            Terminator::Jump { target, ref args } => self.arrive(target, args, None),
            Terminator::Try { body, handler } => {
                self.arrive(body, &[], None);
                self.change(Regions::ALL);
                self.arrive(handler, &[], None);
            }
            Terminator::Return(_) | Terminator::Unreachable => {}
        }
        terminator
    }

    fn arrive(&mut self, target: BlockId, args: &[ValueId], condition: Option<(ValueId, bool)>) {
        let Some(arrival) = &mut self.arrivals[target] else {
            let args = args.iter().map(|&arg| (Some(arg), self.ranges[arg])).collect();
            self.arrivals[target] = Some(Box::new(Arrival { versions: self.versions, args, condition }));
            return;
        };
        self.last_version += 1;
        for (version, _) in arrival.versions.iter_mut().zip(self.versions).filter(|(earlier, own)| **earlier != *own) {
            *version = self.last_version;
        }
        for ((only, range), &arg) in arrival.args.iter_mut().zip(args) {
            *only = only.filter(|&only| only == arg);
            *range = range.union(self.ranges[arg]);
        }
    }
}
