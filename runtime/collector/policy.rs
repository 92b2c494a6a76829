//! How large the nursery is, and how often stress collects.

use crate::runtime::heap::nursery::{self, BASE_SIZE};

/// The nursery has at least this many bytes for each root and frame, since each minor collection must visit them all.
const BYTES_PER_ROOT: usize = 16;
/// How many minor collections in a row must find next to nothing alive before the nursery shrinks.
const PATIENCE: u32 = 16;
/// Next to nothing is less than one byte in this many.
const QUIET_SHARE: usize = 256;
/// The nursery grows if more than one byte in this many was promoted only to die.
const WASTED_SHARE: usize = 8;

/// A small nursery stays in the cache, and a large one gives objects time to die. It doubles when a full collection
/// shows that many were promoted only to die, and halves when next to nothing has survived for a while.
#[derive(Default)]
pub struct NurseryPolicy {
    doublings: u32,
    /// The bytes that have passed through it since the last full collection.
    allocated: usize,
    quiet_collections: u32,
}

impl NurseryPolicy {
    pub fn size(&self, root_count: usize) -> usize {
        nursery::size_after(self.doublings).max(root_count * BYTES_PER_ROOT)
    }

    pub fn after_minor(&mut self, allocated: usize, promoted: usize) {
        self.allocated += allocated;
        let was_quiet = promoted < allocated / QUIET_SHARE;
        self.quiet_collections = if was_quiet { self.quiet_collections + 1 } else { 0 };
        if self.quiet_collections >= PATIENCE {
            self.doublings = self.doublings.saturating_sub(1);
            self.quiet_collections = 0;
        }
    }

    pub fn after_full(&mut self, died: usize, live: usize) {
        let allocated = std::mem::take(&mut self.allocated);
        // A nursery far larger than the live data would be most of the program's memory.
        let largest = (2 * live).clamp(4 * BASE_SIZE, 16 * BASE_SIZE);
        if died > allocated / WASTED_SHARE && BASE_SIZE << (self.doublings + 1) <= largest {
            self.doublings += 1;
        }
    }
}

/// Below these, stress skips no chance.
const FEW_ROOTS: usize = 256;
const FEW_COLLECTIONS: usize = 4096;

/// Stress collects at every chance at first, so that a missing root or barrier shows at once. It does so less often as
/// roots and collections add up, so that a long program still ends.
#[derive(Default)]
pub struct Stress {
    collections: usize,
    full_collections: usize,
    chances_to_skip: usize,
    minors_until_full: usize,
}

impl Stress {
    pub fn skips_this_chance(&mut self) -> bool {
        let skips = self.chances_to_skip > 0;
        self.chances_to_skip -= usize::from(skips);
        skips
    }

    pub fn wants_full(&self) -> bool {
        self.minors_until_full == 0
    }

    /// Most full collections copy, since only that poisons what a stale reference points to.
    pub fn wants_marking(&self) -> bool {
        self.full_collections % 3 == 2
    }

    pub fn after_any(&mut self, root_count: usize) {
        self.collections += 1;
        // Each collection visits every root, so skipping in proportion keeps a deep recursion linear.
        let for_roots = root_count / FEW_ROOTS * (FEW_ROOTS / 4);
        let for_age = (self.collections / FEW_COLLECTIONS).pow(2);
        self.chances_to_skip = for_roots + for_age;
        self.minors_until_full = self.minors_until_full.saturating_sub(1);
    }

    pub fn after_full(&mut self, live: usize) {
        self.full_collections += 1;
        // A full collection takes time in proportion to what is live.
        self.minors_until_full = 3 + live / 1024;
    }
}
