//! The Rust types that a row may give its result, and how each becomes a value.

#![forbid(unsafe_code)]

use std::convert::Infallible;

use super::entry::copy_to_heap;
use super::{Effects, Returns};
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::{Tags, Value};
use crate::runtime::context::Context;
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::foreign::{Foreign, ForeignValue};
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::number::Number;

pub trait Outcome {
    const RETURNS: Returns;
    /// The effects of making the value.
    const EFFECTS: Effects = Effects::NONE;

    fn into_value(self, cx: &mut Context) -> Result<Value, Raised>;
}

macro_rules! outcomes {
    ($($type:ty: $returns:expr, $convert:expr;)*) => {
        $(impl Outcome for $type {
            const RETURNS: Returns = $returns;

            #[inline(always)]
            fn into_value(self, _: &mut Context) -> Result<Value, Raised> {
                Ok($convert(self))
            }
        })*
    };
}

outcomes! {
    (): Returns::Plain(Tags::NULL), |()| Value::NULL;
    bool: Returns::Plain(Tags::BOOL), Value::bool;
    i64: Returns::Plain(Tags::INT), Value::int;
    usize: Returns::Plain(Tags::INT), |count| Value::int(count as i64);
    f64: Returns::Plain(Tags::FLOAT), Value::float;
    Number: Returns::Plain(Tags::NUMBER), Value::from;
    Str: Returns::Plain(Tags::STR), Value::from;
    List: Returns::Anything, Value::from;
    Dict: Returns::Anything, Value::from;
    Value: Returns::Anything, std::convert::identity;
}

/// The result of a primitive that always raises.
impl Outcome for Infallible {
    const RETURNS: Returns = Returns::Never;
    const EFFECTS: Effects = Effects::FAILS;

    fn into_value(self, _: &mut Context) -> Result<Value, Raised> {
        match self {}
    }
}

/// `None` is `null`.
impl<T: Outcome> Outcome for Option<T> {
    const RETURNS: Returns = match T::RETURNS {
        Returns::Plain(tags) => Returns::Plain(tags.or(Tags::NULL)),
        _ => Returns::Anything,
    };
    const EFFECTS: Effects = T::EFFECTS;

    #[inline(always)]
    fn into_value(self, cx: &mut Context) -> Result<Value, Raised> {
        self.map_or(Ok(Value::NULL), |outcome| outcome.into_value(cx))
    }
}

impl Outcome for String {
    const RETURNS: Returns = Returns::Plain(Tags::STR);
    const EFFECTS: Effects = Effects::ALLOCATES;

    fn into_value(self, cx: &mut Context) -> Result<Value, Raised> {
        copy_to_heap(cx, |heap| Str::new(heap, &self).map(Value::from))
    }
}

impl Outcome for Vec<String> {
    const RETURNS: Returns = Returns::Strings;
    const EFFECTS: Effects = Effects::ALLOCATES;

    fn into_value(self, cx: &mut Context) -> Result<Value, Raised> {
        copy_to_heap(cx, |heap| {
            let list = List::new(heap, Storage::Ref, self.len())?;
            for text in &self {
                let string = Str::new(heap, text)?;
                list.push(heap, string.into())?;
            }
            Ok(list.into())
        })
    }
}

impl<T: Foreign> Outcome for T {
    const RETURNS: Returns = Returns::Plain(Tags::FOREIGN);
    const EFFECTS: Effects = Effects::ALLOCATES;

    fn into_value(self, cx: &mut Context) -> Result<Value, Raised> {
        ForeignValue::new(&mut cx.heap, Box::new(self)).map(Value::from)
    }
}

/// What the function of a row whose result is a `T` may return.
pub trait Returned<T> {
    const EFFECTS: Effects;

    fn into_result(self) -> Result<T, Raised>;
}

impl<T: Outcome> Returned<T> for T {
    const EFFECTS: Effects = Effects::NONE;

    #[inline(always)]
    fn into_result(self) -> Result<T, Raised> {
        Ok(self)
    }
}

impl<T: Outcome> Returned<T> for Result<T, Raised> {
    const EFFECTS: Effects = Effects::FAILS;

    #[inline(always)]
    fn into_result(self) -> Result<T, Raised> {
        self
    }
}
