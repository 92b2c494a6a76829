//! Gives each value of a function a register, by one scan of its blocks.
//!
//! Instructions and terminators are numbered by *positions*. A value is live from the position after its definition to
//! its last use, or to the end of a loop that uses it but does not define it. Its register is then free for another.
//! Values that flow into each other through block parameters form a *family* with one home register, which spares
//! most moves.

#![forbid(unsafe_code)]

use super::bytecode::Register;
use crate::ir::entity::Table;
use crate::ir::{Block, BlockId, Function, Op, Prim, Terminator, ValueId};
use crate::runtime::abi::value::Value;

pub struct Allocation {
    /// None for a value that needs none: see [`needs_register`].
    pub registers: Table<ValueId, Option<Register>>,
    pub use_counts: Table<ValueId, u32>,
    /// The position of each block's first instruction.
    pub starts: Table<BlockId, u32>,
    pub frame_size: u32,
    pub lifetimes: Lifetimes,
}

/// Whether an operation's result is anything but a constant or the running closure.
pub fn needs_register(op: Op) -> bool {
    let only_stores =
        matches!(op, Op::SetGlobal(_) | Op::SetCell | Op::Prim(Prim::SetIndex | Prim::SetField | Prim::Push));
    !only_stores && !matches!(op, Op::Const(_) | Op::Undef | Op::Callee)
}

pub fn allocate(function: &Function) -> Allocation {
    let order = scan_order(function);
    let mut starts = Table::filled(order.len(), 0);
    let mut next = 0;
    for &id in &order {
        starts[id] = next;
        next += function.blocks[id].insts.len() as u32 + 1;
    }
    let liveness = Liveness::of(function, &order, &starts);
    let (mut registers, frame_size) = assign(function, &liveness, &families(function, &starts, &liveness));
    let mut last_touched = vec![0; frame_size as usize];
    for &id in &order {
        compute_arguments_in_place(
            function,
            &function.blocks[id],
            starts[id],
            &liveness,
            &mut registers,
            &mut last_touched,
        );
    }
    let lifetimes = Lifetimes::new(&liveness, &registers);
    Allocation { registers, use_counts: liveness.use_counts, starts, frame_size, lifetimes }
}

/// The blocks' own order, except that an arm which leads nowhere follows its branch at once. Such an arm often raises
/// an error about some value, which would otherwise stay alive through all that the other arm leads to.
fn scan_order(function: &Function) -> Vec<BlockId> {
    let mut order = Vec::with_capacity(function.blocks.len());
    let mut is_placed = Table::filled(function.blocks.len(), false);
    for (id, block) in function.blocks.iter() {
        if !is_placed[id] {
            order.push(id);
        }
        if let Terminator::Branch { then, otherwise, .. } = block.terminator {
            for arm in
                [then, otherwise].into_iter().filter(|&arm| function.blocks[arm].terminator.successors().is_empty())
            {
                is_placed[arm] = true;
                order.push(arm);
            }
        }
    }
    order
}

/// The first and the last position at which a value is live.
#[derive(Clone, Copy, Default)]
struct Interval {
    start: u32,
    end: u32,
}

struct Liveness {
    /// The values that need a register, in the order of their definitions.
    order: Vec<ValueId>,
    intervals: Table<ValueId, Interval>,
    use_counts: Table<ValueId, u32>,
}

impl Liveness {
    fn of(function: &Function, order: &[BlockId], starts: &Table<BlockId, u32>) -> Liveness {
        let count = function.value_count as usize;
        let mut liveness = Liveness {
            order: Vec::new(),
            intervals: Table::filled(count, Interval::default()),
            use_counts: Table::filled(count, 0),
        };
        let loop_ends = loop_ends(function, starts);
        let mut open_loops: Vec<Interval> = Vec::new();
        for &id in order {
            let block = &function.blocks[id];
            let mut position = starts[id];
            while open_loops.pop_if(|innermost| innermost.end < position).is_some() {}
            open_loops.extend(loop_ends[id].map(|end| Interval { start: position, end }));
            block.params.iter().for_each(|&param| liveness.define(param, position));
            for inst in &block.insts {
                inst.args.iter().for_each(|&value| liveness.read(value, position, &open_loops));
                position += 1;
                if needs_register(inst.op) {
                    liveness.define(inst.result, position);
                }
            }
            block.terminator.operands().iter().for_each(|&value| liveness.read(value, position, &open_loops));
        }
        liveness
    }

