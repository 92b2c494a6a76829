//! Calls: direct where the callee is known, a switch over a few known ones, else through a generic entry.
//!
//! A tail call is real when both functions hold their result alike. All functions on a cycle of tail calls do, since
//! each one's result type includes the next one's.

use super::Source;
use super::emitter::{Emitter, Typed, int};
use super::layouts::repr_of;
use super::primitives::PrimCall;
use crate::infer::body::NodeId;
use crate::infer::types::{ClosureSetId, Kinds, Type};
use crate::infer::{SpecId, Target};
use crate::ir::{Arity, Prim};
use crate::lir::{Comparison, Field, Format, Function, Op, Operands, Region, Terminator, Tier, ValueId};
use crate::runtime::abi::layout::{closure, header};

const SHAPE: Field = Field { offset: header::SHAPE, format: Format::Unsigned(4), region: Region::IMMUTABLE };
const ARITY: Field = Field { offset: header::DETAIL, format: Format::Unsigned(2), region: Region::IMMUTABLE };

/// `Len` of a function.
pub fn parameter_count(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    call.args[0].ty.is(Kinds::FUNCTION).then_some(())?;
    if let Some(count) = call.ty.only_integer() {
        return Some(int(emitter.int(count)));
    }
    let arity = emitter.load(ARITY, call.args[0].value);
    let is_regular = emitter.compare_with(Comparison::Less, arity, closure::IRREGULAR_ARITY.into());
    emitter.expect(is_regular)?;
    Some(int(arity))
}

impl Emitter<'_, '_> {
    pub fn call_value(&mut self, node: NodeId, callee: Typed, args: &[Typed], ty: Type, tail: bool) -> Typed {
        let operands = [callee, int(self.int(args.len() as i64))];
        let check = PrimCall { prim: Prim::CheckCall, args: &operands, key: None, ty: Type::NULL };
        let refusal = PrimCall { ty: Type::NEVER, ..check };
        if callee.ty.may_be(Kinds::FUNCTION) && callee.ty.functions == ClosureSetId::UNKNOWN {
            return self.call_unknown(&check, callee, args, tail);
        }
        let Some(closure) = self.require_kind(&check, callee, Kinds::FUNCTION) else {
            return self.call_primitive(&refusal);
        };

        let mut cases: Vec<(u32, Target)> = Vec::new();
        let targets = self.spec.targets.get(&node).map_or(&[][..], |targets| targets);
        for (id, target) in targets.iter().filter_map(|&target| Some((target.closure?, target))) {
            cases.push((self.shared.layouts.closure(id).shape, target));
        }
        cases.sort_by_key(|&(shape, _)| shape);
        cases.dedup_by_key(|&mut (shape, _)| shape);
        let all_accept = targets.len() == self.shared.inference.heap.closures_in(closure.ty.functions).len();
        let last = if all_accept { cases.pop() } else { None };
        let call_last = |this: &mut Self| match last {
            Some((_, target)) => this.call_target(target, Some(closure.value), args, ty, tail),
            None => this.call_primitive(&refusal),
        };
        if cases.is_empty() {
            return call_last(self);
        }

        let join = self.new_join(ty);
        let otherwise = self.new_block();
        let value = self.load(SHAPE, closure.value);
        let blocks: Vec<_> = cases.iter().map(|&(shape, _)| (shape, self.new_block())).collect();
        self.end(Terminator::Switch { value, cases: blocks.clone(), otherwise });
        for (&(_, block), &(_, target)) in blocks.iter().zip(&cases) {
            self.switch_to(block);
            let result = self.call_target(target, Some(closure.value), args, ty, tail);
            self.leave_for(join, result);
        }
        self.switch_to(otherwise);
        let result = call_last(self);
        self.leave_for(join, result);
        self.enter(join)
    }

