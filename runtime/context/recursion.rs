//! How deep machine code may recur: as deep as the interpreter, and further only while that takes little memory.

use super::Context;
use crate::runtime::abi::engine::InnermostFrame;
use crate::runtime::system::pages::PAGE;
use crate::runtime::system::thread::LARGE_STACK;

/// About where the interpreter stops.
const DEPTH: usize = 4 << 20;
/// Any program may use this much stack, and one that uses more is in a deep recursion.
const SHALLOW: usize = 16 << 20;

#[derive(Default)]
pub struct Recursion {
    /// The bytes of one frame of each function of the code.
    pub frames_size: usize,
    /// The size of the heap when the stack was last seen shallow.
    heap_before: usize,
}

impl Context {
    /// Enough stack for a deep recursion through every function of the code. An endless one then takes no more memory
    /// and time than it must.
    pub fn stack_allowance(&self) -> usize {
        SHALLOW.saturating_add(self.calls.recursion.frames_size.saturating_mul(DEPTH))
    }

    /// Comes before each collection. It makes the stack overflow a little further on if a recursion is past [`DEPTH`]
    /// and, with the values that it has made, fills as much as the largest stack. Tells whether that is new.
    pub(in crate::runtime) fn curb_recursion(&mut self) -> bool {
        let InnermostFrame { frame, entry_frame, .. } = self.heap.engine.innermost_frame();
        let stack = if frame == 0 { 0 } else { entry_frame.saturating_sub(frame) };
        if stack < SHALLOW {
            self.calls.recursion.heap_before = self.heap.bytes();
        }
        // A value counts twice, since the collector needs room for its copy.
        let values = 2 * (self.heap.bytes() + self.heap.young_bytes()).saturating_sub(self.calls.recursion.heap_before);
        let is_runaway = stack >= SHALLOW && stack + values > LARGE_STACK && self.has_more_calls_than(DEPTH);
        let was_curbed = self.curb_stack(is_runaway.then(|| frame - PAGE));
        is_runaway && !was_curbed
    }

    /// Inlined calls count, as far as they have places.
    fn has_more_calls_than(&self, most: usize) -> bool {
        let mut calls = 0;
        self.visit_places(&mut |places, count| {
            calls += places.len().max(1) * count;
            calls <= most
        });
        calls > most
    }
}
