//! Runs a program as the manual describes it, with every item and flow really there. The compiler fuses them away in
//! code that all engines share, so only a model can show that it does so rightly.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

use super::tree::{Block, Expr, Link, Pipeline, Program, Stage, Value};

const FUEL: usize = 20_000;
const MAX_DEPTH: usize = 60;

pub enum Stop {
    Error(&'static str),
    /// The program runs too long or prints what the model cannot, and is of no use.
    Unsuitable,
}

type Result<T> = std::result::Result<T, Stop>;

#[derive(Clone, Default)]
struct Scope<'p> {
    variables: HashMap<&'p str, Rc<Cell<Value>>>,
    flows: HashMap<&'p str, Rc<RefCell<Vec<Item<'p>>>>>,
}

#[derive(Clone)]
enum Item<'p> {
    Value(Value),
    Element(&'p Expr, Rc<Scope<'p>>),
}

enum Output<'p> {
    Items { items: Vec<Item<'p>>, by_value: bool },
    Stdin,
}

impl<'p> From<Vec<Item<'p>>> for Output<'p> {
    fn from(items: Vec<Item<'p>>) -> Self {
        Output::Items { items, by_value: false }
    }
}

/// What the program prints, and how it ends.
pub fn run(program: &Program) -> (String, Result<()>) {
    let input = program.input.iter().map(|&value| Value::Int(value)).collect();
    let mut model = Model { program, globals: Rc::default(), input, printed: String::new(), fuel: FUEL, depth: 0 };
    model.globals = enter(&program.top_level, Scope::default(), Vec::new());
    let globals = model.globals.clone();
    let end = program.top_level.pipelines.iter().try_for_each(|pipeline| model.pipeline(pipeline, &globals));
    (model.printed, end)
}

fn enter<'p>(block: &'p Block, mut scope: Scope<'p>, input: Vec<Item<'p>>) -> Rc<Scope<'p>> {
    scope.variables.extend(block.variables.iter().map(|(name, value)| (&**name, Rc::new(Value::Int(*value).into()))));
    scope.flows.extend(block.flows.iter().map(|name| (&**name, Rc::default())));
    scope.flows.extend([("in", Rc::new(input.into())), ("out", Rc::default())]);
    Rc::new(scope)
}

struct Model<'p> {
    program: &'p Program,
    globals: Rc<Scope<'p>>,
    input: VecDeque<Value>,
    printed: String,
    fuel: usize,
    depth: usize,
}

impl<'p> Model<'p> {
    fn spend(&mut self, amount: usize) -> Result<()> {
        self.fuel = self.fuel.checked_sub(amount).filter(|_| self.depth < MAX_DEPTH).ok_or(Stop::Unsuitable)?;
        Ok(())
    }

    fn block(&mut self, block: &'p Block, outer: &Scope<'p>, input: Vec<Item<'p>>) -> Result<Vec<Item<'p>>> {
        self.depth += 1;
        self.spend(1 + input.len())?;
        let scope = enter(block, outer.clone(), input);
        block.pipelines.iter().try_for_each(|pipeline| self.pipeline(pipeline, &scope))?;
        self.depth -= 1;
        Ok(scope.flows["out"].take())
    }

    fn pipeline(&mut self, pipeline: &'p Pipeline, scope: &Rc<Scope<'p>>) -> Result<()> {
        let mut output = Vec::new().into();
        for (index, (link, stage)) in pipeline.iter().enumerate() {
            let prints = matches!(pipeline.get(index + 1), Some((Link::Append, Stage::Stdout)));
            output = self.stage(stage, *link, output, prints, scope)?;
        }
        Ok(())
    }

    fn stage(
        &mut self,
        stage: &'p Stage,
        link: Link,
        input: Output<'p>,
        prints: bool,
        scope: &Rc<Scope<'p>>,
    ) -> Result<Output<'p>> {
        let mut contents = match stage {
            Stage::List { elements, .. } => elements.iter().map(|it| Item::Element(it, scope.clone())).collect(),
            Stage::Flow(name) => scope.flows[&**name].borrow().clone(),
            _ => Vec::new(),
        };
        match (link, stage) {
            (Link::Append, Stage::Stdout) => {
                let mut index = 0;
                while let Some(value) = self.next(&input, &mut index)? {
                    self.print(value)?;
                }
            }
            (Link::Append, _) | (_, Stage::Split(..)) => contents.extend(self.receive(input)?),
            (Link::Match, _) => self.assign(&input, &contents, matches!(stage, Stage::List { by_value: true, .. }))?,
        }
        self.spend(1 + contents.len())?;
        let mut output = Vec::new();
        match stage {
            Stage::List { by_value, .. } => return Ok(Output::Items { items: contents, by_value: *by_value }),
            Stage::Stdin => return Ok(Output::Stdin),
            Stage::Stdout => {}
            Stage::Flow(name) => {
                scope.flows[&**name].replace(contents.clone());
                output = contents;
            }
            Stage::Split(head, tail) => {
                scope.variables[&**head].set(contents.first().map_or(Ok(Value::Null), read)?);
                scope.flows[&**tail].replace(contents.into_iter().skip(1).collect());
            }
            Stage::Block(block) => output = self.block(block, scope, contents)?,
            Stage::If(test, then, otherwise) => {
                if let Some(block) = if truth(test, scope)? { Some(then) } else { otherwise.as_ref() } {
                    output = self.block(block, scope, contents)?;
                }
            }
            Stage::While(test, body) => {
                while truth(test, scope)? {
                    output.extend(self.pass(body, scope, &contents, prints)?);
                }
            }
            Stage::For(source, variable, body) => {
                let mut items = self.stage(source, Link::Append, Vec::new().into(), false, scope)?;
                let mut index = 0;
                while let Some(value) = self.next(&items, &mut index)? {
                    scope.variables[&**variable].set(value);
                    output.extend(self.pass(body, scope, &contents, prints)?);
                    if let Stage::Flow(name) = &**source {
                        items = scope.flows[&**name].borrow().clone().into();
                    }
                }
            }
            Stage::Call(function, arguments) => {
                let (params, body) = &self.program.functions[*function];
                let mut own = Scope::clone(&self.globals);
                for (index, param) in params.iter().enumerate() {
                    let value = arguments.get(index).map_or(Ok(Value::Null), |argument| evaluate(argument, scope))?;
                    own.variables.insert(param, Rc::new(value.into()));
                }
                output = self.block(body, &own, contents)?;
            }
        }
        Ok(output.into())
    }

