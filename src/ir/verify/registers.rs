//! Proves that `Undef`, the value of a variable that is not set, is never used.
//!
//! It may be put in a new cell, where [`super::memory`] follows it. It may also be passed to a block or captured, and
//! that parameter or capture may then be used only under a branch on a *flag*: a value that has travelled with it or is
//! older, and that leads the other way wherever `Undef` is passed.
//!
//! ```text
//! b1: jump b3(undef, false)
//! b2: jump b3(42, true)
//! b3(x, is_set): branch is_set, b4, b5      x may be used in b4, and not in b5
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::Verdict;
use super::body::{Body, Receiver, Test};
use crate::ir::{BlockId, FuncId, Op, Program, Terminator, ValueId};

pub fn verify(program: &Program, bodies: &[Body]) -> Verdict {
    let mut search = Search::default();
    loop {
        search.has_grown = false;
        search.proved.clear();
        for body in bodies {
            search
                .visit(body)
                .map_err(|complaint| format!("{complaint}, in\n{}", program.display_function(body.id)))?;
        }
        if !search.has_grown {
            return Ok(());
        }
    }
}

/// A jump or a `Closure` instruction, with the values that it passes.
#[derive(Clone, Copy)]
struct Sender<'a> {
    body: &'a Body<'a>,
    block: BlockId,
    values: &'a [ValueId],
}

#[derive(Default)]
struct Search<'a> {
    /// For a parameter or a capture, by its index: the senders that may pass it `Undef`.
    senders: FxHashMap<(Receiver, usize), Vec<Sender<'a>>>,
    /// The addresses of the operands that `senders` has already.
    recorded: FxHashSet<*const ValueId>,
    has_grown: bool,
    /// Tests that are known to rule out `Undef` in a value, with the senders found so far.
    proved: FxHashSet<(FuncId, Test, ValueId)>,
}

impl<'a> Search<'a> {
    fn visit(&mut self, body: &'a Body<'a>) -> Verdict {
        for (id, block) in body.function.blocks.iter().filter(|&(id, _)| !body.is_dead[id]) {
            for inst in &block.insts {
                match inst.op {
                    Op::Closure(function) => self.pass(body, id, &inst.args, Receiver::Closure(function)),
                    Op::NewCell if body.operation_of(inst.args[0]) == Some(Op::Undef) => {}
                    _ => self.require_set(body, id, &inst.args)?,
                }
            }
            match &block.terminator {
                Terminator::Jump { target, args } => self.pass(body, id, args, Receiver::Block(body.id, *target)),
                other => self.require_set(body, id, other.operands())?,
            }
        }
        Ok(())
    }

    fn pass(&mut self, body: &'a Body<'a>, block: BlockId, values: &'a [ValueId], receiver: Receiver) {
        for (index, value) in values.iter().enumerate() {
            if self.may_be_unset(body, block, *value) && self.recorded.insert(value) {
                self.senders.entry((receiver, index)).or_default().push(Sender { body, block, values });
                self.has_grown = true;
            }
        }
    }

    fn require_set(&mut self, body: &'a Body<'a>, block: BlockId, values: &[ValueId]) -> Verdict {
        match values.iter().find(|&&value| self.may_be_unset(body, block, value)) {
            Some(value) => Err(format!("{block}: {value} is used where it may not be set")),
            None => Ok(()),
        }
    }

    fn may_be_unset(&mut self, body: &'a Body<'a>, block: BlockId, value: ValueId) -> bool {
        let Some(slot) = body.slot_of(value) else { return body.operation_of(value) == Some(Op::Undef) };
        self.senders.contains_key(&slot)
            && !body.tests_since(value, block).any(|test| self.rules_out(body, test, value))
    }

    /// Whether the test would have gone the other way on each path by which `value` is `Undef`.
    fn rules_out(&mut self, body: &'a Body<'a>, test: Test, value: ValueId) -> bool {
        let mut seen = FxHashSet::default();
        let mut waiting = vec![(body, test, value)];
        while let Some((body, test, value)) = waiting.pop() {
            let claim = (body.id, test, value);
            if body.is_impossible(test) || self.proved.contains(&claim) || !seen.insert(claim) {
                continue;
            }
            let Some((receiver, index)) = body.slot_of(value) else { return false };
            for sender in self.senders.get(&(receiver, index)).into_iter().flatten() {
                let flag = match body.slot_of(test.flag) {
                    Some((flag_receiver, flag_index)) if flag_receiver == receiver => sender.values[flag_index],
                    _ if !body.is_older(test.flag, receiver) => return false,
                    _ if body.tests_since(test.flag, sender.block).any(|taken| taken == test.opposite()) => continue,
                    _ => test.flag,
                };
                waiting.push((sender.body, Test { flag, ..test }, sender.values[index]));
            }
        }
        self.proved.extend(seen);
        true
    }
}
