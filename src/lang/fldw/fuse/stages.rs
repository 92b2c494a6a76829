//! Runs pipelines, flows, lists, blocks and `if` on descriptions of their items.

use super::items::{Item, Items, MAX_WEIGHT, Output, Piece, Transfer, weight};
use super::{Demand, Fuser};
use crate::ir::Constant;
use crate::lang::fldw::ast::{Block, Expr, ExprKind, Link, List, Name, Pipeline, Stage, StageKind};
use crate::lang::fldw::plan::{Branch, Slot, Step, Term};
use crate::lang::fldw::resolve::{Kind, SymbolId};

/// What follows a stage.
#[derive(Clone, Copy)]
pub struct Next {
    pub demand: Demand,
    /// Whether that is `| stdout`.
    pub prints: bool,
}

impl From<Demand> for Next {
    fn from(demand: Demand) -> Next {
        Next { demand, prints: false }
    }
}

impl<'a> Fuser<'a> {
    /// `appended` is a flow, with what will become of the items that this pipeline's last stage appends to it.
    pub(super) fn pipeline(&mut self, pipeline: &'a Pipeline, appended: Option<(SymbolId, Demand)>) {
        let next = |this: &Self, index: usize| match pipeline.rest.get(index) {
            Some((link, stage)) => this.next(*link, stage, appended.filter(|_| index + 1 == pipeline.rest.len())),
            None => Demand::Dropped.into(),
        };
        let mut output = self.stage(&pipeline.first, Link::Append, Output::default(), next(self, 0));
        for (index, (link, stage)) in pipeline.rest.iter().enumerate() {
            output = self.stage(stage, *link, output, next(self, index + 1));
        }
    }

    fn next(&self, link: Link, stage: &Stage, appended: Option<(SymbolId, Demand)>) -> Next {
        let demand = match (link, &stage.kind) {
            (_, StageKind::Split { .. }) => Demand::FirstAtOnce,
            (Link::Append, StageKind::Flow(name)) => {
                let flow = self.names.symbol(name);
                if self.names.symbols[flow].kind == Kind::Stdout {
                    return Next { demand: Demand::FirstAtOnce, prints: true };
                }
                appended.filter(|&(known, _)| known == flow).map_or(Demand::Unknown, |(_, demand)| demand)
            }
            (Link::Append, _) | (Link::Match, StageKind::Flow(_)) => Demand::Unknown,
            (Link::Match, StageKind::List(list)) if list.elements.len() == 1 => Demand::OnlyFirst,
            (Link::Match, StageKind::List(list)) if list.elements.len() > 1 => Demand::FirstAtOnce,
            (Link::Match, _) => Demand::Dropped,
        };
        demand.into()
    }

