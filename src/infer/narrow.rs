//! Narrowing: after a branch has tested a value, its type is smaller.
//!
//! Inference keeps one type for each SSA value. To let `x` have a smaller one on each side of a test, each side gets a
//! copy of `x`, and the uses that the side dominates are renamed to it. Such copies are also known as pi nodes.
//!
//! ```text
//! if x == null {          if x == null {
//!                             x1 = x, narrowed to null
//!     0                       0
//! } else {          =>    } else {
//!                             x2 = x, narrowed to all but null
//!     x + 1                   x2 + 1
//! }                       }
//! ```

use super::body::Action;
use super::types::Kinds;
use crate::ir::cfg::{Dominators, Edges};
use crate::ir::entity::Table;
use crate::ir::{BlockId, Constant, Function, Inst, Op, Prim, Program, Tags, Terminator, ValueId};
use crate::runtime::abi::value::type_name;

pub struct Narrowed {
    /// Each block's instructions and terminator, after an [`Action::Narrow`] if a test leads there.
    pub actions: Table<BlockId, Vec<Action>>,
    /// The function's own values and the copies.
    pub value_count: usize,
}

/// A copy that stands for `original` in the blocks that `block` dominates.
struct Renaming {
    block: BlockId,
    original: ValueId,
    /// What stands for it outside them.
    outer: ValueId,
}

struct Narrower<'a> {
    program: &'a Program,
    function: &'a Function,
    /// None for a block's parameter.
    defining_inst: Table<ValueId, Option<&'a Inst>>,
    /// The narrowest copy of each value at the block being visited.
    current: Table<ValueId, ValueId>,
}

pub fn narrow(program: &Program, function: &Function, predecessors: &Table<BlockId, Edges>) -> Narrowed {
    let mut narrower = Narrower::new(program, function);
    let mut value_count = function.value_count;
    let mut actions = Table::filled(function.blocks.len(), Vec::new());
    let mut renamings: Vec<Renaming> = Vec::new();

    // The walk goes down the dominator tree, so renamings end in the reverse of the order in which they begin.
    let dominators = Dominators::new(predecessors);
    for id in dominators.preorder() {
        while let Some(ended) = renamings.pop_if(|renaming| !dominators.dominates(renaming.block, id)) {
            narrower.current[ended.original] = ended.outer;
        }

        if let Some((original, kinds)) = narrower.known_on_entry(id, &predecessors[id]) {
            let copy = ValueId(value_count);
            value_count += 1;
            let outer = std::mem::replace(&mut narrower.current[original], copy);
            renamings.push(Renaming { block: id, original, outer });
            actions[id].push(Action::Narrow { result: copy, source: outer, kinds });
        }

        let block = &function.blocks[id];
        actions[id].extend(block.insts.iter().map(|inst| Action::Inst(narrower.rewrite(inst))));
        let mut terminator = block.terminator.clone();
        narrower.rename(terminator.operands_mut());
        actions[id].push(Action::End(terminator));
    }
    Narrowed { actions, value_count: value_count as usize }
}

impl<'a> Narrower<'a> {
    fn new(program: &'a Program, function: &'a Function) -> Narrower<'a> {
        let mut defining_inst = Table::filled(function.value_count as usize, None);
        for inst in function.blocks.values().iter().flat_map(|block| &block.insts) {
            defining_inst[inst.result] = Some(inst);
        }
        let current = (0..function.value_count).map(ValueId).collect();
        Narrower { program, function, defining_inst, current }
    }

    fn rename(&self, operands: &mut [ValueId]) {
        for operand in operands {
            *operand = self.current[*operand];
        }
    }

    /// Renames the operands. A disguised test of a tag also becomes `Op::Is`, which inference can often decide.
    fn rewrite(&self, inst: &Inst) -> Inst {
        let mut rewritten = match self.as_tag_test(inst) {
            Some((value, tags)) => Inst { op: Op::Is(tags), args: smallvec::smallvec![value], ..*inst },
            None => inst.clone(),
        };
        self.rename(&mut rewritten.args);
        rewritten
    }

    /// If only a branch leads to a block: the value that it has tested, and the kinds which that then has.
    fn known_on_entry(&self, block: BlockId, predecessors: &[BlockId]) -> Option<(ValueId, Kinds)> {
        let &[predecessor] = predecessors else { return None };
        let Terminator::Branch { condition, then, .. } = self.function.blocks[predecessor].terminator else {
            return None;
        };
        self.implied_by(condition, then == block)
    }

    /// What follows from `condition` being truthy, or from its being falsy.
    fn implied_by(&self, mut condition: ValueId, mut is_truthy: bool) -> Option<(ValueId, Kinds)> {
        while let Some(inst) = self.defining_inst[condition] {
            if let Some((value, tags)) = self.as_tag_test(inst) {
                let kinds = Kinds::of_tags(tags);
                return Some((value, if is_truthy { kinds } else { !kinds }));
            }
            match inst.op {
                Op::Prim(Prim::Not) => {
                    condition = inst.args[0];
                    is_truthy = !is_truthy;
                }
                Op::Prim(Prim::HasField) if is_truthy => {
                    return Some((inst.args[0], Kinds::of_tags(self.tags_with_fields())));
                }
                Op::Prim(Prim::FindMethod | Prim::IsA) if is_truthy => return Some((inst.args[0], Kinds::OBJECT)),
                // A copy of the result of `a < b` would only add a node: it is hardly ever used again.
                Op::Prim(Prim::Eq | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge) | Op::Const(_) => return None,
                _ => break,
            }
        }
        // As in `if x { .. }`, which tells about `x` itself.
        Some((condition, if is_truthy { !Kinds::FALSY } else { Kinds::FALSY }))
    }

    /// The value and the tags, if an instruction tests whether the one has one of the others.
    fn as_tag_test(&self, inst: &Inst) -> Option<(ValueId, Tags)> {
        match (inst.op, &inst.args[..]) {
            (Op::Is(Tags::WITH_FIELDS), &[value]) => Some((value, self.tags_with_fields())),
            (Op::Is(tags), &[value]) => Some((value, tags)),
            (Op::Prim(Prim::Eq | Prim::Same), &[a, b]) => {
                self.equality_as_tag_test(a, b).or_else(|| self.equality_as_tag_test(b, a))
            }
            _ => None,
        }
    }

    /// In a program without classes no value is an object, whatever its type allows.
    fn tags_with_fields(&self) -> Tags {
        if self.program.classes.len() > 0 { Tags::WITH_FIELDS } else { Tags::DICT }
    }

    /// Recognises `x == null` and `type(x) == "list"`.
    fn equality_as_tag_test(&self, left: ValueId, right: ValueId) -> Option<(ValueId, Tags)> {
        match self.defining_inst[right]?.op {
            Op::Const(Constant::Null) => Some((left, Tags::NULL)),
            Op::Const(Constant::Str(name)) => {
                let type_call = self.defining_inst[left].filter(|inst| inst.op == Op::Prim(Prim::TypeName))?;
                // Foreign values share a tag, but not a name, and so do objects.
                let tag = (!(Kinds::FOREIGN | Kinds::OBJECT))
                    .each_tag()
                    .find(|&tag| type_name(tag) == &*self.program.strings[name])?;
                Some((type_call.args[0], Tags::of(tag)))
            }
            _ => None,
        }
    }
}
