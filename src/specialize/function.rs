//! Translates one specialisation, block by block.
//!
//! The blocks are in reverse postorder, so a value is translated before its uses. One block of the IR may become many
//! low blocks, as its primitives branch between their fast paths.

use smallvec::SmallVec;

use super::emitter::{Emitter, Typed};
use super::{Shared, Variant};
use crate::infer::body::{Action, NodeId};
use crate::infer::types::{Kinds, Type};
use crate::infer::{SpecId, lacks_operand};
use crate::ir::entity::Table;
use crate::ir::{self, FunctionKind};
use crate::lir::{BlockId, Function, Operands, Terminator, ValueId};

pub fn translate(shared: &mut Shared, variant: Variant) -> Function {
    let (Variant::Direct(id) | Variant::Main(id) | Variant::GenericEntry(id)) = variant;
    let program = shared.program;
    let inference = shared.inference;
    let spec = &inference.specs[id];
    let original = &program.functions[spec.function];
    let result_type = match variant {
        Variant::Direct(_) => inference.heap.slot_type(spec.result),
        Variant::Main(_) | Variant::GenericEntry(_) => Type::ANY,
    };

    let mut emitter = Emitter::new(shared, spec, program.strings[original.name].to_string(), result_type);
    let params = match variant {
        Variant::Direct(_) | Variant::Main(_) => emitter.direct_params(),
        Variant::GenericEntry(_) => emitter.generic_params(),
    };
    emitter.body(id, &params);

    let mut function = emitter.function;
    function.runs_once = original.kind == FunctionKind::TopLevel;
    function.is_part_of_generator =
        program.steps.contains(&spec.function) || program.generators.contains(&spec.function);
    function.normalize();
    // Most blocks are tiny, so their spare room would be much of the module's memory.
    function.blocks.values_mut().iter_mut().for_each(|block| block.insts.shrink_to_fit());
    function
}

/// What the values and blocks of the specialisation have become in the low function.
struct Mapping {
    /// Each is in the representation of the type that inference gave it.
    values: Table<ValueId, ValueId>,
    /// Where each block starts. `None` until something leads to it, so unreachable code is left out.
    blocks: Table<BlockId, Option<BlockId>>,
}

impl Emitter<'_, '_> {
    fn body(&mut self, spec: SpecId, params: &[Typed]) {
        let body = &*self.spec.body;
        let undefined = self.null().value;
        let mut low = Mapping {
            values: Table::filled(body.users.len(), undefined),
            blocks: Table::filled(body.blocks.len(), None),
        };
        low.blocks[ir::Function::ENTRY] = self.current;
        for (&param, &value) in body.params().iter().zip(params) {
            self.define(param, value, &mut low);
        }
        for (id, block) in body.blocks.iter() {
            let Some(start) = low.blocks[id] else { continue };
            self.tier = self.shared.tiers.choose(spec, block);
            self.handler = block.on_error.and_then(|handler| low.blocks[handler]);
            self.switch_to(start);
            for node in block.nodes() {
                // A block ends early at an instruction that is sure to raise.
                if self.has_ended() {
                    break;
                }
                self.node(node, &mut low);
            }
        }
    }

    fn node(&mut self, node: NodeId, low: &mut Mapping) {
        match &self.spec.body.nodes[node].action {
            // The branch before it has made the test, so only the representation may change.
            Action::Narrow { result, source, .. } => self.define(*result, self.operand(*source, low), low),
            Action::Inst(inst) => {
                let args: SmallVec<[Typed; 4]> = inst.args.iter().map(|&arg| self.operand(arg, low)).collect();
                // An operand with the empty type is never computed, so this instruction is never reached.
                if lacks_operand(inst.op, args.iter().map(|arg| arg.ty)) {
                    return self.end(Terminator::Unreachable);
                }
                self.site = inst.place.map(|place| self.shared.site(place));
                let result = self.instruction(node, inst, &args);
                self.define(inst.result, result, low);
            }
            Action::End(terminator) => {
                let terminator = self.terminator(terminator, low);
                self.end(terminator);
            }
        }
    }

    fn terminator(&mut self, terminator: &ir::Terminator, low: &mut Mapping) -> Terminator {
        let is_never_computed = |value: &ValueId| self.spec.types[*value].is_never();
        match *terminator {
            // A jump may pass on a variable that is not set, so it is reached whatever its operands' types.
            ir::Terminator::Jump { target, ref args } => {
                let mut low_args = Operands::new();
                for (&param, &arg) in self.spec.body.blocks[target].params.iter().zip(args) {
                    low_args.push(self.convert(self.operand(arg, low), self.spec.types[param]).value);
                }
                Terminator::Jump { target: self.low_block(target, low), args: low_args }
            }
            _ if terminator.operands().iter().any(is_never_computed) => Terminator::Unreachable,
            ir::Terminator::Branch { condition, then, otherwise } => {
                let condition = self.operand(condition, low);
                if !condition.ty.may_be(Kinds::FALSY) {
                    Terminator::jump(self.low_block(then, low))
                } else if condition.ty.is(Kinds::FALSY) {
                    Terminator::jump(self.low_block(otherwise, low))
                } else {
                    let then = self.low_block(then, low);
                    let otherwise = self.low_block(otherwise, low);
                    Terminator::Branch { condition: self.is_truthy(condition), then, otherwise }
                }
            }
            ir::Terminator::Try { body, handler } => {
                Terminator::Try { body: self.low_block(body, low), handler: self.low_block(handler, low) }
            }
            ir::Terminator::Return(value) => {
                Terminator::Return(self.convert(self.operand(value, low), self.result_type).value)
            }
            ir::Terminator::Unreachable => Terminator::Unreachable,
        }
    }

    fn define(&mut self, original: ValueId, value: Typed, low: &mut Mapping) {
        low.values[original] = self.convert(value, self.spec.types[original]).value;
    }

    fn operand(&self, original: ValueId, low: &Mapping) -> Typed {
        Typed { value: low.values[original], ty: self.spec.types[original] }
    }

    /// The low block at which a block starts. The first to ask makes it, with its parameters.
    fn low_block(&mut self, original: BlockId, low: &mut Mapping) -> BlockId {
        if let Some(block) = low.blocks[original] {
            return block;
        }
        let block = self.new_block();
        for &param in &self.spec.body.blocks[original].params {
            low.values[param] = self.add_param(block, self.spec.types[param]).value;
        }
        low.blocks[original] = Some(block);
        block
    }
}
