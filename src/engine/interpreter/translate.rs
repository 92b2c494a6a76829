//! Translates the IR into bytecode, an instruction at a time.
//!
//! A comparison is fused with the branch that it decides, and a block that would only jump on is left out.

#![forbid(unsafe_code)]

use rustc_hash::FxHashMap;

use super::bytecode::{Binary, Bytecode, Entry, Instruction, List, Operand, Pc, Register, Routine, Site, Test, Unary};
use super::moves;
use super::registers::{self, Allocation, Lifetimes};
use crate::ir::entity::Table;
use crate::ir::{
    Arity, Block, BlockId, Constant, FuncId, Function, Inst, KeysId, Op, Prim, Program, Terminator, ValueId,
};
use crate::runtime::abi::image::{ClosureShape, Field, Image, RecordShape, Shape, Slot};
use crate::runtime::abi::layout::{MIN_OBJECT_SIZE, Storage};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;

/// What is remembered from one translation to the next.
#[derive(Default)]
pub struct Translator {
    constants: FxHashMap<(Tag, u64), Operand>,
    shapes: FxHashMap<ShapeKey, u32>,
    new_shapes: Vec<Shape>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ShapeKey {
    Record(KeysId),
    Closure(FuncId),
}

impl Translator {
    /// Adds the functions that `code` lacks, and loads the shapes of their records and closures.
    pub fn translate_new(&mut self, program: &Program, code: &mut Bytecode, cx: &mut Context) {
        for function in &program.functions.values()[code.routines.len()..] {
            let routine = self.translate(program, function, code, cx);
            code.routines.push(routine);
        }
        let shapes = std::mem::take(&mut self.new_shapes);
        code.closures.resize(cx.next_shape_id() as usize, Entry::default());
        code.closures.extend(shapes.iter().map(|shape| match shape {
            Shape::Closure(closure) => code.routines[FuncId(closure.function)].entry,
            Shape::Record(_) => Entry::default(),
        }));
        cx.load_image(Image { shapes, global_count: program.globals.len() as u32, ..Image::default() });
    }

    fn translate(&mut self, program: &Program, function: &Function, code: &mut Bytecode, cx: &Context) -> Routine {
        let start = code.instructions.len() as Pc;
        let parameter_count = function.arity.parameter_count();
        let has_exact_arity = matches!(function.arity, Arity::Exactly(_));
        if !has_exact_arity {
            // A call may pass it more than the call's own operands.
            code.max_arguments = code.max_arguments.max(parameter_count);
        }
        if function.blocks.len() == 0 {
            // Its lowering failed, so nothing calls it.
            code.instructions.push(Instruction::Unreachable);
            code.sites.push(Site::default());
            return Routine {
                entry: Entry { start, frame_size: 1, parameter_count, has_exact_arity },
                lifetimes: Lifetimes::default(),
            };
        }
        let allocation = registers::allocate(function);
        let operands = self.operands(function, &allocation, code, cx);
        let site = Site::default();
        Emitter { translator: self, program, function, cx, code, allocation: &allocation, operands, site }.function();
        let entry = Entry { start, frame_size: allocation.frame_size, parameter_count, has_exact_arity };
        Routine { entry, lifetimes: allocation.lifetimes }
    }

    /// Where each value is found.
    fn operands(
        &mut self,
        function: &Function,
        allocation: &Allocation,
        code: &mut Bytecode,
        cx: &Context,
    ) -> Table<ValueId, Operand> {
        let null = self.constant(Value::NULL, code);
        let mut operands: Table<ValueId, Operand> =
            allocation.registers.values().iter().map(|register| register.map_or(null, Operand::from)).collect();
        for inst in function.blocks.values().iter().flat_map(|block| &block.insts) {
            operands[inst.result] = match inst.op {
                Op::Callee => Register::CALLEE.into(),
                Op::Const(Constant::Bool(value)) => self.constant(Value::bool(value), code),
                Op::Const(Constant::Int(value)) => self.constant(Value::int(value), code),
                Op::Const(Constant::Float(value)) => self.constant(Value::float(value), code),
                Op::Const(Constant::Str(id)) => self.constant(cx.string(id.0), code),
                _ => continue,
            };
        }
        operands
    }

    fn constant(&mut self, value: Value, code: &mut Bytecode) -> Operand {
        *self.constants.entry((value.tag(), value.payload())).or_insert_with(|| {
            code.constants.push(value);
            Operand::constant(code.constants.len() as u32 - 1)
        })
    }

