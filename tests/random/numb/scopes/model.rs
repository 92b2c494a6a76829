//! Runs a program as the manual describes it: each scope is a table, and a name is looked up when it is reached.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::tree::{Expr, Function, Name, Statement};

const MAX_STEPS: usize = 3000;
/// For calls, and for data.
const MAX_DEPTH: usize = 20;
const MAX_LENGTH: i64 = 50;
const BUILT_INS: [Name; 8] = ["abs", "len", "range", "map", "push", "show", "attempt", "again"];

#[derive(Clone)]
enum Value<'p> {
    Null,
    Boolean(bool),
    Integer(i64),
    List(Rc<RefCell<Vec<Value<'p>>>>),
    Dict(Name, Rc<Value<'p>>),
    Closure(Rc<(&'p Function, Rc<Scope<'p>>)>),
    BuiltIn(Name),
}

#[derive(Default)]
struct Scope<'p> {
    variables: RefCell<HashMap<Name, Value<'p>>>,
    parent: Option<Rc<Scope<'p>>>,
}

/// Why evaluation leaves a statement early.
enum Exit<'p> {
    Break,
    Continue,
    Return(Value<'p>),
    Thrown(Value<'p>),
    NotDefined,
    OtherError,
    TooHeavy,
}

type Evaluated<'p> = Result<Value<'p>, Exit<'p>>;

/// How a statement of the top level ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Finished,
    NotDefined,
    OtherError,
    /// The model gave up on it.
    TooHeavy,
}

/// What a program prints, and how its last statement ends. A transcript shows values, and goes on after errors.
pub fn run(program: &[Statement], is_transcript: bool) -> (String, Ending) {
    let mut model = Model::default();
    let scope = Rc::default();
    let mut ending = Ending::Finished;
    for statement in program {
        model.steps = 0;
        let result = model.statement(statement, &scope).and_then(|value| match value {
            Value::Null => Ok(value),
            _ if is_transcript => model.print(value),
            _ => Ok(value),
        });
        ending = match result {
            Ok(_) => Ending::Finished,
            Err(Exit::NotDefined) => Ending::NotDefined,
            Err(Exit::TooHeavy) => Ending::TooHeavy,
            Err(_) => Ending::OtherError,
        };
        if ending != Ending::Finished && !is_transcript {
            break;
        }
    }
    (model.printed, ending)
}

#[derive(Default)]
struct Model {
    printed: String,
    passes: usize,
    steps: usize,
    call_depth: usize,
}

impl<'p> Scope<'p> {
    fn inside(parent: &Rc<Scope<'p>>, first: Option<(Name, Value<'p>)>) -> Rc<Scope<'p>> {
        Rc::new(Scope { variables: RefCell::new(first.into_iter().collect()), parent: Some(parent.clone()) })
    }

    /// The innermost scope in which the name has been set.
    fn owner(&self, name: Name) -> Option<&Scope<'p>> {
        if self.variables.borrow().contains_key(name) { Some(self) } else { self.parent.as_ref()?.owner(name) }
    }

    fn read(&self, name: Name) -> Evaluated<'p> {
        match self.owner(name) {
            Some(owner) => Ok(owner.variables.borrow()[name].clone()),
            None if BUILT_INS.contains(&name) => Ok(Value::BuiltIn(name)),
            None => Err(Exit::NotDefined),
        }
    }

    fn set(&self, name: Name, value: Value<'p>) {
        self.variables.borrow_mut().insert(name, value);
    }
}

