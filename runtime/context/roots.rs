//! Tells the collector where a script's roots are, and starts its collections.

use std::ptr::NonNull;

use super::Context;
use super::frames::{InterpreterStack, Safepoints};
use crate::runtime::abi::Raised;
use crate::runtime::abi::engine::InnermostFrame;
use crate::runtime::abi::value::Value;
use crate::runtime::collector::{Collector, Exhausted, Roots, Run, Slots, World};

struct ScriptRoots<'a> {
    /// What the caller holds, the value that is being thrown, and the globals.
    values: [&'a mut [Value]; 3],
    /// Without one, the frames are those of machine code.
    interpreter: Option<NonNull<dyn InterpreterStack>>,
    safepoints: &'a Safepoints,
    innermost: InnermostFrame,
}

impl Roots for ScriptRoots<'_> {
    fn visit(&mut self, visit: &mut dyn FnMut(Run)) -> usize {
        let mut count = 0;
        let mut visit_values = |values: &mut [Value]| {
            count += values.len();
            visit(Run::of_values(values));
        };
        for values in &mut self.values {
            visit_values(values);
        }
        if let Some(mut interpreter) = self.interpreter {
            // SAFETY: `set_interpreter` asks that it be valid and not borrowed.
            unsafe { interpreter.as_mut() }.visit_roots(&mut visit_values);
            return count;
        }
        count + self.visit_machine_frames(visit)
    }
}

impl ScriptRoots<'_> {
    fn visit_machine_frames(&self, visit: &mut dyn FnMut(Run)) -> usize {
        let mut count = 0;
        // SAFETY: generated code names its innermost frame before it calls a primitive that can collect.
        for (frame, safepoint) in unsafe { self.safepoints.walk(self.innermost) } {
            count += 1;
            for root in &safepoint.roots {
                let slots = if root.tagged { Slots::Values } else { Slots::Words };
                visit(Run {
                    slots,
                    start: frame.wrapping_add_signed(root.offset as isize),
                    count: root.count as usize,
                });
                count += root.count as usize;
            }
        }
        count
    }
}

impl Context {
    /// Collects, with `held` as further roots. It raises `out of memory` if what is live is over the limit.
    ///
    /// # Safety
    /// No value, handle or borrowed text may be used afterwards, unless it is read from a root again.
    #[cold]
    pub unsafe fn collect(&mut self, held: &mut [Value]) -> Result<(), Raised> {
        // A runaway recursion is about to overflow, so what it holds is soon garbage and not worth a full collection.
        let postpones_full = self.curb_recursion();
        // SAFETY: the caller has the same duty.
        let outcome = unsafe { self.with_world(held, |collector, world| collector.collect(world, postpones_full)) };
        outcome.map_err(|Exhausted| self.out_of_memory())
    }

    /// Frees all that can be freed, with `held` as further roots.
    ///
    /// # Safety
    /// As for [`Context::collect`].
    #[cold]
    pub unsafe fn collect_fully(&mut self, held: &mut [Value]) {
        // SAFETY: the caller has the same duty.
        unsafe { self.with_world(held, Collector::collect_fully) }
    }

    /// # Safety
    /// As for [`Context::collect`].
    unsafe fn with_world<T>(&mut self, held: &mut [Value], job: impl FnOnce(&mut Collector, &mut World) -> T) -> T {
        // SAFETY: the globals are valid values, and nothing else borrows them.
        let globals = unsafe { &mut *self.globals() };
        let mut roots = ScriptRoots {
            values: [held, self.errors.roots(), globals],
            interpreter: self.calls.interpreter,
            safepoints: &self.program.safepoints,
            innermost: self.heap.engine.innermost_frame(),
        };
        // SAFETY: these are the heap's shapes and the script's roots, and the caller gives up all else.
        job(&mut self.collector, &mut unsafe { World::new(&mut self.heap, self.shapes.layouts(), &mut roots) })
    }
}
