//! Throwing and catching.

use std::convert::Infallible;

use super::failure::ERROR_KEYS;
use super::print::{Style, brief, to_text};
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::error::{Pending, described};
use crate::runtime::context::{Context, Failure};
use crate::runtime::objects::string::Str;

pub fn throw(cx: &mut Context, value: Value) -> Result<Infallible, Raised> {
    let errors = &mut cx.errors;
    match errors.origin_to_reuse.take().and_then(|number| errors.saved_origins.get(number)) {
        Some(origin) => errors.origin = origin.clone(),
        None => _ = cx.raise(Pending::Thrown),
    }
    cx.errors.pending = Pending::Thrown;
    cx.errors.thrown = value;
    Err(Raised)
}

pub fn save_origin(cx: &mut Context) -> usize {
    cx.errors.saved_origins.save(cx.errors.origin.clone())
}

pub fn reuse_origin(cx: &mut Context, number: Value) {
    cx.errors.origin_to_reuse = number.as_int().map(|number| number as usize);
}

pub fn fail_with_type(cx: &mut Context, wanted: Str, found: Value) -> Result<Infallible, Raised> {
    Err(cx.fail(format!("{}, not {}", &*wanted.text(), described(found))))
}

pub fn fail_with(cx: &mut Context, message: Value) -> Result<Infallible, Raised> {
    require_room_to_quote(cx, message.as_str().unwrap_or(Str::EMPTY))?;
    let message = message.as_str().map_or_else(|| brief(cx, message), |message| message.text().to_owned());
    Err(cx.fail(message))
}

/// Raises `out of memory` unless an error could hold all of `text`, which is copied a few times on its way.
pub fn require_room_to_quote(cx: &mut Context, text: Str) -> Result<(), Raised> {
    const COPIES: usize = 6;
    cx.heap.reserve_of_system(COPIES * text.byte_len()).map_err(|Raised| cx.out_of_memory())
}

pub fn fail_comparison(cx: &mut Context, message: Str, left: Value, right: Value) -> Result<Infallible, Raised> {
    const LONGEST_SIDE: usize = 400;
    let [left, right] = [left, right].map(|side| to_text(cx, side, Style::Quoted, LONGEST_SIDE));
    let hint = format!("the left side is {left}, and the right side is {right}");
    Err(cx.fail_with_hint(message.text().to_owned(), Some(hint)))
}

pub fn mismatch(cx: &mut Context, message: Str, value: Value) -> Result<Infallible, Raised> {
    let value = brief(cx, value);
    Err(cx.fail(format!("{} {value}", &*message.text())))
}

pub fn exit(cx: &mut Context, status: i64) -> Result<Infallible, Raised> {
    Err(cx.raise(Pending::Exit(status as i32)))
}

pub fn stack_exhausted(cx: &mut Context) -> Result<Infallible, Raised> {
    Err(cx.stack_exhausted())
}

pub fn catch(cx: &mut Context) -> Result<Value, Raised> {
    if !cx.errors.is_catchable() {
        return Err(Raised);
    }
    let Pending::BuiltIn(message) = std::mem::take(&mut cx.errors.pending) else {
        return Ok(std::mem::replace(&mut cx.errors.thrown, Value::NULL));
    };
    let (file, line) = cx.errors.origin.calls.innermost_line(cx).unwrap_or(("".into(), 0));
    let values = [cx.new_string(&message), cx.new_string(&file), Value::int(line as i64)];
    let entries: [_; 3] = std::array::from_fn(|index| (cx.new_string(ERROR_KEYS[index]), values[index]));
    cx.new_dict(&entries)
}

pub fn report_caught(cx: &mut Context) -> Result<(), Raised> {
    if !cx.errors.is_catchable() {
        return Err(Raised);
    }
    match cx.describe_pending() {
        Failure::Error(error) => cx.write_stderr(&error.report),
        Failure::Exit(_) | Failure::ClosedPipe => Ok(()),
    }
}
