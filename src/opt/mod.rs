//! The optimiser: everything that Cranelift does not do for us.
//!
//! Each function runs through the table in [`passes`]. Callees come before their callers, so that what is inlined is
//! already small. A pass has a file of its name, which opens with an example.
//!
//! Most passes only copy or move code so that facts become visible, and leave it to [`fold`] to use them. Take
//! `for p in points { sum += norm(p) * view.scale }`. [`inline`] puts the body of `norm` into the loop, and [`peel`]
//! copies the first iteration before it. Folding sees that the copy has loaded `view.scale` and that the loop does not
//! write it, and so removes the load from the loop.
//!
//! `numb dump optimized --after PASS` shows the code after any pass. `docs/contributing.md` shows how to add one.

#![forbid(unsafe_code)]

mod bounds;
mod call_graph;
mod dead_code;
mod detours;
mod fold;
mod hoist;
mod inline;
mod passes;
mod peel;
mod rethrow;
mod rotate;
mod scalars;
mod select;
mod switch;
mod tail_loops;
mod thread;
mod tidy;
mod unbox;
mod unroll;
mod unswitch;

pub use call_graph::reachable;
pub use passes::names as pass_names;

use crate::budget::{self, Budget, Helpers};
use crate::ir::entity::Table;
use crate::lir::{self, Function, FunctionId, Module, Tier};
use inline::Templates;
use passes::Pass;

#[derive(Clone, Debug)]
pub struct Options {
    /// The names of passes not to run.
    pub skipped: Vec<String>,
    /// Whether to verify the code after each pass.
    pub verify: bool,
    pub budget: Budget,
    /// For a dump: the pass after whose last row in the table, with its cleanup, each function is to be left.
    pub stop_after: Option<String>,
}

impl Options {
    fn runs(&self, pass: &str) -> bool {
        !self.skipped.iter().any(|skipped| skipped == pass)
    }
}

/// What a pass may use besides the function that it changes.
pub struct Context<'a> {
    /// That function's id. The module holds only its signature meanwhile.
    id: FunctionId,
    module: &'a mut Module,
    /// How each function that has been optimised can be inlined.
    templates: Table<FunctionId, Templates>,
    /// In how many places each function was called before any was inlined.
    call_counts: Table<FunctionId, usize>,
    helpers: Helpers,
}

/// It fails only if the verifier finds a fault.
pub fn optimize(module: &mut Module, options: &Options) -> Result<(), String> {
    if options.runs(passes::SPLIT) {
        budget::split_huge_functions(module, options.budget);
    }
    if options.stop_after.as_deref() == Some(passes::SPLIT) {
        return Ok(());
    }
    call_graph::summarize_writes(module);
    let order = call_graph::callees_first(module);
    let context = Context {
        id: Module::MAIN,
        templates: Table::filled(module.functions.len(), Templates::default()),
        call_counts: call_graph::call_counts(module),
        helpers: Helpers::default(),
        module,
    };
    let mut optimizer = Optimizer { options, context, snapshots: Vec::new() };
    for id in order {
        optimizer.optimize_function(id)?;
    }
    for (id, snapshot) in optimizer.snapshots {
        module.functions[id] = snapshot;
    }
    Ok(())
}

struct Optimizer<'a> {
    options: &'a Options,
    context: Context<'a>,
    /// The functions as they were after [`Options::stop_after`]. The later passes run all the same, so that the callers
    /// meet what they would in a real compilation.
    snapshots: Vec<(FunctionId, Function)>,
}

impl Optimizer<'_> {
    fn optimize_function(&mut self, id: FunctionId) -> Result<(), String> {
        self.context.id = id;
        let mut function = self.context.module.take_body(id);
        self.verify(&function, "specialisation")?;

        function.tier = self.options.budget.tier_of(&function);
        self.run_rows(&mut function, passes::EARLY)?;
        if function.tier == Tier::Optimized {
            self.run_rows(&mut function, passes::MIDDLE)?;
            self.context.templates[id] = Templates::of(&function, id, self.context.call_counts[id]);
            self.run_rows(&mut function, passes::LATE)?;
        }

        function.writes = call_graph::writes_of(self.context.module, id, &function);
        self.context.module.functions[id] = function;
        Ok(())
    }

    fn run_rows(&mut self, function: &mut Function, rows: &[Pass]) -> Result<(), String> {
        let mut is_cleanup_owed = false;
        for pass in rows {
            let changed = self.run_pass(function, pass)?;
            let needs_cleanup = changed || is_cleanup_owed;
            if needs_cleanup {
                for cleanup in pass.cleanup.passes() {
                    self.run_pass(function, cleanup)?;
                }
            }
            is_cleanup_owed = needs_cleanup && pass.cleanup.defers();
            if self.options.stop_after.as_deref() == Some(pass.name) {
                self.snapshots.push((self.context.id, function.clone()));
            }
        }
        Ok(())
    }

    fn run_pass(&mut self, function: &mut Function, pass: &Pass) -> Result<bool, String> {
        let changed = self.options.runs(pass.name) && (pass.run)(function, &mut self.context);
        if changed {
            self.verify(function, pass.name)?;
        }
        Ok(changed)
    }

    fn verify(&self, function: &Function, after: &str) -> Result<(), String> {
        if !self.options.verify {
            return Ok(());
        }
        lir::verify(self.context.module, function).map_err(|fault| format!("after {after}, {fault} in\n{function}"))
    }
}
