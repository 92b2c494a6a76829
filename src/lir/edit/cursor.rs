//! A position between two instructions, at which a pass inserts and removes.
//!
//! This walks over a block and replaces each `not`:
//!
//! ```text
//! let mut cursor = Cursor::at_start(function, block);
//! while let Some(inst) = cursor.take() {
//!     if inst.op == Op::Not {
//!         let truth = cursor.insert(Op::Bool(true), &[], Repr::Bool);
//!         cursor.put(Inst::new(inst.result, Op::Integer(IntOp::Xor), &[inst.args[0], truth]));
//!     } else {
//!         cursor.put(inst);
//!     }
//! }
//! ```

use crate::lir::{BlockId, Function, Inst, Op, Repr, Terminator, ValueId};

/// The block holds only the instructions behind the cursor. It gets the others back when the cursor moves elsewhere or
/// is dropped. So each edit takes constant time, however long the block is.
pub struct Cursor<'f> {
    pub function: &'f mut Function,
    block: BlockId,
    ahead: std::vec::IntoIter<Inst>,
}

impl<'f> Cursor<'f> {
    pub fn at_start(function: &'f mut Function, block: BlockId) -> Cursor<'f> {
        let mut cursor = Cursor::at_end(function, block);
        cursor.go_to_start(block);
        cursor
    }

    /// Before the block's terminator.
    pub fn at_end(function: &'f mut Function, block: BlockId) -> Cursor<'f> {
        Cursor { function, block, ahead: Vec::new().into_iter() }
    }

    pub fn go_to_start(&mut self, block: BlockId) {
        self.go_to_end();
        self.block = block;
        let insts = &mut self.function.blocks[block].insts;
        let room = Vec::with_capacity(insts.len());
        self.ahead = std::mem::replace(insts, room).into_iter();
    }

    fn go_to_end(&mut self) {
        self.function.blocks[self.block].insts.extend(&mut self.ahead);
    }

    pub fn block(&self) -> BlockId {
        self.block
    }

    /// Removes the next instruction. To keep it, [`put`](Cursor::put) it back.
    pub fn take(&mut self) -> Option<Inst> {
        self.ahead.next()
    }

    /// Inserts an instruction, and steps over it.
    pub fn put(&mut self, inst: Inst) {
        self.function.blocks[self.block].insts.push(inst);
    }

    /// Inserts a new instruction that has no site, steps over it, and returns its result.
    pub fn insert(&mut self, op: Op, args: &[ValueId], repr: Repr) -> ValueId {
        let result = self.function.new_value(repr);
        self.put(Inst::new(result, op, args));
        result
    }

    /// Ends the block here with `terminator`. The cursor goes on in the empty block `rest`, which gets the instructions
    /// ahead and the old terminator.
    pub fn split_block(&mut self, terminator: Terminator, rest: BlockId) {
        let old_terminator = std::mem::replace(&mut self.function.blocks[self.block].terminator, terminator);
        self.function.blocks[rest].terminator = old_terminator;
        self.block = rest;
    }
}

impl Drop for Cursor<'_> {
    fn drop(&mut self) {
        self.go_to_end();
    }
}

impl Function {
    /// Inserts one instruction at the end of a block.
    pub fn append(&mut self, block: BlockId, op: Op, args: &[ValueId], repr: Repr) -> ValueId {
        Cursor::at_end(self, block).insert(op, args, repr)
    }
}
