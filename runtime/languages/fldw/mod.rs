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
/// The most memory that evaluating a line takes, for each of its bytes.
const BYTES_PER_INPUT_BYTE: usize = 64;

/// What has been read from standard input but not delivered.
#[derive(Default)]
struct InputValues {
    waiting: VecDeque<Scalar>,
    lines_read: usize,
}

fn input_values(cx: &mut Context) -> &mut InputValues {
    cx.library.state()
}

/// Whether standard input has another value, its lines being read as lists of constant expressions.
pub fn has_input_value(cx: &mut Context) -> Result<bool, Raised> {
    while input_values(cx).waiting.is_empty() {
        let mut waiting = std::mem::take(&mut input_values(cx).waiting);
        let evaluated = cx.read_input(Streams::STDIN, Amount::Line, |heap, text| {
            heap.reserve_of_system(text.len() * BYTES_PER_INPUT_BYTE)?;
            Ok(line::evaluate(text, &mut waiting).map_err(|fault| (excerpt(text), fault)))
        })?;
        let Some(evaluated) = evaluated else { return Ok(false) };
        // The line has left the stream, so there can be no second try.
        let evaluated = evaluated.map_err(|Raised| cx.out_of_memory())?;
        let input = input_values(cx);
        let number = input.lines_read + 1;
        *input = InputValues { waiting, lines_read: number };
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

/// Takes the value that [`has_input_value`] found.
pub fn take_input_value(cx: &mut Context) -> Result<Value, Raised> {
    let waiting = &mut cx.library.state::<InputValues>().waiting;
    // The value leaves the queue last, because a string that is refused memory is asked for again.
    let value = match waiting.front() {
        None | Some(Scalar::Null) => Value::NULL,
        Some(&Scalar::Bool(value)) => Value::bool(value),
        Some(&Scalar::Int(value)) => Value::int(value),
        Some(&Scalar::Double(value)) => Value::float(value),
        Some(Scalar::String(text)) => Str::new(&mut cx.heap, text)?.into(),
    };
    waiting.pop_front();
    Ok(value)
}

/// A float with at least one digit after its point: `0.5`, or outside 0.001 to ten million `2.5E-4`.
pub fn to_decimal_or_scientific(_: &mut Context, number: f64) -> String {
    double::double_text(number)
}
