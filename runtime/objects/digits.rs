//! Writes numbers in decimal.

use std::fmt::Write;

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
    #[inline]
    fn of(integer: i64) -> Digits {
        let (mut buffer, mut start, mut rest) = ([b'-'; 20], 20, integer.unsigned_abs());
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
    let start = out.len();
    if (1e-4..1e16).contains(&size) {
        let _ = write!(out, "{size}");
        if !out.as_bytes()[start..].contains(&b'.') {
            out.push_str(".0");
        }
        return;
    }
    // The exponent always has a sign and at least two digits.
    let _ = write!(out, "{size:e}");
    let digits = out.bytes().rev().take_while(u8::is_ascii_digit).count();
    let lead = match (size >= 1.0, digits) {
        (true, _) => "+",
        (false, 1) => "0",
        (false, _) => "",
    };
    out.insert_str(out.len() - digits, lead);
}
