//! Copies blocks: within a function, to peel, unswitch or rotate a loop or to thread a jump, and from another
//! function, to inline it.

use rustc_hash::FxHashMap;

use super::{Cursor, Variables};
use crate::ir::entity::Table;
use crate::ir::ssa::Variable;
use crate::lir::{Block, BlockId, Function, Loop, ValueId};

/// Blocks that were copied together. The copies jump to each other where the originals do.
pub struct Copies {
    /// The copy of the first block. The others follow it.
    pub first: BlockId,
    blocks: FxHashMap<BlockId, BlockId>,
    /// Each value that the originals define, with its copy.
    values: Vec<(ValueId, ValueId)>,
}

impl Copies {
    pub fn of(&self, original: BlockId) -> BlockId {
        self.blocks[&original]
    }

    pub fn blocks(&self) -> impl Iterator<Item = BlockId> + use<> {
        (self.first.0..).map(BlockId).take(self.blocks.len())
    }

    /// Sends the copies' edges to the first of them elsewhere. For a loop, those are its back edges.
    pub fn redirect_back_edges(&self, function: &mut Function, new_target: BlockId) {
        for block in self.blocks() {
            for target in function.blocks[block].terminator.successors_mut() {
                if *target == self.first {
                    *target = new_target;
                }
            }
        }
    }
}

impl Function {
    /// Adds a copy of another function's blocks, to which nothing leads yet.
    pub fn copy_body_of(&mut self, other: &Function) -> Copies {
        let originals: Vec<BlockId> = other.blocks.ids().collect();
        let copies = self.copy_blocks(Some(other), &originals);
        let values: FxHashMap<ValueId, ValueId> = copies.values.iter().copied().collect();
        for block in copies.blocks() {
            for operand in self.blocks[block].operands_mut() {
                *operand = values[operand];
            }
        }
        copies
    }

    /// The originals are in `source`, or else in this function. The copies define new values, but their operands still
    /// name the originals'.
    fn copy_blocks(&mut self, source: Option<&Function>, originals: &[BlockId]) -> Copies {
        let first = BlockId(self.blocks.len() as u32);
        let blocks: FxHashMap<BlockId, BlockId> = originals.iter().copied().zip((first.0..).map(BlockId)).collect();
        let mut values = Vec::new();
        for &original in originals {
            let mut copy: Block = source.unwrap_or(self).blocks[original].clone();
            for value in copy.definitions_mut() {
                let info = source.unwrap_or(self).values[*value];
                let new_value = self.values.push(info);
                values.push((*value, new_value));
                *value = new_value;
            }
            for reference in copy.block_references_mut() {
                *reference = blocks.get(reference).copied().unwrap_or(*reference);
            }
            self.blocks.push(copy);
        }
        Copies { first, blocks, values }
    }
}

/// Copies blocks within a function, and then restores SSA form. No block may end in a `Try`.
///
/// Until [`finish`](Duplicator::finish), a value and its copies count as one variable with several definitions, and
/// every operand names the original. That goes for the instructions that a pass adds in the meantime too.
#[derive(Default)]
pub struct Duplicator {
    has_copied: bool,
    /// Each value with a copy of it.
    values: Vec<(ValueId, ValueId)>,
}

impl Duplicator {
    /// Makes a second loop like this one, to which nothing leads yet.
    pub fn copy_loop(&mut self, function: &mut Function, found: &Loop) -> Copies {
        self.copy(function, &found.blocks)
    }

    /// Gives `entries`, which jump to the first of `blocks`, a copy of those to themselves. The copy runs once: its
    /// back edges lead to the original.
    pub fn copy_for(&mut self, function: &mut Function, blocks: &[BlockId], entries: &[BlockId]) {
        let copies = self.copy(function, blocks);
        copies.redirect_back_edges(function, blocks[0]);
        function.redirect(entries, copies.first);
    }

    fn copy(&mut self, function: &mut Function, blocks: &[BlockId]) -> Copies {
        let copies = function.copy_blocks(None, blocks);
        self.has_copied = true;
        self.values.extend(&copies.values);
        copies
    }

    /// Normalises the function and makes each operand name the definition that reaches it. Returns whether anything
    /// was copied.
    pub fn finish(self, function: &mut Function) -> bool {
        if !self.has_copied {
            return false;
        }
        function.normalize();
        let mut renamer = Renamer::new(function, &self.values);
        for block in function.blocks.ids() {
            renamer.rename_in(function, block);
        }
        renamer.variables.finish(function);
        true
    }
}

/// Treats each definition of a copied value as an assignment of a variable, and each use as a read.
struct Renamer {
    variables: Variables,
    variable_of: Table<ValueId, Option<Variable>>,
}

impl Renamer {
    fn new(function: &Function, copied: &[(ValueId, ValueId)]) -> Renamer {
        let mut variables = Variables::default();
        let mut variable_of = Table::filled(function.values.len(), None);
        for &(original, copy) in copied {
            let variable = *variable_of[original].get_or_insert_with(|| variables.add(original));
            variable_of[copy] = Some(variable);
        }
        Renamer { variables, variable_of }
    }

    fn rename_in(&mut self, function: &mut Function, block: BlockId) {
        for &param in &function.blocks[block].params {
            self.define(block, param);
        }
        let mut cursor = Cursor::at_start(function, block);
        while let Some(mut inst) = cursor.take() {
            self.rename(cursor.function, block, &mut inst.args);
            self.define(block, inst.result);
            cursor.put(inst);
        }
        let mut terminator = std::mem::take(&mut cursor.function.blocks[block].terminator);
        self.rename(cursor.function, block, terminator.operands_mut());
        cursor.function.blocks[block].terminator = terminator;
    }

    fn define(&mut self, block: BlockId, value: ValueId) {
        if let Some(variable) = self.variable_of[value] {
            self.variables.assign(variable, block, value);
        }
    }

    fn rename(&mut self, function: &mut Function, block: BlockId, operands: &mut [ValueId]) {
        for operand in operands {
            if let Some(variable) = self.variable_of[*operand] {
                *operand = self.variables.read(function, variable, block);
            }
        }
    }
}
