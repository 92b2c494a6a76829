//! Translates calls, by how much inference knows of the callee.
//!
//! | The callee | The call |
//! |---|---|
//! | One function | Direct, with the arguments unboxed as that specialisation wants them |
//! | One of a few | A switch on the closure's shape, with a direct call in each case |
//! | Unknown | Through the closure's generic entry, with tagged arguments in the context |
//!
//! A tail call reuses its frame only if both functions hold their result alike, since otherwise it must be converted.
//! All functions on a cycle of tail calls do, because each one's result type includes the next one's.

use super::Variant;
use super::emitter::{Emitter, Typed, boolean, int};
use super::fast_paths::objects::method_declared_as;
use super::primitives::PrimCall;
use super::representation::repr_of;
use crate::infer::body::NodeId;
use crate::infer::types::{ClosureSetId, Kinds, Type};
use crate::infer::{SpecId, Target};
use crate::ir::{Arity, Prim};
use crate::lir::{Comparison, Field, Format, Function, Op, Operands, Region, Terminator, Tier, ValueId};
use crate::runtime::abi::layout::{closure, header};

const SHAPE: Field = Field { offset: header::SHAPE, format: Format::Unsigned(4), region: Region::IMMUTABLE };
const ARITY: Field = Field { offset: header::DETAIL, format: Format::Unsigned(2), region: Region::IMMUTABLE };

/// A call, apart from its callee.
#[derive(Clone, Copy)]
pub struct CallSite<'a> {
    pub args: &'a [Typed],
    /// The type of the result, whichever function is called.
    pub ty: Type,
    pub tail: bool,
}

impl Emitter<'_, '_> {
    /// Starts a function whose callers know it. It takes its closure first, if it uses that.
    pub fn direct_params(&mut self) -> Vec<Typed> {
        let spec = self.spec;
        if spec.body.uses_closure {
            self.closure = Some(self.add_param(Function::ENTRY, Type::of(Kinds::FUNCTION)).value);
        }
        spec.body.params().iter().map(|&param| self.add_param(Function::ENTRY, spec.types[param])).collect()
    }

    /// Starts a generic entry, which takes its closure and a count. Returns the arguments in the context.
    pub fn generic_params(&mut self) -> Vec<Typed> {
        self.closure = Some(self.add_param(Function::ENTRY, Type::of(Kinds::FUNCTION)).value);
        let count = self.add_param(Function::ENTRY, Type::INT);
        let args: Vec<Typed> = match self.shared.program.functions[self.spec.function].arity {
            Arity::Exactly(count) => {
                (0..count).map(|index| self.emit_typed(Op::Argument(index), &[], Type::ANY)).collect()
            }
            Arity::Between(least, most) => {
                let mut args: Vec<_> =
                    (0..least).map(|index| self.emit_typed(Op::Argument(index), &[], Type::ANY)).collect();
                let (optional, markers): (Vec<_>, Vec<_>) =
                    (least..most).map(|index| self.optional_argument(index, count.value)).unzip();
                args.extend(optional.into_iter().chain(markers));
                args
            }
            // A variadic function has one parameter: the list of its arguments.
            Arity::AtLeast(_) => {
                vec![self.call_runtime(&PrimCall::new(Prim::CollectArguments, &[count], Type::of(Kinds::LIST)))]
            }
        };
        self.shared.reserve_arguments(args.len());
        self.function.entry_of = Some(self.spec.function);
        args
    }

    /// An argument of a generic entry that was given `count`, and its marker.
    fn optional_argument(&mut self, index: u32, count: ValueId) -> (Typed, Typed) {
        let is_left_out = self.compare_with(Comparison::Less, count, i64::from(index) + 1);
        let argument = self.new_join(Type::ANY);
        self.jump_if(is_left_out, argument, Self::null);
        let given = self.emit_typed(Op::Argument(index), &[], Type::ANY);
        let argument = self.finish_join(argument, given);

        let marker = self.new_join(Type::ANY);
        self.jump_if(is_left_out, marker, |this| boolean(this.bool(true)));
        let null = self.null();
        (argument, self.finish_join(marker, null))
    }

