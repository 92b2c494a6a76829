//! Lowers generators, and the steps of a loop over an iterator.

use super::{Goal, Lowering};
use crate::ir::generator::{self, Suspensions};
use crate::ir::{BlockId, FuncId, Op, Prim, Tags, ValueId};
use crate::lang::numb::ast::{ExprId, Function};
use crate::lang::prelude::STEP_KEY;
use crate::source::Span;

impl<'s> Lowering<'_, 's> {
    /// Lowers the body of a generator whose parameters have been set, and finishes the function.
    pub(super) fn generator(mut self, function: &Function<'s>, id: FuncId) {
        // The body will stand in a `try`, so it can make no tail call.
        self.try_depth += 1;
        let start = self.null();
        self.end_suspension();
        self.yields = Some(Vec::new());
        self.block(&function.body, Goal::Discard);
        self.block(&[], Goal::Return);
        self.builder.finish(self.program);
        let wrap = self.prelude.iterator_constructor(self.program);
        generator::split(self.program, id, &Suspensions { start, yields: self.yields.unwrap_or_default() }, wrap);
    }

    pub(super) fn yield_value(&mut self, value: ExprId, span: Span) {
        let value = self.value(value);
        let keys = self.program.tuple_keys(1);
        let result = self.emit(Op::NewRecord(keys), &[value], span);
        self.yields.as_mut().expect("the resolver allows `yield` only in a function's body").push(result);
        self.end_suspension();
    }

    fn end_suspension(&mut self) {
        let next = self.builder.new_block();
        self.continue_in(next);
    }

    /// How many yields have been lowered in this function.
    pub(super) fn yield_count(&self) -> usize {
        self.yields.as_ref().map_or(0, Vec::len)
    }

    /// The closure that steps an iterator, or `null` for any other value. A program without generators gets no code.
    pub(super) fn stepper(&mut self, value: ValueId) -> Option<ValueId> {
        self.prelude.methods.has_iterators().then(|| {
            self.collect(|this, goal| {
                this.block(&[], goal);
                let is_object = this.builder.emit(Op::Is(Tags::OBJECT), &[value]);
                this.when(is_object, |this| {
                    let key = this.string(STEP_KEY);
                    let is_iterator = this.builder.prim(Prim::HasField, &[value, key]);
                    this.when(is_iterator, |this| {
                        let stepper = this.builder.prim(Prim::GetField, &[value, key]);
                        this.reach(goal, stepper);
                    });
                });
            })
        })
    }

    /// The next value of an iterator. At its end, the code goes to `exit`.
    pub(super) fn next_value(&mut self, stepper: ValueId, exit: BlockId, span: Span) -> ValueId {
        let step = self.emit(Op::Call { tail: false }, &[stepper], span);
        let found = self.builder.new_block();
        self.builder.branch(step, found, exit);
        self.builder.switch_to(found);
        let first = self.integer(0);
        self.builder.prim(Prim::GetIndex, &[step, first])
    }
}
