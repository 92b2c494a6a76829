//! Colours an input while it is typed, and marks the bracket that matches the one at the cursor.
//!
//! Half-typed text is rarely valid, so this does not ask a lexer: it knows only what the languages have in common.

#![forbid(unsafe_code)]

use std::ops::Range;

use super::habits::Habits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Plain,
    Keyword,
    Number,
    Text,
    Comment,
    Open,
    Close,
}

/// `input` with the terminal's colour codes.
pub fn colour(input: &str, cursor: Option<usize>, habits: &Habits, keywords: &[&str]) -> String {
    let pieces = pieces(input, habits, keywords);
    let marked = cursor.and_then(|cursor| matching_bracket(&pieces, cursor));
    let mut coloured = String::new();
    for (kind, range) in pieces {
        let code = match kind {
            _ if marked == Some(range.start) => "1;4;34",
            Kind::Keyword => "35",
            Kind::Number => "36",
            Kind::Text => "32",
            Kind::Comment => "2",
            Kind::Plain | Kind::Open | Kind::Close => {
                coloured.push_str(&input[range]);
                continue;
            }
        };
        coloured.extend(["\x1b[", code, "m", &input[range], "\x1b[0m"]);
    }
    coloured
}

fn pieces(input: &str, habits: &Habits, keywords: &[&str]) -> Vec<(Kind, Range<usize>)> {
    let mut pieces = Vec::new();
    let mut start = 0;
    while let Some(first) = input[start..].chars().next() {
        let rest = &input[start..];
        let run = |belongs: &dyn Fn(char) -> bool| rest.find(|character| !belongs(character)).unwrap_or(rest.len());
        let (kind, length) = match first {
            _ if rest.starts_with(habits.line_comment) => (Kind::Comment, run(&|character| character != '\n')),
            '"' => (Kind::Text, string_length(rest, habits.has_escapes)),
            'r' if habits.has_raw_strings && rest[1..].trim_start_matches('#').starts_with('"') => {
                (Kind::Text, raw_string_length(rest))
            }
            '0'..='9' => {
                (Kind::Number, run(&|character| character.is_ascii_alphanumeric() || "._".contains(character)))
            }
            '(' | '[' | '{' => (Kind::Open, 1),
            ')' | ']' | '}' => (Kind::Close, 1),
            _ if habits.is_in_name(first) => {
                let length = run(&|character| habits.is_in_name(character));
                (if keywords.contains(&&rest[..length]) { Kind::Keyword } else { Kind::Plain }, length)
            }
            _ => (Kind::Plain, first.len_utf8()),
        };
        pieces.push((kind, start..start + length));
        start += length;
    }
    pieces
}

/// The length of the string literal that starts `text`, or of all of it if that is not closed.
fn string_length(text: &str, has_escapes: bool) -> usize {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((index, byte)) = bytes.next() {
        match byte {
            b'"' => return index + 1,
            b'\\' if has_escapes => _ = bytes.next(),
            _ => {}
        }
    }
    text.len()
}

/// The same for a raw string, which ends at a quote with as many `#` as it began with.
fn raw_string_length(text: &str) -> usize {
    let (hashes, inside) = text[1..].split_once('"').unwrap_or_default();
    let after = inside.split_once(&format!("\"{hashes}")).map_or("", |(_, after)| after);
    text.len() - after.len()
}

/// The offset of the partner of the bracket that is under the cursor or just before it.
fn matching_bracket(pieces: &[(Kind, Range<usize>)], cursor: usize) -> Option<usize> {
    let mut open = Vec::new();
    let mut pairs = Vec::new();
    for (kind, range) in pieces {
        match kind {
            Kind::Open => open.push(range.start),
            Kind::Close => {
                pairs.extend(open.pop().into_iter().flat_map(|start| [(start, range.start), (range.start, start)]))
            }
            _ => {}
        }
    }
    let partner = |offset: usize| pairs.iter().find_map(|&(bracket, partner)| (bracket == offset).then_some(partner));
    partner(cursor).or_else(|| partner(cursor.checked_sub(1)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::Language;

    fn shown(input: &str, cursor: Option<usize>) -> String {
        colour(input, cursor, &Habits::of(Language::Numb), &["let"]).replace("\x1b[0m", ">").replace("\x1b[", "<")
    }

    #[test]
    fn each_kind_of_word_has_its_colour() {
        assert_eq!(shown(r#"let lets = 1.5 + "é\"" // ("#, None), r#"<35mlet> lets = <36m1.5> + <32m"é\""> <2m// (>"#);
    }

    #[test]
    fn a_raw_string_ends_at_its_own_closer() {
        assert_eq!(shown(r##"r"\" r#"a"b"# r"##, None), r##"<32mr"\"> <32mr#"a"b"#> r"##);
    }

    #[test]
    fn brackets_in_strings_are_not_matched() {
        assert_eq!(shown(r#"f(a[")"])"#, Some(9)), r#"f<1;4;34m(>a[<32m")">])"#);
    }
}
