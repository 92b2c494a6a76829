//! The switches that help to test and debug the compiler.

#![forbid(unsafe_code)]

use std::io::Write;
use std::time::Instant;

use crate::budget::Budget;
use crate::opt;

/// None changes what a script means. The command fills them in from its environment; an embedded engine has the default.
#[derive(Clone, Debug)]
pub struct Switches {
    /// Whether each form of the program is checked against its rules, after each stage and pass.
    pub verify: bool,
    /// Whether the time that each stage takes is written to standard error.
    pub show_times: bool,
    /// The stage that is to panic, which shows what becomes of a bug in the compiler.
    pub panicking_stage: Option<String>,
    /// The names of the optimiser's passes that are not to run.
    pub skipped_passes: Vec<String>,
    /// The limits beyond which a program counts as huge.
    pub budget: Budget,
}

impl Default for Switches {
    fn default() -> Switches {
        Switches {
            verify: cfg!(debug_assertions),
            show_times: false,
            panicking_stage: None,
            skipped_passes: Vec::new(),
            budget: Budget::new(1),
        }
    }
}

impl Switches {
    pub fn optimizer_options(&self) -> opt::Options {
        opt::Options {
            skipped: self.skipped_passes.clone(),
            verify: self.verify,
            budget: self.budget,
            stop_after: None,
        }
    }

    /// Does the work of one stage.
    pub fn timed<T>(&self, stage: &str, work: impl FnOnce() -> T) -> T {
        assert!(self.panicking_stage.as_deref() != Some(stage), "{stage} was asked to panic");
        let start = Instant::now();
        let result = work();
        if self.show_times {
            _ = writeln!(std::io::stderr(), "{stage}: {:.6} s", start.elapsed().as_secs_f64());
        }
        result
    }
}
