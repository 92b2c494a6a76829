//! How Cloris shows its values. Its objects and classes are dicts, which it does not look into.

use std::convert::Infallible;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::print::{BRIEF_LENGTH, Style, to_string, to_text};

const OPAQUE: Style = Style::Labelled(write_label);

/// A dict shows as its first key. A function shows as its name if that is in angle brackets, and else as `<fun>`.
fn write_label(cx: &Context, out: &mut String, value: Value) {
    let label = match value.as_dict() {
        Some(dict) => dict.entries(&cx.shapes).next().and_then(|(key, _)| key.as_str()),
        None => {
            Some(cx.program.strings[cx.closure_shape(value).name as usize]).filter(|name| name.text().starts_with('<'))
        }
    };
    match label {
        Some(label) => out.push_str(&label.text()),
        None => out.push_str(if value.tag() == Tag::Dict { "{}" } else { "<fun>" }),
    }
}

pub fn to_opaque_str(cx: &mut Context, value: Value) -> Result<Str, Raised> {
    to_string(cx, value, OPAQUE)
}

/// Raises the template, with the start of a value's text in place of each of its first two `{}`. A string is quoted.
pub fn fail_about(cx: &mut Context, template: Str, first: Value, second: Value) -> Result<Infallible, Raised> {
    let mut message = String::new();
    for (piece, before) in template.text().splitn(3, "{}").zip([None, Some(first), Some(second)]) {
        if let Some(value) = before {
            let style = if value.tag() == Tag::Str { Style::Quoted } else { OPAQUE };
            message.push_str(&to_text(cx, value, style, BRIEF_LENGTH));
        }
        message.push_str(piece);
    }
    Err(cx.fail(message))
}
