//! A function prepared for inference.
//!
//! After a branch that tests a value, its uses are renamed to a narrowed copy. That makes one type for each value
//! enough to be sensitive to the flow of control.

use std::ops::Range;

use smallvec::SmallVec;

use super::types::{Kinds, Type};
use crate::ir::cfg::{self, Dominators};
use crate::ir::entity::{Table, entity};
use crate::ir::{BlockId, Constant, Function, Inst, Op, Prim, Program, StrId, Tag, Tags, Terminator, ValueId};
use crate::runtime::abi::value::type_name;

entity!(NodeId, "n");

pub struct Body {
    pub blocks: Table<BlockId, BodyBlock>,
    /// In the order of the blocks.
    pub nodes: Table<NodeId, Node>,
    pub users: Table<ValueId, SmallVec<[NodeId; 2]>>,
    /// The values that are constant strings.
    pub strings: Table<ValueId, Option<StrId>>,
    pub uses_closure: bool,
    pub allocates: bool,
}

pub struct BodyBlock {
    pub params: Vec<ValueId>,
    nodes: Range<u32>,
    pub on_error: Option<BlockId>,
    /// If it starts a loop, the last block that jumps back to it.
    pub last_latch: Option<BlockId>,
    /// For how many loops it lies between the start and the last latch.
    pub loop_depth: u32,
}

impl BodyBlock {
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        self.nodes.clone().map(NodeId)
    }
}

pub struct Node {
    pub block: BlockId,
    pub action: Action,
}

#[derive(Clone)]
pub enum Action {
    Inst(Inst),
    Narrow { result: ValueId, source: ValueId, kinds: Kinds },
    End(Terminator),
}

impl Action {
    fn operands(&self) -> &[ValueId] {
        match self {
            Action::Inst(inst) => &inst.args,
            Action::Narrow { source, .. } => std::slice::from_ref(source),
            Action::End(terminator) => terminator.operands(),
        }
    }
}

impl Body {
    pub fn new(program: &Program, function: &Function) -> Body {
        let predecessors = cfg::predecessors(function.blocks.len(), |id| function.blocks[id].terminator.successors());
        let (mut actions, value_count) = Narrower::run(program, function, &predecessors);
        let mut body = Body {
            blocks: Table::with_capacity(function.blocks.len()),
            nodes: Table::with_capacity(actions.values().iter().map(Vec::len).sum()),
            users: Table::filled(value_count, SmallVec::new()),
            strings: Table::filled(value_count, None),
            uses_closure: false,
            allocates: false,
        };
        let mut loop_ends: Vec<BlockId> = Vec::new();
        for (id, block) in function.blocks.iter() {
            let last_latch = predecessors[id].iter().copied().filter(|&from| from >= id).max();
            while loop_ends.pop_if(|end| *end < id).is_some() {}
            loop_ends.extend(last_latch);
            let first = body.nodes.len() as u32;
            for action in std::mem::take(&mut actions[id]) {
                body.add_node(id, action);
            }
            body.blocks.push(BodyBlock {
                params: block.params.clone(),
                nodes: first..body.nodes.len() as u32,
                on_error: block.on_error,
                last_latch,
                loop_depth: loop_ends.len() as u32,
            });
        }
        body
    }

    fn add_node(&mut self, block: BlockId, action: Action) {
        let node = NodeId(self.nodes.len() as u32);
        for &operand in action.operands() {
            self.users[operand].push(node);
        }
        if let Action::Inst(inst) = &action {
            match inst.op {
                Op::Const(Constant::Str(text)) => self.strings[inst.result] = Some(text),
                Op::Capture(_) | Op::Callee => self.uses_closure = true,
                Op::NewList | Op::NewRecord(_) | Op::Closure(_) | Op::Prim(Prim::Fill) => self.allocates = true,
                _ => {}
            }
        }
        self.nodes.push(Node { block, action });
    }

    pub fn has_loop(&self) -> bool {
        self.blocks.values().iter().any(|block| block.last_latch.is_some())
    }

    /// The indexes of the arguments that it computes with, and that may be integers or floats.
    pub fn uncertain_numbers(&self, args: impl Iterator<Item = Type>) -> SmallVec<[usize; 4]> {
        let computes = |&user: &NodeId| match &self.nodes[user].action {
            Action::Inst(Inst { op: Op::Prim(prim), .. }) => {
                use Prim::{Add, Div, Eq, Ge, Gt, Le, Lt, Mul, Rem, Sub};
                matches!(prim, Add | Sub | Mul | Div | Rem | Eq | Lt | Le | Gt | Ge)
            }
            Action::Inst(Inst { op: Op::Is(tags), .. }) => tags.has(Tag::Int),
            _ => false,
        };
        let uncertain = args.enumerate().filter(|(_, arg)| Kinds::NUMBER.is_within(arg.kinds)).map(|(index, _)| index);
        uncertain.filter(|&index| self.users[self.params()[index]].iter().any(computes)).collect()
    }

