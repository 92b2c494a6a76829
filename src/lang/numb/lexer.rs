//! Cuts a text into tokens, and pairs its brackets.
//!
//! The lexer goes on after most errors, so that one run finds many. Its output is balanced even then: a bracket
//! without a partner becomes [`Token::Invalid`], except that a missing `}` is supplied.

use logos::Logos;

use super::ast::BinaryOp;
use super::token::{Lexeme, Token, keywords};
use super::{Dialect, MAX_ERRORS};
use crate::lang::scan;
use crate::runtime::text::report::Position;
use crate::source::{Diagnostic, SourceFile, Span};

/// Lexes `range` of the file. Errors that it recovers from go to `errors`; after any other there are no tokens.
pub fn lex(
    file: &SourceFile,
    range: std::ops::Range<usize>,
    dialect: Dialect,
    errors: &mut Vec<Diagnostic>,
) -> Result<Vec<Lexeme>, Diagnostic> {
    let text = &file.text[..range.end];
    let at = range.start.max(scan::code_start(text));
    let mut lexer = Lexer { file, text, at, dialect, starts_line: false, open: Vec::new(), out: Vec::new(), errors };
    lexer.run()?;
    Ok(lexer.out)
}

/// The sign or the integer at the start of `text`, and its length.
fn longest_token(text: &str) -> (Option<Token>, usize) {
    let mut logos = Token::lexer(text);
    let token = logos.next().and_then(Result::ok);
    (token, logos.span().len())
}

struct Lexer<'a> {
    file: &'a SourceFile,
    text: &'a str,
    at: usize,
    dialect: Dialect,
    starts_line: bool,
    /// The indices in `out` of the brackets, interpolations and holes that are open.
    open: Vec<usize>,
    out: Vec<Lexeme>,
    errors: &'a mut Vec<Diagnostic>,
}

impl<'a> Lexer<'a> {
    fn run(&mut self) -> Result<(), Diagnostic> {
        while let Some(first) = self.rest().chars().next() {
            if self.innermost() == Some(Token::InterpolationStart) {
                self.interpolation_piece()?;
            } else {
                self.code(first)?;
            }
            if self.errors.len() >= MAX_ERRORS {
                return Err(self.errors.remove(0));
            }
        }
        if let Some(error) = self.unclosed_interpolation() {
            return Err(error);
        }
        while !self.open.is_empty() {
            self.abandon_innermost(true);
        }
        Ok(())
    }

    fn code(&mut self, first: char) -> Result<(), Diagnostic> {
        let rest = self.rest();
        let in_hole = self.innermost() == Some(Token::HoleStart);
        let is_numb = self.dialect == Dialect::Numb;
        match first {
            '\n' => {
                self.starts_line = true;
                self.at += 1;
            }
            _ if scan::is_space(first) => self.at += first.len_utf8(),
            '/' if rest.starts_with("//") => self.at += rest.find('\n').unwrap_or(rest.len()),
            '/' if rest.starts_with("/*") => self.block_comment()?,
            '"' => self.string()?,
            'f' if rest.starts_with("f\"") => self.open(Token::InterpolationStart, 2)?,
            'r' if is_numb && rest[1..].trim_start_matches('#').starts_with('"') => self.raw_string()?,
            '!' if is_numb && rest.starts_with("!in") && scan::name_length(&rest[1..]) == "in".len() => {
                self.emit(Token::Order(BinaryOp::NotIn), "!in".len());
            }
            ':' if in_hole => self.hole_format()?,
            '}' if in_hole => self.close(Token::HoleEnd),
            _ => match scan::name_length(rest) {
                0 => self.sign_or_number(first)?,
                length => {
                    let keyword = keywords(self.dialect).iter().find(|(word, _)| *word == &rest[..length]);
                    self.emit(keyword.map_or(Token::Name, |&(_, token)| token), length);
                }
            },
        }
        Ok(())
    }

    fn sign_or_number(&mut self, first: char) -> Result<(), Diagnostic> {
        let (mut token, mut length) = longest_token(self.rest());
        while self.dialect == Dialect::Monkey && token.is_some_and(Token::is_numb_only) {
            (token, length) = longest_token(&self.rest()[..length - 1]);
        }
        match token {
            Some(Token::Integer) => self.number(length),
            Some(token) if token.opens() => self.open(token, length)?,
            Some(token) if token.closes() => self.close_bracket(token, first),
            Some(token) => self.emit(token, length),
            None => self.stray(first)?,
        }
        Ok(())
    }

