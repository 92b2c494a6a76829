//! The hash table behind a dict: entries in insertion order, and then an index into them.
//!
//! A small table has no index, and is searched in order. The index of a larger one has two slots for each entry, and is
//! probed linearly. A slot holds an entry's number plus one, under the upper bits of its key's hash, so that a probe
//! seldom reads an entry in vain. Removing a key leaves a hole in the entries until the table is next rebuilt.

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Deref;

use super::barrier;
use super::shapes::Shapes;
use super::string::Long;
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::table as layout;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Header, Object, tag_from_byte};
use crate::runtime::system::hash::Seed;

/// The largest capacity without an index.
const LINEAR_MAX: usize = 8;
const MAX_CAPACITY: usize = 1 << 30;
const FREE: u32 = 0;
/// The slot of a removed key. A probe passes it, and a new key may take it.
const VACATED: u32 = u32::MAX;

/// A value that can be a key, with its hash.
#[derive(Clone, Copy)]
pub struct Key {
    pub value: Value,
    hash: u32,
}

impl Key {
    /// The key for a string, an integer or a boolean.
    #[inline(always)]
    pub fn new(value: Value, seed: Seed) -> Option<Key> {
        let hash = match (value.tag(), long_string(value)) {
            (_, Some(long)) => long.hash(seed),
            (Tag::Str | Tag::Int | Tag::Bool, _) => seed.hash_word(value.payload()),
            _ => return None,
        };
        Some(Key { value, hash })
    }

    /// Any other key. Equal ones must be given equal hashes.
    pub fn compound(value: Value, hash: u32) -> Key {
        Key { value, hash }
    }

    #[inline(always)]
    pub fn hash(self) -> u32 {
        self.hash
    }

    #[inline(always)]
    pub(super) fn with(self, shapes: &Shapes) -> AnyKey<'_> {
        AnyKey { key: self, shapes }
    }
}

/// A key, with the shapes by which tuples are compared.
#[derive(Clone, Copy)]
pub(super) struct AnyKey<'a> {
    key: Key,
    shapes: &'a Shapes,
}

impl From<AnyKey<'_>> for Key {
    #[inline(always)]
    fn from(any: AnyKey) -> Key {
        any.key
    }
}

/// A key that is hashed and compared without a call: any but a string of more than two words.
#[derive(Clone, Copy)]
pub(super) struct QuickKey(Key);

impl QuickKey {
    #[inline(always)]
    pub fn new(value: Value, seed: Seed) -> Option<QuickKey> {
        match long_string(value) {
            Some(long) => long.quick_hash(seed).map(|hash| Key { value, hash }),
            None => Key::new(value, seed),
        }
        .map(QuickKey)
    }
}

impl From<QuickKey> for Key {
    #[inline(always)]
    fn from(key: QuickKey) -> Key {
        key.0
    }
}

/// What a table can be searched for.
pub(super) trait Search: Copy + Into<Key> {
    fn is_equal_text(own: Long, other: Long) -> bool;

    /// Whether this is a tuple, and the entry has another with the same content.
    #[inline(always)]
    fn is_equal_tuple(self, _: &Entry) -> bool {
        false
    }
}

impl Search for AnyKey<'_> {
    #[inline(always)]
    fn is_equal_tuple(self, entry: &Entry) -> bool {
        let Some(tuple) = self.key.value.as_tuple().filter(|_| entry.hash.get() == self.key.hash) else { return false };
        entry.key().as_tuple().is_some_and(|own| own.is_same_key(self.shapes, tuple))
    }

    #[inline(always)]
    fn is_equal_text(own: Long, other: Long) -> bool {
        own.string().equals(other.string())
    }
}

impl Search for QuickKey {
    #[inline(always)]
    fn is_equal_text(own: Long, other: Long) -> bool {
        own.ends_equal(other)
    }
}

#[inline(always)]
fn long_string(value: Value) -> Option<Long> {
    value.as_str()?.long()
}

#[repr(C)]
pub(super) struct Entry {
    key_word: Cell<u64>,
    value_payload: Cell<u64>,
    key_tag: Cell<u8>,
    value_tag: Cell<u8>,
    hash: Cell<u32>,
}

impl Entry {
    /// `null` if it was removed.
    #[inline]
    pub fn key(&self) -> Value {
        // SAFETY: the byte was stored from a tag.
        unsafe { Value::from_words(tag_from_byte(self.key_tag.get()), self.key_word.get()) }
    }

    #[inline]
    pub fn hashed_key(&self) -> Key {
        Key { value: self.key(), hash: self.hash.get() }
    }

    #[inline]
    pub fn value(&self) -> Value {
        // SAFETY: the byte was stored from a tag.
        unsafe { Value::from_words(tag_from_byte(self.value_tag.get()), self.value_payload.get()) }
    }

