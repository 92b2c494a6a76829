//! Reads the compiler's switches from the environment. Nothing below the command does that.

#![forbid(unsafe_code)]

use std::env;

use crate::budget::Budget;
use crate::engine::Switches;

pub fn switches() -> Switches {
    let default = Switches::default();
    let skipped_passes = env::var("NUMB_SKIP").unwrap_or_default();
    let magnification = env::var("NUMB_MAGNIFY").ok().and_then(|text| text.parse().ok());
    Switches {
        verify: default.verify || env::var_os("NUMB_VERIFY").is_some(),
        show_times: env::var_os("NUMB_TIMES").is_some(),
        panicking_stage: env::var("NUMB_PANIC").ok(),
        skipped_passes: skipped_passes.split_terminator(',').map(str::to_owned).collect(),
        budget: magnification.filter(|&factor| factor > 0).map_or(default.budget, Budget::new),
    }
}
