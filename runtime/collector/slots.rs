//! Where an object or a frame holds references: runs of slots that lie side by side.

use crate::runtime::abi::layout::{self, Storage};
use crate::runtime::abi::value::Value;
use crate::runtime::heap::large::{CARD_SIZE, LargeBlock};
use crate::runtime::heap::object::{Object, kind};
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::list::{self, List};

/// What each slot of a run holds.
#[derive(Clone, Copy)]
pub enum Slots {
    /// A reference word.
    Words,
    /// A tag and a payload.
    Values,
    /// The key and the value of a table's entry.
    Entries,
}

impl Slots {
    fn of(storage: Storage) -> Option<Slots> {
        match storage {
            Storage::Ref => Some(Slots::Words),
            Storage::Tagged => Some(Slots::Values),
            Storage::Int | Storage::Float | Storage::Bool => None,
        }
    }

    pub(super) fn size(self) -> usize {
        match self {
            Slots::Words => size_of::<u64>(),
            Slots::Values => size_of::<Value>(),
            Slots::Entries => layout::table::ENTRY_SIZE as usize,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Run {
    pub slots: Slots,
    /// The address of the first.
    pub start: usize,
    pub count: usize,
}

impl Run {
    pub fn of_values(values: &mut [Value]) -> Run {
        Run { slots: Slots::Values, start: values.as_mut_ptr() as usize, count: values.len() }
    }

    /// The slots of a list, a table or a shared block, if they may hold references.
    #[inline]
    pub(super) fn of(object: Object) -> Option<Run> {
        match object.kind.get() {
            kind::LIST => {
                let list = List::of(object)?;
                Some(Run { slots: Slots::of(list.storage())?, start: list.data(), count: list.len() })
            }
            kind::DICT | kind::SET => {
                let (start, count) = Dict::of(object)?.table_entries()?;
                Some(Run { slots: Slots::Entries, start, count })
            }
            _ => {
                let (storage, start, count) = list::shared_elements(object)?;
                Some(Run { slots: Slots::of(storage)?, start, count })
            }
        }
    }

    /// The slots from index `from` to `to`, as far as the run has them.
    #[inline]
    pub(super) fn part(self, from: usize, to: usize) -> Run {
        Run { start: self.start + from * self.slots.size(), count: to.min(self.count).saturating_sub(from), ..self }
    }

    /// The slots that touch one card of the block that the run lies in.
    pub(super) fn under_card(self, block: LargeBlock, card: usize) -> Run {
        let run_offset = self.start - block.object().address();
        let from = (card * CARD_SIZE).saturating_sub(run_offset);
        let to = ((card + 1) * CARD_SIZE).saturating_sub(run_offset);
        self.part(from / self.slots.size(), to.div_ceil(self.slots.size()))
    }
}
