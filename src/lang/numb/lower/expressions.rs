//! Lowers literals and operators.

use rustc_hash::FxHashSet;

use super::Lowering;
use crate::ir::{Constant, MAX_LITERAL_OPERANDS, Op, Prim, StrId, Tags, ValueId};
use crate::lang::numb::Dialect;
use crate::lang::numb::ast::*;
use crate::runtime::abi::value::{NAMED_TAGS, type_name};
use crate::source::Span;

impl<'s> Lowering<'_, 's> {
    pub(super) fn value(&mut self, id: ExprId) -> ValueId {
        let span = self.ast.span(id);
        match &self.ast[id] {
            Expr::Null => self.literal(Constant::Null, span),
            Expr::Boolean(value) => self.literal(Constant::Bool(*value), span),
            Expr::Integer(value) => self.literal(Constant::Int(*value), span),
            Expr::Float(value) => self.literal(Constant::Float(*value), span),
            Expr::String(text) => {
                let text = self.program.intern(text);
                self.literal(Constant::Str(text), span)
            }
            Expr::Interpolation(pieces) => self.interpolation(pieces, span),
            Expr::Name(name) => self.read(name),
            Expr::Group(inner) => self.value(*inner),
            Expr::List(elements) => {
                self.list_from_table(elements, span).unwrap_or_else(|| self.list(elements, span, Self::value))
            }
            Expr::Tuple(elements) => self.tuple(elements, span, Self::value),
            Expr::Dict(entries) => {
                self.dict_from_table(entries, span).unwrap_or_else(|| self.dict(entries, span, Self::value))
            }
            Expr::SpreadList(parts) => self.spread_list(parts, span),
            Expr::SpreadDict(parts) => self.spread_dict(parts, span),
            Expr::Prefix(op, operand) => self.prefix(*op, *operand, span),
            Expr::Binary(first, operations) => self.binary(*first, operations),
            Expr::Construction(construction) => self.construction(construction, span),
            Expr::Function(function) => self.closure(*function),
            Expr::Logic(..)
            | Expr::Postfix(..)
            | Expr::If { .. }
            | Expr::Match(_)
            | Expr::Try(_)
            | Expr::Finally(_) => self.collect(|this, goal| this.deliver(id, goal)),
        }
    }

    /// It cannot fail, but has a place so that `numb explain` can tell where a type came in.
    fn literal(&mut self, constant: Constant, span: Span) -> ValueId {
        self.emit(Op::Const(constant), &[], span)
    }

    pub(super) fn values(&mut self, ids: &[ExprId]) -> Vec<ValueId> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    pub(super) fn list<T: Copy>(
        &mut self,
        elements: &[T],
        span: Span,
        value: impl Fn(&mut Self, T) -> ValueId,
    ) -> ValueId {
        let (first, rest) = elements.split_at(elements.len().min(MAX_LITERAL_OPERANDS));
        let first: Vec<ValueId> = first.iter().map(|&element| value(self, element)).collect();
        let list = self.emit(Op::NewList, &first, span);
        for &element in rest {
            let element = value(self, element);
            self.prim(Prim::Push, &[list, element], span);
        }
        list
    }

    pub(super) fn tuple<T: Copy>(
        &mut self,
        elements: &[T],
        span: Span,
        value: impl Fn(&mut Self, T) -> ValueId,
    ) -> ValueId {
        if elements.len() > MAX_LITERAL_OPERANDS {
            let list = self.list(elements, span, value);
            return self.prim(Prim::ListToTuple, &[list], span);
        }
        let values: Vec<ValueId> = elements.iter().map(|&element| value(self, element)).collect();
        let keys = self.program.tuple_keys(values.len());
        self.emit(Op::NewRecord(keys), &values, span)
    }

    pub(super) fn dict(
        &mut self,
        entries: &[(ExprId, ExprId)],
        span: Span,
        value: impl Fn(&mut Self, ExprId) -> ValueId,
    ) -> ValueId {
        if let Some(keys) = self.record_keys(entries) {
            let values: Vec<ValueId> = entries.iter().map(|&(_, id)| value(self, id)).collect();
            let keys = self.program.intern_keys(keys);
            return self.emit(Op::NewRecord(keys), &values, span);
        }
        let dict = self.empty_dict(span);
        for &(key, id) in entries {
            let operands = [dict, self.value(key), value(self, id)];
            self.prim(Prim::SetIndex, &operands, self.ast.span(key));
        }
        dict
    }

    pub(super) fn empty_dict(&mut self, span: Span) -> ValueId {
        let keys = self.program.intern_keys(Vec::new());
        self.emit(Op::NewRecord(keys), &[], span)
    }

    /// The keys, if they are few, constant strings and all different.
    fn record_keys(&mut self, entries: &[(ExprId, ExprId)]) -> Option<Vec<StrId>> {
        if entries.len() > MAX_LITERAL_OPERANDS {
            return None;
        }
        let mut seen = FxHashSet::default();
        let keys = entries.iter().map(|&(key, _)| match &self.ast[key] {
            Expr::String(key) => Some(self.program.intern(key)).filter(|&key| seen.insert(key)),
            _ => None,
        });
        keys.collect()
    }

    fn interpolation(&mut self, pieces: &[Piece<'s>], span: Span) -> ValueId {
        let mut so_far = None;
        for piece in pieces {
            let text = match *piece {
                Piece::Text(ref text) => self.string(text),
                Piece::Hole(id, format) => {
                    let value = self.value(id);
                    let span = self.ast.span(id);
                    match format.map(|format| self.string(format)) {
                        Some(format) => {
                            let value = self.displayed(value, span);
                            self.prim(Prim::Format, &[value, format], span)
                        }
                        None => self.text_of(value, span),
                    }
                }
            };
            so_far = Some(so_far.map_or(text, |so_far| self.prim(Prim::Add, &[so_far, text], span)));
        }
        so_far.unwrap_or_else(|| self.string(""))
    }

    /// What the dialect prints for a value.
    pub(super) fn text_of(&mut self, value: ValueId, span: Span) -> ValueId {
        let value = self.displayed(value, span);
        self.prim(if self.unit.dialect == Dialect::Monkey { Prim::ToBareStr } else { Prim::ToStr }, &[value], span)
    }

    fn prefix(&mut self, op: PrefixOp, operand: ExprId, span: Span) -> ValueId {
        let operand = self.value(operand);
        match op {
            PrefixOp::Negate => self.prim(Prim::Neg, &[operand], span),
            PrefixOp::Opposite => self.prim(Prim::Opposite, &[operand], span),
            PrefixOp::Not => self.builder.prim(Prim::Not, &[operand]),
        }
    }

    pub(super) fn binary(&mut self, first: ExprId, operations: &[Operation]) -> ValueId {
        let (mut so_far, rest) = match self.type_test(first, operations) {
            Some(is_equal) => (self.negated_for(operations[0].op, is_equal), &operations[1..]),
            None => (self.value(first), operations),
        };
        for &operation in rest {
            so_far = self.operation(so_far, operation);
        }
        so_far
    }

    /// For a chain that ends in `==` or `!=`: whether the two sides of that are equal.
    pub(super) fn equality(&mut self, first: ExprId, operations: &[Operation]) -> ValueId {
        let before = &operations[..operations.len() - 1];
        let last = operations[operations.len() - 1];
        if before.is_empty()
            && let Some(is_equal) = self.type_test(first, operations)
        {
            return is_equal;
        }
        let left = self.binary(first, before);
        self.operation(left, Operation { op: BinaryOp::Equal, ..last })
    }

    /// If the chain starts with `type(x) == "name"` or its `!=`: whether `x` has that type, tested by its tag.
    fn type_test(&mut self, first: ExprId, operations: &[Operation]) -> Option<ValueId> {
        let comparison = operations.first().filter(|first| matches!(first.op, BinaryOp::Equal | BinaryOp::NotEqual))?;
        let (Expr::String(name), ("type", &[tested])) = (&self.ast[comparison.operand], self.builtin_call(first)?)
        else {
            return None;
        };
        let tag = NAMED_TAGS.into_iter().find(|&tag| type_name(tag) == name)?;
        let tested = self.value(tested);
        Some(self.builder.emit(Op::Is(Tags::of(tag)), &[tested]))
    }

    pub(super) fn operation(&mut self, left: ValueId, Operation { op, span, operand }: Operation) -> ValueId {
        if let (BinaryOp::Equal | BinaryOp::NotEqual, Expr::Null) = (op, &self.ast[operand]) {
            let is_null = self.builder.emit(Op::Is(Tags::NULL), &[left]);
            return self.negated_for(op, is_null);
        }
        let right = self.value(operand);
        self.operate(op, left, right, span)
    }

    pub(super) fn operate(&mut self, op: BinaryOp, left: ValueId, right: ValueId, span: Span) -> ValueId {
        let prim = match op {
            BinaryOp::Equal | BinaryOp::NotEqual => Prim::Eq,
            BinaryOp::Less => Prim::Lt,
            BinaryOp::Greater => Prim::Gt,
            BinaryOp::LessOrEqual => Prim::Le,
            BinaryOp::GreaterOrEqual => Prim::Ge,
            BinaryOp::BitOr => Prim::BitOr,
            BinaryOp::BitXor => Prim::BitXor,
            BinaryOp::BitAnd => Prim::BitAnd,
            BinaryOp::ShiftLeft => Prim::Shl,
            BinaryOp::ShiftRight => Prim::Shr,
            BinaryOp::Add => Prim::Add,
            BinaryOp::Subtract => Prim::Sub,
            BinaryOp::Multiply => Prim::Mul,
            BinaryOp::Divide => Prim::Div,
            BinaryOp::Remainder => Prim::Rem,
            BinaryOp::Power => return self.call_builtin_named("pow", &[left, right], span),
            BinaryOp::In | BinaryOp::NotIn => {
                let is_in = self.call_builtin_named("contains", &[right, left], span);
                return self.negated_for(op, is_in);
            }
        };
        let result = self.prim(prim, &[left, right], span);
        self.negated_for(op, result)
    }

    /// `!=` and `!in` are the opposites of `==` and `in`.
    fn negated_for(&mut self, op: BinaryOp, result: ValueId) -> ValueId {
        if matches!(op, BinaryOp::NotEqual | BinaryOp::NotIn) {
            self.builder.prim(Prim::Not, &[result])
        } else {
            result
        }
    }
}
