//! The text of a double: the shortest digits that read back exactly, with at least one after the point.

/// Plain for zero and for sizes from 0.001 up to ten million, and otherwise like `2.5E-4`.
pub fn double_text(value: f64) -> String {
    if value.is_nan() {
        return "NaN".into();
    }
    if value.is_infinite() {
        return if value < 0.0 { "-Infinity" } else { "Infinity" }.into();
    }
    let is_plain = value == 0.0 || (1e-3..1e7).contains(&value.abs());
    let mut text = if is_plain { format!("{value}") } else { format!("{value:E}") };
    if !text.contains('.') {
        text.insert_str(text.find('E').unwrap_or(text.len()), ".0");
    }
    text
}
