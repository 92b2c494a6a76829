//! The table of passes: what runs on each function, in order.

use super::*;

/// The passes that leave less for Cranelift to do. They are all that a baseline function gets.
pub const EARLY: &[Pass] = &[
    pass("tail-loops", tail_loops::run, Cleanup::None),
    FOLD,
    DEAD_CODE,
    TIDY,
    pass("share", |function, context| context.helpers.share(function, context.module), Cleanup::None),
];

/// The passes that make a function small. Its callers inline it as these leave it.
pub const MIDDLE: &[Pass] = &[
    pass("inline", inline::run, Cleanup::Full),
    // Each makes work for the other: a join that is gone no longer lets an object escape, and a field may be tested.
    pass("thread", thread::run, Cleanup::Full),
    pass("scalars", scalars::run, Cleanup::Full),
    pass("thread", thread::run, Cleanup::Full),
    pass("scalars", scalars::run, Cleanup::Full),
    pass("rethrow", rethrow::run, Cleanup::Full),
];

/// The passes that trade size for speed.
pub const LATE: &[Pass] = &[
    pass("unroll", unroll::run, Cleanup::Full),
    pass("unswitch", unswitch::run, Cleanup::Full),
    // Tidying before `peel` would merge the empty header of the new outer loop with that of the inner one.
    pass("detours", detours::run, Cleanup::FoldAndDefer),
    pass("peel", peel::run, Cleanup::Full),
    pass("unbox", unbox::run, Cleanup::Full),
    pass("bounds", bounds::run, Cleanup::Full),
    pass("switch", switch::run, Cleanup::None),
    pass("rotate", rotate::run, Cleanup::Defer),
    // Nothing may fold from here on: these two move values to where their recorded ranges do not hold.
    pass("select", select::run, Cleanup::Light),
    pass("hoist", hoist::run, Cleanup::None),
];

/// The one pass that works on the whole module. It runs before all others.
pub const SPLIT: &str = "split";

const FOLD: Pass = pass("fold", fold::run, Cleanup::None);
const DEAD_CODE: Pass = pass("dead-code", dead_code::run, Cleanup::None);
const TIDY: Pass = pass("tidy", tidy::run, Cleanup::None);

pub struct Pass {
    /// As `NUMB_SKIP` and `numb dump --after` take it. Its tests are in the folder of this name in `tests/passes`.
    pub name: &'static str,
    /// It finds the function normalised and leaves it so. It returns whether it may have changed anything.
    pub run: fn(&mut Function, &mut Context) -> bool,
    pub cleanup: Cleanup,
}

const fn pass(name: &'static str, run: fn(&mut Function, &mut Context) -> bool, cleanup: Cleanup) -> Pass {
    Pass { name, run, cleanup }
}

/// What follows a pass that has changed something.
#[derive(Clone, Copy)]
pub enum Cleanup {
    None,
    /// Removes dead code and tidies.
    Light,
    /// Folds too.
    Full,
    /// Leaves it to the next pass, whose cleanup then runs even if that pass changes nothing.
    Defer,
    /// Folds now, and leaves the rest to the next pass.
    FoldAndDefer,
}

impl Cleanup {
    pub fn passes(self) -> &'static [Pass] {
        match self {
            Cleanup::None | Cleanup::Defer => &[],
            Cleanup::Light => &[DEAD_CODE, TIDY],
            Cleanup::Full => &[TIDY, FOLD, DEAD_CODE, TIDY],
            Cleanup::FoldAndDefer => &[FOLD],
        }
    }

    pub fn defers(self) -> bool {
        matches!(self, Cleanup::Defer | Cleanup::FoldAndDefer)
    }
}

/// The name of each pass, in the order in which they first run.
pub fn names() -> Vec<&'static str> {
    let mut names = vec![SPLIT];
    for pass in [EARLY, MIDDLE, LATE].into_iter().flatten() {
        if !names.contains(&pass.name) {
            names.push(pass.name);
        }
    }
    names
}
