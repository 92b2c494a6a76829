//! Equality and order.
//!
//! Containers are compared with an explicit stack, so to any depth. Once a comparison has grown deep or long, it notes
//! the pairs that it enters, and takes a pair that it meets again as equal: any difference between those two is found
//! on the first visit. So data that contains itself, or shares its parts, also gets the right result.

use std::cmp::Ordering;
use std::collections::HashSet;

use super::number::INTEGER_END;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::objects::foreign::overloaders;
use crate::runtime::objects::shapes::Shapes;
use crate::runtime::system::hash::Seed;

/// How deep, and into how many pairs, a comparison goes before it starts to note them.
const UNNOTED_DEPTH: usize = 64;
const UNNOTED_PAIRS: usize = 1 << 20;

/// The exact order of two numbers. There is none if one is nan, or no number.
#[inline]
fn order_numbers(a: Value, b: Value) -> Option<Ordering> {
    match (a.as_int(), b.as_int()) {
        (Some(a), Some(b)) => Some(a.cmp(&b)),
        (Some(a), None) => order_mixed(a, b.to_float()?),
        (None, Some(b)) => order_mixed(b, a.to_float()?).map(Ordering::reverse),
        (None, None) => a.to_float()?.partial_cmp(&b.to_float()?),
    }
}

fn order_mixed(integer: i64, float: f64) -> Option<Ordering> {
    match (integer as f64).partial_cmp(&float)? {
        Ordering::Equal if float >= INTEGER_END => Some(Ordering::Less),
        Ordering::Equal => Some(integer.cmp(&(float as i64))),
        unequal => Some(unequal),
    }
}

/// The order in which a foreign operand puts the two, if it can compare them.
#[cold]
#[inline(never)]
fn order_foreign(a: Value, b: Value) -> Option<Option<Ordering>> {
    let [first, second] = overloaders(a, b);
    let backwards = || Some(second?.get().compare(a)?.map(Ordering::reverse));
    first.and_then(|first| first.get().compare(b)).or_else(backwards)
}

#[cold]
#[inline(never)]
fn is_same_foreign(a: Value, b: Value) -> bool {
    match order_foreign(a, b) {
        Some(ordering) => ordering == Some(Ordering::Equal),
        None => a.tag() == b.tag() && a.payload() == b.payload(),
    }
}

/// Identity for containers, and equality for all else.
#[inline]
fn is_same(a: Value, b: Value) -> bool {
    if let (Some(a), Some(b)) = (a.as_str(), b.as_str()) {
        a.equals(b)
    } else if a.tag() == Tag::Foreign || b.tag() == Tag::Foreign {
        is_same_foreign(a, b)
    } else if a.tag() == Tag::Float || b.tag() == Tag::Float {
        order_numbers(a, b) == Some(Ordering::Equal)
    } else {
        a.tag() == b.tag() && a.payload() == b.payload()
    }
}

#[inline]
fn are_alike_containers(a: Value, b: Value) -> bool {
    a.tag() == b.tag() && matches!(a.tag(), Tag::List | Tag::Tuple | Tag::Dict | Tag::Set)
}

/// Whether they are two lists or two tuples.
#[inline]
fn are_alike_sequences(a: Value, b: Value) -> bool {
    a.tag() == b.tag() && matches!(a.tag(), Tag::List | Tag::Tuple)
}

pub fn same(_: &mut Context, a: Value, b: Value) -> bool {
    is_same(a, b)
}

#[inline]
pub fn eq(cx: &mut Context, a: Value, b: Value) -> Result<bool, Raised> {
    if are_alike_containers(a, b) { eq_containers(cx, a, b) } else { Ok(is_same(a, b)) }
}

/// Two containers, and how far into them the comparison is.
struct Pair {
    a: Value,
    b: Value,
    cursor: usize,
}

/// The pairs that a comparison is inside of.
struct Walk {
    current: Pair,
    outer: Vec<Pair>,
    entered: usize,
    noted: HashSet<(usize, usize), Seed>,
}

impl Walk {
    #[inline]
    fn new(cx: &Context, a: Value, b: Value) -> Walk {
        let noted = HashSet::with_hasher(cx.heap.seed);
        Walk { current: Pair { a, b, cursor: 0 }, outer: Vec::new(), entered: 0, noted }
    }

    fn enter(&mut self, cx: &mut Context, a: Value, b: Value) -> Result<(), Raised> {
        self.entered += 1;
        if self.outer.len() > UNNOTED_DEPTH || self.entered > UNNOTED_PAIRS || !self.noted.is_empty() {
            cx.check_stop()?;
            cx.heap.reserve_in(&mut self.outer, 1)?;
            self.noted.try_reserve(1).map_err(|_| cx.heap.refuse())?;
            if !self.noted.insert((a.payload() as usize, b.payload() as usize)) {
                return Ok(());
            }
        }
        self.outer.push(std::mem::replace(&mut self.current, Pair { a, b, cursor: 0 }));
        Ok(())
    }

