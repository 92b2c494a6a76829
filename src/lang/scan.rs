//! The lexical rules that hold for every language: where code starts, what is white space, what to say about a
//! character that does not belong, and how brackets pair and nest.
//!
//! A lexer also calls [`SourceFile::check_encoding`] on each string, since bad bytes are allowed only in comments.

use crate::source::{Diagnostic, SourceFile, Span};

/// How deep brackets, blocks and prefix operators may stand inside each other. It bounds every recursion over a
/// syntax tree.
pub const MAX_NESTING: usize = 1000;

/// The offset at which lexing starts: the end of a first line that opens with `#!`, before its line end, or else 0.
pub fn code_start(text: &str) -> usize {
    if text.starts_with("#!") { text.find('\n').unwrap_or(text.len()) } else { 0 }
}

/// White space other than the line end. No-break and ideographic spaces count.
pub fn is_space(character: char) -> bool {
    character != '\n' && character.is_whitespace()
}

/// The length in bytes of the Unicode identifier that `text` starts with, or 0.
pub fn name_length(text: &str) -> usize {
    if !text
        .starts_with(|first: char| first.is_ascii_alphabetic() || first == '_' || unicode_ident::is_xid_start(first))
    {
        return 0;
    }
    // Most names are ASCII throughout, and need no look into the tables.
    let ascii = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    let rest = &text[ascii..];
    if rest.as_bytes().first().is_none_or(u8::is_ascii) {
        return ascii;
    }
    ascii + rest.find(|character| !unicode_ident::is_xid_continue(character)).unwrap_or(rest.len())
}

/// The ASCII character that a curly quote, a dash or a full-width sign was probably meant to be.
pub fn ascii_lookalike(character: char) -> Option<char> {
    Some(match character {
        '“' | '”' | '„' | '‟' | '«' | '»' | '「' | '」' | '″' => '"',
        '‘' | '’' | '‚' | '‛' | '′' => '\'',
        '‐' | '‑' | '‒' | '–' | '—' | '−' => '-',
        '×' => '*',
        '÷' => '/',
        '。' => '.',
        '、' => ',',
        '【' => '[',
        '】' => ']',
        '《' => '<',
        '》' => '>',
        '！'..='～' => char::from_u32(u32::from(character) - u32::from('！') + u32::from('!'))?,
        _ => return None,
    })
}

/// The error for the character at `offset`, with which no token starts.
pub fn unexpected_character(file: &SourceFile, offset: usize) -> Diagnostic {
    let character = file.text[offset..].chars().next().unwrap_or_default();
    let range = offset..offset + character.len_utf8();
    if let Err(bad_bytes) = file.check_encoding(range.clone()) {
        return bad_bytes;
    }
    let span = file.span(range);
    let code = format!("U+{:04X}", u32::from(character));
    if let Some(meant) = ascii_lookalike(character) {
        let message = format!("unexpected character `{character}` ({code}), which looks like `{meant}`");
        return Diagnostic::error(message, span).with_hint(format!("write the ASCII `{meant}` in its place"));
    }
    match character {
        '\0' => Diagnostic::error(format!("unexpected character {code}"), span)
            .with_hint("the file may be binary, or UTF-16 without a byte order mark: save it as UTF-8"),
        _ if character.is_ascii_graphic() => Diagnostic::error(format!("unexpected character `{character}`"), span),
        _ if character.escape_debug().len() > 1 => {
            Diagnostic::error(format!("unexpected invisible character {code}"), span).with_hint("delete it")
        }
        _ => Diagnostic::error(format!("unexpected character `{character}` ({code})"), span),
    }
}

/// The error for a `what` (a string, a comment) that opens at `opening` and lacks its `closer`.
/// It is marked unfinished; clear that for a token that may not span lines.
pub fn never_closed(what: &str, opening: Span, closer: &str) -> Diagnostic {
    Diagnostic::error(format!("this {what} is never closed"), opening)
        .with_hint(format!("end it with `{closer}`"))
        .unfinished()
}

/// Fails if something that opens at `span` is the `depth`th of its nest, counted from 1, and that is too deep.
pub fn check_nesting(depth: usize, span: Span) -> Result<(), Diagnostic> {
    if depth <= MAX_NESTING {
        return Ok(());
    }
    let message = format!("nested too deeply: brackets, blocks and prefix operators may go {MAX_NESTING} deep");
    Err(Diagnostic::error(message, span).with_hint("give the inner part a name of its own"))
}

/// The bracket that closes `opener`.
pub fn closer_of(opener: char) -> char {
    match opener {
        '(' => ')',
        '[' => ']',
        _ => '}',
    }
}

/// The error for the bracket `opener` at `span`, which nothing closes.
pub fn unclosed_bracket(opener: char, span: Span) -> Diagnostic {
    never_closed(&format!("`{opener}`"), span, &closer_of(opener).to_string())
}

/// The error for the bracket `closer` at `span`, which nothing opened.
pub fn unopened_bracket(closer: char, span: Span) -> Diagnostic {
    Diagnostic::error(format!("this `{closer}` closes nothing"), span)
        .with_hint("remove it, or add its opening bracket")
}

/// Follows the brackets and prefix operators of a token stream, and stops at the first that is wrong or too deep.
///
/// Call [`open`](Self::open) and [`close`](Self::close) for brackets, [`prefix`](Self::prefix) for a prefix operator,
/// [`end_operand`](Self::end_operand) for a binary operator or separator, and [`finish`](Self::finish) at the end.
#[derive(Debug, Default)]
pub struct Nesting {
    /// A prefix operator is `None`.
    open: Vec<Option<(char, Span)>>,
}

impl Nesting {
    pub fn open(&mut self, opener: char, span: Span) -> Result<(), Diagnostic> {
        self.open.push(Some((opener, span)));
        check_nesting(self.open.len(), span)
    }

    pub fn prefix(&mut self, span: Span) -> Result<(), Diagnostic> {
        self.open.push(None);
        check_nesting(self.open.len(), span)
    }

    /// Ends the reach of the prefix operators inside the innermost bracket.
    pub fn end_operand(&mut self) {
        while self.open.pop_if(|entry| entry.is_none()).is_some() {}
    }

    pub fn close(&mut self, closer: char, span: Span) -> Result<(), Diagnostic> {
        self.end_operand();
        match self.open.pop().flatten() {
            Some((opener, _)) if closer_of(opener) == closer => Ok(()),
            Some((opener, opening)) => Err(Diagnostic { unfinished: false, ..unclosed_bracket(opener, opening) }
                .with_hint(format!("a `{closer}` comes where its `{}` should", closer_of(opener)))),
            None => Err(unopened_bracket(closer, span)),
        }
    }

    pub fn finish(mut self) -> Result<(), Diagnostic> {
        self.end_operand();
        self.open.pop().flatten().map_or(Ok(()), |(opener, span)| Err(unclosed_bracket(opener, span)))
    }
}
