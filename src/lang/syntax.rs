//! Puts the errors of a LALRPOP parser into words, and prints tokens for `numb dump tokens`.
//!
//! A grammar names each terminal by its spelling (`"("`, `"else"`) or, if it has none, by a phrase with a space in it
//! (`"a name"`, `"the end of the line"`). Locations are byte offsets.

use std::fmt::{Debug, Write};

use lalrpop_util::ParseError;

use crate::runtime::text::report::LineIndex;
use crate::source::{Diagnostic, SourceFile, Span};

/// Reporting an error takes time linear in the file's size, so only this many are looked for.
pub const MAX_ERRORS: usize = 100;

/// Terminals that are called by one phrase when several of them could come next.
pub struct Group {
    /// Such as "an expression". If it is empty, the terminals go unmentioned.
    pub phrase: &'static str,
    /// The group applies wherever the first of these is expected.
    pub terminals: &'static [&'static str],
}

/// Says what was expected and what was found. `groups` are tried in order.
pub fn describe<T>(file: &SourceFile, error: ParseError<usize, T, Diagnostic>, groups: &[Group]) -> Diagnostic {
    let (range, expected) = match error {
        ParseError::User { error } => return error,
        ParseError::InvalidToken { location } => return super::scan::unexpected_character(file, location),
        ParseError::UnrecognizedEof { location, expected } => (location..location, expected),
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => (start..end, expected),
        ParseError::ExtraToken { token: (start, _, end) } => (start..end, Vec::new()),
    };
    let at_end = range.is_empty() && file.text[range.start..].trim().is_empty();
    let found = match &file.text[range.clone()] {
        _ if at_end => "the end of the file".to_string(),
        "" | "\n" => "the end of the line".to_string(),
        text => quote(text),
    };
    let message = match list(&phrases(&expected, groups)) {
        Some(expected) => format!("expected {expected}, but found {found}"),
        None => format!("did not expect {found} here"),
    };
    Diagnostic { unfinished: at_end, ..Diagnostic::error(message, file.span(range)) }
}

/// The warning for a name that nothing defines, with the `nearest` spelling that something does.
pub fn undefined_name(name: &str, span: Span, nearest: Option<&str>) -> Diagnostic {
    let hint = nearest.map(|nearest| format!("did you mean `{nearest}`?"));
    Diagnostic { hint, ..Diagnostic::warning(format!("{} is not defined", quote(name)), span) }
}

/// A piece of source text between backticks, cut to fit into a message.
pub fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take_while(|character| !character.is_control()).take(LONGEST).collect();
    if shown.len() < text.len() { format!("`{shown}...`") } else { format!("`{shown}`") }
}

fn phrases(expected: &[String], groups: &[Group]) -> Vec<String> {
    let unquoted = expected.iter().map(|name| name.strip_prefix('"').and_then(|n| n.strip_suffix('"')).unwrap_or(name));
    let mut terminals: Vec<&str> = unquoted.collect();
    let mut phrases = Vec::new();
    for group in groups {
        if group.terminals.first().is_some_and(|first| terminals.contains(first)) {
            terminals.retain(|terminal| !group.terminals.contains(terminal));
            phrases.push(group.phrase.to_string());
        }
    }
    phrases.retain(|phrase| !phrase.is_empty());
    phrases.extend(terminals.iter().map(|name| if name.contains(' ') { name.to_string() } else { quote(name) }));
    phrases
}

fn list(phrases: &[String]) -> Option<String> {
    let (last, others) = phrases.split_last()?;
    Some(if others.is_empty() { last.clone() } else { format!("{} or {last}", others.join(", ")) })
}

/// One line for each token: its place, its kind and its text.
pub fn dump_tokens<T: Debug>(file: &SourceFile, tokens: impl IntoIterator<Item = (usize, T, usize)>) -> String {
    let lines = LineIndex::new(&file.text);
    let mut out = String::new();
    // Columns are counted on from the token before, so that one long line costs linear time.
    let mut line = 0;
    let mut column = 0;
    let mut counted_to = 0;
    for (start, token, end) in tokens {
        if lines.line(start) == line && start >= counted_to {
            column += file.text[counted_to..start].chars().count();
        } else {
            let position = lines.position(&file.text, start);
            line = position.line;
            column = position.column;
        }
        counted_to = start;
        let place = format!("{line}:{column}");
        let token = format!("{token:?}");
        let _ = writeln!(out, "{place:<8} {token:<24} {:?}", &file.text[start..end]);
    }
    out
}