    #[inline]
    fn is_removed(&self) -> bool {
        self.key_tag.get() == Tag::Null as u8
    }

    /// Whether the key is this very value. An equal long string may be another object.
    #[inline]
    pub fn has_identical_key(&self, key: Value) -> bool {
        self.key_word.get() == key.payload() && self.key_tag.get() == key.tag() as u8
    }

    #[inline(always)]
    fn has_key<S: Search>(&self, key: S) -> bool {
        let Key { value, hash } = key.into();
        match long_string(value) {
            None => self.has_identical_key(value) || key.is_equal_tuple(self),
            Some(long) => {
                self.hash.get() == hash && long_string(self.key()).is_some_and(|own| S::is_equal_text(own, long))
            }
        }
    }

    #[inline]
    fn write_key(&self, key: Key) {
        self.key_word.set(key.value.payload());
        self.key_tag.set(key.value.tag() as u8);
        self.hash.set(key.hash);
    }

    /// Stores without a barrier.
    #[inline]
    pub fn write_value(&self, value: Value) {
        self.value_payload.set(value.payload());
        self.value_tag.set(value.tag() as u8);
    }

    /// `owner` is the dict whose table this is in.
    #[inline]
    pub fn set_value(&self, heap: &mut Heap, owner: Object, value: Value) {
        self.write_value(value);
        barrier::after_store(heap, owner, self.value_payload.as_ptr() as usize, value);
    }
}

#[repr(C)]
pub(super) struct Fields {
    header: Header,
    used: Cell<u32>,
    count: Cell<u32>,
    capacity: Cell<u32>,
    /// All entries before this one are holes, so that taking the oldest key again and again stays linear.
    first: Cell<u32>,
    /// How often a key was added or removed.
    changes: Cell<u64>,
}

const _: () = {
    assert!(offset_of!(Fields, used) == layout::USED as usize && offset_of!(Fields, count) == layout::COUNT as usize);
    assert!(size_of::<Fields>() == layout::ENTRIES as usize && size_of::<Entry>() == layout::ENTRY_SIZE as usize);
    assert!(offset_of!(Fields, changes) == layout::CHANGES as usize);
    assert!(offset_of!(Entry, key_word) == layout::KEY_WORD as usize);
    assert!(offset_of!(Entry, value_payload) == layout::VALUE_PAYLOAD as usize);
    assert!(offset_of!(Entry, key_tag) == layout::KEY_TAG as usize);
    assert!(offset_of!(Entry, value_tag) == layout::VALUE_TAG as usize);
};

/// It is valid until its dict gets another table, which frees this one at once if it is large.
#[derive(Clone, Copy)]
pub(super) struct Table(Object);

impl Deref for Table {
    type Target = Fields;

    #[inline]
    fn deref(&self) -> &Fields {
        // SAFETY: the object is a table's block.
        unsafe { self.0.fields() }
    }
}

impl Table {
    /// An empty table with room for at least `capacity` entries.
    #[inline]
    pub fn new(heap: &mut Heap, capacity: usize) -> Result<Table, Raised> {
        let (capacity, slots) = match capacity {
            ..=LINEAR_MAX => (capacity, 0),
            MAX_CAPACITY.. => return Err(heap.refuse()),
            _ => (capacity.next_power_of_two(), 2 * capacity.next_power_of_two()),
        };
        let table = Table(heap.allocate_block(size_of::<Fields>() + capacity * size_of::<Entry>() + 4 * slots)?);
        table.used.set(0);
        table.count.set(0);
        table.capacity.set(capacity as u32);
        table.first.set(0);
        table.changes.set(0);
        if slots > 0 {
            table.index().iter().for_each(|slot| slot.set(FREE));
        }
        Ok(table)
    }

    /// # Safety
    /// `block` must be a table's.
    #[inline]
    pub unsafe fn in_block(block: Object) -> Table {
        Table(block)
    }

    #[inline]
    pub fn block(self) -> Object {
        self.0
    }

    #[inline]
    pub fn len(self) -> usize {
        self.count.get() as usize
    }

    #[inline]
    pub fn used(self) -> usize {
        self.used.get() as usize
    }

    #[inline]
    pub fn changes(self) -> u64 {
        self.changes.get()
    }

    /// For a table that takes another's place.
    #[inline]
    pub fn set_changes(self, changes: u64) {
        self.changes.set(changes);
    }

    #[inline]
    pub fn is_full(self) -> bool {
        self.used.get() == self.capacity.get()
    }

    /// Whether walking it would mostly meet holes.
    #[inline]
    pub fn is_sparse(self) -> bool {
        self.used() > 4 * (self.len() + LINEAR_MAX)
    }

