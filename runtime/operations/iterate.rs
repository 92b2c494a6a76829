//! The steps of a loop over a list, a tuple, a string, a dict or a set. The table of primitives shows how they fit together.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};

pub fn start(cx: &mut Context, value: Value) -> Result<i64, Raised> {
    match value.as_keyed() {
        Some(dict) => Ok(dict.stamp(&cx.shapes) as i64),
        None if matches!(value.tag(), Tag::List | Tag::Tuple | Tag::Str) => Ok(0),
        None => fail!(cx, "cannot loop over {}: `for` needs a list, a string or a dict", described(value)),
    }
}

#[inline]
pub fn seek(cx: &mut Context, value: Value, cursor: Value, stamp: Value) -> Result<usize, Raised> {
    match value.as_keyed() {
        Some(dict) if dict.stamp(&cx.shapes) != stamp.payload() => Err(changed(cx, value)),
        Some(dict) => Ok(dict.seek(cursor.payload() as usize)),
        None => Ok(cursor.payload() as usize),
    }
}

#[cold]
fn changed(cx: &mut Context, value: Value) -> Raised {
    if value.tag() == Tag::Set {
        let hint = "loop over a `list` of it to add or remove elements on the way";
        return cx.fail_with_hint("the set was changed during iteration".to_owned(), Some(hint.to_owned()));
    }
    let hint = "loop over a list of its keys to add or remove some on the way";
    cx.fail_with_hint("the dict's keys were changed during iteration".to_owned(), Some(hint.to_owned()))
}

#[inline]
pub fn end(cx: &mut Context, value: Value) -> usize {
    match (value.element_count(), value.as_str(), value.as_keyed()) {
        (Some(count), ..) => count,
        (_, Some(string), _) => string.byte_len(),
        (.., dict) => dict.map_or(0, |dict| dict.end(&cx.shapes)),
    }
}

#[inline]
fn element(cx: &Context, sequence: Value, position: Value) -> Option<Value> {
    let position = position.payload() as usize;
    match sequence.as_str() {
        Some(string) => (position < string.byte_len()).then(|| string.char_at(position).into()),
        None => sequence.element(&cx.shapes, position),
    }
}

#[inline]
pub fn item(cx: &mut Context, value: Value, position: Value) -> Option<Value> {
    match value.as_keyed() {
        Some(dict) => dict.entry(&cx.shapes, position.payload() as usize).map(|(key, _)| key),
        None => element(cx, value, position),
    }
}

#[inline]
pub fn key(cx: &mut Context, value: Value, position: Value, count: Value) -> Option<Value> {
    if value.tag() == Tag::Dict { item(cx, value, position) } else { Some(count) }
}

#[inline]
pub fn value(cx: &mut Context, value: Value, position: Value) -> Option<Value> {
    match value.as_dict() {
        Some(dict) => dict.entry(&cx.shapes, position.payload() as usize).map(|(_, value)| value),
        None => item(cx, value, position),
    }
}

#[inline]
pub fn step(_: &mut Context, value: Value, position: Value) -> usize {
    let position = position.payload() as usize;
    let string = value.as_str().filter(|string| position < string.byte_len());
    position.wrapping_add(string.map_or(1, |string| string.char_at(position).byte_len()))
}
