//! Draws a report: the message, `file:line:column`, the source line with the place marked, and a hint.
//!
//! The compiler and the executables it builds both draw with this, so their reports look alike. Texts have LF line
//! ends, and offsets are in bytes.

use std::fmt::Write;
use std::io::IsTerminal;
use std::ops::Range;

use unicode_width::UnicodeWidthChar;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// A range of bytes in a named text.
#[derive(Debug, Clone)]
pub struct Place<'a> {
    pub file: &'a str,
    pub text: &'a str,
    pub range: Range<usize>,
}

#[derive(Debug, Clone)]
pub struct Report<'a> {
    pub severity: Severity,
    pub message: &'a str,
    pub place: Option<Place<'a>>,
    pub hint: Option<&'a str>,
}

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    /// Takes time linear in `offset`. For many look-ups there is [`LineIndex`].
    pub fn of(text: &str, offset: usize) -> Position {
        let before = &text[..text.floor_char_boundary(offset)];
        let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        Position { line, column: before[line_start(before)..].chars().count() + 1 }
    }
}

/// Where each line of a text starts.
#[derive(Debug, Clone)]
pub struct LineIndex {
    starts: Vec<u32>,
}

impl LineIndex {
    pub fn new(text: &str) -> LineIndex {
        let later_lines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        LineIndex { starts: std::iter::once(0).chain(later_lines).collect() }
    }

    /// The line that holds `offset`, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= offset)
    }

    /// The offset at which a line starts, if there is such a line.
    pub fn start_of(&self, line: usize) -> Option<usize> {
        self.starts.get(line.checked_sub(1)?).map(|&start| start as usize)
    }

    /// `text` is the one that the index was made from.
    pub fn position(&self, text: &str, offset: usize) -> Position {
        let offset = text.floor_char_boundary(offset);
        let line = self.line(offset);
        Position { line, column: text[self.starts[line - 1] as usize..offset].chars().count() + 1 }
    }
}

/// Whether reports on standard error may be coloured.
pub fn stderr_takes_colour() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

impl Report<'_> {
    /// The report's lines, each with its line end.
    pub fn render(&self, colour: bool) -> String {
        let style = |code| if colour { code } else { "" };
        let (label, accent) = match self.severity {
            Severity::Error => ("error", style("\x1b[1;31m")),
            Severity::Warning => ("warning", style("\x1b[1;33m")),
        };
        let (bold, frame, plain) = (style("\x1b[1m"), style("\x1b[1;34m"), style("\x1b[0m"));

        let mut out = format!("{accent}{label}{plain}{bold}: {}{plain}\n", self.message);
        let mut margin = String::new();
        if let Some(place) = &self.place {
            let Position { line, column } = Position::of(place.text, place.range.start);
            let Excerpt { text, indent, marks } = Excerpt::of(place);
            margin = " ".repeat(line.ilog10() as usize + 1);
            let indent = " ".repeat(indent);
            let marks = "^".repeat(marks);
            let _ = writeln!(out, "{margin}{frame}-->{plain} {}:{line}:{column}", place.file);
            let _ = writeln!(out, "{margin} {frame}|{plain}");
            let _ = writeln!(out, "{frame}{line} |{plain} {text}");
            let _ = writeln!(out, "{margin} {frame}|{plain} {indent}{accent}{marks}{plain}");
        }
        if let Some(hint) = self.hint {
            let _ = writeln!(out, "{margin} {frame}={plain} {bold}hint{plain}: {hint}");
        }
        out
    }
}

/// The part of a line that is shown, and the terminal cells before and under the marker.
pub struct Excerpt {
    pub text: String,
    pub indent: usize,
    marks: usize,
}

impl Excerpt {
    /// A line with more characters than this is cut.
    const LONGEST: usize = 160;
    /// How many characters of a cut line are kept on each side of the place's start.
    const CONTEXT: usize = 50;

    pub fn of(place: &Place) -> Excerpt {
        let start = place.text.floor_char_boundary(place.range.start);
        let (before, after) = place.text.split_at(start);
        let mut before = &before[line_start(before)..];
        let mut after = after.split('\n').next().unwrap_or_default();
        let mut cut_before = "";
        let mut cut_after = "";
        if before.chars().chain(after.chars()).nth(Self::LONGEST).is_some() {
            if let Some((at, _)) = before.char_indices().nth_back(Self::CONTEXT) {
                before = &before[at..];
                cut_before = "...";
            }
            if let Some((at, _)) = after.char_indices().nth(Self::CONTEXT) {
                after = &after[..at];
                cut_after = "...";
            }
        }
        let (marked, after) = after.split_at(after.floor_char_boundary(place.range.end.saturating_sub(start)));

        let mut text = String::from(cut_before);
        let indent = cut_before.len() + show(before, &mut text);
        let marks = show(marked, &mut text).max(1);
        show(after, &mut text);
        text.push_str(cut_after);
        Excerpt { text, indent, marks }
    }
}

fn line_start(before: &str) -> usize {
    before.rfind('\n').map_or(0, |at| at + 1)
}

/// Appends `text` in a form that is safe to send to a terminal, and returns the number of cells it takes.
fn show(text: &str, out: &mut String) -> usize {
    const TAB: &str = "    ";
    let mut cells = 0;
    for character in text.chars() {
        if character == '\t' {
            out.push_str(TAB);
            cells += TAB.len();
        } else {
            let shown = if character.is_control() { char::REPLACEMENT_CHARACTER } else { character };
            out.push(shown);
            cells += width(shown);
        }
    }
    cells
}

/// The cells that a terminal gives to a character: none for combining marks, two for East Asian scripts and emoji.
fn width(character: char) -> usize {
    // A control character has no width of its own, and is shown as one sign.
    character.width().unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn render(text: &str, marked: &str) -> String {
        let start = text.find(marked).unwrap();
        let place = Place { file: "f", text, range: start..start + marked.len() };
        Report { severity: Severity::Error, message: "m", place: Some(place), hint: Some("h") }.render(false)
    }

    #[test]
    fn the_marker_stands_under_the_place_after_tabs_and_wide_characters() {
        let expected = "error: m\n --> f:2:5\n  |\n2 |     世界 bad x\n  |          ^^^\n  = hint: h\n";
        assert_eq!(render("a\n\t世界 bad x\nb", "bad"), expected);
    }

    #[test]
    fn a_long_line_is_cut_around_the_place() {
        let report = render(&format!("{}bad{}", "é".repeat(9000), "x".repeat(9000)), "bad");
        let lines: Vec<&str> = report.lines().collect();
        assert_eq!(lines[1], " --> f:1:9001");
        assert!(lines[3].starts_with("1 | ...é") && lines[3].ends_with("x...") && lines[3].chars().count() < 120);
        assert_eq!(lines[3].chars().position(|c| c == 'b'), lines[4].find('^'));
    }

    #[test]
    fn the_index_agrees_with_counting() {
        let text = "é\n\nab\n";
        let index = LineIndex::new(text);
        for offset in 0..=text.len() {
            assert_eq!(index.position(text, offset), Position::of(text, offset));
        }
    }
}
