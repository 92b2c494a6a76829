//! A *view* is a list that is never changed, and so can share its block with others. It has no capacity. A view that
//! ends where the block's used part ends is extended in place, which is what makes [`List::appended`] cheap.

use super::{BLOCK_DATA, BlockFields, FIELDS_SIZE, List, OffsetViewFields};
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::{Storage, header_word};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::heap::object::{Object, flag, kind};
use crate::runtime::heap::{Heap, block_size};
use crate::runtime::objects::barrier;

impl List {
    /// A view of all but the first element. This list becomes a view too.
    pub fn rest(self, heap: &mut Heap) -> Result<List, Raised> {
        if self.len() <= 1 {
            return List::new(heap, self.storage(), 0);
        }
        let block = self.share(heap)?;
        Ok(List::view(heap, block, self.offset() + self.element_size(), self.len() - 1))
    }

    /// A view of the elements and one more. This list may become a view too.
    pub fn appended(self, heap: &mut Heap, value: Value) -> Result<List, Raised> {
        let storage = self.storage_with(value);
        let in_place = storage == self.storage()
            && self.block().is_some_and(|block| {
                let is_last = shared_elements(block)
                    .is_none_or(|(_, start, used)| start + used * self.element_size() == self.slot(self.len()));
                is_last && self.slot(self.len() + 1) <= block.address() + block_size(block)
            });
        let (block, offset) = if in_place {
            (self.share(heap)?, self.offset())
        } else {
            let size = storage.element_size() as usize;
            let block = heap.allocate_block(BLOCK_DATA + (self.len() + self.len() / 2 + 2) * size)?;
            // SAFETY: the elements fit the storage, and the new block has room for them.
            unsafe { self.copy_out(0..self.len(), storage, block.address() + BLOCK_DATA) };
            make_shared(heap, block, storage, self.len());
            (block, 0)
        };
        let view = List::view(heap, block, offset, self.len() + 1);
        let slot = view.slot(self.len());
        // SAFETY: the block has room for one more element, which no other view holds.
        unsafe {
            storage.store_element(slot, value);
            block.fields::<BlockFields>().used.update(|used| used + 1);
        }
        barrier::after_store(heap, block, slot, value);
        Ok(view)
    }

    /// Turns this list into a view, and returns its block.
    fn share(self, heap: &mut Heap) -> Result<Object, Raised> {
        if self.block().is_none() {
            self.move_to_new_block(heap, self.storage(), self.len().max(1))?;
        }
        self.close_gap(heap);
        // SAFETY: the list has a block now.
        let block = unsafe { Object::at(self.data() - self.offset() - BLOCK_DATA) };
        if !self.header.has(flag::VIEW) {
            make_shared(heap, block, self.storage(), self.len());
            self.header.set(flag::VIEW);
            self.capacity.set(0);
        }
        Ok(block)
    }

    #[inline]
    fn view(heap: &mut Heap, block: Object, offset: usize, length: usize) -> List {
        let header = header_word(Tag::List, block.detail.get(), 0);
        let view = List(heap.allocate(header, if offset == 0 { FIELDS_SIZE } else { size_of::<OffsetViewFields>() }));
        view.header.set(flag::VIEW);
        view.length.set(length);
        view.data.set(block.address() + BLOCK_DATA + offset);
        view.capacity.set(0);
        if offset != 0 {
            view.header.set(flag::OFFSET);
            // SAFETY: it was allocated with that field.
            unsafe { view.0.fields::<OffsetViewFields>() }.offset.set(offset);
        }
        view
    }
}

fn make_shared(heap: &mut Heap, block: Object, storage: Storage, used: usize) {
    block.kind.set(kind::SHARED_BLOCK);
    block.detail.set(storage as u16);
    // SAFETY: it is a list's block.
    unsafe { block.fields::<BlockFields>() }.used.set(used);
    heap.remember_whole(block);
}

/// The storage, the address and the count of the elements of a shared block.
#[inline]
pub fn shared_elements(block: Object) -> Option<(Storage, usize, usize)> {
    (block.kind.get() == kind::SHARED_BLOCK).then(|| {
        // SAFETY: it is a list's block.
        let used = unsafe { block.fields::<BlockFields>() }.used.get();
        (Storage::from_number(usize::from(block.detail.get())), block.address() + BLOCK_DATA, used)
    })
}