    fn pass(&mut self, body: &'p Block, scope: &Scope<'p>, input: &[Item<'p>], prints: bool) -> Result<Vec<Item<'p>>> {
        let values = self.block(body, scope, input.to_vec())?.iter().map(read).collect::<Result<Vec<_>>>()?;
        if prints {
            return values.into_iter().try_for_each(|value| self.print(value)).map(|()| Vec::new());
        }
        Ok(values.into_iter().map(Item::Value).collect())
    }

    /// Reads the item at `index`, and steps past it.
    fn next(&mut self, output: &Output, index: &mut usize) -> Result<Option<Value>> {
        *index += 1;
        match output {
            Output::Items { items, .. } => items.get(*index - 1).map(read).transpose(),
            Output::Stdin => Ok(self.input.pop_front()),
        }
    }

    fn receive(&mut self, output: Output<'p>) -> Result<Vec<Item<'p>>> {
        match output {
            Output::Items { items, by_value: false } => Ok(items),
            Output::Items { items, .. } => items.iter().map(|item| read(item).map(Item::Value)).collect(),
            Output::Stdin => Ok(self.input.drain(..).map(Item::Value).collect()),
        }
    }

    fn assign(&mut self, source: &Output, targets: &[Item], by_value: bool) -> Result<()> {
        let mut index = 0;
        for target in targets {
            let Some(value) = self.next(source, &mut index)? else { break };
            match target {
                Item::Element(Expr::Variable(name), scope) if !by_value => scope.variables[&**name].set(value),
                _ => return Err(Stop::Error("cannot assign")),
            }
        }
        Ok(())
    }

    fn print(&mut self, value: Value) -> Result<()> {
        if matches!(value, Value::Double(double) if double != 0.0 && !(1e-3..1e7).contains(&double.abs())) {
            return Err(Stop::Unsuitable);
        }
        self.printed += &format!("{value}\n");
        Ok(())
    }
}

fn read(item: &Item) -> Result<Value> {
    match item {
        Item::Value(value) => Ok(*value),
        Item::Element(element, scope) => evaluate(element, scope),
    }
}

fn truth(test: &Expr, scope: &Scope) -> Result<bool> {
    match evaluate(test, scope)? {
        Value::Bool(value) => Ok(value),
        _ => Err(Stop::Error("type mismatch")),
    }
}

fn evaluate(expr: &Expr, scope: &Scope) -> Result<Value> {
    match expr {
        Expr::Literal(value) => Ok(*value),
        Expr::Variable(name) => Ok(scope.variables[&**name].get()),
        Expr::Binary(left, "&&", right) => Ok(Value::Bool(truth(left, scope)? && truth(right, scope)?)),
        Expr::Binary(left, "||", right) => Ok(Value::Bool(truth(left, scope)? || truth(right, scope)?)),
        Expr::Binary(left, operator, right) => apply(evaluate(left, scope)?, operator, evaluate(right, scope)?),
    }
}

fn apply(left: Value, operator: &str, right: Value) -> Result<Value> {
    let checked = |result: Option<i64>| result.map(Value::Int).ok_or(Stop::Error("overflow"));
    let double = |value| match value {
        Value::Int(value) => Ok(value as f64),
        Value::Double(value) => Ok(value),
        _ => Err(Stop::Error("type mismatch")),
    };
    match (left, operator, right) {
        (_, "==", _) => Ok(Value::Bool(left == right)),
        (_, "!=", _) => Ok(Value::Bool(left != right)),
        (Value::Int(left), "<", Value::Int(right)) => Ok(Value::Bool(left < right)),
        (Value::Int(left), "+", Value::Int(right)) => checked(left.checked_add(right)),
        (Value::Int(left), "-", Value::Int(right)) => checked(left.checked_sub(right)),
        (Value::Int(left), "*", Value::Int(right)) => checked(left.checked_mul(right)),
        (Value::Int(_), _, Value::Int(0)) => Err(Stop::Error("division by zero")),
        (Value::Int(left), _, Value::Int(right)) => checked(left.checked_div(right)),
        (_, "<", _) => Ok(Value::Bool(double(left)? < double(right)?)),
        (_, "+", _) => Ok(Value::Double(double(left)? + double(right)?)),
        (_, "-", _) => Ok(Value::Double(double(left)? - double(right)?)),
        (_, "*", _) => Ok(Value::Double(double(left)? * double(right)?)),
        _ => Ok(Value::Double(double(left)? / double(right)?)),
    }
}
