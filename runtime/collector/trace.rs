//! Finds all that is reachable, and has it copied or marked.
//!
//! To *keep* an object is to give it the address that it will have afterwards. To *scan* one is to keep what it refers
//! to, and to update its references. Kept objects wait on a stack to be scanned. That needs no recursion, and going
//! depth first leaves an object near those that it refers to.

use super::slots::{Run, Slots};
use crate::runtime::abi::layout;
use crate::runtime::heap::block_size;
use crate::runtime::heap::collection::{Collection, forwarded};
use crate::runtime::heap::large::LargeBlock;
use crate::runtime::heap::object::{Object, flag, is_reference_tag, kind};
use crate::runtime::objects::barrier::block_with_cards;
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::foreign::ForeignValue;
use crate::runtime::objects::list::List;
use crate::runtime::objects::shapes::ObjectLayout;
use crate::runtime::objects::string::{Long, Sliver};

/// How many slots of a long run are scanned before the objects that they led to. It keeps the stack short.
const PIECE: usize = 128;
/// The most entries that the stack keeps room for between collections.
const USUAL_STACK: usize = 1 << 16;

/// Records and closures have the id of their shape in the header. Every other object has this, or is a block.
const NO_SHAPE: u32 = layout::dict::TABLE_SHAPE;

/// A minor collection looks only at young objects, and a `FULL` one at all.
pub struct Tracer<'a, const FULL: bool> {
    pub(super) collection: Collection<'a>,
    layouts: &'a [ObjectLayout],
    /// Objects that are kept, and not yet scanned.
    unscanned: Vec<Object>,
    /// What is left of long runs.
    unscanned_runs: Vec<Run>,
    pub(super) slivers: Vec<Sliver>,
    pub(super) big_lists: &'a mut Vec<List>,
    /// The size of the old objects that stay in place.
    marked_bytes: usize,
}

/// What is left when the tracing is done.
pub struct Traced<'a> {
    pub collection: Collection<'a>,
    /// The empty stack, for its capacity.
    pub stack: Vec<Object>,
    pub marked_bytes: usize,
}

impl<'a, const FULL: bool> Tracer<'a, FULL> {
    pub fn new(
        collection: Collection<'a>,
        layouts: &'a [ObjectLayout],
        stack: Vec<Object>,
        big_lists: &'a mut Vec<List>,
    ) -> Self {
        Tracer {
            collection,
            layouts,
            unscanned: stack,
            unscanned_runs: Vec::new(),
            slivers: Vec::new(),
            big_lists,
            marked_bytes: 0,
        }
    }

    /// # Safety
    /// The run's slots must be in use.
    pub unsafe fn visit_roots(&mut self, run: Run) {
        self.scan_run(run);
    }

