//! The operators on numbers. Each hands on the other operands that it takes, such as two sets.

use super::sets;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::objects::foreign::{Declined, Operator, overloaders};

/// The least float that is too large to be an integer.
pub const INTEGER_END: f64 = -(i64::MIN as f64);

/// An operand that may be either kind of number, for a function that keeps them apart.
#[derive(Clone, Copy)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    #[inline]
    pub fn of(value: Value) -> Option<Number> {
        value.as_int().map(Number::Int).or_else(|| value.to_float().map(Number::Float))
    }

    #[inline]
    pub fn to_float(self) -> f64 {
        match self {
            Number::Int(integer) => integer as f64,
            Number::Float(float) => float,
        }
    }
}

impl From<Number> for Value {
    #[inline]
    fn from(number: Number) -> Value {
        match number {
            Number::Int(integer) => Value::int(integer),
            Number::Float(float) => Value::float(float),
        }
    }
}

#[cold]
pub fn overflow(cx: &mut Context) -> Raised {
    cx.fail_with_hint("integer overflow".to_owned(), Some("integers have 64 bits; a float reaches further".to_owned()))
}

#[inline(always)]
fn arithmetic(
    cx: &mut Context,
    operator: Operator,
    (a, b): (Value, Value),
    on_integers: impl FnOnce(i64, i64) -> Option<i64>,
    on_floats: impl FnOnce(f64, f64) -> f64,
) -> Result<Value, Raised> {
    if let (Some(a), Some(b)) = (a.as_int(), b.as_int()) {
        return on_integers(a, b).map(Value::int).ok_or_else(|| overflow(cx));
    }
    match (a.to_float(), b.to_float()) {
        (Some(a), Some(b)) => Ok(Value::float(on_floats(a, b))),
        _ => overloaded(cx, operator, a, b),
    }
}

/// Offers the operation to each foreign operand in turn.
#[cold]
#[inline(never)]
fn overloaded(cx: &mut Context, operator: Operator, a: Value, b: Value) -> Result<Value, Raised> {
    for operand in overloaders(a, b).into_iter().flatten() {
        match operand.get().apply(&mut cx.heap, operator, a, b) {
            Ok(result) => return Ok(result),
            Err(Declined::WrongTypes) => {}
            Err(Declined::Error(message)) => return fail!(cx, "{message}"),
            Err(Declined::NoMemory(raised)) => return Err(raised),
        }
    }
    Err(cx.wrong_operands(operator.symbol(), a, b))
}

#[inline]
pub fn add(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    match (a.as_str(), b.as_str()) {
        (Some(a), Some(b)) => a.concat(&mut cx.heap, b).map(Value::from),
        _ if a.tag() == Tag::List => add_lists(cx, a, b),
        _ => arithmetic(cx, Operator::Add, (a, b), i64::checked_add, |a, b| a + b),
    }
}

#[inline(never)]
fn add_lists(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    let (first, second) = a.as_list().zip(b.as_list()).ok_or_else(|| cx.wrong_operands("+", a, b))?;
    first.concat(&mut cx.heap, second).map(Value::from)
}

#[inline]
pub fn sub(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    if a.tag() == Tag::Set {
        return sets::combine(cx, sets::DIFFERENCE, a, b);
    }
    arithmetic(cx, Operator::Subtract, (a, b), i64::checked_sub, |a, b| a - b)
}

#[inline]
pub fn mul(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    arithmetic(cx, Operator::Multiply, (a, b), i64::checked_mul, |a, b| a * b)
}

#[inline]
fn check_divisor(cx: &mut Context, a: Value, b: Value) -> Result<(), Raised> {
    if a.tag() == Tag::Int && b.as_int() == Some(0) { fail!(cx, "division by zero") } else { Ok(()) }
}

#[inline]
pub fn div(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    check_divisor(cx, a, b)?;
    arithmetic(cx, Operator::Divide, (a, b), i64::checked_div, |a, b| a / b)
}

#[inline]
pub fn rem(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
    check_divisor(cx, a, b)?;
    arithmetic(cx, Operator::Remainder, (a, b), |a, b| Some(a.wrapping_rem(b)), |a, b| a % b)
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
    let overloaded = a.as_foreign().and_then(|operand| operand.get().negate(&mut cx.heap));
    overloaded.unwrap_or_else(|| negate(cx, "-", a))
}

pub fn opposite(cx: &mut Context, a: Value) -> Result<Value, Raised> {
    if a.tag() == Tag::Bool { Ok(Value::bool(!a.is_truthy())) } else { negate(cx, "~", a) }
}

pub fn not(_: &mut Context, a: Value) -> bool {
    !a.is_truthy()
}

#[inline]
fn integers(cx: &mut Context, operator: &str, a: Value, b: Value) -> Result<(i64, i64), Raised> {
    a.as_int().zip(b.as_int()).ok_or_else(|| cx.wrong_operands(operator, a, b))
}

macro_rules! on_bits_or_sets {
    ($($function:ident, $on_bits:expr, $on_sets:expr;)*) => {
        $(pub fn $function(cx: &mut Context, a: Value, b: Value) -> Result<Value, Raised> {
            match a.as_int().zip(b.as_int()) {
                Some((a, b)) => Ok(Value::int($on_bits(a, b))),
                None => sets::combine(cx, $on_sets, a, b),
            }
        })*
    };
}

on_bits_or_sets! {
    bit_and, std::ops::BitAnd::bitand, sets::INTERSECTION;
    bit_or, std::ops::BitOr::bitor, sets::UNION;
    bit_xor, std::ops::BitXor::bitxor, sets::SYMMETRIC_DIFFERENCE;
}

macro_rules! on_two_integers {
    ($($function:ident, $name:literal, $operation:expr;)*) => {
        $(pub fn $function(cx: &mut Context, a: Value, b: Value) -> Result<i64, Raised> {
            integers(cx, $name, a, b).map(|(a, b)| $operation(a, b))
        })*
    };
}

on_two_integers! {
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
