//! Lowers a large literal of constants and names to data and a loop, so that it compiles as fast as a few rows do.
//!
//! Rows that differ only in their numbers, strings and booleans have one *form*. The data is a flat JSON list that has,
//! for each row, the index of its form and then its scalars. The loop builds a row with the operations that the literal
//! stands for, so inference finds the same types.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::ir::{MAX_LITERAL_OPERANDS, Op, Prim, Tag, Tags, ValueId, Variable};
use crate::lang::numb::ast::{Ast, Expr, ExprId, PrefixOp};
use crate::runtime::text::quote::write_quoted;
use crate::source::Span;

/// A literal with fewer parts is quick to compile, and as code it is quicker to run.
const MIN_PARTS: usize = 4096;
/// The rows are looked at again for each literal that holds them, which this keeps linear.
const MAX_ROW_DEPTH: usize = 8;
/// The forms together may have this fraction of the parts.
const MIN_SAVING: usize = 4;
const MAX_FORMS: usize = 256;

/// An element of a list, or the key and the value of an entry.
type Row<'r> = &'r [ExprId];

#[derive(PartialEq, Eq, Hash)]
enum Part<'a> {
    Scalar(Tag),
    List(usize),
    Tuple(usize),
    Record(usize),
    Key(&'a str),
    /// Nothing in a table can change a variable, so if reading one fails, it does in the first row of some form.
    Name(&'a str),
}

struct Table<'r> {
    /// The first row of each form.
    forms: Vec<Row<'r>>,
    json: String,
}

impl<'r> Table<'r> {
    fn of(ast: &Ast, rows: impl ExactSizeIterator<Item = Row<'r>>) -> Option<Table<'r>> {
        if rows.len() <= MAX_LITERAL_OPERANDS {
            return None;
        }
        let mut forms = Vec::new();
        let mut json = String::new();
        let mut indexes = FxHashMap::default();
        let mut scalars = String::new();
        let mut all_parts = 0;
        let mut form_parts = 0;
        for row in rows {
            let mut parts = Vec::new();
            scalars.clear();
            row.iter().try_for_each(|&id| describe(ast, id, 0, &mut parts, &mut scalars))?;
            let size = parts.len();
            let index = *indexes.entry(parts).or_insert_with(|| {
                form_parts += size;
                forms.push(row);
                forms.len() - 1
            });
            all_parts += size;
            _ = write!(json, "{}{index}{scalars}", if json.is_empty() { '[' } else { ',' });
        }
        json.push(']');
        let pays = all_parts >= MIN_PARTS.max(form_parts * MIN_SAVING) && forms.len() <= MAX_FORMS;
        pays.then_some(Table { forms, json })
    }
}

/// Adds the expression's form to `parts` and its scalars to `json`, or returns `None` if it must be computed.
fn describe<'a>(ast: &'a Ast, id: ExprId, depth: usize, parts: &mut Vec<Part<'a>>, json: &mut String) -> Option<()> {
    match &ast[id] {
        Expr::List(elements) if depth < MAX_ROW_DEPTH => {
            parts.push(Part::List(elements.len()));
            elements.iter().try_for_each(|&element| describe(ast, element, depth + 1, parts, json))
        }
        Expr::Tuple(elements) if depth < MAX_ROW_DEPTH => {
            parts.push(Part::Tuple(elements.len()));
            elements.iter().try_for_each(|&element| describe(ast, element, depth + 1, parts, json))
        }
        Expr::Dict(entries) if depth < MAX_ROW_DEPTH => {
            parts.push(Part::Record(entries.len()));
            entries.iter().try_for_each(|&(key, value)| {
                let Expr::String(key) = &ast[key] else { return None };
                parts.push(Part::Key(key));
                describe(ast, value, depth + 1, parts, json)
            })
        }
        Expr::Name(name) => {
            parts.push(Part::Name(name.text));
            Some(())
        }
        _ => {
            json.push(',');
            parts.push(Part::Scalar(write_scalar(ast, id, json)?));
            Some(())
        }
    }
}