    /// Returns `false` at the end of the outermost pair.
    #[inline]
    fn leave(&mut self) -> bool {
        self.outer.pop().map(|outer| self.current = outer).is_some()
    }

    /// The next elements of the current pair, which are lists or tuples.
    #[inline]
    fn next_elements(&mut self, shapes: &Shapes) -> (Option<Value>, Option<Value>) {
        let Pair { a, b, cursor } = self.current;
        self.current.cursor += 1;
        (a.element(shapes, cursor), b.element(shapes, cursor))
    }
}

#[inline(never)]
fn eq_containers(cx: &mut Context, a: Value, b: Value) -> Result<bool, Raised> {
    let size = |cx: &Context, value: Value| match value.as_keyed() {
        Some(dict) => dict.len(&cx.shapes),
        None => value.element_count().unwrap_or(0),
    };
    let mut walk = Walk::new(cx, a, b);
    loop {
        let Pair { a, b, cursor } = &mut walk.current;
        if *cursor == 0 && size(cx, *a) != size(cx, *b) {
            return Ok(false);
        }
        let next = match a.as_keyed().zip(b.as_keyed()) {
            Some((a, b)) => match a.next_entry(&cx.shapes, cursor) {
                Some((key, value)) => {
                    let key = cx.key(key)?;
                    (Some(value), b.get(&cx.shapes, key))
                }
                None => (None, None),
            },
            None => walk.next_elements(&cx.shapes),
        };
        match next {
            (Some(a), Some(b)) if are_alike_containers(a, b) => walk.enter(cx, a, b)?,
            (Some(a), Some(b)) if is_same(a, b) => {}
            (Some(_), _) => return Ok(false),
            (None, _) if walk.leave() => {}
            (None, _) => return Ok(true),
        }
    }
}

/// The order of two numbers, two strings, two lists or two tuples. There is none if it hangs on a nan.
#[inline]
fn order(cx: &mut Context, operator: &str, a: Value, b: Value) -> Result<Option<Ordering>, Raised> {
    match order_scalars(a, b) {
        Some(ordering) => Ok(ordering),
        None => order_lists(cx, operator, a, b, order_scalars),
    }
}

/// As [`order`], but nan equals itself and comes after every other number.
#[inline]
pub fn total_order(cx: &mut Context, operator: &str, a: Value, b: Value) -> Result<Ordering, Raised> {
    let ordering = match order_scalars_nan_last(a, b) {
        Some(ordering) => ordering,
        None => order_lists(cx, operator, a, b, order_scalars_nan_last)?,
    };
    Ok(ordering.unwrap_or(Ordering::Equal))
}

#[inline]
fn order_scalars_nan_last(a: Value, b: Value) -> Option<Option<Ordering>> {
    let is_nan = |value: Value| value.to_float().is_some_and(f64::is_nan);
    order_scalars(a, b).map(|ordering| ordering.or_else(|| Some(is_nan(a).cmp(&is_nan(b)))))
}

/// `None` unless they are two numbers, two strings, or a foreign value and what it compares with.
#[inline]
fn order_scalars(a: Value, b: Value) -> Option<Option<Ordering>> {
    match (a.as_str(), b.as_str()) {
        (Some(a), Some(b)) => Some(Some(a.compare(b))),
        _ if a.to_float().and(b.to_float()).is_some() => Some(order_numbers(a, b)),
        _ if a.tag() == Tag::Foreign || b.tag() == Tag::Foreign => order_foreign(a, b),
        _ => None,
    }
}

/// The first elements that are not equal decide, so equal ones need have no order.
#[inline(never)]
fn order_lists(
    cx: &mut Context,
    operator: &str,
    a: Value,
    b: Value,
    order_scalars: impl Fn(Value, Value) -> Option<Option<Ordering>>,
) -> Result<Option<Ordering>, Raised> {
    if !are_alike_sequences(a, b) {
        return Err(cx.wrong_operands(operator, a, b));
    }
    let mut walk = Walk::new(cx, a, b);
    loop {
        match walk.next_elements(&cx.shapes) {
            (Some(a), Some(b)) => match order_scalars(a, b) {
                Some(Some(Ordering::Equal)) => {}
                Some(decided) => return Ok(decided),
                None if are_alike_sequences(a, b) => walk.enter(cx, a, b)?,
                None if eq(cx, a, b)? => {}
                None => return Err(cx.wrong_operands(operator, a, b)),
            },
            (None, None) if walk.leave() => {}
            (a, b) => return Ok(Some(a.is_some().cmp(&b.is_some()))),
        }
    }
}

macro_rules! comparisons {
    ($($function:ident, $operator:literal, $holds:expr;)*) => {
        $(#[inline]
        pub fn $function(cx: &mut Context, a: Value, b: Value) -> Result<bool, Raised> {
            Ok(order(cx, $operator, a, b)?.is_some_and($holds))
        })*
    };
}

comparisons! {
    lt, "<", Ordering::is_lt;
    le, "<=", Ordering::is_le;
    gt, ">", Ordering::is_gt;
    ge, ">=", Ordering::is_ge;
}
