//! Builds a function from code that assigns variables.
//!
//! Blocks may be made and filled in any order, and need no sealing: variables become SSA values when the function is
//! finished. Code after a terminator is allowed, and is dropped with every other unreachable block.

use super::cfg::{self, Edges};
use super::entity::Table;
use super::ssa::SsaBuilder;
pub use super::ssa::Variable;
use super::{Block, BlockId, Constant, FuncId, Function, Inst, Op, Operands, PlaceId, Prim, Program};
use super::{Terminator, ValueId};

pub struct Builder {
    function: FuncId,
    blocks: Table<BlockId, Block>,
    current: BlockId,
    /// Whether the current block is the target of no jump, having been opened after a terminator.
    dead: bool,
    handler: Option<BlockId>,
    place: Option<PlaceId>,
    value_count: u32,
    capture_count: u32,
    variables: SsaBuilder,
}

impl Builder {
    /// Starts the body of a declared function, in its entry block.
    pub fn new(program: &Program, function: FuncId) -> Builder {
        let value_count = program.functions[function].arity.parameter_count();
        let entry = Block { params: (0..value_count).map(ValueId).collect(), ..Block::default() };
        Builder {
            function,
            blocks: Table::from_iter([entry]),
            current: Function::ENTRY,
            dead: false,
            handler: None,
            place: None,
            value_count,
            capture_count: 0,
            variables: SsaBuilder::default(),
        }
    }

    pub fn param(&self, index: usize) -> ValueId {
        self.blocks[Function::ENTRY].params[index]
    }

    /// Sets the place of the instructions that follow.
    pub fn set_place(&mut self, place: Option<PlaceId>) {
        self.place = place;
    }

    /// Sets where errors go from the blocks that are switched to from now on, and returns the last setting.
    pub fn set_handler(&mut self, handler: Option<BlockId>) -> Option<BlockId> {
        std::mem::replace(&mut self.handler, handler)
    }

    pub fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block::default())
    }

    /// Continues in a block that is still empty. The current one must have been ended.
    pub fn switch_to(&mut self, block: BlockId) {
        self.blocks[block].on_error = self.handler;
        self.current = block;
        self.dead = false;
    }

    pub fn new_variable(&mut self) -> Variable {
        self.variables.new_variable()
    }

    pub fn assign(&mut self, variable: Variable, value: ValueId) {
        self.variables.assign(variable, self.current, value);
    }

    /// The variable's value here. On a path that has not assigned it, that is `Op::Undef`.
    pub fn read(&mut self, variable: Variable) -> ValueId {
        self.variables.read(variable, self.current, || next_value(&mut self.value_count))
    }

    pub fn emit(&mut self, op: Op, args: &[ValueId]) -> ValueId {
        if let Op::Capture(index) = op {
            self.capture_count = self.capture_count.max(index + 1);
        }
        let result = next_value(&mut self.value_count);
        self.blocks[self.current].insts.push(Inst { result, op, args: args.into(), place: self.place });
        result
    }

    pub fn prim(&mut self, prim: Prim, args: &[ValueId]) -> ValueId {
        self.emit(Op::Prim(prim), args)
    }

    pub fn constant(&mut self, constant: Constant) -> ValueId {
        self.emit(Op::Const(constant), &[])
    }

    pub fn jump(&mut self, target: BlockId) {
        self.end(Terminator::Jump { target, args: Operands::new() });
    }

    /// Either target may have other predecessors.
    pub fn branch(&mut self, condition: ValueId, then: BlockId, otherwise: BlockId) {
        self.end(Terminator::Branch { condition, then, otherwise });
    }

    /// Ends the block by entering `body`. Call `set_handler(Some(handler))` before switching to it.
    pub fn enter_try(&mut self, body: BlockId, handler: BlockId) {
        self.end(Terminator::Try { body, handler });
    }

    pub fn return_value(&mut self, value: ValueId) {
        self.end(Terminator::Return(value));
    }

    pub fn unreachable(&mut self) {
        self.end(Terminator::Unreachable);
    }

    fn end(&mut self, terminator: Terminator) {
        if self.dead {
            return;
        }
        self.blocks[self.current].terminator = terminator;
        let after = self.new_block();
        self.switch_to(after);
        self.dead = true;
    }

    /// Puts the body into the program.
    pub fn finish(mut self, program: &mut Program) {
        self.split_edges_into_joins();
        let order = cfg::reverse_postorder(self.blocks.len(), |block| self.blocks[block].terminator.successors());
        let mut numbers: Table<BlockId, Option<BlockId>> = Table::filled(self.blocks.len(), None);
        for (number, &block) in order.iter().enumerate() {
            numbers[block] = Some(BlockId(number as u32));
        }
        let mut blocks: Table<BlockId, Block> = Table::with_capacity(order.len());
        for &old in &order {
            let mut block = std::mem::take(&mut self.blocks[old]);
            for target in block.terminator.successors_mut() {
                *target = numbers[*target].unwrap_or(*target);
            }
            block.on_error = block.on_error.and_then(|handler| numbers[handler]);
            blocks.push(block);
        }
        self.variables.renumber_blocks(&numbers);
        resolve_variables(&mut blocks, self.variables, &mut self.value_count);
        // Most blocks are tiny, so that their spare room would be half of a huge program's IR.
        blocks.values_mut().iter_mut().for_each(|block| block.insts.shrink_to_fit());
        let function = &mut program.functions[self.function];
        function.blocks = blocks;
        function.value_count = self.value_count;
        function.capture_count = self.capture_count;
    }

    fn split_edges_into_joins(&mut self) {
        let predecessors = cfg::predecessors(self.blocks.len(), |block| self.blocks[block].terminator.successors());
        for block in self.blocks.ids() {
            if matches!(self.blocks[block].terminator, Terminator::Jump { .. }) {
                continue;
            }
            let targets: Edges = self.blocks[block].terminator.successors();
            for (index, &target) in targets.iter().enumerate().filter(|(_, target)| predecessors[**target].len() > 1) {
                let terminator = Terminator::Jump { target, args: Operands::new() };
                let edge = self.blocks.push(Block { terminator, ..Block::default() });
                *self.blocks[block].terminator.successors_mut()[index] = edge;
            }
        }
    }
}

fn next_value(count: &mut u32) -> ValueId {
    *count += 1;
    ValueId(*count - 1)
}

fn resolve_variables(blocks: &mut Table<BlockId, Block>, variables: SsaBuilder, value_count: &mut u32) {
    let predecessors = cfg::predecessors(blocks.len(), |block| blocks[block].terminator.successors());
    let solution = variables.solve(&predecessors, |_| next_value(value_count));
    for param in &solution.params {
        blocks[param.block].params.push(param.value);
        for (&from, &value) in predecessors[param.block].iter().zip(&param.args) {
            if let Terminator::Jump { args, .. } = &mut blocks[from].terminator {
                args.push(value);
            }
        }
    }
    let undefined = solution.undefined.iter();
    let undefined = undefined.map(|&result| Inst { result, op: Op::Undef, args: Operands::new(), place: None });
    blocks[Function::ENTRY].insts.splice(0..0, undefined);
    for block in blocks.values_mut() {
        let operands = block.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(block.terminator.operands_mut());
        operands.for_each(|value| *value = solution.resolve(*value));
    }
}
