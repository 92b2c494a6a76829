//! The optimiser: everything that Cranelift does not do for us.
//!
//! Callees are optimised before their callers, so that what is inlined is already small. Each pass leaves a
//! normalised function, and can be switched off alone by naming it in `NUMB_SKIP`, as in `NUMB_SKIP=inline,peel`.

mod bounds;
mod call_graph;
mod dead_code;
mod detours;
mod duplicate;
mod fold;
mod inline;
mod loops;
mod recursion;
mod scalars;
mod share;
mod simplify;
mod speculate;
mod split;
mod switch;
mod thread;
mod tidy;
mod unbox;

pub use call_graph::reachable;

use crate::ir::entity::Table;
use crate::lir::{self, Block, Function, FunctionId, Module};
use inline::Templates;
use share::Helpers;

/// Folding a smaller frugal function takes longer than it saves.
const MIN_FOLDED_FRUGAL_SIZE: usize = 20;

#[derive(Clone)]
pub struct Options {
    /// The names of passes not to run.
    pub skipped: Vec<String>,
    pub verify: bool,
    /// A program counts as this many times its size.
    pub magnification: usize,
}

impl Options {
    fn runs(&self, pass: &str) -> bool {
        !self.skipped.iter().any(|skipped| skipped == pass)
    }
}

/// It fails only if the verifier finds a fault.
pub fn optimize(module: &mut Module, options: &Options) -> Result<(), String> {
    if options.runs("split") {
        split::split_huge_functions(module, options.magnification);
    }
    call_graph::summarize_writes(module);
    let mut helpers = Helpers::default();
    let mut templates = Table::filled(module.functions.len(), Templates::default());
    let call_counts = call_graph::call_counts(module);
    let mut movable = Table::filled(module.functions.len(), false);
    for id in call_graph::callees_first(module) {
        let signature = signature_of(&module.functions[id]);
        let function = std::mem::replace(&mut module.functions[id], signature);
        let mut pipeline = Pipeline { module, options, id, function };
        pipeline.verify("specialisation")?;
        pipeline.simplify(&mut helpers, &movable)?;
        if !pipeline.function.is_frugal {
            pipeline.optimize_body(&mut templates, call_counts[id])?;
            pipeline.optimize_loops()?;
        }
        let mut function = pipeline.function;
        function.writes = call_graph::writes_of(module, id, &function);
        movable[id] = call_counts[id] == 1 && inline::is_movable(&function, id);
        module.functions[id] = function;
    }
    Ok(())
}

/// A function that is still huge could not be cut, and its few lavish blocks do not repay the passes over the rest.
fn is_frugal(function: &Function) -> bool {
    let lavish_size: usize = function.blocks.values().iter().filter(|block| !block.is_frugal).map(Block::size).sum();
    lavish_size == 0 || function.size() > split::MAX_WHOLE_SIZE.max(2 * lavish_size)
}

/// What stands in for a function in its module while it is being changed.
fn signature_of(function: &Function) -> Function {
    let mut signature = Function { writes: function.writes, ..Function::new(String::new(), function.result) };
    let params = function.params().iter().map(|&param| signature.new_value(function.repr(param))).collect();
    signature.blocks[Function::ENTRY] = Block { params, ..Block::default() };
    signature
}

struct Pipeline<'a> {
    module: &'a mut Module,
    options: &'a Options,
    id: FunctionId,
    function: Function,
}

impl Pipeline<'_> {
    /// The passes that leave less for Cranelift to do, which are all that a frugal function gets.
    fn simplify(&mut self, helpers: &mut Helpers, movable: &Table<FunctionId, bool>) -> Result<(), String> {
        let id = self.id;
        self.function.is_frugal = is_frugal(&self.function);
        self.pass("tail-loops", |function, _| recursion::loop_on_tail_calls(function, id))?;
        if self.function.is_frugal
            && self.pass("absorb", |function, module| inline::absorb_callees(function, module, movable))?
        {
            self.pass("tidy", |function, _| tidy::tidy(function))?;
        }
        if !self.function.is_frugal || self.function.size() >= MIN_FOLDED_FRUGAL_SIZE {
            self.fold()?;
        }
        self.pass("share", |function, module| helpers.share(function, module)).map(drop)
    }

    fn optimize_body(&mut self, templates: &mut Table<FunctionId, Templates>, call_count: usize) -> Result<(), String> {
        let id = self.id;
        self.pass_then_fold("inline", |function, module| {
            inline::inline_callees(function, &mut module.sites, templates)
        })?;
        for _ in 0..2 {
            self.pass_then_fold("thread", |function, _| thread::thread_jumps(function))?;
            self.pass_then_fold("scalars", |function, module| scalars::replace_objects(function, &module.allocations))?;
        }
        templates[id] = Templates::of(&self.function, id, call_count);
        self.pass_then_fold("unroll", |function, module| {
            inline::unroll_recursion(function, id, &mut module.sites, &templates[id])
        })
    }

    fn optimize_loops(&mut self) -> Result<(), String> {
        self.pass_then_fold("unswitch", |function, _| loops::unswitch(function))?;
        let detoured = self.pass("detours", |function, _| detours::take_out(function))?;
        if detoured {
            // Tidying must wait for peeling, or it would merge the new, empty head of the outer loop with the inner's.
            self.pass("fold", fold::fold)?;
        }
        if self.pass("peel", |function, module| loops::peel(function, &module.functions))? || detoured {
            self.tidy_and_fold()?;
        }
        self.pass_then_fold("unbox", |function, _| unbox::unbox_params(function) | unbox::convert_early(function))?;
        self.pass_then_fold("bounds", |function, _| bounds::remove_checks(function))?;
        self.pass("switch", |function, _| switch::form_switches(function))?;
        let rotated = self.pass("rotate", |function, _| loops::rotate(function))?;
        self.function.spread_coldness();
        if self.pass("select", |function, _| speculate::select(function))? || rotated {
            self.clean()?;
        }
        self.function.spread_coldness();
        self.pass("hoist", |function, _| speculate::hoist(function)).map(drop)
    }

    fn fold(&mut self) -> Result<(), String> {
        self.pass("fold", fold::fold)?;
        self.clean()
    }

    fn clean(&mut self) -> Result<(), String> {
        self.pass("dead-code", |function, _| dead_code::remove(function))?;
        self.pass("tidy", |function, _| tidy::tidy(function)).map(drop)
    }

    fn pass_then_fold(
        &mut self,
        name: &str,
        pass: impl FnOnce(&mut Function, &mut Module) -> bool,
    ) -> Result<(), String> {
        if self.pass(name, pass)? {
            self.tidy_and_fold()?;
        }
        Ok(())
    }

    fn tidy_and_fold(&mut self) -> Result<(), String> {
        self.pass("tidy", |function, _| tidy::tidy(function))?;
        self.fold()
    }

    /// A pass tells whether it may have changed anything.
    fn pass(&mut self, name: &str, pass: impl FnOnce(&mut Function, &mut Module) -> bool) -> Result<bool, String> {
        let changed = self.options.runs(name) && pass(&mut self.function, self.module);
        if changed {
            self.verify(name)?;
        }
        Ok(changed)
    }

    fn verify(&self, after: &str) -> Result<(), String> {
        if !self.options.verify {
            return Ok(());
        }
        lir::verify(self.module, &self.function)
            .map_err(|fault| format!("after {after}, {fault} in\n{}", self.function))
    }
}
