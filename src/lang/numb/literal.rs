//! What the text of a literal means: integers, escapes in strings, and the formats of interpolations.

use std::borrow::Cow;

use super::Dialect;
use crate::lang::syntax::quote;
use crate::runtime::text::specification::Specification;
use crate::source::{Diagnostic, Span};

/// The value of an integer token, if it fits into 64 bits without a sign.
pub fn magnitude(text: &str) -> Option<u64> {
    let (radix, digits) = radix_and_digits(text);
    let mut digits = digits.chars().filter_map(|digit| digit.to_digit(radix));
    digits.try_fold(0_u64, |value, digit| value.checked_mul(radix.into())?.checked_add(digit.into()))
}

/// Whether an integer token is hexadecimal or binary. It then spells the bits of its value, the sign among them.
pub fn spells_bits(text: &str) -> bool {
    radix_and_digits(text).0 != 10
}

fn radix_and_digits(text: &str) -> (u32, &str) {
    match text.get(..2) {
        Some("0x" | "0X") => (16, &text[2..]),
        Some("0b" | "0B") => (2, &text[2..]),
        _ => (10, text),
    }
}

#[derive(Clone, Copy)]
pub struct Escapes {
    pub backslash: bool,
    /// `{{` and `}}`. The lexer lets no single brace through.
    pub doubled_braces: bool,
}

/// The characters that `text`, the inside of a string at `span`, stands for.
pub fn unescape(text: &str, span: Span, escapes: Escapes) -> Result<Cow<'_, str>, Diagnostic> {
    let starts_escape = |c| (c == '\\' && escapes.backslash) || (matches!(c, '{' | '}') && escapes.doubled_braces);
    if !text.contains(starts_escape) {
        return Ok(text.into());
    }
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find(starts_escape) {
        out.push_str(&rest[..at]);
        rest = &rest[at..];
        let Some((character, length)) = escape(rest) else {
            let start = span.end as usize - rest.len();
            let spelled: String = rest.chars().take(2).collect();
            let span = Span::new(span.file, start..start + spelled.len());
            return Err(match spelled.as_str() {
                "\\u" => Diagnostic::error("this escape names no Unicode character", span)
                    .with_hint("write up to six hexadecimal digits in braces, as in `\\u{1F600}`"),
                _ => Diagnostic::error(format!("unknown escape {}", quote(&spelled)), span)
                    .with_hint(r#"the escapes are \n \t \r \0 \\ \" and \u{...}; write `\\` for a backslash"#),
            });
        };
        out.push(character);
        rest = &rest[length..];
    }
    Ok((out + rest).into())
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn escape(text: &str) -> Option<(char, usize)> {
    if let Some(rest) = text.strip_prefix("\\u{") {
        let (digits, _) = rest.split_once('}')?;
        let is_valid = digits.len() <= 6 && digits.chars().all(|digit| digit.is_ascii_hexdigit());
        let code = u32::from_str_radix(digits, 16).ok().filter(|_| is_valid)?;
        return Some((char::from_u32(code)?, "\\u{}".len() + digits.len()));
    }
    let character = match text.get(..2)? {
        "\\n" => '\n',
        "\\t" => '\t',
        "\\r" => '\r',
        "\\0" => '\0',
        "\\\\" => '\\',
        "\\\"" => '"',
        "{{" => '{',
        "}}" => '}',
        _ => return None,
    };
    Some((character, 2))
}

pub fn check_format(text: &str, span: Span, dialect: Dialect) -> Result<(), Diagnostic> {
    let parsed = Specification::parse(text);
    let (is_valid, syntax) = match dialect {
        Dialect::Numb => (parsed.is_some(), Specification::SYNTAX),
        Dialect::Monkey => {
            let has_basic_signs = text.chars().all(|sign| sign.is_ascii_digit() || "<>^.".contains(sign));
            (has_basic_signs && parsed.is_some_and(|parsed| parsed.fill.is_none()), "[<>^][0][width][.digits]")
        }
    };
    if is_valid {
        return Ok(());
    }
    let hint = match text.chars().last() {
        Some('d' | 'x' | 'X' | 'o' | 'b' | 's') if dialect == Dialect::Numb && text.contains(['.', ',', '+']) => {
            "`d x X o b` take no `.digits`, `x X o b s` no `,`, and `s` no `+`".to_string()
        }
        _ => format!("a format is `{syntax}`, such as `>8`, `03` or `.2`"),
    };
    Err(Diagnostic::error(format!("{} is not a format", quote(text)), span).with_hint(hint))
}
