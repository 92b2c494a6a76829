//! Recursion unrolling: inlines a small recursive function into itself, so that fewer calls do the same work.
//!
//! ```text
//! fn depth(n) {                        fn depth(n) {
//!     if n == 0 { return 0 }               if n == 0 { return 0 }
//!     1 + depth(n - 1)          ──▶        let m = n - 1
//! }                                        1 + if m == 0 { 0 } else { 1 + depth(m - 1) }
//!                                      }
//! ```
//!
//! At the calls that are left, it inlines the base cases alone. Most calls of a branching recursion end in one.

use super::Context;
use super::inline::{self, Template};
use crate::lir::{Function, FunctionId, Sites};

const MAX_UNROLLINGS: usize = 2;
/// How large the function may grow by copies of its whole body, and then by copies of its base cases.
const MAX_UNROLLED_SIZE: usize = 130;
const MAX_SIZE_WITH_BASE_CASES: usize = 500;

pub fn run(function: &mut Function, context: &mut Context) -> bool {
    let id = context.id;
    let templates = &context.templates[id];
    let sites = &mut context.module.sites;
    let mut changed = false;
    if let Some(whole) = templates.whole.as_deref().filter(|whole| !whole.has_loop) {
        for _ in 0..MAX_UNROLLINGS {
            changed |= inline_own_calls(function, id, sites, whole, MAX_UNROLLED_SIZE);
        }
    }
    if let Some(base_cases) = &templates.base_cases {
        changed |= inline_own_calls(function, id, sites, base_cases, MAX_SIZE_WITH_BASE_CASES);
    }
    changed
}

/// Inlines the template at the function's calls of itself, unless that could take it over `max_size`.
fn inline_own_calls(
    function: &mut Function,
    id: FunctionId,
    sites: &mut Sites,
    template: &Template,
    max_size: usize,
) -> bool {
    let call_count = function.callees().filter(|&callee| callee == id).count();
    if call_count == 0 || function.size() + call_count * template.size > max_size {
        return false;
    }
    let blocks = inline::hot_blocks(function);
    inline::inline_calls(function, sites, &blocks, |_, callee| (callee == id).then_some(&template.function))
}
