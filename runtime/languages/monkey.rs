//! Monkey's lists, which never change, and its way of printing them.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::print::{Style, to_string};

/// As `str`, but strings inside containers have no quotes either.
pub fn to_bare_str(cx: &mut Context, value: Value) -> Result<Str, Raised> {
    value.as_str().map_or_else(|| to_string(cx, value, Style::Bare), Ok)
}

/// A view of all but the first element of a list that is never changed, in constant time.
pub fn rest(cx: &mut Context, list: List) -> Result<List, Raised> {
    list.rest(&mut cx.heap)
}

/// A view of a list that is never changed and one more element, in amortised constant time.
pub fn appended(cx: &mut Context, list: List, value: Value) -> Result<List, Raised> {
    list.appended(&mut cx.heap, value)
}
