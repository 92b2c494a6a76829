//! Turns each specialisation that can run into a low function, using what inference proved about it.
//!
//! An operation becomes inline code for the types that it commonly meets, and a call of its primitive for the rest.
//! What is proved costs nothing, and what is not costs a test of a tag.

mod caches;
mod calls;
mod emitter;
mod function;
mod layouts;
mod lists;
mod numbers;
mod primitives;
mod records;
mod strings;
mod tables;
mod uses;

use rustc_hash::FxHashMap;

use crate::budget::{Budget, TierPlan};
use crate::infer::{Inference, SpecId};
use crate::ir::entity::Table;
use crate::ir::{PlaceId, Program};
use crate::lir::{Field, FunctionId, Module, SiteId};
use crate::runtime::abi::layout::context;
use emitter::Emitter;
use layouts::Layouts;

/// `first_shape` is the id that the first of the module's shapes will get, and `first_cache` the first free cache.
/// The program counts as `magnification` times its size.
pub fn specialize(
    program: &Program,
    inference: &Inference,
    first_shape: u32,
    first_cache: u32,
    magnification: usize,
) -> Module {
    let mut shared = Shared {
        program,
        inference,
        layouts: Layouts::new(program, &inference.heap, first_shape),
        module: Module { cache_count: first_cache, ..Module::default() },
        tiers: TierPlan::new(inference, Budget::new(magnification)),
        wanted: Vec::new(),
        function_ids: FxHashMap::default(),
        sites: Table::filled(program.places.len(), None),
    };
    shared.want(Source::Start(inference.main));
    for &spec in &inference.generic_specs {
        shared.want(Source::GenericEntry(spec));
    }
    while let Some(&source) = shared.wanted.get(shared.module.functions.len()) {
        let function = Emitter::translate(&mut shared, source);
        shared.module.functions.push(function);
    }
    Module { shapes: shared.layouts.shapes, allocations: shared.layouts.allocations, ..shared.module }
}

/// What a low function is made from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Spec(SpecId),
    /// The top level, which gives its result tagged.
    Start(SpecId),
    /// A specialisation that takes any arguments, in the form in which unknown callers reach it.
    GenericEntry(SpecId),
}

/// What the functions of a module have in common while they are made.
struct Shared<'a> {
    program: &'a Program,
    inference: &'a Inference,
    layouts: Layouts<'a>,
    module: Module,
    tiers: TierPlan<'a>,
    /// In the order of their ids.
    wanted: Vec<Source>,
    function_ids: FxHashMap<Source, FunctionId>,
    sites: Table<PlaceId, Option<SiteId>>,
}

impl Shared<'_> {
    fn want(&mut self, source: Source) -> FunctionId {
        *self.function_ids.entry(source).or_insert_with(|| {
            self.wanted.push(source);
            FunctionId(self.wanted.len() as u32 - 1)
        })
    }

    fn site(&mut self, place: PlaceId) -> SiteId {
        *self.sites[place].get_or_insert_with(|| self.module.sites.add(self.program.places[place], None))
    }

    /// The first of some words of the context for compiled code to remember things in, while there are any left.
    fn new_cache(&mut self, words: u32) -> Option<Field> {
        let index = Some(self.module.cache_count).filter(|&index| index + words <= context::MAX_CACHES)?;
        self.module.cache_count += words;
        Some(self.layouts.cache(index))
    }
}
