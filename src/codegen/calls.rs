//! Machine code for calls, and the safepoints by which the runtime walks the stack during them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, SourceLoc, Value};

use super::function::Translator;
use super::roots::{Home, slot_size};
use super::stubs::{Stub, generic_entry};
use super::symbols::{Callee, generic_entry_signature, machine_types};
use super::values::Parts;
use crate::ir::{Prim, Tag};
use crate::lir::{Inst, Op, Repr, SiteId, Terminator, ValueId, direct_and_buffered};
use crate::runtime::abi::image::{Root, Safepoint};
use crate::runtime::abi::layout::context;
use crate::runtime::prim::Effects;

const ARGUMENT_SIZE: i32 = 16;

/// The values that a cold path has put in the root area, with their offsets.
type Saved = Vec<(ValueId, i32)>;

/// A block that calls a primitive which is certain to raise, for all the checks that fail alike. Its operands wait in
/// the context: a call at each check would tie values to registers, and spoil their allocation on the hot path.
#[derive(PartialEq, Eq, Hash)]
pub struct RaiseBlock {
    prim: Prim,
    /// Those that are known are not stored.
    tags: Vec<Option<i64>>,
    target: clif::Block,
}

enum Destination {
    Known(clif::FuncRef),
    Computed(clif::SigRef, Value),
}