    #[inline]
    pub fn entries_address(self) -> usize {
        self.0.address() + size_of::<Fields>()
    }

    /// Those in use, holes included.
    #[inline]
    pub fn entries(&self) -> &[Entry] {
        // SAFETY: this many entries have been written.
        unsafe { std::slice::from_raw_parts(self.entries_address() as *const Entry, self.used()) }
    }

    #[inline]
    fn has_index(self) -> bool {
        self.capacity.get() as usize > LINEAR_MAX
    }

    /// The table has one.
    #[inline]
    fn index(&self) -> &[Cell<u32>] {
        let capacity = self.capacity.get() as usize;
        let start = self.entries_address() + capacity * size_of::<Entry>();
        // SAFETY: a table with an index has two slots for each entry, after the entries.
        unsafe { std::slice::from_raw_parts(start as *const Cell<u32>, 2 * capacity) }
    }

    /// The slots in the order in which a key with this hash tries them. At least half of them are free.
    #[inline(always)]
    fn probe(&self, hash: u32) -> impl Iterator<Item = &Cell<u32>> {
        let index = self.index();
        let mask = self.mask();
        // SAFETY: the mask keeps a position inside the index.
        (0..).map(move |step: usize| unsafe { index.get_unchecked((hash as usize + step) & mask as usize) })
    }

    #[inline]
    fn mask(self) -> u32 {
        2 * self.capacity.get() - 1
    }

    /// The number of a key's entry, and its slot in the index.
    #[inline(always)]
    fn locate(&self, key: impl Search) -> Option<(usize, Option<&Cell<u32>>)> {
        let entries = self.entries();
        if !self.has_index() {
            return entries.iter().position(|entry| entry.has_key(key)).map(|number| (number, None));
        }
        let mask = self.mask();
        let hash = key.into().hash;
        for slot in self.probe(hash).take_while(|slot| slot.get() != FREE) {
            // This is a number in use only if the upper bits of the hashes agree, and the slot is not vacated.
            let number = (slot.get() ^ hash & !mask).wrapping_sub(1) as usize;
            if entries.get(number).is_some_and(|entry| entry.has_key(key)) {
                return Some((number, Some(slot)));
            }
        }
        None
    }

    #[inline(always)]
    pub fn position(self, key: impl Search) -> Option<usize> {
        self.locate(key).map(|(number, _)| number)
    }

    #[inline(always)]
    pub fn find(&self, key: impl Search) -> Option<&Entry> {
        self.entries().get(self.position(key)?)
    }

    /// Adds a key that it lacks, without a barrier. It is not full.
    #[inline(always)]
    pub fn add(&self, key: Key, value: Value) -> &Entry {
        assert!(!self.is_full());
        let number = self.used();
        self.used.set(number as u32 + 1);
        self.count.update(|count| count + 1);
        self.changes.update(|changes| changes + 1);
        let entry = &self.entries()[number];
        entry.write_key(key);
        entry.write_value(value);
        if self.has_index()
            && let Some(slot) = self.probe(key.hash).find(|slot| matches!(slot.get(), FREE | VACATED))
        {
            slot.set(key.hash & !self.mask() | (number as u32 + 1));
        }
        entry
    }

    #[inline(always)]
    pub fn remove(self, key: impl Search) -> Option<Value> {
        let (number, slot) = self.locate(key)?;
        if let Some(slot) = slot {
            slot.set(VACATED);
        }
        let entry = &self.entries()[number];
        let value = entry.value();
        entry.write_key(Key { value: Value::NULL, hash: 0 });
        entry.write_value(Value::NULL);
        self.count.update(|count| count - 1);
        self.changes.update(|changes| changes + 1);
        if number == self.first.get() as usize {
            self.first.set(self.seek(number) as u32);
        }
        Some(value)
    }

    /// The first entry from `number` on that is no hole, or else the number in use.
    #[inline]
    pub fn seek(self, number: usize) -> usize {
        let mut number = number.max(self.first.get() as usize);
        while self.entries().get(number).is_some_and(Entry::is_removed) {
            number += 1;
        }
        number
    }

    /// A new table with the same entries, no holes, and room for at least `spare` more.
    pub fn rebuilt(self, heap: &mut Heap, spare: usize) -> Result<Table, Raised> {
        let table = Table::new(heap, self.len() + spare)?;
        for entry in self.entries().iter().filter(|entry| !entry.is_removed()) {
            table.add(entry.hashed_key(), entry.value());
        }
        table.set_changes(self.changes());
        Ok(table)
    }

    /// How many slots a search for a key with this hash may read.
    #[cfg(test)]
    pub fn probe_length(self, key: Key) -> usize {
        self.probe(key.hash).take_while(|slot| slot.get() != FREE).count()
    }
}
