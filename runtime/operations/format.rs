//! Lays values out by format specifications, as Python does.

use std::fmt::Write;

use super::print::{Style, brief, write_value};
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::objects::string::{Extent, Str};
use crate::runtime::text::specification::{Align, Notation, Specification};

/// No float has more digits than this that are not zero.
const EXACT_DECIMALS: usize = 1100;
/// For `f`, `e` and `%` without `.digits`.
const DEFAULT_DECIMALS: usize = 6;
/// The digits between two commas.
const GROUP: usize = 3;

pub fn format(cx: &mut Context, value: Value, specification: Str) -> Result<Str, Raised> {
    let Some(parsed) = Specification::parse(&specification.text()) else {
        return fail!(
            cx,
            "{} is not a format, which is written {}",
            brief(cx, specification.into()),
            Specification::SYNTAX
        );
    };
    if let Some(wanted) = unmet_need(parsed, value) {
        return Err(wrong_value(cx, &specification.text(), parsed, wanted, value));
    }
    let is_number = is_number(value) && parsed.notation != Some(Notation::Text);
    let decimals = if is_number { parsed.digits.unwrap_or(0) } else { 0 };
    cx.heap.reserve(parsed.width.saturating_add(decimals))?;
    cx.with_scratch(|cx, text| {
        write_notation(cx, text, value, parsed)?;
        if parsed.shows_plus && !text.starts_with('-') {
            cx.heap.reserve_in_text(text, 1)?;
            text.insert(0, '+');
        }
        if parsed.groups_digits {
            *text = with_commas(cx, text, parsed)?;
        }
        pad(cx, text, parsed, is_number)
    })
}

fn is_number(value: Value) -> bool {
    value.to_float().is_some() || value.as_foreign().is_some_and(|foreign| foreign.get().is_number())
}

/// What the value must be for this specification, unless it is.
fn unmet_need(specification: Specification, value: Value) -> Option<&'static str> {
    let Specification { notation, shows_plus, groups_digits, .. } = specification;
    match notation {
        Some(Notation::Text) => None,
        Some(Notation::Integer { .. }) => (!is_number(value) || value.tag() == Tag::Float).then_some("an integer"),
        _ => ((notation.is_some() || shows_plus || groups_digits) && !is_number(value)).then_some("a number"),
    }
}

#[cold]
fn wrong_value(cx: &mut Context, text: &str, specification: Specification, wanted: &str, found: Value) -> Raised {
    let subject = match specification.digits {
        Some(digits) => format!("a format with `.{digits}`"),
        None => format!("the format `{text}`"),
    };
    cx.fail(format!("{subject} needs {wanted}, not {}", described(found)))
}

/// Writes the value with its minus sign, but without commas or padding.
fn write_notation(
    cx: &mut Context,
    out: &mut String,
    value: Value,
    specification: Specification,
) -> Result<(), Raised> {
    let decimals = specification.digits.unwrap_or(DEFAULT_DECIMALS);
    let as_float = || value.any_number_to_float().unwrap_or(f64::NAN);
    match specification.notation {
        None | Some(Notation::Integer { radix: 10, .. }) => write_value(cx, out, value, Style::Plain)?,
        Some(Notation::Fixed) => write_fixed(cx, out, value, decimals)?,
        Some(Notation::Scientific) => write_scientific(cx, out, as_float(), decimals)?,
        Some(Notation::Percent) => {
            write_fixed(cx, out, Value::float(as_float() * 100.0), decimals)?;
            cx.heap.reserve_in_text(out, 1)?;
            out.push('%');
        }
        Some(Notation::Integer { radix, is_upper }) => {
            write_in_radix(cx, out, value, radix)?;
            if is_upper {
                out.make_ascii_uppercase();
            }
        }
        Some(Notation::Text) => {
            write_value(cx, out, value, Style::Plain)?;
            if let Some((end, _)) = specification.digits.and_then(|most| out.char_indices().nth(most)) {
                out.truncate(end);
            }
        }
    }
    Ok(())
}

