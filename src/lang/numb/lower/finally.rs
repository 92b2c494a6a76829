//! Lowers `try {..} finally {..}`.
//!
//! The last block, the *cleanup*, is lowered once. Each way out of the code before it sets a flag of its own and jumps
//! there. After the cleanup the flags are tested, and the way out is taken up again, perhaps into the next cleanup.

use super::{Goal, Lowering};
use crate::ir::{BlockId, Prim, ValueId, Variable};
use crate::lang::numb::ast::Finally;

/// A way out of the code before a cleanup.
#[derive(Clone, Copy)]
pub(super) enum Exit {
    Error,
    Return,
    Break,
    Continue,
    End,
}

const EXITS: [Exit; 5] = [Exit::Error, Exit::Return, Exit::Break, Exit::Continue, Exit::End];

/// A cleanup that waits for the code that is being lowered.
pub(super) struct Cleanup {
    block: BlockId,
    /// How many loops stand around its `try`.
    loop_depth: usize,
    /// By exit.
    detours: [Detour; EXITS.len()],
}

/// What is kept of an exit while the cleanup runs. Each has its own value, so that their types stay apart.
#[derive(Clone, Copy)]
struct Detour {
    is_taken: Variable,
    value: Variable,
    is_used: bool,
}

impl<'s> Lowering<'_, 's> {
    pub(super) fn finally(&mut self, Finally { body, cleanup, span }: &Finally<'s>, goal: Goal) {
        let block = self.builder.new_block();
        let detours = EXITS.map(|_| self.new_detour());
        let origin = self.builder.new_variable();
        self.cleanups.push(Cleanup { block, loop_depth: self.loops.len(), detours });
        self.guarded(
            |this| {
                let value = detours[Exit::End as usize].value;
                this.block(body, if goal == Goal::Discard { goal } else { Goal::Into(value) });
                this.enter_cleanup(Exit::End, None);
            },
            (Prim::Catch, *span),
            |this, error| {
                let saved = this.builder.prim(Prim::SaveOrigin, &[]);
                this.builder.assign(origin, saved);
                this.enter_cleanup(Exit::Error, Some(error));
            },
        );
        self.builder.unreachable();
        let Cleanup { detours, .. } = self.cleanups.pop().expect("it was pushed above");

        self.builder.switch_to(block);
        self.block(cleanup, Goal::Discard);
        let after = self.builder.new_block();
        for (exit, detour) in EXITS.into_iter().zip(detours).filter(|(_, detour)| detour.is_used) {
            let is_taken = self.builder.read(detour.is_taken);
            self.when(is_taken, |this| match exit {
                Exit::Error => {
                    let origin = this.builder.read(origin);
                    let error = this.builder.read(detour.value);
                    this.builder.prim(Prim::ReuseOrigin, &[origin]);
                    this.prim(Prim::Throw, &[error], *span);
                    this.builder.unreachable();
                }
                Exit::Return => {
                    let value = this.builder.read(detour.value);
                    this.return_value(value);
                }
                Exit::Break | Exit::Continue => this.leave_pass(exit),
                Exit::End => {
                    if goal != Goal::Discard {
                        let value = this.builder.read(detour.value);
                        this.reach(goal, value);
                    }
                    this.builder.jump(after);
                }
            });
        }
        self.builder.unreachable();
        self.builder.switch_to(after);
    }

    fn new_detour(&mut self) -> Detour {
        let is_taken = self.builder.new_variable();
        let not_yet = self.boolean(false);
        self.builder.assign(is_taken, not_yet);
        Detour { is_taken, value: self.builder.new_variable(), is_used: false }
    }

    /// Lowers `break` or `continue`.
    pub(super) fn leave_pass(&mut self, exit: Exit) {
        if self.cleanups.last().is_some_and(|cleanup| cleanup.loop_depth == self.loops.len()) {
            return self.enter_cleanup(exit, None);
        }
        let innermost = self.loops.last().expect("the resolver refuses a jump outside a loop");
        self.builder.jump(if matches!(exit, Exit::Break) { innermost.exit } else { innermost.next_pass });
    }

    /// Ends the block by a jump to the innermost cleanup. Loops around its `try` keep their files, as they may go on.
    pub(super) fn enter_cleanup(&mut self, exit: Exit, value: Option<ValueId>) {
        let cleanup = self.cleanups.last_mut().expect("only the code before a cleanup enters it");
        cleanup.detours[exit as usize].is_used = true;
        let Cleanup { block, loop_depth, detours } = *cleanup;
        let detour = detours[exit as usize];
        self.close_files_from(loop_depth);
        if let Some(value) = value {
            self.builder.assign(detour.value, value);
        }
        let taken = self.boolean(true);
        self.builder.assign(detour.is_taken, taken);
        self.builder.jump(block);
    }
}
