//! Hashing by `foldhash`, with secrets from the system. A script cannot learn them, so it cannot choose keys that
//! collide.

#![forbid(unsafe_code)]

use std::hash::{BuildHasher, Hasher};
use std::sync::OnceLock;

use foldhash::SharedSeed;
use foldhash::fast::FoldHasher;

use super::random::{self, GOLDEN_RATIO};

struct Secrets {
    start: u64,
    shared: SharedSeed,
}

#[derive(Clone, Copy)]
pub struct Seed(&'static Secrets);

impl Seed {
    /// The process's one seed.
    pub fn random() -> Seed {
        static SECRETS: OnceLock<Secrets> = OnceLock::new();
        let draw = || Secrets { start: random::from_system(), shared: SharedSeed::from_u64(random::from_system()) };
        Seed(SECRETS.get_or_init(draw))
    }

    #[inline(always)]
    pub fn hash_word(self, word: u64) -> u32 {
        spread(self.hash_one(word))
    }

    #[inline(always)]
    pub fn hash_two_words(self, [first, second]: [u64; 2], length: usize) -> u32 {
        let both = u128::from(second) << 64 | u128::from(first);
        spread(self.hash_one(both).wrapping_add(length as u64))
    }

    #[inline(never)]
    pub fn hash_bytes(self, bytes: &[u8]) -> u32 {
        let mut hasher = self.build_hasher();
        hasher.write(bytes);
        spread(hasher.finish())
    }
}

/// Makes each bit that a table uses depend on the whole hash. Under some secrets, a run of integers would cluster.
#[inline(always)]
fn spread(hash: u64) -> u32 {
    (hash.wrapping_mul(GOLDEN_RATIO) >> 32) as u32
}

impl BuildHasher for Seed {
    type Hasher = FoldHasher<'static>;

    #[inline(always)]
    fn build_hasher(&self) -> FoldHasher<'static> {
        FoldHasher::with_seed(self.0.start, &self.0.shared)
    }
}
