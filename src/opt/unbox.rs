//! Unboxing: takes the tag off block parameters that do not need one, loop variables among them.
//!
//! Inference gives a variable one type for a whole loop, so one that starts as `0` and has floats added to it is
//! tagged. Once the first iteration is peeled, it is only ever passed floats:
//!
//! ```text
//! b1(sum: tagged):                    b1(sum: float):
//!     next = unbox(sum) + x    ──▶        next = sum + x
//!     jump b1(box(next))                  jump b1(next)
//! ```
//!
//! A parameter that may be an integer or a float, but is only ever wanted as a float, loses its tag too.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use crate::lir::{BlockId, Boxing, Cursor, Function, Inst, Op, Repr, Terminator, ValueId};

/// A tagged value whose tag is known.
#[derive(Clone, Copy)]
struct Boxed {
    boxing: Boxing,
    payload: ValueId,
}

type Boxes = FxHashMap<ValueId, Boxed>;

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let unboxed = unbox_params_of_one_type(function);
    let converted = convert_numbers_before_joins(function);
    unboxed || converted
}

fn unbox_params_of_one_type(function: &mut Function) -> bool {
    let mut boxes = Boxes::default();
    for inst in function.insts() {
        if let Op::Box(boxing) = inst.op {
            boxes.insert(inst.result, Boxed { boxing, payload: inst.args[0] });
        }
    }
    let params = params_of_one_type(function, &boxes);
    if params.is_empty() {
        return false;
    }
    for (param, boxing) in params {
        boxes.insert(param, Boxed { boxing, payload: function.new_value(boxing.repr()) });
    }
    for block in function.blocks.ids() {
        pass_payloads(function, block, &boxes);
    }
    for block in function.blocks.ids() {
        receive_payloads(function, block, &boxes);
    }
    true
}

/// Lets the boxing of each tagged value flow to the parameters that it is passed to, until nothing changes.
fn params_of_one_type(function: &Function, boxes: &Boxes) -> Vec<(ValueId, Boxing)> {
    let receivers = tagged_receivers(function);
    // `None` stands for an unknown boxing, or for several.
    let mut boxings: FxHashMap<ValueId, Option<Boxing>> = FxHashMap::default();
    let sources = function.params().iter().copied().chain(function.insts().map(|inst| inst.result));
    let mut pending: Vec<(ValueId, Option<Boxing>)> = sources
        .filter(|source| receivers.contains_key(source))
        .map(|source| (source, boxes.get(&source).map(|boxed| boxed.boxing)))
        .collect();
    while let Some((value, boxing)) = pending.pop() {
        for &param in receivers.get(&value).into_iter().flatten() {
            let earlier = boxings.get(&param).copied();
            let joined = if earlier.is_none_or(|earlier| earlier == boxing) { boxing } else { None };
            if earlier != Some(joined) {
                boxings.insert(param, joined);
                pending.push((param, joined));
            }
        }
    }
    let mut params: Vec<_> = boxings.into_iter().filter_map(|(param, boxing)| Some((param, boxing?))).collect();
    params.sort_unstable_by_key(|&(param, _)| param);
    params
}

/// For each tagged value, the parameters that jumps pass it to.
fn tagged_receivers(function: &Function) -> FxHashMap<ValueId, Vec<ValueId>> {
    let mut receivers: FxHashMap<ValueId, Vec<ValueId>> = FxHashMap::default();
    for block in function.blocks.values() {
        let Terminator::Jump { target, ref args } = block.terminator else { continue };
        for (&param, &arg) in function.blocks[target].params.iter().zip(args) {
            if function.repr(param) == Repr::Tagged {
                receivers.entry(arg).or_default().push(param);
            }
        }
    }
    receivers
}

fn pass_payloads(function: &mut Function, block: BlockId, boxes: &Boxes) {
    let Terminator::Jump { target, ref args } = function.blocks[block].terminator else { return };
    let passed = function.blocks[target].params.iter().zip(args);
    let args = passed.map(|(param, arg)| if boxes.contains_key(param) { boxes[arg].payload } else { *arg }).collect();
    function.blocks[block].terminator = Terminator::Jump { target, args };
}

/// The block boxes each payload again at once. Folding removes the boxes that are only taken apart.
fn receive_payloads(function: &mut Function, block: BlockId, boxes: &Boxes) {
    for index in 0..function.blocks[block].params.len() {
        let param = function.blocks[block].params[index];
        if let Some(&Boxed { boxing, payload }) = boxes.get(&param) {
            function.blocks[block].params[index] = payload;
            Cursor::at_start(function, block).put(Inst::new(param, Op::Box(boxing), &[payload]));
        }
    }
}

/// Where a parameter is only ever converted to a float, its predecessors convert it. They often know its type.
fn convert_numbers_before_joins(function: &mut Function) -> bool {
    let only_converted = values_only_converted(function);
    if only_converted.is_empty() {
        return false;
    }
    let mut floats: FxHashSet<ValueId> = FxHashSet::default();
    for (block, predecessors) in function.predecessors().iter().skip(1) {
        for (index, param) in function.blocks[block].params.clone().into_iter().enumerate() {
            if !only_converted.contains(&param) {
                continue;
            }
            function.values[param].repr = Repr::Float;
            floats.insert(param);
            for &from in predecessors {
                let number = function.jump_argument(from, index);
                let float = function.append(from, Op::NumberToFloat, &[number], Repr::Float);
                function.blocks[from].terminator.operands_mut()[index] = float;
            }
        }
    }
    remove_conversions_of(function, &floats);
    !floats.is_empty()
}

fn values_only_converted(function: &Function) -> FxHashSet<ValueId> {
    let conversions = function.insts().filter(|inst| inst.op == Op::NumberToFloat);
    let mut values: FxHashSet<ValueId> = conversions.map(|inst| inst.args[0]).collect();
    if values.is_empty() {
        return values;
    }
    for block in function.blocks.values() {
        let other_uses = block.insts.iter().filter(|inst| inst.op != Op::NumberToFloat).flat_map(|inst| &inst.args);
        for value in other_uses.chain(block.terminator.operands()) {
            values.remove(value);
        }
    }
    values
}

fn remove_conversions_of(function: &mut Function, floats: &FxHashSet<ValueId>) {
    let mut replacements = FxHashMap::default();
    for block in function.blocks.values_mut() {
        let is_needless = |inst: &mut Inst| inst.op == Op::NumberToFloat && floats.contains(&inst.args[0]);
        for conversion in block.insts.extract_if(.., is_needless) {
            replacements.insert(conversion.result, conversion.args[0]);
        }
    }
    function.substitute(&replacements);
}
