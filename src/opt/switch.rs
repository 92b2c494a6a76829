//! Turns a chain of comparisons of one integer with constants into a switch.

use rustc_hash::FxHashSet;

use crate::ir::entity::Table;
use crate::lir::{BlockId, Comparison, Function, Op, Repr, Terminator, ValueId};

/// A shorter chain is as quick as a table of jumps.
const MIN_CASES: usize = 6;

/// A block that ends by comparing a value with a constant.
#[derive(Clone, Copy)]
struct Link {
    value: ValueId,
    key: u32,
    then: BlockId,
    otherwise: BlockId,
}

pub fn form_switches(function: &mut Function) -> bool {
    let links: Table<BlockId, Option<Link>> = function.blocks.ids().map(|id| link_at(function, id)).collect();
    let mut is_chained = Table::filled(function.blocks.len(), false);
    let mut changed = false;
    for (id, first) in links.iter().filter_map(|(id, link)| Some((id, (*link)?))) {
        if is_chained[id] {
            continue;
        }
        let mut chain = vec![(id, first)];
        let mut keys = FxHashSet::from_iter([first.key]);
        let mut otherwise = first.otherwise;
        let only_tests = |block: BlockId| {
            let is_test = |op: Op| op.is_constant() || matches!(op, Op::Compare(_));
            function.blocks[block].insts.iter().all(|inst| is_test(inst.op))
        };
        while let Some(link) =
            links[otherwise].filter(|link| link.value == first.value && only_tests(otherwise) && keys.insert(link.key))
        {
            is_chained[otherwise] = true;
            chain.push((otherwise, link));
            otherwise = link.otherwise;
        }
        if chain.len() >= MIN_CASES {
            // The cases may use these constants and comparisons again.
            for &(block, _) in &chain[1..] {
                let insts = std::mem::take(&mut function.blocks[block].insts);
                function.blocks[id].insts.extend(insts);
            }
            let cases = chain.iter().map(|(_, link)| (link.key, link.then)).collect();
            function.blocks[id].terminator = Terminator::Switch { value: first.value, cases, otherwise };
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
    let test =
        block.insts.last().filter(|inst| inst.result == condition && inst.op == Op::Compare(Comparison::Equal))?;
    let [value, constant] = test.args[..] else { return None };
    let key = function.values[constant].range.constant().filter(|_| function.repr(value) == Repr::Int)?;
    Some(Link { value, key: key.try_into().ok()?, then, otherwise })
}