    pub(super) fn stage(&mut self, stage: &'a Stage, link: Link, input: Output<'a>, next: Next) -> Output<'a> {
        let outer_span = std::mem::replace(&mut self.span, stage.span);
        self.depth += 1;
        let output = match &stage.kind {
            StageKind::Flow(name) => self.flow(name, link, input),
            StageKind::List(list) => self.list(list, link, input),
            StageKind::Split { head, tail } => {
                let items = self.receive(input);
                self.split(items, head, tail);
                Output::default()
            }
            StageKind::Call { function, arguments } => {
                let input = self.contents(link, input);
                Output::Unread(self.call(function, arguments, input, next.demand))
            }
            StageKind::Block(block) => {
                let input = self.block_input(link, input, [block]);
                Output::Unread(self.block(block, &input, next.demand))
            }
            StageKind::If { condition, then, otherwise } => {
                let input = self.block_input(link, input, std::iter::once(then).chain(otherwise));
                Output::Unread(self.choose(condition, [Some(then), otherwise.as_ref()], &input, next.demand))
            }
            StageKind::While { condition, body } => {
                let input = self.block_input(link, input, [body]);
                Output::Unread(self.while_loop(condition, body, &input, next))
            }
            StageKind::For { source, variable, body } => {
                let input = self.block_input(link, input, [body]);
                Output::Unread(self.for_loop(source, variable, body, &input, next))
            }
        };
        self.depth -= 1;
        self.span = outer_span;
        output
    }

    /// What a stage that starts empty holds once it has received `input`. Matching against nothing delivers nothing.
    fn contents(&mut self, link: Link, input: Output<'a>) -> Items<'a> {
        match link {
            Link::Append => self.receive(input),
            Link::Match => Items::new(),
        }
    }

    /// The `in` of a stage's blocks.
    fn block_input(&mut self, link: Link, input: Output<'a>, blocks: impl IntoIterator<Item = &'a Block>) -> Items<'a> {
        let contents = self.contents(link, input);
        if blocks.into_iter().any(|block| self.uses_input(block)) { self.retain(contents) } else { Items::new() }
    }

    pub(super) fn uses_input(&self, block: &Block) -> bool {
        self.names.symbols[self.names.scope(block).input].used
    }

    fn flow(&mut self, name: &'a Name, link: Link, input: Output<'a>) -> Output<'a> {
        let flow = self.names.symbol(name);
        match (self.names.symbols[flow].kind, link) {
            (Kind::Stdin, _) => return Output::Input(name.span),
            (Kind::Stdout, Link::Append) => self.print(input),
            (Kind::Stdout, Link::Match) => {}
            (_, Link::Match) => self.match_flow(input, name, &self.items_of(flow)),
            (_, Link::Append) => {
                let mut items = self.receive(input);
                if items.is_empty() {
                    return Output::Unread(self.items_of(flow));
                }
                if let Some(mut contents) = self.current.known_flows.remove(&flow) {
                    contents.extend(items);
                    let contents = self.retain(contents);
                    self.current.known_flows.insert(flow, contents);
                } else {
                    self.freeze(&mut items);
                    self.append(Slot::Symbol(flow), items, Transfer::Unread);
                }
            }
        }
        Output::Unread(self.items_of(flow))
    }

    fn items_of(&self, flow: SymbolId) -> Items<'a> {
        self.current.known_flows.get(&flow).cloned().unwrap_or_else(|| Items::from([Piece::Live(Slot::Symbol(flow))]))
    }

    fn list(&mut self, list: &'a List, link: Link, input: Output<'a>) -> Output<'a> {
        let mut items = match link {
            Link::Append => self.receive(input),
            Link::Match => {
                self.match_list(input, &list.elements, list.by_value);
                Items::new()
            }
        };
        let is_literal = |element: &Expr| matches!(element.kind, ExprKind::Literal(_));
        if list.elements.len() > MAX_WEIGHT && list.elements.iter().all(is_literal) {
            let values = Term::List(list.elements.iter().map(Term::Evaluate).collect());
            items.push_front(Piece::Frozen(self.hold(self.prelude("flow_of", [values]))));
        } else {
            list.elements.iter().rev().for_each(|element| items.push_front(Piece::One(Item::Element(element))));
        }
        if list.by_value { Output::ByValue(items) } else { Output::Unread(items) }
    }

    /// Runs a block, and returns what its `out` holds at the end, of which only what `demand` asks for is there for
    /// sure.
    pub(super) fn block(&mut self, block: &'a Block, input: &Items<'a>, demand: Demand) -> Items<'a> {
        let scope = self.names.scope(block);
        scope.locals.iter().for_each(|&local| self.declare(local));
        self.current.known_flows.insert(scope.input, input.clone());
        let all_dropped = demand == Demand::Dropped && !self.names.symbols[scope.output].used;
        for (index, pipeline) in block.pipelines.iter().enumerate() {
            // What the last statement appends to an `out` that nothing else fills is the block's whole output.
            let is_whole_output = index + 1 == block.pipelines.len()
                && !self.names.symbols[scope.output].used
                && self.current.known_flows[&scope.output].is_empty();
            self.pipeline(pipeline, (all_dropped || is_whole_output).then_some((scope.output, demand)));
        }
        let output = self.current.known_flows.remove(&scope.output).unwrap_or_default();
        if demand == Demand::Dropped { Items::new() } else { output }
    }

    /// `if`, with its two blocks.
    fn choose(
        &mut self,
        condition: &'a Expr,
        blocks: [Option<&'a Block>; 2],
        input: &Items<'a>,
        demand: Demand,
    ) -> Items<'a> {
        let flag = self.new_temporary();
        let [mut first, mut second] = [Items::new(), Items::new()];
        let branch = Branch { test: Term::Condition(condition), flag: Some(flag), then: vec![], otherwise: vec![] };
        self.fill(branch, |this, taken| {
            let (block, output) = if taken { (blocks[0], &mut first) } else { (blocks[1], &mut second) };
            *output = block.map(|block| this.block(block, input, demand)).unwrap_or_default();
            if demand != Demand::Dropped {
                // Set first of all, so that the side still ends with whatever branch its output depends on.
                this.current.routine.steps.insert(0, Step::Set(flag, Term::Constant(Constant::Bool(taken))));
            }
        });
        if first.is_empty() && second.is_empty() {
            return Items::new();
        }
        if weight(&first) + weight(&second) < MAX_WEIGHT {
            return Items::from([Piece::Choice(flag, first, second)]);
        }
        let flow = self.new_temporary();
        self.each_side(flag, &first, &second, |this, side| {
            let collected = this.collect(side, Transfer::Unread);
            this.push(Step::Set(flow, Term::Get(collected)));
        });
        Items::from([Piece::Frozen(flow)])
    }
}
