//! The primitives as ordinary Rust functions, a file for each group.
//!
//! Each takes the context and its operands, checks their types, and returns anything that is an `entry::Outcome`. One
//! that is refused memory must have changed nothing that a script can see, because it is then run again.

pub mod call;
pub mod compare;
pub mod container;
pub mod format;
pub mod iterate;
pub mod number;
pub mod print;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::context::error::described;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::objects::table::Key;

/// Checks of operands. `name` is the built-in that errors blame.
impl Context {
    #[inline]
    pub(in crate::runtime) fn integer(&mut self, name: &str, value: Value) -> Result<i64, Raised> {
        value.as_int().ok_or_else(|| self.wrong_type(name, "an integer", value))
    }

    #[inline]
    pub(in crate::runtime) fn number(&mut self, name: &str, value: Value) -> Result<f64, Raised> {
        value.to_float().ok_or_else(|| self.wrong_type(name, "a number", value))
    }

    #[inline]
    pub(in crate::runtime) fn str(&mut self, name: &str, value: Value) -> Result<Str, Raised> {
        value.as_str().ok_or_else(|| self.wrong_type(name, "a string", value))
    }

    #[inline]
    pub(in crate::runtime) fn list(&mut self, name: &str, value: Value) -> Result<List, Raised> {
        value.as_list().ok_or_else(|| self.wrong_type(name, "a list", value))
    }

    #[inline]
    pub(in crate::runtime) fn count(&mut self, name: &str, value: Value) -> Result<usize, Raised> {
        let count = self.integer(name, value)?;
        usize::try_from(count).map_err(|_| self.fail(format!("`{name}` needs a count of 0 or more, not {count}")))
    }

    #[inline(always)]
    pub(in crate::runtime) fn key(&mut self, value: Value) -> Result<Key, Raised> {
        Key::new(value, self.heap.seed).ok_or_else(|| self.wrong_key(value))
    }

    #[cold]
    fn wrong_key(&mut self, value: Value) -> Raised {
        self.fail(format!("a dict's key must be a string, an integer or a boolean, not {}", described(value)))
    }

    /// Lends out the empty scratch text.
    #[inline]
    pub(in crate::runtime) fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Context, &mut String) -> T) -> T {
        const KEPT: usize = 64 << 10;
        let mut text = std::mem::take(&mut self.scratch);
        let result = work(self, &mut text);
        if text.capacity() <= KEPT {
            text.clear();
            self.scratch = text;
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
