//! The write barrier: what follows each store of a reference into an object. Generated code has the same test inline.

use std::ops::Range;

use super::dict::Dict;
use super::list::List;
use crate::runtime::abi::value::Value;
use crate::runtime::heap::Heap;
use crate::runtime::heap::large::LargeBlock;
use crate::runtime::heap::object::{Object, flag, kind};

/// `value` has been stored at `slot`, in `object` or in its block.
#[inline]
pub fn after_store(heap: &mut Heap, object: Object, slot: usize, value: Value) {
    if heap.needs_barrier(object, value) {
        remember(heap, object, slot);
    }
}

/// Notes that `slot` may hold a young reference.
#[inline(never)]
pub fn remember(heap: &mut Heap, object: Object, slot: usize) {
    if !object.has(flag::WATCHED) {
        return;
    }
    match block_with_cards(object) {
        Some(block) => heap.remember_slot(object, block, slot),
        None => heap.remember_whole(object),
    }
}

/// Elements of `object` have moved to these addresses within its block, so its cards no longer tell where they are.
#[inline]
pub fn after_move(heap: &mut Heap, object: Object, slots: Range<usize>) {
    let is_remembered_by_cards = object.has(flag::REMEMBERED) && object.has(flag::WATCHED);
    if is_remembered_by_cards {
        remember_range(heap, object, slots);
    }
}

#[inline(never)]
fn remember_range(heap: &mut Heap, object: Object, slots: Range<usize>) {
    match block_with_cards(object) {
        Some(block) => block.mark_cards(slots),
        None => heap.remember_whole(object),
    }
}

/// The large block whose cards record the stores into `object`. That of a shared block is itself.
#[inline]
pub fn block_with_cards(object: Object) -> Option<LargeBlock> {
    LargeBlock::of(match object.kind.get() {
        kind::LIST => List::of(object)?.own_block()?,
        kind::DICT | kind::SET => Dict::of(object)?.block()?,
        _ => object,
    })
}
