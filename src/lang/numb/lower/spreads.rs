//! Lowers the lists and dicts that have a `...` among their parts.

use super::Lowering;
use crate::ir::{Prim, ValueId};
use crate::lang::numb::ast::{Expr, ExprId, Part};
use crate::lang::numb::builtins::Form;
use crate::source::Span;

impl Lowering<'_, '_> {
    /// Joins the parts as `+` does, so `[...xs, a, b]` is `xs + [a, b]`.
    pub(super) fn spread_list(&mut self, parts: &[Part<ExprId>], span: Span) -> ValueId {
        let mut runs = parts.chunk_by(|a, b| a.single().is_some() && b.single().is_some()).peekable();
        let mut list = match runs.next().unwrap_or_default() {
            &[Part::Spread(source)] => {
                let operands = [self.value(source)];
                let shared = self.apply(Form::Prelude("spread_alone"), &operands, self.ast.span(source));
                let changes_nothing = |&(Part::Single(id) | Part::Spread(id)): &Part<ExprId>| self.changes_nothing(id);
                let is_joined_in_time = runs.peek().is_some_and(|next| next.iter().all(changes_nothing));
                if is_joined_in_time { shared } else { self.prim(Prim::Copy, &[shared], span) }
            }
            singles => self.list_of_singles(singles, span),
        };
        for run in runs {
            list = match run {
                &[Part::Spread(source)] => {
                    let operands = [list, self.value(source)];
                    self.apply(Form::Prelude("spread_after"), &operands, self.ast.span(source))
                }
                singles => {
                    let operands = [list, self.list_of_singles(singles, span)];
                    self.prim(Prim::Add, &operands, span)
                }
            };
        }
        list
    }

    fn list_of_singles(&mut self, parts: &[Part<ExprId>], span: Span) -> ValueId {
        let elements: Vec<ExprId> = parts.iter().filter_map(Part::single).collect();
        self.list(&elements, span, Self::value)
    }

    pub(super) fn spread_dict(&mut self, parts: &[Part<(ExprId, ExprId)>], span: Span) -> ValueId {
        let (dict, rest) = match parts {
            // A copy of a record is a record again, with the types of its fields.
            [Part::Spread(source), rest @ ..] => {
                let operands = [self.value(*source)];
                (self.apply(Form::Prelude("spread_copy"), &operands, self.ast.span(*source)), rest)
            }
            _ => {
                let leading: Vec<_> = parts.iter().map_while(Part::single).collect();
                (self.dict(&leading, span, Self::value), &parts[leading.len()..])
            }
        };
        for &part in rest {
            match part {
                Part::Single((key, value)) => {
                    let set = if matches!(self.ast[key], Expr::String(_)) { Prim::SetField } else { Prim::SetIndex };
                    let operands = [dict, self.value(key), self.value(value)];
                    self.prim(set, &operands, self.ast.span(key));
                }
                Part::Spread(source) => {
                    let operands = [dict, self.value(source)];
                    self.apply(Form::Prelude("spread_entries"), &operands, self.ast.span(source));
                }
            }
        }
        dict
    }
}
