//! Translates the blocks and instructions of one specialisation.

use smallvec::SmallVec;

use super::emitter::{Emitter, Typed, boolean};
use super::primitives::PrimCall;
use super::uses::Use;
use super::{Shared, Source};
use crate::infer::body::{Action, NodeId};
use crate::infer::types::{Kinds, Type};
use crate::infer::{SpecId, accepts_undefined};
use crate::ir::entity::Table;
use crate::ir::{self, Constant, FunctionKind, GlobalId};
use crate::lir::{BlockId, Function, Op, Operands, Terminator, ValueId};
use crate::runtime::abi::value::short_string;

/// The low counterparts of a specialisation's values and blocks.
struct Counterparts {
    values: Table<ValueId, ValueId>,
    /// A block has one once something leads to it.
    blocks: Table<BlockId, Option<BlockId>>,
}

impl Emitter<'_, '_> {
    pub fn translate(shared: &mut Shared, source: Source) -> Function {
        let (Source::Spec(id) | Source::Start(id) | Source::GenericEntry(id)) = source;
        let program = shared.program;
        let inference = shared.inference;
        let spec = &inference.specs[id];
        let original = &program.functions[spec.function];
        let result = if source == Source::Spec(id) { inference.heap.slot_type(spec.result) } else { Type::ANY };
        let mut emitter = Emitter::new(shared, spec, program.strings[original.name].to_string(), result);
        let params = if source == Source::GenericEntry(id) { emitter.generic_params() } else { emitter.own_params() };
        emitter.body(id, &params);
        emitter.function.runs_once = original.kind == FunctionKind::TopLevel;
        emitter.function.normalize();
        emitter.function.blocks.values_mut().iter_mut().for_each(|block| block.insts.shrink_to_fit());
        emitter.function
    }

    fn own_params(&mut self) -> Vec<Typed> {
        let spec = self.spec;
        if spec.body.uses_closure {
            self.closure = Some(self.add_param(Function::ENTRY, Type::of(Kinds::FUNCTION)).value);
        }
        spec.body.params().iter().map(|&param| self.add_param(Function::ENTRY, spec.types[param])).collect()
    }

    fn body(&mut self, spec: SpecId, params: &[Typed]) {
        let body = &*self.spec.body;
        let undefined = self.null().value;
        let mut low = Counterparts {
            values: Table::filled(body.users.len(), undefined),
            blocks: Table::filled(body.blocks.len(), None),
        };
        low.blocks[ir::Function::ENTRY] = self.current;
        for (&param, &value) in body.params().iter().zip(params) {
            low.values[param] = self.convert(value, self.spec.types[param]).value;
        }
        for (id, block) in body.blocks.iter() {
            let Some(start) = low.blocks[id] else { continue };
            self.tier = self.shared.tiers.choose(spec, block);
            self.handler = block.on_error.and_then(|handler| low.blocks[handler]);
            self.switch_to(start);
            for node in block.nodes() {
                if !self.has_ended() {
                    self.node(node, &mut low);
                }
            }
        }
    }

    fn operand(&self, value: ValueId, low: &Counterparts) -> Typed {
        Typed { value: low.values[value], ty: self.spec.types[value] }
    }

    fn node(&mut self, node: NodeId, low: &mut Counterparts) {
        let (result, value) = match &self.spec.body.nodes[node].action {
            Action::Narrow { result, source, .. } => (*result, self.operand(*source, low)),
            Action::Inst(inst) => {
                let args: SmallVec<[Typed; 4]> = inst.args.iter().map(|&arg| self.operand(arg, low)).collect();
                if !accepts_undefined(inst.op) && args.iter().any(|arg| arg.ty.is_never()) {
                    return self.end(Terminator::Unreachable);
                }
                self.site = inst.place.map(|place| self.shared.site(place));
                (inst.result, self.inst(node, inst, &args))
            }
            Action::End(terminator) => return self.terminator(terminator, low),
        };
        low.values[result] = self.convert(value, self.spec.types[result]).value;
    }

