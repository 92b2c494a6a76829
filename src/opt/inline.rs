//! Inlining. An inlined instruction's site gains the site of the call, so reports show the same frames.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::recursion;
use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Function, FunctionId, Graph, Inst, Module, Op, SiteId, Sites, Terminator, ValueId};

/// The largest callee to inline in code that runs once, in other code, and in a loop.
const MAX_SIZE_RUN_ONCE: usize = 4;
const MAX_SIZE: usize = 50;
const MAX_SIZE_IN_LOOP: usize = 160;
/// Inlining a function at its only call makes no more code.
const MAX_SIZE_CALLED_ONCE: usize = 400;
/// A call costs little beside a loop, and the loop is better off with all the registers.
const MAX_SIZE_WITH_LOOP: usize = 50;
/// How much a function may grow: by its own size, and by this much more.
const GROWTH_ALLOWANCE: usize = 500;
/// What frugal code may take in if its frame cannot be part of a recursion.
const ABSORBED_SIZE_RUN_ONCE: usize = 20_000;
/// A function is inlined into itself until it would be larger than this.
const MAX_UNROLLED_SIZE: usize = 130;
const MAX_UNROLLINGS: usize = 2;

/// The forms in which a function can be inlined.
#[derive(Clone, Default)]
pub struct Templates {
    whole: Option<Rc<Template>>,
    /// Present if it calls itself and has a base case.
    base_cases: Option<Rc<Template>>,
    is_recursive: bool,
}

struct Template {
    function: Function,
    size: usize,
    has_loop: bool,
}

impl Templates {
    pub fn of(function: &Function, id: FunctionId, call_count: usize) -> Templates {
        if function.runs_once || function.entry_of.is_some() {
            return Templates::default();
        }
        let is_recursive = function.callees().any(|callee| callee == id);
        let limit = if call_count == 1 { MAX_SIZE_CALLED_ONCE } else { MAX_SIZE_IN_LOOP };
        Templates {
            whole: (function.size() <= limit).then(|| Template::new(function.clone())),
            base_cases: is_recursive.then(|| recursion::base_cases(function, id)).flatten().map(Template::new),
            is_recursive,
        }
    }
}

impl Template {
    fn new(function: Function) -> Rc<Template> {
        Rc::new(Template { size: function.size(), has_loop: function.has_loop(), function })
    }
}

pub fn inline_callees(function: &mut Function, sites: &mut Sites, templates: &Table<FunctionId, Templates>) -> bool {
    let depths = Graph::new(function).loop_depths();
    let outside_loops = if function.runs_once { MAX_SIZE_RUN_ONCE } else { MAX_SIZE };
    let mut allowance = function.size() + GROWTH_ALLOWANCE;
    // The calls in the deepest loops get the allowance first.
    let mut blocks = lavish_blocks(function);
    blocks.sort_by_key(|&block| std::cmp::Reverse(depths[block]));
    inline_calls(function, sites, &blocks, |block, callee| {
        let forms = templates.get(callee)?;
        let template = if forms.is_recursive { forms.base_cases.as_deref() } else { forms.whole.as_deref() }?;
        let limit = if depths[block] > 0 { MAX_SIZE_CALLED_ONCE } else { outside_loops };
        let limit = if template.has_loop { limit.min(MAX_SIZE_WITH_LOOP) } else { limit };
        allowance = allowance.checked_sub(template.size).filter(|_| template.size <= limit)?;
        Some(&template.function)
    })
}

/// Moves the bodies of `movable` functions into frugal code. Cranelift takes as long over a function and its call as over
/// dozens of instructions.
pub fn absorb_callees(function: &mut Function, module: &mut Module, movable: &Table<FunctionId, bool>) -> bool {
    let Module { functions, sites, .. } = module;
    let mut allowance = if function.runs_once { ABSORBED_SIZE_RUN_ONCE } else { GROWTH_ALLOWANCE };
    let blocks: Vec<BlockId> = function.blocks.ids().filter(|&block| function.blocks[block].is_frugal).collect();
    let mut absorbed = Vec::new();
    inline_calls(function, sites, &blocks, |_, id| {
        let callee = movable.get(id)?.then(|| &functions[id])?;
        allowance = allowance.checked_sub(callee.size())?;
        absorbed.push(id);
        Some(callee)
    });
    absorbed.iter().for_each(|&id| functions[id] = super::signature_of(&functions[id]));
    !absorbed.is_empty()
}

