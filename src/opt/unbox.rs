//! Takes the tag off the block parameters that are only ever passed boxes of one type.
//!
//! Inference gives a variable one type for a whole loop. Once the first pass is peeled, one that started as `0` and
//! became a float is a float throughout.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lir::{Boxing, Function, Inst, Op, Repr, Terminator, ValueId};

pub fn unbox_params(function: &mut Function) -> bool {
    let mut boxes: FxHashMap<ValueId, (Boxing, ValueId)> = FxHashMap::default();
    for inst in function.insts() {
        if let Op::Box(boxing) = inst.op {
            boxes.insert(inst.result, (boxing, inst.args[0]));
        }
    }
    let uniform = uniform_params(function, &boxes);
    for &(param, boxing) in &uniform {
        boxes.insert(param, (boxing, function.new_value(boxing.repr())));
    }
    if uniform.is_empty() {
        return false;
    }
    for id in function.blocks.ids() {
        if let Terminator::Jump { target, ref args } = function.blocks[id].terminator {
            let passed = function.blocks[target].params.iter().zip(args);
            let args = passed.map(|(param, arg)| if boxes.contains_key(param) { boxes[arg].1 } else { *arg }).collect();
            function.blocks[id].terminator = Terminator::Jump { target, args };
        }
    }
    for block in function.blocks.values_mut() {
        for param in &mut block.params {
            if let Some(&(boxing, payload)) = boxes.get(param) {
                let result = std::mem::replace(param, payload);
                block.insts.insert(0, Inst { result, op: Op::Box(boxing), args: [payload][..].into(), site: None });
            }
        }
    }
    true
}

/// Where a parameter is a number that is only ever wanted as a float, its predecessors convert it.
pub fn convert_early(function: &mut Function) -> bool {
    let converted = function.insts().filter(|inst| inst.op == Op::NumberToFloat).map(|inst| inst.args[0]);
    let mut is_only_converted: FxHashSet<ValueId> = converted.collect();
    if is_only_converted.is_empty() {
        return false;
    }
    for block in function.blocks.values() {
        let others = block.insts.iter().filter(|inst| inst.op != Op::NumberToFloat).flat_map(|inst| &inst.args);
        others.chain(block.terminator.operands()).for_each(|&value| _ = is_only_converted.remove(&value));
    }
    let mut floats: FxHashSet<ValueId> = FxHashSet::default();
    for (id, predecessors) in function.predecessors().iter().skip(1) {
        for (index, param) in function.blocks[id].params.clone().into_iter().enumerate() {
            if !is_only_converted.contains(&param) {
                continue;
            }
            function.values[param].repr = Repr::Float;
            floats.insert(param);
            for &from in predecessors {
                let result = function.new_value(Repr::Float);
                let block = &mut function.blocks[from];
                let number = std::mem::replace(&mut block.terminator.operands_mut()[index], result);
                block.insts.push(Inst { result, op: Op::NumberToFloat, args: [number][..].into(), site: None });
            }
        }
    }
    let mut conversions: FxHashMap<ValueId, ValueId> = FxHashMap::default();
    for block in function.blocks.values_mut() {
        let is_done = |inst: &mut Inst| inst.op == Op::NumberToFloat && floats.contains(&inst.args[0]);
        conversions.extend(block.insts.extract_if(.., is_done).map(|inst| (inst.result, inst.args[0])));
    }
    function.replace_operands(|value| conversions.get(&value).copied().unwrap_or(value));
    !floats.is_empty()
}

/// Each tagged value's boxing spreads to the parameters that it is passed to. `None` stands for any.
fn uniform_params(function: &Function, boxes: &FxHashMap<ValueId, (Boxing, ValueId)>) -> Vec<(ValueId, Boxing)> {
    let mut receivers: FxHashMap<ValueId, Vec<ValueId>> = FxHashMap::default();
    let mut found: FxHashMap<ValueId, Option<Boxing>> = FxHashMap::default();
    for block in function.blocks.values() {
        if let Terminator::Jump { target, ref args } = block.terminator {
            for (&param, &arg) in function.blocks[target].params.iter().zip(args) {
                if function.repr(param) == Repr::Tagged {
                    receivers.entry(arg).or_default().push(param);
                }
            }
        }
    }
    let sources = function.params().iter().copied().chain(function.insts().map(|inst| inst.result));
    let mut pending: Vec<(ValueId, Option<Boxing>)> = sources
        .filter(|source| receivers.contains_key(source))
        .map(|source| (source, boxes.get(&source).map(|&(boxing, _)| boxing)))
        .collect();
    while let Some((value, boxing)) = pending.pop() {
        for &param in receivers.get(&value).into_iter().flatten() {
            let joined = found.get(&param).map_or(boxing, |&earlier| boxing.filter(|_| earlier == boxing));
            if found.insert(param, joined) != Some(joined) {
                pending.push((param, joined));
            }
        }
    }
    let mut uniform: Vec<_> = found.into_iter().filter_map(|(param, boxing)| Some((param, boxing?))).collect();
    uniform.sort_unstable_by_key(|&(param, _)| param);
    uniform
}