fn write_scalar(ast: &Ast, id: ExprId, json: &mut String) -> Option<Tag> {
    let (sign, unsigned) = match ast[id] {
        Expr::Prefix(PrefixOp::Negate, operand) => (-1, operand),
        _ => (1, id),
    };
    let (tag, written) = match &ast[unsigned] {
        Expr::Integer(value) => (Tag::Int, write!(json, "{}", value.checked_mul(sign)?)),
        Expr::Float(value) if value.is_finite() => (Tag::Float, write!(json, "{:?}", value * sign as f64)),
        _ if sign < 0 => return None,
        Expr::Null => (Tag::Null, json.write_str("null")),
        Expr::Boolean(value) => (Tag::Bool, write!(json, "{value}")),
        Expr::String(text) => {
            write_quoted(json, text, true);
            (Tag::Str, Ok(()))
        }
        _ => return None,
    };
    written.ok().map(|()| tag)
}

/// The parsed data, and how far it has been read.
#[derive(Clone, Copy)]
struct Reader {
    data: ValueId,
    position: Variable,
}

impl Lowering<'_, '_> {
    pub(super) fn list_from_table(&mut self, elements: &[ExprId], span: Span) -> Option<ValueId> {
        let table = Table::of(self.ast, elements.chunks(1))?;
        let list = self.emit(Op::NewList, &[], span);
        self.fill_from(&table, list, Prim::Push, span);
        Some(list)
    }

    pub(super) fn dict_from_table(&mut self, entries: &[(ExprId, ExprId)], span: Span) -> Option<ValueId> {
        // A key that could be refused must keep its own place in the report.
        let is_key = |key| matches!(self.ast[key], Expr::String(_) | Expr::Integer(_));
        let rows: Option<Vec<_>> = entries.iter().map(|&(key, value)| is_key(key).then_some([key, value])).collect();
        let rows = rows?;
        let table = Table::of(self.ast, rows.iter().map(|row| &row[..]))?;
        let dict = self.empty_dict(span);
        self.fill_from(&table, dict, Prim::SetIndex, span);
        Some(dict)
    }

    /// Applies `add` to the container and each row.
    fn fill_from(&mut self, table: &Table, container: ValueId, add: Prim, span: Span) {
        let json = self.string(&table.json);
        let reader =
            Reader { data: self.prim(Prim::UnpackLiteral, &[json], span), position: self.variable_from_zero() };
        let [test, body, exit] = self.new_blocks();
        self.continue_in(test);
        let position = self.builder.read(reader.position);
        let end = self.prim(Prim::Len, &[reader.data], span);
        let goes_on = self.prim(Prim::Lt, &[position, end], span);
        self.builder.branch(goes_on, body, exit);
        self.builder.switch_to(body);
        let form = self.read_scalar(reader, Tag::Int, span);
        for (index, &row) in table.forms.iter().enumerate() {
            let index = self.integer(index as i64);
            let has_form = self.prim(Prim::Eq, &[form, index], span);
            self.when(has_form, |this| {
                let mut operands = vec![container];
                operands.extend(row.iter().map(|&model| this.read_like(model, reader)));
                this.prim(add, &operands, span);
            });
        }
        self.builder.jump(test);
        self.builder.switch_to(exit);
    }

    /// Builds a value of the form of `model`.
    fn read_like(&mut self, model: ExprId, reader: Reader) -> ValueId {
        let span = self.ast.span(model);
        match &self.ast[model] {
            Expr::List(elements) => self.list(elements, span, |this, element| this.read_like(element, reader)),
            Expr::Tuple(elements) => self.tuple(elements, span, |this, element| this.read_like(element, reader)),
            Expr::Dict(entries) => self.dict(entries, span, |this, value| this.read_like(value, reader)),
            Expr::Name(_) => self.value(model),
            _ => {
                let tag = write_scalar(self.ast, model, &mut String::new());
                self.read_scalar(reader, tag.unwrap_or(Tag::Null), span)
            }
        }
    }

    fn read_scalar(&mut self, reader: Reader, tag: Tag, span: Span) -> ValueId {
        let position = self.builder.read(reader.position);
        let one = self.integer(1);
        let next = self.prim(Prim::WrappingAdd, &[position, one], span);
        self.builder.assign(reader.position, next);
        let value = self.prim(Prim::GetIndex, &[reader.data, position], span);
        // The test cannot fail. It tells inference the type.
        let has_tag = self.builder.emit(Op::Is(Tags::of(tag)), &[value]);
        self.unless(has_tag, |this| this.builder.unreachable());
        value
    }
}
