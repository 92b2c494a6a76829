//! Runs calls. A function becomes one routine for each way in which it is given its input and asked for its output.
//!
//! A few items travel as arguments and as a result, with no flow around them. If the caller reads the first item at
//! once, the routine reads it as it ends, and so returns a plain value: recursion on numbers allocates nothing.

use super::items::{Items, Piece, Transfer, length_range};
use super::{Current, Demand, Fuser};
use crate::lang::fldw::ast::{Expr, Name};
use crate::lang::fldw::plan::{Routine, RoutineId, Step, Term};
use crate::lang::fldw::resolve::SymbolId;

/// The most items that pass into or out of a routine without a flow.
const MAX_LOOSE_ITEMS: usize = 4;

/// A callee is fused before its caller goes on, to learn its shape, unless that would nest deeper than this.
const MAX_DEPTH: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    function: SymbolId,
    /// How many arguments after the function's own are the items of `in`. With none, one argument is a flow.
    loose_input: Option<usize>,
    demand: Demand,
}

/// What a routine returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Empty,
    One,
    /// An item or [`Term::Nothing`].
    Optional,
    Tuple(usize),
    Flow,
}

impl Shape {
    /// The shape that fits whatever a function outputs.
    fn general(demand: Demand) -> Shape {
        match demand {
            Demand::Dropped => Shape::Empty,
            Demand::OnlyFirst => Shape::Optional,
            Demand::FirstAtOnce | Demand::Unknown => Shape::Flow,
        }
    }

    fn fitting(output: &Items, demand: Demand) -> Shape {
        match length_range(output) {
            Some((0, 0)) => Shape::Empty,
            Some((1, 1)) => Shape::One,
            Some((0, 1)) => Shape::Optional,
            Some((1.., _)) if demand == Demand::OnlyFirst => Shape::One,
            Some((least, most)) if least == most && most <= MAX_LOOSE_ITEMS => Shape::Tuple(most),
            _ => Shape::general(demand),
        }
    }
}

impl<'a> Fuser<'a> {
    pub(super) fn call(&mut self, name: &Name, arguments: &'a [Expr], input: Items<'a>, demand: Demand) -> Items<'a> {
        let symbol = self.names.symbol(name);
        let function = self.names.function(symbol);
        let input = if self.uses_input(&function.body) { input } else { Items::new() };
        let few = length_range(&input).is_some_and(|(_, most)| most <= MAX_LOOSE_ITEMS);
        let loose = if few { self.spread(&input, Transfer::Unread) } else { None };
        let variant = Variant { function: symbol, loose_input: loose.as_ref().map(Vec::len), demand };
        let input = loose.unwrap_or_else(|| vec![self.collect(&input, Transfer::Unread)]);

        let own = (0..function.params.len()).map(|index| arguments.get(index).map_or(Term::NULL, Term::Evaluate));
        let arguments = own.chain(input.into_iter().map(Term::Get)).collect();
        let (routine, shape) = self.routine_for(variant);
        let result = self.hold(Term::Call(routine, arguments, Some(name.span)));
        match shape {
            Shape::Empty => Items::new(),
            Shape::One => Items::from([Piece::held(result)]),
            Shape::Optional => {
                let absent = self.hold(Term::IsNothing(result));
                Items::from([Piece::Choice(absent, Items::new(), Items::from([Piece::held(result)]))])
            }
            Shape::Tuple(length) => {
                (0..length).map(|index| Piece::held(self.hold(Term::TupleField(result, index)))).collect()
            }
            Shape::Flow => Items::from([Piece::Frozen(result)]),
        }
    }

    fn routine_for(&mut self, variant: Variant) -> (RoutineId, Shape) {
        let routine = self.variants.get(&variant).copied().unwrap_or_else(|| {
            let routine = self.routines.push(Routine::default());
            self.variants.insert(variant, routine);
            if self.depth < MAX_DEPTH {
                self.function(variant, routine);
            } else {
                self.postponed.push((variant, routine));
            }
            routine
        });
        // A routine that is called before it is finished is bound to the shape that its caller assumes.
        let may_hope = self.hopeful && variant.demand != Demand::Dropped && !self.refuted.contains(&variant);
        let assumed = if may_hope { Shape::One } else { Shape::general(variant.demand) };
        (routine, *self.shapes.entry(routine).or_insert(assumed))
    }

    pub(super) fn function(&mut self, variant: Variant, id: RoutineId) {
        let function = self.names.function(variant.function);
        let own_count = function.params.len();
        let param_count = own_count + variant.loose_input.unwrap_or(1);
        let routine = Routine { function: Some(variant.function), param_count, ..Routine::default() };
        let caller = std::mem::replace(&mut self.current, Current { routine, ..Current::default() });
        let caller_span = std::mem::replace(&mut self.span, function.name.span);

        for (index, param) in function.params.iter().enumerate() {
            self.push(Step::Declare(self.names.symbol(param), Term::Param(index)));
        }
        let piece = if variant.loose_input.is_some() { Piece::held } else { Piece::Frozen };
        let input = (own_count..param_count).map(|index| piece(self.hold(Term::Param(index)))).collect();
        let output = self.block(&function.body, &input, variant.demand);
        let fitting = Shape::fitting(&output, variant.demand);
        let shape = *self.shapes.entry(id).or_insert(fitting);
        if shape == Shape::One && fitting != Shape::One {
            self.refuted.insert(variant);
        }
        self.give(&output, shape, variant.demand);

        self.span = caller_span;
        self.routines[id] = std::mem::replace(&mut self.current, caller).routine;
    }

    fn give(&mut self, output: &Items<'a>, shape: Shape, demand: Demand) {
        let result = match shape {
            Shape::Empty => Term::NULL,
            Shape::One | Shape::Optional => {
                self.give_first(output, if demand == Demand::Unknown { Transfer::Unread } else { Transfer::Read });
                Term::Nothing
            }
            Shape::Tuple(_) => {
                let slots = self.spread(output, Transfer::Unread).unwrap_or_default();
                Term::Tuple(slots.into_iter().map(Term::Get).collect())
            }
            Shape::Flow => Term::Get(self.collect(output, Transfer::Unread)),
        };
        self.push(Step::Return(result));
    }

    /// Returns the first of the items, or goes on if there is none. A flow is among them only if it is to be read.
    fn give_first(&mut self, items: &Items<'a>, transfer: Transfer) {
        for piece in items {
            match piece {
                Piece::One(item) => {
                    let item = self.transfer(*item, transfer);
                    return self.push(Step::Return(item));
                }
                Piece::Frozen(flow) | Piece::Live(flow) => {
                    let (present, value) = self.value_at(*flow, Term::int(0));
                    self.when(present, Step::Return(value));
                }
                Piece::Choice(flag, first, second) => {
                    self.each_side(*flag, first, second, |this, side| this.give_first(side, transfer));
                }
            }
        }
    }
}
