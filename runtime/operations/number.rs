//! Arithmetic, and the built-ins on numbers.

use std::num::IntErrorKind;

use super::print::brief;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::system::hash::Seed;

/// The least float that is too large to be an integer.
pub const INTEGER_END: f64 = -(i64::MIN as f64);

#[cold]
fn overflow(cx: &mut Context) -> Raised {
    cx.fail_with_hint("integer overflow".to_owned(), Some("integers have 64 bits; a float reaches further".to_owned()))
}

#[inline(always)]
fn arithmetic(
    cx: &mut Context,
    operator: &str,
    (a, b): (Value, Value),
    on_integers: impl FnOnce(i64, i64) -> Option<i64>,
    on_floats: impl FnOnce(f64, f64) -> f64,
) -> Result<Value, Raised> {
    if let (Some(a), Some(b)) = (a.as_int(), b.as_int()) {
        return on_integers(a, b).map(Value::int).ok_or_else(|| overflow(cx));
    }
    match (a.to_float(), b.to_float()) {
        (Some(a), Some(b)) => Ok(Value::float(on_floats(a, b))),
        _ => Err(cx.wrong_operands(operator, a, b)),
    }
}

#[inline]
pub fn add(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    match (a.as_str(), b.as_str()) {
        (Some(a), Some(b)) => a.concat(&mut cx.heap, b).map(Value::from),
        _ if a.tag == Tag::List => add_lists(cx, a, b),
        _ => arithmetic(cx, "+", (a, b), i64::checked_add, |a, b| a + b),
    }
}

#[inline(never)]
fn add_lists(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    let (first, second) = a.as_list().zip(b.as_list()).ok_or_else(|| cx.wrong_operands("+", a, b))?;
    first.concat(&mut cx.heap, second).map(Value::from)
}

#[inline]
pub fn sub(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    arithmetic(cx, "-", (a, b), i64::checked_sub, |a, b| a - b)
}

#[inline]
pub fn mul(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    arithmetic(cx, "*", (a, b), i64::checked_mul, |a, b| a * b)
}

#[inline]
fn check_divisor(cx: &mut Context, a: Value, b: Value) -> Result<(), Raised> {
    if a.tag == Tag::Int && b.as_int() == Some(0) { fail!(cx, "division by zero") } else { Ok(()) }
}

#[inline]
pub fn div(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    check_divisor(cx, a, b)?;
    arithmetic(cx, "/", (a, b), i64::checked_div, |a, b| a / b)
}

#[inline]
pub fn rem(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    check_divisor(cx, a, b)?;
    arithmetic(cx, "%", (a, b), |a, b| Some(a.wrapping_rem(b)), |a, b| a % b)
}

#[inline]
fn negate(cx: &mut Context, operator: &str, a: Value) -> Result<Value, Raised> {
    match (a.as_int(), a.to_float()) {
        (Some(a), _) => a.checked_neg().map(Value::int).ok_or_else(|| overflow(cx)),
        (_, Some(a)) => Ok(Value::float(-a)),
        _ => fail!(cx, "cannot apply `{operator}` to {}", described(a)),
    }
}

pub fn neg(cx: &mut Context, a: Value) -> Result<Value, Raised> {
    negate(cx, "-", a)
}

pub fn opposite(cx: &mut Context, a: Value) -> Result<Value, Raised> {
    if a.tag == Tag::Bool { Ok(Value::bool(!a.is_truthy())) } else { negate(cx, "~", a) }
}

pub fn not(_: &mut Context, a: Value) -> bool {
    !a.is_truthy()
}

#[inline]
fn integers(cx: &mut Context, operator: &str, a: Value, b: Value) -> Result<(i64, i64), Raised> {
    a.as_int().zip(b.as_int()).ok_or_else(|| cx.wrong_operands(operator, a, b))
}

macro_rules! on_two_integers {
    ($($function:ident, $name:literal, $operation:expr;)*) => {
        $(pub fn $function(cx: &mut Context, a: Value, b: Value) -> Result<i64, Raised> {
            integers(cx, $name, a, b).map(|(a, b)| $operation(a, b))
        })*
    };
}

on_two_integers! {
    bit_and, "&", std::ops::BitAnd::bitand;
    bit_or, "|", std::ops::BitOr::bitor;
    bit_xor, "^", std::ops::BitXor::bitxor;
    wrapping_add, "wrapping_add", i64::wrapping_add;
    wrapping_mul, "wrapping_mul", i64::wrapping_mul;
    saturating_add, "+", i64::saturating_add;
}

#[inline]
fn shift_operands(cx: &mut Context, operator: &str, a: Value, b: Value) -> Result<(i64, i64), Raised> {
    match integers(cx, operator, a, b)? {
        (a, count @ 0..64) => Ok((a, count)),
        (_, count) => fail!(cx, "the count of `{operator}` is out of range: {count} is not from 0 to 63"),
    }
}

