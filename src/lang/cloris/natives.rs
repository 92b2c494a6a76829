//! The natives: globals that exist from the start. Each is defined in `prelude.numb`, under `native_` and its name.

use crate::lang::Builtin;

pub const PRINT: &str = "print";

#[derive(Clone, Copy)]
pub struct Native {
    pub name: &'static str,
    pub arity: usize,
    help: &'static str,
}

pub const NATIVES: [Native; 5] = [
    Native { name: PRINT, arity: 1, help: "Writes the text of a value and a newline, and returns 0." },
    Native { name: "read", arity: 0, help: "The next line of standard input, or null at its end." },
    Native { name: "length", arity: 1, help: "The number of characters of a string, or of elements of an array." },
    Native { name: "toInt", arity: 1, help: "An integer unchanged, or the value of a string of digits." },
    Native { name: "currentTime", arity: 0, help: "Milliseconds since the program started." },
];

impl Native {
    pub fn named(name: &str) -> Option<Native> {
        NATIVES.into_iter().find(|native| native.name == name)
    }

    /// Its name in the prelude.
    pub fn definition(self) -> String {
        format!("native_{}", self.name)
    }

    pub fn describe(self) -> Builtin {
        let usage = format!("{}({})", self.name, vec!["v"; self.arity].join(", "));
        Builtin::new(self.name, &usage, self.help)
    }
}
