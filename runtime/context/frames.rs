//! Walks the frames of a running script, for the collector and for call stacks.
//!
//! Each frame of machine code starts with its caller's frame pointer and the address to return to. A call during which
//! the collector may run is a *safepoint*, and the compiler lists for each one where the frame holds references, and
//! which places in the source it stands for. `src/codegen/roots.rs` tells how those lists come about.
//!
//! # An example
//!
//! The top level has called `greet`, which is adding two strings when the nursery fills up.
//!
//! ```text
//!     address   holds
//!     0x7f80    ...          the trampoline's frame, which the context names as the entry frame
//!     0x7f48    0x4010       a return address in the trampoline
//!     0x7f40    0x7f80       the frame of the top level
//!     0x7f38    a list
//!     0x7f08    0x5230       a return address in the top level
//!     0x7f00    0x7f40       the frame of `greet`, which the context names, with safepoint 7
//!     0x7ef8    a string
//! ```
//!
//! 1. The frames of the runtime, below these, cannot be walked. So `greet` has written its frame pointer and the id of
//!    its safepoint into the context. Safepoint 7 lists a reference at -8: the string at 0x7ef8 is a root.
//! 2. The two words at 0x7f00 lead to the caller. Its safepoint is the call that returns to 0x5230, and also lists a
//!    reference at -8: the list at 0x7f38.
//! 3. The two words at 0x7f40 lead to the entry frame, where the walk ends.
//!
//! The collector writes each object's new address back into its slot, and the functions read it from there when their
//! calls return. The interpreter has no such frames, and lists its registers through [`InterpreterStack`].

use std::collections::HashMap;

use super::Context;
use crate::runtime::abi::engine::InnermostFrame;
use crate::runtime::abi::image::{Code, NO_SAFEPOINT, Place, Safepoint};
use crate::runtime::abi::value::Value;
use crate::runtime::system::hash::Seed;

/// The frames of an interpreter, which stand in for those of machine code.
pub trait InterpreterStack {
    /// Passes all registers in use. Each must hold a valid value, so stale ones must be cleared or left out.
    fn visit_roots(&mut self, visit: &mut dyn FnMut(&mut [Value]));
    /// Passes the place of each frame that has one, innermost first, until `visit` returns `false`.
    fn visit_places(&self, visit: &mut dyn FnMut(Place) -> bool);
}

pub struct Safepoints {
    /// In order of id.
    all: Vec<Safepoint>,
    by_return_address: HashMap<usize, u32, Seed>,
}

impl Safepoints {
    pub fn new() -> Safepoints {
        Safepoints { all: Vec::new(), by_return_address: HashMap::with_hasher(Seed::random()) }
    }

    pub fn add(&mut self, code: Code) {
        for function in code.functions {
            for safepoint in function.safepoints {
                if let Some(offset) = safepoint.return_offset {
                    self.by_return_address.insert(function.address + offset as usize, self.all.len() as u32);
                }
                self.all.push(safepoint);
            }
        }
    }

    /// Passing over a frame that is not known would lose its roots, and corrupt the heap much later.
    fn known(&self, index: Option<usize>) -> &Safepoint {
        &self.all[index.expect("a frame of machine code has no safepoint")]
    }

    fn by_id(&self, id: u32) -> &Safepoint {
        self.known(self.all.binary_search_by_key(&id, |safepoint| safepoint.id).ok())
    }

    fn returning_to(&self, address: usize) -> &Safepoint {
        self.known(self.by_return_address.get(&address).map(|&index| index as usize))
    }

    /// Each frame pointer with its safepoint, innermost first. It panics at a frame that it does not know.
    ///
    /// # Safety
    /// The frame must be 0, or a live one whose chain of callers leads to the entry frame.
    pub unsafe fn walk(&self, innermost: InnermostFrame) -> impl Iterator<Item = (usize, &Safepoint)> {
        let InnermostFrame { mut frame, safepoint: id, entry_frame } = innermost;
        // The innermost frame is known by the id that it announced, and each other by where its callee returns to.
        let mut is_innermost = true;
        let mut return_address = 0;
        // A recursion returns to one address again and again.
        let mut last: Option<(usize, &Safepoint)> = None;
        std::iter::from_fn(move || {
            while frame != 0 && frame != entry_frame {
                let safepoint = match last {
                    _ if is_innermost => (id != NO_SAFEPOINT).then(|| self.by_id(id)),
                    Some((address, safepoint)) if address == return_address => Some(safepoint),
                    _ => Some(last.insert((return_address, self.returning_to(return_address))).1),
                };
                is_innermost = false;
                let found = safepoint.map(|safepoint| (frame, safepoint));
                // SAFETY: a frame starts with its caller's frame pointer and the address to return to.
                [frame, return_address] = unsafe { *(frame as *const [usize; 2]) };
                if found.is_some() {
                    return found;
                }
            }
            None
        })
    }
}

impl Context {
    /// Passes the places that reports show, innermost first, until `visit` returns `false`. They come in groups, each
    /// with the number of times that it stands in a row.
    pub(in crate::runtime) fn visit_places(&self, visit: &mut dyn FnMut(&[Place], usize) -> bool) {
        if let Some(interpreter) = self.calls.interpreter {
            // SAFETY: `set_interpreter` asks that it be valid.
            return unsafe { interpreter.as_ref() }.visit_places(&mut |place| visit(&[place], 1));
        }
        // SAFETY: generated code names its frame before it calls a primitive that can fail.
        let frames = unsafe { self.program.safepoints.walk(self.heap.engine.innermost_frame()) };
        let mut safepoints = frames.map(|(_, safepoint)| safepoint).peekable();
        let mut walked = 0;
        while let Some(safepoint) = safepoints.next() {
            // Looking no further ahead than it has come keeps a walk that stops early short.
            let mut count = 1;
            while count < walked && safepoints.next_if(|&next| std::ptr::eq(next, safepoint)).is_some() {
                count += 1;
            }
            walked += count;
            if !visit(&safepoint.places, count) {
                return;
            }
        }
    }
}
