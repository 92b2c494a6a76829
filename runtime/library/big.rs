//! Integers of any size.
//!
//! A `big` follows the rules of integers: `/` truncates, and `%` has the sign of its left side. With an integer the
//! result is a `big`, however small, and with a float it is a float.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::TryReserveError;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive, Zero};

use super::math::unreadable;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::heap::Heap;
use crate::runtime::objects::foreign::{Declined, Foreign, ForeignValue, Operator};
use crate::runtime::objects::string::Str;

/// A product that grows without end fails here, before it takes hours.
const MAX_BITS: u64 = 1 << 28;
const TOO_LARGE: &str = "the result is too large: a big has at most 2^28 bits";
/// An operation needs at most this many times its operands' bytes while it works.
const WORKING_ROOM: usize = 4;

pub struct Big(BigInt);

pub fn make(cx: &mut Context, value: Value) -> Result<Big, Raised> {
    if let Some(text) = value.as_str() {
        return parse(cx, text);
    }
    let foreign = value.as_foreign();
    match integer_of(value, &foreign) {
        Some(integer) => Ok(Big(integer.into_owned())),
        None => Err(cx.wrong_type("big", "an integer or a string", value)),
    }
}

/// Reads what `int` reads. The crate alone would also let underscores pass.
fn parse(cx: &mut Context, string: Str) -> Result<Big, Raised> {
    let text = string.text();
    let text = text.trim_ascii();
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(unreadable(cx, string, "an integer"));
    }
    if digits.trim_start_matches('0').len() as f64 * std::f64::consts::LOG2_10 > MAX_BITS as f64 {
        return fail!(cx, "{TOO_LARGE}");
    }
    cx.heap.reserve(WORKING_ROOM * digits.len())?;
    text.parse().map(Big).map_err(|_| unreadable(cx, string, "an integer"))
}

/// The value of an integer or a `big`. `foreign` is the same value, and lends its digits.
fn integer_of(value: Value, foreign: &Option<ForeignValue>) -> Option<Cow<'_, BigInt>> {
    match foreign {
        Some(foreign) => foreign.downcast::<Big>().map(|big| Cow::Borrowed(&big.0)),
        None => value.as_int().map(|integer| Cow::Owned(integer.into())),
    }
}

fn bytes_of(integer: &BigInt) -> usize {
    integer.bits().div_ceil(8) as usize
}

fn to_value(heap: &mut Heap, integer: BigInt) -> Result<Value, Raised> {
    ForeignValue::new(heap, Box::new(Big(integer))).map(Value::from)
}

fn integer_arithmetic(heap: &mut Heap, operator: Operator, a: &BigInt, b: &BigInt) -> Result<Value, Declined> {
    heap.reserve(WORKING_ROOM * (bytes_of(a) + bytes_of(b)))?;
    let result = match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        // A product has as many bits as its factors together, or one fewer.
        Operator::Multiply if a.bits() + b.bits() > MAX_BITS + 1 => return Err(Declined::Error(TOO_LARGE)),
        Operator::Multiply => a * b,
        Operator::Divide | Operator::Remainder if b.is_zero() => return Err(Declined::Error("division by zero")),
        Operator::Divide => a / b,
        Operator::Remainder => a % b,
    };
    if result.bits() > MAX_BITS {
        return Err(Declined::Error(TOO_LARGE));
    }
    Ok(to_value(heap, result)?)
}

fn float_arithmetic(operator: Operator, a: f64, b: f64) -> f64 {
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Remainder => a % b,
    }
}

/// The order of the exact values, which turning the integer into a float would blur.
fn order_with_float(integer: &BigInt, float: f64) -> Option<Ordering> {
    match BigInt::from_f64(float.trunc()) {
        Some(whole) => Some(integer.cmp(&whole).then(0.0.partial_cmp(&float.fract())?)),
        // It is infinite, or nan.
        None => 0.0.partial_cmp(&float),
    }
}

impl Foreign for Big {
    fn type_name(&self) -> &'static str {
        "big"
    }

    fn owned_bytes(&self) -> usize {
        bytes_of(&self.0)
    }

    fn write(&self, out: &mut String) -> Result<(), TryReserveError> {
        // A byte has fewer than three digits. The crate cannot fail, so its working room is asked for first.
        let most_digits = 3 * self.owned_bytes() + 1;
        out.try_reserve(most_digits)?;
        Vec::<u8>::new().try_reserve(WORKING_ROOM * most_digits)?;
        out.push_str(&self.0.to_string());
        Ok(())
    }

    fn is_number(&self) -> bool {
        true
    }

    fn to_int(&self) -> Option<i64> {
        self.0.to_i64()
    }

    fn to_float(&self) -> Option<f64> {
        self.0.to_f64()
    }

    fn digits_in(&self, heap: &mut Heap, radix: u32) -> Result<String, Raised> {
        // There are no more digits than bits.
        heap.reserve(self.0.bits() as usize)?;
        Ok(self.0.to_str_radix(radix))
    }

    fn compare(&self, other: Value) -> Option<Option<Ordering>> {
        let foreign = other.as_foreign();
        match integer_of(other, &foreign) {
            Some(integer) => Some(Some(self.0.cmp(&integer))),
            None => other.to_float().map(|float| order_with_float(&self.0, float)),
        }
    }

    fn apply(&self, heap: &mut Heap, operator: Operator, a: Value, b: Value) -> Result<Value, Declined> {
        let foreign_a = a.as_foreign();
        let foreign_b = b.as_foreign();
        if let Some((a, b)) = integer_of(a, &foreign_a).zip(integer_of(b, &foreign_b)) {
            return integer_arithmetic(heap, operator, &a, &b);
        }
        let (a, b) = a.any_number_to_float().zip(b.any_number_to_float()).ok_or(Declined::WrongTypes)?;
        Ok(Value::float(float_arithmetic(operator, a, b)))
    }

    fn negate(&self, heap: &mut Heap) -> Option<Result<Value, Raised>> {
        Some(heap.reserve(self.owned_bytes()).and_then(|()| to_value(heap, -&self.0)))
    }
}