    /// Extends the integer of `length` bytes by the fraction and the exponent that make it a float.
    fn number(&mut self, mut length: usize) {
        let rest = self.rest();
        let is_digit = |character: char| character.is_ascii_digit() || character == '_';
        let mut token = Token::Integer;
        if rest[..length].chars().all(is_digit) {
            for markers in [&["."][..], &["e", "E", "e+", "E+", "e-", "E-"]] {
                let mut tails = markers.iter().filter_map(|marker| rest[length..].strip_prefix(marker));
                if let Some(digits) = tails.find(|tail| tail.starts_with(|first: char| first.is_ascii_digit())) {
                    length = rest.len() - digits.trim_start_matches(is_digit).len();
                    token = Token::Float;
                }
            }
        }
        let with_letters = rest.len() - rest[length..].trim_start_matches(unicode_ident::is_xid_continue).len();
        if with_letters == length {
            return self.emit(token, length);
        }
        let error = Diagnostic::error("this is not a valid number", self.next_bytes(with_letters));
        self.reject(
            error.with_hint("numbers look like `42`, `1_000`, `0xff`, `0b101`, `1.5` or `2.5e-3`"),
            with_letters,
        );
    }

    fn stray(&mut self, character: char) -> Result<(), Diagnostic> {
        let error = scan::unexpected_character(self.file, self.at);
        let error = match character {
            '\'' => error.with_hint("strings stand in double quotes"),
            '#' => error.with_hint("a comment starts with `//`"),
            _ => error,
        };
        // What follows a mistaken quote or bracket cannot be paired up, and would only cause false errors.
        let meant = scan::ascii_lookalike(character).unwrap_or(character);
        if "\"'\\#\0()[]{}".contains(meant) {
            return Err(error);
        }
        self.reject(error, character.len_utf8());
        Ok(())
    }

    fn block_comment(&mut self) -> Result<(), Diagnostic> {
        let Some((inside, _)) = self.rest()[2..].split_once("*/") else {
            return Err(scan::never_closed("comment", self.next_bytes(2), "*/"));
        };
        self.starts_line |= inside.contains('\n');
        self.at += inside.len() + 4;
        Ok(())
    }

    fn string(&mut self) -> Result<(), Diagnostic> {
        let bytes = self.rest().as_bytes();
        let mut length = 1;
        loop {
            match bytes.get(length) {
                Some(b'"') => break,
                Some(b'\\') if self.dialect == Dialect::Numb => length += 2,
                Some(_) => length += 1,
                None => return Err(self.unclosed_interpolation().unwrap_or_else(|| self.unclosed_string())),
            }
        }
        self.text_token(Token::String, length + 1);
        Ok(())
    }

    /// `r"..."`, or `r#"..."#` with any number of `#`.
    fn raw_string(&mut self) -> Result<(), Diagnostic> {
        let (hashes, after_quote) = self.rest()[1..].split_once('"').unwrap_or_default();
        let closer = format!("\"{hashes}");
        let opener_length = "r".len() + closer.len();
        let Some(length) = after_quote.find(&closer) else {
            let error = scan::never_closed("string", self.next_bytes(opener_length), &closer);
            return Err(self.unclosed_interpolation().unwrap_or(error));
        };
        self.text_token(Token::String, opener_length + length + closer.len());
        Ok(())
    }

    /// A string that lacks its closing quote runs on to the next one, and so the last quote of the file is left over.
    fn unclosed_string(&self) -> Diagnostic {
        let error = scan::never_closed("string", self.next_bytes(1), "\"");
        let spans_lines = |lexeme: &&Lexeme| lexeme.token == Token::String && self.text[lexeme.range()].contains('\n');
        let Some(suspect) = self.out.iter().find(spans_lines) else { return error };
        let Position { line, column } = Position::of(self.text, suspect.start as usize);
        let place = format!("{}:{line}:{column}", self.file.name);
        error.with_hint(format!("end it with `\"`, or end the string at {place}, which runs on past its line"))
    }

    fn interpolation_piece(&mut self) -> Result<(), Diagnostic> {
        let rest = self.rest();
        let escapes = self.dialect == Dialect::Numb;
        let mut length = 0;
        loop {
            length += match &rest.as_bytes()[length..] {
                [b'{', b'{', ..] | [b'}', b'}', ..] => 2,
                [b'\\', b'u', b'{', digits @ ..] if escapes => {
                    let count = digits.iter().take_while(|digit| digit.is_ascii_hexdigit()).count();
                    3 + count + usize::from(digits.get(count) == Some(&b'}'))
                }
                [b'\\', _, ..] if escapes => 2,
                [] | [b'"' | b'{' | b'}', ..] => break,
                _ => 1,
            };
        }
        if length > 0 {
            self.text_token(Token::InterpolationText, length);
        } else if rest.starts_with('"') {
            self.close(Token::InterpolationEnd);
        } else if rest.starts_with('{') {
            self.open(Token::HoleStart, 1)?;
        } else {
            self.reject(scan::unopened_bracket('}', self.next_bytes(1)).with_hint("write `}}` for a brace"), 1);
        }
        Ok(())
    }

