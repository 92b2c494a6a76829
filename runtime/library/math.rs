//! The built-ins on numbers.

use std::num::{IntErrorKind, ParseIntError};

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::number::{INTEGER_END, Number, overflow};
use crate::runtime::operations::print::brief;
use crate::runtime::system::random::Generator;

/// An integer is left as it is, and a float is truncated after `round`.
#[inline]
fn rounded(cx: &mut Context, name: &str, number: Number, round: impl FnOnce(f64) -> f64) -> Result<i64, Raised> {
    let float = match number {
        Number::Int(integer) => return Ok(integer),
        Number::Float(float) => round(float),
    };
    if (-INTEGER_END..INTEGER_END).contains(&float) {
        Ok(float as i64)
    } else if float.is_nan() {
        fail!(cx, "`{name}` cannot make an integer of nan")
    } else {
        Err(overflow(cx))
    }
}

pub fn floor(cx: &mut Context, x: Number) -> Result<i64, Raised> {
    rounded(cx, "floor", x, f64::floor)
}

pub fn ceil(cx: &mut Context, x: Number) -> Result<i64, Raised> {
    rounded(cx, "ceil", x, f64::ceil)
}

pub fn round(cx: &mut Context, x: Number) -> Result<i64, Raised> {
    rounded(cx, "round", x, f64::round)
}

/// It works on the decimal digits that `x` prints as. So 2.675 becomes 2.68, although that float is a little less.
pub fn round_to_digits(_: &mut Context, x: Number, places: i64) -> f64 {
    let scientific = match x {
        Number::Int(integer) => format!("{:e}", integer.unsigned_abs()),
        Number::Float(float) => format!("{:e}", float.abs()),
    };
    let x = x.to_float();
    round_scientific(&scientific, places).map_or(x, |magnitude| magnitude.copysign(x))
}

/// Rounds a text such as `2.675e0`. `None` if it has no digit to lose, or is not finite.
fn round_scientific(scientific: &str, places: i64) -> Option<f64> {
    let (mantissa, exponent) = scientific.split_once('e')?;
    let digits: Vec<u64> = mantissa.chars().filter_map(|digit| digit.to_digit(10)).map(u64::from).collect();
    let digits_before_point = exponent.parse::<i64>().ok()? + 1;
    let Ok(kept) = usize::try_from(digits_before_point.saturating_add(places)) else { return Some(0.0) };
    let rounds_up = *digits.get(kept)? >= 5;
    let truncated = digits[..kept].iter().fold(0, |number, digit| 10 * number + digit);
    format!("{}e{}", truncated + u64::from(rounds_up), -places).parse().ok()
}

pub fn to_int(cx: &mut Context, value: Value) -> Result<i64, Raised> {
    if let Some(string) = value.as_str() {
        return string.text().trim_ascii().parse().map_err(|error| not_an_integer(cx, string, error, "an integer"));
    }
    if let Some(number) = Number::of(value) {
        return rounded(cx, "int", number, |float| float);
    }
    match value.as_foreign().filter(|foreign| foreign.get().is_number()) {
        Some(number) => number.get().to_int().ok_or_else(|| overflow(cx)),
        None => Err(cx.wrong_type("int", "a number or a string", value)),
    }
}

/// Raises why a text was not read as the integer that was `wanted`.
#[cold]
fn not_an_integer(cx: &mut Context, text: Str, error: ParseIntError, wanted: &str) -> Raised {
    match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => overflow(cx),
        _ => unreadable(cx, text, wanted),
    }
}

pub fn parse_in_base(cx: &mut Context, string: Str, base: i64) -> Result<i64, Raised> {
    if !(2..=36).contains(&base) {
        return fail!(cx, "`int` needs a base from 2 to 36, not {base}");
    }
    let parsed = i64::from_str_radix(string.text().trim_ascii(), base as u32);
    parsed.map_err(|error| not_an_integer(cx, string, error, &format!("an integer in base {base}")))
}

pub fn to_float(cx: &mut Context, value: Value) -> Result<f64, Raised> {
    if let Some(string) = value.as_str() {
        return string.text().trim_ascii().parse().map_err(|_| unreadable(cx, string, "a float"));
    }
    value.any_number_to_float().ok_or_else(|| cx.wrong_type("float", "a number or a string", value))
}

/// Raises that a text does not spell the kind of number that was `wanted`.
#[cold]
pub fn unreadable(cx: &mut Context, text: Str, wanted: &str) -> Raised {
    cx.fail(format!("cannot read {} as {wanted}", brief(cx, text.into())))
}

pub fn abs(cx: &mut Context, x: Number) -> Result<Number, Raised> {
    match x {
        Number::Int(integer) => integer.checked_abs().map(Number::Int).ok_or_else(|| overflow(cx)),
        Number::Float(float) => Ok(Number::Float(float.abs())),
    }
}

pub fn sqrt(_: &mut Context, x: f64) -> f64 {
    x.sqrt()
}

pub fn sin(_: &mut Context, x: f64) -> f64 {
    x.sin()
}

pub fn cos(_: &mut Context, x: f64) -> f64 {
    x.cos()
}

pub fn tan(_: &mut Context, x: f64) -> f64 {
    x.tan()
}

pub fn atan2(_: &mut Context, y: f64, x: f64) -> f64 {
    y.atan2(x)
}

pub fn exp(_: &mut Context, x: f64) -> f64 {
    x.exp()
}

pub fn log(_: &mut Context, x: f64) -> f64 {
    x.ln()
}

pub fn pow(cx: &mut Context, base: Number, exponent: Number) -> Result<Number, Raised> {
    if let (Number::Int(base), Number::Int(exponent @ 0..)) = (base, exponent) {
        // From 64 on, only a base of -1, 0 or 1 does not overflow, and for those only the parity counts.
        let exponent = exponent.min(64 + exponent % 2) as u32;
        return base.checked_pow(exponent).map(Number::Int).ok_or_else(|| overflow(cx));
    }
    let base = base.to_float();
    let exponent = exponent.to_float();
    // Compiled code squares by multiplying, which is also never less exact.
    Ok(Number::Float(if exponent == 2.0 { base * base } else { base.powf(exponent) }))
}

pub fn random(cx: &mut Context) -> f64 {
    const BITS: u32 = f64::MANTISSA_DIGITS;
    (cx.library.random.next() >> (64 - BITS)) as f64 / (1u64 << BITS) as f64
}

pub fn random_seed(cx: &mut Context, seed: Number) {
    cx.library.random = Generator::from_seed(Value::from(seed).payload());
}
