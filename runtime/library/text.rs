//! The built-ins on strings.

use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::{Extent, Str};
use crate::runtime::operations::print::{Style, write_value};
use crate::runtime::text::search::find_text;

/// The room that a list of pieces starts with.
const USUAL_PIECES: usize = 8;

pub fn byte_len(_: &mut Context, string: Str) -> usize {
    string.byte_len()
}

pub fn split(cx: &mut Context, string: Str, separator: Str) -> Result<List, Raised> {
    let separator = &*separator.text();
    if separator.is_empty() {
        return chars(cx, string);
    }
    cut(cx, string, separator.len(), |rest| find_text(rest, separator))
}

pub fn split_at_most(cx: &mut Context, string: Str, separator: Str, most_cuts: usize) -> Result<List, Raised> {
    let separator = &*separator.text();
    if separator.is_empty() && most_cuts >= string.extent().chars {
        return chars(cx, string);
    }
    let mut cuts_left = most_cuts;
    cut(cx, string, separator.len(), |rest| {
        cuts_left = cuts_left.checked_sub(1)?;
        if separator.is_empty() { rest.chars().next().map(char::len_utf8) } else { find_text(rest, separator) }
    })
}

/// The pieces between separators of `gap` bytes. `piece_length` is given the rest, and measures its first piece.
#[inline(always)]
fn cut(
    cx: &mut Context,
    string: Str,
    gap: usize,
    mut piece_length: impl FnMut(&str) -> Option<usize>,
) -> Result<List, Raised> {
    let text = &*string.text();
    let heap = &mut cx.heap;
    let pieces = List::new(heap, Storage::Ref, USUAL_PIECES)?;
    let mut start = 0;
    loop {
        let end = piece_length(&text[start..]).map(|length| start + length);
        heap.refuse_if_starved()?;
        let piece = string.slice(heap, start, end.unwrap_or(text.len()))?;
        pieces.push(heap, piece.into())?;
        let Some(end) = end else { return Ok(pieces) };
        start = end + gap;
    }
}

pub fn split_lines(cx: &mut Context, string: Str) -> Result<List, Raised> {
    let heap = &mut cx.heap;
    let lines = List::new(heap, Storage::Ref, USUAL_PIECES)?;
    let mut start = 0;
    for with_end in string.text().split_inclusive('\n') {
        let text = with_end.strip_suffix("\r\n").or_else(|| with_end.strip_suffix('\n')).unwrap_or(with_end);
        heap.refuse_if_starved()?;
        let line = string.slice(heap, start, start + text.len())?;
        lines.push(heap, line.into())?;
        start += with_end.len();
    }
    Ok(lines)
}

pub fn split_whitespace(cx: &mut Context, string: Str) -> Result<List, Raised> {
    let text = string.text();
    let heap = &mut cx.heap;
    let pieces = List::new(heap, Storage::Ref, 2 * USUAL_PIECES)?;
    let mut add = |start, end| {
        heap.refuse_if_starved()?;
        let piece = string.slice(heap, start, end)?;
        pieces.push(heap, piece.into())
    };
    let text = &*text;
    let mut start = 0;
    let mut at = 0;
    while let Some(offset) = find_possible_space(&text.as_bytes()[at..]) {
        let end = at + offset;
        let Some(character) = text[end..].chars().next() else { break };
        at = end + character.len_utf8();
        if character.is_whitespace() {
            if start < end {
                add(start, end)?;
            }
            start = at;
        }
    }
    if start < text.len() {
        add(start, text.len())?;
    }
    Ok(pieces)
}

/// The offset of the first byte that is not visible ASCII.
#[inline]
fn find_possible_space(bytes: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xff;
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let matches = (word.wrapping_sub(ONES * u64::from(b'!')) | word) & ONES << 7;
        if matches != 0 {
            return Some(8 * index + matches.trailing_zeros() as usize / 8);
        }
    }
    rest.iter().position(|&byte| (byte as i8) < b'!' as i8).map(|at| 8 * words.len() + at)
}

pub fn chars(cx: &mut Context, string: Str) -> Result<List, Raised> {
    let mut offset = 0;
    List::from_fn(&mut cx.heap, Storage::Ref, string.extent().chars, |_| {
        let character = string.char_at(offset);
        offset += character.byte_len();
        character.into()
    })
}

pub fn join(cx: &mut Context, list: List, separator: Str) -> Result<Str, Raised> {
    let separators = separator.extent().times(list.len().saturating_sub(1));
    let strings = || list.iter().map(Value::as_str);
    let Some(extent) = strings().try_fold(separators, |sum, string| Some(sum.plus(string?.extent()))) else {
        return join_any(cx, list, separator, separators);
    };
    Str::build(&mut cx.heap, extent, |out| {
        for (index, string) in strings().flatten().enumerate() {
            if index > 0 && separators.bytes > 0 {
                out.push(separator);
            }
            out.push(string);
        }
    })
}