    fn define(&mut self, value: ValueId, start: u32) {
        self.order.push(value);
        self.intervals[value] = Interval { start, end: start };
    }

    fn read(&mut self, value: ValueId, position: u32, open_loops: &[Interval]) {
        let interval = &mut self.intervals[value];
        let outermost_since = open_loops.get(open_loops.partition_point(|open| open.start <= interval.start));
        interval.end = interval.end.max(outermost_since.map_or(position, |open| open.end));
        self.use_counts[value] += 1;
    }
}

/// For each block that starts a loop, the loop's last position. A loop is made to cover those that start inside it.
fn loop_ends(function: &Function, starts: &Table<BlockId, u32>) -> Table<BlockId, Option<u32>> {
    let mut ends = Table::filled(function.blocks.len(), None);
    for (id, block) in function.blocks.iter() {
        if let Terminator::Jump { target, .. } = block.terminator
            && target <= id
        {
            ends[target] = Some(starts[id] + block.insts.len() as u32);
        }
    }
    let mut later_loops: Vec<Interval> = Vec::new();
    for id in function.blocks.ids().rev() {
        if let Some(end) = &mut ends[id] {
            while let Some(inner) = later_loops.pop_if(|later| later.start <= *end) {
                *end = inner.end.max(*end);
            }
            later_loops.push(Interval { start: starts[id], end: *end });
        }
    }
    ends
}

/// The head of each value's family. An argument that dies at its jump joins the family of its parameter.
fn families(function: &Function, starts: &Table<BlockId, u32>, liveness: &Liveness) -> Table<ValueId, ValueId> {
    fn head(parents: &mut Table<ValueId, ValueId>, mut value: ValueId) -> ValueId {
        while parents[value] != value {
            parents[value] = parents[parents[value]];
            value = parents[value];
        }
        value
    }

    let mut parents: Table<ValueId, ValueId> = (0..function.value_count).map(ValueId).collect();
    let mut may_join = Table::filled(parents.len(), false);
    liveness.order.iter().for_each(|&value| may_join[value] = true);
    for (id, block) in function.blocks.iter() {
        let position = starts[id] + block.insts.len() as u32;
        for (param, argument) in passed(function, block) {
            if liveness.intervals[argument].end == position && std::mem::take(&mut may_join[argument]) {
                let joining = head(&mut parents, argument);
                parents[joining] = head(&mut parents, param);
            }
        }
    }
    parents.ids().map(|value| head(&mut parents, value)).collect()
}

/// Each parameter that a block's jump sets, with its argument.
pub fn passed<'a>(function: &'a Function, block: &'a Block) -> impl Iterator<Item = (ValueId, ValueId)> + 'a {
    let (params, args): (&[ValueId], &[ValueId]) = match &block.terminator {
        Terminator::Jump { target, args } => (&function.blocks[*target].params, args),
        _ => (&[], &[]),
    };
    params.iter().copied().zip(args.iter().copied())
}

#[derive(Clone, Copy, Default)]
struct Family {
    /// It is kept from other values until the last member has died.
    home: Option<Register>,
    home_is_taken: bool,
    members_left: u32,
}