/// Whether [`absorb_callees`] may take this function, which has one call, out of the module.
pub fn is_movable(function: &Function, id: FunctionId) -> bool {
    let has_other_way_in = id == Module::MAIN || function.entry_of.is_some() || function.callees().any(|to| to == id);
    function.is_frugal && function.size() <= MAX_SIZE && !has_other_way_in
}

/// Inlines a small recursive function into itself, and then its base cases at the calls that are left.
pub fn unroll_recursion(function: &mut Function, id: FunctionId, sites: &mut Sites, own: &Templates) -> bool {
    let mut inline_if_small = |template: Option<&Template>, limit: usize| {
        let calls = function.callees().filter(|&callee| callee == id).count();
        let blocks = lavish_blocks(function);
        template.filter(|template| calls > 0 && function.size() + calls * template.size <= limit).is_some_and(
            |template| inline_calls(function, sites, &blocks, |_, callee| (callee == id).then_some(&template.function)),
        )
    };
    let whole = own.whole.as_deref().filter(|template| !template.has_loop);
    let unrollings = (0..MAX_UNROLLINGS).take_while(|_| inline_if_small(whole, MAX_UNROLLED_SIZE)).count();
    inline_if_small(own.base_cases.as_deref(), GROWTH_ALLOWANCE) || unrollings > 0
}

/// Those that are neither cold nor frugal.
fn lavish_blocks(function: &Function) -> Vec<BlockId> {
    function.blocks.iter().filter(|(_, block)| !block.is_cold && !block.is_frugal).map(|(id, _)| id).collect()
}

/// Inlines what `choose` gives for each call in `blocks`.
fn inline_calls<'t>(
    function: &mut Function,
    sites: &mut Sites,
    blocks: &[BlockId],
    mut choose: impl FnMut(BlockId, FunctionId) -> Option<&'t Function>,
) -> bool {
    let count_before = function.blocks.len();
    for &original in blocks {
        let insts = std::mem::take(&mut function.blocks[original].insts);
        let terminator = std::mem::take(&mut function.blocks[original].terminator);
        let mut current = original;
        for inst in insts {
            match inst.op.callee().and_then(|callee| choose(original, callee)) {
                Some(callee) => current = splice(function, sites, current, inst, callee),
                None => function.blocks[current].insts.push(inst),
            }
        }
        function.blocks[current].terminator = terminator;
    }
    let changed = function.blocks.len() > count_before;
    if changed {
        function.normalize();
    }
    changed
}

/// Ends `block` with the callee's body in place of `call`, and gives the block in which the caller goes on.
fn splice(function: &mut Function, sites: &mut Sites, block: BlockId, call: Inst, callee: &Function) -> BlockId {
    let Block { on_error, is_frugal, .. } = function.blocks[block];
    let rest = function.blocks.push(Block { params: vec![call.result], on_error, is_frugal, ..Block::default() });
    let first_block = function.blocks.len() as u32;
    function.blocks[block].terminator = Terminator::Jump { target: BlockId(first_block), args: call.args };

    let mut values: FxHashMap<ValueId, ValueId> = FxHashMap::default();
    for value in callee.blocks.values().iter().flat_map(Block::definitions) {
        values.insert(value, function.values.push(callee.values[value]));
    }
    let mut chained: FxHashMap<Option<SiteId>, Option<SiteId>> = FxHashMap::default();
    for original in callee.blocks.values() {
        let mut copy = original.clone();
        copy.block_references_mut().for_each(|reference| reference.0 += first_block);
        copy.on_error = copy.on_error.or(on_error);
        copy.operands_mut().for_each(|operand| *operand = values[operand]);
        copy.params.iter_mut().for_each(|param| *param = values[param]);
        for inst in &mut copy.insts {
            inst.result = values[&inst.result];
            if inst.op.may_raise() && call.site.is_some() {
                inst.site = *chained.entry(inst.site).or_insert_with(|| sites.called_from(inst.site, call.site));
            }
            if let Op::Call { tail, .. } | Op::CallUnknown { tail } = &mut inst.op {
                *tail &= call.op.is_tail_call();
            }
        }
        if let Terminator::Return(value) = copy.terminator
            && !call.op.is_tail_call()
        {
            copy.terminator = Terminator::Jump { target: rest, args: smallvec::smallvec![value] };
        }
        function.blocks.push(copy);
    }
    rest
}
