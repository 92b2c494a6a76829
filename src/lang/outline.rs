//! Prints a syntax tree for `numb dump ast`: a node on each line, with its children indented below it.

use std::fmt::{Display, Write};

#[derive(Default)]
pub struct Outline {
    depth: usize,
    text: String,
}

impl Outline {
    pub fn node(&mut self, label: impl Display, children: impl FnOnce(&mut Outline)) {
        self.leaf(label);
        self.depth += 1;
        children(self);
        self.depth -= 1;
    }

    pub fn leaf(&mut self, label: impl Display) {
        let _ = writeln!(self.text, "{}{label}", "  ".repeat(self.depth));
    }

    pub fn finish(self) -> String {
        self.text
    }
}
