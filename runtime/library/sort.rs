//! Stable sorting.
//!
//! Most of the work is done on integers. Each key has a *rank*, a number whose order agrees with the keys' own, and
//! the ranks are sorted with their indices. Only keys that tie on a rank which does not say all are then compared in
//! full, by a merge sort, which unlike the standard one can stop at keys that have no order.

use std::cmp::Ordering;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::objects::list::List;
use crate::runtime::operations::compare::total_order;

const SIGN: u64 = 1 << 63;

/// A rank above an index, so that sorting these as numbers is stable.
type Ranked = u128;

fn index_of(ranked: Ranked) -> usize {
    ranked as u64 as usize
}

pub fn sort_by(cx: &mut Context, list: List, keys: List) -> Result<List, Raised> {
    if list.len() != keys.len() {
        return fail!(cx, "the list was changed while it was being sorted");
    }
    cx.heap.reserve(list.len() * size_of::<Ranked>())?;
    let mut ranked: Vec<Ranked> = (0..list.len() as Ranked).collect();
    sort(cx, keys, &mut ranked, None)?;
    let element = |position| list.get(index_of(ranked[position])).unwrap_or(Value::NULL);
    List::from_fn(&mut cx.heap, list.storage(), list.len(), element)
}

/// Sorts indices that are in order. With a `column`, their keys are lists or tuples that are equal before that element.
fn sort(cx: &mut Context, keys: List, ranked: &mut [Ranked], column: Option<usize>) -> Result<(), Raised> {
    /// How many elements of such keys are ranked. It bounds the recursion.
    const COLUMNS: usize = 4;
    let key = |ranked: Ranked| keys.get(index_of(ranked)).unwrap_or(Value::NULL);
    let [first, _, ..] = *ranked else { return Ok(()) };
    let key_tag = key(first).tag();
    let column = column.or(matches!(key_tag, Tag::List | Tag::Tuple).then_some(0));
    let part = |ranked| match column {
        // A list and a tuple have no order, which the merge sort reports.
        Some(_) if key(ranked).tag() != key_tag => None,
        Some(column) => key(ranked).element(&cx.shapes, column),
        None => Some(key(ranked)),
    };

    let tag = part(first).map(|part| part.tag()).filter(|_| column != Some(COLUMNS));
    let mut says_all = true;
    for entry in ranked.iter_mut() {
        let Some((rank, is_exact)) = part(*entry).filter(|part| Some(part.tag()) == tag).and_then(rank) else {
            return merge_sort(cx, keys, ranked);
        };
        *entry = Ranked::from(rank) << 64 | index_of(*entry) as Ranked;
        says_all &= is_exact;
    }
    ranked.sort_unstable();
    if says_all && column.is_none() {
        return Ok(());
    }
    for tied in ranked.chunk_by_mut(|a, b| a >> 64 == b >> 64) {
        match column {
            Some(column) if says_all => sort(cx, keys, tied, Some(column + 1))?,
            _ => merge_sort(cx, keys, tied)?,
        }
    }
    Ok(())
}

/// The rank of a key among those of its type, and whether any key with that rank and such an answer is equal to it.
#[inline]
fn rank(key: Value) -> Option<(u64, bool)> {
    match (key.tag(), key.as_str()) {
        (Tag::Int, _) => Some((key.payload() ^ SIGN, true)),
        (Tag::Float, _) => {
            let float = key.to_float()?;
            if float.is_nan() {
                return Some((u64::MAX, true));
            }
            // Adding zero turns a negative zero into the other.
            let bits = (float + 0.0).to_bits();
            Some((if bits & SIGN == 0 { bits | SIGN } else { !bits }, true))
        }
        (_, Some(string)) => Some((string.prefix(), string.long().is_none() && !string.text().ends_with('\0'))),
        _ => None,
    }
}

fn merge_sort(cx: &mut Context, keys: List, ranked: &mut [Ranked]) -> Result<(), Raised> {
    let key = |ranked: Ranked| keys.get(index_of(ranked)).unwrap_or(Value::NULL);
    let mut left = Vec::new();
    let mut width = 1;
    while width < ranked.len() {
        cx.check_stop()?;
        for pair in ranked.chunks_mut(2 * width).filter(|pair| pair.len() > width) {
            let follows = |cx: &mut Context, a, b| total_order(cx, "sort", key(a), key(b)).map(Ordering::is_gt);
            if !follows(cx, pair[width - 1], pair[width])? {
                continue;
            }
            left.clear();
            cx.heap.reserve_in(&mut left, width)?;
            left.extend_from_slice(&pair[..width]);
            let mut filled = 0;
            let mut right = width;
            for &entry in &left {
                while right < pair.len() && follows(cx, entry, pair[right])? {
                    pair[filled] = pair[right];
                    filled += 1;
                    right += 1;
                }
                pair[filled] = entry;
                filled += 1;
            }
        }
        width *= 2;
    }
    Ok(())
}
