//! Scalar replacement: an object that is only ever read and written in place is never allocated, and its fields
//! become variables.

use rustc_hash::FxHashMap;

use super::duplicate::Variables;
use crate::ir::entity::Table;
use crate::ir::ssa::Variable;
use crate::lir::{Allocation, AllocationId, BlockId, Function, Inst, Op, ValueId};
use crate::runtime::abi::layout::list;

struct Candidate<'a> {
    allocation: &'a Allocation,
    part_count: usize,
    on_error: Option<BlockId>,
}

/// What an instruction does with the object that is its first operand. Parts are numbered as the operands of `New`.
enum Access {
    Read(usize),
    Write(usize, ValueId),
    /// It asks where the elements are, for the sake of a later access.
    Address,
}

impl Candidate<'_> {
    fn access(&self, function: &Function, inst: &Inst) -> Option<Access> {
        let fields = &self.allocation.fields;
        let element = |storage| {
            let index = usize::try_from(function.values[inst.args[2]].range.constant()?).ok()?;
            let fits = self.allocation.elements.is_some_and(|(own, _)| own == storage)
                && index < self.part_count - fields.len();
            fits.then_some(fields.len() + index)
        };
        let is_list = self.allocation.elements.is_some();
        match inst.op {
            Op::Load(field) if is_list && field.offset == list::DATA => Some(Access::Address),
            Op::Load(field) if inst.args.len() == 1 => fields.iter().position(|&own| own == field).map(Access::Read),
            Op::Store { field, .. } if !is_list && inst.args.len() == 2 => {
                Some(Access::Write(fields.iter().position(|&own| own == field)?, inst.args[1]))
            }
            Op::LoadElement(storage, _) => element(storage).map(Access::Read),
            Op::StoreElement { storage, .. } => Some(Access::Write(element(storage)?, inst.args[3])),
            _ => None,
        }
    }
}

pub fn replace_objects(function: &mut Function, allocations: &Table<AllocationId, Allocation>) -> bool {
    let candidates = confined_objects(function, allocations);
    if candidates.is_empty() {
        return false;
    }
    let mut variables = Variables::default();
    let mut parts: FxHashMap<ValueId, Vec<Variable>> = FxHashMap::default();
    let mut results: FxHashMap<ValueId, ValueId> = FxHashMap::default();
    for id in function.blocks.ids() {
        let mut insts = std::mem::take(&mut function.blocks[id].insts);
        insts.retain(|inst| {
            if candidates.contains_key(&inst.result) {
                let mut add_part = |&value: &ValueId| {
                    let part = variables.add(function.new_value(function.repr(value)));
                    variables.assign(part, id, results.get(&value).copied().unwrap_or(value));
                    part
                };
                parts.insert(inst.result, inst.args.iter().map(&mut add_part).collect());
                return false;
            }
            let Some((object, candidate)) = inst.args.first().and_then(|object| candidates.get_key_value(object))
            else {
                return true;
            };
            match candidate.access(function, inst) {
                Some(Access::Read(part)) => {
                    results.insert(inst.result, variables.read(function, parts[object][part], id));
                }
                Some(Access::Write(part, value)) => {
                    variables.assign(parts[object][part], id, results.get(&value).copied().unwrap_or(value));
                }
                Some(Access::Address) | None => {}
            }
            false
        });
        function.blocks[id].insts = insts;
    }
    function.replace_operands(|value| results.get(&value).copied().unwrap_or(value));
    variables.finish(function);
    true
}

fn confined_objects<'a>(
    function: &Function,
    allocations: &'a Table<AllocationId, Allocation>,
) -> FxHashMap<ValueId, Candidate<'a>> {
    let mut candidates: FxHashMap<ValueId, Candidate> = FxHashMap::default();
    // The list that each address of elements belongs to.
    let mut addresses: FxHashMap<ValueId, ValueId> = FxHashMap::default();
    for block in function.blocks.values() {
        for inst in &block.insts {
            let object = inst.args.first().and_then(|object| candidates.get(object));
            let stays_confined = object.is_some_and(|candidate| match candidate.access(function, inst) {
                // A handler sees only the values from before its `try`, so it would miss this write.
                Some(Access::Write(..)) => block.on_error == candidate.on_error,
                Some(Access::Address) => addresses.insert(inst.result, inst.args[0]).is_none(),
                Some(Access::Read(_)) => true,
                None => false,
            });
            let takes_address = stays_confined && matches!(inst.op, Op::LoadElement(..) | Op::StoreElement { .. });
            for operand in &inst.args[usize::from(stays_confined) + usize::from(takes_address)..] {
                candidates.remove(addresses.get(operand).unwrap_or(operand));
            }
            if let Op::New(id) = inst.op {
                let candidate =
                    Candidate { allocation: &allocations[id], part_count: inst.args.len(), on_error: block.on_error };
                candidates.insert(inst.result, candidate);
            }
        }
        for operand in block.terminator.operands() {
            candidates.remove(addresses.get(operand).unwrap_or(operand));
        }
    }
    candidates
}
