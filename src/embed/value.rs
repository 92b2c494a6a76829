//! The host's values, and their copying to and from a script's heap.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{self as script, Tag};
use crate::runtime::context::Context;

/// Copying, comparing and dropping a [`Value`] recurse on the host's stack, which may be small.
const MAX_DEPTH: usize = 100;

/// A copy of a script's value, which belongs to no engine.
///
/// Lists and dicts may be nested 100 deep. One that contains itself cannot be copied.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `null`.
    #[default]
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A float.
    Float(f64),
    /// A string.
    String(String),
    /// A list, or a script's tuple.
    List(Vec<Value>),
    /// A dict's keys and values, or an object's fields, in order. A key that the host passes is a string, an integer
    /// or a boolean.
    Dict(Vec<(Value, Value)>),
    /// Stands for a function, which stays in its engine and cannot be passed back.
    Function,
}

impl Value {
    /// The boolean, if it is one.
    pub fn as_bool(&self) -> Option<bool> {
        if let Value::Bool(value) = *self { Some(value) } else { None }
    }

    /// The integer, if it is one.
    pub fn as_int(&self) -> Option<i64> {
        if let Value::Int(value) = *self { Some(value) } else { None }
    }

    /// The number, if it is a float or an integer.
    pub fn as_float(&self) -> Option<f64> {
        if let Value::Float(value) = *self { Some(value) } else { self.as_int().map(|value| value as f64) }
    }

    /// The text, if it is a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(text) = self { Some(text) } else { None }
    }

    /// The elements, if it is a list.
    pub fn as_list(&self) -> Option<&[Value]> {
        if let Value::List(elements) = self { Some(elements) } else { None }
    }

    /// The value of a string key, if it is a dict that has that key.
    pub fn field(&self, key: &str) -> Option<&Value> {
        let Value::Dict(entries) = self else { return None };
        entries.iter().find_map(|(known, value)| (known.as_str() == Some(key)).then_some(value))
    }
}

macro_rules! conversions {
    ($($variant:ident: $($source:ty),*;)*) => {$($(
        impl From<$source> for Value {
            fn from(value: $source) -> Value {
                Value::$variant(value.into())
            }
        }
    )*)*};
}

conversions! {
    Bool: bool;
    Int: i64, i32, u32;
    Float: f64, f32;
    String: String, &str;
}

impl From<()> for Value {
    fn from((): ()) -> Value {
        Value::Null
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Value {
        value.map_or(Value::Null, Into::into)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(elements: Vec<T>) -> Value {
        Value::List(elements.into_iter().map(Into::into).collect())
    }
}

fn too_deep() -> String {
    format!("a value that passes between the script and its host is nested too deeply: over {MAX_DEPTH} levels")
}

/// Nothing collects meanwhile, so the parts need no roots.
pub fn to_script(value: &Value, cx: &mut Context) -> Result<script::Value, Raised> {
    copy_in(value, cx, 0)
}

pub fn all_to_script(values: &[Value], cx: &mut Context) -> Result<Vec<script::Value>, Raised> {
    values.iter().map(|value| to_script(value, cx)).collect()
}

fn copy_in(value: &Value, cx: &mut Context, depth: usize) -> Result<script::Value, Raised> {
    if depth > MAX_DEPTH {
        return Err(cx.fail(too_deep()));
    }
    let mut part = |value| copy_in(value, cx, depth + 1);
    Ok(match value {
        Value::Null => script::Value::NULL,
        Value::Bool(value) => script::Value::bool(*value),
        Value::Int(value) => script::Value::int(*value),
        Value::Float(value) => script::Value::float(*value),
        Value::String(text) => cx.try_new_string(text)?,
        Value::List(elements) => {
            let elements = elements.iter().map(part).collect::<Result<Vec<_>, _>>()?;
            cx.try_new_list(&elements)?
        }
        Value::Dict(entries) => {
            let entries = entries.iter().map(|(key, value)| Ok((part(key)?, part(value)?)));
            let entries = entries.collect::<Result<Vec<_>, _>>()?;
            cx.new_dict(&entries)?
        }
        Value::Function => return Err(cx.fail("the host cannot pass a function as a value".into())),
    })
}

/// It fails if the copy would take more than `limit` bytes.
pub fn from_script(value: script::Value, cx: &Context, limit: usize) -> Result<Value, String> {
    CopyOut { cx, bytes_left: limit }.value(value, 0)
}

pub fn all_from_script(values: &[script::Value], cx: &Context, limit: usize) -> Result<Vec<Value>, String> {
    let mut copy = CopyOut { cx, bytes_left: limit };
    values.iter().map(|&value| copy.value(value, 0)).collect()
}

struct CopyOut<'a> {
    cx: &'a Context,
    bytes_left: usize,
}

impl CopyOut<'_> {
    fn value(&mut self, value: script::Value, depth: usize) -> Result<Value, String> {
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        let text = self.cx.read_string(&value).unwrap_or_default();
        let left = self.bytes_left.checked_sub(size_of::<Value>() + text.len());
        self.bytes_left = left.ok_or("out of memory: the value is too large to pass to the host")?;
        let cx = self.cx;
        let mut part = |value| self.value(value, depth + 1);
        Ok(match value.tag() {
            Tag::Null | Tag::Cell | Tag::Error => Value::Null,
            Tag::Bool => Value::Bool(value.is_truthy()),
            Tag::Int => Value::Int(value.payload() as i64),
            Tag::Float => Value::Float(f64::from_bits(value.payload())),
            Tag::Str => Value::String(text),
            Tag::List | Tag::Tuple | Tag::Set => {
                Value::List(cx.read_list(value).into_iter().flatten().map(part).collect::<Result<_, _>>()?)
            }
            Tag::Dict | Tag::Object => {
                let entries = cx.read_dict(value).into_iter().flatten();
                Value::Dict(entries.map(|(key, value)| Ok((part(key)?, part(value)?))).collect::<Result<_, String>>()?)
            }
            Tag::Function => Value::Function,
            Tag::Foreign => {
                return Err(format!("a {} cannot be passed to the host: convert it with `str`", value.type_name()));
            }
        })
    }
}
