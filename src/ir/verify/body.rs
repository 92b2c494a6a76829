//! A well-formed function, with what the proofs about its variables ask of it.

use super::{DefinitionSite, definitions};
use crate::ir::cfg::{self, Dominators};
use crate::ir::entity::Table;
use crate::ir::{BlockId, Constant, FuncId, Function, Inst, Op, Prim, Terminator, ValueId};

/// What takes a list of values: a block as its parameters, or a function as its captures.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Receiver {
    Block(FuncId, BlockId),
    Closure(FuncId),
}

/// The way that a branch went.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Test {
    pub flag: ValueId,
    pub is_truthy: bool,
}

impl Test {
    pub fn opposite(self) -> Test {
        Test { is_truthy: !self.is_truthy, ..self }
    }
}

pub struct Body<'a> {
    pub id: FuncId,
    pub function: &'a Function,
    definitions: Table<ValueId, Option<DefinitionSite>>,
    dominators: Dominators,
    /// The branch that leads to each block, if one does.
    pub tests: Table<BlockId, Option<Test>>,
    /// Whether a block is reached only by a branch on a constant that goes the other way.
    pub is_dead: Table<BlockId, bool>,
}

impl<'a> Body<'a> {
    pub fn new(id: FuncId, function: &'a Function) -> Result<Body<'a>, String> {
        let blocks = &function.blocks;
        let predecessors = cfg::predecessors(blocks.len(), |block| blocks[block].terminator.successors());
        let mut body = Body {
            id,
            function,
            definitions: definitions(function)?,
            dominators: Dominators::new(&predecessors),
            tests: Table::filled(blocks.len(), None),
            is_dead: Table::filled(blocks.len(), false),
        };
        for (id, block) in blocks.iter() {
            let is_refuted = body.tests[id].is_some_and(|test| body.is_impossible(test));
            body.is_dead[id] = is_refuted || body.is_dead[body.dominators.parent(id)];
            if let Terminator::Branch { condition, then, otherwise } = block.terminator {
                body.tests[then] = Some(body.test(condition, true));
                body.tests[otherwise] = Some(body.test(condition, false));
            }
        }
        Ok(body)
    }

    fn test(&self, mut flag: ValueId, mut is_truthy: bool) -> Test {
        while let Some(Inst { op: Op::Prim(Prim::Not), args, .. }) = self.instruction_of(flag) {
            flag = args[0];
            is_truthy = !is_truthy;
        }
        Test { flag, is_truthy }
    }

    /// A branch on `Undef` goes neither way, since that is itself a use which must be ruled out.
    pub fn is_impossible(&self, test: Test) -> bool {
        let flag = self.operation_of(test.flag);
        flag == Some(Op::Const(Constant::Bool(!test.is_truthy))) || flag == Some(Op::Undef)
    }

    /// The branches that every path from the definition of `value` to `block` has taken, the latest first.
    pub fn tests_since(&self, value: ValueId, block: BlockId) -> impl Iterator<Item = Test> {
        let start = self.definitions[value].map_or(Function::ENTRY, |definition| definition.block);
        let dominators = std::iter::successors(Some(block), |&block| Some(self.dominators.parent(block)));
        dominators.take_while(move |&block| block != start).filter_map(|block| self.tests[block])
    }

    /// Whether `receiver` is a block, and every jump to it has `value` at hand already.
    pub fn is_older(&self, value: ValueId, receiver: Receiver) -> bool {
        let Receiver::Block(_, block) = receiver else { return false };
        self.definitions[value].is_some_and(|site| site.block != block && self.dominators.dominates(site.block, block))
    }

    /// The parameter or the capture that a value is.
    pub fn slot_of(&self, value: ValueId) -> Option<(Receiver, usize)> {
        match self.operation_of(value) {
            Some(Op::Capture(index)) => Some((Receiver::Closure(self.id), index as usize)),
            Some(_) => None,
            None => {
                let block = self.definitions[value]?.block;
                let index = self.function.blocks[block].params.iter().position(|&param| param == value)?;
                Some((Receiver::Block(self.id, block), index))
            }
        }
    }

    pub fn instruction_of(&self, value: ValueId) -> Option<&'a Inst> {
        let definition = self.definitions[value]?;
        Some(&self.function.blocks[definition.block].insts[definition.inst?])
    }

    pub fn operation_of(&self, value: ValueId) -> Option<Op> {
        self.instruction_of(value).map(|inst| inst.op)
    }
}
