//! The programs that are generated, and their source text.

use std::fmt::{self, Display, Formatter};

pub type Name = &'static str;

pub struct Function {
    pub parameters: Vec<Name>,
    pub body: Vec<Node>,
}

pub enum Node {
    Integer(i64),
    Text(&'static str),
    Name(Name),
    Array(Vec<Node>),
    Fun(Function),
    Binary(Box<Node>, &'static str, Box<Node>),
    Call(Box<Node>, Vec<Node>),
    Index(Box<Node>, Box<Node>),
    Member(Box<Node>, Name),
    /// The target, and the value.
    Assign(Box<Node>, Box<Node>),
    If(Box<Node>, Vec<Node>, Vec<Node>),
    While(Box<Node>, Vec<Node>),
    Def(Name, Function),
    Class(Name, Option<Name>, Vec<Node>),
}

fn joined(nodes: &[Node], separator: &str) -> String {
    nodes.iter().map(Node::to_string).collect::<Vec<_>>().join(separator)
}

impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "({}) {{ {} }}", self.parameters.join(", "), joined(&self.body, "; "))
    }
}

impl Display for Node {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Node::Integer(value) => write!(out, "{value}"),
            Node::Text(text) => write!(out, "{text:?}"),
            Node::Name(name) => write!(out, "{name}"),
            Node::Array(elements) => write!(out, "[{}]", joined(elements, ", ")),
            Node::Fun(function) => write!(out, "fun {function}"),
            Node::Binary(left, operator, right) => write!(out, "({left} {operator} {right})"),
            Node::Call(callee, arguments) => write!(out, "{callee}({})", joined(arguments, ", ")),
            Node::Index(array, index) => write!(out, "{array}[{index}]"),
            Node::Member(object, name) => write!(out, "{object}.{name}"),
            Node::Assign(target, value) => write!(out, "({target} = {value})"),
            Node::If(condition, then, otherwise) => {
                write!(out, "if {condition} {{ {} }} else {{ {} }}", joined(then, "; "), joined(otherwise, "; "))
            }
            Node::While(condition, body) => write!(out, "while {condition} {{ {} }}", joined(body, "; ")),
            Node::Def(name, function) => write!(out, "def {name}{function}"),
            Node::Class(name, parent, members) => {
                let parent = parent.map_or(String::new(), |parent| format!(" extends {parent}"));
                write!(out, "class {name}{parent} {{\n  {}\n}}", joined(members, "\n  "))
            }
        }
    }
}