    /// Calls a value, which need not be a function, nor one that takes this many arguments.
    pub fn call_value(&mut self, node: NodeId, callee: Typed, call: CallSite) -> Typed {
        // `CheckCall` raises the error of a bad call.
        let operands = [callee, int(self.int(call.args.len() as i64))];
        let check = PrimCall::new(Prim::CheckCall, &operands, Type::NULL);
        let failing_check = PrimCall { ty: Type::NEVER, ..check };

        if callee.ty.may_be(Kinds::FUNCTION) && callee.ty.functions == ClosureSetId::UNKNOWN {
            return self.call_unknown(&check, callee, call);
        }
        match self.require_kind(&check, callee, Kinds::FUNCTION) {
            Some(closure) => self.call_one_of(node, closure, call, &failing_check),
            None => self.call_runtime(&failing_check),
        }
    }

    /// Calls a closure that is one of a known set.
    fn call_one_of(&mut self, node: NodeId, closure: Typed, call: CallSite, failing_check: &PrimCall) -> Typed {
        // Inference records no target for a closure that takes another number of arguments.
        let targets = self.spec.targets.get(&node).map_or(&[][..], |targets| targets);
        let all_have_targets = targets.len() == self.shared.inference.heap.closures_in(closure.ty.functions).len();
        if all_have_targets && let Some(result) = self.call_one_method_of(targets, closure.value, call) {
            return result;
        }
        let mut cases = self.targets_by_shape(targets);
        // If nothing else is possible, the last case needs no test.
        let default = if all_have_targets { cases.pop() } else { None };
        let call_default = |this: &mut Self| match default {
            Some((_, target)) => this.call_target(target, Some(closure.value), call),
            None => this.call_runtime(failing_check),
        };
        if cases.is_empty() {
            return call_default(self);
        }

        let join = self.new_join(call.ty);
        let otherwise = self.new_block();
        let shape = self.load(SHAPE, closure.value);
        let blocks: Vec<_> = cases.iter().map(|&(shape, _)| (shape, self.new_block())).collect();
        self.end(Terminator::Switch { value: shape, cases: blocks.clone(), otherwise });
        for (&(_, block), &(_, target)) in blocks.iter().zip(&cases) {
            self.switch_to(block);
            let result = self.call_target(target, Some(closure.value), call);
            self.jump_to(join, result);
        }
        self.switch_to(otherwise);
        let result = call_default(self);
        self.finish_join(join, result)
    }

    /// If the targets are several methods, calls one by the shape of the object, which is the first argument. Nothing
    /// then needs the closure, so looking it up is dead code.
    fn call_one_method_of(&mut self, targets: &[Target], closure: ValueId, call: CallSite) -> Option<Typed> {
        let [first, others @ ..] = targets else { return None };
        let object = *call.args.first().filter(|object| !others.is_empty() && object.ty.kinds == Kinds::OBJECT)?;
        let program = self.shared.program;
        let specs = &self.shared.inference.specs;
        let (_, method) = method_declared_as(program, specs[first.spec].function)?;
        let shapes = self.possible_shapes(object)?;

        let join = self.new_join(call.ty);
        let blocks: Vec<_> = targets.iter().map(|_| self.new_block()).collect();
        let mut cases = Vec::new();
        for (class, shape) in shapes {
            let function = program.classes[class].method(method.key).map(|method| method.function);
            // The first target needs no case.
            let index = targets.iter().position(|target| Some(specs[target.spec].function) == function);
            cases.extend(index.filter(|&index| index > 0).map(|index| (shape, blocks[index])));
        }
        cases.sort_by_key(|&(shape, _)| shape);
        let value = self.load(SHAPE, object.value);
        self.end(Terminator::Switch { value, cases, otherwise: blocks[0] });
        for (&block, &target) in blocks.iter().zip(targets) {
            self.switch_to(block);
            let result = self.call_target(target, Some(closure), call);
            self.jump_to(join, result);
        }
        Some(self.continue_at(join))
    }

    /// One target for each shape, in order. Closures that inference has merged share a shape.
    fn targets_by_shape(&mut self, targets: &[Target]) -> Vec<(u32, Target)> {
        let mut cases = Vec::new();
        for &target in targets {
            if let Some(closure) = target.closure {
                cases.push((self.shared.layouts.closure(closure).shape, target));
            }
        }
        cases.sort_by_key(|&(shape, _)| shape);
        cases.dedup_by_key(|&mut (shape, _)| shape);
        cases
    }

