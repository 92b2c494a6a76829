//! The forms in which a function is kept for inlining: whole, or cut down to the base cases of its recursion.

use std::rc::Rc;

use crate::ir::entity::Table;
use crate::lir::{Block, BlockId, Function, FunctionId, Inst, Op, Terminator};

/// The largest function to keep whole. Inlining one at its only call makes no more code, so that may be larger.
const MAX_SIZE: usize = 160;
const MAX_SIZE_CALLED_ONCE: usize = 400;
const MAX_BASE_CASES_SIZE: usize = 30;

#[derive(Clone, Default)]
pub struct Templates {
    pub whole: Option<Rc<Template>>,
    /// Present if it calls itself and has a base case.
    pub base_cases: Option<Rc<Template>>,
    is_recursive: bool,
}

pub struct Template {
    pub function: Function,
    pub size: usize,
    pub has_loop: bool,
}

impl Templates {
    pub fn of(function: &Function, id: FunctionId, call_count: usize) -> Templates {
        if function.runs_once || function.entry_of.is_some() {
            return Templates::default();
        }
        let max_size = if call_count == 1 { MAX_SIZE_CALLED_ONCE } else { MAX_SIZE };
        let whole = (function.size() <= max_size).then(|| Template::new(function.clone()));
        let is_recursive = function.callees().any(|callee| callee == id);
        let base_cases = if is_recursive { base_cases(function, id).map(Template::new) } else { None };
        Templates { whole, base_cases, is_recursive }
    }

    /// What other functions inline.
    pub fn for_callers(&self) -> Option<&Template> {
        if self.is_recursive { self.base_cases.as_deref() } else { self.whole.as_deref() }
    }
}

impl Template {
    fn new(function: Function) -> Rc<Template> {
        Rc::new(Template { size: function.size(), has_loop: function.has_loop(), function })
    }
}

/// A small function that does the same as `function`: it returns at once where that does, and otherwise calls it.
/// For the Fibonacci numbers it is `if n < 2 { n } else { fib(n) }`.
fn base_cases(function: &Function, id: FunctionId) -> Option<Function> {
    let is_kept = blocks_of_base_cases(function);
    if !is_kept[Function::ENTRY] {
        return None;
    }
    let mut wrapper = function.clone();
    for dropped in function.blocks.ids().filter(|&block| !is_kept[block]) {
        let result = wrapper.new_value(function.result);
        let block = &mut wrapper.blocks[dropped];
        block.insts = vec![Inst::new(result, Op::Call { function: id, tail: true }, function.params())];
        block.terminator = Terminator::Return(result);
        block.on_error = None;
    }
    wrapper.normalize();
    Some(wrapper)
}

/// The first few blocks, as far as they lead to a return without a loop or a call.
fn blocks_of_base_cases(function: &Function) -> Table<BlockId, bool> {
    let predecessors = function.predecessors();
    let mut is_kept = Table::filled(function.blocks.len(), false);
    let mut size = 0;
    for (id, block) in function.blocks.iter() {
        let follows_kept = predecessors[id].iter().all(|&from| is_kept[from]);
        if follows_kept && size + block.size() <= MAX_BASE_CASES_SIZE && can_be_in_base_case(block) {
            is_kept[id] = true;
            size += block.size();
        }
    }
    for (id, block) in function.blocks.iter().rev() {
        let returns = matches!(block.terminator, Terminator::Return(_));
        let leads_on = block.terminator.successors().iter().any(|&next| is_kept[next]);
        is_kept[id] &= returns || leads_on;
    }
    is_kept
}

/// The call starts the function over, so a block that may lead to it must change nothing.
fn can_be_in_base_case(block: &Block) -> bool {
    let can_run_twice = |inst: &Inst| matches!(inst.op, Op::Check(_)) || inst.op.repeatable_within().is_some();
    match block.terminator {
        Terminator::Try { .. } => false,
        Terminator::Return(_) => !block.insts.iter().any(|inst| inst.op.is_call()),
        _ => block.insts.iter().all(can_run_twice),
    }
}