impl<'a> Translator<'a, '_> {
    fn import(&mut self, callee: Callee) -> clif::FuncRef {
        *self.imports.entry(callee).or_insert_with(|| self.job.symbols.import(callee, self.builder.func))
    }

    /// Adds a safepoint at which these values are roots, and returns its index.
    fn add_safepoint(&mut self, site: Option<SiteId>, live: &[ValueId]) -> (u32, Saved) {
        let mut saved = Saved::new();
        let mut roots = self.roots.lasting.roots.clone();
        let mut free = self.roots.resident_size;
        for &value in live {
            let repr = self.function.repr(value);
            let offset = if let Home::Resident(offset) = self.roots.homes[value] {
                offset
            } else {
                let parts = self.parts(value);
                self.store_root(free, &parts);
                saved.push((value, free));
                free += slot_size(repr);
                free - slot_size(repr)
            };
            roots.push(Root { offset, count: 1, tagged: repr == Repr::Tagged });
        }
        self.root_area_size = self.root_area_size.max(free);
        let index = self.safepoints.len() as u32;
        let places = self.job.program.sites.places(site);
        self.safepoints.push(Safepoint { id: self.first_safepoint + index, return_offset: None, places, roots });
        (index, saved)
    }

    /// What the handler needs, which must survive a collection made while raising.
    fn live_on_error(&self) -> &'a [ValueId] {
        let handler = self.function.blocks[self.block].on_error;
        handler.and_then(|handler| self.roots.into_handler.get(&handler)).map_or(&[], |live| live)
    }

    fn safepoint_of(&mut self, inst: &Inst) -> (u32, Saved) {
        match self.roots.across.get(&inst.result) {
            Some(live) => {
                self.loaded.clear();
                self.add_safepoint(inst.site, live)
            }
            None => self.add_safepoint(inst.site, self.live_on_error()),
        }
    }

    fn restore(&mut self, saved: Saved) {
        for (value, offset) in saved {
            let parts = self.load_root(offset, self.function.repr(value));
            self.define(value, parts);
        }
    }

    /// Rust keeps no frame pointers, so a primitive is told where its caller is.
    fn announce_frame(&mut self) {
        let frame = self.builder.ins().get_frame_pointer(I64);
        self.store_context(frame, context::FRAME);
    }

    fn announce_safepoint(&mut self, safepoint: u32) {
        let id = self.builder.ins().iconst(I32, i64::from(self.first_safepoint + safepoint));
        self.store_context(id, context::SAFEPOINT);
    }

    fn leave_on_error(&mut self, status: Value, is_tag: bool, is_cold: bool) {
        let failed =
            if is_tag { self.builder.ins().icmp_imm_s(IntCC::Equal, status, Tag::Error as i64) } else { status };
        let target = self.error_target();
        let next = if is_cold { self.new_cold_block() } else { self.new_block(&[]) };
        self.builder.ins().brif(failed, target, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    /// Whether the function ends by returning the tagged result of a call, whose tag then also passes on an error.
    fn is_returned_as_it_is(&self, inst: &Inst) -> bool {
        let block = &self.function.blocks[self.block];
        matches!(block.terminator, Terminator::Return(value) if value == inst.result)
            && block.insts.last().is_some_and(|last| last.result == inst.result)
            && block.on_error.is_none()
            && self.function.result == Repr::Tagged
    }

    fn call_directly(&mut self, prim: Prim, words: &[Value]) -> Parts {
        let callee = self.import(Callee::Prim(prim));
        let args = [&[self.context()], words].concat();
        let call = self.builder.ins().call(callee, &args);
        self.builder.inst_results(call).into()
    }

    /// Calls a function of the runtime without changing any register. Its result is left in the context.
    pub fn call_preserving(&mut self, callee: Callee, words: &[Value]) {
        let stub = self.import(Callee::Stub(Stub::Preserving { operands: words.len() / 2 }));
        let callee = self.import(callee);
        (context::OPERANDS..).step_by(8).zip(words).for_each(|(offset, &word)| self.store_context(word, offset));
        let address = self.builder.ins().func_addr(I64, callee);
        self.store_context(address, context::CALLEE);
        self.builder.ins().call(stub, &[]);
    }

    pub fn preserved_result(&mut self) -> Parts {
        [0, 8].map(|offset| self.load_context(context::RESULT + offset)).into()
    }

    /// Calls a primitive on behalf of an instruction, and goes on if it does not raise.
    pub fn call_runtime(&mut self, prim: Prim, words: &[Value], inst: &Inst, is_cold: bool) -> Parts {
        let may_fail = prim.effects().has(Effects::FAILS);
        let mut saved = Saved::new();
        if may_fail {
            let safepoint;
            (safepoint, saved) = self.safepoint_of(inst);
            self.announce_frame();
            self.announce_safepoint(safepoint);
        }
        let result = if is_cold {
            self.call_preserving(Callee::Prim(prim), words);
            self.preserved_result()
        } else {
            self.call_directly(prim, words)
        };
        if may_fail && !(matches!(inst.op, Op::CallPrim { .. }) && self.is_returned_as_it_is(inst)) {
            self.leave_on_error(result[0], true, is_cold);
        }
        self.restore(saved);
        result
    }

    fn tagged_words(&mut self, operands: &[ValueId]) -> Vec<Value> {
        operands.iter().flat_map(|&operand| self.tagged(operand)).collect()
    }

    pub fn call_primitive(&mut self, prim: Prim, inst: &Inst) -> Parts {
        let words = self.tagged_words(&inst.args);
        self.call_runtime(prim, &words, inst, self.function.blocks[self.block].is_cold)
    }

    /// Ends the block by calling a primitive that is certain to raise.
    pub fn raise(&mut self, prim: Prim, operands: &[ValueId], site: Option<SiteId>) {
        let (safepoint, _) = self.add_safepoint(site, self.live_on_error());
        let target = self.error_target();
        self.raise_at(prim, operands, safepoint, target);
    }

    fn raise_at(&mut self, prim: Prim, operands: &[ValueId], safepoint: u32, target: clif::Block) {
        let mut tags = Vec::new();
        for (offset, &operand) in (context::OPERANDS..).step_by(16).zip(operands) {
            let parts = self.tagged(operand);
            let tag = self.constant_value(parts[0]);
            if tag.is_none() {
                self.store_context(parts[0], offset);
            }
            self.store_context(parts[1], offset + 8);
            tags.push(tag);
        }
        self.announce_safepoint(safepoint);
        let key = RaiseBlock { prim, tags, target };
        let block = self.raise_blocks.get(&key).copied().unwrap_or_else(|| self.new_cold_block());
        self.raise_blocks.insert(key, block);
        self.jump(block, &[]);
    }

    pub fn finish_raise_blocks(&mut self) {
        let mut raise_blocks: Vec<(RaiseBlock, clif::Block)> = self.raise_blocks.drain().collect();
        raise_blocks.sort_unstable_by_key(|&(_, block)| block);
        for (RaiseBlock { prim, tags, target }, block) in raise_blocks {
            self.builder.switch_to_block(block);
            self.announce_frame();
            let mut words = Vec::new();
            for (offset, tag) in (context::OPERANDS..).step_by(16).zip(tags) {
                words.push(tag.map(|tag| self.int(tag)).unwrap_or_else(|| self.load_context(offset)));
                words.push(self.load_context(offset + 8));
            }
            self.call_directly(prim, &words);
            self.jump(target, &[]);
        }
    }

    /// In a loop this looks for a request to stop, which nothing catches. The limit must then be read each time.
    pub fn check_stack(&mut self, site: Option<SiteId>, in_loop: bool) {
        let limit = if in_loop {
            let context = self.context();
            let address = self.builder.ins().iadd_imm_s(context, i64::from(context::STACK_LIMIT));
            self.builder.ins().atomic_load(I64, MemFlagsData::trusted(), address)
        } else {
            self.load_context(context::STACK_LIMIT)
        };
        let pointer = self.builder.ins().get_stack_pointer(I64);
        let is_exhausted = self.builder.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
        self.divert_if(is_exhausted, true, |this| {
            let (safepoint, _) = this.add_safepoint(site, &[]);
            let exit = this.error_exit();
            this.raise_at(Prim::StackExhausted, &[], safepoint, exit);
        });
    }

    /// Leaves values in the context's buffer, in which each has the room of a tagged one.
    fn store_arguments(&mut self, args: &[ValueId]) {
        if args.is_empty() {
            return;
        }
        let buffer = self.load_context(context::ARGUMENTS);
        for (offset, &arg) in (0..).step_by(ARGUMENT_SIZE as usize).zip(args) {
            (offset..).step_by(8).zip(self.parts(arg)).for_each(|(offset, part)| self.store(part, buffer, offset));
        }
    }

    pub fn load_argument(&mut self, index: u32, repr: Repr) -> Parts {
        let buffer = self.load_context(context::ARGUMENTS);
        let offsets = (index as i32 * ARGUMENT_SIZE..).step_by(8);
        offsets.zip(machine_types(repr)).map(|(offset, &ty)| self.load(ty, buffer, offset)).collect()
    }

    fn destination(&mut self, inst: &Inst) -> (Destination, Vec<Value>) {
        if let Op::Call { function, .. } = inst.op {
            let (direct, buffered) = direct_and_buffered(&inst.args);
            self.store_arguments(buffered);
            return (Destination::Known(self.import(Callee::Function(function))), self.flattened(direct));
        }
        let closure = self.value(inst.args[0]);
        self.store_arguments(&inst.args[1..]);
        let address = generic_entry(&mut self.builder, closure);
        let signature = self.builder.import_signature(generic_entry_signature());
        (Destination::Computed(signature, address), vec![closure, self.int(inst.args.len() as i64 - 1)])
    }

    pub fn call(&mut self, inst: &Inst) -> Parts {
        let (destination, args) = self.destination(inst);
        let (safepoint, saved) = self.safepoint_of(inst);
        self.builder.set_srcloc(SourceLoc::new(safepoint));
        let call = match destination {
            Destination::Known(callee) => self.builder.ins().call(callee, &args),
            Destination::Computed(signature, address) => self.builder.ins().call_indirect(signature, address, &args),
        };
        self.builder.set_srcloc(SourceLoc::default());
        let mut results: Parts = self.builder.inst_results(call).into();
        let is_tagged = self.function.repr(inst.result) == Repr::Tagged;
        if !self.is_returned_as_it_is(inst) {
            self.leave_on_error(if is_tagged { results[0] } else { results.remove(0) }, is_tagged, false);
        }
        self.restore(saved);
        results
    }

    pub fn tail_call(&mut self, inst: &Inst) {
        match self.destination(inst) {
            (Destination::Known(callee), args) => self.builder.ins().return_call(callee, &args),
            (Destination::Computed(signature, address), args) => {
                self.builder.ins().return_call_indirect(signature, address, &args)
            }
        };
    }
}
