//! The three things that read items as they arrive: `stdout`, `->` and `[head; tail]`.

use super::Fuser;
use super::items::{Item, Items, Output, Piece, Transfer, singles};
use crate::ir::Prim;
use crate::lang::fldw::ast::{Expr, ExprKind, Name};
use crate::lang::fldw::plan::{Slot, Step, Term};
use crate::source::Span;

/// An item on the right of `->`.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    item: Item<'a>,
    /// Whether it stands in a `#` list, whose items are never references.
    by_value: bool,
    /// The flow that holds it, unless it is written in place.
    flow: Option<&'a Name>,
}

impl<'a> Fuser<'a> {
    pub(super) fn print(&mut self, output: Output<'a>) {
        match output {
            Output::Unread(items) | Output::ByValue(items) => self.print_items(&items),
            Output::Input(span) => self.push(Step::Do(Term::Prelude("print_input", Vec::new(), span))),
        }
    }

    fn print_items(&mut self, items: &Items<'a>) {
        for piece in items {
            match piece {
                Piece::One(item) => self.push(Step::Do(Term::Print(Box::new(self.read(*item)), self.span))),
                Piece::Frozen(flow) | Piece::Live(flow) => self.perform("print_flow", [Term::Get(*flow)]),
                Piece::Choice(flag, first, second) => self.each_side(*flag, first, second, Self::print_items),
            }
        }
    }

    /// `source -> [elements]`
    pub(super) fn match_list(&mut self, source: Output<'a>, elements: &'a [Expr], by_value: bool) {
        let targets = elements.iter().map(|element| Target { item: Item::Element(element), by_value, flow: None });
        self.match_targets(source, &targets.collect::<Vec<_>>());
    }

    /// `source -> flow`, where the flow holds `contents`.
    pub(super) fn match_flow(&mut self, source: Output<'a>, flow: &'a Name, contents: &Items<'a>) {
        if let Some(items) = singles(contents) {
            let targets = items.into_iter().map(|item| Target { item, by_value: false, flow: Some(flow) });
            return self.match_targets(source, &targets.collect::<Vec<_>>());
        }
        let targets = Term::Get(self.collect(contents, Transfer::Unread));
        let name = Term::Text(&flow.text);
        match source {
            Output::Unread(items) | Output::ByValue(items) => {
                let source = self.collect(&items, Transfer::Unread);
                self.perform("match_flow", [Term::Get(source), targets, name]);
            }
            Output::Input(_) => self.perform("match_input", [targets, name]),
        }
    }

    fn match_targets(&mut self, source: Output<'a>, targets: &[Target<'a>]) {
        match source {
            Output::Unread(items) | Output::ByValue(items) => self.match_items(items, targets),
            Output::Input(span) => {
                for &target in targets {
                    self.assign_if(input_remains(span), target, next_input(span));
                }
            }
        }
    }

    fn match_items(&mut self, mut items: Items<'a>, mut targets: &[Target<'a>]) {
        while let (Some(piece), false) = (items.front(), targets.is_empty()) {
            let length = piece.length_range().filter(|(least, most)| least == most).map(|(length, _)| length);
            // After a piece of unknown length, the target of the next one would be unknown too.
            if length.is_none() && items.len() > 1 {
                items = Items::from([Piece::Frozen(self.collect(&items, Transfer::Unread))]);
                continue;
            }
            let (own, later) = targets.split_at(length.map_or(targets.len(), |length| length.min(targets.len())));
            match piece {
                Piece::One(item) => self.assign(own[0], self.read(*item)),
                Piece::Frozen(flow) | Piece::Live(flow) => {
                    for (index, &target) in own.iter().enumerate() {
                        let (present, value) = self.value_at(*flow, Term::int(index));
                        self.assign_if(present, target, value);
                    }
                }
                Piece::Choice(flag, first, second) => {
                    self.each_side(*flag, first, second, |this, side| this.match_items(side.clone(), own));
                }
            }
            items.pop_front();
            targets = later;
        }
    }

    /// Whether a flow has an item at `index`, and that item's value.
    pub(super) fn value_at(&self, flow: Slot, index: Term<'a>) -> (Term<'a>, Term<'a>) {
        let present = self.prelude("has_item", [Term::Get(flow), index.clone()]);
        (present, Term::Read(Box::new(self.prelude("item_at", [Term::Get(flow), index])), self.span))
    }

    fn assign_if(&mut self, present: Term<'a>, target: Target<'a>, value: Term<'a>) {
        let assignment = self.assignment(target, value);
        self.when(present, assignment);
    }

    fn assign(&mut self, target: Target<'a>, value: Term<'a>) {
        let assignment = self.assignment(target, value);
        self.push(assignment);
    }

    fn assignment(&mut self, target: Target<'a>, value: Term<'a>) -> Step<'a> {
        Step::Do(match (target.item, target.flow) {
            (Item::Element(Expr { kind: ExprKind::Variable(name), .. }), _) if !target.by_value => {
                return Step::Set(Slot::Symbol(self.names.symbol(name)), value);
            }
            (Item::Element(element), None) => {
                let name = if target.by_value { "refuse_copy" } else { "refuse_expression" };
                Term::Prelude(name, vec![value], element.span)
            }
            (item, flow) => {
                let item = self.make(item);
                self.prelude("assign", [value, item, Term::Text(flow.map_or("", |flow| &flow.text))])
            }
        })
    }

    /// `[head; tail]`
    pub(super) fn split(&mut self, mut items: Items<'a>, head: &Name, tail: &Name) {
        let head = Slot::Symbol(self.names.symbol(head));
        let tail = self.names.symbol(tail);
        match items.front() {
            None => self.push(Step::Set(head, Term::NULL)),
            Some(&Piece::One(item)) => {
                self.push(Step::Set(head, self.read(item)));
                items.pop_front();
            }
            Some(_) => {
                let whole = self.collect(&items, Transfer::Unread);
                self.push(Step::Set(head, self.prelude("head", [Term::Get(whole)])));
                items = Items::from([Piece::Frozen(self.hold(self.prelude("tail", [Term::Get(whole)])))]);
            }
        }
        if self.current.known_flows.contains_key(&tail) {
            let items = self.retain(items);
            self.current.known_flows.insert(tail, items);
        } else {
            let contents = self.collect(&items, Transfer::Unread);
            self.perform("replace_items", [Term::Get(Slot::Symbol(tail)), Term::Get(contents)]);
        }
    }
}

pub fn input_remains<'a>(span: Span) -> Term<'a> {
    Term::Prim(Prim::HasInputValue, Vec::new(), span)
}

pub fn next_input<'a>(span: Span) -> Term<'a> {
    Term::Prim(Prim::TakeInputValue, Vec::new(), span)
}
