//! The garbage collector. It is precise, generational and, for the most part, copying.
//!
//! Most objects die young. So new ones are taken from the *nursery*, by moving a pointer, and when that is full a
//! *minor* collection copies the few that are still reachable into the *old space*. The nursery is then empty again.
//! The dead are never looked at, so they cost nothing.
//!
//! # An example
//!
//! ```text
//! let names = []                  // This list has survived a collection, and is old.
//! ...
//! let line = read_line()          // A young string: "Ada Lovelace, 1815".
//! let parts = line.split(",")     // A young list. Its first piece is a young string.
//! push(names, parts[0])
//! let entry = {line: line}        // The nursery is full.
//! ```
//!
//! The collector starts from the *roots*: the globals, and the references that running functions will use again. Say
//! that those are `names` and `line`. Nothing will read `parts` again, so it is no root.
//!
//! ```text
//!     roots      old space              nursery
//!     names ---> list --------------+   +------+-------+----------------+
//!     line -------------------------|-> | line | parts | "Ada Lovelace" |
//!                                   |   +------+-------+----------------+
//!                                   +-------------------^
//! ```
//!
//! 1. `line` is young, so it is copied. Its old header is overwritten with the new address, by which any other
//!    reference to it finds the same copy. The root is updated.
//! 2. `names` is old, and a minor collection does not look into old objects: that is what makes it quick. It would
//!    miss "Ada Lovelace". But `push` ran the *write barrier*, which saw a young reference go into an old object and
//!    added that to the *remembered set*. Those objects count as roots, so the name is copied too.
//! 3. Each copy is *scanned* for further young references, until none is left. Strings hold none.
//! 4. `parts` was never reached. The nursery's pointer goes back to its start, and the record is made there.
//!
//! # Full collections
//!
//! Old objects die too. Once the heap has grown in proportion to what was last found live, a *full* collection traces
//! everything, which keeps the total work linear in what is allocated. It usually copies the old space as well, and so
//! compacts it. But a copy takes as much memory again, and gains nothing while a program only adds to its data. So if
//! the old space is big and the last full collection found little garbage, the next only *marks* old objects where they
//! are. Should that show much garbage after all, a copying one follows at once.
//!
//! A full collection also comes when big lists have been emptied and are worth trimming, when there was no memory to
//! keep the remembered set, when a minor one has left too little room, and when a primitive has been refused memory.
//!
//! The contents of a long list, string or table lie in a *block*, and a block of more than 32 KiB is *large*. It is
//! never copied: it is marked, and freed if it was not. It has a *card* for each 256 bytes, which the barrier marks, so
//! that one store into a huge old list does not make a minor collection scan all of it.
//!
//! # When it runs
//!
//! Never while the Rust function of a primitive runs. Allocating only asks for a collection, and the primitive's entry
//! (`prim/entry.rs`) starts it once the function has returned and its result is a root. So the rest of the runtime
//! holds plain addresses, and never sees an object move.
//!
//! # Where to read on
//!
//! This file chooses the kind of collection. [`trace`] walks the objects, [`slots`] says where they hold references,
//! and [`trim`] frees the unused parts of blocks. `context/roots.rs` lists the roots, and `heap/collection.rs` does the
//! copying, marking and freeing. The barrier's quick test is `write_barrier` in `src/codegen/memory.rs` for machine
//! code, which then calls `numb_remember`, and `objects/barrier.rs` for Rust. Both end in `heap/remembered.rs`.

mod policy;
mod slots;
mod trace;
mod trim;

use crate::runtime::heap::collection::{Collection, Kind};
use crate::runtime::heap::object::Object;
use crate::runtime::heap::{Heap, MIN_HEADROOM};
use crate::runtime::objects::list::List;
use crate::runtime::objects::shapes::ObjectLayout;
use crate::runtime::system::pages::PAGE;
use policy::{NurseryPolicy, Stress};
pub use slots::{Run, Slots};
use trace::Tracer;

/// The old space has little garbage if at most one byte in this many is dead.
const LITTLE_GARBAGE: usize = 8;
/// A smaller old space is always copied: its copy takes little memory, and marking it may be work for nothing.
const WORTH_MARKING: usize = 32 << 20;

/// The references from outside the heap.
pub trait Roots {
    /// Passes each run of them, whose slots the collector updates. Returns how many slots and frames it went through.
    fn visit(&mut self, visit: &mut dyn FnMut(Run)) -> usize;
}

/// What a collection works on.
pub struct World<'a> {
    heap: &'a mut Heap,
    layouts: &'a [ObjectLayout],
    roots: &'a mut dyn Roots,
}

impl<'a> World<'a> {
    /// # Safety
    /// The layouts must be those of the heap's shapes, and the roots slots that are in use. After a collection, no
    /// reference to the heap may be used but those that the roots lead to.
    pub unsafe fn new(heap: &'a mut Heap, layouts: &'a [ObjectLayout], roots: &'a mut dyn Roots) -> World<'a> {
        World { heap, layouts, roots }
    }
}

/// What is live does not fit in the limit, or in what the system grants.
pub struct Exhausted;

/// What the collector remembers from one collection to the next.
pub struct Collector {
    nursery: NurseryPolicy,
    stress: Option<Stress>,
    /// What the last full collection found.
    had_little_garbage: bool,
    /// Old lists with big blocks. If enough of them have been emptied, the next collection is a full one.
    big_lists: Vec<List>,
    /// The tracer's stack, kept for its capacity.
    stack: Vec<Object>,
}

impl Collector {
    pub fn new(stress: bool) -> Collector {
        Collector {
            nursery: NurseryPolicy::default(),
            stress: stress.then(Stress::default),
            had_little_garbage: false,
            big_lists: Vec::new(),
            stack: Vec::new(),
        }
    }