/// An integer keeps all its digits, also those that a float would lose.
fn write_fixed(cx: &mut Context, out: &mut String, value: Value, decimals: usize) -> Result<(), Raised> {
    let written = match value.to_float() {
        Some(float) if !float.is_finite() => return write_value(cx, out, value, Style::Plain),
        Some(float) if value.tag() == Tag::Float => {
            let written = decimals.min(EXACT_DECIMALS);
            let _ = write!(out, "{float:.written$}");
            written
        }
        _ => {
            write_value(cx, out, value, Style::Plain)?;
            out.push_str(if decimals > 0 { "." } else { "" });
            0
        }
    };
    cx.heap.reserve_in_text(out, decimals - written)?;
    out.extend(std::iter::repeat_n('0', decimals - written));
    Ok(())
}

/// The exponent has a sign and at least two digits.
fn write_scientific(cx: &mut Context, out: &mut String, float: f64, decimals: usize) -> Result<(), Raised> {
    let written = decimals.min(EXACT_DECIMALS);
    let text = format!("{float:.written$e}");
    let Some((mantissa, exponent)) = text.split_once('e') else {
        return write_value(cx, out, Value::float(float), Style::Plain);
    };
    let (sign, exponent) = exponent.strip_prefix('-').map_or(('+', exponent), |size| ('-', size));
    cx.heap.reserve_in_text(out, (decimals - written).saturating_add(text.len() + "+0".len()))?;
    out.push_str(mantissa);
    out.extend(std::iter::repeat_n('0', decimals - written));
    let _ = write!(out, "e{sign}{exponent:0>2}");
    Ok(())
}

/// A negative integer is written with a sign, and not as its bits.
fn write_in_radix(cx: &mut Context, out: &mut String, value: Value, radix: u32) -> Result<(), Raised> {
    let Some(integer) = value.as_int() else {
        let digits = value.as_foreign().map(|foreign| foreign.get().digits_in(&mut cx.heap, radix));
        *out = digits.transpose()?.unwrap_or_default();
        return Ok(());
    };
    let sign = if integer < 0 { "-" } else { "" };
    let size = integer.unsigned_abs();
    let _ = match radix {
        2 => write!(out, "{sign}{size:b}"),
        8 => write!(out, "{sign}{size:o}"),
        _ => write!(out, "{sign}{size:x}"),
    };
    Ok(())
}

/// A number's text with its whole part in groups. Zeros that fill the width are grouped too.
fn with_commas(cx: &mut Context, number: &str, specification: Specification) -> Result<String, Raised> {
    let (sign, unsigned) = split_sign(number);
    let (whole, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
    let fills_with_zeros = specification.zero_padded && specification.align.is_none() && !whole.is_empty();
    let room = if fills_with_zeros { specification.width.saturating_sub(sign.len() + rest.len()) } else { 0 };
    // Every fourth column holds a comma, but the first never does.
    let count = whole.len().max(room - room.saturating_sub(1) / (GROUP + 1));
    let mut out = String::new();
    cx.heap.reserve_in_text(&mut out, sign.len() + count + count / GROUP + rest.len())?;
    out.push_str(sign);
    for (index, digit) in std::iter::repeat_n('0', count - whole.len()).chain(whole.chars()).enumerate() {
        if index > 0 && (count - index).is_multiple_of(GROUP) {
            out.push(',');
        }
        out.push(digit);
    }
    out.push_str(rest);
    Ok(out)
}

fn split_sign(number: &str) -> (&str, &str) {
    number.split_at(usize::from(number.starts_with(['-', '+'])))
}

/// The zeros of the flag `0` go after a number's sign.
fn pad(cx: &mut Context, text: &str, specification: Specification, is_number: bool) -> Result<Str, Raised> {
    let extent = Extent::of(text);
    let padding = specification.width.saturating_sub(extent.chars);
    let before = match specification.align.unwrap_or(if is_number { Align::Right } else { Align::Left }) {
        Align::Left => 0,
        Align::Centre => padding / 2,
        Align::Right => padding,
    };
    let has_zeros = specification.zero_padded && specification.fill.is_none();
    let fill = Str::from_char(specification.fill.unwrap_or(if has_zeros { '0' } else { ' ' }));
    let (sign, rest) = if has_zeros && is_number { split_sign(text) } else { ("", text) };
    Str::build(&mut cx.heap, extent.plus(fill.extent().times(padding)), |out| {
        out.push_str(sign);
        (0..before).for_each(|_| out.push(fill));
        out.push_str(rest);
        (before..padding).for_each(|_| out.push(fill));
    })
}
