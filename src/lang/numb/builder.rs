//! The grammar's actions: they build the tree, keep its chains flat, and check what the grammar lets through.

use std::borrow::Cow;

use super::ast::*;
use super::patterns::Pattern;
use super::{Dialect, literal};
use crate::lang::syntax::quote;
use crate::source::{Diagnostic, SourceFile, Span};

pub struct Builder<'s> {
    pub file: &'s SourceFile,
    pub dialect: Dialect,
    pub ast: Ast<'s>,
    /// Errors that do not stop the parser.
    pub errors: Vec<Diagnostic>,
}

pub struct Parameter<'s> {
    pub pattern: Pattern<'s>,
    pub default: Option<ExprId>,
}

impl<'s> Builder<'s> {
    pub fn yield_value(&mut self, value: ExprId) -> StmtKind<'s> {
        self.ast.has_yield = true;
        StmtKind::Yield(value)
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        self.file.span(start..end)
    }

    pub fn name(&mut self, span: Span) -> Name<'s> {
        self.ast.name_count += 1;
        Name { id: NameId(self.ast.name_count - 1), text: self.source(span), span }
    }

    pub fn expr(&mut self, expr: Expr<'s>, span: Span) -> ExprId {
        self.ast.exprs.push((expr, span));
        ExprId(self.ast.exprs.len() as u32 - 1)
    }

    pub fn binding(&mut self, name: Name<'s>, value: ExprId) -> StmtKind<'s> {
        self.name_function(value, name.text);
        StmtKind::Let(name, value)
    }

    pub fn function(
        &mut self,
        span: Span,
        params: Vec<Parameter<'s>>,
        export: Option<Signature>,
        body: Block<'s>,
    ) -> Expr<'s> {
        let defaults = self.defaults(&params);
        let params = params.into_iter().map(|param| param.pattern).collect();
        self.ast.functions.push(Function { name: None, class: None, params, defaults, export, body, span });
        Expr::Function(FunctionId(self.ast.functions.len() as u32 - 1))
    }

    pub fn test(&mut self, keyword: Span, name: Span, body: Block<'s>) -> StmtKind<'s> {
        let function = self.function(keyword, Vec::new(), None, body);
        StmtKind::Test { name: self.string(name), function: self.expr(function, keyword) }
    }

    /// The defaults of the parameters, of which those that have one must come last.
    fn defaults(&mut self, params: &[Parameter]) -> Vec<ExprId> {
        let mut optional = params.iter().skip_while(|param| param.default.is_none());
        let defaults: Vec<ExprId> = optional.clone().filter_map(|param| param.default).collect();
        if let (Dialect::Monkey, Some(&first)) = (self.dialect, defaults.first()) {
            self.errors.push(Diagnostic::error("in Monkey, a parameter has no default", self.ast.span(first)));
        } else if let Some(Parameter { pattern, .. }) = optional.find(|param| param.default.is_none()) {
            let message = format!("{} needs a default, as a parameter before it has one", quote(pattern.text));
            self.errors
                .push(Diagnostic::error(message, pattern.span).with_hint("put the parameters with defaults last"));
        }
        defaults
    }

    pub fn named_function(
        &mut self,
        name: Name<'s>,
        params: Vec<Parameter<'s>>,
        export: Option<Signature>,
        body: Block<'s>,
    ) -> StmtKind<'s> {
        let function = self.function(name.span, params, export, body);
        let value = self.expr(function, name.span);
        self.binding(name, value)
    }

    pub fn export(
        &mut self,
        name: Name<'s>,
        params: Vec<(Parameter<'s>, Name<'s>)>,
        result: Option<Name<'s>>,
        body: Block<'s>,
    ) -> StmtKind<'s> {
        let (params, types) = params.into_iter().map(|(param, of)| (param, self.export_type(of))).unzip();
        let signature = Signature { params: types, result: result.map(|of| self.export_type(of)) };
        self.named_function(name, params, Some(signature), body)
    }

    fn export_type(&mut self, name: Name) -> ExportType {
        match name.text {
            "integer" => ExportType::Integer,
            "float" => ExportType::Float,
            "boolean" => ExportType::Boolean,
            "string" => ExportType::String,
            other => {
                let error =
                    Diagnostic::error(format!("{} is not a type that can be exported", quote(other)), name.span);
                self.errors.push(error.with_hint("the types are `integer`, `float`, `boolean` and `string`"));
                ExportType::Integer
            }
        }
    }

    pub fn assignment(&mut self, target: ExprId, update: Option<(BinaryOp, Span)>, value: ExprId) -> StmtKind<'s> {
        let places = match (&self.ast[target], update) {
            (Expr::Tuple(places), None) => &places[..],
            _ => &[target],
        };
        if let Some(&other) = places.iter().find(|&&place| !self.is_place(place)) {
            let error = Diagnostic::error("cannot assign to this expression", self.ast.span(other));
            self.errors.push(error.with_hint("assign to a name, `x[i]` or `x.name`; to compare, write `==`"));
            return StmtKind::Expr(value);
        }
        StmtKind::Assign { target, update, value }
    }

    fn is_place(&self, target: ExprId) -> bool {
        match &self.ast[target] {
            Expr::Name(_) => true,
            Expr::Postfix(_, steps) => {
                matches!(
                    steps[..],
                    [.., Step { kind: StepKind::Index(_) | StepKind::Field(_), is_optional: false, .. }]
                )
            }
            _ => false,
        }
    }

    pub fn binary(&mut self, left: ExprId, (op, span): (BinaryOp, Span), operand: ExprId) -> ExprId {
        let whole = self.ast.span(left).to(self.ast.span(operand));
        let operation = Operation { op, span, operand };
        if let (Expr::Binary(_, operations), span) = &mut self.ast.exprs[left.0 as usize] {
            operations.push(operation);
            *span = whole;
            return left;
        }
        self.expr(Expr::Binary(left, vec![operation]), whole)
    }

    pub fn logic(&mut self, left: ExprId, op: LogicOp, right: ExprId) -> ExprId {
        let whole = self.ast.span(left).to(self.ast.span(right));
        if let (Expr::Logic(same, operands), span) = &mut self.ast.exprs[left.0 as usize]
            && *same == op
        {
            operands.push(right);
            *span = whole;
            return left;
        }
        self.expr(Expr::Logic(op, vec![left, right]), whole)
    }

    /// A minus before a number is part of the literal, which lets the least integer be written.
    pub fn prefix(&mut self, op: PrefixOp, sign: Span, operand: ExprId) -> ExprId {
        let unsigned = self.ast.span(operand);
        let is_unsigned = !self.source(unsigned).starts_with('-');
        let expr = match (op, &self.ast[operand]) {
            (PrefixOp::Negate, &Expr::Integer(value)) if is_unsigned => {
                if value == i64::MIN {
                    self.errors.pop_if(|too_large| too_large.span == Some(unsigned));
                }
                Expr::Integer(value.wrapping_neg())
            }
            (PrefixOp::Negate, &Expr::Float(value)) => Expr::Float(-value),
            _ => Expr::Prefix(op, operand),
        };
        self.expr(expr, sign.to(unsigned))
    }

    pub fn step(&mut self, base: ExprId, kind: StepKind<'s>, span: Span) -> ExprId {
        let whole = self.ast.span(base).to(span);
        let (Expr::Postfix(_, steps), chain_span) = &mut self.ast.exprs[base.0 as usize] else {
            let names_base = matches!(self.ast[base], Expr::Name(_)) && !matches!(kind, StepKind::Field(_));
            let step = Step { kind, is_optional: false, span: if names_base { whole } else { span } };
            return self.expr(Expr::Postfix(base, vec![step]), whole);
        };
        *chain_span = whole;
        match (steps.last_mut(), kind) {
            (Some(last @ &mut Step { kind: StepKind::Field(name), .. }), StepKind::Call(args)) => {
                *last = Step {
                    kind: StepKind::Method(name, args),
                    is_optional: last.is_optional,
                    span: last.span.to(span),
                };
            }
            (_, kind) => steps.push(Step { kind, is_optional: false, span }),
        }
        base
    }

    pub fn optional_step(&mut self, base: ExprId, name: Name<'s>) -> ExprId {
        let chain = self.step(base, StepKind::Field(name.text), name.span);
        if let (Expr::Postfix(_, steps), _) = &mut self.ast.exprs[chain.0 as usize]
            && let Some(last) = steps.last_mut()
        {
            last.is_optional = true;
        }
        chain
    }

    pub fn finally(&mut self, (attempt, whole): (Expr<'s>, Span), span: Span, cleanup: Block<'s>) -> Expr<'s> {
        let body = vec![Stmt { kind: StmtKind::Expr(self.expr(attempt, whole)), span: whole }];
        Expr::Finally(Box::new(Finally { body, cleanup, span }))
    }

    pub fn list(&self, parts: Vec<Part<ExprId>>) -> Expr<'s> {
        let elements: Option<_> = parts.iter().map(Part::single).collect();
        elements.map_or(Expr::SpreadList(parts), Expr::List)
    }

    pub fn dict(&self, parts: Vec<Part<(ExprId, ExprId)>>) -> Expr<'s> {
        let entries: Option<_> = parts.iter().map(Part::single).collect();
        entries.map_or(Expr::SpreadDict(parts), Expr::Dict)
    }

    /// `at` is the opening parenthesis.
    pub fn tuple(&mut self, at: Span, first: Option<ExprId>, rest: Vec<ExprId>) -> Expr<'s> {
        if self.dialect == Dialect::Monkey {
            self.errors.push(Diagnostic::error("Monkey has no tuples", at).with_hint("write a list, such as `[a, b]`"));
        }
        Expr::Tuple(first.into_iter().chain(rest).collect())
    }

    pub fn entry(&mut self, key: ExprId, value: ExprId) -> (ExprId, ExprId) {
        if let Expr::Name(name) = self.ast[key]
            && self.dialect == Dialect::Numb
        {
            self.ast.exprs[key.0 as usize].0 = Expr::String(name.text.into());
            self.name_function(value, name.text);
        }
        (key, value)
    }

    fn name_function(&mut self, value: ExprId, name: &'s str) {
        if let Expr::Function(id) = self.ast[value] {
            self.ast.functions[id.0 as usize].name = Some(name);
        }
    }

    /// In decimal, 2^63 is an error here and gives the least integer, so that [`Self::prefix`] can take the error back.
    pub fn integer(&mut self, span: Span) -> Expr<'s> {
        let text = self.source(span);
        let magnitude = literal::magnitude(text);
        if let Some(bits) = magnitude.filter(|_| literal::spells_bits(text)) {
            return Expr::Integer(bits.cast_signed());
        }
        if magnitude.is_none_or(|magnitude| i64::try_from(magnitude).is_err()) {
            let error = Diagnostic::error("integer overflow: this number is too large for 64 bits", span);
            self.errors.push(error.with_hint(format!("the largest integer is {}; a float may be larger", i64::MAX)));
        }
        Expr::Integer(magnitude.filter(|&magnitude| magnitude <= i64::MIN.unsigned_abs()).unwrap_or(0) as i64)
    }

    pub fn float(&mut self, span: Span) -> Expr<'s> {
        Expr::Float(self.source(span).replace('_', "").parse().unwrap_or(f64::NAN))
    }

    pub fn string(&mut self, quoted: Span) -> Cow<'s, str> {
        if let Some(raw) = self.source(quoted).strip_prefix('r') {
            let in_quotes = raw.trim_matches('#');
            return in_quotes[1..in_quotes.len() - 1].into();
        }
        self.unescape(Span { start: quoted.start + 1, end: quoted.end - 1, ..quoted }, false)
    }

    pub fn text(&mut self, span: Span) -> Piece<'s> {
        Piece::Text(self.unescape(span, true))
    }

    fn unescape(&mut self, span: Span, doubled_braces: bool) -> Cow<'s, str> {
        let escapes = literal::Escapes { backslash: self.dialect == Dialect::Numb, doubled_braces };
        literal::unescape(self.source(span), span, escapes).unwrap_or_else(|error| {
            self.errors.push(error);
            Cow::default()
        })
    }

    pub fn hole(&mut self, value: ExprId, format: Option<Span>) -> Piece<'s> {
        let format = format.map(|with_colon| {
            let text = &self.source(with_colon)[1..];
            self.errors.extend(literal::check_format(text, with_colon, self.dialect).err());
            text
        });
        Piece::Hole(value, format.filter(|format| !format.is_empty()))
    }

    fn source(&self, span: Span) -> &'s str {
        &self.file.text[span.range()]
    }
}
