//! The way from the IR to an optimised low module, which the JIT and object files share.

use rustc_hash::FxHashSet;

use super::Switches;
use crate::infer::types::{Kinds, Type};
use crate::infer::{self, Existing, History, Inference, Roots};
use crate::ir::range::Range;
use crate::ir::{FuncId, GlobalId, Program, Tag, Tags};
use crate::runtime::abi::value::Value;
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
        infer::infer(self.program, &Roots { main: self.main, host_calls: self.host_calls, history, also_called: &[] })
    }

    pub fn specialize(&self, context: Option<&Context>) -> lir::Module {
        let first_shape = context.map_or(FIRST_SHAPE_ID, Context::next_shape_id);
        let first_cache = self.beside.unwrap_or_default().caches;
        let inference = self.switches.timed("inference", || self.infer(context));
        self.switches.timed("specialisation", || {
            specialize::specialize(self.program, &inference, first_shape, first_cache, self.switches.magnification)
        })
    }

    pub fn optimize(&self, context: Option<&Context>, options: &opt::Options) -> Result<lir::Module, String> {
        let mut module = self.specialize(context);
        self.switches.timed("optimisation", || opt::optimize(&mut module, options))?;
        Ok(module)
    }
}

/// Whatever is put in a global escapes, so each function that a later run can reach has its generic entry already.
struct Unknown;

impl History for Unknown {
    fn global(&self, _: GlobalId) -> Existing {
        Existing::Other(Type::ANY)
    }

    fn functions_within(&self, _: GlobalId) -> Vec<FuncId> {
        Vec::new()
    }
}

impl History for Context {
    fn global(&self, global: GlobalId) -> Existing {
        let value = Context::global(self, global.0);
        match value.tag {
            Tag::Function => Existing::Closure(FuncId(self.closure_shape(value).function)),
            Tag::Int => Existing::Other(Type::int(Range::exactly(value.payload as i64))),
            Tag::Bool => Existing::Other(Type::bool(value.is_truthy(), !value.is_truthy())),
            tag => Existing::Other(Type::of(Kinds::of_tags(Tags::of(tag)))),
        }
    }

    fn functions_within(&self, global: GlobalId) -> Vec<FuncId> {
        let mut functions = FxHashSet::default();
        let mut seen = FxHashSet::default();
        let mut pending = contents(self, Context::global(self, global.0));
        while let Some(value) = pending.pop() {
            if matches!(value.tag, Tag::List | Tag::Dict | Tag::Function | Tag::Cell) && seen.insert(value.payload) {
                functions.extend((value.tag == Tag::Function).then(|| FuncId(self.closure_shape(value).function)));
                pending.extend(contents(self, value));
            }
        }
        functions.into_iter().collect()
    }
}

/// The values that an object holds. A key is never a function, so those are left out.
fn contents(context: &Context, object: Value) -> Vec<Value> {
    match object.tag {
        Tag::List => context.read_list(object).unwrap_or_default(),
        Tag::Dict => context.read_dict(object).into_iter().flatten().map(|(_, value)| value).collect(),
        Tag::Cell => vec![context.cell_get(object)],
        Tag::Function => (0..context.closure_shape(object).captures.len() as u32)
            .map(|index| context.capture(object, index))
            .collect(),
        _ => Vec::new(),
    }
}
