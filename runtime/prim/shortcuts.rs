//! The commonest cases of the hottest primitives, tried before the primitive itself.
//!
//! A shortcut calls nothing, so it saves no registers and keeps no operands for a second try. It never raises or needs
//! a collection. It gives just what its primitive would, or else `None`, having changed nothing.

use std::cmp::Ordering;

use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::objects::digits::short_integer_string;
use crate::runtime::objects::string::Str;
use crate::runtime::objects::table::{Entry, QuickKey, Table};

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
fn table_and_key(cx: &Context, dict: Value, key: Value) -> Option<(Table, QuickKey)> {
    Some((dict.as_dict()?.table()?, QuickKey::new(key, cx.heap.seed)?))
}

#[inline(always)]
pub fn get_index(cx: &mut Context, dict: Value, key: Value) -> Option<Value> {
    let (table, key) = table_and_key(cx, dict, key)?;
    Some(table.find(key).map_or(Value::NULL, Entry::value))
}

#[inline(always)]
pub fn get_field(cx: &mut Context, dict: Value, key: Value) -> Option<Value> {
    let (table, key) = table_and_key(cx, dict, key)?;
    table.find(key).map(Entry::value)
}

#[inline(always)]
pub fn contains(cx: &mut Context, dict: Value, key: Value) -> Option<Value> {
    let (table, key) = table_and_key(cx, dict, key)?;
    Some(Value::bool(table.find(key).is_some()))
}

#[inline(always)]
pub fn set_index(cx: &mut Context, dict: Value, index: Value, value: Value) -> Option<Value> {
    let owner = dict.as_dict().filter(|dict| !cx.heap.needs_barrier(dict.object(), value))?.object();
    let (table, key) = table_and_key(cx, dict, index)?;
    match table.find(key) {
        Some(entry) => entry.write_value(value),
        None if table.is_full() || cx.heap.needs_barrier(owner, index) => return None,
        None => _ = table.add(key.into(), value),
    }
    Some(Value::NULL)
}

#[inline(always)]
pub fn remove(cx: &mut Context, dict: Value, key: Value) -> Option<Value> {
    let (table, key) = table_and_key(cx, dict, key).filter(|(table, _)| !table.is_sparse())?;
    Some(table.remove(key).unwrap_or(Value::NULL))
}
