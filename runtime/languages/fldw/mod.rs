//! What only Fldw needs at run time: the values of its input lines, and its text for doubles.

mod double;
mod line;
pub mod token;

use std::collections::VecDeque;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::context::streams::{Amount, Streams};
use crate::runtime::objects::string::Str;
use line::Scalar;

/// The most characters of a bad line that its report shows.
const LONGEST_QUOTE: usize = 60;

/// What has been read from standard input but not delivered.
#[derive(Default)]
pub struct InputValues {
    waiting: VecDeque<Scalar>,
    lines_read: usize,
}

pub fn has_input_value(cx: &mut Context) -> Result<bool, Raised> {
    while cx.input_values.waiting.is_empty() {
        let mut waiting = std::mem::take(&mut cx.input_values.waiting);
        let evaluated = cx.read_input(Streams::STDIN, Amount::Line, |_, text| {
            line::evaluate(text, &mut waiting).map_err(|fault| (excerpt(text), fault))
        })?;
        let Some(evaluated) = evaluated else { return Ok(false) };
        let number = cx.input_values.lines_read + 1;
        cx.input_values = InputValues { waiting, lines_read: number };
        if let Err((text, fault)) = evaluated {
            return fail!(cx, "bad input in line {number} of standard input, `{text}`: {fault}");
        }
    }
    Ok(true)
}

fn excerpt(line: &str) -> String {
    let printable = |character: char| if character.is_control() { ' ' } else { character };
    let shown: String = line.chars().take(LONGEST_QUOTE).map(printable).collect();
    if line.chars().nth(LONGEST_QUOTE).is_some() { shown + "..." } else { shown }
}

pub fn take_input_value(cx: &mut Context) -> Result<Value, Raised> {
    // The value leaves the queue last, because a string that is refused memory is asked for again.
    let value = match cx.input_values.waiting.front() {
        None | Some(Scalar::Null) => Value::NULL,
        Some(&Scalar::Bool(value)) => Value::bool(value),
        Some(&Scalar::Int(value)) => Value::int(value),
        Some(&Scalar::Double(value)) => Value::float(value),
        Some(Scalar::String(text)) => Str::new(&mut cx.heap, text)?.into(),
    };
    cx.input_values.waiting.pop_front();
    Ok(value)
}

pub fn to_decimal_or_scientific(cx: &mut Context, value: Value) -> Result<Str, Raised> {
    let text = double::double_text(cx.number("str", value)?);
    Str::new(&mut cx.heap, &text)
}
