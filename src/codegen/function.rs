//! Translates the blocks of one low function, and hands each instruction to the code for its kind.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, StackSlotData, StackSlotKind, TrapCode, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch, Variable};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Job;
use super::calls::RaiseBlock;
use super::roots::Roots;
use super::stubs::return_error;
use super::symbols::{Callee, machine_types};
use super::values::Parts;
use crate::ir::Tag;
use crate::ir::entity::Table;
use crate::lir::{
    BlockId, Function, FunctionId, Graph, Inst, Op, Repr, SiteId, Terminator, ValueId, direct_and_buffered,
};
use crate::runtime::abi::image::Safepoint;

/// Up to this many cases, comparisons are quicker than a table of jumps.
const MAX_COMPARED_CASES: usize = 4;
/// More values than this are not worth carrying into the next block in registers.
const MAX_INHERITED_LOADS: usize = 16;

/// What translation leaves to be completed once the frame is laid out.
#[derive(Default)]
pub struct Draft {
    /// The offsets of their roots count from the start of the root area.
    pub safepoints: Vec<Safepoint>,
    pub root_area: Option<clif::StackSlot>,
}

pub struct Translator<'a, 'b> {
    pub job: &'a Job<'a>,
    pub function: &'a Function,
    pub roots: &'a Roots,
    pub builder: FunctionBuilder<'b>,
    blocks: Table<BlockId, clif::Block>,
    loop_depths: Table<BlockId, u32>,
    /// The most blocks that may follow each, without going round a loop.
    heights: Table<BlockId, u32>,
    pub block: BlockId,
    pub definitions: Table<ValueId, Option<&'a Inst>>,
    pub registers: Table<ValueId, Parts>,
    pub variables: FxHashMap<ValueId, SmallVec<[Variable; 2]>>,
    /// The resident values that have been read since the collector could last run.
    pub loaded: FxHashMap<ValueId, Parts>,
    inherited_loads: FxHashMap<BlockId, FxHashMap<ValueId, Parts>>,
    pub root_area: clif::StackSlot,
    pub root_area_size: i32,
    pub first_safepoint: u32,
    pub safepoints: Vec<Safepoint>,
    pub imports: FxHashMap<Callee, clif::FuncRef>,
    pub raise_blocks: FxHashMap<RaiseBlock, clif::Block>,
    /// Returns the status of an error.
    error_exit: Option<clif::Block>,
    last_site: Option<SiteId>,
    is_quick: bool,
}

