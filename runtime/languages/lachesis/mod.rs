//! How a Lachesis program reads symbolic expressions while it runs.

pub mod sexpr;

use crate::runtime::abi::Raised;
use crate::runtime::context::Context;
use crate::runtime::objects::string::Str;
use crate::runtime::text::report::Position;

/// The most that a token takes while it is read, besides its text.
const BYTES_PER_TOKEN: usize = 96;

/// The tokens of bracketed symbolic expressions, as [`sexpr::flatten`] spells them. Errors call the text `name`.
pub fn scan(cx: &mut Context, text: Str, name: Str) -> Result<Vec<String>, Raised> {
    cx.heap.reserve_of_system(text.byte_len() * BYTES_PER_TOKEN)?;
    let text = text.text();
    sexpr::flatten(&text).map_err(|(offset, reason)| {
        let Position { line, column } = Position::of(&text, offset);
        cx.fail(format!("{}:{line}:{column}: {reason}", &*name.text()))
    })
}
