//! A random Fldw program as a tree, and its text. Every name is unique, and is created as its scope starts.

use std::fmt::{Display, Formatter, Result};

pub type Name = String;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    Int(i64),
    Double(f64),
}

pub enum Expr {
    Literal(Value),
    Variable(Name),
    Binary(Box<Expr>, &'static str, Box<Expr>),
}

pub enum Stage {
    List { by_value: bool, elements: Vec<Expr> },
    Flow(Name),
    Split(Name, Name),
    Block(Block),
    If(Expr, Block, Option<Block>),
    While(Expr, Block),
    For(Box<Stage>, Name, Block),
    Call(usize, Vec<Expr>),
    Stdin,
    Stdout,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Append,
    Match,
}

/// The link of the first stage is not written.
pub type Pipeline = Vec<(Link, Stage)>;

#[derive(Default)]
pub struct Block {
    /// With their first values.
    pub variables: Vec<(Name, i64)>,
    pub flows: Vec<Name>,
    pub pipelines: Vec<Pipeline>,
}

pub struct Program {
    pub functions: Vec<(Vec<Name>, Block)>,
    pub top_level: Block,
    pub input: Vec<i64>,
}

fn commas(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for Value {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Value::Null => write!(out, "null"),
            Value::Bool(value) => write!(out, "{value}"),
            Value::Int(value) => write!(out, "{value}"),
            Value::Double(value) => write!(out, "{value:?}"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Expr::Literal(value) => write!(out, "{value}"),
            Expr::Variable(name) => write!(out, "{name}"),
            Expr::Binary(left, operator, right) => write!(out, "({left} {operator} {right})"),
        }
    }
}

impl Display for Stage {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Stage::List { by_value, elements } => {
                write!(out, "{}[{}]", if *by_value { "#" } else { "" }, commas(elements))
            }
            Stage::Flow(name) => write!(out, "{name}"),
            Stage::Split(head, tail) => write!(out, "[{head}; {tail}]"),
            Stage::Block(block) => write!(out, "{{\n{block}}}"),
            Stage::If(test, then, None) => write!(out, "if ({test}) {{\n{then}}}"),
            Stage::If(test, then, Some(otherwise)) => write!(out, "if ({test}) {{\n{then}}} else {{\n{otherwise}}}"),
            Stage::While(test, body) => write!(out, "while ({test}) {{\n{body}}}"),
            Stage::For(source, variable, body) => write!(out, "for ({source} -> {variable}) {{\n{body}}}"),
            Stage::Call(function, arguments) => write!(out, "call{function}([{}])", commas(arguments)),
            Stage::Stdin => write!(out, "stdin"),
            Stage::Stdout => write!(out, "stdout"),
        }
    }
}

impl Display for Block {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.variables.iter().try_for_each(|(name, value)| writeln!(out, "[{value}] -> [{name}]"))?;
        self.flows.iter().try_for_each(|name| writeln!(out, "{name}"))?;
        for pipeline in &self.pipelines {
            for (index, (link, stage)) in pipeline.iter().enumerate() {
                let link = if *link == Link::Append { " | " } else { " -> " };
                write!(out, "{}{stage}", if index == 0 { "" } else { link })?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter) -> Result {
        writeln!(out, "import std.Std")?;
        for (index, (params, body)) in self.functions.iter().enumerate() {
            writeln!(out, "function call{index}([{}]) {{\n{body}}}", commas(params))?;
        }
        write!(out, "{}", self.top_level)
    }
}
