//! Builds the tree of a class: a function that makes its objects, and a function for each method.

use crate::lang::numb::ast::*;
use crate::lang::numb::builder::{Builder, Parameter};
use crate::lang::numb::patterns::PatternKind;
use crate::source::{Diagnostic, Span};

/// What follows `extends`.
pub struct Base<'s> {
    pub first: Name<'s>,
    /// The name after a dot.
    pub member: Option<Name<'s>>,
    pub arguments: Vec<ExprId>,
    pub span: Span,
}

impl<'s> Builder<'s> {
    pub fn class(
        &mut self,
        name: Name<'s>,
        params: Vec<Parameter<'s>>,
        base: Option<Base<'s>>,
        block: Block<'s>,
    ) -> StmtKind<'s> {
        let mut methods = Vec::new();
        let mut body = Vec::new();
        for statement in block {
            match self.as_named_function(&statement) {
                Some((method, function)) => {
                    self.make_method(function, name.text);
                    methods.push((method, function));
                }
                None => body.push(statement),
            }
        }
        if let Some(param) = params.iter().find(|param| !matches!(param.pattern.kind, PatternKind::Name(_))) {
            let error = Diagnostic::error("a parameter of a class must be a name", param.pattern.span);
            self.errors.push(error.with_hint("take it apart with a `let` in the body"));
        }
        let parameters =
            params.iter().flat_map(|param| param.pattern.names()).map(|name| self.name(name.span)).collect();
        let variables = body.iter().flat_map(names_set_by).map(|variable| self.name(variable.span)).collect();
        // A report of an error in the base's part marks the `extends`.
        let span = base.as_ref().map_or(name.span, |base| base.span);
        let base_name = base.as_ref().map(|base| self.base_name(base));
        let base_arguments = base.map(|base| base.arguments).unwrap_or_default();
        let construction = Construction { class: name.id, base_arguments, body, parameters, variables };
        let construction = self.expr(Expr::Construction(Box::new(construction)), span);

        let function = self.function(name.span, params, None, vec![Stmt { kind: StmtKind::Expr(construction), span }]);
        let constructor = self.expr(function, name.span);
        self.binding(name, constructor);
        StmtKind::Class(Box::new(Class { name, constructor, base: base_name, methods }))
    }

    /// `let f = fn() {}` is no such function: in a class it is a field.
    fn as_named_function(&self, statement: &Stmt<'s>) -> Option<(Name<'s>, FunctionId)> {
        let StmtKind::Let(name, value) = statement.kind else { return None };
        let Expr::Function(function) = self.ast[value] else { return None };
        (self.ast[function].span == name.span && self.ast[function].export.is_none()).then_some((name, function))
    }

    fn make_method(&mut self, function: FunctionId, class: &'s str) {
        let receiver = Name { text: "self", ..self.name(self.ast[function].span) };
        let function = &mut self.ast.functions[function.0 as usize];
        function.class = Some(class);
        function.params.insert(0, receiver.into());
    }

    fn base_name(&mut self, base: &Base<'s>) -> ExprId {
        let first = self.expr(Expr::Name(base.first), base.first.span);
        base.member.map_or(first, |member| self.step(first, StepKind::Field(member.text), member.span))
    }
}

/// The names that a statement sets, if it is a `let`.
fn names_set_by<'s>(statement: &Stmt<'s>) -> Vec<Name<'s>> {
    match statement.kind {
        StmtKind::Let(name, _) => vec![name],
        StmtKind::Unpack(ref pattern, _) => pattern.names(),
        _ => Vec::new(),
    }
}
