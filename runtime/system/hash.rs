//! Seeded hashing. A script cannot learn the seed, so it cannot choose keys that collide.

use std::hash::{BuildHasher, Hasher};
use std::time::{SystemTime, UNIX_EPOCH};

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
const PI_DIGITS: u64 = 0x243f_6a88_85a3_08d3;

#[derive(Clone, Copy)]
pub struct Seed(pub u64);

impl Seed {
    /// Made of the time and of addresses that the system randomises.
    pub fn random() -> Seed {
        let nanoseconds = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_nanos() as u64);
        let addresses = (&raw const nanoseconds as u64).rotate_left(32) ^ Seed::random as *const () as u64;
        Seed(fold(fold(nanoseconds, GOLDEN_RATIO) ^ addresses, PI_DIGITS))
    }

    #[inline]
    pub fn hash_word(self, word: u64) -> u32 {
        (fold(word ^ self.0, PI_DIGITS).wrapping_mul(GOLDEN_RATIO) >> 32) as u32
    }

    #[inline(always)]
    pub fn hash_two_words(self, words: [u64; 2], length: usize) -> u32 {
        (self.mix(self.0, words).wrapping_add(length as u64).wrapping_mul(GOLDEN_RATIO) >> 32) as u32
    }

    #[inline(always)]
    fn mix(self, state: u64, [first, second]: [u64; 2]) -> u64 {
        fold(first ^ state, second ^ self.0.wrapping_mul(GOLDEN_RATIO))
    }

    #[inline(never)]
    pub fn hash_bytes(self, bytes: &[u8]) -> u32 {
        let words = |pair: &[u8; 16]| [u128::from_le_bytes(*pair) as u64, (u128::from_le_bytes(*pair) >> 64) as u64];
        // The last two words may overlap those before them.
        let last = bytes.last_chunk().map(words).unwrap_or_else(|| {
            let mut padded = [0; 16];
            padded[..bytes.len()].copy_from_slice(bytes);
            words(&padded)
        });
        let earlier = bytes[..bytes.len().saturating_sub(1)].as_chunks().0.iter().map(words);
        let state = earlier.chain([last]).fold(self.0, |state, pair| self.mix(state, pair));
        self.hash_word(state.wrapping_add(bytes.len() as u64))
    }

    /// The next of a sequence of evenly spread numbers, for which this is the whole state.
    pub fn next_random(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_RATIO);
        fold(fold(self.0, self.0 ^ PI_DIGITS), PI_DIGITS)
    }
}

/// Multiplies, and mixes the two halves of the product.
#[inline]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

impl BuildHasher for Seed {
    type Hasher = Seed;

    fn build_hasher(&self) -> Seed {
        *self
    }
}

impl Hasher for Seed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.write_usize(self.hash_bytes(bytes) as usize);
    }

    fn write_u8(&mut self, byte: u8) {
        self.write_usize(usize::from(byte));
    }

    #[inline]
    fn write_usize(&mut self, word: usize) {
        self.0 = fold(self.0 ^ word as u64, GOLDEN_RATIO);
    }
}
