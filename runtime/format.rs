//! Format specifications, `[<>^][0][width][.digits]`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
    Centre,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Specification {
    pub align: Option<Align>,
    pub zero_padded: bool,
    pub width: usize,
    pub digits: Option<usize>,
}

impl Specification {
    /// How a specification is written, for error messages.
    pub const SYNTAX: &str = "[<>^][0][width][.digits]";

    pub fn parse(text: &str) -> Option<Specification> {
        let align = match text.as_bytes().first() {
            Some(b'<') => Some(Align::Left),
            Some(b'>') => Some(Align::Right),
            Some(b'^') => Some(Align::Centre),
            _ => None,
        };
        let text = &text[usize::from(align.is_some())..];
        let (width, digits) = match text.split_once('.') {
            Some((width, digits)) => (width, Some(count(digits)?)),
            None => (text, None),
        };
        let zero_padded = width.starts_with('0');
        Some(Specification { align, zero_padded, width: if width.is_empty() { 0 } else { count(width)? }, digits })
    }
}

/// A count that is too large saturates: laying a value out by it is then `out of memory`.
fn count(digits: &str) -> Option<usize> {
    let is_count = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_count.then(|| digits.parse().unwrap_or(usize::MAX))
}
