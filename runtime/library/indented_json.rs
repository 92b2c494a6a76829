//! Writes JSON with an element on each line.
//!
//! It lays out the compact text afterwards, so that the printer, which every executable links, need not know of this.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::print::{Style, write_value};

pub fn to_json(cx: &mut Context, value: Value, indent: usize) -> Result<Str, Raised> {
    let mut compact = String::new();
    write_value(cx, &mut compact, value, Style::Json)?;
    cx.build_string(|cx, out| lay_out(cx, out, &compact, indent))
}

fn lay_out(cx: &mut Context, out: &mut String, compact: &str, indent: usize) -> Result<(), Raised> {
    let mut depth: usize = 0;
    let mut starts_line = false;
    let mut rest = compact;
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest.as_bytes()));
        rest = after;
        if matches!(token, "]" | "}") {
            depth -= 1;
            starts_line = true;
        }
        if starts_line {
            start_line(cx, out, depth.saturating_mul(indent))?;
        }
        let text = if token == ":" { ": " } else { token };
        cx.heap.reserve_in_text(out, text.len())?;
        out.push_str(text);
        if matches!(token, "[" | "{") {
            depth += 1;
        }
        starts_line = matches!(token, "[" | "{" | ",");
    }
    Ok(())
}

fn start_line(cx: &mut Context, out: &mut String, spaces: usize) -> Result<(), Raised> {
    cx.check_stop()?;
    cx.heap.reserve_in_text(out, spaces.saturating_add(1))?;
    out.push('\n');
    out.extend(std::iter::repeat_n(' ', spaces));
    Ok(())
}

/// An empty array or object is one token, since it stays on one line.
fn token_length(json: &[u8]) -> usize {
    match json {
        [b'[', b']', ..] | [b'{', b'}', ..] => 2,
        [b'"', ..] => string_length(json),
        [b'[' | b']' | b'{' | b'}' | b',' | b':', ..] => 1,
        _ => json.iter().position(|byte| b",]}".contains(byte)).unwrap_or(json.len()),
    }
}

/// With both quotes. The printer has closed every string.
fn string_length(json: &[u8]) -> usize {
    let mut at = 1;
    while json[at] != b'"' {
        at += if json[at] == b'\\' { 2 } else { 1 };
    }
    at + 1
}