    /// Calls a known function. If it has a second specialisation for integers, the arguments' tags choose which.
    pub fn call_target(&mut self, target: Target, closure: Option<ValueId>, call: CallSite) -> Typed {
        let Some(for_integers) = target.for_integers else { return self.call_spec(target.spec, closure, call) };
        let join = self.new_join(call.ty);
        let mut integers = call.args.to_vec();
        let body = &self.shared.inference.specs[for_integers].body;
        for index in body.int_or_float_args(call.args.iter().map(|arg| arg.ty)) {
            integers[index] = self.guard_kind(call.args[index], Kinds::INT).unwrap_or(call.args[index]);
        }
        let result = self.call_spec(for_integers, closure, CallSite { args: &integers, ..call });
        self.jump_to(join, result);
        if let Some(fallback) = self.fallback.take() {
            self.switch_to(fallback);
            let result = self.call_spec(target.spec, closure, call);
            self.jump_to(join, result);
        }
        self.continue_at(join)
    }

    fn call_spec(&mut self, id: SpecId, closure: Option<ValueId>, call: CallSite) -> Typed {
        let inference = self.shared.inference;
        let spec = &inference.specs[id];
        let mut operands: Operands = closure.filter(|_| spec.body.uses_closure).into_iter().collect();
        let mut args = call.args.to_vec();
        // A direct call is complete already.
        if let (Some(_), arity @ Arity::Between(..)) = (closure, self.shared.program.functions[spec.function].arity) {
            args = arity.complete(&args, self.null(), boolean(self.bool(true)));
        }
        for (&arg, &param) in args.iter().zip(spec.body.params()) {
            operands.push(self.convert(arg, spec.types[param]).value);
        }
        let function = self.shared.request(Variant::Direct(id));
        let result_type = inference.heap.slot_type(spec.result);
        self.emit_call(|tail| Op::Call { function, tail }, &operands, result_type, call.tail)
    }

    fn call_unknown(&mut self, check: &PrimCall, callee: Typed, call: CallSite) -> Typed {
        let closure = self.check_call_inline(check, callee, call.args.len()).unwrap_or_else(|| {
            self.call_runtime(check);
            self.narrow(callee, Kinds::FUNCTION).value
        });
        self.shared.reserve_arguments(call.args.len());
        let mut operands: Operands = smallvec::smallvec![closure];
        operands.extend(call.args.iter().map(|&arg| self.tagged(arg)));
        self.emit_call(|tail| Op::CallUnknown { tail }, &operands, Type::ANY, call.tail)
    }

    /// Checks that the callee takes `count` arguments, and returns its closure. `None` leaves it all to the runtime.
    fn check_call_inline(&mut self, check: &PrimCall, callee: Typed, count: usize) -> Option<ValueId> {
        if self.tier == Tier::Baseline || count >= closure::IRREGULAR_ARITY.into() {
            return None;
        }
        let closure = self.require_kind(check, callee, Kinds::FUNCTION)?.value;
        let checked = self.new_join(Type::NULL);
        let arity = self.load(ARITY, closure);
        let fits = self.compare_with(Comparison::Equal, arity, count as i64);
        self.jump_if(fits, checked, Self::null);
        // The runtime raises the error, unless the callee takes several counts, and this among them.
        self.mark_cold();
        let accepted = self.call_runtime(check);
        self.finish_join(checked, accepted);
        Some(closure)
    }

    /// `op` makes the operation, given whether the call reuses the frame.
    fn emit_call(&mut self, op: impl FnOnce(bool) -> Op, operands: &[ValueId], ty: Type, tail: bool) -> Typed {
        let reuses_frame = tail && repr_of(ty) == self.function.result;
        // Reports never show a frame that has made a tail call, even where that frame has to stay.
        let site = self.site;
        if tail {
            self.site = None;
        }
        let result = self.emit_typed(op(reuses_frame), operands, ty);
        self.site = site;
        if reuses_frame {
            self.end(Terminator::Return(result.value));
        } else if ty.is_never() {
            self.end(Terminator::Unreachable);
        }
        result
    }
}

/// The fast path for `Len` of a function.
pub fn parameter_count(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    if !call.args[0].ty.is(Kinds::FUNCTION) {
        return None;
    }
    if let Some(count) = call.ty.only_integer() {
        return Some(int(emitter.int(count)));
    }
    let arity = emitter.load(ARITY, call.args[0].value);
    let is_regular = emitter.compare_with(Comparison::Less, arity, closure::IRREGULAR_ARITY.into());
    emitter.guard(is_regular)?;
    Some(int(arity))
}
