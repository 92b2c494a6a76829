//! Specialisation: turns the IR and its inferred types into low IR.
//!
//! In the IR every value is tagged and every operation is generic. In the low IR a value is a machine integer, float or
//! reference wherever its type allows, and an operation is the loads, tests and arithmetic that those types need.
//! What inference has proved costs nothing at run time. What it has not costs a test of a tag.
//!
//! # An example
//!
//! ```text
//! fn first(xs) { xs[0] + 1 }                  v2 = GetIndex(xs, 0)
//! print(first([7]), first([0.5, 2]))          v4 = Add(v2, 1)
//! ```
//!
//! Inference has made two specialisations of `first`, and each becomes a low function of its own. In the first, `xs` is
//! a list of integers. `numb dump specialized` shows about this:
//!
//! ```text
//! first(xs: ref) -> int
//!     length: int = load +8 xs
//!     inside: bool = below 0, length
//!     check GetIndex inside, xs, 0
//!     data: int = load +16 xs
//!     element: int = load element xs, data, 0
//!     return checked add element, 1
//! ```
//!
//! Three choices made that code.
//!
//! 1. Each value gets a *representation* from its type. `xs` can only be a list, so it is a bare reference, and nothing
//!    tests that it is a list. The result can only be an integer, so it needs no tag either.
//! 2. Each class of objects gets a *layout*. Only integers are ever stored in these lists, so an element is one word.
//! 3. Each primitive gets the *fast paths* that its operands' types allow. The types do not say that the list has an
//!    element, so a `check` remains. If that fails, it calls the runtime's own `GetIndex`, which raises the error. So
//!    no message is written twice, and compiled code agrees with the interpreter.
//!
//! In the second specialisation an element is an integer or a float. It keeps its tag, in the list and in registers:
//!
//! ```text
//! first(xs: ref) -> tagged
//!     ...
//!     element: tagged = load element xs, data, 0
//!     if tag_of element == int { return box int (checked add (unbox element), 1) }
//!     return box float (float add (number_to_float element), 1.0)
//! ```
//!
//! `Add` has a fast path for integers, and then one for floats. Here the first needs a *guard*: a test that falls back
//! to the next path. The second takes all that is left. Had the element been of any type, a last branch would call the
//! runtime's `Add`. In the first specialisation the types decide the guard, so no test is written.
//!
//! Each instruction is translated alone, and the result is naive: it loads a length afresh for each index, and boxes
//! values that are unboxed again at once. The optimiser removes that.
//!
//! # Where to read on
//!
//! | File | Job |
//! |---|---|
//! | `representation.rs` | How a value of each type is held |
//! | `layouts/` | Where the parts of lists, records, closures and cells lie |
//! | `function.rs`, `instructions.rs` | The walk over one specialisation, and what each IR operation becomes |
//! | `calls.rs` | Calls of known and unknown functions |
//! | `primitives.rs` | Which fast paths each primitive has, and the call of the runtime that backs them |
//! | `fast_paths/` | How to write a fast path, and a file of them for each kind of operand |
//! | `emitter.rs`, `conversions.rs` | The helpers with which all of those write low code |

#![forbid(unsafe_code)]

mod calls;
mod conversions;
mod emitter;
mod fast_paths;
mod function;
mod instructions;
mod layouts;
mod primitives;
mod representation;

use rustc_hash::FxHashMap;

use crate::budget::{Budget, TierPlan};
use crate::infer::{Inference, SpecId};
use crate::ir::entity::Table;
use crate::ir::{PlaceId, Program};
use crate::lir::{Field, FunctionId, Module, SiteId};
use crate::runtime::abi::layout::context;
use layouts::Layouts;

/// Earlier modules in the same context have taken the shape ids below `first_shape`, and the words for inline caches
/// below `first_cache`.
pub fn specialize(
    program: &Program,
    inference: &Inference,
    first_shape: u32,
    first_cache: u32,
    budget: Budget,
) -> Module {
    let mut shared = Shared {
        program,
        inference,
        layouts: Layouts::new(program, inference, first_shape),
        module: Module { cache_count: first_cache, ..Module::default() },
        tiers: TierPlan::new(inference, budget),
        requested: Vec::new(),
        function_ids: FxHashMap::default(),
        sites: Table::filled(program.places.len(), None),
    };
    shared.request(Variant::Main(inference.main));
    for &spec in &inference.generic_specs {
        shared.request(Variant::GenericEntry(spec));
    }
    // Translating a function requests its callees. So a specialisation that no call uses any more is never translated.
    while let Some(&variant) = shared.requested.get(shared.module.functions.len()) {
        let function = function::translate(&mut shared, variant);
        shared.module.functions.push(function);
    }
    Module { shapes: shared.layouts.shapes, allocations: shared.layouts.allocations, ..shared.module }
}

/// A specialisation, and the way in which it is called. Each makes one low function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Variant {
    /// For callers that know it. Its parameters and its result are held as their types allow.
    Direct(SpecId),
    /// The top level, for the engine. Its result is tagged.
    Main(SpecId),
    /// For callers that do not know what they call. It finds its arguments in the context, and all is tagged.
    GenericEntry(SpecId),
}

/// What the functions of a module have in common while they are made.
struct Shared<'a> {
    program: &'a Program,
    inference: &'a Inference,
    layouts: Layouts<'a>,
    module: Module,
    tiers: TierPlan<'a>,
    /// In the order of their ids. Those that the module lacks so far are the worklist.
    requested: Vec<Variant>,
    function_ids: FxHashMap<Variant, FunctionId>,
    sites: Table<PlaceId, Option<SiteId>>,
}

impl Shared<'_> {
    /// The id of a variant's low function, which will be made if it has not been.
    fn request(&mut self, variant: Variant) -> FunctionId {
        *self.function_ids.entry(variant).or_insert_with(|| {
            self.requested.push(variant);
            FunctionId(self.requested.len() as u32 - 1)
        })
    }

    /// A site is a place with the calls that it was inlined through. Here there are none yet.
    fn site(&mut self, place: PlaceId) -> SiteId {
        *self.sites[place].get_or_insert_with(|| self.module.sites.add(self.program.places[place], None))
    }

    /// Reserves words of the context for an inline cache, and returns the first. It fails once they have run out.
    fn new_cache(&mut self, words: u32) -> Option<Field> {
        let first = self.module.cache_count;
        if first + words > context::MAX_CACHES {
            return None;
        }
        self.module.cache_count += words;
        Some(self.layouts.cache(first))
    }

    /// Makes sure that the context's buffer for arguments has room for this many.
    fn reserve_arguments(&mut self, count: usize) {
        self.module.max_arguments = self.module.max_arguments.max(count as u32);
    }
}