/// Returns the registers and their count. The function's parameters come first, so they follow the callee in order.
fn assign(
    function: &Function,
    liveness: &Liveness,
    heads: &Table<ValueId, ValueId>,
) -> (Table<ValueId, Option<Register>>, u32) {
    let mut families: Table<ValueId, Family> = Table::filled(heads.len(), Family::default());
    liveness.order.iter().for_each(|&value| families[heads[value]].members_left += 1);
    let mut by_end = liveness.order.clone();
    by_end.sort_by_key(|&value| liveness.intervals[value].end);
    let mut by_end = by_end.into_iter().peekable();

    let mut registers = Table::filled(function.value_count as usize, None);
    let mut free: Vec<Register> = Vec::new();
    let mut frame_size = 1;
    for &value in &liveness.order {
        while let Some(dead) = by_end.next_if(|&other| liveness.intervals[other].end < liveness.intervals[value].start)
        {
            let family = &mut families[heads[dead]];
            if registers[dead] == family.home {
                family.home_is_taken = false;
            } else {
                free.extend(registers[dead]);
            }
            family.members_left -= 1;
            if family.members_left == 0 {
                free.extend(family.home);
            }
        }
        let mut unused = || {
            free.pop().unwrap_or_else(|| {
                frame_size += 1;
                Register::new(frame_size - 1)
            })
        };
        let family = &mut families[heads[value]];
        let is_taken = std::mem::replace(&mut family.home_is_taken, true);
        registers[value] = Some(if is_taken { unused() } else { *family.home.get_or_insert_with(unused) });
    }
    (registers, frame_size)
}

/// Lets an argument that is computed in the block of its jump go straight to its parameter's register, if nothing
/// after it in the block touches that. The register's last value may seem live, but is so only on other paths.
fn compute_arguments_in_place(
    function: &Function,
    block: &Block,
    start: u32,
    liveness: &Liveness,
    registers: &mut Table<ValueId, Option<Register>>,
    last_touched: &mut [u32],
) {
    if block.on_error.is_some() {
        return;
    }
    let end = start + block.insts.len() as u32;
    let touched_by_insts = (start..)
        .zip(&block.insts)
        .flat_map(|(position, inst)| inst.args.iter().chain([&inst.result]).map(move |&value| (position, value)));
    for (position, value) in touched_by_insts.chain(block.terminator.operands().iter().map(|&value| (end, value))) {
        if let Some(register) = registers[value] {
            last_touched[register.index()] = position;
        }
    }
    for (param, argument) in passed(function, block) {
        let interval = liveness.intervals[argument];
        if let (Some(register), Some(_)) = (registers[param], registers[argument])
            && interval.start > start
            && interval.end == end
            && last_touched[register.index()] < interval.start
        {
            registers[argument] = Some(register);
        }
    }
}

/// When each register holds a value that may still be read.
#[derive(Default)]
pub struct Lifetimes {
    /// By register, then by position. Those of one register do not overlap.
    spans: Vec<(u32, Interval)>,
}

impl Lifetimes {
    fn new(liveness: &Liveness, registers: &Table<ValueId, Option<Register>>) -> Lifetimes {
        let span = |&value: &ValueId| Some((registers[value]?.index() as u32, liveness.intervals[value]));
        let mut spans: Vec<(u32, Interval)> = liveness.order.iter().filter_map(span).collect();
        spans.sort_by_key(|&(register, _)| register);
        spans.dedup_by(|(register, later), (earlier_register, earlier)| {
            let joins = register == earlier_register && later.start <= earlier.end + 1;
            if joins {
                earlier.end = earlier.end.max(later.end);
            }
            joins
        });
        spans.shrink_to_fit();
        Lifetimes { spans }
    }

    /// Sets the registers that are dead at a position to `null`, so that they keep nothing from being collected.
    pub fn clear_dead(&self, frame: &mut [Value], position: u32) {
        for (register, value) in (0..).zip(frame).skip(1).filter(|(_, value)| value.tag() != Value::NULL.tag()) {
            let next = self.spans.partition_point(|&(other, span)| (other, span.end) < (register, position));
            if !self.spans.get(next).is_some_and(|&(other, span)| other == register && span.start <= position) {
                *value = Value::NULL;
            }
        }
    }
}
