//! The machine that runs bytecode.
//!
//! Its state is a few words that stay in the processor's registers, so every method that takes it is inlined. It
//! checks no bounds: [`Bytecode`] promises that instructions stay inside their frames and tables, and [`Stack`] that
//! the running frame exists, with room after it for the operands of a call.

use std::hint::select_unpredictable;
use std::ptr::NonNull;

use super::bytecode::{Binary, Bytecode, Entry, Instruction, List, Operand, Pc, Register, Test, Unary};
use super::fast;
use super::stack::Stack;
use crate::ir::{Arity, FuncId, MAX_LITERAL_OPERANDS, Prim};
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::{Context, FieldCache, InterpreterStack};

pub struct Machine<'a, 'code> {
    cx: &'a mut Context,
    code: &'code Bytecode,
    field_caches: &'a mut [FieldCache],
    /// The runtime has this address too, so no reference to the stack is held while the runtime is called.
    stack: NonNull<Stack<'code>>,
    /// The instruction after the running one.
    next: *const Instruction,
    frame: *mut Value,
    /// One byte short of the constants, which makes up for the low bit of their operands.
    constants: *const Value,
    /// The operands of the running instruction, where it has a list of them.
    gathered: &'a mut Vec<Value>,
}

impl<'code> Machine<'_, 'code> {
    /// Runs the stack's only frame to its end. It returns `Value::ERROR` if an error is pending.
    pub fn run(
        cx: &mut Context,
        code: &'code Bytecode,
        field_caches: &mut [FieldCache],
        stack: &mut Stack<'code>,
        entry: Entry,
    ) -> Value {
        let stack = NonNull::from(stack);
        let shared: NonNull<dyn InterpreterStack + 'code> = stack;
        // SAFETY: this only hides the stack's lifetime, and the context forgets the stack below, before that ends.
        // The machine borrows the stack only between its calls of the runtime.
        unsafe {
            let shared =
                std::mem::transmute::<NonNull<dyn InterpreterStack + 'code>, NonNull<dyn InterpreterStack>>(shared);
            cx.set_interpreter(Some(shared));
        }
        let gathered = &mut Vec::with_capacity(MAX_LITERAL_OPERANDS);
        let constants = code.constants.as_ptr().wrapping_byte_sub(1);
        let next = code.instructions.as_ptr();
        let frame = std::ptr::null_mut();
        let mut machine = Machine { cx, code, field_caches, stack, next, frame, constants, gathered };
        machine.enter(entry.start);
        let result = loop {
            if let Ok(result) = machine.run_until_error() {
                break result;
            }
            let pc = machine.pc();
            match machine.stack().unwind(pc) {
                Some(handler) => machine.enter(handler),
                None => break Value::ERROR,
            }
        };
        // SAFETY: there is nothing to keep valid.
        unsafe { cx.set_interpreter(None) };
        result
    }

    #[inline(always)]
    fn run_until_error(&mut self) -> Result<Value, Raised> {
        loop {
            // SAFETY: jumps stay inside the code, and each function's last instruction goes elsewhere.
            let instruction = unsafe { &*self.next };
            self.next = self.next.wrapping_add(1);
            match *instruction {
                Instruction::Move(Unary { result, a }) => self.set(result, self.get(a)),
                Instruction::Jump { target } => self.jump(target),
                Instruction::Loop { target } => {
                    self.poll()?;
                    self.jump(target);
                }
                Instruction::MoveAndLoop { step, target } => {
                    self.poll()?;
                    self.set(step.result, self.get(step.a));
                    self.jump(target);
                }
                Instruction::JumpIf { when, condition, target } => {
                    self.jump_if(self.get(condition).is_truthy() == when, target);
                }
                Instruction::JumpIfIs { when, tags, value, target } => {
                    self.jump_if(tags.has(self.get(value).tag()) == when, target);
                }
                Instruction::JumpIfEq(test) => self.test(test, Prim::Eq, fast::equal)?,
                Instruction::JumpIfLt(test) => self.test(test, Prim::Lt, fast::less)?,
                Instruction::JumpIfLe(test) => self.test(test, Prim::Le, fast::less_or_equal)?,
                Instruction::JumpIfGt(test) => self.test(test, Prim::Gt, fast::greater)?,
                Instruction::JumpIfGe(test) => self.test(test, Prim::Ge, fast::greater_or_equal)?,
                Instruction::JumpIfHasField(test) => self.test(test, Prim::HasField, fast::has_field)?,

                Instruction::Call { result, operands, frame_size } => {
                    let entry = self.prepare_call(operands, frame_size)?;
                    self.call(entry, result, frame_size)?;
                }
                Instruction::TailCall { operands, frame_size } => {
                    let entry = self.prepare_call(operands, frame_size)?;
                    self.tail_call(entry, frame_size)?;
                }
                Instruction::CallDirect { result, function, operands_start, frame_size } => {
                    let entry = self.prepare_direct_call(function, operands_start, frame_size);
                    self.call(entry, result, frame_size)?;
                }
                Instruction::TailCallDirect { function, operands_start, frame_size } => {
                    let entry = self.prepare_direct_call(function, operands_start, frame_size);
                    self.tail_call(entry, frame_size)?;
                }
                Instruction::Return(value) => {
                    let value = self.get(value);
                    let Some((call, result)) = self.stack().pop() else { return Ok(value) };
                    self.enter(call + 1);
                    self.set(result, value);
                }
                Instruction::Unreachable => {
                    self.in_runtime(|cx| Err(cx.fail("internal error: unreachable code was reached".into())))?;
                }

                Instruction::GetGlobal { result, global } => self.set(result, self.cx.global(global.0)),
                Instruction::SetGlobal { global, value } => self.cx.set_global(global.0, self.get(value)),
                Instruction::NewCell(Unary { result, a }) => {
                    self.collect_if_asked()?;
                    let cell = self.cx.new_cell(self.get(a));
                    self.set(result, cell);
                }
                Instruction::GetCell(Unary { result, a }) => self.set(result, self.cx.cell_get(self.get(a))),
                Instruction::SetCell { cell, value } => self.cx.cell_set(self.get(cell), self.get(value)),
                Instruction::Closure { result, shape, captures } => {
                    self.construct(result, captures, |cx, captures| cx.new_closure(shape, captures))?;
                }
                Instruction::Capture { result, offset } => {
                    let closure = self.get(Register::CALLEE.into()).payload() as *const Value;
                    // SAFETY: a function that has captures runs only as its closure, whose shape has this tagged slot.
                    self.set(result, unsafe { *closure.byte_add(offset as usize) });
                }
                Instruction::NewList { result, elements } => self.construct(result, elements, Context::new_list)?,
                Instruction::NewRecord { result, shape, values } => {
                    self.construct(result, values, |cx, values| cx.new_record(shape, values))?;
                }
                Instruction::Is { tags, result, value } => {
                    self.set(result, Value::bool(tags.has(self.get(value).tag())))
                }

                Instruction::Add(on) => self.on_numbers(on, Prim::Add, i64::checked_add, |a, b| a + b)?,
                Instruction::Sub(on) => self.on_numbers(on, Prim::Sub, i64::checked_sub, |a, b| a - b)?,
                Instruction::Mul(on) => self.on_numbers(on, Prim::Mul, i64::checked_mul, |a, b| a * b)?,
                Instruction::Div(on) => self.on_numbers(on, Prim::Div, i64::checked_div, |a, b| a / b)?,
                Instruction::Rem(on) => self.on_integers(on, Prim::Rem, i64::checked_rem)?,
                Instruction::BitAnd(on) => self.on_integers(on, Prim::BitAnd, |a, b| Some(a & b))?,
                Instruction::BitOr(on) => self.on_integers(on, Prim::BitOr, |a, b| Some(a | b))?,
                Instruction::BitXor(on) => self.on_integers(on, Prim::BitXor, |a, b| Some(a ^ b))?,
                Instruction::Shl(on) => self.binary(on, Prim::Shl, |_, a, b| fast::shift(a, b, i64::checked_shl))?,
                Instruction::Shr(on) => self.binary(on, Prim::Shr, |_, a, b| fast::shift(a, b, i64::checked_shr))?,
                Instruction::WrappingAdd(on) => {
                    self.on_integers(on, Prim::WrappingAdd, |a, b| Some(a.wrapping_add(b)))?
                }
                Instruction::WrappingMul(on) => {
                    self.on_integers(on, Prim::WrappingMul, |a, b| Some(a.wrapping_mul(b)))?
                }
                Instruction::SaturatingAdd(on) => self.on_integers(on, Prim::SaturatingAdd, i64::checked_add)?,
                Instruction::Eq(on) => self.compare(on, Prim::Eq, fast::equal)?,
                Instruction::Lt(on) => self.compare(on, Prim::Lt, fast::less)?,
                Instruction::Le(on) => self.compare(on, Prim::Le, fast::less_or_equal)?,
                Instruction::Gt(on) => self.compare(on, Prim::Gt, fast::greater)?,
                Instruction::Ge(on) => self.compare(on, Prim::Ge, fast::greater_or_equal)?,
                Instruction::Neg(on) => self.unary(on, Prim::Neg, fast::negate)?,
                Instruction::Not(Unary { result, a }) => self.set(result, Value::bool(!self.get(a).is_truthy())),
                Instruction::Len(on) => self.unary(on, Prim::Len, fast::list_length)?,
                Instruction::GetIndex(on) => self.binary(on, Prim::GetIndex, Context::try_get_index)?,
                Instruction::SetIndex { container, index, value } => {
                    let container = self.get(container);
                    let index = self.get(index);
                    let value = self.get(value);
                    if !self.cx.try_set_index(container, index, value) {
                        self.primitive(Prim::SetIndex, &[container, index, value])?;
                    }
                }
                Instruction::GetField { access, cache } => {
                    let dict = self.get(access.a);
                    let key = self.get(access.b);
                    let found = self.cx.try_get_field(dict, key, &mut self.field_caches[cache as usize]);
                    self.finish(access.result, found, Prim::GetField, [dict, key])?;
                }
                Instruction::SetField { dict, key, value, cache } => {
                    let dict = self.get(dict);
                    let key = self.get(key);
                    let value = self.get(value);
                    if !self.cx.try_set_field(dict, key, value, &mut self.field_caches[cache as usize]) {
                        self.primitive(Prim::SetField, &[dict, key, value])?;
                    }
                }
                Instruction::Push { list, value } => {
                    let list = self.get(list);
                    let value = self.get(value);
                    if !self.cx.try_push(list, value) {
                        self.primitive(Prim::Push, &[list, value])?;
                    }
                }
                Instruction::IterSeek { seek, stamp } => {
                    let value = self.get(seek.a);
                    let cursor = self.get(seek.b);
                    let found = (value.tag() == Tag::List).then_some(cursor);
                    self.finish(seek.result, found, Prim::IterSeek, [value, cursor, self.get(stamp)])?;
                }
                Instruction::IterEnd(on) => self.unary(on, Prim::IterEnd, fast::list_length)?,
                Instruction::IterItem(on) => self.binary(on, Prim::IterItem, element_of_list)?,
                Instruction::IterValue(on) => self.binary(on, Prim::IterValue, element_of_list)?,
                Instruction::IterStep(on) => self.binary(on, Prim::IterStep, |_, a, b| fast::step_in_list(a, b))?,
                Instruction::Prim { prim, result, operands } => {
                    self.gather(operands);
                    self.show_pc();
                    let value = prim.call(self.cx, self.gathered);
                    self.frame = self.stack().frame();
                    self.set(result, checked(value)?);
                }
            }
        }
    }

    // Registers and jumps.

    #[inline(always)]
    fn stack(&mut self) -> &mut Stack<'code> {
        // SAFETY: the stack outlives the machine, and the runtime uses it only while the machine calls the runtime.
        unsafe { self.stack.as_mut() }
    }

    #[inline(always)]
    fn get(&self, operand: Operand) -> Value {
        let base = select_unpredictable(operand.is_constant(), self.constants, self.frame);
        let value = base.wrapping_byte_add(operand.bits());
        // SAFETY: an operand is one of the constants or a register of the running frame.
        unsafe { Value::read_by_words(value) }
    }

    #[inline(always)]
    fn set(&mut self, register: Register, value: Value) {
        // SAFETY: the register is in the running frame or in the room after it.
        unsafe { *self.frame.byte_add(register.offset()) = value }
    }

    #[inline(always)]
    fn operands(&self, list: List) -> &'code [Operand] {
        // SAFETY: a list lies inside the code's operands.
        unsafe { self.code.operands.get_unchecked(list.start as usize..list.start as usize + list.len as usize) }
    }

    #[inline(always)]
    fn gather(&mut self, list: List) {
        self.gathered.clear();
        for &operand in self.operands(list) {
            self.gathered.push(self.get(operand));
        }
    }

    /// The running instruction.
    #[inline(always)]
    fn pc(&self) -> Pc {
        // SAFETY: `next` is in the code or at its end.
        unsafe { self.next.offset_from_unsigned(self.code.instructions.as_ptr()) as Pc - 1 }
    }

    #[inline(always)]
    fn jump(&mut self, target: Pc) {
        self.next = self.code.instructions.as_ptr().wrapping_add(target as usize);
    }

    #[inline(always)]
    fn jump_if(&mut self, taken: bool, target: Pc) {
        if taken {
            self.jump(target);
        } else {
            // This keeps the choice a branch, which the processor can guess and run ahead of.
            std::hint::cold_path();
        }
    }

    /// Goes on in the frame that the stack says is running.
    #[inline(always)]
    fn enter(&mut self, target: Pc) {
        self.frame = self.stack().frame();
        self.jump(target);
    }

    // The runtime.

    /// Tells the stack where the machine is, for a collection or a report.
    #[inline(always)]
    fn show_pc(&mut self) {
        self.stack().pc = self.pc();
    }

    #[inline(always)]
    fn in_runtime<T>(&mut self, action: impl FnOnce(&mut Context) -> T) -> T {
        self.show_pc();
        let result = action(self.cx);
        self.frame = self.stack().frame();
        result
    }

    #[inline(always)]
    fn primitive(&mut self, prim: Prim, operands: &[Value]) -> Result<Value, Raised> {
        std::hint::cold_path();
        checked(self.in_runtime(|cx| prim.call(cx, operands)))
    }

    #[inline(always)]
    fn poll(&mut self) -> Result<(), Raised> {
        if self.cx.must_stop() { self.exhausted() } else { Ok(()) }
    }

    #[inline(always)]
    fn exhausted(&mut self) -> Result<(), Raised> {
        self.primitive(Prim::StackExhausted, &[])?;
        Err(Raised)
    }

    #[inline(always)]
    fn collect_if_asked(&mut self) -> Result<(), Raised> {
        // SAFETY: an instruction does this before it reads its operands, when every value is in a register.
        self.in_runtime(|cx| unsafe { cx.collect_if_asked() })
    }

    /// It collects first, while the operands are in registers and the result's register is free.
    #[inline(always)]
    fn construct(
        &mut self,
        result: Register,
        operands: List,
        new: impl FnOnce(&mut Context, &[Value]) -> Value,
    ) -> Result<(), Raised> {
        self.collect_if_asked()?;
        self.gather(operands);
        let object = new(self.cx, self.gathered);
        self.set(result, object);
        Ok(())
    }

    // Operators: a fast case, or else the primitive.

    #[inline(always)]
    fn finish<const N: usize>(
        &mut self,
        result: Register,
        found: Option<Value>,
        prim: Prim,
        operands: [Value; N],
    ) -> Result<(), Raised> {
        match found {
            Some(value) => self.set(result, value),
            None => {
                let value = self.primitive(prim, &{ operands })?;
                self.set(result, value);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn unary(&mut self, on: Unary, prim: Prim, fast: impl Fn(Value) -> Option<Value>) -> Result<(), Raised> {
        let a = self.get(on.a);
        self.finish(on.result, fast(a), prim, [a])
    }

    #[inline(always)]
    fn binary(
        &mut self,
        on: Binary,
        prim: Prim,
        fast: impl Fn(&Context, Value, Value) -> Option<Value>,
    ) -> Result<(), Raised> {
        let a = self.get(on.a);
        let b = self.get(on.b);
        self.finish(on.result, fast(self.cx, a, b), prim, [a, b])
    }

    #[inline(always)]
    fn on_integers(&mut self, on: Binary, prim: Prim, integer: impl Fn(i64, i64) -> Option<i64>) -> Result<(), Raised> {
        self.binary(on, prim, |_, a, b| fast::on_integers(a, b, &integer))
    }

    #[inline(always)]
    fn on_numbers(
        &mut self,
        on: Binary,
        prim: Prim,
        integer: impl Fn(i64, i64) -> Option<i64>,
        float: impl Fn(f64, f64) -> f64,
    ) -> Result<(), Raised> {
        self.binary(on, prim, |_, a, b| fast::on_numbers(a, b, &integer, &float))
    }

    #[inline(always)]
    fn compare(&mut self, on: Binary, prim: Prim, fast: impl Fn(Value, Value) -> Option<bool>) -> Result<(), Raised> {
        self.binary(on, prim, |_, a, b| fast(a, b).map(Value::bool))
    }

    #[inline(always)]
    fn test(&mut self, test: Test, prim: Prim, fast: impl Fn(Value, Value) -> Option<bool>) -> Result<(), Raised> {
        let a = self.get(test.a);
        let b = self.get(test.b);
        let holds = match fast(a, b) {
            Some(holds) => holds,
            None => self.primitive(prim, &[a, b])?.is_truthy(),
        };
        self.jump_if(holds == test.when, test.target);
        Ok(())
    }

    // Calls. Preparing one puts the callee and its parameters after the running frame.

    #[inline(always)]
    fn prepare_call(&mut self, operands: List, frame_size: u32) -> Result<Entry, Raised> {
        let callee_operand = self.operands(operands)[0];
        let arguments = List { start: operands.start + 1, len: operands.len - 1 };
        let callee = self.get(callee_operand);
        if callee.tag() == Tag::Function {
            let entry = self.entry_of(callee);
            if entry.has_exact_arity && entry.parameter_count == arguments.len {
                self.pass(operands, frame_size);
                return Ok(entry);
            }
        }
        self.prepare_inexact_call(callee_operand, arguments, frame_size)
    }

    /// Prepares a call that is wrong, or whose callee takes several counts of arguments.
    #[inline(always)]
    fn prepare_inexact_call(
        &mut self,
        callee_operand: Operand,
        arguments: List,
        frame_size: u32,
    ) -> Result<Entry, Raised> {
        let callee = self.get(callee_operand);
        self.primitive(Prim::CheckCall, &[callee, Value::int(arguments.len.into())])?;
        let entry = self.entry_of(callee);
        if let Arity::Between(least, most) = self.cx.closure_shape(callee).arity {
            self.pass(arguments, frame_size + 1);
            for index in least..most {
                let is_left_out = index >= arguments.len;
                if is_left_out {
                    self.set(Register::new(frame_size + 1 + index), Value::NULL);
                }
                let marker = if is_left_out { Value::bool(true) } else { Value::NULL };
                self.set(Register::new(frame_size + 1 + index + (most - least)), marker);
            }
        } else {
            self.construct(Register::new(frame_size + 1), arguments, Context::new_list)?;
        }
        self.set(Register::new(frame_size), self.get(callee_operand));
        Ok(entry)
    }

    #[inline(always)]
    fn entry_of(&self, closure: Value) -> Entry {
        self.code.closures[self.cx.closure_shape_id(closure) as usize]
    }

    #[inline(always)]
    fn prepare_direct_call(&mut self, function: FuncId, operands_start: u32, frame_size: u32) -> Entry {
        let entry = self.code.routines[function].entry;
        self.pass(List { start: operands_start, len: passed_count(entry) }, frame_size);
        entry
    }

    #[inline(always)]
    fn pass(&mut self, operands: List, frame_size: u32) {
        for (index, &operand) in (frame_size..).zip(self.operands(operands)) {
            self.set(Register::new(index), self.get(operand));
        }
    }

    #[inline(always)]
    fn call(&mut self, entry: Entry, result: Register, frame_size: u32) -> Result<(), Raised> {
        let pc = self.pc();
        if self.cx.must_stop() || !self.stack().push(pc, result, frame_size, entry.frame_size) {
            return self.exhausted();
        }
        self.enter(entry.start);
        Ok(())
    }

    #[inline(always)]
    fn tail_call(&mut self, entry: Entry, frame_size: u32) -> Result<(), Raised> {
        if self.cx.must_stop() || !self.stack().resize(entry.frame_size) {
            return self.exhausted();
        }
        self.enter(entry.start);
        for index in 0..passed_count(entry) {
            self.set(Register::new(index), self.get(Register::new(frame_size + index).into()));
        }
        Ok(())
    }
}

/// The callee and its parameters.
#[inline(always)]
fn passed_count(entry: Entry) -> u32 {
    1 + entry.parameter_count
}

#[inline(always)]
fn checked(value: Value) -> Result<Value, Raised> {
    if value.tag() == Tag::Error { Err(Raised) } else { Ok(value) }
}

#[inline(always)]
fn element_of_list(cx: &Context, value: Value, position: Value) -> Option<Value> {
    if value.tag() == Tag::List { cx.try_get_index(value, position) } else { None }
}
