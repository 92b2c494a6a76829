//! Format specifications, `[<>^][0][width][.digits]`, and laying values out by them.

use std::fmt::Write;

use super::print::{Style, brief, write_value};
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::objects::string::{Extent, Str};

/// No float has more decimals than this that are not zero.
const EXACT_DECIMALS: usize = 1100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
    Centre,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Specification {
    pub align: Option<Align>,
    pub zero_padded: bool,
    pub width: usize,
    pub digits: Option<usize>,
}

impl Specification {
    /// How a specification is written, for error messages.
    pub const SYNTAX: &str = "[<>^][0][width][.digits]";

    pub fn parse(text: &str) -> Option<Specification> {
        let align = match text.as_bytes().first() {
            Some(b'<') => Some(Align::Left),
            Some(b'>') => Some(Align::Right),
            Some(b'^') => Some(Align::Centre),
            _ => None,
        };
        let text = &text[usize::from(align.is_some())..];
        let (width, digits) = match text.split_once('.') {
            Some((width, digits)) => (width, Some(count(digits)?)),
            None => (text, None),
        };
        let zero_padded = width.starts_with('0');
        Some(Specification { align, zero_padded, width: if width.is_empty() { 0 } else { count(width)? }, digits })
    }
}

/// A count that is too large saturates: laying a value out by it is then `out of memory`.
fn count(digits: &str) -> Option<usize> {
    let is_count = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_count.then(|| digits.parse().unwrap_or(usize::MAX))
}

pub fn format(cx: &mut Context, value: Value, specification: Str) -> Result<Str, Raised> {
    let Some(parsed) = Specification::parse(&specification.text()) else {
        return fail!(
            cx,
            "{} is not a format, which is written {}",
            brief(cx, specification.into()),
            Specification::SYNTAX
        );
    };
    cx.heap.reserve(parsed.width.saturating_add(parsed.digits.unwrap_or(0)))?;
    cx.with_scratch(|cx, text| {
        match parsed.digits {
            Some(digits) => write_with_decimals(cx, text, value, digits)?,
            None => write_value(cx, text, value, Style::Plain)?,
        }
        pad(cx, text, parsed, is_number(value))
    })
}

fn is_number(value: Value) -> bool {
    value.to_float().is_some() || value.as_foreign().is_some_and(|foreign| foreign.get().is_number())
}

fn write_with_decimals(cx: &mut Context, out: &mut String, value: Value, digits: usize) -> Result<(), Raised> {
    let written = match value.to_float() {
        None if !is_number(value) => {
            return fail!(cx, "a format with `.{digits}` needs a number, not {}", described(value));
        }
        Some(float) if !float.is_finite() => return write_value(cx, out, value, Style::Plain),
        Some(float) if value.tag == Tag::Float => {
            let written = digits.min(EXACT_DECIMALS);
            let _ = write!(out, "{float:.written$}");
            written
        }
        _ => {
            write_value(cx, out, value, Style::Plain)?;
            out.push_str(if digits > 0 { "." } else { "" });
            0
        }
    };
    cx.heap.reserve_in_text(out, digits - written)?;
    out.extend(std::iter::repeat_n('0', digits - written));
    Ok(())
}

/// Zeros before a number go after its sign.
fn pad(cx: &mut Context, text: &str, specification: Specification, is_number: bool) -> Result<Str, Raised> {
    let extent = Extent::of(text);
    let padding = specification.width.saturating_sub(extent.chars);
    let before = match specification.align.unwrap_or(if is_number { Align::Right } else { Align::Left }) {
        Align::Left => 0,
        Align::Centre => padding / 2,
        Align::Right => padding,
    };
    let fill = Str::from_char(if specification.zero_padded { '0' } else { ' ' });
    let (sign, rest) = text.split_at(usize::from(specification.zero_padded && is_number && text.starts_with('-')));
    Str::build(&mut cx.heap, extent.plus(fill.extent().times(padding)), |out| {
        out.push_str(sign);
        (0..before).for_each(|_| out.push(fill));
        out.push_str(rest);
        (before..padding).for_each(|_| out.push(fill));
    })
}
