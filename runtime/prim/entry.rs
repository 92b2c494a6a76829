//! What stands between a primitive's `extern "C"` function and the ordinary Rust function that does its work.
//!
//! This is where collections happen: after the work, with the result as a root, or between a refused request for
//! memory and a second try, with the operands as roots.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::heap::object::Object;
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;

/// What the Rust function of a primitive may return.
pub trait Outcome {
    fn into_value(self) -> Value;
}

macro_rules! outcomes {
    ($($type:ty => $convert:expr;)*) => {
        $(impl Outcome for $type {
            #[inline(always)]
            fn into_value(self) -> Value {
                $convert(self)
            }
        })*
    };
}

outcomes! {
    Value => std::convert::identity;
    () => |()| Value::NULL;
    bool => Value::bool;
    i64 => Value::int;
    usize => |count| Value::int(count as i64);
    f64 => Value::float;
    Str => Value::from;
    List => Value::from;
    Dict => Value::from;
}

impl<T: Outcome> Outcome for Option<T> {
    #[inline(always)]
    fn into_value(self) -> Value {
        self.map_or(Value::NULL, T::into_value)
    }
}

impl<T: Outcome> Outcome for Result<T, Raised> {
    #[inline(always)]
    fn into_value(self) -> Value {
        self.map_or(Value::ERROR, T::into_value)
    }
}

/// Ends a primitive that `ALLOCATES`. `again` does its work once more.
#[inline(always)]
pub fn finish_allocating<const N: usize>(
    cx: &mut Context,
    result: Value,
    operands: [Value; N],
    again: fn(&mut Context, &[Value]) -> Value,
) -> Value {
    if result.tag == Tag::Error {
        retry_if_refused(cx, &mut { operands }, again)
    } else if cx.heap.wants_collection() {
        collect_holding(cx, result)
    } else {
        result
    }
}

#[cold]
#[inline(never)]
fn retry_if_refused(cx: &mut Context, operands: &mut [Value], again: fn(&mut Context, &[Value]) -> Value) -> Value {
    if !std::mem::take(&mut cx.heap.refused) {
        return Value::ERROR;
    }
    if std::mem::replace(&mut cx.is_retrying, true) {
        cx.out_of_memory();
        return Value::ERROR;
    }
    cx.collect_fully(operands);
    let result = again(cx, operands);
    cx.is_retrying = false;
    result
}

#[cold]
#[inline(never)]
fn collect_holding(cx: &mut Context, result: Value) -> Value {
    let mut held = [result];
    cx.collect(&mut held).map(|()| held[0]).into_value()
}

/// Ends a primitive that never collects, but may have been refused room for a buffer of its own.
#[inline(always)]
pub fn finish_plain(cx: &mut Context, result: Value) -> Value {
    if result.tag == Tag::Error && cx.heap.refused {
        cx.out_of_memory();
    }
    result
}

/// Defines the `extern "C"` function of a primitive, whose operands arrive as separate words.
macro_rules! entry {
    ($name:ident, $functions:tt, []) => { entry!(@words $name, $functions,); };
    ($name:ident, $functions:tt, [$a:ident]) => { entry!(@words $name, $functions, $a t0); };
    ($name:ident, $functions:tt, [$a:ident $b:ident]) => { entry!(@words $name, $functions, $a t0 $b t1); };
    ($name:ident, $functions:tt, [$a:ident $b:ident $c:ident]) => {
        entry!(@words $name, $functions, $a t0 $b t1 $c t2);
    };
    ($name:ident, $functions:tt, [$a:ident $b:ident $c:ident $d:ident]) => {
        entry!(@words $name, $functions, $a t0 $b t1 $c t2 $d t3);
    };
    (@shortcut [] $operands:tt) => { None };
    (@shortcut [$shortcut:ident] $operands:tt) => { crate::runtime::prim::shortcuts::$shortcut $operands };
    (@words $name:ident, ($($function:ident)::+, $shortcut:tt), $($operand:ident $tag:ident)*) => {
        #[allow(non_snake_case, reason = "it is named after its row")]
        pub mod $name {
            use crate::runtime::context::Context;
            use crate::runtime::prim::entry::{Outcome, entry, finish_allocating, finish_plain};
            use crate::runtime::prim::{Effects, Prim};
            use crate::runtime::abi::value;
            use value::Value;

            #[cfg_attr(numb_aot, unsafe(export_name = concat!("numb_prim_", stringify!($name))))]
            #[inline(never)]
            pub extern "C" fn on_words(cx: &mut Context $(, $tag: value::Tag, $operand: u64)*) -> Value {
                match entry!(@shortcut $shortcut (cx $(, Value { tag: $tag, payload: $operand })*)) {
                    Some(result) => result,
                    None => in_full(cx $(, $tag, $operand)*),
                }
            }

            #[inline(never)]
            extern "C" fn in_full(cx: &mut Context $(, $tag: value::Tag, $operand: u64)*) -> Value {
                $(let $operand = Value { tag: $tag, payload: $operand };)*
                let result = crate::runtime::$($function)::+(cx $(, $operand)*).into_value();
                if const { Prim::$name.effects().has(Effects::ALLOCATES) } {
                    finish_allocating(cx, result, [$($operand),*], on_values)
                } else {
                    finish_plain(cx, result)
                }
            }

            #[inline]
            pub fn on_values(cx: &mut Context, operands: &[Value]) -> Value {
                let &[$($operand),*] = operands else { unreachable!("a primitive has a fixed number of operands") };
                on_words(cx $(, $operand.tag, $operand.payload)*)
            }
        }
    };
}
pub(in crate::runtime) use entry;

/// The write barrier's slow path. It never collects or fails, and a false alarm does no harm.
///
/// # Safety
/// `object` must be a live list, dict or cell.
#[cfg_attr(numb_aot, unsafe(no_mangle))]
pub unsafe extern "C" fn numb_remember(cx: &mut Context, object: u64, slot_address: u64) {
    // SAFETY: the caller vouches for the object.
    cx.heap.remember(unsafe { Object::at(object as usize) }, slot_address as usize);
}