impl<'a> Translator<'a, '_> {
    pub fn translate(
        job: &'a Job<'a>,
        id: FunctionId,
        first_safepoint: u32,
        output: &mut clif::Function,
        builder_context: &mut FunctionBuilderContext,
    ) -> Draft {
        let function = &job.program.functions[id];
        let is_quick = job.is_quick(id);
        let roots = Roots::find(job.program, function, !is_quick);
        let graph = Graph::new(function);
        let mut builder = FunctionBuilder::new(output, builder_context);
        let mut translator = Translator {
            job,
            function,
            roots: &roots,
            blocks: function.blocks.ids().map(|_| builder.create_block()).collect(),
            loop_depths: graph.loop_depths(),
            heights: heights(function),
            block: Function::ENTRY,
            definitions: Table::filled(function.values.len(), None),
            registers: Table::filled(function.values.len(), Parts::new()),
            variables: FxHashMap::default(),
            loaded: FxHashMap::default(),
            inherited_loads: FxHashMap::default(),
            root_area: builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3)),
            root_area_size: roots.resident_size,
            first_safepoint,
            safepoints: Vec::new(),
            imports: FxHashMap::default(),
            raise_blocks: FxHashMap::default(),
            error_exit: None,
            last_site: None,
            is_quick,
            builder,
        };
        translator.declare_blocks();
        function.blocks.ids().for_each(|block| translator.translate_block(block));
        translator.finish()
    }

    fn declare_blocks(&mut self) {
        for (id, block) in self.function.blocks.iter() {
            for &ty in self.params_of(id).0.iter().flat_map(|&param| machine_types(self.function.repr(param))) {
                self.builder.append_block_param(self.blocks[id], ty);
            }
            if id != Function::ENTRY && (block.is_cold || matches!(block.terminator, Terminator::Unreachable)) {
                self.builder.set_cold_block(self.blocks[id]);
            }
        }
    }

    /// Those that come in machine values, and those that come through the context.
    fn params_of(&self, id: BlockId) -> (&'a [ValueId], &'a [ValueId]) {
        let params = &self.function.blocks[id].params;
        if id == Function::ENTRY { direct_and_buffered(params) } else { (params, &[]) }
    }

    fn finish(mut self) -> Draft {
        self.finish_raise_blocks();
        if let Some(exit) = self.error_exit {
            self.builder.switch_to_block(exit);
            return_error(&mut self.builder, self.function.result);
        }
        self.builder.func.sized_stack_slots[self.root_area].size = self.root_area_size as u32;
        self.builder.seal_all_blocks();
        self.builder.finalize(self.job.target.careful().frontend_config());
        Draft { safepoints: self.safepoints, root_area: Some(self.root_area) }
    }

    /// A block within the code of one instruction. It is as cold as the block that holds that.
    pub fn new_block(&mut self, params: &[clif::Type]) -> clif::Block {
        let block = self.builder.create_block();
        params.iter().for_each(|&ty| _ = self.builder.append_block_param(block, ty));
        if self.function.blocks[self.block].is_cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    pub fn new_cold_block(&mut self) -> clif::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Jumps to a block and goes on there, with its parameters.
    pub fn join(&mut self, block: clif::Block, args: &[Value]) -> Parts {
        self.jump(block, args);
        self.builder.switch_to_block(block);
        self.builder.block_params(block).into()
    }

    pub fn jump(&mut self, block: clif::Block, args: &[Value]) {
        let args: SmallVec<[BlockArg; 8]> = args.iter().map(|&arg| arg.into()).collect();
        self.builder.ins().jump(block, &args);
    }

    /// Leaves for `target` if the condition is `truth`.
    pub fn leave_if(&mut self, condition: Value, truth: bool, target: clif::Block) {
        let next = self.new_block(&[]);
        let (then, otherwise) = if truth { (target, next) } else { (next, target) };
        self.builder.ins().brif(condition, then, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    /// Runs `cold`, which must end its block, if the condition is `truth`.
    pub fn divert_if(&mut self, condition: Value, truth: bool, cold: impl FnOnce(&mut Self)) {
        let diverted = self.new_cold_block();
        let next = self.new_block(&[]);
        let first = if self.is_quick { diverted } else { next };
        self.branch_to(condition, if truth { [diverted, next] } else { [next, diverted] }, first);
        self.builder.switch_to_block(diverted);
        let loaded = self.loaded.clone();
        cold(self);
        self.loaded = loaded;
        self.builder.switch_to_block(next);
    }

    /// Where an error goes from the current block.
    pub fn error_target(&mut self) -> clif::Block {
        match self.function.blocks[self.block].on_error {
            Some(handler) => self.blocks[handler],
            None => self.error_exit(),
        }
    }

    pub fn error_exit(&mut self) -> clif::Block {
        let exit = self.error_exit.unwrap_or_else(|| self.new_cold_block());
        *self.error_exit.insert(exit)
    }

    fn translate_block(&mut self, id: BlockId) {
        let function = self.function;
        let block = &function.blocks[id];
        self.block = id;
        self.builder.switch_to_block(self.blocks[id]);
        self.loaded = self.inherited_loads.remove(&id).unwrap_or_default();
        if id == Function::ENTRY {
            self.clear_lasting_roots();
        }
        let mut parts = self.builder.block_params(self.blocks[id]).to_vec().into_iter();
        let (direct, buffered) = self.params_of(id);
        for &param in direct {
            self.define(param, parts.by_ref().take(machine_types(self.function.repr(param)).len()).collect());
        }
        for (&param, index) in buffered.iter().zip(0..) {
            let parts = self.load_argument(index, self.function.repr(param));
            self.define(param, parts);
        }
        if id == Function::ENTRY && self.job.program.checks_stack(self.function) {
            self.check_stack(None, false);
        }
        for inst in &block.insts {
            self.last_site = inst.site.or(self.last_site);
            if inst.op.is_tail_call() {
                return self.tail_call(inst);
            }
            let parts = self.translate_inst(inst);
            self.definitions[inst.result] = Some(inst);
            self.define(inst.result, parts);
        }
        self.translate_terminator(&block.terminator);
    }

    fn clear_lasting_roots(&mut self) {
        for offset in (0..self.roots.lasting.traced_size).step_by(8) {
            let null = self.int(0);
            self.store_root(offset, &[null]);
        }
    }

    fn translate_terminator(&mut self, terminator: &Terminator) {
        match *terminator {
            Terminator::Jump { target, ref args } => {
                if target <= self.block && self.job.options.interruptible {
                    self.check_stack(self.last_site, true);
                }
                let args = self.flattened(args);
                self.jump(self.blocks[target], &args);
            }
            Terminator::Branch { condition, then, otherwise } => {
                self.branch(condition, then, otherwise);
                if self.loaded.len() <= MAX_INHERITED_LOADS {
                    self.inherited_loads.extend([(then, self.loaded.clone()), (otherwise, self.loaded.clone())]);
                }
            }
            Terminator::Switch { value, ref cases, otherwise } => self.switch(value, cases, otherwise),
            Terminator::Try { body, .. } => self.jump(self.blocks[body], &[]),
            Terminator::Return(value) => {
                let mut results = self.parts(value);
                if self.function.result != Repr::Tagged {
                    results.insert(0, self.int(0));
                }
                self.builder.ins().return_(&results);
            }
            Terminator::Unreachable => _ = self.builder.ins().trap(TrapCode::unwrap_user(1)),
        }
    }

    /// The side that stays in the loop is laid out first, which leaves the hot path in one piece. But to the quick
    /// allocator the operands of a side that comes last seem live through all before it, so there the shorter is first.
    fn branch(&mut self, condition: ValueId, then: BlockId, otherwise: BlockId) {
        let heat = |block: BlockId| (!self.function.blocks[block].is_cold, self.loop_depths[block]);
        let is_then_first =
            if self.is_quick { self.heights[then] < self.heights[otherwise] } else { heat(then) >= heat(otherwise) };
        let first = if is_then_first { then } else { otherwise };
        let condition = self.value(condition);
        self.branch_to(condition, [self.blocks[then], self.blocks[otherwise]], self.blocks[first]);
    }

    /// Cranelift lays out a branch's second target first.
    fn branch_to(&mut self, condition: Value, [then, otherwise]: [clif::Block; 2], first: clif::Block) {
        let opposite = match first == then {
            true if self.is_quick => Some(self.negated(condition)),
            true => self.opposite_comparison(condition),
            false => None,
        };
        match opposite {
            Some(opposite) => self.builder.ins().brif(opposite, otherwise, &[], then, &[]),
            None => self.builder.ins().brif(condition, then, &[], otherwise, &[]),
        };
    }

    fn switch(&mut self, value: ValueId, cases: &[(u32, BlockId)], otherwise: BlockId) {
        let value = self.value(value);
        if cases.len() <= MAX_COMPARED_CASES {
            for &(key, target) in cases {
                let matches = self.builder.ins().icmp_imm_s(IntCC::Equal, value, i64::from(key));
                self.leave_if(matches, true, self.blocks[target]);
            }
            return self.jump(self.blocks[otherwise], &[]);
        }
        let mut switch = Switch::new();
        cases.iter().for_each(|&(key, target)| switch.set_entry(key.into(), self.blocks[target]));
        switch.emit(&mut self.builder, value, self.blocks[otherwise]);
    }

    fn translate_inst(&mut self, inst: &Inst) -> Parts {
        let args = &inst.args[..];
        let value = match inst.op {
            Op::Int(_) | Op::Word(_) | Op::Bool(_) | Op::String(_) | Op::Context | Op::Box(_) => return Parts::new(),
            Op::Float(bits) => self.builder.ins().f64const(f64::from_bits(bits)),
            Op::Integer(op) => self.integer(op, args[0], args[1]),
            Op::Checked(op) => self.checked(op, inst),
            Op::Floating(op) => self.floating(op, args),
            Op::Compare(comparison) => self.compare(comparison, args[0], args[1]),
            Op::Not | Op::Select | Op::IntToFloat | Op::FloatToInt | Op::WordBits | Op::WordOfBits => {
                self.convert(inst)
            }
            Op::Unbox(_) | Op::TagOf | Op::Truthy | Op::Identical | Op::NumberToFloat => self.inspect(inst),
            Op::BoxAny => {
                let word = self.value(args[0]);
                return smallvec![self.tag_of_word(word), word];
            }
            Op::StringLength | Op::ByteLength | Op::Character | Op::StringByte => self.string_operation(inst),
            Op::New(allocation) => self.allocate(&self.job.program.allocations[allocation], inst),
            Op::Load(field) => return self.load_field(field, args),
            Op::LoadElement(storage, _) => return self.load_element(storage, args),
            Op::Store { field, barrier } => return self.store_field(field, barrier, args),
            Op::StoreElement { storage, barrier, .. } => return self.store_element(storage, barrier, args),
            Op::Argument(index) => return self.load_argument(index, Repr::Tagged),
            Op::Check(prim) => {
                let condition = self.value(args[0]);
                self.divert_if(condition, false, |this| this.raise(prim, &args[1..], inst.site));
                return Parts::new();
            }
            Op::CallPrim { prim, .. } => return self.call_primitive(prim, inst),
            Op::Call { .. } | Op::CallUnknown { .. } => return self.call(inst),
        };
        smallvec![value]
    }

    fn convert(&mut self, inst: &Inst) -> Value {
        let operands = self.flattened(&inst.args);
        if inst.op == Op::Not {
            return self.negated(operands[0]);
        }
        let ins = self.builder.ins();
        match inst.op {
            Op::Select => ins.select(operands[0], operands[1], operands[2]),
            Op::IntToFloat => ins.fcvt_from_sint(F64, operands[0]),
            Op::FloatToInt => ins.fcvt_to_sint_sat(I64, operands[0]),
            _ => operands[0],
        }
    }

    /// The operations on a tagged value.
    fn inspect(&mut self, inst: &Inst) -> Value {
        let words = self.flattened(&inst.args);
        let tag = words[0];
        let payload = words[1];
        match inst.op {
            Op::Unbox(repr) => self.unboxed(payload, repr),
            Op::Truthy => self.is_truthy(tag, payload),
            Op::Identical => {
                let tags = self.builder.ins().bxor(tag, words[2]);
                let payloads = self.builder.ins().bxor(payload, words[3]);
                let difference = self.builder.ins().bor(tags, payloads);
                self.builder.ins().icmp_imm_s(IntCC::Equal, difference, 0)
            }
            // What is sometimes a float is mostly one.
            Op::NumberToFloat => {
                let done = self.new_block(&[F64]);
                let integer = self.new_cold_block();
                let is_integer = self.builder.ins().icmp_imm_s(IntCC::NotEqual, tag, Tag::Float as i64);
                let itself = self.unboxed(payload, Repr::Float);
                self.builder.ins().brif(is_integer, integer, &[], done, &[itself.into()]);
                self.builder.switch_to_block(integer);
                let converted = self.builder.ins().fcvt_from_sint(F64, payload);
                self.join(done, &[converted])[0]
            }
            _ => tag,
        }
    }
}

fn heights(function: &Function) -> Table<BlockId, u32> {
    let mut heights = Table::filled(function.blocks.len(), 0);
    for (id, block) in function.blocks.iter().rev() {
        let onward = block.terminator.successors().into_iter().filter(|&next| next > id);
        heights[id] = onward.map(|next| heights[next] + 1).max().unwrap_or(0);
    }
    heights
}
