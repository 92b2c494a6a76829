//! The Rust types that a row may declare for its operands, and the check that each stands for.

#![forbid(unsafe_code)]

use super::Effects;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tags, Value};
use crate::runtime::context::Context;
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::list::List;
use crate::runtime::objects::set::Set;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::number::Number;

pub trait Operand: Sized {
    /// A value with any other tag is certain to be refused.
    const ACCEPTS: Tags;
    const EFFECTS: Effects = Effects::FAILS;

    /// `name` is the built-in that an error blames.
    fn check(cx: &mut Context, name: &str, value: Value) -> Result<Self, Raised>;
}

/// Any value, for a function that takes several types, or words its own errors.
impl Operand for Value {
    const ACCEPTS: Tags = Tags::ALL;
    const EFFECTS: Effects = Effects::NONE;

    #[inline(always)]
    fn check(_: &mut Context, _: &str, value: Value) -> Result<Value, Raised> {
        Ok(value)
    }
}

macro_rules! operands {
    ($($type:ty: $tags:ident, $wanted:literal, $convert:expr;)*) => {
        $(impl Operand for $type {
            const ACCEPTS: Tags = Tags::$tags;

            #[inline(always)]
            fn check(cx: &mut Context, name: &str, value: Value) -> Result<$type, Raised> {
                $convert(value).ok_or_else(|| cx.wrong_type(name, $wanted, value))
            }
        })*
    };
}

operands! {
    i64: INT, "an integer", Value::as_int;
    f64: NUMBER, "a number", Value::to_float;
    Number: NUMBER, "a number", Number::of;
    Str: STR, "a string", Value::as_str;
    List: LIST, "a list", Value::as_list;
    Dict: DICT, "a dict", Value::as_dict;
    Set: SET, "a set", Value::as_set;
}

/// A count.
impl Operand for usize {
    const ACCEPTS: Tags = Tags::INT;

    #[inline(always)]
    fn check(cx: &mut Context, name: &str, value: Value) -> Result<usize, Raised> {
        let count = i64::check(cx, name, value)?;
        usize::try_from(count).map_err(|_| negative_count(cx, name, count))
    }
}

#[cold]
fn negative_count(cx: &mut Context, name: &str, count: i64) -> Raised {
    cx.fail(format!("`{name}` needs a count of 0 or more, not {count}"))
}
