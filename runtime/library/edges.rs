//! The built-ins that take characters from the ends of a string, or add them there.

use crate::runtime::abi::Raised;
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::objects::string::Str;

pub fn trim(cx: &mut Context, string: Str) -> Result<Str, Raised> {
    let text = string.text();
    let start = text.len() - text.trim_start().len();
    string.slice(&mut cx.heap, start, start + text[start..].trim_end().len())
}

pub fn trim_start(cx: &mut Context, string: Str) -> Result<Str, Raised> {
    let text = string.text();
    string.slice(&mut cx.heap, text.len() - text.trim_start().len(), text.len())
}

pub fn trim_end(cx: &mut Context, string: Str) -> Result<Str, Raised> {
    string.slice(&mut cx.heap, 0, string.text().trim_end().len())
}

pub fn trim_chars(cx: &mut Context, string: Str, unwanted: Str) -> Result<Str, Raised> {
    let text = string.text();
    let start = start_of_kept(&text, &unwanted.text());
    string.slice(&mut cx.heap, start, start + end_of_kept(&text[start..], &unwanted.text()))
}

pub fn trim_start_chars(cx: &mut Context, string: Str, unwanted: Str) -> Result<Str, Raised> {
    string.slice(&mut cx.heap, start_of_kept(&string.text(), &unwanted.text()), string.byte_len())
}

pub fn trim_end_chars(cx: &mut Context, string: Str, unwanted: Str) -> Result<Str, Raised> {
    string.slice(&mut cx.heap, 0, end_of_kept(&string.text(), &unwanted.text()))
}

fn start_of_kept(text: &str, unwanted: &str) -> usize {
    text.len() - text.trim_start_matches(|character| unwanted.contains(character)).len()
}

fn end_of_kept(text: &str, unwanted: &str) -> usize {
    text.trim_end_matches(|character| unwanted.contains(character)).len()
}

pub fn pad_left(cx: &mut Context, string: Str, width: i64) -> Result<Str, Raised> {
    pad_left_with(cx, string, width, Str::from_char(' '))
}

pub fn pad_right(cx: &mut Context, string: Str, width: i64) -> Result<Str, Raised> {
    pad_right_with(cx, string, width, Str::from_char(' '))
}

pub fn pad_left_with(cx: &mut Context, string: Str, width: i64, fill: Str) -> Result<Str, Raised> {
    padding(cx, "pad_left", string, width, fill)?.concat(&mut cx.heap, string)
}

pub fn pad_right_with(cx: &mut Context, string: Str, width: i64, fill: Str) -> Result<Str, Raised> {
    let padding = padding(cx, "pad_right", string, width, fill)?;
    string.concat(&mut cx.heap, padding)
}

/// What the string lacks to have `width` characters.
fn padding(cx: &mut Context, name: &str, string: Str, width: i64, fill: Str) -> Result<Str, Raised> {
    if fill.as_char().is_none() {
        return fail!(cx, "`{name}` needs a fill of one character, not of {}", fill.extent().chars);
    }
    let width = usize::try_from(width).unwrap_or(0);
    fill.repeat(&mut cx.heap, width.saturating_sub(string.extent().chars))
}
