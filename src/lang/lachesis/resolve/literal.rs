//! Resolves the lists that are data. Those that may also be run are given compiled code.

use super::{BlockSource, Resolver};
use crate::ir::Constant;
use crate::lang::lachesis::ast::{Expr, ExprKind};
use crate::lang::lachesis::builtins::Power;
use crate::lang::lachesis::code::{Atom, EMPTY_LIST, Element, ListId, Literal, NOTHING, UnitId};

/// A list without symbols whose source has more bytes than this is read from that source at start-up.
const LONGEST_BUILT_TABLE: u32 = 2048;

impl Resolver<'_, '_> {
    /// The value of an expression that stands for itself.
    pub(super) fn atom(&mut self, expr: &Expr) -> Atom {
        match &expr.kind {
            ExprKind::Integer(value) => Atom::Constant(Constant::Int(*value)),
            ExprKind::Double(value) => Atom::Constant(Constant::Float(*value)),
            ExprKind::Text(text) => Atom::Text(text.clone()),
            ExprKind::Quote(list) if list.items.is_empty() => Atom::Constant(EMPTY_LIST),
            ExprKind::Quote(_) => Atom::List(self.literal(expr, self.assumed.power >= Power::Runs)),
            ExprKind::Symbol(_) | ExprKind::Call(_) => Atom::Constant(NOTHING),
        }
    }

    /// The code that runs a list which is data.
    pub(super) fn block(&mut self, list: &Expr) -> UnitId {
        if let Some(&block) = self.block_ids.get(&list.span) {
            return block;
        }
        let title = self.headings.get(&list.span).map_or("<list>".into(), |heading| heading.function.clone());
        let block = self.declare_block(&title, BlockSource::List(list.clone()));
        self.block_ids.insert(list.span, block);
        block
    }

    fn literal(&mut self, list: &Expr, is_compiled: bool) -> ListId {
        if let Some(&known) = self.list_ids.get(&list.span) {
            return known;
        }
        let is_table = matches!(&list.kind, ExprKind::Quote(inside) if !inside.has_symbol);
        let literal = if is_table && list.span.end - list.span.start > LONGEST_BUILT_TABLE {
            Literal::Spelled(self.files.spelling(list.span).to_string())
        } else {
            let elements = list.items().iter().map(|item| self.element(item, list.is_quote())).collect();
            Literal::Built { elements, block: is_compiled.then(|| self.block(list)) }
        };
        let id = self.plan.lists.push(literal);
        self.list_ids.insert(list.span, id);
        id
    }

    /// A program can pick an S-expression out of a Q-expression, but not out of another S-expression, so only the
    /// first kind needs code of its own.
    fn element(&mut self, item: &Expr, is_in_quote: bool) -> Element {
        match &item.kind {
            ExprKind::Symbol(text) => {
                let name = self.name(text);
                self.plan.names[name].in_data = true;
                Element::Symbol(name)
            }
            ExprKind::Call(list) if !list.items.is_empty() => Element::Call(self.literal(item, is_in_quote)),
            _ => Element::Atom(self.atom(item)),
        }
    }
}
