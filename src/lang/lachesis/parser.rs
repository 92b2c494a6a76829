//! Parses a file, or an input of the REPL, into its top-level forms.

use lalrpop_util::lalrpop_mod;

use super::ast::{Expr, ExprKind, List};
use super::lexer;
use crate::lang::syntax;
use crate::source::{Diagnostic, SourceFile};

lalrpop_mod!(grammar, "/lang/lachesis/grammar.rs");

/// A line that starts with a symbol is one call. Every other expression is a form of its own.
pub fn parse_file(file: &SourceFile) -> Result<Vec<Expr>, Vec<Diagnostic>> {
    let on_one_line = |a: &Expr, b: &Expr| !file.text[a.span.end as usize..b.span.start as usize].contains('\n');
    let mut forms = Vec::new();
    for line in expressions(file)?.chunk_by(on_one_line) {
        if line[0].symbol().is_some() {
            forms.extend(bracketless_call(line));
        } else {
            forms.extend_from_slice(line);
        }
    }
    Ok(forms)
}

/// A whole input is one call, so it has at most one form.
pub fn parse_input(file: &SourceFile) -> Result<Vec<Expr>, Vec<Diagnostic>> {
    Ok(Vec::from_iter(bracketless_call(&expressions(file)?)))
}

fn expressions(file: &SourceFile) -> Result<Vec<Expr>, Vec<Diagnostic>> {
    let tokens = lexer::tokens(file)?;
    grammar::ProgramParser::new().parse(file.id, tokens).map_err(|error| syntax::describe(file, error, &[]).into())
}

fn bracketless_call(items: &[Expr]) -> Option<Expr> {
    match items {
        [] => None,
        [only] => Some(only.clone()),
        [first, .., last] => {
            Some(Expr { kind: ExprKind::Call(List::new(items.to_vec())), span: first.span.to(last.span) })
        }
    }
}