#[inline(never)]
fn join_any(cx: &mut Context, list: List, separator: Str, separators: Extent) -> Result<Str, Raised> {
    cx.heap.reserve(separators.bytes)?;
    cx.build_string(|cx, out| {
        list.iter().enumerate().try_for_each(|(index, element)| {
            if index > 0 {
                cx.heap.reserve_in_text(out, separator.byte_len())?;
                out.push_str(&separator.text());
            }
            write_value(cx, out, element, Style::Plain)
        })
    })
}

pub fn upper(cx: &mut Context, string: Str) -> Result<Str, Raised> {
    change_case(cx, string, str::make_ascii_uppercase, str::to_uppercase)
}

pub fn lower(cx: &mut Context, string: Str) -> Result<Str, Raised> {
    change_case(cx, string, str::make_ascii_lowercase, str::to_lowercase)
}

#[inline]
fn change_case(cx: &mut Context, string: Str, ascii: fn(&mut str), any: fn(&str) -> String) -> Result<Str, Raised> {
    if !string.extent().is_ascii() {
        // A character may become three times as long, in a buffer that doubles.
        cx.heap.reserve_of_system(4 * string.byte_len())?;
        return Str::new(&mut cx.heap, &any(&string.text()));
    }
    cx.build_string(|cx, out| {
        cx.heap.reserve_in_text(out, string.byte_len())?;
        out.push_str(&string.text());
        ascii(out);
        Ok(())
    })
}

pub fn replace(cx: &mut Context, string: Str, old: Str, new: Str) -> Result<Str, Raised> {
    let text = string.text();
    let pattern = old.text();
    let matches = || {
        let mut from = 0;
        let text = &*text;
        let pattern = &*pattern;
        std::iter::from_fn(move || {
            let at = from + find_text(text.get(from..)?, pattern)?;
            // An empty pattern matches at both ends, and once between characters.
            let step =
                if pattern.is_empty() { text[at..].chars().next().map_or(1, char::len_utf8) } else { pattern.len() };
            from = at + step;
            Some(at)
        })
    };
    let count = matches().count();
    if count == 0 {
        return Ok(string);
    }
    let whole = string.extent();
    let removed = old.extent().times(count);
    let kept = Extent { bytes: whole.bytes - removed.bytes, chars: whole.chars - removed.chars };
    Str::build(&mut cx.heap, kept.plus(new.extent().times(count)), |out| {
        let mut copied = 0;
        for at in matches() {
            out.push_str(&text[copied..at]);
            out.push(new);
            copied = at + pattern.len();
        }
        out.push_str(&text[copied..]);
    })
}

pub fn starts_with(_: &mut Context, string: Str, prefix: Str) -> bool {
    string.text().starts_with(&*prefix.text())
}

pub fn ends_with(_: &mut Context, string: Str, suffix: Str) -> bool {
    string.text().ends_with(&*suffix.text())
}

pub fn find_last(_: &mut Context, string: Str, part: Str) -> i64 {
    string.text().rfind(&*part.text()).map_or(-1, |offset| string.index_of(offset) as i64)
}

pub fn is_digit(_: &mut Context, string: Str) -> bool {
    consists_of(string, |character| character.is_ascii_digit())
}

pub fn is_alpha(_: &mut Context, string: Str) -> bool {
    consists_of(string, char::is_alphabetic)
}

pub fn is_space(_: &mut Context, string: Str) -> bool {
    consists_of(string, char::is_whitespace)
}

#[inline]
fn consists_of(string: Str, is_wanted: impl Fn(char) -> bool) -> bool {
    string.byte_len() > 0 && string.text().chars().all(is_wanted)
}

#[inline]
pub fn repeat(cx: &mut Context, string: Str, count: usize) -> Result<Str, Raised> {
    string.repeat(&mut cx.heap, count)
}

#[inline]
pub fn ord(cx: &mut Context, string: Str) -> Result<i64, Raised> {
    string
        .as_char()
        .map(|character| i64::from(u32::from(character)))
        .ok_or_else(|| cx.fail(format!("`ord` needs a string of one character, not of {}", string.extent().chars)))
}

pub fn chr(cx: &mut Context, code: i64) -> Result<Str, Raised> {
    match u32::try_from(code).ok().and_then(char::from_u32) {
        Some(character) => Ok(Str::from_char(character)),
        None => fail!(cx, "`chr` is out of range: {code} is not the code of a character"),
    }
}