    fn shape(&mut self, key: ShapeKey, program: &Program, cx: &Context) -> u32 {
        *self.shapes.entry(key).or_insert_with(|| {
            self.new_shapes.push(tagged_shape(key, program));
            cx.next_shape_id() + self.new_shapes.len() as u32 - 1
        })
    }
}

/// The slot of this index in an object whose slots are all tagged.
fn tagged_slot(index: u32) -> Slot {
    Slot { offset: size_of::<u64>() as u32 + index * Storage::Tagged.field_size(), storage: Storage::Tagged }
}

fn tagged_shape(key: ShapeKey, program: &Program) -> Shape {
    let size = |slot_count| tagged_slot(slot_count).offset.max(MIN_OBJECT_SIZE);
    match key {
        ShapeKey::Record(keys) => {
            let kind = program.record_kinds[keys];
            let keys = &program.keys[keys];
            let fields =
                (0..).zip(keys).map(|(index, key)| Field { key: key.0, slot: tagged_slot(index), presence: 0 });
            Shape::Record(RecordShape {
                kind,
                size: size(keys.len() as u32),
                fields: fields.collect(),
                spare: Vec::new(),
            })
        }
        ShapeKey::Closure(id) => {
            let Function { name, arity, capture_count, .. } = program.functions[id];
            let captures = (0..capture_count).map(tagged_slot).collect();
            Shape::Closure(ClosureShape { size: size(capture_count), function: id.0, name: name.0, arity, captures })
        }
    }
}

/// Writes one function. Until that is done, targets and handlers are the numbers of blocks.
struct Emitter<'a> {
    translator: &'a mut Translator,
    program: &'a Program,
    function: &'a Function,
    cx: &'a Context,
    code: &'a mut Bytecode,
    allocation: &'a Allocation,
    operands: Table<ValueId, Operand>,
    /// That of the next instruction.
    site: Site,
}

