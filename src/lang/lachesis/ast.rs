//! The syntax tree. Code and data have the same one, and cloning any part of it is cheap.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Integer(i64),
    Double(f64),
    Text(Rc<str>),
    Symbol(Rc<str>),
    /// An S-expression, with its brackets or without.
    Call(List),
    /// A Q-expression.
    Quote(List),
}

#[derive(Clone, Debug)]
pub struct List {
    pub items: Rc<[Expr]>,
    /// Whether a symbol stands in it, at any depth.
    pub has_symbol: bool,
}

impl List {
    pub fn new(items: Vec<Expr>) -> List {
        let has_symbol = items.iter().any(|item| match &item.kind {
            ExprKind::Symbol(_) => true,
            ExprKind::Call(list) | ExprKind::Quote(list) => list.has_symbol,
            _ => false,
        });
        List { items: items.into(), has_symbol }
    }
}

impl Expr {
    /// The names that this form seems to define, by its shape alone.
    pub fn defined_names(&self) -> impl Iterator<Item = &str> {
        let names = match self.items() {
            [head, names, ..] => match head.symbol().map(|head| &**head) {
                Some("def" | "=") => names.items(),
                Some("func") => names.items().get(..1).unwrap_or_default(),
                _ => &[],
            },
            _ => &[],
        };
        names.iter().filter_map(|name| Some(&**name.symbol()?))
    }

    pub fn collect_symbols<'a>(&'a self, symbols: &mut FxHashSet<&'a str>) {
        symbols.extend(self.symbol().map(|symbol| &**symbol));
        self.items().iter().for_each(|item| item.collect_symbols(symbols));
    }

    pub fn symbol(&self) -> Option<&Rc<str>> {
        if let ExprKind::Symbol(name) = &self.kind { Some(name) } else { None }
    }

    pub fn text(&self) -> Option<&str> {
        if let ExprKind::Text(text) = &self.kind { Some(text) } else { None }
    }

    pub fn is_quote(&self) -> bool {
        matches!(self.kind, ExprKind::Quote(_))
    }

    /// The elements of a list of either kind. An atom has none.
    pub fn items(&self) -> &[Expr] {
        match &self.kind {
            ExprKind::Call(list) | ExprKind::Quote(list) => &list.items,
            _ => &[],
        }
    }

    /// The symbols of a Q-expression that holds nothing else.
    pub fn quoted_symbols(&self) -> Option<Vec<&Rc<str>>> {
        self.is_quote().then(|| self.items().iter().map(Expr::symbol).collect())?
    }
}
