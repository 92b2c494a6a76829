//! Puts a syntax error into words, with a hint where it looks like a habit from another language.

use lalrpop_util::ParseError;

use super::Dialect;
use super::token::{Lexeme, Token};
use crate::lang::syntax::{self, Group};
use crate::source::{Diagnostic, SourceFile};

#[rustfmt::skip]
const GROUPS: &[Group] = &[
    Group {
        phrase: "an expression",
        terminals: &[
            "an f-string", "a name", "an integer", "a float", "a string", "true", "false", "null", "fn", "if", "try",
            "match", "(", "[", "{", "-", "!", "~", "...",
        ],
    },
    Group {
        phrase: "a pattern",
        terminals: &["an integer", "a name", "a float", "a string", "true", "false", "null", "(", "[", "{", "-", "..."],
    },
    Group {
        phrase: "a statement",
        terminals: &["let", "while", "for", "break", "continue", "return", "throw", "yield", "import", "export", "class", "test"],
    },
    Group {
        phrase: "an operator",
        terminals: &[
            "||", "&&", "==", "<", "in", "|", "^", "&", "<<", "+", "-", "*", "**", "(", "[", ".", "?.", "=", "+=",
            "else", "finally",
        ],
    },
    Group { phrase: "`}`", terminals: &["a closing brace", "a format"] },
    Group { phrase: "`{`", terminals: &["{ before arms"] },
    Group { phrase: "", terminals: &["=> before a block"] },
];

/// The place in a statement at which the parser stopped.
pub struct Mistake<'a> {
    pub file: &'a SourceFile,
    pub dialect: Dialect,
    /// The two tokens before the statement.
    pub leading: &'a [Lexeme],
    /// From the start of the statement up to the place.
    pub before: &'a [Lexeme],
    /// From the place on.
    pub from: &'a [Lexeme],
}

impl Mistake<'_> {
    pub fn describe(&self, mut error: ParseError<usize, Token, Diagnostic>) -> Diagnostic {
        if let Some(keyword) = self.macro_keyword() {
            let error = Diagnostic::error("macros are not supported", self.file.span(keyword.range()));
            return error.with_hint("write a function with `fn`");
        }
        let mut could_end = false;
        if let ParseError::UnrecognizedToken { expected, .. } = &mut error {
            let expects = |terminal: &str| expected.iter().any(|name| name.trim_matches('"') == terminal);
            let is_declaration = expects("a name") && expects("[") && !expects("an integer");
            // The parser is given a top-level statement without its `;`, and so never expects one there.
            could_end = self.is_outside_brackets() && expects("||") && !expects("{") && !expects("{ before arms");
            if could_end && !expects(";") {
                expected.push("\";\"".to_string());
            }
            // Where a pattern may stand for a declared name, a name is what is usually meant.
            if is_declaration {
                expected.retain(|name| !matches!(name.trim_matches('"'), "(" | "[" | "{"));
            }
        }
        let error = syntax::describe(self.file, error, GROUPS);
        Diagnostic { hint: self.hint(could_end).map(String::from), ..error }
    }

    /// The `macro` of Monkey's `macro(a, b) {`.
    fn macro_keyword(&self) -> Option<&Lexeme> {
        let parameters = self.before.iter().rposition(|lexeme| lexeme.token == Token::OpenParen)?;
        let is_definition = self.dialect == Dialect::Monkey && self.from.first()?.token == Token::OpenBrace;
        self.before[..parameters].last().filter(|name| is_definition && self.text(name) == "macro")
    }

    /// Whether the statement is the first of an arm's block.
    fn follows_arrow(&self) -> bool {
        self.leading.first().is_some_and(|lexeme| lexeme.token == Token::FatArrowToBlock)
    }

    /// Whether the innermost bracket around the place holds the arms of a `match`.
    fn is_among_arms(&self) -> bool {
        let mut open = Vec::new();
        for lexeme in self.before {
            match lexeme.token {
                token if token.opens() => open.push(token),
                token if token.closes() => drop(open.pop()),
                _ => {}
            }
        }
        open.last() == Some(&Token::OpenArms)
    }

    fn starts_line_amiss(&self) -> bool {
        let next = self.from.iter().find(|lexeme| !lexeme.range().is_empty());
        next.is_some_and(|next| next.starts_line && matches!(self.text(next), "if" | "=>"))
    }

    fn is_outside_brackets(&self) -> bool {
        let count = |kind: fn(Token) -> bool| self.before.iter().filter(|lexeme| kind(lexeme.token)).count();
        count(Token::opens) == count(Token::closes)
    }

    fn hint(&self, could_end: bool) -> Option<&'static str> {
        let word = |lexeme: Option<&Lexeme>| lexeme.map_or("", |lexeme| self.text(lexeme));
        let token = |lexeme: Option<&Lexeme>| lexeme.map(|lexeme| lexeme.token);
        let by_first_word = match word(self.before.first()) {
            "var" | "const" | "local" => Some("a variable is declared with `let`"),
            "function" | "def" | "func" | "fun" => Some("a function is declared with `fn`"),
            "elif" | "elsif" | "elseif" => Some("write `else if`"),
            "while" | "for" if self.dialect == Dialect::Monkey => Some("Monkey has no loops: use recursion"),
            _ => None,
        };
        let by_neighbours = match (word(self.before.last()), word(self.from.first())) {
            ("let" | "fn" | "for", _) if token(self.from.first()).is_some_and(Token::is_keyword) => {
                Some("a keyword cannot be a name")
            }
            (_, ".") if token(self.from.get(1)) == Some(Token::Integer) => {
                Some("a float has a digit on both sides of its dot")
            }
            ("+", "+") => Some("to add one, write `+= 1`"),
            (_, "=") if token(self.before.last()).is_some_and(Token::ends_operand) => Some("to compare, write `==`"),
            (_, "" | "if") if self.is_among_arms() && self.starts_line_amiss() => {
                Some("`if` and `=>` stand on the line of their pattern")
            }
            (_, ";") if self.is_among_arms() => {
                Some("arms are parted by `,` or a line's end; write a block for several statements")
            }
            (_, "->" | ":") if self.is_among_arms() => Some("an arm is `pattern => result`"),
            (_, ":") if self.follows_arrow() => Some("a `{` after `=>` opens a block; write a dict in parentheses"),
            (_, "...") => Some("`...` spreads into a list or a dict, as in `[...xs, 1]`"),
            ("?.", "(" | "[") => Some("`?.` stands before the name of a field or a method"),
            (_, "not") if word(self.from.get(1)) == "in" => Some("write `!in`"),
            (_, "yield") if token(self.from.first()) == Some(Token::Yield) && !could_end => {
                Some("`yield` is a statement, and has no value")
            }
            (_, "and") => Some("write `&&`"),
            (_, "or") => Some("write `||`"),
            (_, "{" | "else" | "catch" | "finally") => None,
            _ if could_end && token(self.from.first()).is_some_and(|next| next == Token::Name || next.is_keyword()) => {
                Some("two statements on one line need a `;` between them")
            }
            _ => None,
        };
        by_first_word.or(by_neighbours)
    }

    fn text(&self, lexeme: &Lexeme) -> &str {
        &self.file.text[lexeme.range()]
    }
}
