//! The primitive by which a program reads symbolic expressions while it runs.

pub mod sexpr;

use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::text::report::Position;

pub fn scan(cx: &mut Context, text: Value, name: Value) -> Result<List, Raised> {
    let text = cx.str("import", text)?.text();
    let name = cx.str("import", name)?.text();
    let tokens = sexpr::flatten(&text).map_err(|(offset, reason)| {
        let Position { line, column } = Position::of(&text, offset);
        cx.fail(format!("{}:{line}:{column}: {reason}", &*name))
    })?;
    let list = List::new(&mut cx.heap, Storage::Ref, tokens.len())?;
    for token in tokens {
        let token = Str::new(&mut cx.heap, &token)?;
        list.push(&mut cx.heap, token.into())?;
    }
    Ok(list)
}
