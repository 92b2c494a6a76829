//! The inline code for the common cases of primitives, and the tests that it is written with.
//!
//! A fast path is a function that writes the code for one case, such as `Add` of two integers, and returns the result.
//! It runs at compile time. It returns `None` if the operands' types rule its case out, and may do so at any point,
//! even after it has written tests. It states what it needs at run time in one of two ways:
//!
//! | Test | If it is false | Use it when |
//! |---|---|---|
//! | [`guard`](Emitter::guard) | The next fast path is tried, or else the runtime | The primitive may still succeed |
//! | [`require`](Emitter::require) | The runtime is called, to raise the error | The primitive is sure to fail |
//!
//! Prefer `require`: nothing comes back from it, so the code after it knows more. Neither writes anything if the types
//! decide the test. Since the primitive starts afresh after a failed test, a path must change nothing before its last
//! test.

pub mod hints;
pub mod inline_caches;
pub mod lists;
pub mod logic;
pub mod numbers;
pub mod objects;
pub mod records;
pub mod strings;
pub mod tables;
pub mod tuples;

use super::emitter::{Emitter, Typed};
use super::primitives::PrimCall;
use crate::infer::types::Kinds;
use crate::ir::Tags;
use crate::lir::{Op, Repr, Terminator, ValueId};

/// What can be indexed or iterated over.
const INDEXABLE: Kinds = Kinds::of_tags(Tags::LIST.or(Tags::TUPLE).or(Tags::STR).or(Tags::DICT).or(Tags::SET));
/// What `Len` may accept.
const HAS_LENGTH: Kinds = Kinds::of_tags(Tags(Tags::ALL.0 & !Tags::NULL.0));

impl Emitter<'_, '_> {
    /// Goes on if the condition holds, and falls back if not. Returns `None` if the types say that it never holds.
    pub fn guard(&mut self, condition: ValueId) -> Option<()> {
        if let Some(truth) = self.known_truth(condition) {
            return truth.then_some(());
        }
        let then = self.new_block();
        // All the guards of a path share one block to fall back to.
        let otherwise = self.fallback.unwrap_or_else(|| self.new_block());
        self.fallback = Some(otherwise);
        self.end(Terminator::Branch { condition, then, otherwise });
        self.switch_to(then);
        Some(())
    }

    /// Raises the primitive's error unless the condition holds.
    pub fn require(&mut self, call: &PrimCall, condition: ValueId) {
        if self.known_truth(condition) != Some(true) {
            let mut operands = self.runtime_operands(call.args);
            operands.insert(0, condition);
            self.emit(Op::Check(call.prim), &operands, Repr::Void);
        }
    }

    /// Guards that a value has one of these kinds, and returns it narrowed to them.
    pub fn guard_kind(&mut self, value: Typed, kinds: Kinds) -> Option<Typed> {
        let fits = self.has_kind(value, kinds);
        self.guard(fits)?;
        Some(self.narrow(value, kinds))
    }

    /// Requires that a value has one of these kinds, and returns it narrowed to them.
    pub fn require_kind(&mut self, call: &PrimCall, value: Typed, kinds: Kinds) -> Option<Typed> {
        if !value.ty.may_be(kinds) {
            return None;
        }
        let fits = self.has_kind(value, kinds);
        self.require(call, fits);
        Some(self.narrow(value, kinds))
    }

    /// Narrows an operand to the `kinds` that a path handles. The primitive can succeed only with the `valid` ones.
    /// If the operand can be no other valid kind, the test is a requirement.
    pub fn guard_or_require(&mut self, call: &PrimCall, value: Typed, kinds: Kinds, valid: Kinds) -> Option<Typed> {
        if value.ty.may_be(valid & !kinds) {
            self.guard_kind(value, kinds)
        } else {
            self.require_kind(call, value, kinds)
        }
    }
}