    /// Collects in the cheapest way that will do. With `postpones_full`, the heap's growth is no reason for a full one.
    pub fn collect(&mut self, world: &mut World, postpones_full: bool) -> Result<(), Exhausted> {
        let was_enough = match self.choose_kind(world.heap, postpones_full) {
            None => true,
            Some(Kind::Minor) => {
                self.collect_young(world);
                world.heap.can_go_on()
            }
            Some(Kind::Marking) => self.try_marking(world),
            Some(Kind::Copying) => false,
        };
        if was_enough {
            return Ok(());
        }
        self.collect_fully(world);
        if world.heap.is_exhausted() { Err(Exhausted) } else { Ok(()) }
    }

    /// Frees all that can be freed.
    pub fn collect_fully(&mut self, world: &mut World) {
        let old_bytes = world.heap.old_bytes();
        self.trace::<true>(world, Kind::Copying);
        let died = old_bytes.saturating_sub(world.heap.old_bytes());
        self.had_little_garbage = died <= old_bytes / LITTLE_GARBAGE;
        self.plan_next_full(world.heap, died);
    }

    /// The kind of collection to try first. Only stress, which is asked at every chance, may choose none.
    fn choose_kind(&mut self, heap: &Heap, postpones_full: bool) -> Option<Kind> {
        let is_due = !postpones_full && self.is_full_due(heap);
        let needs_full = is_due || !self.can_collect_young(heap);
        if !needs_full && self.stress_skips(heap) {
            return None;
        }
        let wants_full = needs_full || self.stress.as_ref().is_some_and(Stress::wants_full);
        Some(match wants_full {
            false => Kind::Minor,
            true if self.prefers_marking(heap) => Kind::Marking,
            true => Kind::Copying,
        })
    }

    fn is_full_due(&self, heap: &Heap) -> bool {
        // The pops that emptied those lists pay for the collection.
        let is_worth_trimming = || trim::trimmable_bytes(&self.big_lists) > MIN_HEADROOM.max(heap.bytes() / 4);
        heap.has_used_its_headroom() || is_worth_trimming()
    }

    /// A minor collection needs the whole remembered set, and room for it on the tracer's stack.
    fn can_collect_young(&mut self, heap: &Heap) -> bool {
        heap.remembered_count().is_some_and(|count| self.stack.try_reserve(count).is_ok())
    }

    fn stress_skips(&mut self, heap: &Heap) -> bool {
        self.stress.as_mut().is_some_and(|stress| heap.nursery_has_room() && stress.skips_this_chance())
    }

    fn prefers_marking(&self, heap: &Heap) -> bool {
        let is_promising = self.had_little_garbage && heap.old_bytes() >= WORTH_MARKING;
        !heap.is_starved() && self.stress.as_ref().map_or(is_promising, Stress::wants_marking)
    }

    fn collect_young(&mut self, world: &mut World) {
        let allocated = world.heap.young_bytes();
        let old_bytes = world.heap.old_bytes();
        self.trace::<false>(world, Kind::Minor);
        self.nursery.after_minor(allocated, world.heap.old_bytes() - old_bytes);
    }

    /// Collects in full without moving old objects, and says whether that was enough.
    fn try_marking(&mut self, world: &mut World) -> bool {
        let old_bytes = world.heap.old_bytes();
        let marked_bytes = self.trace::<true>(world, Kind::Marking);
        let died = old_bytes.saturating_sub(marked_bytes);
        let has_little_garbage = died <= old_bytes / LITTLE_GARBAGE || self.stress.is_some();
        let is_enough = has_little_garbage && !world.heap.is_exhausted();
        if is_enough {
            self.plan_next_full(world.heap, died);
        }
        is_enough
    }

    /// Keeps what is reachable and frees the rest. Returns the size of the old objects that were marked in place.
    fn trace<const FULL: bool>(&mut self, world: &mut World, kind: Kind) -> usize {
        if FULL {
            self.big_lists.clear();
        }
        // SAFETY: the tracer keeps all that the roots lead to, and the maker of the world vouches for those.
        let collection = unsafe { Collection::begin(world.heap, kind) };
        let stack = std::mem::take(&mut self.stack);
        let mut tracer = Tracer::<FULL>::new(collection, world.layouts, stack, &mut self.big_lists);
        // SAFETY: the maker of the world vouches for the slots.
        let root_count = world.roots.visit(&mut |run| unsafe { tracer.visit_roots(run) });
        let traced = tracer.finish();
        traced.collection.finish(self.nursery.size(root_count));
        self.stack = traced.stack;
        if let Some(stress) = &mut self.stress {
            stress.after_any(root_count);
        }
        traced.marked_bytes
    }

    /// Sets how far the heap may grow until then. `died` is the garbage that this one found in the old space.
    fn plan_next_full(&mut self, heap: &mut Heap, died: usize) {
        let live = heap.bytes();
        self.nursery.after_full(died, heap.old_bytes());
        // Large blocks are not copied, so they take less growth to pay for a collection.
        let wanted = (heap.old_bytes() + heap.large_bytes() / 2).max(MIN_HEADROOM);
        // Near the limit some headroom is still given, so that a handler of `out of memory` can run.
        let least = (live / 16).max(PAGE);
        let headroom = wanted.min(heap.room(wanted) / 2).max(least);
        heap.set_headroom(headroom);
        if let Some(stress) = &mut self.stress {
            stress.after_full(live);
        }
    }
}
