//! The builder of one function, with the small steps that all lowering shares.

use std::ops::{Deref, DerefMut};

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::ir::{Constant, FuncId, Op, Program, ValueId, Variable};
use crate::lang::emit;
use crate::lang::lachesis::code::{NameId, UnitId};
use crate::source::Span;

/// The functions of the prelude that are small, and that nearly every list which is run calls.
#[rustfmt::skip]
const WORTH_A_COPY: &[&str] = &[
    "look_up", "is_builtin", "code_for", "enter", "pending_arguments", "add", "subtract", "multiply", "less", "greater",
    "at_most", "at_least",
];

/// Which functions of the prelude an input calls through closures that all inputs share, and so does not compile again.
#[derive(Clone, Copy)]
pub enum Sharing {
    All,
    AllButSmall,
    None,
}

pub(super) struct Emitter<'l, 'p> {
    pub lowering: &'l mut Lowering<'p>,
    pub ir: emit::Emitter<'l>,
    /// The unit whose code is being lowered.
    pub unit: UnitId,
    pub sharing: Sharing,
    /// The bindings of this frame that nothing else can see.
    pub registers: FxHashMap<NameId, Variable>,
}

impl<'l, 'p> Emitter<'l, 'p> {
    pub fn new(lowering: &'l mut Lowering<'p>, program: &'l mut Program, function: FuncId) -> Self {
        Emitter::around(lowering, emit::Emitter::new(program, function))
    }

    pub fn around(lowering: &'l mut Lowering<'p>, ir: emit::Emitter<'l>) -> Self {
        Emitter { lowering, ir, unit: UnitId(0), sharing: Sharing::All, registers: FxHashMap::default() }
    }

    pub fn finish(self, result: ValueId) -> FuncId {
        self.ir.finish_with(result)
    }

    /// Sets the place that a report shows if what follows fails.
    pub fn at(&mut self, span: Span) -> &mut Self {
        self.ir.at(span);
        self
    }

    pub fn boolean(&mut self, value: bool) -> ValueId {
        self.constant(Constant::Bool(value))
    }

    pub fn count(&mut self, value: usize) -> ValueId {
        self.int(value as i64)
    }

    pub fn closure(&mut self, function: FuncId) -> ValueId {
        self.emit(Op::Closure(function), &[])
    }

    pub fn prelude(&mut self, name: &str, args: &[ValueId]) -> ValueId {
        let function = self.lowering.prelude.function(self.ir.program, name);
        let is_shared = match self.sharing {
            Sharing::All => true,
            Sharing::AllButSmall => !WORTH_A_COPY.contains(&name),
            Sharing::None => false,
        };
        let Lowering { earlier, new_closures, .. } = self.lowering;
        let Some(earlier) = earlier.as_mut().filter(|_| is_shared) else {
            return self.call_direct(function, args);
        };
        let global = *earlier.closures.entry(function).or_insert_with(|| {
            let global = self.ir.program.add_global(name);
            new_closures.push((function, global));
            global
        });
        let closure = self.emit(Op::GetGlobal(global), &[]);
        self.emit(Op::Call { tail: false }, &[&[closure], args].concat())
    }

    /// Emits a call. After a tail call the code that follows is dead.
    pub fn call(&mut self, op: Op, args: &[ValueId]) -> ValueId {
        let result = self.emit(op, args);
        if op.is_tail_call() {
            self.return_value(result);
        }
        result
    }

    /// Returns the value of `then` if the condition is true, else that of `otherwise`.
    pub fn choose(
        &mut self,
        condition: ValueId,
        then: impl FnOnce(&mut Self) -> ValueId,
        otherwise: impl FnOnce(&mut Self) -> ValueId,
    ) -> ValueId {
        let result = self.new_variable();
        let [then_block, otherwise_block, join] = [(); 3].map(|()| self.new_block());
        self.branch(condition, then_block, otherwise_block);
        self.switch_to(then_block);
        let value = then(self);
        self.assign(result, value);
        self.jump(join);
        self.switch_to(otherwise_block);
        let value = otherwise(self);
        self.assign(result, value);
        self.jump(join);
        self.switch_to(join);
        self.read(result)
    }

    /// Emits `then` to run if the condition is true. It must leave the function.
    pub fn divert_if(&mut self, condition: ValueId, then: impl FnOnce(&mut Self)) {
        let [then_block, rest] = [(); 2].map(|()| self.new_block());
        self.branch(condition, then_block, rest);
        self.switch_to(then_block);
        then(self);
        self.switch_to(rest);
    }

    /// Whether all of some conditions are true. All have been worked out already.
    pub fn all(&mut self, conditions: &[ValueId]) -> ValueId {
        let always = self.boolean(true);
        conditions.iter().fold(always, |so_far, &next| self.choose(so_far, |_| next, |_| so_far))
    }
}

impl<'l> Deref for Emitter<'l, '_> {
    type Target = emit::Emitter<'l>;

    fn deref(&self) -> &Self::Target {
        &self.ir
    }
}

impl DerefMut for Emitter<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.ir
    }
}
