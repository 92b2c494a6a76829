//! Writes numbers in decimal.

use super::string::Str;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::SHORT_STRING_MAX;
use crate::runtime::heap::Heap;

/// The text of an integer, which ends a buffer.
struct Digits {
    buffer: [u8; 20],
    start: usize,
}

impl Digits {
    #[inline(never)]
    fn of(integer: i64) -> Digits {
        let mut buffer = [b'-'; 20];
        let mut start = buffer.len();
        let mut rest = integer.unsigned_abs();
        while start == buffer.len() || rest > 0 {
            start -= 1;
            buffer[start] = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        Digits { buffer, start: start - usize::from(integer < 0) }
    }

    #[inline]
    fn as_str(&self) -> &str {
        // SAFETY: digits and the sign are ASCII.
        unsafe { str::from_utf8_unchecked(&self.buffer[self.start..]) }
    }
}

pub fn write_integer(out: &mut String, integer: i64) {
    out.push_str(Digits::of(integer).as_str());
}

pub fn integer_string(heap: &mut Heap, integer: i64) -> Result<Str, Raised> {
    Str::new(heap, Digits::of(integer).as_str())
}

/// The text of an integer, if that is a short string.
#[inline(always)]
pub fn short_integer_string(integer: i64) -> Option<Str> {
    const SHORT_END: i64 = 10i64.pow(SHORT_STRING_MAX as u32);
    if !(1 - SHORT_END / 10..SHORT_END).contains(&integer) {
        return None;
    }
    let mut word = 0;
    let mut length = 0;
    let mut rest = integer.unsigned_abs() as u32;
    let mut prepend = |byte: u8| (word, length) = (word >> 8 | u64::from(byte) << 56, length + 1);
    loop {
        prepend(b'0' + (rest % 10) as u8);
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    if integer < 0 {
        prepend(b'-');
    }
    Some(Str::short(word, length))
}

/// Writes the shortest text that reads back as the same float, with an exponent outside 1e-4 to 1e16.
pub fn write_float(out: &mut String, float: f64) {
    if float.is_nan() {
        return out.push_str("nan");
    }
    if float.is_sign_negative() {
        out.push('-');
    }
    match float.abs() {
        f64::INFINITY => out.push_str("inf"),
        size if write_few_decimals(out, size) => {}
        size => write_shortest(out, size),
    }
}

/// Two decimals of up to 15 digits never read as the same float, so one that reads back right is the shortest.
fn write_few_decimals(out: &mut String, size: f64) -> bool {
    const SCALE: i64 = 1_000_000;
    let scaled = (size * SCALE as f64 + 0.5) as i64;
    let is_few = (size == 0.0 || (1e-4..1e9).contains(&size)) && scaled as f64 / SCALE as f64 == size;
    if is_few {
        write_integer(out, scaled / SCALE);
        out.push('.');
        let decimals = Digits::of(SCALE + scaled % SCALE);
        let decimals = &decimals.as_str()[1..];
        out.push_str(&decimals[..decimals.bytes().rposition(|digit| digit != b'0').unwrap_or(0) + 1]);
    }
    is_few
}

fn write_shortest(out: &mut String, size: f64) {
    let Decimal { digits, exponent } = Decimal::shortest(size);
    let digits = Digits::of(digits);
    let digits = digits.as_str();
    // How many of the digits stand before the point. Outside their range, zeros fill the gap.
    let whole = digits.len() as i32 + exponent;
    let zeros = |out: &mut String, count: i32| (0..count).for_each(|_| out.push('0'));
    if !(1e-4..1e16).contains(&size) {
        write_with_point(out, digits, 1);
        // The exponent always has a sign and at least two digits.
        let exponent = whole - 1;
        out.push_str(if exponent < 0 { "e-" } else { "e+" });
        zeros(out, i32::from(exponent.abs() < 10));
        write_integer(out, exponent.abs().into());
    } else if exponent >= 0 {
        out.push_str(digits);
        zeros(out, exponent);
        out.push_str(".0");
    } else if whole > 0 {
        write_with_point(out, digits, whole as usize);
    } else {
        out.push_str("0.");
        zeros(out, -whole);
        out.push_str(digits);
    }
}

/// The point is left out if no digit would follow it.
fn write_with_point(out: &mut String, digits: &str, point: usize) {
    let (whole, fraction) = digits.split_at_checked(point).unwrap_or((digits, ""));
    out.push_str(whole);
    if !fraction.is_empty() {
        out.push('.');
        out.push_str(fraction);
    }
}

/// `digits` times ten to the power `exponent`.
struct Decimal {
    digits: i64,
    exponent: i32,
}

impl Decimal {
    /// The fewest digits that read back as `size`, which is finite and above zero. Of two that are as near, the greater.
    ///
    /// The standard library finds the same, with code that would be a tenth of a small executable.
    fn shortest(size: f64) -> Decimal {
        let mut decimal = Decimal::parse(ryu::Buffer::new().format_finite(size));
        // Of two that are as near, `ryu` takes the even one.
        if decimal.is_half_a_step_below(size) {
            decimal.digits += 1;
        }
        decimal
    }

    /// Reads what `ryu` writes, such as `120.0` or `1.5e-7`.
    fn parse(text: &str) -> Decimal {
        let mut decimal = Decimal { digits: 0, exponent: 0 };
        let mut is_in_fraction = false;
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                b'.' => is_in_fraction = true,
                b'e' => {
                    decimal.exponent += text.get(at + 1..).and_then(|power| power.parse().ok()).unwrap_or(0);
                    break;
                }
                digit => {
                    decimal.digits = 10 * decimal.digits + i64::from(digit - b'0');
                    decimal.exponent -= i32::from(is_in_fraction);
                }
            }
        }
        while decimal.digits % 10 == 0 && decimal.digits > 0 {
            decimal.digits /= 10;
            decimal.exponent += 1;
        }
        decimal
    }

    /// Whether `size` is exactly these digits followed by a 5.
    fn is_half_a_step_below(&self, size: f64) -> bool {
        // Only a fraction can lie halfway. Its `10^places` is taken apart into twos and fives, so that all stays exact.
        let Ok(places) = u32::try_from(1 - self.exponent) else { return false };
        let Some(fives) = 5i64.checked_pow(places) else { return false };
        let scaled = size * (1u64 << places) as f64;
        let is_whole = scaled as i64 as f64 == scaled;
        is_whole && (scaled as i64).checked_mul(fives) == Some(10 * self.digits + 5)
    }
}
