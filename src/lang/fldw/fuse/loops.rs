//! Runs `while` and `for`. What an iteration outputs is read when it ends, and printed at once if `| stdout` follows.

use super::consume::{input_remains, next_input};
use super::items::{Item, Items, Output, Piece, Transfer, length_range, singles};
use super::stages::Next;
use super::{Demand, Fuser};
use crate::ir::Prim;
use crate::lang::fldw::ast::{Block, Expr, Link, Name, Stage};
use crate::lang::fldw::plan::{Slot, Step, Term};

impl<'a> Fuser<'a> {
    pub(super) fn while_loop(
        &mut self,
        condition: &'a Expr,
        body: &'a Block,
        input: &Items<'a>,
        next: Next,
    ) -> Items<'a> {
        self.repeat(Term::Condition(condition), Vec::new(), body, input, next)
    }

    pub(super) fn for_loop(
        &mut self,
        source: &'a Stage,
        variable: &Name,
        body: &'a Block,
        input: &Items<'a>,
        next: Next,
    ) -> Items<'a> {
        let variable = Slot::Symbol(self.names.symbol(variable));
        let items = match self.stage(source, Link::Append, Output::default(), Demand::FirstAtOnce.into()) {
            Output::Unread(items) | Output::ByValue(items) => items,
            Output::Input(span) => {
                return self.repeat(
                    input_remains(span),
                    vec![Step::Set(variable, next_input(span))],
                    body,
                    input,
                    next,
                );
            }
        };
        let index = self.hold(Term::int(0));
        let mut advance = Vec::new();
        let test = if let Some(items) = singles(&items) {
            self.within(&mut advance, |this| this.select(variable, &items, 0, index));
            self.is_below(index, items.len())
        } else {
            // Only a flow's name gives a live piece, and that is all it gives.
            let flow = match items.front() {
                Some(&Piece::Live(flow)) => flow,
                _ => self.collect(&items, Transfer::Unread),
            };
            let (present, value) = self.value_at(flow, Term::Get(index));
            advance.push(Step::Set(variable, value));
            present
        };
        advance.push(Step::Set(index, Term::Prim(Prim::Add, vec![Term::Get(index), Term::int(1)], self.span)));
        self.repeat(test, advance, body, input, next)
    }

    /// Reads into `variable` the item that `index` stands at, found by bisection. The first has the index `offset`.
    fn select(&mut self, variable: Slot, items: &[Item<'a>], offset: usize, index: Slot) {
        match items {
            [] => {}
            [item] => self.push(Step::Set(variable, self.read(*item))),
            _ => {
                let (low, high) = items.split_at(items.len() / 2);
                let middle = offset + low.len();
                self.branch(self.is_below(index, middle), |this, below| match below {
                    true => this.select(variable, low, offset, index),
                    false => this.select(variable, high, middle, index),
                });
            }
        }
    }

    fn is_below(&self, index: Slot, bound: usize) -> Term<'a> {
        Term::Prim(Prim::Lt, vec![Term::Get(index), Term::int(bound)], self.span)
    }

    /// While `test` holds, runs the steps of `pass` and then the body.
    fn repeat(
        &mut self,
        test: Term<'a>,
        mut pass: Vec<Step<'a>>,
        body: &'a Block,
        input: &Items<'a>,
        next: Next,
    ) -> Items<'a> {
        let output = self.within(&mut pass, |this| this.block(body, input, Demand::FirstAtOnce));
        let is_kept = !output.is_empty() && !next.prints && next.demand != Demand::Dropped;
        let results = is_kept.then(|| self.hold(self.prelude("new_flow", [])));
        self.within(&mut pass, |this| match results {
            Some(results) => this.append(results, output, Transfer::Read),
            None if next.prints => {
                // If one of several items fails, the iteration has no values, so none may be printed before all are
                // read.
                if length_range(&output).is_none_or(|(_, most)| most > 1) {
                    this.read_and_drop(&output);
                }
                this.print(Output::Unread(output));
            }
            None => this.read_and_drop(&output),
        });
        self.push(Step::While(test, pass));
        results.map(Piece::Frozen).into_iter().collect()
    }

    fn read_and_drop(&mut self, items: &Items<'a>) {
        for piece in items {
            match piece {
                Piece::One(item) => self.push(Step::Do(self.read(*item))),
                Piece::Frozen(flow) | Piece::Live(flow) => self.perform("read_flow", [Term::Get(*flow)]),
                Piece::Choice(flag, first, second) => self.each_side(*flag, first, second, Self::read_and_drop),
            }
        }
    }
}
