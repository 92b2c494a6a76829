//! The meaning of the languages' own operations: operators, containers, loops, calls, printing and errors.
//!
//! Each function here, in `library` and in `languages` does the work of a row in the table of primitives. Unless its row
//! says `EXTERNAL`, one that is refused memory must have changed nothing that a script can see, because it is run again.

#![forbid(unsafe_code)]

pub mod call;
pub mod classes;
pub mod compare;
pub mod container;
pub mod errors;
mod failure;
pub mod format;
pub mod iterate;
mod keys;
pub mod number;
pub mod print;
pub mod sets;

use crate::runtime::abi::Raised;

use crate::runtime::context::Context;

use crate::runtime::objects::string::Str;

impl Context {
    /// Lends out the empty scratch text.
    #[inline]
    pub(in crate::runtime) fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Context, &mut String) -> T) -> T {
        const KEPT: usize = 64 << 10;
        let mut text = std::mem::take(&mut self.library.scratch);
        let result = work(self, &mut text);
        if text.capacity() <= KEPT {
            text.clear();
            self.library.scratch = text;
        }
        result
    }

    /// Makes a string of what `write` puts in the scratch text.
    #[inline]
    pub(in crate::runtime) fn build_string(
        &mut self,
        write: impl FnOnce(&mut Context, &mut String) -> Result<(), Raised>,
    ) -> Result<Str, Raised> {
        self.with_scratch(|cx, text| {
            write(cx, text)?;
            Str::new(&mut cx.heap, text)
        })
    }
}
