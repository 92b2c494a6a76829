//! The programs that are generated, and their source text.

use std::fmt::{self, Display, Formatter};

pub type Name = &'static str;
pub type Block = Vec<Statement>;

/// What every program starts with. The model has these functions built in.
pub const HELPERS: &str = r#"
fn show(value) { print(value); value }
fn brief(error) { if type(error) != "dict" || !error.contains("line") { error } else { error.message.contains("not defined") } }
fn attempt(f) { print(try { f(0) } catch error { ["failed", brief(error)] }) }
let passes = 0
fn again() { passes += 1; passes % 3 != 0 }
"#;

pub enum Statement {
    Let(Name, Expr),
    /// The target is a name or an element. With `true` the operator is `+=`.
    Assign(Expr, bool, Expr),
    While(Expr, Block),
    For(Name, Expr, Block),
    Break,
    Continue,
    Return(Expr),
    Throw(Expr),
    Expr(Expr),
}

pub struct Function {
    pub parameter: Name,
    pub body: Block,
}

pub enum Expr {
    Null,
    Integer(i64),
    Name(Name),
    List(Vec<Expr>),
    /// A dict of one key.
    Dict(Name, Box<Expr>),
    Function(Function),
    Binary(Box<Expr>, &'static str, Box<Expr>),
    Index(Box<Expr>, Box<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    Method(Box<Expr>, Name, Vec<Expr>),
    If(Box<Expr>, Block, Block),
    /// The handler's variable holds what `brief` makes of the error.
    Try(Block, Name, Block),
}

fn joined(parts: &[impl Display], separator: &str) -> String {
    parts.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
}

fn braced(block: &Block) -> String {
    format!("{{ {} }}", joined(block, "; "))
}

impl Display for Statement {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Statement::Let(name, Expr::Function(Function { parameter, body })) => {
                write!(out, "fn {name}({parameter}) {}", braced(body))
            }
            Statement::Let(name, value) => write!(out, "let {name} = {value}"),
            Statement::Assign(target, adds, value) => {
                write!(out, "{target} {} {value}", if *adds { "+=" } else { "=" })
            }
            Statement::While(condition, body) => write!(out, "while {condition} {}", braced(body)),
            Statement::For(name, source, body) => write!(out, "for {name} in {source} {}", braced(body)),
            Statement::Break => write!(out, "break"),
            Statement::Continue => write!(out, "continue"),
            Statement::Return(value) => write!(out, "return {value}"),
            Statement::Throw(value) => write!(out, "throw {value}"),
            Statement::Expr(value) => write!(out, "{value}"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Null => write!(out, "null"),
            Expr::Integer(value) => write!(out, "({value})"),
            Expr::Name(name) => write!(out, "{name}"),
            Expr::List(elements) => write!(out, "[{}]", joined(elements, ", ")),
            Expr::Dict(key, value) => write!(out, "({{{key}: {value}}})"),
            Expr::Function(Function { parameter, body }) => write!(out, "(fn({parameter}) {})", braced(body)),
            Expr::Binary(left, operator, right) => write!(out, "({left} {operator} {right})"),
            Expr::Index(list, index) => write!(out, "{list}[{index}]"),
            Expr::Call(callee, arguments) => write!(out, "{callee}({})", joined(arguments, ", ")),
            Expr::Method(receiver, name, arguments) => write!(out, "{receiver}.{name}({})", joined(arguments, ", ")),
            Expr::If(condition, then, otherwise) => {
                write!(out, "(if {condition} {} else {})", braced(then), braced(otherwise))
            }
            Expr::Try(body, name, handler) => {
                let handler = joined(handler, "; ");
                write!(out, "(try {} catch {name} {{ {name} = brief({name}); {handler} }})", braced(body))
            }
        }
    }
}
