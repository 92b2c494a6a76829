//! Descriptions of sequences of items, and how they are made real when they have to be.

use std::collections::VecDeque;

use super::Fuser;
use crate::lang::fldw::ast::{Expr, ExprKind};
use crate::lang::fldw::plan::{Slot, Step, Term};
use crate::source::Span;

/// The heaviest description that is kept. Each use of one repeats its code, so this keeps the code linear in size.
pub const MAX_WEIGHT: usize = 32;

/// More single items in a row than this are put in a list, and appended together.
const MAX_SINGLE_APPENDS: usize = 4;

pub type Items<'a> = VecDeque<Piece<'a>>;

#[derive(Clone)]
pub enum Piece<'a> {
    One(Item<'a>),
    /// All that is in a flow that never changes again.
    Frozen(Slot),
    /// All that is in a named flow. It must be frozen before any other stage runs.
    Live(Slot),
    /// The first sequence if the flag is set, else the second.
    Choice(Slot, Items<'a>, Items<'a>),
}

#[derive(Clone, Copy)]
pub enum Item<'a> {
    /// The item that a list's element makes.
    Element(&'a Expr),
    /// An item that exists at run time.
    Held(Slot),
}

/// What a stage hands to the next.
#[derive(Clone)]
pub enum Output<'a> {
    Unread(Items<'a>),
    /// Each item is read when it is handed on.
    ByValue(Items<'a>),
    /// The values that standard input still has, and where `stdin` is written.
    Input(Span),
}

impl Default for Output<'_> {
    fn default() -> Self {
        Output::Unread(Items::new())
    }
}

impl<'a> Piece<'a> {
    pub fn held(slot: Slot) -> Self {
        Piece::One(Item::Held(slot))
    }

    /// The least and the most items that it stands for, if it has no flow in it.
    pub fn length_range(&self) -> Option<(usize, usize)> {
        match self {
            Piece::One(_) => Some((1, 1)),
            Piece::Frozen(_) | Piece::Live(_) => None,
            Piece::Choice(_, first, second) => {
                let first = length_range(first)?;
                let second = length_range(second)?;
                Some((first.0.min(second.0), first.1.max(second.1)))
            }
        }
    }
}

pub fn length_range(items: &Items) -> Option<(usize, usize)> {
    items.iter().try_fold((0, 0), |sum, piece| piece.length_range().map(|own| (sum.0 + own.0, sum.1 + own.1)))
}

/// The items, if every piece is a single one.
pub fn singles<'a>(items: &Items<'a>) -> Option<Vec<Item<'a>>> {
    items.iter().map(|piece| if let Piece::One(item) = piece { Some(*item) } else { None }).collect()
}

/// About how much code reading the items takes.
pub fn weight(items: &Items) -> usize {
    let of_piece = |piece: &Piece| match piece {
        Piece::One(Item::Element(element)) => expr_weight(element),
        Piece::One(Item::Held(_)) => 1,
        Piece::Frozen(_) | Piece::Live(_) => 4,
        Piece::Choice(_, first, second) => 1 + weight(first) + weight(second),
    };
    items.iter().map(of_piece).sum()
}

fn expr_weight(expr: &Expr) -> usize {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Variable(_) => 1,
        ExprKind::Negation(operand) => 1 + expr_weight(operand),
        ExprKind::Chain(first, operations) => {
            expr_weight(first) + operations.iter().map(|operation| expr_weight(&operation.operand)).sum::<usize>()
        }
    }
}

/// Whether items are read on their way into a flow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Unread,
    Read,
}

