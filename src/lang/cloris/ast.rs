//! The syntax tree of Cloris.
//!
//! Every statement has a value, so statements are expressions here. The tree's depth is bounded by the nesting of
//! brackets and signs: runs of operators, suffixes and assignments are flat.

use crate::source::{Diagnostic, Span};

/// What reports call a function that has no name. It is not in angle brackets, or it would be the function's text too.
pub const ANONYMOUS: &str = "fun";

/// A statement of the top level.
#[derive(Debug)]
pub enum Item<'src> {
    Class(Class<'src>),
    Def(Def<'src>),
    Statement(Expr<'src>),
}

#[derive(Debug)]
pub struct Class<'src> {
    pub name: Name<'src>,
    pub parent: Option<Name<'src>>,
    pub members: Vec<Member<'src>>,
}

#[derive(Debug)]
pub enum Member<'src> {
    Method(Def<'src>),
    /// `name = value`
    Field(Name<'src>, Expr<'src>),
    Statement(Expr<'src>),
}

#[derive(Debug)]
pub struct Def<'src> {
    pub name: Name<'src>,
    pub function: Function<'src>,
}

#[derive(Debug)]
pub struct Function<'src> {
    pub parameters: Vec<Name<'src>>,
    pub body: Vec<Expr<'src>>,
    /// From the parameters to the end of the body.
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Name<'src> {
    pub text: &'src str,
    pub span: Span,
}

