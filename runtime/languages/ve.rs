//! How Ve shows a number: with a limited number of significant digits.

use crate::runtime::context::Context;

/// Whole numbers below this size have at most 15 digits, all of which a float holds exactly.
const WHOLE_LIMIT: f64 = 1e15;
/// A float has no more digits than this that tell it from its neighbours.
const MOST_DIGITS: i64 = 17;

/// `number` as C's `%.{digits}g` prints it, except that a whole number below 10^15 has all its digits, and neither
/// zero nor `nan` has a sign.
pub fn significant(number: f64, digits: i64) -> String {
    if number.abs() < WHOLE_LIMIT && number == (number as i64) as f64 {
        return (number as i64).to_string();
    }
    let digits = digits.clamp(1, MOST_DIGITS);
    let scientific = format!("{number:.*e}", digits as usize - 1);
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific.to_ascii_lowercase() };
    let exponent: i64 = exponent.parse().unwrap_or_default();
    if (-4..digits).contains(&exponent) {
        without_trailing_zeros(&format!("{number:.*}", (digits - 1 - exponent) as usize)).to_string()
    } else {
        format!("{}e{exponent:+03}", without_trailing_zeros(mantissa))
    }
}

pub fn to_significant(_: &mut Context, number: f64, digits: i64) -> String {
    significant(number, digits)
}

fn without_trailing_zeros(decimal: &str) -> &str {
    if decimal.contains('.') { decimal.trim_end_matches('0').trim_end_matches('.') } else { decimal }
}
