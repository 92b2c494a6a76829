//! How the REPL of each language looks and behaves, as its reference says.

#![forbid(unsafe_code)]

use crate::lang::Language;

#[derive(Clone, Copy)]
pub struct Habits {
    pub prompt: &'static str,
    /// What is printed first, through a pipe too, in place of the usual line.
    pub greeting: Option<&'static str>,
    /// An input that ends the REPL, and the answer to it.
    pub quit: Option<&'static str>,
    pub farewell: Option<&'static str>,
    /// An input that stands for `:help`.
    pub help: Option<&'static str>,
    /// With this, an error is one line: the prefix and the message.
    pub error_prefix: Option<&'static str>,
    /// Whether programs find their standard input empty.
    pub hides_stdin: bool,
    pub line_comment: &'static str,
    /// Whether a backslash keeps a quote from ending a string.
    pub has_escapes: bool,
    /// Whether `r".."` and `r#".."#` are strings without escapes.
    pub has_raw_strings: bool,
    /// What may be part of a name, besides letters and digits.
    pub name_signs: &'static str,
    /// Whether `x.f(..)` may call the built-in `f`.
    pub builtins_are_methods: bool,
}

const PLAIN: Habits = Habits {
    prompt: ">> ",
    greeting: None,
    quit: None,
    farewell: None,
    help: None,
    error_prefix: None,
    hides_stdin: false,
    line_comment: "//",
    has_escapes: true,
    has_raw_strings: false,
    name_signs: "_",
    builtins_are_methods: false,
};

impl Habits {
    pub fn of(language: Language) -> Habits {
        match language {
            Language::Numb => Habits { has_raw_strings: true, builtins_are_methods: true, ..PLAIN },
            Language::Monkey => Habits { has_escapes: false, ..PLAIN },
            Language::Ve => Habits { prompt: ">>> ", line_comment: "#", ..PLAIN },
            Language::Fldw => Habits {
                prompt: "fldw > ",
                greeting: Some("Welcome to FLDW, version 1.0.0"),
                quit: Some("exit"),
                farewell: Some("Bye!"),
                hides_stdin: true,
                ..PLAIN
            },
            Language::Lachesis => Habits {
                prompt: "λ -> ",
                quit: Some("q"),
                help: Some("h"),
                error_prefix: Some("Error: "),
                line_comment: ";",
                name_signs: "_+-*/\\=<>!&",
                ..PLAIN
            },
            Language::Cloris => PLAIN,
        }
    }

    pub fn is_in_name(&self, character: char) -> bool {
        unicode_ident::is_xid_continue(character) || self.name_signs.contains(character)
    }
}