    fn hole_format(&mut self) -> Result<(), Diagnostic> {
        let rest = self.rest();
        let length = rest.find(['}', '"', '\n']).unwrap_or(rest.len());
        if !rest[length..].starts_with('}')
            && let Some(error) = self.unclosed_interpolation()
        {
            return Err(Diagnostic { unfinished: false, ..error });
        }
        self.text_token(Token::HoleFormat, length);
        Ok(())
    }

    /// The error for the innermost interpolation or hole that is open, if there is one.
    fn unclosed_interpolation(&self) -> Option<Diagnostic> {
        self.open.iter().rev().map(|&index| self.out[index]).find_map(|opener| {
            let span = self.file.span(opener.range());
            match opener.token {
                Token::InterpolationStart => Some(scan::never_closed("string", span, "\"")),
                Token::HoleStart => {
                    Some(scan::unclosed_bracket('{', span).with_hint("end it with `}`, or write `{{` for a brace"))
                }
                _ => None,
            }
        })
    }

    fn open(&mut self, token: Token, length: usize) -> Result<(), Diagnostic> {
        // The exact depth is counted with the layout. An interpolation and its hole are two entries here for one there.
        scan::check_nesting(self.open.len().div_ceil(2), self.next_bytes(length))
            .map_err(|error| Diagnostic { span: Some(self.opener_span(self.open[scan::MAX_NESTING])), ..error })?;
        self.open.push(self.out.len());
        self.emit(token, length);
        Ok(())
    }

    fn close(&mut self, token: Token) {
        self.open.pop();
        self.emit(token, 1);
    }

    fn close_bracket(&mut self, token: Token, closer: char) {
        let is_partner = |&index: &usize| scan::closer_of(self.opener(index)) == closer;
        let is_hole = |&index: &usize| self.out[index].token == Token::HoleStart;
        let nearest = self.open.iter().rposition(|index| is_partner(index) || is_hole(index));
        let Some(depth) = nearest.filter(|&depth| is_partner(&self.open[depth])) else {
            return self.reject_closer(closer);
        };
        let token = if is_hole(&self.open[depth]) { Token::HoleEnd } else { token };
        while self.open.len() > depth + 1 {
            self.abandon_innermost(false);
        }
        self.close(token);
    }

    /// Reports a closing bracket that has no partner, or a run of them. If a `(` or `[` is open, it was meant to close that.
    fn reject_closer(&mut self, closer: char) {
        if self.open.is_empty() {
            let length = self.rest().len() - self.rest().trim_start_matches(closer).len();
            return self.reject(scan::unopened_bracket(closer, self.next_bytes(length)), length);
        }
        let mut error = scan::unopened_bracket(closer, self.next_bytes(1));
        if let Some(index) =
            self.open.pop_if(|&mut index| matches!(self.out[index].token, Token::OpenParen | Token::OpenBracket))
        {
            let opener = self.opener(index);
            let hint = format!("a `{closer}` comes where its `{}` should", scan::closer_of(opener));
            error = Diagnostic { unfinished: false, ..scan::unclosed_bracket(opener, self.opener_span(index)) }
                .with_hint(hint);
            self.out[index].token = Token::Invalid;
        }
        self.reject(error, 1);
    }

    /// Reports the innermost open bracket as never closed, and restores the balance.
    fn abandon_innermost(&mut self, unfinished: bool) {
        let Some(index) = self.open.pop() else { return };
        let error = scan::unclosed_bracket(self.opener(index), self.opener_span(index));
        self.errors.push(Diagnostic { unfinished, ..error });
        if self.out[index].token == Token::OpenBrace {
            self.emit(Token::Invalid, 0);
            self.emit(Token::CloseBrace, 0);
        } else {
            self.out[index].token = Token::Invalid;
        }
    }

    fn opener(&self, index: usize) -> char {
        char::from(self.text.as_bytes()[self.out[index].start as usize])
    }

    fn opener_span(&self, index: usize) -> Span {
        self.file.span(self.out[index].range())
    }

    fn innermost(&self) -> Option<Token> {
        self.open.last().map(|&index| self.out[index].token)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn next_bytes(&self, length: usize) -> Span {
        self.file.span(self.at..self.at + length)
    }

    fn text_token(&mut self, token: Token, length: usize) {
        match self.file.check_encoding(self.at..self.at + length) {
            Ok(()) => self.emit(token, length),
            Err(error) => self.reject(error, length),
        }
    }

    fn reject(&mut self, error: Diagnostic, length: usize) {
        self.errors.push(error);
        self.emit(Token::Invalid, length);
    }

    fn emit(&mut self, token: Token, length: usize) {
        let Span { start, end, .. } = self.next_bytes(length);
        self.out.push(Lexeme { token, starts_line: std::mem::take(&mut self.starts_line), start, end });
        self.at += length;
    }
}
