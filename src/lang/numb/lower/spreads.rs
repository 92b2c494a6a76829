//! Lowers the lists and dicts that have a `...` among their parts.

use super::Lowering;
use crate::ir::{Prim, ValueId};
use crate::lang::numb::ast::{Expr, ExprId, Part};
use crate::lang::numb::builtins::Form;
use crate::source::Span;

impl Lowering<'_, '_> {
    pub(super) fn spread_list(&mut self, parts: &[Part<ExprId>], span: Span) -> ValueId {
        let leading: Vec<ExprId> = parts.iter().map_while(Part::single).collect();
        let list = self.list(&leading, span, Self::value);
        for &part in &parts[leading.len()..] {
            match part {
                Part::Single(element) => {
                    let element = self.value(element);
                    self.prim(Prim::Push, &[list, element], span);
                }
                Part::Spread(source) => {
                    let operands = [list, self.value(source)];
                    self.apply(Form::Prelude("spread_elements"), &operands, self.ast.span(source));
                }
            }
        }
        list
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
