//! The commonest cases of the hottest primitives, tried before the primitive itself.
//!
//! A shortcut calls nothing, so it saves no registers and keeps no operands for a second try. It never raises or needs
//! a collection. It returns just what its primitive would, or else `None`, having changed nothing.

use std::cmp::Ordering;

use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::objects::digits::short_integer_string;
use crate::runtime::objects::string::Str;

#[inline(always)]
pub fn add(cx: &mut Context, a: Value, b: Value) -> Option<Value> {
    a.as_str()?.quick_concat(&mut cx.heap, b.as_str()?).map(Value::from)
}

#[inline(always)]
pub fn eq(_: &mut Context, a: Value, b: Value) -> Option<Value> {
    a.as_str()?.quick_equals(b.as_str()?).map(Value::bool)
}

macro_rules! comparisons {
    ($($function:ident, $holds:expr;)*) => {
        $(#[inline(always)]
        pub fn $function(_: &mut Context, a: Value, b: Value) -> Option<Value> {
            a.as_str()?.quick_compare(b.as_str()?).map($holds).map(Value::bool)
        })*
    };
}

comparisons! {
    lt, Ordering::is_lt;
    le, Ordering::is_le;
    gt, Ordering::is_gt;
    ge, Ordering::is_ge;
}

#[inline(always)]
pub fn to_str(_: &mut Context, value: Value) -> Option<Value> {
    value.as_str().or_else(|| short_integer_string(value.as_int()?)).map(Value::from)
}

#[inline(always)]
pub fn slice(cx: &mut Context, sequence: Value, from: Value, to: Value) -> Option<Value> {
    let string = sequence.as_str()?;
    let from = from.as_int()?;
    let to = to.as_int()?;
    let from = usize::try_from(from).ok()?;
    let to = usize::try_from(to).ok()?;
    string.quick_slice(&mut cx.heap, from, to).map(Value::from)
}

#[inline(always)]
pub fn repeat(_: &mut Context, text: Value, count: Value) -> Option<Value> {
    Str::quick_repeat(text.as_str()?, count.as_int()? as usize).map(Value::from)
}

#[inline(always)]
pub fn get_index(cx: &mut Context, dict: Value, key: Value) -> Option<Value> {
    Some(dict.as_dict()?.quick_get(&cx.heap, key)?.unwrap_or(Value::NULL))
}

#[inline(always)]
pub fn get_field(cx: &mut Context, dict: Value, key: Value) -> Option<Value> {
    dict.as_dict()?.quick_get(&cx.heap, key)?
}

#[inline(always)]
pub fn has_field(cx: &mut Context, dict: Value, key: Value) -> Option<Value> {
    Some(Value::bool(dict.as_dict()?.quick_get(&cx.heap, key)?.is_some()))
}

#[inline(always)]
pub fn get_or_default(cx: &mut Context, dict: Value, key: Value, default: Value) -> Option<Value> {
    Some(dict.as_dict()?.quick_get(&cx.heap, key)?.unwrap_or(default))
}

#[inline(always)]
pub fn contains(cx: &mut Context, keyed: Value, key: Value) -> Option<Value> {
    Some(Value::bool(keyed.as_keyed()?.quick_get(&cx.heap, key)?.is_some()))
}

#[inline(always)]
pub fn set_index(cx: &mut Context, dict: Value, index: Value, value: Value) -> Option<Value> {
    dict.as_dict()?.quick_set(&mut cx.heap, index, value).map(|()| Value::NULL)
}

#[inline(always)]
pub fn remove(cx: &mut Context, keyed: Value, key: Value) -> Option<Value> {
    match keyed.as_dict() {
        Some(dict) => Some(dict.quick_remove(&mut cx.heap, key)?.unwrap_or(Value::NULL)),
        None => keyed.as_set()?.quick_remove(&mut cx.heap, key).map(Value::bool),
    }
}

#[inline(always)]
pub fn add_to_set(cx: &mut Context, set: Value, key: Value) -> Option<Value> {
    set.as_set()?.quick_add(&mut cx.heap, key).map(Value::bool)
}
