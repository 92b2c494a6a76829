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

    #[inline]
    pub fn hash_bytes(self, bytes: &[u8]) -> u32 {
        let secret = self.0.wrapping_mul(GOLDEN_RATIO);
        let mut state = (bytes.len() as u64).wrapping_mul(PI_DIGITS) ^ self.0.rotate_left(23);
        let mut rest = bytes;
        while let Some((pair, after)) = rest.split_first_chunk::<16>().filter(|_| rest.len() > 16) {
            let pair = u128::from_le_bytes(*pair);
            state = fold(pair as u64 ^ state, (pair >> 64) as u64 ^ secret);
            rest = after;
        }
        // The last two words may overlap each other, and those before them.
        let (first, last) = match (bytes[bytes.len().saturating_sub(16)..].first_chunk(), bytes.last_chunk()) {
            (Some(first), Some(last)) => (u64::from_le_bytes(*first), u64::from_le_bytes(*last)),
            _ => (bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0),
        };
        (fold(first ^ state, last ^ secret).wrapping_mul(GOLDEN_RATIO) >> 32) as u32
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