impl Emitter<'_> {
    fn function(&mut self) {
        let first = self.code.instructions.len();
        let destinations = self.destinations();
        let mut starts: Table<BlockId, Pc> = Table::filled(destinations.len(), 0);
        let mut kept = destinations.ids().filter(|&id| destinations[id] == id).peekable();
        while let Some(id) = kept.next() {
            starts[id] = self.code.instructions.len() as Pc;
            self.block(id, |target| kept.peek() == Some(&destinations[target]));
        }
        let targets = self.code.instructions[first..].iter_mut().filter_map(Instruction::target_mut);
        let handlers = self.code.sites[first..].iter_mut().filter_map(|site| site.handler.as_mut());
        targets.chain(handlers).for_each(|target| *target = starts[destinations[BlockId(*target)]]);
    }

    /// For each block, the first on the way from it that has anything to do.
    fn destinations(&self) -> Table<BlockId, BlockId> {
        let mut destinations: Table<BlockId, BlockId> = self.function.blocks.ids().collect();
        for (id, block) in self.function.blocks.iter().rev().filter(|&(id, _)| id != Function::ENTRY) {
            if let Terminator::Jump { target, .. } = block.terminator
                && target > id
                && is_empty(block)
                && self.moves(block).next().is_none()
            {
                destinations[id] = destinations[target];
            }
        }
        destinations
    }

    fn moves<'b>(&'b self, block: &'b Block) -> impl Iterator<Item = Unary> {
        registers::passed(self.function, block).filter_map(|(param, argument)| {
            let step = Unary { result: self.allocation.registers[param]?, a: self.operands[argument] };
            (self.allocation.use_counts[param] > 0 && step.a != step.result.into()).then_some(step)
        })
    }

    fn block(&mut self, id: BlockId, mut comes_next: impl FnMut(BlockId) -> bool) {
        let block = &self.function.blocks[id];
        let start = self.allocation.starts[id];
        self.site.handler = block.on_error.map(|handler| handler.0);
        let condition = match block.terminator {
            Terminator::Branch { condition, .. } => Some(self.fuse(block, condition)),
            _ => None,
        };
        let plain_count = condition.as_ref().map_or(block.insts.len(), |condition| condition.first_inst);
        for (position, inst) in (start..).zip(&block.insts[..plain_count]).filter(|(_, inst)| !is_operand(inst)) {
            self.site = Site { place: inst.place, position, ..self.site };
            let instruction = self.instruction(inst);
            self.emit(instruction);
        }
        // A terminator keeps the last place, which shows the loop that a script was stopped in.
        self.site.position = start + plain_count as u32;
        match (&block.terminator, condition) {
            (&Terminator::Branch { then, otherwise, .. }, Some(condition)) => {
                if comes_next(then) {
                    self.branch(&condition, false, otherwise);
                } else {
                    self.branch(&condition, true, then);
                    self.jump_unless(comes_next(otherwise), otherwise);
                }
            }
            (&Terminator::Jump { target, .. }, _) => self.jump(id, target, comes_next(target)),
            (&Terminator::Try { body, .. }, _) => self.jump_unless(comes_next(body), body),
            (&Terminator::Return(value), _) => self.emit(Instruction::Return(self.operands[value])),
            _ => self.emit(Instruction::Unreachable),
        }
    }

    fn emit(&mut self, instruction: Instruction) {
        self.code.instructions.push(instruction);
        self.code.sites.push(self.site);
    }

    fn jump_unless(&mut self, falls_through: bool, target: BlockId) {
        if !falls_through {
            self.emit(Instruction::Jump { target: target.0 });
        }
    }

    fn jump(&mut self, from: BlockId, target: BlockId, falls_through: bool) {
        let block = &self.function.blocks[from];
        let target_block = &self.function.blocks[target];
        if let Terminator::Return(value) = target_block.terminator
            && target_block.insts.is_empty()
        {
            let passed = registers::passed(self.function, block).find(|&(param, _)| param == value);
            return self.emit(Instruction::Return(self.operands[passed.map_or(value, |(_, argument)| argument)]));
        }
        // The register after the frame is where a callee's frame would start.
        let mut moves = moves::in_sequence(self.moves(block).collect(), Register::new(self.allocation.frame_size));
        let last = moves.pop_if(|_| target <= from);
        moves.into_iter().for_each(|step| self.emit(Instruction::Move(step)));
        match last {
            Some(step) => self.emit(Instruction::MoveAndLoop { step, target: target.0 }),
            None if target <= from => self.emit(Instruction::Loop { target: target.0 }),
            None => self.jump_unless(falls_through, target),
        }
    }

    /// Takes into a branch the instructions at the end of its block that serve only to decide it.
    fn fuse<'b>(&self, block: &'b Block, value: ValueId) -> Condition<'b> {
        let mut condition = Condition { value, test: None, negated: false, first_inst: block.insts.len() };
        for inst in block.insts.iter().rev() {
            if inst.result != condition.value || self.allocation.use_counts[inst.result] != 1 {
                break;
            }
            match inst.op {
                Op::Prim(Prim::Not) => (condition.value, condition.negated) = (inst.args[0], !condition.negated),
                Op::Is(_) => condition.test = Some(inst),
                Op::Prim(prim) if fused_form(prim).is_some() => condition.test = Some(inst),
                _ => break,
            }
            condition.first_inst -= 1;
        }
        condition
    }

    fn branch(&mut self, condition: &Condition, when: bool, BlockId(target): BlockId) {
        let when = when != condition.negated;
        let fused = condition.test.and_then(|inst| {
            self.site.place = inst.place;
            let a = self.operands[inst.args[0]];
            match inst.op {
                Op::Is(tags) => Some(Instruction::JumpIfIs { when, tags, value: a, target }),
                Op::Prim(prim) => Some(fused_form(prim)?(Test { a, b: self.operands[inst.args[1]], when, target })),
                _ => None,
            }
        });
        self.emit(fused.unwrap_or(Instruction::JumpIf { when, condition: self.operands[condition.value], target }));
    }

    fn instruction(&mut self, inst: &Inst) -> Instruction {
        let result = self.allocation.registers[inst.result].unwrap_or(Register::CALLEE);
        let operand = |index: usize| self.operands[inst.args[index]];
        let frame_size = self.allocation.frame_size;
        match inst.op {
            Op::Const(_) | Op::Undef | Op::Callee => unreachable!("these are operands"),
            Op::GetGlobal(global) => Instruction::GetGlobal { result, global },
            Op::SetGlobal(global) => Instruction::SetGlobal { global, value: operand(0) },
            Op::NewCell => Instruction::NewCell(Unary { result, a: operand(0) }),
            Op::GetCell => Instruction::GetCell(Unary { result, a: operand(0) }),
            Op::SetCell => Instruction::SetCell { cell: operand(0), value: operand(1) },
            Op::Closure(function) => {
                let shape = self.translator.shape(ShapeKey::Closure(function), self.program, self.cx);
                Instruction::Closure { result, shape, captures: self.list(&inst.args) }
            }
            Op::Capture(index) => Instruction::Capture { result, offset: tagged_slot(index).offset },
            Op::Call { tail } => {
                self.code.max_arguments = self.code.max_arguments.max(inst.args.len() as u32);
                let operands = self.list(&inst.args);
                if tail {
                    Instruction::TailCall { operands, frame_size }
                } else {
                    Instruction::Call { result, operands, frame_size }
                }
            }
            Op::CallDirect { function, tail } => {
                self.code.max_arguments = self.code.max_arguments.max(inst.args.len() as u32);
                let null = self.translator.constant(Value::NULL, self.code);
                self.code.operands.push(null);
                let operands_start = self.list(&inst.args).start - 1;
                if tail {
                    Instruction::TailCallDirect { function, operands_start, frame_size }
                } else {
                    Instruction::CallDirect { result, function, operands_start, frame_size }
                }
            }
            Op::NewList => Instruction::NewList { result, elements: self.list(&inst.args) },
            Op::NewRecord(keys) => {
                let shape = self.translator.shape(ShapeKey::Record(keys), self.program, self.cx);
                Instruction::NewRecord { result, shape, values: self.list(&inst.args) }
            }
            Op::Is(tags) => Instruction::Is { tags, result, value: operand(0) },
            Op::Prim(prim) => self.primitive(prim, result, &inst.args),
        }
    }

    fn primitive(&mut self, prim: Prim, result: Register, args: &[ValueId]) -> Instruction {
        let operand = |index: usize| self.operands[args[index]];
        let unary = || Unary { result, a: operand(0) };
        let binary = || Binary { result, a: operand(0), b: operand(1) };
        let mut new_cache = || {
            self.code.field_cache_count += 1;
            self.code.field_cache_count - 1
        };
        match prim {
            Prim::Add => Instruction::Add(binary()),
            Prim::Sub => Instruction::Sub(binary()),
            Prim::Mul => Instruction::Mul(binary()),
            Prim::Div => Instruction::Div(binary()),
            Prim::Rem => Instruction::Rem(binary()),
            Prim::BitAnd => Instruction::BitAnd(binary()),
            Prim::BitOr => Instruction::BitOr(binary()),
            Prim::BitXor => Instruction::BitXor(binary()),
            Prim::Shl => Instruction::Shl(binary()),
            Prim::Shr => Instruction::Shr(binary()),
            Prim::WrappingAdd => Instruction::WrappingAdd(binary()),
            Prim::WrappingMul => Instruction::WrappingMul(binary()),
            Prim::SaturatingAdd => Instruction::SaturatingAdd(binary()),
            Prim::Eq => Instruction::Eq(binary()),
            Prim::Lt => Instruction::Lt(binary()),
            Prim::Le => Instruction::Le(binary()),
            Prim::Gt => Instruction::Gt(binary()),
            Prim::Ge => Instruction::Ge(binary()),
            Prim::Neg => Instruction::Neg(unary()),
            Prim::Not => Instruction::Not(unary()),
            Prim::Len => Instruction::Len(unary()),
            Prim::GetIndex => Instruction::GetIndex(binary()),
            Prim::SetIndex => Instruction::SetIndex { container: operand(0), index: operand(1), value: operand(2) },
            Prim::GetField => Instruction::GetField { access: binary(), cache: new_cache() },
            Prim::SetField => {
                Instruction::SetField { dict: operand(0), key: operand(1), value: operand(2), cache: new_cache() }
            }
            Prim::Push => Instruction::Push { list: operand(0), value: operand(1) },
            Prim::IterSeek => Instruction::IterSeek { seek: binary(), stamp: operand(2) },
            Prim::IterEnd => Instruction::IterEnd(unary()),
            Prim::IterItem => Instruction::IterItem(binary()),
            Prim::IterValue => Instruction::IterValue(binary()),
            Prim::IterStep => Instruction::IterStep(binary()),
            _ => Instruction::Prim { prim, result, operands: self.list(args) },
        }
    }

    fn list(&mut self, values: &[ValueId]) -> List {
        let start = self.code.operands.len() as u32;
        self.code.operands.extend(values.iter().map(|&value| self.operands[value]));
        List { start, len: values.len() as u32 }
    }
}

/// What decides a branch: `value`, or else the instruction `test` that would have computed it.
struct Condition<'a> {
    value: ValueId,
    test: Option<&'a Inst>,
    negated: bool,
    /// The index of the first instruction that the branch stands for.
    first_inst: usize,
}

fn fused_form(prim: Prim) -> Option<fn(Test) -> Instruction> {
    Some(match prim {
        Prim::Eq => Instruction::JumpIfEq,
        Prim::Lt => Instruction::JumpIfLt,
        Prim::Le => Instruction::JumpIfLe,
        Prim::Gt => Instruction::JumpIfGt,
        Prim::Ge => Instruction::JumpIfGe,
        Prim::HasField => Instruction::JumpIfHasField,
        _ => return None,
    })
}

/// Whether it takes no instruction, because its users name its value themselves.
fn is_operand(inst: &Inst) -> bool {
    matches!(inst.op, Op::Const(_) | Op::Undef | Op::Callee)
}

fn is_empty(block: &Block) -> bool {
    block.insts.iter().all(is_operand)
}