impl<'p> Model {
    fn block(&mut self, block: &'p [Statement], scope: &Rc<Scope<'p>>) -> Evaluated<'p> {
        block.iter().try_fold(Value::Null, |_, statement| self.statement(statement, scope))
    }

    fn statement(&mut self, statement: &'p Statement, scope: &Rc<Scope<'p>>) -> Evaluated<'p> {
        match statement {
            Statement::Let(name, value) => scope.set(name, self.value(value, scope)?),
            Statement::Assign(target, adds, value) => self.assign(target, *adds, value, scope)?,
            Statement::While(condition, body) => {
                while self.value(condition, scope)?.is_truthy() && self.iterate(body, Scope::inside(scope, None))? {}
            }
            Statement::For(name, source, body) => {
                let list = match self.value(source, scope)? {
                    Value::List(list) => list,
                    Value::Dict(..) => return Err(Exit::TooHeavy),
                    _ => return Err(Exit::OtherError),
                };
                for index in 0.. {
                    let Some(element) = list.borrow().get(index).cloned() else { break };
                    if !self.iterate(body, Scope::inside(scope, Some((name, element))))? {
                        break;
                    }
                }
            }
            Statement::Break => return Err(Exit::Break),
            Statement::Continue => return Err(Exit::Continue),
            Statement::Return(value) => return Err(Exit::Return(self.value(value, scope)?)),
            Statement::Throw(value) => return Err(Exit::Thrown(self.value(value, scope)?)),
            Statement::Expr(value) => return self.value(value, scope),
        }
        Ok(Value::Null)
    }

    /// Runs a loop's body once, and says whether the loop goes on.
    fn iterate(&mut self, body: &'p [Statement], scope: Rc<Scope<'p>>) -> Result<bool, Exit<'p>> {
        match self.block(body, &scope) {
            Ok(_) | Err(Exit::Continue) => Ok(true),
            Err(Exit::Break) => Ok(false),
            Err(other) => Err(other),
        }
    }

    fn assign(&mut self, target: &'p Expr, adds: bool, value: &'p Expr, scope: &Rc<Scope<'p>>) -> Result<(), Exit<'p>> {
        let new_value = |model: &mut Model, old: Option<Value<'p>>| {
            let value = model.value(value, scope)?;
            old.map_or(Ok(value.clone()), |old| add(old, value))
        };
        match target {
            Expr::Name(name) => {
                let value = new_value(self, adds.then(|| scope.read(name)).transpose()?)?;
                scope.owner(name).ok_or(Exit::NotDefined)?.set(name, value);
            }
            Expr::Index(list, index) => {
                let list = self.value(list, scope)?;
                let index = self.value(index, scope)?;
                let value = new_value(self, adds.then(|| with_element(&list, &index, |old| old.clone())).transpose()?)?;
                with_element(&list, &index, |element| *element = value)?;
            }
            _ => unreachable!("nothing else is assigned to"),
        }
        Ok(())
    }

    fn values(&mut self, exprs: &'p [Expr], scope: &Rc<Scope<'p>>) -> Result<Vec<Value<'p>>, Exit<'p>> {
        exprs.iter().map(|expr| self.value(expr, scope)).collect()
    }

    fn value(&mut self, expr: &'p Expr, scope: &Rc<Scope<'p>>) -> Evaluated<'p> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(Exit::TooHeavy);
        }
        match expr {
            Expr::Null => Ok(Value::Null),
            Expr::Integer(value) => Ok(Value::Integer(*value)),
            Expr::Name(name) => scope.read(name),
            Expr::List(elements) => list_of(self.values(elements, scope)?),
            Expr::Dict(key, value) => Ok(Value::Dict(key, self.value(value, scope)?.into())),
            Expr::Function(function) => Ok(Value::Closure(Rc::new((function, scope.clone())))),
            Expr::Binary(left, operator, right) => {
                let left = self.value(left, scope)?;
                match *operator {
                    "&&" | "||" if left.is_truthy() == (*operator == "||") => Ok(left),
                    "&&" | "||" => self.value(right, scope),
                    "+" => add(left, self.value(right, scope)?),
                    "<" => less(left, self.value(right, scope)?),
                    _ => equal(&left, &self.value(right, scope)?, 0).map(Value::Boolean),
                }
            }
            Expr::Index(list, index) => {
                with_element(&self.value(list, scope)?, &self.value(index, scope)?, |element| element.clone())
            }
            Expr::Call(callee, arguments) => {
                let callee = self.value(callee, scope)?;
                let arguments = self.values(arguments, scope)?;
                self.call(&callee, &arguments)
            }
            Expr::Method(receiver, name, arguments) => {
                let receiver = self.value(receiver, scope)?;
                let is_built_in = BUILT_INS.contains(name);
                let (callee, first) = match &receiver {
                    Value::Dict(key, held) if key == name && (held.is_function() || !is_built_in) => {
                        (Value::clone(held), None)
                    }
                    _ if is_built_in => (Value::BuiltIn(name), Some(receiver)),
                    _ => return Err(Exit::OtherError),
                };
                let arguments: Vec<Value> = first.into_iter().chain(self.values(arguments, scope)?).collect();
                self.call(&callee, &arguments)
            }
            Expr::If(condition, then, otherwise) => {
                let is_truthy = self.value(condition, scope)?.is_truthy();
                self.block(if is_truthy { then } else { otherwise }, scope)
            }
            Expr::Try(body, name, handler) => self.block(body, scope).or_else(|exit| {
                let scope = Scope::inside(scope, Some((name, brief(exit)?)));
                self.block(handler, &scope)
            }),
        }
    }

    fn call(&mut self, callee: &Value<'p>, arguments: &[Value<'p>]) -> Evaluated<'p> {
        match (callee, arguments) {
            (Value::BuiltIn(name), _) => self.built_in(name, arguments),
            (Value::Closure(_), _) if self.call_depth == MAX_DEPTH => Err(Exit::TooHeavy),
            (Value::Closure(closure), [argument]) => {
                let (Function { parameter, body }, scope) = &**closure;
                self.call_depth += 1;
                let result = self.block(body, &Scope::inside(scope, Some((parameter, argument.clone()))));
                self.call_depth -= 1;
                result.or_else(|exit| if let Exit::Return(value) = exit { Ok(value) } else { Err(exit) })
            }
            _ => Err(Exit::OtherError),
        }
    }

    fn built_in(&mut self, name: Name, arguments: &[Value<'p>]) -> Evaluated<'p> {
        match (name, arguments) {
            ("abs", [Value::Integer(number)]) => number.checked_abs().map(Value::Integer).ok_or(Exit::OtherError),
            ("len", [itself @ (Value::Integer(_) | Value::Boolean(_))]) => Ok(itself.clone()),
            ("len", [Value::List(list)]) => Ok(Value::Integer(list.borrow().len() as i64)),
            ("len", [Value::Dict(..) | Value::Closure(_) | Value::BuiltIn(_)]) => Ok(Value::Integer(1)),
            ("range", [Value::Integer(end)]) => list_of((0..*end.min(&MAX_LENGTH)).map(Value::Integer).collect()),
            ("push", [Value::List(list), value]) => {
                list.borrow_mut().push(value.clone());
                Ok(Value::Null)
            }
            ("map", [Value::List(list), function]) => {
                let mut results = Vec::new();
                loop {
                    let Some(element) = list.borrow().get(results.len()).cloned() else { return list_of(results) };
                    results.push(self.call(function, &[element])?);
                }
            }
            ("show", [value]) => self.print(value.clone()),
            ("attempt", [function]) => {
                let line = match self.call(function, &[Value::Integer(0)]) {
                    Ok(value) => text(&value, 0)?,
                    Err(exit) => format!("[\"failed\", {}]", text(&brief(exit)?, 0)?),
                };
                self.printed += &(line + "\n");
                Ok(Value::Null)
            }
            ("again", []) => {
                self.passes += 1;
                Ok(Value::Boolean(!self.passes.is_multiple_of(3)))
            }
            _ => Err(Exit::OtherError),
        }
    }

    fn print(&mut self, value: Value<'p>) -> Evaluated<'p> {
        self.printed += &(text(&value, 0)? + "\n");
        Ok(value)
    }
}

impl Value<'_> {
    fn is_truthy(&self) -> bool {
        !matches!(self, Value::Null | Value::Boolean(false))
    }

    fn is_function(&self) -> bool {
        matches!(self, Value::Closure(_) | Value::BuiltIn(_))
    }
}

/// What the helper of this name makes of an error. Any other exit goes on.
fn brief(exit: Exit) -> Evaluated {
    match exit {
        Exit::Thrown(value) => Ok(value),
        Exit::NotDefined => Ok(Value::Boolean(true)),
        Exit::OtherError => Ok(Value::Boolean(false)),
        other => Err(other),
    }
}

fn list_of(elements: Vec<Value>) -> Evaluated {
    let is_short = elements.len() < MAX_LENGTH as usize;
    is_short.then(|| Value::List(Rc::new(RefCell::new(elements)))).ok_or(Exit::TooHeavy)
}

fn with_element<'p, T>(list: &Value<'p>, index: &Value, act: impl FnOnce(&mut Value<'p>) -> T) -> Result<T, Exit<'p>> {
    match (list, index) {
        (Value::List(list), &Value::Integer(index)) => {
            list.borrow_mut().get_mut(index as usize).map(act).ok_or(Exit::OtherError)
        }
        (Value::Dict(..), _) => Err(Exit::TooHeavy),
        _ => Err(Exit::OtherError),
    }
}

fn add<'p>(left: Value<'p>, right: Value<'p>) -> Evaluated<'p> {
    match (left, right) {
        (Value::Integer(a), Value::Integer(b)) => a.checked_add(b).map(Value::Integer).ok_or(Exit::OtherError),
        (Value::List(a), Value::List(b)) => list_of([&a.borrow()[..], &b.borrow()[..]].concat()),
        _ => Err(Exit::OtherError),
    }
}

fn less<'p>(left: Value<'p>, right: Value<'p>) -> Evaluated<'p> {
    match (left, right) {
        (Value::Integer(a), Value::Integer(b)) => Ok(Value::Boolean(a < b)),
        (Value::List(_), Value::List(_)) => Err(Exit::TooHeavy),
        _ => Err(Exit::OtherError),
    }
}

fn equal<'p>(left: &Value<'p>, right: &Value<'p>, depth: usize) -> Result<bool, Exit<'p>> {
    Ok(match (left, right) {
        _ if depth == MAX_DEPTH => return Err(Exit::TooHeavy),
        (Value::Null, Value::Null) => true,
        (Value::Boolean(a), Value::Boolean(b)) => a == b,
        (Value::Integer(a), Value::Integer(b)) => a == b,
        (Value::BuiltIn(a), Value::BuiltIn(b)) => a == b,
        (Value::Closure(a), Value::Closure(b)) => Rc::ptr_eq(a, b),
        (Value::Dict(key, a), Value::Dict(other_key, b)) => key == other_key && equal(a, b, depth + 1)?,
        (Value::List(a), Value::List(b)) => {
            let mut is_equal = a.borrow().len() == b.borrow().len();
            for (a, b) in a.borrow().iter().zip(b.borrow().iter()) {
                is_equal &= equal(a, b, depth + 1)?;
            }
            is_equal
        }
        _ => false,
    })
}

fn text<'p>(value: &Value<'p>, depth: usize) -> Result<String, Exit<'p>> {
    Ok(match value {
        _ if depth == MAX_DEPTH => return Err(Exit::TooHeavy),
        Value::Null => "null".to_owned(),
        Value::Boolean(value) => value.to_string(),
        Value::Integer(value) => value.to_string(),
        Value::Closure(_) | Value::BuiltIn(_) => "<function>".to_owned(),
        Value::Dict(key, value) => format!("{{\"{key}\": {}}}", text(value, depth + 1)?),
        Value::List(list) => {
            let elements =
                list.borrow().iter().map(|element| text(element, depth + 1)).collect::<Result<Vec<_>, _>>()?;
            format!("[{}]", elements.join(", "))
        }
    })
}
