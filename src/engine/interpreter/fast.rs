//! The common cases of primitives, which the machine does inline. `None` leaves a case to the primitive, as it does
//! every error.

use crate::runtime::abi::layout::list;
use crate::runtime::abi::value::{Tag, Tags, Value};

#[inline(always)]
fn integers(a: Value, b: Value) -> Option<(i64, i64)> {
    (a.tag() == Tag::Int && b.tag() == Tag::Int).then_some((a.payload() as i64, b.payload() as i64))
}

#[inline(always)]
fn as_float(value: Value) -> Option<f64> {
    match value.tag() {
        Tag::Float => Some(f64::from_bits(value.payload())),
        Tag::Int => Some(value.payload() as i64 as f64),
        _ => None,
    }
}

#[inline(always)]
fn is_short_string(value: Value) -> bool {
    value.tag() == Tag::Str && value.payload() & 1 != 0
}

#[inline(always)]
pub fn on_integers(a: Value, b: Value, operation: impl Fn(i64, i64) -> Option<i64>) -> Option<Value> {
    let (a, b) = integers(a, b)?;
    operation(a, b).map(Value::int)
}

#[inline(always)]
pub fn on_numbers(
    a: Value,
    b: Value,
    integer: impl Fn(i64, i64) -> Option<i64>,
    float: impl Fn(f64, f64) -> f64,
) -> Option<Value> {
    match integers(a, b) {
        Some((a, b)) => integer(a, b).map(Value::int),
        None => Some(Value::float(float(as_float(a)?, as_float(b)?))),
    }
}

#[inline(always)]
pub fn shift(a: Value, b: Value, operation: impl Fn(i64, u32) -> Option<i64>) -> Option<Value> {
    on_integers(a, b, |a, count| operation(a, count.try_into().ok()?))
}

#[inline(always)]
pub fn negate(a: Value) -> Option<Value> {
    match a.tag() {
        Tag::Int => (a.payload() as i64).checked_neg().map(Value::int),
        Tag::Float => Some(Value::float(-f64::from_bits(a.payload()))),
        _ => None,
    }
}

#[inline(always)]
pub fn equal(a: Value, b: Value) -> Option<bool> {
    if a.tag() != b.tag() {
        let may_be_equal = Tags::OVERLOADABLE.has(a.tag()) && Tags::OVERLOADABLE.has(b.tag());
        return (!may_be_equal).then_some(false);
    }
    match a.tag() {
        Tag::Null | Tag::Bool | Tag::Int => Some(a.payload() == b.payload()),
        Tag::Float => Some(f64::from_bits(a.payload()) == f64::from_bits(b.payload())),
        Tag::Str if a.payload() == b.payload() => Some(true),
        Tag::Str if is_short_string(a) || is_short_string(b) => Some(false),
        _ => None,
    }
}

macro_rules! orderings {
    ($($name:ident $operator:tt)*) => {$(
        #[inline(always)]
        pub fn $name(a: Value, b: Value) -> Option<bool> {
            if let Some((a, b)) = integers(a, b) {
                Some(a $operator b)
            } else if a.tag() == Tag::Float && b.tag() == Tag::Float {
                Some(f64::from_bits(a.payload()) $operator f64::from_bits(b.payload()))
            } else {
                (is_short_string(a) && is_short_string(b)).then_some(a.payload() $operator b.payload())
            }
        }
    )*};
}

orderings!(less < less_or_equal <= greater > greater_or_equal >=);

#[inline(always)]
pub fn has_field(value: Value, _key: Value) -> Option<bool> {
    (!Tags::WITH_FIELDS.has(value.tag())).then_some(false)
}

#[inline(always)]
pub fn list_length(value: Value) -> Option<Value> {
    (value.tag() == Tag::List).then(|| {
        // SAFETY: the payload of a list in a register is the address of a live list.
        Value::int(unsafe { *(value.payload() as *const i64).byte_offset(list::LENGTH as isize) })
    })
}

#[inline(always)]
pub fn step_in_list(value: Value, position: Value) -> Option<Value> {
    (value.tag() == Tag::List).then(|| Value::int(position.payload() as i64 + 1))
}
