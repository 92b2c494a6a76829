//! Contextual words: names that are keywords only where no name could stand.
//!
//! None of them is reserved. The lexer gives each as a name, and [`classify`] turns it into its keyword by the token
//! that follows it. `match (a, b)` and `yield -1` could be read either way, so there the word is a name if the file
//! declares that name anywhere, or something outside the file does.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::token::{Lexeme, Token};

/// Where a word is a keyword.
#[derive(Clone, Copy)]
enum Place {
    BeforeName,
    BeforeString,
    BeforeExpression,
    BetweenBlocks,
}

const WORDS: [(&str, Token, Place); 6] = [
    ("class", Token::Class, Place::BeforeName),
    ("extends", Token::Extends, Place::BeforeName),
    ("test", Token::Test, Place::BeforeString),
    ("match", Token::Match, Place::BeforeExpression),
    ("yield", Token::Yield, Place::BeforeExpression),
    ("finally", Token::Finally, Place::BetweenBlocks),
];

#[derive(PartialEq)]
enum Reading {
    Name,
    Keyword,
    KeywordUnlessDeclared,
}

/// Gives its token to each word that is a keyword where it stands. `lexemes` are balanced, and not yet laid out.
pub fn classify(text: &str, lexemes: &mut [Lexeme], is_declared_outside: &dyn Fn(&str) -> bool) {
    let code = Code { text, lexemes };
    let candidates: Vec<_> = (0..lexemes.len()).filter_map(|index| code.candidate(index)).collect();
    if candidates.is_empty() {
        return;
    }
    let declarations = code.declarations();
    let declared: FxHashSet<&str> = declarations.iter().map(|&index| &text[lexemes[index].range()]).collect();
    for (index, keyword, reading) in candidates {
        let word = &text[lexemes[index].range()];
        let is_taken =
            reading == Reading::KeywordUnlessDeclared && (declared.contains(word) || is_declared_outside(word));
        if !is_taken && !declarations.contains(&index) {
            lexemes[index].token = keyword;
        }
    }
}

struct Code<'a> {
    text: &'a str,
    lexemes: &'a [Lexeme],
}

impl Code<'_> {
    /// The lexeme at `index` with its keyword, if it is a word that may be one there.
    fn candidate(&self, index: usize) -> Option<(usize, Token, Reading)> {
        let name = self.name(index)?;
        let &(_, keyword, place) = WORDS.iter().find(|(word, ..)| *word == name)?;
        let reading = self.reading(index, place);
        (reading != Reading::Name && !self.is_member(index)).then_some((index, keyword, reading))
    }

    fn reading(&self, index: usize, place: Place) -> Reading {
        use Token::*;
        let next_on_line = self.lexemes.get(index + 1).filter(|next| !next.starts_line).map(|next| next.token);
        match (place, next_on_line) {
            (Place::BeforeName, Some(Name)) | (Place::BeforeString, Some(String)) => Reading::Keyword,
            (Place::BeforeExpression, Some(next)) if next.starts_only_operands() => Reading::Keyword,
            (Place::BeforeExpression, Some(OpenParen | OpenBracket | OpenBrace | Minus)) => {
                Reading::KeywordUnlessDeclared
            }
            (Place::BetweenBlocks, _) if self.before(index) != Some(CloseBrace) => Reading::Name,
            (Place::BetweenBlocks, Some(OpenBrace)) => Reading::Keyword,
            (Place::BetweenBlocks, None) => Reading::KeywordUnlessDeclared,
            _ => Reading::Name,
        }
    }

    /// The indices of the names that declare a variable.
    fn declarations(&self) -> FxHashSet<usize> {
        let patterns = (0..self.lexemes.len()).flat_map(|index| self.patterns_of(index));
        let is_variable = |&index: &usize| self.name(index).is_some() && !self.is_member(index);
        patterns.flat_map(|pattern| self.without_keys(pattern)).filter(is_variable).collect()
    }

    /// The names and patterns that the lexeme at `index` declares.
    fn patterns_of(&self, index: usize) -> Vec<Range<usize>> {
        let following = self.units_from(index + 1);
        match (self.lexemes[index].token, self.name(index)) {
            _ if self.is_member(index) || self.token(index + 1) == Some(Token::Colon) => Vec::new(),
            (Token::Let | Token::Catch, _) => following.take(1).collect(),
            (_, Some("as")) if self.before(index) == Some(Token::String) => following.take(1).collect(),
            (Token::For, _) => following.take(3).take_while(|unit| self.token(unit.start) != Some(Token::In)).collect(),
            (Token::Fn, _) => self.head(index + 1),
            (_, Some("class")) if self.reading(index, Place::BeforeName) == Reading::Keyword => self.head(index + 1),
            (Token::FatArrow, _) => self.arm_pattern(index),
            _ => Vec::new(),
        }
    }

    /// The name and the parameters of a function or a class, without their defaults.
    fn head(&self, start: usize) -> Vec<Range<usize>> {
        let name = self.name(start).map(|_| start..start + 1);
        let open = name.as_ref().map_or(start, |name| name.end);
        let is_parameter =
            |unit: &Range<usize>| unit.start == open + 1 || self.before(unit.start) == Some(Token::Comma);
        let inside = (self.token(open) == Some(Token::OpenParen)).then(|| self.units_from(open + 1));
        name.into_iter().chain(inside.into_iter().flatten().filter(is_parameter)).collect()
    }

    /// What stands before the `=>` at `arrow` in its arm, without the guard.
    fn arm_pattern(&self, arrow: usize) -> Vec<Range<usize>> {
        let mut start = arrow;
        let mut depth = 0;
        while let Some(token) = self.before(start) {
            let first = self.lexemes[start];
            let starts_line = first.starts_line && !first.token.continues_line();
            if depth == 0 && (starts_line || token.opens() || matches!(token, Token::Comma | Token::FatArrow)) {
                break;
            }
            depth += i32::from(token.closes()) - i32::from(token.opens());
            start -= 1;
        }
        let is_pattern = |unit: &Range<usize>| unit.start < arrow && self.token(unit.start) != Some(Token::If);
        self.units_from(start).take_while(is_pattern).collect()
    }

    /// The indices of a pattern, but for the `key` of `{key: p}`.
    fn without_keys(&self, pattern: Range<usize>) -> impl Iterator<Item = usize> {
        let end = pattern.end;
        (pattern.start..end).filter(move |&index| index + 1 == end || self.token(index + 1) != Some(Token::Colon))
    }

    /// Each lexeme or pair of brackets from `start` to the end of its level.
    fn units_from(&self, mut start: usize) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let mut depth = 0;
            let last = self.lexemes.get(start..)?.iter().position(|lexeme| {
                depth += i32::from(lexeme.token.opens()) - i32::from(lexeme.token.closes());
                depth <= 0
            })?;
            let unit = start..start + last + 1;
            start = unit.end;
            (depth == 0).then_some(unit)
        })
    }

    fn is_member(&self, index: usize) -> bool {
        self.before(index).is_some_and(Token::is_dot)
    }

    fn name(&self, index: usize) -> Option<&str> {
        self.lexemes.get(index).filter(|lexeme| lexeme.token == Token::Name).map(|name| &self.text[name.range()])
    }

    fn token(&self, index: usize) -> Option<Token> {
        self.lexemes.get(index).map(|lexeme| lexeme.token)
    }

    fn before(&self, index: usize) -> Option<Token> {
        self.token(index.checked_sub(1)?)
    }
}
