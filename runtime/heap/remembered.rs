//! The remembered set: the old objects that may refer to young ones.
//!
//! Two flags in an old object's header say where it stands. A young object has neither.
//!
//! | `WATCHED` | `REMEMBERED` | Meaning |
//! |---|---|---|
//! | yes | no | It refers to nothing young. A store of a young reference must be reported |
//! | no | yes | The next collection scans all of it, so further stores need no report |
//! | yes | yes | Its slots lie in a large block. Each store marks a card, and only marked cards are scanned |

use super::Heap;
use super::large::LargeBlock;
use super::object::{Object, flag, is_reference_tag};
use crate::runtime::abi::value::Value;

impl Heap {
    /// Whether a word, if it is an address, lies in the nursery.
    #[inline(always)]
    pub fn is_young(&self, word: usize) -> bool {
        word.wrapping_sub(self.young_start) < self.young_size
    }

    /// Whether a store of `value` into `object` must be reported.
    #[inline(always)]
    pub fn needs_barrier(&self, object: Object, value: Value) -> bool {
        is_reference_tag(value.tag() as u64) && object.has(flag::WATCHED) && self.is_young(value.payload() as usize)
    }

    /// Notes that `slot`, in the large block of a watched object, may hold a young reference.
    #[inline]
    pub fn remember_slot(&mut self, object: Object, block: LargeBlock, slot: usize) {
        block.mark_card(slot);
        self.add_to_remembered(object);
    }

    /// Makes the next collection scan all of an object.
    #[inline]
    pub fn remember_whole(&mut self, object: Object) {
        if object.has(flag::WATCHED) {
            object.clear(flag::WATCHED);
            self.add_to_remembered(object);
        }
    }

    #[inline]
    pub(super) fn add_to_remembered(&mut self, object: Object) {
        if !object.has(flag::REMEMBERED) {
            self.push_remembered(object);
        }
    }

    fn push_remembered(&mut self, object: Object) {
        object.set(flag::REMEMBERED);
        if self.remembered.len() < self.remembered.capacity() || self.remembered.try_reserve(1).is_ok() {
            self.remembered.push(object);
        } else {
            self.has_forgotten = true;
        }
    }

    /// The size of the remembered set, unless there was no memory for all of it.
    pub fn remembered_count(&self) -> Option<usize> {
        (!self.has_forgotten).then_some(self.remembered.len())
    }
}
