//! The syntax tree of NumbLang and Monkey.
//!
//! Whatever the source can repeat without nesting (`a + b + c`, `else if`, `.f().g()`) is one node with a vector. So
//! the tree is only as deep as the source's brackets, which the lexer limits, and it is safe to walk by recursion.

use std::borrow::Cow;
use std::ops::Index;

use super::patterns::{Match, Pattern};
use crate::source::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExprId(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub u32);

/// One occurrence of a name. No two in a tree are the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct NameId(pub u32);

#[derive(Debug, Default)]
pub struct Ast<'s> {
    pub body: Block<'s>,
    pub exprs: Vec<(Expr<'s>, Span)>,
    pub functions: Vec<Function<'s>>,
    pub name_count: u32,
    pub has_yield: bool,
    /// Names that statements with syntax errors may declare. Those statements are not in the tree.
    pub lost_names: Vec<&'s str>,
}

pub type Block<'s> = Vec<Stmt<'s>>;

#[derive(Debug, Clone, Copy)]
pub struct Name<'s> {
    pub id: NameId,
    pub text: &'s str,
    pub span: Span,
}

#[derive(Debug)]
pub struct Stmt<'s> {
    pub kind: StmtKind<'s>,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind<'s> {
    /// Also a named or exported `fn`.
    Let(Name<'s>, ExprId),
    /// A `let` with a pattern.
    Unpack(Box<Pattern<'s>>, ExprId),
    /// `target` is a name, a postfix chain that ends in an index or a field, or a tuple of those. `update` is the `+`
    /// of `+=`.
    Assign {
        target: ExprId,
        update: Option<(BinaryOp, Span)>,
        value: ExprId,
    },
    While {
        condition: ExprId,
        body: Block<'s>,
    },
    For(Box<For<'s>>),
    Break,
    Continue,
    Return(Option<ExprId>),
    Throw(ExprId),
    Yield(ExprId),
    Import {
        path: Cow<'s, str>,
        name: Name<'s>,
    },
    Class(Box<Class<'s>>),
    /// Its body is a function without parameters, which running the script does not call.
    Test {
        name: Cow<'s, str>,
        function: ExprId,
    },
    Expr(ExprId),
}

#[derive(Debug)]
pub struct Class<'s> {
    pub name: Name<'s>,
    /// The function that the name is given. Its body is one [`Expr::Construction`].
    pub constructor: ExprId,
    /// A name, or `module.name`.
    pub base: Option<ExprId>,
    /// Each has `self` as its first parameter.
    pub methods: Vec<(Name<'s>, FunctionId)>,
}

/// What calling a class does.
#[derive(Debug)]
pub struct Construction<'s> {
    /// That of the class's name.
    pub class: NameId,
    pub base_arguments: Vec<ExprId>,
    /// The class's body without its methods.
    pub body: Block<'s>,
    /// Reads of the variables that may become fields, once the body has run: the parameters, and what its `let`s set.
    pub parameters: Vec<Name<'s>>,
    pub variables: Vec<Name<'s>>,
}

#[derive(Debug)]
pub struct For<'s> {
    /// The first of two names: the index, or a dict's key.
    pub key: Option<Pattern<'s>>,
    pub item: Pattern<'s>,
    pub source: ExprId,
    pub body: Block<'s>,
}

#[derive(Debug)]
pub enum Expr<'s> {
    Null,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    String(Cow<'s, str>),
    Interpolation(Vec<Piece<'s>>),
    Name(Name<'s>),
    /// Parentheses, which matter in `{(k): 1}` and `(d.f)(x)`.
    Group(ExprId),
    List(Vec<ExprId>),
    Tuple(Vec<ExprId>),
    Dict(Vec<(ExprId, ExprId)>),
    /// A list or a dict with at least one `...`.
    SpreadList(Vec<Part<ExprId>>),
    SpreadDict(Vec<Part<(ExprId, ExprId)>>),
    Prefix(PrefixOp, ExprId),
    /// The operations are applied in order, each to the result so far.
    Binary(ExprId, Vec<Operation>),
    Logic(LogicOp, Vec<ExprId>),
    Postfix(ExprId, Vec<Step<'s>>),
    Function(FunctionId),
    If {
        arms: Vec<(ExprId, Block<'s>)>,
        otherwise: Block<'s>,
    },
    Match(Box<Match<'s>>),
    Try(Box<Try<'s>>),
    Finally(Box<Finally<'s>>),
    Construction(Box<Construction<'s>>),
}

/// What stands between two commas of a list or a dict.
#[derive(Debug, Clone, Copy)]
pub enum Part<T> {
    Single(T),
    Spread(ExprId),
}

impl<T: Copy> Part<T> {
    pub fn single(&self) -> Option<T> {
        match *self {
            Part::Single(single) => Some(single),
            Part::Spread(_) => None,
        }
    }
}

#[derive(Debug)]
pub struct Finally<'s> {
    /// If there is a `catch` too, this holds only the [`Expr::Try`] of the first two blocks.
    pub body: Block<'s>,
    pub cleanup: Block<'s>,
    /// Of the word `finally`.
    pub span: Span,
}

#[derive(Debug)]
pub struct Try<'s> {
    pub body: Block<'s>,
    pub error: Name<'s>,
    pub handler: Block<'s>,
}

#[derive(Debug)]
pub enum Piece<'s> {
    Text(Cow<'s, str>),
    /// An expression, and the text of a format that is known to be valid.
    Hole(ExprId, Option<&'s str>),
}

#[derive(Debug, Clone, Copy)]
pub struct Operation {
    pub op: BinaryOp,
    /// Of the operator.
    pub span: Span,
    pub operand: ExprId,
}

#[derive(Debug)]
pub struct Step<'s> {
    pub kind: StepKind<'s>,
    /// Whether it is written with `?.`.
    pub is_optional: bool,
    /// What a report marks if the step fails.
    pub span: Span,
}

#[derive(Debug)]
pub enum StepKind<'s> {
    Call(Vec<ExprId>),
    Index(ExprId),
    Field(&'s str),
    Method(&'s str, Vec<ExprId>),
}

#[derive(Debug)]
pub struct Function<'s> {
    /// What a call stack calls it: the variable or the dict key that it is given to.
    pub name: Option<&'s str>,
    /// The name of the class that it is a method of.
    pub class: Option<&'s str>,
    pub params: Vec<Pattern<'s>>,
    /// Those of the last parameters.
    pub defaults: Vec<ExprId>,
    pub export: Option<Signature>,
    pub body: Block<'s>,
    pub span: Span,
}

impl Function<'_> {
    /// How many parameters have no default.
    pub fn required_count(&self) -> usize {
        self.params.len() - self.defaults.len()
    }

    pub fn default_of(&self, parameter: usize) -> Option<ExprId> {
        self.defaults.get(parameter.checked_sub(self.required_count())?).copied()
    }

    /// Whether a call may have this many arguments.
    pub fn accepts(&self, count: usize) -> bool {
        (self.required_count()..=self.params.len()).contains(&count)
    }
}

/// The types of an `export fn`.
#[derive(Debug)]
pub struct Signature {
    pub params: Vec<ExportType>,
    pub result: Option<ExportType>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExportType {
    Integer,
    Float,
    Boolean,
    String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PrefixOp {
    Negate,
    Not,
    Opposite,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LogicOp {
    And,
    Or,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BinaryOp {
    Equal,
    NotEqual,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    In,
    NotIn,
    BitOr,
    BitXor,
    BitAnd,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Equal | NotEqual | Less | Greater | LessOrEqual | GreaterOrEqual | In | NotIn)
    }
}

impl Expr<'_> {
    pub fn is_literal(&self) -> bool {
        matches!(self, Expr::Null | Expr::Boolean(_) | Expr::Integer(_) | Expr::Float(_) | Expr::String(_))
    }
}

impl<'s> Ast<'s> {
    pub fn span(&self, id: ExprId) -> Span {
        self.exprs[id.0 as usize].1
    }

    /// Whether running the statement may raise an error. Giving a function or a literal to a name does not.
    pub fn may_fail(&self, statement: &Stmt) -> bool {
        !matches!(statement.kind, StmtKind::Let(_, value) if self[value].is_literal() || matches!(self[value], Expr::Function(_)))
    }

    pub fn classes(&self) -> impl Iterator<Item = &Class<'s>> {
        self.body.iter().filter_map(|statement| match &statement.kind {
            StmtKind::Class(class) => Some(&**class),
            _ => None,
        })
    }

    /// Whether the name is anywhere called with this many arguments.
    pub fn calls(&self, name: &str, count: usize) -> bool {
        self.exprs.iter().any(|(expr, _)| {
            let Expr::Postfix(base, steps) = expr else { return false };
            matches!(self[*base], Expr::Name(called) if called.text == name)
                && matches!(&steps[0].kind, StepKind::Call(arguments) if arguments.len() == count)
        })
    }

    /// The expression inside any parentheses around `id`.
    pub fn ungrouped(&self, mut id: ExprId) -> &Expr<'s> {
        while let Expr::Group(inner) = self[id] {
            id = inner;
        }
        &self[id]
    }
}

impl<'s> Index<ExprId> for Ast<'s> {
    type Output = Expr<'s>;

    fn index(&self, id: ExprId) -> &Expr<'s> {
        &self.exprs[id.0 as usize].0
    }
}

impl<'s> Index<FunctionId> for Ast<'s> {
    type Output = Function<'s>;

    fn index(&self, id: FunctionId) -> &Function<'s> {
        &self.functions[id.0 as usize]
    }
}
