//! Scalar replacement: an object that does not escape is never allocated, and its fields become variables.
//!
//! ```text
//! let point = {x: a, y: b}                let x = a; let y = b
//! if flip { point.x = -a }        ──▶     if flip { x = -a }
//! point.x * point.y                       x * y
//! ```
//!
//! An object escapes if anything is done with it but to read or write a field, or an element at a constant index.

use rustc_hash::FxHashMap;

use super::Context;
use crate::ir::entity::Table;
use crate::ir::ssa::Variable;
use crate::lir::{Allocation, AllocationId, BlockId, Cursor, Field, Function, Inst, Op, ValueId, Variables};
use crate::runtime::abi::layout::{Storage, list};

/// An object that has not been seen to escape. Its *parts* are its fields and then its elements, as `New` takes them.
struct Candidate<'a> {
    allocation: &'a Allocation,
    part_count: usize,
    /// The handler of the block that makes it.
    on_error: Option<BlockId>,
}

type Candidates<'a> = FxHashMap<ValueId, Candidate<'a>>;

/// What an instruction does with the object that is its first operand.
enum Access {
    Read {
        part: usize,
    },
    Write {
        part: usize,
        value: ValueId,
    },
    /// It asks where the elements are, for the sake of a later access.
    Address,
}

pub fn run(function: &mut Function, context: &mut Context) -> bool {
    let objects = objects_that_do_not_escape(function, &context.module.allocations);
    if objects.is_empty() {
        return false;
    }
    let mut replacer = Replacer {
        objects,
        variables: Variables::default(),
        parts: FxHashMap::default(),
        loaded: FxHashMap::default(),
    };
    for block in function.blocks.ids() {
        replacer.replace_in(function, block);
    }
    function.substitute(&replacer.loaded);
    replacer.variables.finish(function);
    true
}

fn objects_that_do_not_escape<'a>(
    function: &Function,
    allocations: &'a Table<AllocationId, Allocation>,
) -> Candidates<'a> {
    let mut candidates = Candidates::default();
    // A list also escapes if the address of its elements does.
    let mut list_at: FxHashMap<ValueId, ValueId> = FxHashMap::default();
    for block in function.blocks.values() {
        for inst in &block.insts {
            let mut escaping = &inst.args[..];
            if let Some(candidate) = inst.args.first().and_then(|object| candidates.get(object)) {
                // An access of an element takes the list and the address, and one of a field only the object.
                let is_element = matches!(inst.op, Op::LoadElement(..) | Op::StoreElement { .. });
                let other_operands = &inst.args[if is_element { 2 } else { 1 }..];
                match candidate.access(function, inst) {
                    None => {}
                    // A handler sees only the values from before its `try`, so it would miss this write.
                    Some(Access::Write { .. }) if block.on_error != candidate.on_error => {}
                    Some(Access::Read { .. } | Access::Write { .. }) => escaping = other_operands,
                    Some(Access::Address) => {
                        list_at.insert(inst.result, inst.args[0]);
                        escaping = other_operands;
                    }
                }
            }
            for operand in escaping {
                candidates.remove(list_at.get(operand).unwrap_or(operand));
            }
            if let Op::New(id) = inst.op {
                let candidate =
                    Candidate { allocation: &allocations[id], part_count: inst.args.len(), on_error: block.on_error };
                candidates.insert(inst.result, candidate);
            }
        }
        for operand in block.terminator.operands() {
            candidates.remove(list_at.get(operand).unwrap_or(operand));
        }
    }
    candidates
}

impl Candidate<'_> {
    /// Returns `None` if the instruction does anything else with the object.
    fn access(&self, function: &Function, inst: &Inst) -> Option<Access> {
        let is_list = self.allocation.elements.is_some();
        Some(match (inst.op, &inst.args[..]) {
            (Op::Load(field), _) if is_list && field.offset == list::DATA => Access::Address,
            (Op::Load(field), [_]) => Access::Read { part: self.field(field)? },
            (Op::Store { field, .. }, &[_, value]) if !is_list => Access::Write { part: self.field(field)?, value },
            (Op::LoadElement(storage, _), &[_, _, index]) => {
                Access::Read { part: self.element(storage, function.constant(index)?)? }
            }
            (Op::StoreElement { storage, .. }, &[_, _, index, value]) => {
                Access::Write { part: self.element(storage, function.constant(index)?)?, value }
            }
            _ => return None,
        })
    }

    fn field(&self, field: Field) -> Option<usize> {
        self.allocation.fields.iter().position(|&own| own == field)
    }

    fn element(&self, storage: Storage, index: i64) -> Option<usize> {
        let (own_storage, _) = self.allocation.elements?;
        let part = self.allocation.fields.len() + usize::try_from(index).ok()?;
        (own_storage == storage && part < self.part_count).then_some(part)
    }
}

struct Replacer<'a> {
    objects: Candidates<'a>,
    variables: Variables,
    /// The variables that stand for each object.
    parts: FxHashMap<ValueId, Vec<Variable>>,
    /// The value that each removed load would have returned.
    loaded: FxHashMap<ValueId, ValueId>,
}

impl Replacer<'_> {
    fn replace_in(&mut self, function: &mut Function, block: BlockId) {
        let mut cursor = Cursor::at_start(function, block);
        while let Some(inst) = cursor.take() {
            if self.objects.contains_key(&inst.result) {
                self.replace_allocation(cursor.function, block, &inst);
            } else if inst.args.first().is_some_and(|object| self.objects.contains_key(object)) {
                self.replace_access(cursor.function, block, &inst);
            } else {
                cursor.put(inst);
            }
        }
    }

    fn replace_allocation(&mut self, function: &mut Function, block: BlockId, new: &Inst) {
        let mut parts = Vec::new();
        for &value in &new.args {
            // Later values of the part need not lie in the range of the first.
            let model = function.new_value(function.repr(value));
            let part = self.variables.add(model);
            self.assign(part, block, value);
            parts.push(part);
        }
        self.parts.insert(new.result, parts);
    }

    fn replace_access(&mut self, function: &mut Function, block: BlockId, inst: &Inst) {
        let object = inst.args[0];
        match self.objects[&object].access(function, inst) {
            Some(Access::Read { part }) => {
                let value = self.variables.read(function, self.parts[&object][part], block);
                self.loaded.insert(inst.result, value);
            }
            Some(Access::Write { part, value }) => self.assign(self.parts[&object][part], block, value),
            Some(Access::Address) | None => {}
        }
    }

    fn assign(&mut self, part: Variable, block: BlockId, value: ValueId) {
        let value = self.loaded.get(&value).copied().unwrap_or(value);
        self.variables.assign(part, block, value);
    }
}
