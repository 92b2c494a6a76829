//! Switch formation: turns a chain of comparisons of one integer with constants into a jump table.
//!
//! ```text
//! if op == 0 { A } else if op == 1 { B } else if .. else { Z }     ──▶     switch op [0: A, 1: B, ..] else Z
//! ```

use rustc_hash::FxHashSet;

use super::Context;
use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Comparison, Function, Op, Repr, Terminator, ValueId};

/// A shorter chain is as quick as a jump table.
const MIN_CASES: usize = 6;

/// A block that ends by comparing a value with a constant.
#[derive(Clone, Copy)]
struct Link {
    block: BlockId,
    value: ValueId,
    key: u32,
    then: BlockId,
    otherwise: BlockId,
}

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    // A link is taken out of the table when it joins a chain.
    let mut links: Table<BlockId, Option<Link>> = function.blocks.ids().map(|id| link_at(function, id)).collect();
    let mut changed = false;
    for id in function.blocks.ids() {
        let Some(first) = links[id].take() else { continue };
        let chain = follow_chain(function, &mut links, first);
        if chain.len() >= MIN_CASES {
            replace_chain(function, &chain);
            changed = true;
        }
    }
    if changed {
        function.normalize();
    }
    changed
}

fn link_at(function: &Function, id: BlockId) -> Option<Link> {
    let block = &function.blocks[id];
    let Terminator::Branch { condition, then, otherwise } = block.terminator else { return None };
    let test = block.insts.last().filter(|inst| inst.result == condition)?;
    let (Op::Compare(Comparison::Equal), &[value, constant]) = (test.op, &test.args[..]) else { return None };
    let key = u32::try_from(function.constant(constant)?).ok()?;
    (function.repr(value) == Repr::Int).then_some(Link { block: id, value, key, then, otherwise })
}

/// The links that compare the same value with other constants, each if the one before has failed.
fn follow_chain(function: &Function, links: &mut Table<BlockId, Option<Link>>, first: Link) -> Vec<Link> {
    let mut chain = vec![first];
    let mut keys = FxHashSet::from_iter([first.key]);
    let mut next = first.otherwise;
    while let Some(link) = links[next]
        && link.value == first.value
        && only_compares(&function.blocks[next])
        && keys.insert(link.key)
    {
        links[next] = None;
        chain.push(link);
        next = link.otherwise;
    }
    chain
}

fn only_compares(block: &Block) -> bool {
    block.insts.iter().all(|inst| inst.op.is_constant() || matches!(inst.op, Op::Compare(_)))
}

fn replace_chain(function: &mut Function, chain: &[Link]) {
    let first = chain[0];
    // The cases may use these constants and comparisons again.
    for link in &chain[1..] {
        let insts = std::mem::take(&mut function.blocks[link.block].insts);
        function.blocks[first.block].insts.extend(insts);
    }
    let cases = chain.iter().map(|link| (link.key, link.then)).collect();
    let otherwise = chain[chain.len() - 1].otherwise;
    function.blocks[first.block].terminator = Terminator::Switch { value: first.value, cases, otherwise };
}
