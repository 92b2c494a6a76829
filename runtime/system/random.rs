//! Random numbers: the system's, for seeds, and a quick sequence for scripts.

use std::time::{SystemTime, UNIX_EPOCH};

pub(super) const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
const PI_DIGITS: u64 = 0x243f_6a88_85a3_08d3;

/// A word that nobody can foretell.
pub fn from_system() -> u64 {
    let mut word = 0u64;
    if fill(&mut word) {
        return word;
    }
    // A sandbox may forbid the call. What is left is the time, and where the system has put the stack.
    let nanoseconds = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_nanos() as u64);
    Generator::from_seed(nanoseconds ^ (&raw const word as u64).rotate_left(32)).next()
}

#[cfg(target_os = "linux")]
fn fill(word: &mut u64) -> bool {
    // SAFETY: the buffer is the word. Early in a boot the call fails, where otherwise it would wait.
    let filled = unsafe { libc::getrandom((&raw mut *word).cast(), size_of::<u64>(), libc::GRND_NONBLOCK) };
    filled == size_of::<u64>() as isize
}

#[cfg(not(target_os = "linux"))]
fn fill(word: &mut u64) -> bool {
    // SAFETY: the buffer is the word.
    unsafe { libc::getentropy((&raw mut *word).cast(), size_of::<u64>()) == 0 }
}

/// A sequence of evenly spread numbers. Scripts may rely on the sequence of a seed, so it never changes.
pub struct Generator(u64);

impl Generator {
    pub fn from_seed(seed: u64) -> Generator {
        Generator(Generator(seed).next())
    }

    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_RATIO);
        fold(fold(self.0, self.0 ^ PI_DIGITS), PI_DIGITS)
    }
}

impl Default for Generator {
    fn default() -> Generator {
        Generator(from_system())
    }
}

/// Multiplies, and mixes the two halves of the product.
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}