    pub fn call_target(
        &mut self,
        target: Target,
        closure: Option<ValueId>,
        args: &[Typed],
        ty: Type,
        tail: bool,
    ) -> Typed {
        let Some(variant) = target.for_integers else { return self.call_spec(target.spec, closure, args, tail) };
        let join = self.new_join(ty);
        let mut integers = args.to_vec();
        for index in self.shared.inference.specs[variant].body.int_or_float_args(args.iter().map(|arg| arg.ty)) {
            integers[index] = self.expect_kind(args[index], Kinds::INT).unwrap_or(args[index]);
        }
        let result = self.call_spec(variant, closure, &integers, tail);
        self.leave_for(join, result);
        if let Some(miss) = self.miss.take() {
            self.switch_to(miss);
            let result = self.call_spec(target.spec, closure, args, tail);
            self.leave_for(join, result);
        }
        self.enter(join)
    }

    fn call_spec(&mut self, id: SpecId, closure: Option<ValueId>, args: &[Typed], tail: bool) -> Typed {
        let inference = self.shared.inference;
        let spec = &inference.specs[id];
        let mut operands: Operands = closure.filter(|_| spec.body.uses_closure).into_iter().collect();
        operands.extend(
            args.iter().zip(spec.body.params()).map(|(&arg, &param)| self.convert(arg, spec.types[param]).value),
        );
        let function = self.shared.want(Source::Spec(id));
        self.finish_call(|tail| Op::Call { function, tail }, &operands, inference.heap.slot_type(spec.result), tail)
    }

    fn call_unknown(&mut self, check: &PrimCall, callee: Typed, args: &[Typed], tail: bool) -> Typed {
        let closure = self.check_call_inline(check, callee, args.len()).unwrap_or_else(|| {
            self.call_primitive(check);
            self.narrow(callee, Kinds::FUNCTION).value
        });
        let module = &mut self.shared.module;
        module.max_arguments = module.max_arguments.max(args.len() as u32);
        let operands: Operands = [closure].into_iter().chain(args.iter().map(|&arg| self.tagged(arg))).collect();
        self.finish_call(|tail| Op::CallUnknown { tail }, &operands, Type::ANY, tail)
    }

    /// Gives the closure, unless the whole check is left to the runtime.
    fn check_call_inline(&mut self, check: &PrimCall, callee: Typed, count: usize) -> Option<ValueId> {
        if self.tier == Tier::Baseline || count >= closure::IRREGULAR_ARITY.into() {
            return None;
        }
        let closure = self.require_kind(check, callee, Kinds::FUNCTION)?.value;
        let checked = self.new_join(Type::NULL);
        let arity = self.load(ARITY, closure);
        let fits = self.compare_with(Comparison::Equal, arity, count as i64);
        self.when(fits, checked, Self::null);
        self.mark_cold();
        let accepted = self.call_primitive(check);
        self.leave_for(checked, accepted);
        self.enter(checked);
        Some(closure)
    }

    fn finish_call(&mut self, op: impl FnOnce(bool) -> Op, operands: &[ValueId], ty: Type, tail: bool) -> Typed {
        let site = self.site;
        self.site = site.filter(|_| !tail);
        let is_real_tail_call = tail && repr_of(ty) == self.function.result;
        let result = self.emit_typed(op(is_real_tail_call), operands, ty);
        self.site = site;
        if is_real_tail_call {
            self.end(Terminator::Return(result.value));
        } else if ty.is_never() {
            self.end(Terminator::Unreachable);
        }
        result
    }

    /// Starts a generic entry, and gives the arguments that an unknown caller has left in the context.
    pub fn generic_params(&mut self) -> Vec<Typed> {
        self.closure = Some(self.add_param(Function::ENTRY, Type::of(Kinds::FUNCTION)).value);
        let count = self.add_param(Function::ENTRY, Type::INT);
        let args: Vec<Typed> = match self.shared.program.functions[self.spec.function].arity {
            Arity::Exactly(count) => {
                (0..count).map(|index| self.emit_typed(Op::Argument(index), &[], Type::ANY)).collect()
            }
            Arity::AtLeast(_) => {
                let collect =
                    PrimCall { prim: Prim::CollectArguments, args: &[count], key: None, ty: Type::of(Kinds::LIST) };
                vec![self.call_primitive(&collect)]
            }
        };
        let module = &mut self.shared.module;
        module.max_arguments = module.max_arguments.max(args.len() as u32);
        self.function.entry_of = Some(self.spec.function);
        args
    }
}
