//! A function in the form that inference analyses.
//!
//! Its instructions and terminators become one numbered list of *nodes*, so that the worklist can name each of them,
//! and each value knows the nodes that use it. `narrow.rs` adds nodes for what branches reveal about types.

use std::ops::Range;

use smallvec::SmallVec;

use super::narrow::{self, Narrowed};
use super::types::{Kinds, Type};
use crate::ir::entity::{Table, entity};
use crate::ir::{BlockId, Constant, Function, Inst, Op, Prim, Program, StrId, Tag, Terminator, ValueId, cfg, loops};

entity!(NodeId, "n");

pub struct Body {
    pub blocks: Table<BlockId, BodyBlock>,
    /// In the order of the blocks.
    pub nodes: Table<NodeId, Node>,
    pub users: Table<ValueId, SmallVec<[NodeId; 2]>>,
    /// The values that are constant strings.
    pub strings: Table<ValueId, Option<StrId>>,
    /// Whether it reads a capture, or the running closure itself.
    pub uses_closure: bool,
    /// Whether it makes a list, a record or a closure whose contents its caller may choose. What `Range` or `Split`
    /// makes starts out alike for all callers, so those do not count.
    pub allocates: bool,
}

pub struct BodyBlock {
    pub params: Vec<ValueId>,
    nodes: Range<u32>,
    pub on_error: Option<BlockId>,
    /// If it is a loop's header, the last *latch*: a block that jumps back to it.
    pub last_latch: Option<BlockId>,
    /// For how many loops it lies between the header and the last latch.
    pub loop_depth: u32,
}

pub struct Node {
    pub block: BlockId,
    pub action: Action,
}

#[derive(Clone)]
pub enum Action {
    Inst(Inst),
    /// `result` is `source`, in a place where that is known to have one of these kinds.
    Narrow {
        result: ValueId,
        source: ValueId,
        kinds: Kinds,
    },
    /// The last node of its block.
    End(Terminator),
}

impl Body {
    pub fn new(program: &Program, function: &Function) -> Body {
        let predecessors = cfg::predecessors(function.blocks.len(), |id| function.blocks[id].terminator.successors());
        let Narrowed { mut actions, value_count } = narrow::narrow(program, function, &predecessors);
        let node_count = actions.values().iter().map(Vec::len).sum();
        let mut body = Body {
            blocks: Table::with_capacity(function.blocks.len()),
            nodes: Table::with_capacity(node_count),
            users: Table::filled(value_count, SmallVec::new()),
            strings: Table::filled(value_count, None),
            uses_closure: false,
            allocates: false,
        };
        // The last latch of each loop that is open at the current block, innermost last.
        let mut open_loops: Vec<BlockId> = Vec::new();
        for (id, block) in function.blocks.iter() {
            // Blocks are in reverse postorder, so an edge that does not lead forward closes a loop.
            let last_latch = loops::latches(&predecessors, id).max();
            while open_loops.last().is_some_and(|&latch| latch < id) {
                open_loops.pop();
            }
            open_loops.extend(last_latch);

            let first_node = body.nodes.len() as u32;
            for action in std::mem::take(&mut actions[id]) {
                body.add_node(id, action);
            }
            body.blocks.push(BodyBlock {
                params: block.params.clone(),
                nodes: first_node..body.nodes.len() as u32,
                on_error: block.on_error,
                last_latch,
                loop_depth: open_loops.len() as u32,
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

    pub fn params(&self) -> &[ValueId] {
        &self.blocks[Function::ENTRY].params
    }

    pub fn has_loop(&self) -> bool {
        self.blocks.values().iter().any(BodyBlock::is_loop_header)
    }

    /// The indexes of the arguments that may be integers and may be floats, and that it computes with.
    pub fn int_or_float_args(&self, args: impl Iterator<Item = Type>) -> SmallVec<[usize; 4]> {
        let mut indexes = SmallVec::new();
        for (index, arg) in args.enumerate() {
            if arg.may_be(Kinds::INT) && arg.may_be(Kinds::FLOAT) && self.computes_with(self.params()[index]) {
                indexes.push(index);
            }
        }
        indexes
    }

    /// Whether some use of a value would be faster if it were known to be an integer.
    fn computes_with(&self, value: ValueId) -> bool {
        use Prim::{Add, Div, Eq, Ge, Gt, Le, Lt, Mul, Rem, Sub};
        self.users[value].iter().any(|&user| match self.nodes[user].action {
            Action::Inst(Inst { op: Op::Prim(Add | Sub | Mul | Div | Rem | Eq | Lt | Le | Gt | Ge), .. }) => true,
            Action::Inst(Inst { op: Op::Is(tags), .. }) => tags.has(Tag::Int),
            _ => false,
        })
    }
}

impl BodyBlock {
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        self.nodes.clone().map(NodeId)
    }

    pub fn is_loop_header(&self) -> bool {
        self.last_latch.is_some()
    }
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
