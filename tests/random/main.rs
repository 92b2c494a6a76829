//! Runs seeded random programs of each language on the interpreter, the JIT and, for a sample, as executables.
//!
//! `NUMB_RANDOM_COUNT` sets how many programs each language gets, and `NUMB_RANDOM_SEED` the seed of the first.

mod cloris;
mod fldw;
mod lachesis;
mod numb;
#[path = "../support/mod.rs"]
#[allow(dead_code, reason = "these tests read no files")]
mod support;
mod ve;

use std::ops::Range;

use support::{Engine, Outcome, Script};

/// A SplitMix64 generator: the same numbers for a seed everywhere.
pub struct Rng(u64);

impl Rng {
    pub fn new(seed: u64) -> Rng {
        Rng(seed)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }
}

/// The seeds to try: `count` of them, unless the environment says otherwise.
pub fn seeds(count: u64) -> Range<u64> {
    let setting = |name| std::env::var(name).ok().and_then(|text| text.parse().ok());
    let first = setting("NUMB_RANDOM_SEED").unwrap_or(0);
    first..first + setting("NUMB_RANDOM_COUNT").unwrap_or(count)
}

/// From one that leaves baseline and optimised code side by side to one that leaves nothing whole.
pub fn magnification(seed: u64) -> Option<u32> {
    Some([100, 300, 1000, 3000, u32::MAX][Rng::new(seed).below(5)])
}

/// Gives the outcome on which the engines agree. Every fifth program is also built, every third is also compiled as if
/// it were huge, and every tenth runs under stress.
pub fn agreed_outcome(seed: u64, extension: &str, source: &str, stdin: &str) -> Outcome {
    let script = Script {
        file_name: format!("random.{extension}"),
        source: source.into(),
        stdin: stdin.into(),
        gc_stress: seed.is_multiple_of(10),
        ..Script::default()
    };
    let [interpreted, compiled] = [Engine::Interpret, Engine::Jit].map(|engine| script.run(engine).expect("numb runs"));
    assert!(matches!(interpreted.status, Some(0 | 1)), "seed {seed} crashes: {interpreted:#?}\n{source}");
    assert_eq!(interpreted, compiled, "the engines differ on seed {seed}:\n{source}");
    if seed.is_multiple_of(5) {
        let built = script.run(Engine::Executable).expect("numb runs");
        assert_eq!(interpreted, built, "the executable differs on seed {seed}:\n{source}");
    }
    if seed.is_multiple_of(3) {
        let magnified = Script { magnification: magnification(seed), ..script }.run(Engine::Jit).expect("numb runs");
        assert_eq!(interpreted, magnified, "magnified code differs on seed {seed}:\n{source}");
    }
    interpreted
}
