//! Writes a string as a literal, of NumbLang or of JSON.

use std::fmt::Write;

pub fn write_quoted(out: &mut String, text: &str, is_json: bool) {
    out.push('"');
    let mut copied = 0;
    for (at, byte) in text.bytes().enumerate() {
        if byte >= b' ' && byte != b'"' && byte != b'\\' && (byte != 0x7f || is_json) {
            continue;
        }
        out.push_str(&text[copied..at]);
        copied = at + 1;
        let _ = match byte {
            b'"' => out.write_str("\\\""),
            b'\\' => out.write_str("\\\\"),
            b'\n' => out.write_str("\\n"),
            b'\t' => out.write_str("\\t"),
            b'\r' => out.write_str("\\r"),
            8 if is_json => out.write_str("\\b"),
            12 if is_json => out.write_str("\\f"),
            _ if is_json => write!(out, "\\u{byte:04x}"),
            0 => out.write_str("\\0"),
            _ => write!(out, "\\u{{{byte:x}}}"),
        };
    }
    out.push_str(&text[copied..]);
    out.push('"');
}