pub fn shl(cx: &mut Context, a: Value, b: Value) -> Result<i64, Raised> {
    shift_operands(cx, "<<", a, b).map(|(a, count)| a << count)
}

pub fn shr(cx: &mut Context, a: Value, b: Value) -> Result<i64, Raised> {
    shift_operands(cx, ">>", a, b).map(|(a, count)| a >> count)
}

/// An integer is left as it is, and a float is truncated after `round`.
#[inline]
fn rounded(cx: &mut Context, name: &str, value: Value, round: impl FnOnce(f64) -> f64) -> Result<i64, Raised> {
    if let Some(integer) = value.as_int() {
        return Ok(integer);
    }
    match round(cx.number(name, value)?) {
        float if (-INTEGER_END..INTEGER_END).contains(&float) => Ok(float as i64),
        float if float.is_nan() => fail!(cx, "`{name}` cannot make an integer of nan"),
        _ => Err(overflow(cx)),
    }
}

pub fn floor(cx: &mut Context, a: Value) -> Result<i64, Raised> {
    rounded(cx, "floor", a, f64::floor)
}

pub fn ceil(cx: &mut Context, a: Value) -> Result<i64, Raised> {
    rounded(cx, "ceil", a, f64::ceil)
}

pub fn round(cx: &mut Context, a: Value) -> Result<i64, Raised> {
    rounded(cx, "round", a, f64::round)
}

pub fn to_int(cx: &mut Context, value: Value) -> Result<i64, Raised> {
    match value.as_str().map(|string| string.text().trim_ascii().parse::<i64>()) {
        Some(Ok(integer)) => Ok(integer),
        Some(Err(error)) if matches!(error.kind(), IntErrorKind::PosOverflow | IntErrorKind::NegOverflow) => {
            Err(overflow(cx))
        }
        Some(Err(_)) => Err(unreadable(cx, value, "an integer")),
        None if value.to_float().is_some() => rounded(cx, "int", value, |float| float),
        None => Err(cx.wrong_type("int", "a number or a string", value)),
    }
}

pub fn to_float(cx: &mut Context, value: Value) -> Result<f64, Raised> {
    match value.as_str() {
        Some(string) => string.text().trim_ascii().parse().map_err(|_| unreadable(cx, value, "a float")),
        None => value.to_float().ok_or_else(|| cx.wrong_type("float", "a number or a string", value)),
    }
}

#[cold]
fn unreadable(cx: &mut Context, text: Value, wanted: &str) -> Raised {
    cx.fail(format!("cannot read {} as {wanted}", brief(cx, text)))
}

pub fn abs(cx: &mut Context, a: Value) -> Result<Value, Raised> {
    match a.as_int() {
        Some(a) => a.checked_abs().map(Value::int).ok_or_else(|| overflow(cx)),
        None => cx.number("abs", a).map(|a| Value::float(a.abs())),
    }
}

macro_rules! on_one_float {
    ($($function:ident, $operation:expr;)*) => {
        $(pub fn $function(cx: &mut Context, a: Value) -> Result<f64, Raised> {
            cx.number(stringify!($function), a).map($operation)
        })*
    };
}

on_one_float! {
    sqrt, f64::sqrt;
    sin, f64::sin;
    cos, f64::cos;
    tan, f64::tan;
    exp, f64::exp;
    log, f64::ln;
}

pub fn atan2(cx: &mut Context, y: Value, x: Value) -> Result<f64, Raised> {
    Ok(cx.number("atan2", y)?.atan2(cx.number("atan2", x)?))
}

pub fn pow(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    if let (Some(base), Some(exponent @ 0..)) = (a.as_int(), b.as_int()) {
        // From 64 on, only a base of -1, 0 or 1 does not overflow, and for those only the parity counts.
        let exponent = exponent.min(64 + exponent % 2) as u32;
        return base.checked_pow(exponent).map(Value::int).ok_or_else(|| overflow(cx));
    }
    let base = cx.number("pow", a)?;
    let exponent = cx.number("pow", b)?;
    // Compiled code squares by multiplying, which is also never less exact.
    Ok(Value::float(if exponent == 2.0 { base * base } else { base.powf(exponent) }))
}

pub fn random(cx: &mut Context) -> f64 {
    const BITS: u32 = f64::MANTISSA_DIGITS;
    (cx.random.next_random() >> (64 - BITS)) as f64 / (1u64 << BITS) as f64
}

pub fn random_seed(cx: &mut Context, seed: Value) -> Result<(), Raised> {
    cx.number("random_seed", seed)?;
    cx.random = Seed(Seed(seed.payload).next_random());
    Ok(())
}