    pub fn params(&self) -> &[ValueId] {
        &self.blocks[Function::ENTRY].params
    }
}

struct Narrower<'a> {
    program: &'a Program,
    definitions: Table<ValueId, Option<&'a Inst>>,
    /// The narrowest copy of each value at the block being visited.
    current: Table<ValueId, ValueId>,
}

impl<'a> Narrower<'a> {
    fn run(
        program: &'a Program,
        function: &'a Function,
        predecessors: &Table<BlockId, cfg::Edges>,
    ) -> (Table<BlockId, Vec<Action>>, usize) {
        let mut value_count = function.value_count;
        let mut narrower = Narrower {
            program,
            definitions: Table::filled(value_count as usize, None),
            current: (0..value_count).map(ValueId).collect(),
        };
        for inst in function.blocks.values().iter().flat_map(|block| &block.insts) {
            narrower.definitions[inst.result] = Some(inst);
        }
        let dominators = Dominators::new(predecessors);
        let mut actions = Table::filled(function.blocks.len(), Vec::new());
        let mut in_force: Vec<(BlockId, ValueId, ValueId)> = Vec::new();
        for id in dominators.preorder() {
            while let Some((_, value, wider)) = in_force.pop_if(|(start, ..)| !dominators.dominates(*start, id)) {
                narrower.current[value] = wider;
            }
            if let [from] = predecessors[id][..]
                && let Terminator::Branch { condition, then, .. } = function.blocks[from].terminator
                && let Some((value, kinds)) = narrower.tested_by(condition, then == id)
            {
                let result = ValueId(value_count);
                value_count += 1;
                let source = std::mem::replace(&mut narrower.current[value], result);
                in_force.push((id, value, source));
                actions[id].push(Action::Narrow { result, source, kinds });
            }
            let block = &function.blocks[id];
            actions[id].extend(block.insts.iter().map(|inst| Action::Inst(narrower.renamed(inst))));
            let mut terminator = block.terminator.clone();
            terminator.operands_mut().iter_mut().for_each(|value| *value = narrower.current[*value]);
            actions[id].push(Action::End(terminator));
        }
        (actions, value_count as usize)
    }

    fn renamed(&self, inst: &Inst) -> Inst {
        let mut renamed = match self.as_tag_test(inst) {
            Some((value, tags)) => Inst { op: Op::Is(tags), args: smallvec::smallvec![value], ..*inst },
            None => inst.clone(),
        };
        renamed.args.iter_mut().for_each(|value| *value = self.current[*value]);
        renamed
    }

    /// The value about which the outcome of a branch tells, and the kinds that it then has.
    fn tested_by(&self, mut condition: ValueId, mut outcome: bool) -> Option<(ValueId, Kinds)> {
        while let Some(inst) = self.definitions[condition] {
            if let Some((value, tags)) = self.as_tag_test(inst) {
                let kinds = Kinds::of_tags(tags);
                return Some((value, if outcome { kinds } else { !kinds }));
            }
            match inst.op {
                Op::Prim(Prim::Not) => (condition, outcome) = (inst.args[0], !outcome),
                Op::Prim(Prim::HasField) if outcome => return Some((inst.args[0], Kinds::DICT)),
                Op::Prim(Prim::Eq | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge) | Op::Const(_) => return None,
                _ => break,
            }
        }
        Some((condition, if outcome { !Kinds::FALSY } else { Kinds::FALSY }))
    }

    /// Sees `x == null` and `type(x) == "list"` as tests of a tag.
    fn as_tag_test(&self, inst: &Inst) -> Option<(ValueId, Tags)> {
        let compared = |value: ValueId, constant: ValueId| match self.definitions[constant]?.op {
            Op::Const(Constant::Null) => Some((value, Tags::NULL)),
            Op::Const(Constant::Str(name)) => {
                let source = self.definitions[value].filter(|source| source.op == Op::Prim(Prim::TypeName))?;
                let tag = Kinds::ALL.each_tag().find(|&tag| type_name(tag) == &*self.program.strings[name])?;
                Some((source.args[0], Tags::of(tag)))
            }
            _ => None,
        };
        match (inst.op, &inst.args[..]) {
            (Op::Is(tags), &[value]) => Some((value, tags)),
            (Op::Prim(Prim::Eq | Prim::Same), &[a, b]) => compared(a, b).or_else(|| compared(b, a)),
            _ => None,
        }
    }
}
