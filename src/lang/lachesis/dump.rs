//! Prints the syntax tree of a form, a node a line, for `-g` and `numb dump ast`.

use std::fmt::Write;

use super::ast::{Expr, ExprKind};
use crate::source::SourceFile;

/// Prints forms of one file, in the order of the source.
pub struct TreePrinter<'f> {
    text: &'f str,
    out: String,
    // Places are counted on from the one before, so that one long line costs linear time.
    offset: usize,
    line: usize,
    column: usize,
}

impl<'f> TreePrinter<'f> {
    pub fn new(file: &'f SourceFile) -> TreePrinter<'f> {
        TreePrinter { text: &file.text, out: String::new(), offset: 0, line: 1, column: 1 }
    }

    pub fn tree(&mut self, form: &Expr) -> String {
        self.branch(0, ">");
        self.branch(1, "regex");
        match &form.kind {
            ExprKind::Call(list) if list.items.first().is_some_and(|first| first.span.start == form.span.start) => {
                list.items.iter().for_each(|item| self.node(1, item));
            }
            _ => self.node(1, form),
        }
        self.branch(1, "regex");
        std::mem::take(&mut self.out)
    }

    fn node(&mut self, depth: usize, expr: &Expr) {
        let start = expr.span.start as usize;
        let end = expr.span.end as usize;
        let tag = match &expr.kind {
            ExprKind::Integer(_) => "expr|number|regex",
            ExprKind::Double(_) => "expr|double|regex",
            ExprKind::Text(_) => "expr|string|regex",
            ExprKind::Symbol(_) => "expr|symbol|regex",
            ExprKind::Call(list) | ExprKind::Quote(list) => {
                self.branch(depth, if expr.is_quote() { "expr|qexpr|>" } else { "expr|sexpr|>" });
                self.leaf(depth + 1, "char", start, start + 1);
                list.items.iter().for_each(|item| self.node(depth + 1, item));
                return self.leaf(depth + 1, "char", end - 1, end);
            }
        };
        self.leaf(depth, tag, start, end);
    }

    fn branch(&mut self, depth: usize, tag: &str) {
        let _ = writeln!(self.out, "{}{tag}", "  ".repeat(depth));
    }

    fn leaf(&mut self, depth: usize, tag: &str, start: usize, end: usize) {
        for character in self.text[self.offset..start].chars() {
            (self.line, self.column) =
                if character == '\n' { (self.line + 1, 1) } else { (self.line, self.column + 1) };
        }
        self.offset = start;
        let spelling = self.text[start..end].replace('\n', "\\n");
        self.branch(depth, &format!("{tag}:{}:{} '{spelling}'", self.line, self.column));
    }
}