impl<'a> Fuser<'a> {
    /// The item's value at the moment when the term is evaluated.
    pub(super) fn read(&self, item: Item<'a>) -> Term<'a> {
        match item {
            Item::Element(element) => Term::Evaluate(element),
            Item::Held(slot) => Term::Read(Box::new(Term::Get(slot)), self.span),
        }
    }

    /// The item as it is kept at run time.
    pub(super) fn make(&mut self, item: Item<'a>) -> Term<'a> {
        let element = match item {
            Item::Element(element) => element,
            Item::Held(slot) => return Term::Get(slot),
        };
        match &element.kind {
            ExprKind::Literal(_) => Term::Evaluate(element),
            ExprKind::Variable(name) => {
                let variable = self.names.symbol(name);
                if self.is_settled(variable, element) {
                    return Term::Evaluate(element);
                }
                self.keep_in_box(variable);
                Term::Reference(variable)
            }
            ExprKind::Negation(_) | ExprKind::Chain(..) => {
                element.each_variable(&mut |name| {
                    let variable = self.names.symbol(name);
                    if !self.names.symbols[variable].shared && !self.is_settled(variable, element) {
                        self.keep_in_box(variable);
                    }
                });
                Term::Defer(element)
            }
        }
    }

    pub(super) fn transfer(&mut self, item: Item<'a>, transfer: Transfer) -> Term<'a> {
        match transfer {
            Transfer::Unread => self.make(item),
            Transfer::Read => self.read(item),
        }
    }

    /// Takes all of a stage's output, as `|` does.
    pub(super) fn receive(&mut self, output: Output<'a>) -> Items<'a> {
        match output {
            Output::Unread(items) => items,
            Output::ByValue(items) => self.read_now(items),
            Output::Input(span) => {
                Items::from([Piece::Frozen(self.hold(Term::Prelude("whole_input", Vec::new(), span)))])
            }
        }
    }

    /// Reads the items, and describes their values.
    pub(super) fn read_now(&mut self, items: Items<'a>) -> Items<'a> {
        let values = if items.len() <= MAX_WEIGHT { self.spread(&items, Transfer::Read) } else { None };
        match values {
            Some(values) => values.into_iter().map(Piece::held).collect(),
            None => Items::from([Piece::Frozen(self.collect(&items, Transfer::Read))]),
        }
    }

    /// A description that stays true while other stages run, and is light enough to be used many times.
    pub(super) fn retain(&mut self, mut items: Items<'a>) -> Items<'a> {
        if weight(&items) > MAX_WEIGHT {
            return Items::from([Piece::Frozen(self.collect(&items, Transfer::Unread))]);
        }
        self.freeze(&mut items);
        items
    }

    pub(super) fn freeze(&mut self, items: &mut Items<'a>) {
        for piece in items {
            if let Piece::Live(flow) = *piece {
                *piece = Piece::Frozen(self.hold(self.prelude("snapshot", [Term::Get(flow)])));
            }
        }
    }

    /// A flow of the items, which nothing may change.
    pub(super) fn collect(&mut self, items: &Items<'a>, transfer: Transfer) -> Slot {
        let mut rest = items.clone();
        let start = match (items.front(), transfer) {
            (Some(&Piece::Frozen(flow)), Transfer::Unread) if items.len() == 1 => return flow,
            (Some(&(Piece::Frozen(flow) | Piece::Live(flow))), Transfer::Unread) => {
                rest.pop_front();
                self.prelude("snapshot", [Term::Get(flow)])
            }
            _ => {
                let leading = self.take_singles(&mut rest, transfer);
                self.prelude("flow_of", [Term::List(leading)])
            }
        };
        let flow = self.hold(start);
        self.append(flow, rest, transfer);
        flow
    }

    /// Adds the items to a flow that none of them is the live view of.
    pub(super) fn append(&mut self, flow: Slot, mut items: Items<'a>, transfer: Transfer) {
        while !items.is_empty() {
            let leading = self.take_singles(&mut items, transfer);
            if leading.len() > MAX_SINGLE_APPENDS {
                self.perform("extend", [Term::Get(flow), self.prelude("flow_of", [Term::List(leading)])]);
            } else {
                leading.into_iter().for_each(|item| self.perform("append", [Term::Get(flow), item]));
            }
            match items.pop_front() {
                Some(Piece::Frozen(source) | Piece::Live(source)) => {
                    let name = if transfer == Transfer::Read { "extend_with_values" } else { "extend" };
                    self.perform(name, [Term::Get(flow), Term::Get(source)]);
                }
                Some(Piece::Choice(flag, first, second)) => {
                    self.each_side(flag, &first, &second, |this, side| this.append(flow, side.clone(), transfer));
                }
                Some(Piece::One(_)) | None => {}
            }
        }
    }

    fn take_singles(&mut self, items: &mut Items<'a>, transfer: Transfer) -> Vec<Term<'a>> {
        let mut terms = Vec::new();
        while let Some(&Piece::One(item)) = items.front() {
            terms.push(self.transfer(item, transfer));
            items.pop_front();
        }
        terms
    }

    /// Does the same with whichever sequence of a [`Piece::Choice`] holds.
    pub(super) fn each_side(
        &mut self,
        flag: Slot,
        first: &Items<'a>,
        second: &Items<'a>,
        mut consume: impl FnMut(&mut Self, &Items<'a>),
    ) {
        self.rejoin(flag, |this, taken| consume(this, if taken { first } else { second }));
    }

    /// Puts each item in a slot of its own, if their number is known.
    pub(super) fn spread(&mut self, items: &Items<'a>, transfer: Transfer) -> Option<Vec<Slot>> {
        let (length, _) = length_range(items).filter(|(least, most)| least == most)?;
        let slots: Vec<Slot> = (0..length).map(|_| self.new_temporary()).collect();
        self.store(items, &slots, transfer);
        Some(slots)
    }

    fn store(&mut self, items: &Items<'a>, mut slots: &[Slot], transfer: Transfer) {
        for piece in items {
            let (own, later) = slots.split_at(piece.length_range().map_or(0, |(length, _)| length));
            match piece {
                Piece::One(item) => {
                    let term = self.transfer(*item, transfer);
                    self.push(Step::Set(own[0], term));
                }
                Piece::Choice(flag, first, second) => {
                    self.each_side(*flag, first, second, |this, side| this.store(side, own, transfer));
                }
                Piece::Frozen(_) | Piece::Live(_) => {}
            }
            slots = later;
        }
    }
}
