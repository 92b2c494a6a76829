//! The built-ins that make or search a list, or a string in the same way.

use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::objects::tuple::Tuple;
use crate::runtime::operations::compare::eq;
use crate::runtime::text::search::find_text;

pub fn range(cx: &mut Context, from: i64, to: i64, step: i64) -> Result<List, Raised> {
    if step == 0 {
        return fail!(cx, "the step of `range` must not be zero");
    }
    let length = if (from < to) == (step > 0) { from.abs_diff(to).div_ceil(step.unsigned_abs()) } else { 0 };
    let element = |index| Value::int(from.wrapping_add(step.wrapping_mul(index as i64)));
    List::from_fn(&mut cx.heap, Storage::Int, length as usize, element)
}

pub fn fill(cx: &mut Context, count: usize, value: Value) -> Result<List, Raised> {
    List::from_fn(&mut cx.heap, Storage::narrowest(value), count, |_| value)
}

pub fn list_to_tuple(cx: &mut Context, list: List) -> Result<Value, Raised> {
    Tuple::from_list(&mut cx.heap, &mut cx.shapes, list).map(Value::from)
}

/// A negative bound counts from the end.
#[inline]
fn clamped(from: i64, to: i64, length: usize) -> (usize, usize) {
    let clamp =
        |bound: i64| if bound < 0 { (bound + length as i64).max(0) as usize } else { length.min(bound as usize) };
    (clamp(from), clamp(to).max(clamp(from)))
}

#[inline]
pub fn slice(cx: &mut Context, sequence: Value, from: i64, to: i64) -> Result<Value, Raised> {
    let Some(string) = sequence.as_str() else {
        return slice_list(cx, sequence, from, to).map(Value::from);
    };
    let (from, to) = clamped(from, to, string.extent().chars);
    string.slice_chars(&mut cx.heap, from, to).map(Value::from)
}

#[inline(never)]
fn slice_list(cx: &mut Context, sequence: Value, from: i64, to: i64) -> Result<List, Raised> {
    let list = sequence.as_list().ok_or_else(|| cx.wrong_type("slice", "a list or a string", sequence))?;
    let (from, to) = clamped(from, to, list.len());
    list.slice(&mut cx.heap, from..to)
}

pub fn reverse(cx: &mut Context, sequence: Value) -> Result<Value, Raised> {
    if let Some(string) = sequence.as_str() {
        let reversed = Str::build(&mut cx.heap, string.extent(), |out| {
            string.text().chars().rev().for_each(|character| out.push(Str::from_char(character)));
        });
        return reversed.map(Value::from);
    }
    let list = sequence.as_list().ok_or_else(|| cx.wrong_type("reverse", "a list or a string", sequence))?;
    let element = |index| list.get(list.len() - 1 - index).unwrap_or(Value::NULL);
    List::from_fn(&mut cx.heap, list.storage(), list.len(), element).map(Value::from)
}

pub fn find_from(cx: &mut Context, sequence: Value, wanted: Value, from: i64) -> Result<i64, Raised> {
    if let Some(string) = sequence.as_str() {
        let part = wanted.as_str().ok_or_else(|| cx.wrong_type("find", "a string", wanted))?;
        return Ok(find_in_string(string, part, from).map_or(-1, |index| index as i64));
    }
    let searchable = "a string, a list or a tuple to search from an index";
    let length = sequence.element_count().ok_or_else(|| cx.wrong_type("find", searchable, sequence))?;
    let (start, end) = clamped(from, i64::MAX, length);
    for index in start..end {
        let element = sequence.element(&cx.shapes, index).unwrap_or(Value::NULL);
        if eq(cx, element, wanted)? {
            return Ok(index as i64);
        }
    }
    Ok(-1)
}

fn find_in_string(string: Str, part: Str, from: i64) -> Option<usize> {
    let length = string.extent().chars;
    // Not even the empty string is found past the end, so that a loop over all matches stops.
    if from > length as i64 {
        return None;
    }
    let (start, _) = clamped(from, i64::MAX, length);
    let offset = if start == length { string.byte_len() } else { string.offset_of(start) };
    let distance = find_text(&string.text()[offset..], &part.text())?;
    Some(string.index_of(offset + distance))
}
