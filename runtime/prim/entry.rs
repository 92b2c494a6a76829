//! What stands between machine code and the plain Rust function of a primitive.
//!
//! All entries have one signature, `extern "C" fn(context, tag, payload, tag, payload, ..) -> Value`, and return
//! `Value::ERROR` to raise.
//!
//! This is where collections happen: after the work, with the result as a root, or between a refused request for
//! memory and a second try, with the operands as roots, or before a result that Rust owns is copied a second time.

use super::outcome::{Outcome, Returned};
use super::{Effects, Prim};
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::context::MAX_OPERANDS;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::Object;
use crate::runtime::objects::barrier;

type OnValues = fn(&mut Context, &[Value]) -> Value;

/// Makes a value of what the function of row number `ROW` returned. It compiles only if that row tells the truth.
#[inline(always)]
pub fn value_of<const ROW: usize, T: Outcome, R: Returned<T>>(cx: &mut Context, returned: R) -> Result<Value, Raised> {
    const {
        assert!(Prim::ALL[ROW].effects().has(R::EFFECTS), "the row of a function that can fail must say `FAILS`");
        assert!(Prim::ALL[ROW].arity() <= MAX_OPERANDS, "the context has no room for so many operands");
    }
    returned.into_result()?.into_value(cx)
}

/// Does what the collector needs once a primitive's function has returned. `again` runs that once more.
#[inline(always)]
pub fn finish<const N: usize>(
    cx: &mut Context,
    effects: Effects,
    result: Result<Value, Raised>,
    mut operands: [Value; N],
    again: OnValues,
) -> Value {
    // Compiled code is ready for a collection only where the row, or an operand that overloads it, has told it to be.
    let is_overloaded = effects.has(Effects::OVERLOADED)
        && operands.iter().any(|operand| matches!(operand.tag(), Tag::Foreign | Tag::Set));
    let may_collect = effects.has(Effects::ALLOCATES) || is_overloaded;
    let may_run_again = !effects.has(Effects::EXTERNAL) || effects.has(Effects::RESTARTABLE);
    match result {
        Ok(value) if may_collect && cx.heap.wants_collection() => collect_holding(cx, value),
        Ok(value) => value,
        Err(Raised) if may_collect && may_run_again => retry_if_refused(cx, &mut operands, again),
        Err(Raised) => fail_if_refused(cx),
    }
}

#[cold]
#[inline(never)]
fn retry_if_refused(cx: &mut Context, operands: &mut [Value], again: OnValues) -> Value {
    if !cx.heap.refused || cx.calls.is_retrying {
        return fail_if_refused(cx);
    }
    cx.heap.refused = false;
    // SAFETY: the function has returned, and runs again with operands that are roots.
    unsafe { cx.collect_fully(operands) };
    cx.calls.is_retrying = true;
    let result = again(cx, operands);
    cx.calls.is_retrying = false;
    result
}

/// Copies a result that Rust owns. If memory is refused, only the copying is tried again, and not the work before it.
pub fn copy_to_heap(cx: &mut Context, copy: impl Fn(&mut Heap) -> Result<Value, Raised>) -> Result<Value, Raised> {
    copy(&mut cx.heap).or_else(|Raised| {
        cx.heap.refused = false;
        // SAFETY: the function has returned, and its result refers to nothing in the heap. The operands are stale
        // from here on, but `finish` uses them only after a refusal, which `out_of_memory` clears.
        unsafe { cx.collect_fully(&mut []) };
        copy(&mut cx.heap).map_err(|Raised| cx.out_of_memory())
    })
}

/// A refusal of memory raises nothing by itself.
#[cold]
#[inline(never)]
fn fail_if_refused(cx: &mut Context) -> Value {
    if cx.heap.refused {
        cx.out_of_memory();
    }
    Value::ERROR
}

#[cold]
#[inline(never)]
fn collect_holding(cx: &mut Context, result: Value) -> Value {
    let mut held = [result];
    // SAFETY: the function has returned, and its result is a root.
    unsafe { cx.collect(&mut held) }.map_or(Value::ERROR, |()| held[0])
}

/// Defines the module that holds the entries of one primitive.
macro_rules! entry {
    (@shortcut [] $operands:tt) => { None };
    (@shortcut [$shortcut:ident] $operands:tt) => { shortcuts::$shortcut $operands };
    // Each step pairs one operand with a name for its tag, which hygiene keeps apart from those of the other steps.
    ($name:ident, $result:ty, $($function:ident)::+, $shortcut:tt, [$next:ident: $type:ty, $($rest:tt)*], [$($done:tt)*]) => {
        entry!($name, $result, $($function)::+, $shortcut, [$($rest)*], [$($done)* $next tag: $type,]);
    };
    ($name:ident, $result:ty, $($function:ident)::+, $shortcut:tt, [], [$($operand:ident $tag:ident: $type:ty,)*]) => {
        #[allow(non_snake_case, reason = "it is named after its row")]
        #[allow(clippy::too_many_arguments, reason = "it has as many as its row")]
        pub mod $name {
            use super::*;

            /// # Safety
            /// Each tag and the word after it must be those of a live value.
            #[cfg_attr(numb_aot, unsafe(export_name = concat!("numb_prim_", stringify!($name))))]
            #[inline(never)]
            pub unsafe extern "C" fn on_words(cx: &mut Context $(, $tag: Tag, $operand: u64)*) -> Value {
                // SAFETY: the caller vouches for the words.
                unsafe {
                    match entry!(@shortcut $shortcut (cx $(, Value::from_words($tag, $operand))*)) {
                        Some(result) => result,
                        None => in_full(cx $(, $tag, $operand)*),
                    }
                }
            }

            /// It has the signature of `on_words`, so that it is reached by a jump.
            #[inline(never)]
            unsafe extern "C" fn in_full(cx: &mut Context $(, $tag: Tag, $operand: u64)*) -> Value {
                // SAFETY: the caller vouches for the words.
                $(let $operand = unsafe { Value::from_words($tag, $operand) };)*
                let result = check_and_run(cx $(, $operand)*);
                finish(cx, const { Prim::$name.effects() }, result, [$($operand),*], on_values)
            }

            #[inline(always)]
            fn check_and_run(cx: &mut Context $(, $operand: Value)*) -> Result<Value, Raised> {
                $(let $operand = <$type as Operand>::check(cx, const { Prim::$name.blamed_name() }, $operand)?;)*
                let returned = $($function)::+(cx $(, $operand)*);
                value_of::<{ Prim::$name as usize }, $result, _>(cx, returned)
            }

            #[inline]
            pub fn on_values(cx: &mut Context, operands: &[Value]) -> Value {
                let &[$($operand),*] = operands else { unreachable!("a primitive has a fixed number of operands") };
                // SAFETY: the words are those of values.
                unsafe { on_words(cx $(, $operand.tag(), $operand.payload())*) }
            }
        }
    };
}
pub(super) use entry;

/// The write barrier's slow path. It never collects or fails, and a false alarm does no harm.
///
/// # Safety
/// `object` must be a live list, dict or cell.
#[cfg_attr(numb_aot, unsafe(no_mangle))]
pub unsafe extern "C" fn numb_remember(cx: &mut Context, object: u64, slot_address: u64) {
    // SAFETY: the caller vouches for the object.
    barrier::remember(&mut cx.heap, unsafe { Object::at(object as usize) }, slot_address as usize);
}
