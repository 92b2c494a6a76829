//! Copies blocks into a new function. Each old value becomes a variable, so the copy may gain other ways into a block.

use crate::ir::entity::Table;
use crate::ir::{BlockId, Builder, FuncId, Function, Op, Operands, Program, Terminator, ValueId, Variable};

pub struct Copier<'a> {
    pub builder: Builder,
    /// The copy of each old block.
    pub blocks: Table<BlockId, BlockId>,
    original: &'a Function,
    variables: Table<ValueId, Variable>,
    constants: Table<ValueId, Option<Op>>,
}

/// The operation of each value that is made again where it is used. A field's key must stay a constant, for one.
pub fn constants(function: &Function) -> Table<ValueId, Option<Op>> {
    let mut constants = Table::filled(function.value_count as usize, None);
    for inst in function.blocks.values().iter().flat_map(|block| &block.insts) {
        constants[inst.result] = matches!(inst.op, Op::Const(_) | Op::Undef).then_some(inst.op);
    }
    constants
}

impl<'a> Copier<'a> {
    pub fn new(program: &Program, function: FuncId, original: &'a Function) -> Copier<'a> {
        let mut builder = Builder::new(program, function);
        let blocks = original.blocks.ids().map(|_| builder.new_block()).collect();
        let variables = (0..original.value_count).map(|_| builder.new_variable()).collect();
        Copier { builder, blocks, original, variables, constants: constants(original) }
    }

    pub fn read(&mut self, value: ValueId) -> ValueId {
        match self.constants[value] {
            Some(op) => self.builder.emit(op, &[]),
            None => self.builder.read(self.variables[value]),
        }
    }

    pub fn assign(&mut self, value: ValueId, copy: ValueId) {
        self.builder.assign(self.variables[value], copy);
    }

    /// Continues in the copy of a block. If the block has no handler, the copy gets `outermost`.
    pub fn enter(&mut self, block: BlockId, outermost: Option<BlockId>) {
        let handler = self.original.blocks[block].on_error.map(|handler| self.blocks[handler]);
        self.builder.set_handler(handler.or(outermost));
        self.builder.switch_to(self.blocks[block]);
    }

    pub fn instructions(&mut self, block: BlockId) {
        for inst in &self.original.blocks[block].insts {
            if self.constants[inst.result].is_none() {
                let operands = self.read_all(&inst.args);
                self.builder.set_place(inst.place);
                let result = self.builder.emit(inst.op, &operands);
                self.builder.set_place(None);
                self.assign(inst.result, result);
            }
        }
    }

    /// Sets the parameters of the block that this one jumps to.
    pub fn pass_arguments(&mut self, block: BlockId) {
        let Terminator::Jump { target, args } = &self.original.blocks[block].terminator else { return };
        let arguments = self.read_all(args);
        for (&param, argument) in self.original.blocks[*target].params.iter().zip(arguments) {
            self.assign(param, argument);
        }
    }

    pub fn terminator(&mut self, block: BlockId) {
        match self.original.blocks[block].terminator {
            Terminator::Jump { target, .. } => {
                self.pass_arguments(block);
                self.builder.jump(self.blocks[target]);
            }
            Terminator::Branch { condition, then, otherwise } => {
                let condition = self.read(condition);
                self.builder.branch(condition, self.blocks[then], self.blocks[otherwise]);
            }
            Terminator::Try { body, handler } => self.builder.enter_try(self.blocks[body], self.blocks[handler]),
            Terminator::Return(value) => {
                let value = self.read(value);
                self.builder.return_value(value);
            }
            Terminator::Unreachable => self.builder.unreachable(),
        }
    }

    fn read_all(&mut self, values: &[ValueId]) -> Operands {
        values.iter().map(|&value| self.read(value)).collect()
    }
}