    fn inst(&mut self, node: NodeId, inst: &ir::Inst, args: &[Typed]) -> Typed {
        let ty = self.spec.types[inst.result];
        match inst.op {
            ir::Op::Const(constant) => self.constant(constant, ty),
            ir::Op::Undef => self.null(),
            ir::Op::GetGlobal(global) => {
                let (place, context) = self.global(global);
                self.load_typed(place, context)
            }
            ir::Op::SetGlobal(global) => {
                let (place, context) = self.global(global);
                self.store_typed(place, context, args[0]);
                self.null()
            }
            ir::Op::NewCell => {
                let place = self.shared.layouts.cell(ty.list);
                let allocation = self.shared.layouts.new_cell(ty.list);
                let value = self.convert(args[0], place.ty).value;
                self.emit_typed(Op::New(allocation), &[value], ty)
            }
            ir::Op::GetCell => {
                let place = self.shared.layouts.cell(args[0].ty.list);
                let cell = self.narrow(args[0], Kinds::CELL);
                self.load_typed(place, cell.value)
            }
            ir::Op::SetCell => {
                let place = self.shared.layouts.cell(args[0].ty.list);
                let cell = self.narrow(args[0], Kinds::CELL);
                self.store_typed(place, cell.value, args[1]);
                self.null()
            }
            ir::Op::Closure(_) => {
                let layout = self.shared.layouts.closure(self.spec.closures[&node]);
                let captures = args.iter().zip(&layout.captures);
                let captures: Operands = captures.map(|(&arg, place)| self.convert(arg, place.ty).value).collect();
                self.emit_typed(Op::New(layout.allocation), &captures, ty)
            }
            ir::Op::Capture(index) => match self.spec.closure.zip(self.closure) {
                Some((id, closure)) => {
                    let place = self.shared.layouts.closure(id).captures[index as usize];
                    self.load_typed(place, closure)
                }
                None => self.null(),
            },
            ir::Op::Callee => match self.closure {
                Some(value) => Typed { value, ty },
                None => self.null(),
            },
            ir::Op::Call { tail } => self.call_value(node, args[0], &args[1..], ty, tail),
            ir::Op::CallDirect { tail, .. } => self.call_target(self.spec.targets[&node][0], None, args, ty, tail),
            ir::Op::NewList => self.new_list(args, ty),
            ir::Op::NewRecord(keys) => self.new_record(keys, args, ty),
            ir::Op::Is(tags) => boolean(self.is(args[0], Kinds::of_tags(tags))),
            ir::Op::Prim(prim) => {
                let key = inst.args.get(1).and_then(|&key| self.spec.body.strings[key]);
                self.result_use = if ty.kinds == Kinds::ALL { Use::of(self.spec, inst.result) } else { Use::Other };
                self.primitive(&PrimCall { prim, args, key, ty })
            }
        }
    }

    fn global(&mut self, global: GlobalId) -> (super::layouts::TypedField, ValueId) {
        let inference = self.shared.inference;
        let place = self.shared.layouts.global(global, inference.heap.slot_type(inference.globals[&global]));
        (place, self.context())
    }

    fn constant(&mut self, constant: Constant, ty: Type) -> Typed {
        let op = match constant {
            Constant::Null => Op::Word(0),
            Constant::Bool(value) => Op::Bool(value),
            Constant::Int(value) => Op::Int(value),
            Constant::Float(value) => Op::Float(value.to_bits()),
            Constant::Str(text) => {
                short_string(self.shared.program.strings[text].as_bytes()).map_or(Op::String(text), Op::Word)
            }
        };
        self.emit_typed(op, &[], ty)
    }

    fn counterpart(&mut self, block: BlockId, low: &mut Counterparts) -> BlockId {
        if let Some(known) = low.blocks[block] {
            return known;
        }
        let new = self.new_block();
        for &param in &self.spec.body.blocks[block].params {
            low.values[param] = self.add_param(new, self.spec.types[param]).value;
        }
        low.blocks[block] = Some(new);
        new
    }

    fn terminator(&mut self, terminator: &ir::Terminator, low: &mut Counterparts) {
        let lacks_operand = |value: &ValueId| self.spec.types[*value].is_never();
        let terminator = match *terminator {
            ir::Terminator::Jump { target, ref args } => {
                let params = self.spec.body.blocks[target].params.iter().zip(args);
                let args =
                    params.map(|(&param, &arg)| self.convert(self.operand(arg, low), self.spec.types[param]).value);
                Terminator::Jump { args: args.collect(), target: self.counterpart(target, low) }
            }
            _ if terminator.operands().iter().any(lacks_operand) => Terminator::Unreachable,
            ir::Terminator::Branch { condition, then, otherwise } => {
                let condition = self.operand(condition, low);
                if !condition.ty.may_be(Kinds::FALSY) {
                    Terminator::jump(self.counterpart(then, low))
                } else if condition.ty.is(Kinds::FALSY) {
                    Terminator::jump(self.counterpart(otherwise, low))
                } else {
                    let then = self.counterpart(then, low);
                    let otherwise = self.counterpart(otherwise, low);
                    Terminator::Branch { condition: self.is_truthy(condition), then, otherwise }
                }
            }
            ir::Terminator::Try { body, handler } => {
                Terminator::Try { body: self.counterpart(body, low), handler: self.counterpart(handler, low) }
            }
            ir::Terminator::Return(value) => {
                Terminator::Return(self.convert(self.operand(value, low), self.result_type).value)
            }
            ir::Terminator::Unreachable => Terminator::Unreachable,
        };
        self.end(terminator);
    }
}
