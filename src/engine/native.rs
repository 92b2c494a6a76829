//! The way from the IR to an optimised low module, which the JIT and object files share.

#![forbid(unsafe_code)]

use super::Switches;
use super::history::Unknown;
use crate::infer::{self, EntryPoints, History, Inference};
use crate::ir::{FuncId, GlobalId, Program};
use crate::runtime::context::{Context, FIRST_SHAPE_ID};
use crate::{lir, opt, specialize};

pub struct Request<'a> {
    pub program: &'a Program,
    pub main: FuncId,
    pub switches: &'a Switches,
    /// Whether the globals outlive this run, as in a REPL or a host program.
    pub open: bool,
    /// Present if the code is to work beside that of earlier and later runs, and so may assume nothing of a global.
    pub beside: Option<Taken>,
    /// The globals whose functions the host may call afterwards.
    pub host_calls: &'a [GlobalId],
    /// Whether loops look if the script must stop.
    pub interruptible: bool,
    pub perf_map: bool,
}

/// How many of a context's caches and safepoint ids the code of earlier runs has taken.
#[derive(Clone, Copy, Default)]
pub struct Taken {
    pub caches: u32,
    pub safepoints: u32,
}

impl Request<'_> {
    /// `context` is the one that the code will run in, unless that is a new one.
    pub fn infer(&self, context: Option<&Context>) -> Inference {
        let history: Option<&dyn History> = match context.filter(|_| self.open) {
            Some(_) if self.beside.is_some() => Some(&Unknown),
            context => context.map(|context| context as &dyn History),
        };
        infer::infer(
            self.program,
            &EntryPoints { main: self.main, host_calls: self.host_calls, history, also_called: &[] },
        )
    }

    pub fn specialize(&self, context: Option<&Context>) -> lir::Module {
        let first_shape = context.map_or(FIRST_SHAPE_ID, Context::next_shape_id);
        let first_cache = self.beside.unwrap_or_default().caches;
        let inference = self.switches.timed("inference", || self.infer(context));
        self.switches.timed("specialisation", || {
            specialize::specialize(self.program, &inference, first_shape, first_cache, self.switches.budget)
        })
    }

    pub fn optimize(&self, context: Option<&Context>, options: &opt::Options) -> Result<lir::Module, String> {
        let mut module = self.specialize(context);
        self.switches.timed("optimisation", || opt::optimize(&mut module, options))?;
        Ok(module)
    }
}