#[derive(Debug)]
pub enum Expr<'src> {
    Integer(i64),
    String(String),
    Name(Name<'src>),
    Array(Vec<Expr<'src>>, Span),
    Fun(Box<Function<'src>>),
    /// The span is that of the sign.
    Negate(Box<Expr<'src>>, Span),
    /// An operand, and the steps that are applied to it in order.
    Chain(Box<Expr<'src>>, Vec<Step<'src>>),
    Postfix(Box<Expr<'src>>, Vec<Suffix<'src>>),
    /// A value and its targets, in the order in which they are assigned: from right to left.
    Assign(Box<Expr<'src>>, Vec<Target<'src>>),
    Block(Vec<Expr<'src>>),
    /// A missing `else` is an empty one.
    If(Box<Expr<'src>>, Vec<Expr<'src>>, Vec<Expr<'src>>),
    /// The span is that of the keyword.
    While(Box<Expr<'src>>, Vec<Expr<'src>>, Span),
}

#[derive(Debug)]
pub struct Step<'src> {
    pub operator: Operator,
    /// That of the operator.
    pub span: Span,
    pub operand: Expr<'src>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// The span of a call or an index starts where the expression that it follows does.
#[derive(Debug)]
pub enum Suffix<'src> {
    Call(Vec<Expr<'src>>, Span),
    Index(Expr<'src>, Span),
    Member(Name<'src>),
}

#[derive(Debug)]
pub enum Target<'src> {
    Name(Name<'src>),
    Element { array: Expr<'src>, index: Expr<'src>, span: Span },
    Member { object: Expr<'src>, name: Name<'src> },
}

impl Operator {
    pub fn short_circuits(self) -> bool {
        matches!(self, Operator::And | Operator::Or)
    }
}

impl<'src> Member<'src> {
    /// What a statement of a class's body is.
    pub fn of(statement: Expr<'src>) -> Member<'src> {
        let Expr::Assign(value, mut targets) = statement else { return Member::Statement(statement) };
        let Some(&Target::Name(name)) = targets.last() else { return Member::Statement(Expr::Assign(value, targets)) };
        targets.pop();
        Member::Field(name, if targets.is_empty() { *value } else { Expr::Assign(value, targets) })
    }

    /// The name that it binds in the object.
    pub fn name(&self) -> Option<Name<'src>> {
        match self {
            Member::Method(Def { name, .. }) | Member::Field(name, _) => Some(*name),
            Member::Statement(_) => None,
        }
    }

    /// What it evaluates when an object is made.
    pub fn initialiser(&self) -> Option<&Expr<'src>> {
        match self {
            Member::Field(_, value) | Member::Statement(value) => Some(value),
            Member::Method(_) => None,
        }
    }
}

impl<'src> Expr<'src> {
    /// This expression with one more step applied to its value.
    pub fn then(self, step: Step<'src>) -> Expr<'src> {
        let (first, mut steps) = match self {
            Expr::Chain(first, steps) => (first, steps),
            other => (Box::new(other), Vec::with_capacity(1)),
        };
        steps.push(step);
        Expr::Chain(first, steps)
    }

    pub fn followed_by(self, suffix: Suffix<'src>) -> Expr<'src> {
        let (base, mut suffixes) = match self {
            Expr::Postfix(base, suffixes) => (base, suffixes),
            other => (Box::new(other), Vec::with_capacity(1)),
        };
        suffixes.push(suffix);
        Expr::Postfix(base, suffixes)
    }

    /// The assignment of this expression to `left`, which stands at `span`.
    pub fn assigned_to(self, left: Expr<'src>, span: Span) -> Result<Expr<'src>, Diagnostic> {
        let target = left.into_target().ok_or_else(|| {
            Diagnostic::error("bad assignment: the left side must be a name, `array[index]` or `object.name`", span)
                .with_hint("to compare two values, write `==`")
        })?;
        let (value, mut targets) = match self {
            Expr::Assign(value, targets) => (value, targets),
            other => (Box::new(other), Vec::with_capacity(1)),
        };
        targets.push(target);
        Ok(Expr::Assign(value, targets))
    }

    fn into_target(self) -> Option<Target<'src>> {
        match self {
            Expr::Name(name) => Some(Target::Name(name)),
            Expr::Postfix(base, mut suffixes) => {
                let last = suffixes.pop()?;
                let container = if suffixes.is_empty() { *base } else { Expr::Postfix(base, suffixes) };
                match last {
                    Suffix::Index(index, span) => Some(Target::Element { array: container, index, span }),
                    Suffix::Member(name) => Some(Target::Member { object: container, name }),
                    Suffix::Call(..) => None,
                }
            }
            _ => None,
        }
    }

    /// Whether this is a call of the name `name`, and nothing more.
    pub fn is_call_of(&self, name: &str) -> bool {
        let Expr::Postfix(base, suffixes) = self else { return false };
        matches!((&**base, &suffixes[..]), (Expr::Name(callee), [Suffix::Call(..)]) if callee.text == name)
    }

    /// The names that this expression itself assigns.
    pub fn assigned_names(&self) -> impl Iterator<Item = Name<'src>> {
        let targets = if let Expr::Assign(_, targets) = self { &targets[..] } else { &[] };
        targets.iter().filter_map(|target| if let Target::Name(name) = target { Some(*name) } else { None })
    }

    /// Shows `visitor` this expression and every one inside it that runs in the same scope: not the body of a `fun`.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr<'src>)) {
        visitor(self);
        let mut visit = |expr: &'a Expr<'src>| expr.visit(visitor);
        match self {
            Expr::Integer(_) | Expr::String(_) | Expr::Name(_) | Expr::Fun(_) => {}
            Expr::Array(list, _) | Expr::Block(list) => list.iter().for_each(visit),
            Expr::Negate(operand, _) => visit(operand),
            Expr::Chain(first, steps) => {
                visit(first);
                steps.iter().for_each(|step| visit(&step.operand));
            }
            Expr::Postfix(base, suffixes) => {
                visit(base);
                suffixes.iter().flat_map(Suffix::operands).for_each(visit);
            }
            Expr::Assign(value, targets) => {
                visit(value);
                targets.iter().flat_map(Target::operands).for_each(visit);
            }
            Expr::If(condition, then, otherwise) => {
                visit(condition);
                then.iter().chain(otherwise).for_each(visit);
            }
            Expr::While(condition, body, _) => {
                visit(condition);
                body.iter().for_each(visit);
            }
        }
    }
}

impl<'src> Suffix<'src> {
    /// The expressions in it, in the order of evaluation.
    pub fn operands(&self) -> &[Expr<'src>] {
        match self {
            Suffix::Call(arguments, _) => arguments,
            Suffix::Index(index, _) => std::slice::from_ref(index),
            Suffix::Member(_) => &[],
        }
    }
}

impl<'src> Target<'src> {
    /// The expressions in it, in the order of evaluation.
    pub fn operands(&self) -> impl Iterator<Item = &Expr<'src>> {
        let operands = match self {
            Target::Name(_) => [None, None],
            Target::Element { array, index, .. } => [Some(array), Some(index)],
            Target::Member { object, .. } => [Some(object), None],
        };
        operands.into_iter().flatten()
    }
}
