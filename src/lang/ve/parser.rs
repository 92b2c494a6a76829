//! Parses Ve, and finds every error that is found before a program runs: at most one for each line.

use lalrpop_util::lalrpop_mod;
use rustc_hash::FxHashSet;

use super::ast::{Clause, Expr, ExprKind, Pattern, Statement};
use super::clauses::{DIR, OUTPUT};
use super::lexer::{self, Spanned};
use crate::lang::syntax::{self, Group, MAX_ERRORS, quote};
use crate::source::{Diagnostic, SourceFile, nearest_spelling};

lalrpop_mod!(grammar, "/lang/ve/grammar.rs");

const GROUPS: &[Group] = &[
    Group { phrase: "an expression", terminals: &["a number", "a name", "(", "-"] },
    Group { phrase: "an operator", terminals: &["*", "/", "+", "-", "("] },
];

pub fn parse(file: &SourceFile) -> Result<Vec<Statement>, Vec<Diagnostic>> {
    let mut statements = Vec::new();
    let mut errors = Vec::new();
    for line in lexer::lines(file) {
        match line.and_then(|tokens| statement(file, tokens)) {
            Ok(statement) => statements.push(statement),
            Err(_) if errors.len() == MAX_ERRORS => break,
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok(statements) } else { Err(errors) }
}

fn statement(file: &SourceFile, tokens: Vec<Spanned>) -> Result<Statement, Diagnostic> {
    let line = grammar::LineParser::new().parse(file, tokens.into_iter().map(Ok));
    match line.map_err(|error| Diagnostic { unfinished: false, ..syntax::describe(file, error, GROUPS) })? {
        (head, Some(body)) => clause(head, body).map(Statement::Definition),
        (expression, None) => {
            check_names(&expression, &FxHashSet::default())?;
            Ok(Statement::Expression(expression))
        }
    }
}

fn clause(head: Expr, body: Expr) -> Result<Clause, Diagnostic> {
    let ExprKind::Call(name, arguments) = head.kind else {
        return Err(Diagnostic::error("the left side of a definition must be a name with patterns", head.span)
            .with_hint("Ve has no variables: define a function, such as `pi() = 3.14` or `half(x) = x / 2`"));
    };
    if [OUTPUT, DIR].contains(&&*name.text) {
        let message = format!("`{}` is built in, and cannot be defined", name.text);
        return Err(Diagnostic::error(message, name.span).with_hint("choose another name"));
    }
    let patterns = arguments.into_iter().map(pattern).collect::<Result<Vec<Pattern>, Diagnostic>>()?;
    let mut parameters = FxHashSet::default();
    for pattern in &patterns {
        if let Pattern::Parameter(parameter) = pattern
            && !parameters.insert(&*parameter.text)
        {
            let message = format!("the parameter {} is repeated", quote(&parameter.text));
            return Err(Diagnostic::error(message, parameter.span).with_hint("give each parameter a name of its own"));
        }
    }
    check_names(&body, &parameters)?;
    Ok(Clause { name, patterns, body })
}

fn pattern(argument: Expr) -> Result<Pattern, Diagnostic> {
    match argument.kind {
        ExprKind::Parameter(name) => Ok(Pattern::Parameter(name)),
        ExprKind::Number(number) => Ok(Pattern::Constant(number)),
        // Subtracting makes `-0` the same constant as `0`.
        ExprKind::Negate(operand) if let ExprKind::Number(number) = operand.kind => Ok(Pattern::Constant(0.0 - number)),
        _ => Err(Diagnostic::error("a pattern must be a name or a number", argument.span)),
    }
}

fn check_names(body: &Expr, parameters: &FxHashSet<&str>) -> Result<(), Diagnostic> {
    let mut stranger = None;
    body.visit(&mut |expr| match &expr.kind {
        ExprKind::Parameter(name) if !parameters.contains(&*name.text) => stranger = stranger.or(Some(name)),
        _ => {}
    });
    let Some(name) = stranger else { return Ok(()) };
    let hint = match nearest_spelling(&name.text, parameters.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => "a bare name must be a parameter of its definition; a call needs parentheses".to_string(),
    };
    Err(Diagnostic::error(format!("undefined name `{}`", name.text), name.span).with_hint(hint))
}
