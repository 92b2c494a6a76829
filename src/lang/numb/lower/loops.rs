//! Lowers loops. A `for` over the built-in `range` counts, and one over `lines` streams: neither builds a list.

use super::{Goal, Loop, Lowering};
use crate::ir::{BlockId, Prim, Tags, ValueId, Variable};
use crate::lang::numb::ast::*;
use crate::source::Span;

/// The blocks of a loop. `next_pass` is where `continue` goes.
#[derive(Clone, Copy)]
struct Blocks {
    test: BlockId,
    body: BlockId,
    next_pass: BlockId,
    exit: BlockId,
}

impl<'s> Lowering<'_, 's> {
    pub(super) fn while_loop(&mut self, condition: ExprId, body: &[Stmt<'s>], span: Span) {
        let blocks = self.start_loop();
        self.branch(condition, blocks.body, blocks.exit);
        self.builder.switch_to(blocks.body);
        self.enter_scope(self.unit.names.scope_at(span), span);
        self.loop_body(body, blocks, None);
        self.end_loop(blocks);
    }

    pub(super) fn for_loop(&mut self, walk: &For<'s>, span: Span) {
        match self.builtin_call(walk.source) {
            Some(("range", arguments)) if (1..=3).contains(&arguments.len()) => self.count(walk, arguments, span),
            Some(("lines", arguments)) if arguments.len() <= 1 => self.stream(walk, arguments.first().copied(), span),
            _ => self.walk(walk, span),
        }
    }

    fn count(&mut self, walk: &For<'s>, arguments: &[ExprId], span: Span) {
        let source = self.ast.span(walk.source);
        let values = self.values(arguments);
        for (&argument, &value) in arguments.iter().zip(&values) {
            if !matches!(self.ast.ungrouped(argument), Expr::Integer(_)) {
                self.require(value, Tags::INT, "`range` needs an integer", source);
            }
        }
        let (from, to, step) = match values[..] {
            [from, to, step] => (from, to, step),
            [from, to] => (from, to, self.integer(1)),
            _ => (self.integer(0), values[0], self.integer(1)),
        };
        let constant_step = match arguments.get(2).map(|&step| self.ast.ungrouped(step)) {
            None => Some(1),
            Some(&Expr::Integer(step)) if step != 0 => Some(step),
            Some(_) => None,
        };
        let is_rising = constant_step.is_none().then(|| {
            let zero = self.integer(0);
            let is_zero = self.prim(Prim::Eq, &[step, zero], source);
            self.when(is_zero, |this| this.fail("the step of `range` must not be zero", source));
            self.prim(Prim::Gt, &[step, zero], source)
        });

        let counter = self.variable_from(from);
        let passes = self.variable_from_zero();
        let blocks = self.start_loop();
        let current = self.builder.read(counter);
        let test = |this: &mut Self, is_rising: bool| {
            let goes_on = this.prim(if is_rising { Prim::Lt } else { Prim::Gt }, &[current, to], source);
            this.builder.branch(goes_on, blocks.body, blocks.exit);
        };
        match is_rising {
            Some(is_rising) => self.either(is_rising, |this| test(this, true), |this| test(this, false)),
            None => test(self, constant_step > Some(0)),
        }
        self.builder.switch_to(blocks.body);
        let index = self.next_index(walk, passes, source);
        self.for_body(walk, (index, current), blocks, None, span);
        // A step of one cannot pass `to`. A longer one that saturates is at or beyond it.
        let add = if matches!(constant_step, Some(1 | -1)) { Prim::Add } else { Prim::SaturatingAdd };
        let next = self.prim(add, &[current, step], source);
        self.builder.assign(counter, next);
        self.end_loop(blocks);
    }

    fn stream(&mut self, walk: &For<'s>, path: Option<ExprId>, span: Span) {
        let source = self.ast.span(walk.source);
        let open_file = path.map(|path| {
            let path = self.value(path);
            self.require(path, Tags::STR, "`lines` needs a string", source);
            let handle = self.prim(Prim::OpenLines, &[path], source);
            // A generator may be resumed after an error has left the `try` in which it opened the file.
            if self.yields.is_some() {
                self.builder.prim(Prim::KeepLines, &[handle]);
            }
            handle
        });
        let handle = open_file.unwrap_or_else(|| self.integer(0));
        let passes = self.variable_from_zero();
        let blocks = self.start_loop();
        let line = self.prim(Prim::NextLine, &[handle], source);
        // Reading to the end closes the file, so only a `break` has to.
        let after = self.builder.new_block();
        self.builder.branch(line, blocks.body, after);
        self.builder.switch_to(blocks.body);
        let index = self.next_index(walk, passes, source);
        self.for_body(walk, (index, line), blocks, open_file, span);
        self.end_loop(blocks);
        if let Some(handle) = open_file {
            self.builder.prim(Prim::CloseLines, &[handle]);
        }
        self.continue_in(after);
    }

    fn walk(&mut self, walk: &For<'s>, span: Span) {
        let container = self.value(walk.source);
        let source = self.ast.span(walk.source);
        let container = self.iterated(container, source);
        if let Some(stepper) = self.stepper(container) {
            return self.walk_or_step(walk, container, stepper, span);
        }
        let stamp = self.prim(Prim::IterStart, &[container], source);
        let cursor = self.variable_from_zero();
        let passes = self.variable_from_zero();
        let blocks = self.start_loop();
        let at = self.seek(container, cursor, stamp, blocks, source);
        let index = self.next_index(walk, passes, source);
        let entry = self.entry_at(container, at, index);
        self.for_body(walk, entry, blocks, None, span);
        self.advance(container, cursor, at);
        self.end_loop(blocks);
    }

    /// One loop for an iterator and for a container. Where inference knows which it is, the other's code goes.
    fn walk_or_step(&mut self, walk: &For<'s>, container: ValueId, stepper: ValueId, span: Span) {
        let source = self.ast.span(walk.source);
        let stamp =
            self.choice(stepper, |this| this.integer(0), |this| this.prim(Prim::IterStart, &[container], source));
        let cursor = self.variable_from_zero();
        let passes = self.variable_from_zero();
        let key = self.builder.new_variable();
        let item = self.builder.new_variable();
        let blocks = self.start_loop();
        let set_entry = |this: &mut Self, (found_key, found_item): (Option<ValueId>, ValueId)| {
            found_key.into_iter().for_each(|found| this.builder.assign(key, found));
            this.builder.assign(item, found_item);
        };
        self.either(
            stepper,
            |this| {
                let value = this.next_value(stepper, blocks.exit, source);
                let index = this.next_index(walk, passes, source);
                set_entry(this, (index, value));
            },
            |this| {
                let at = this.seek(container, cursor, stamp, blocks, source);
                this.builder.assign(cursor, at);
                let index = this.next_index(walk, passes, source);
                let entry = this.entry_at(container, at, index);
                set_entry(this, entry);
            },
        );
        let entry = (walk.key.is_some().then(|| self.builder.read(key)), self.builder.read(item));
        self.for_body(walk, entry, blocks, None, span);
        self.unless(stepper, |this| {
            let at = this.builder.read(cursor);
            this.advance(container, cursor, at);
        });
        self.end_loop(blocks);
    }

    /// Leaves the loop at the container's end. Else it continues in the body, and returns the position.
    fn seek(&mut self, container: ValueId, cursor: Variable, stamp: ValueId, blocks: Blocks, source: Span) -> ValueId {
        let from = self.builder.read(cursor);
        let at = self.prim(Prim::IterSeek, &[container, from, stamp], source);
        let end = self.builder.prim(Prim::IterEnd, &[container]);
        let goes_on = self.prim(Prim::Lt, &[at, end], source);
        self.builder.branch(goes_on, blocks.body, blocks.exit);
        self.builder.switch_to(blocks.body);
        at
    }

    /// The key at a position, if the loop counts its iterations, and the item.
    fn entry_at(&mut self, container: ValueId, at: ValueId, index: Option<ValueId>) -> (Option<ValueId>, ValueId) {
        let key = index.map(|index| self.builder.prim(Prim::IterKey, &[container, at, index]));
        let item = self.builder.prim(if key.is_some() { Prim::IterValue } else { Prim::IterItem }, &[container, at]);
        (key, item)
    }

    fn advance(&mut self, container: ValueId, cursor: Variable, at: ValueId) {
        let next = self.builder.prim(Prim::IterStep, &[container, at]);
        self.builder.assign(cursor, next);
    }

    fn variable_from(&mut self, value: ValueId) -> Variable {
        let variable = self.builder.new_variable();
        self.builder.assign(variable, value);
        variable
    }

    pub(super) fn variable_from_zero(&mut self) -> Variable {
        let zero = self.integer(0);
        self.variable_from(zero)
    }

    /// The number of this iteration, if the loop has a name for it.
    fn next_index(&mut self, walk: &For, passes: Variable, source: Span) -> Option<ValueId> {
        walk.key.as_ref()?;
        let index = self.builder.read(passes);
        let one = self.integer(1);
        let next = self.prim(Prim::WrappingAdd, &[index, one], source);
        self.builder.assign(passes, next);
        Some(index)
    }

    /// Continues in the loop's test.
    fn start_loop(&mut self) -> Blocks {
        let [test, body, next_pass, exit] = self.new_blocks();
        self.continue_in(test);
        Blocks { test, body, next_pass, exit }
    }

    fn for_body(
        &mut self,
        walk: &For<'s>,
        (key, item): (Option<ValueId>, ValueId),
        blocks: Blocks,
        open_file: Option<ValueId>,
        span: Span,
    ) {
        self.enter_scope(self.unit.names.scope_at(span), walk.item.span);
        for (pattern, value) in walk.key.iter().zip(key).chain([(&walk.item, item)]) {
            self.bind(pattern, value);
        }
        self.loop_body(&walk.body, blocks, open_file);
    }

    /// Continues in the block that starts the next iteration.
    fn loop_body(&mut self, body: &[Stmt<'s>], blocks: Blocks, open_file: Option<ValueId>) {
        self.loops.push(Loop { next_pass: blocks.next_pass, exit: blocks.exit, open_file });
        self.block(body, Goal::Discard);
        self.loops.pop();
        self.continue_in(blocks.next_pass);
    }

    fn end_loop(&mut self, blocks: Blocks) {
        self.builder.jump(blocks.test);
        self.builder.switch_to(blocks.exit);
    }

    /// Closes the files that the loops around here read.
    pub(super) fn close_files(&mut self) {
        self.close_files_from(0);
    }

    /// The same, but for the outermost `depth` loops.
    pub(super) fn close_files_from(&mut self, depth: usize) {
        for handle in self.loops[depth..].iter().filter_map(|around| around.open_file) {
            self.builder.prim(Prim::CloseLines, &[handle]);
        }
    }
}
