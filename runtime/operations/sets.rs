//! Making sets, adding to them, and their operators.

use super::compare::eq;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::objects::dict::USUAL_CAPACITY;
use crate::runtime::objects::set::Set;

/// Every set is made here, or from one that was.
pub fn new_set(cx: &mut Context) -> Result<Value, Raised> {
    cx.library.has_made_sets = true;
    Set::new(&mut cx.heap, USUAL_CAPACITY).map(Value::from)
}

pub fn add(cx: &mut Context, set: Set, element: Value) -> Result<bool, Raised> {
    let key = cx.key_of_set(element)?;
    set.add(&mut cx.heap, &mut cx.shapes, key)
}

pub fn remove(cx: &mut Context, set: Set, element: Value) -> Result<bool, Raised> {
    let key = cx.key_of_set(element)?;
    set.remove(&mut cx.heap, &cx.shapes, key)
}

#[inline(never)]
pub fn contains(cx: &mut Context, set: Set, element: Value) -> Result<bool, Raised> {
    let key = cx.key_of_set(element)?;
    Ok(set.contains(&cx.shapes, key))
}

/// How many elements come before the one that is `== value`, or else -1.
#[inline(never)]
pub fn find(cx: &mut Context, set: Set, value: Value) -> Result<i64, Raised> {
    let mut cursor = 0;
    let mut index = 0;
    while let Some(key) = set.next_key(&mut cursor) {
        if eq(cx, key.value, value)? {
            return Ok(index);
        }
        index += 1;
    }
    Ok(-1)
}

/// Which elements an operator keeps, by the operands that have them.
#[derive(Clone, Copy)]
pub struct Combination {
    symbol: &'static str,
    only_first: bool,
    both: bool,
    only_second: bool,
}

pub const UNION: Combination = Combination { symbol: "|", only_first: true, both: true, only_second: true };
pub const INTERSECTION: Combination = Combination { symbol: "&", only_first: false, both: true, only_second: false };
pub const DIFFERENCE: Combination = Combination { symbol: "-", only_first: true, both: false, only_second: false };
pub const SYMMETRIC_DIFFERENCE: Combination =
    Combination { symbol: "^", only_first: true, both: false, only_second: true };

/// A new set, with the elements of `a` first. Fails unless both operands are sets.
#[inline(never)]
pub fn combine(cx: &mut Context, combination: Combination, a: Value, b: Value) -> Result<Value, Raised> {
    let (first, second) = a.as_set().zip(b.as_set()).ok_or_else(|| cx.wrong_operands(combination.symbol, a, b))?;
    let result = Set::new(&mut cx.heap, USUAL_CAPACITY)?;
    let mut cursor = 0;
    while let Some(key) = first.next_key(&mut cursor) {
        let is_kept = if second.contains(&cx.shapes, key) { combination.both } else { combination.only_first };
        if is_kept {
            result.add(&mut cx.heap, &mut cx.shapes, key)?;
        }
    }
    let mut cursor = 0;
    while combination.only_second
        && let Some(key) = second.next_key(&mut cursor)
    {
        if !first.contains(&cx.shapes, key) {
            result.add(&mut cx.heap, &mut cx.shapes, key)?;
        }
    }
    Ok(result.into())
}