    /// Keeps all that the visited roots and the remembered set lead to.
    pub fn finish(mut self) -> Traced<'a> {
        while !FULL && let Some(object) = self.collection.next_remembered() {
            self.visit_remembered(object);
        }
        self.scan_until_done();
        self.settle_slivers();
        self.unscanned.shrink_to(USUAL_STACK);
        Traced { collection: self.collection, stack: self.unscanned, marked_bytes: self.marked_bytes }
    }

    fn visit_remembered(&mut self, object: Object) {
        // Only an object that has stayed watched has had its stores recorded one by one.
        let has_marked_cards = object.has(flag::WATCHED);
        object.clear(flag::REMEMBERED);
        object.set(flag::WATCHED);
        match block_with_cards(object) {
            Some(block) if has_marked_cards => self.scan_cards(object, block),
            _ => self.unscanned.push(object),
        }
    }

    fn scan_cards(&mut self, object: Object, block: LargeBlock) {
        let Some(run) = Run::of(object) else { return };
        block.take_marked_cards(|card| self.scan_run(run.under_card(block, card)));
    }

    fn scan_until_done(&mut self) {
        loop {
            while let Some(object) = self.unscanned.pop() {
                self.scan(object);
            }
            let Some(run) = self.unscanned_runs.pop() else { return };
            if run.count > PIECE {
                self.unscanned_runs.push(run.part(PIECE, run.count));
            }
            self.scan_run(run.part(0, PIECE));
        }
    }

    #[inline(always)]
    fn scan(&mut self, object: Object) {
        let shape = object.shape.get();
        if shape == NO_SHAPE || object.kind.get() >= kind::BLOCK {
            return self.scan_unshaped(object);
        }
        let layout = &self.layouts[shape as usize];
        // SAFETY: the layout is that of the object's shape.
        unsafe {
            for &offset in &layout.words {
                self.update_word(object.address() + offset as usize);
            }
            for &offset in &layout.values {
                self.update_value(object.address() + offset as usize);
            }
        }
    }

    /// An object's block is kept first, since that is where its slots are.
    #[inline(never)]
    fn scan_unshaped(&mut self, object: Object) {
        if let Some(string) = Long::of(object) {
            return self.keep_block_of_string(string);
        } else if let Some(list) = List::of(object) {
            self.keep_block_of_list(list);
            if object.has(flag::VIEW) {
                // A shared block is scanned once, for all its views.
                return;
            }
        } else if let Some(dict) = Dict::of(object) {
            self.keep_block_of_dict(dict);
        } else if let Some(foreign) = ForeignValue::of(object) {
            // Its block never moves, and only needs its mark.
            self.keep_block(foreign.block());
            return;
        } else if object.kind.get() == kind::CELL {
            // SAFETY: a cell holds a tagged value there.
            return unsafe { self.update_value(object.address() + layout::cell::VALUE as usize) };
        }
        match Run::of(object) {
            Some(run) if run.count > PIECE => self.unscanned_runs.push(run),
            Some(run) => self.scan_run(run),
            None => {}
        }
    }

    fn keep_block_of_dict(&mut self, dict: Dict) {
        if let Some(block) = dict.block() {
            let kept = self.keep_block(block);
            // SAFETY: that is its block.
            unsafe { dict.follow_block(kept) };
        }
    }

    #[inline(never)]
    fn scan_run(&mut self, Run { slots, start, count }: Run) {
        let addresses = (0..count).map(|index| start + index * slots.size());
        // SAFETY: a run is made only of slots that are in use.
        unsafe {
            match slots {
                Slots::Words => addresses.for_each(|address| self.update_word(address)),
                Slots::Values => addresses.for_each(|address| self.update_value(address)),
                Slots::Entries => addresses.for_each(|address| self.update_entry(address)),
            }
        }
    }

    /// # Safety
    /// An entry of a table must lie at `address`.
    #[inline(always)]
    unsafe fn update_entry(&mut self, address: usize) {
        use layout::table::{KEY_TAG, KEY_WORD, VALUE_PAYLOAD, VALUE_TAG};
        for (tag, word) in [(KEY_TAG, KEY_WORD), (VALUE_TAG, VALUE_PAYLOAD)] {
            // SAFETY: the tag says whether the word is a reference word.
            unsafe {
                if is_reference_tag(u64::from(*((address + tag as usize) as *const u8))) {
                    self.update_word(address + word as usize);
                }
            }
        }
    }

    /// # Safety
    /// A tagged value must lie at `address`.
    #[inline(always)]
    unsafe fn update_value(&mut self, address: usize) {
        // SAFETY: the tag says whether the payload is a reference word.
        unsafe {
            if is_reference_tag(*(address as *const u64)) {
                self.update_word(address + size_of::<u64>());
            }
        }
    }

    /// # Safety
    /// A reference word must lie at `address`.
    #[inline(always)]
    unsafe fn update_word(&mut self, address: usize) {
        let slot = address as *mut usize;
        // SAFETY: the caller vouches for the slot, and an even word other than 0 is the address of an object.
        unsafe {
            let word = *slot;
            let is_of_interest = if FULL { word != 0 } else { self.collection.is_young(word) };
            if is_of_interest && word & 1 == 0 {
                *slot = self.keep(Object::at(word)).address();
            }
        }
    }

    /// Returns the address that an object has from now on.
    #[inline(always)]
    fn keep(&mut self, object: Object) -> Object {
        if let Some(copy) = forwarded(object) {
            return copy;
        }
        if FULL && self.collection.is_marked(object) {
            return object;
        }
        let shape = object.shape.get();
        if shape == NO_SHAPE {
            return self.keep_unshaped(object);
        }
        let layout = &self.layouts[shape as usize];
        let kept = self.copy_or_mark(object, layout.size as usize);
        if layout.has_references {
            self.unscanned.push(kept);
        }
        kept
    }

    #[inline(never)]
    fn keep_unshaped(&mut self, object: Object) -> Object {
        let (kept, has_references) = if let Some(string) = Long::of(object) {
            if let Some(copy) = self.copy_with_text_inline(string) {
                return copy;
            }
            let kept = self.copy_or_mark(object, string.size());
            // SAFETY: that is the string, or a new copy of it.
            (kept, unsafe { string.finish_move(kept) })
        } else if let Some(list) = List::of(object) {
            let kept = self.copy_or_mark(object, list.size());
            // SAFETY: that is the list, or a new copy of it.
            (kept, unsafe { list.finish_move(kept) })
        } else {
            let size = match object.kind.get() {
                kind::CELL => layout::cell::SIZE as usize,
                kind::DICT | kind::SET => layout::MIN_OBJECT_SIZE as usize,
                kind::FOREIGN => ForeignValue::SIZE,
                other => unreachable!("a stale reference: its header starts with {other:#x}"),
            };
            (self.copy_or_mark(object, size), true)
        };
        if has_references {
            self.unscanned.push(kept);
        }
        kept
    }

    /// Whether this collection has already kept a block, or has no need to.
    pub(super) fn is_kept(&self, block: Object) -> bool {
        forwarded(block).is_some() || self.collection.is_marked(block)
    }

    /// Returns the address that a block has from now on.
    pub(super) fn keep_block(&mut self, block: Object) -> Object {
        if let Some(copy) = forwarded(block) {
            return copy;
        }
        if self.collection.is_marked(block) {
            return block;
        }
        let kept = if let Some(large) = LargeBlock::of(block) {
            self.collection.mark_large(large);
            block
        } else {
            self.copy_or_mark(block, block_size(block))
        };
        if kept.kind.get() == kind::SHARED_BLOCK {
            self.unscanned.push(kept);
        }
        kept
    }

    /// The object has this size, and has not been kept yet.
    #[inline(always)]
    fn copy_or_mark(&mut self, object: Object, size: usize) -> Object {
        if FULL && self.collection.stays_in_place(object) {
            self.collection.mark(object);
            self.marked_bytes += size;
            return object;
        }
        // SAFETY: the callers have measured it, and found no copy.
        unsafe { self.collection.copy(object, size, size) }
    }
}
