//! Cloris as its manual defines it: a walk over the tree, with a table for each scope.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::tree::{Function, Name, Node};

const MOST_STEPS: u32 = 20_000;
const MOST_DEPTH: u32 = 100;
const LONGEST_TEXT: usize = 1000;

#[derive(Debug)]
pub enum Stop {
    /// With a phrase that the report must hold.
    Error(String),
    /// The program does too much to be worth running.
    Unsuitable,
}

type Elements<'a> = Rc<RefCell<Vec<Value<'a>>>>;
/// An index into [`Model::scopes`]. The program's is 0.
type ScopeId = usize;

#[derive(Clone)]
enum Value<'a> {
    Integer(i64),
    Text(String),
    Array(Elements<'a>),
    Closure(Rc<(&'a Function, ScopeId)>),
    Print,
    /// Its name, and the members of it and its ancestors.
    Class(Rc<(Name, Vec<&'a Node>)>),
    Object(ScopeId),
}

struct Scope<'a> {
    names: HashMap<Name, Value<'a>>,
    outer: Option<ScopeId>,
}

struct Model<'a> {
    scopes: Vec<Scope<'a>>,
    printed: String,
    steps: u32,
    depth: u32,
}

/// What a program prints, and how it ends.
pub fn run(program: &[Node]) -> (String, Result<(), Stop>) {
    let globals = Scope { names: HashMap::from([("print", Value::Print)]), outer: None };
    let mut model = Model { scopes: vec![globals], printed: String::new(), steps: 0, depth: 0 };
    let ending = model.block(program, 0).and_then(|result| match program.last() {
        Some(Node::Call(callee, _)) if matches!(**callee, Node::Name("print")) => Ok(()),
        Some(_) => model.print(&result),
        None => Ok(()),
    });
    (model.printed, ending)
}

fn error<T>(phrase: impl Into<String>) -> Result<T, Stop> {
    Err(Stop::Error(phrase.into()))
}

impl<'a> Value<'a> {
    fn is_true(&self) -> bool {
        !matches!(self, Value::Integer(0))
    }

    fn equals(&self, other: &Value<'a>) -> bool {
        match (self, other) {
            (Value::Integer(a), Value::Integer(b)) => a == b,
            (Value::Text(a), Value::Text(b)) => a == b,
            (Value::Array(a), Value::Array(b)) => Rc::ptr_eq(a, b),
            (Value::Closure(a), Value::Closure(b)) => Rc::ptr_eq(a, b),
            (Value::Class(a), Value::Class(b)) => Rc::ptr_eq(a, b),
            (Value::Object(a), Value::Object(b)) => a == b,
            _ => matches!((self, other), (Value::Print, Value::Print)),
        }
    }

    fn text(&self, around: &[&Value<'a>]) -> Result<String, Stop> {
        let text = match self {
            Value::Integer(value) => value.to_string(),
            Value::Text(text) => text.clone(),
            Value::Array(_) if around.iter().any(|outer| outer.equals(self)) => "[...]".into(),
            Value::Array(elements) => {
                let around = [around, &[self]].concat();
                let texts: Result<Vec<String>, Stop> =
                    elements.borrow().iter().map(|each| each.text(&around)).collect();
                format!("[{}]", texts?.join(", "))
            }
            Value::Closure(_) => "<fun>".into(),
            Value::Print => "<native>".into(),
            Value::Class(class) => format!("<class {}>", class.0),
            Value::Object(_) => "<object>".into(),
        };
        if text.len() > LONGEST_TEXT { Err(Stop::Unsuitable) } else { Ok(text) }
    }
}

fn apply<'a>(left: Value<'a>, operator: &str, right: Value<'a>) -> Result<Value<'a>, Stop> {
    let integer = match (&left, operator, &right) {
        (_, "==", _) => Some(left.equals(&right).into()),
        (_, "!=", _) => Some((!left.equals(&right)).into()),
        (Value::Text(_), "+", _) | (_, "+", Value::Text(_)) => {
            return Ok(Value::Text(left.text(&[])? + &right.text(&[])?));
        }
        (Value::Integer(_), "/" | "%", Value::Integer(0)) => return error("division by zero"),
        (&Value::Integer(a), _, &Value::Integer(b)) => match operator {
            "+" => a.checked_add(b),
            "-" => a.checked_sub(b),
            "*" => a.checked_mul(b),
            "/" => a.checked_div(b),
            "%" => Some(a.wrapping_rem(b)),
            "<" => Some((a < b).into()),
            _ => Some((a >= b).into()),
        },
        _ => return error("bad type"),
    };
    integer.map_or_else(|| error("overflow"), |integer| Ok(Value::Integer(integer)))
}

impl<'a> Model<'a> {
    fn print(&mut self, value: &Value<'a>) -> Result<(), Stop> {
        self.printed += &(value.text(&[])? + "\n");
        Ok(())
    }

    fn holder(&self, name: Name, scope: ScopeId) -> Option<ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].outer)
            .find(|&scope| self.scopes[scope].names.contains_key(name))
    }

    fn read(&self, name: Name, scope: ScopeId) -> Result<Value<'a>, Stop> {
        let Some(holder) = self.holder(name, scope) else { return error(format!("undefined name: {name}")) };
        Ok(self.scopes[holder].names[name].clone())
    }

    fn bind(&mut self, scope: ScopeId, name: Name, value: Value<'a>) -> Value<'a> {
        self.scopes[scope].names.insert(name, value);
        Value::Text(name.into())
    }

    fn open_scope(&mut self, outer: ScopeId) -> ScopeId {
        self.scopes.push(Scope { names: HashMap::new(), outer: Some(outer) });
        self.scopes.len() - 1
    }

    fn block(&mut self, statements: &'a [Node], scope: ScopeId) -> Result<Value<'a>, Stop> {
        statements.iter().try_fold(Value::Integer(0), |_, statement| self.evaluate(statement, scope))
    }

    fn all(&mut self, nodes: &'a [Node], scope: ScopeId) -> Result<Vec<Value<'a>>, Stop> {
        nodes.iter().map(|node| self.evaluate(node, scope)).collect()
    }

    fn evaluate(&mut self, node: &'a Node, scope: ScopeId) -> Result<Value<'a>, Stop> {
        self.steps += 1;
        self.depth += 1;
        if self.steps > MOST_STEPS || self.depth > MOST_DEPTH {
            return Err(Stop::Unsuitable);
        }
        let value = match node {
            Node::Integer(value) => Value::Integer(*value),
            Node::Text(text) => Value::Text(text.to_string()),
            Node::Name(name) => self.read(name, scope)?,
            Node::Array(elements) => Value::Array(Rc::new(self.all(elements, scope)?.into())),
            Node::Fun(function) => Value::Closure(Rc::new((function, scope))),
            Node::Def(name, function) => self.bind(scope, name, Value::Closure(Rc::new((function, scope)))),
            Node::Binary(left, operator, right) => match (self.evaluate(left, scope)?, *operator) {
                (left, "&&") => Value::Integer((left.is_true() && self.evaluate(right, scope)?.is_true()).into()),
                (left, "||") => Value::Integer((left.is_true() || self.evaluate(right, scope)?.is_true()).into()),
                (left, _) => apply(left, operator, self.evaluate(right, scope)?)?,
            },
            Node::Call(callee, arguments) => {
                let callee = self.evaluate(callee, scope)?;
                let arguments = self.all(arguments, scope)?;
                self.call(callee, arguments)?
            }
            Node::Index(array, index) => {
                let (elements, index) = self.element(array, index, scope)?;
                elements.borrow()[index].clone()
            }
            Node::Member(object, name) => match self.evaluate(object, scope)? {
                Value::Class(class) if *name == "new" => self.make(&class.1)?,
                object => self.read(name, self.owner(&object, name)?)?,
            },
            Node::Assign(target, value) => {
                let value = self.evaluate(value, scope)?;
                self.assign(target, value.clone(), scope)?;
                value
            }
            Node::If(condition, then, otherwise) => {
                let taken = if self.evaluate(condition, scope)?.is_true() { then } else { otherwise };
                self.block(taken, scope)?
            }
            Node::While(condition, body) => {
                let mut last = Value::Integer(0);
                while self.evaluate(condition, scope)?.is_true() {
                    last = self.block(body, scope)?;
                }
                last
            }
            Node::Class(name, parent, own) => {
                let mut members = match parent.map(|parent| self.read(parent, scope)).transpose()? {
                    None => Vec::new(),
                    Some(Value::Class(parent)) => parent.1.clone(),
                    Some(_) => return error("not a class"),
                };
                members.extend(own);
                self.bind(scope, name, Value::Class(Rc::new((name, members))))
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn call(&mut self, callee: Value<'a>, arguments: Vec<Value<'a>>) -> Result<Value<'a>, Stop> {
        match callee {
            Value::Print => self.print(&arguments[0]).map(|()| Value::Integer(0)),
            Value::Closure(closure) if closure.0.parameters.len() != arguments.len() => {
                error("bad number of arguments")
            }
            Value::Closure(closure) => {
                let function = closure.0;
                let scope = self.open_scope(closure.1);
                self.scopes[scope].names.extend(function.parameters.iter().copied().zip(arguments));
                self.block(&function.body, scope)
            }
            _ => error("bad function"),
        }
    }

    fn make(&mut self, members: &[&'a Node]) -> Result<Value<'a>, Stop> {
        let object = self.open_scope(0);
        self.bind(object, "this", Value::Object(object));
        for &member in members {
            if let Node::Assign(target, value) = member
                && let Node::Name(name) = **target
            {
                let value = self.evaluate(value, object)?;
                self.bind(object, name, value);
            } else {
                self.evaluate(member, object)?;
            }
        }
        Ok(Value::Object(object))
    }

    fn owner(&self, object: &Value<'a>, name: Name) -> Result<ScopeId, Stop> {
        match *object {
            Value::Object(scope) if self.scopes[scope].names.contains_key(name) => Ok(scope),
            _ => error(format!("bad member access: {name}")),
        }
    }

    fn element(&mut self, array: &'a Node, index: &'a Node, scope: ScopeId) -> Result<(Elements<'a>, usize), Stop> {
        match (self.evaluate(array, scope)?, self.evaluate(index, scope)?) {
            (Value::Array(elements), Value::Integer(index)) if (index as usize) < elements.borrow().len() => {
                Ok((elements, index as usize))
            }
            _ => error("bad array access"),
        }
    }

    fn assign(&mut self, target: &'a Node, value: Value<'a>, scope: ScopeId) -> Result<(), Stop> {
        match target {
            Node::Name(name) => drop(self.bind(self.holder(name, scope).unwrap_or(scope), name, value)),
            Node::Member(object, name) => {
                let object = self.evaluate(object, scope)?;
                self.bind(self.owner(&object, name)?, name, value);
            }
            Node::Index(array, index) => {
                let (elements, index) = self.element(array, index, scope)?;
                elements.borrow_mut()[index] = value;
            }
            _ => return error("bad assignment"),
        }
        Ok(())
    }
}
