//! Random Ve programs do the same on both engines and in a model that searches a list of clauses at each call.

use std::fmt::Write;

use crate::{Rng, agreed_outcome, seeds};

const FUNCTIONS: [&str; 3] = ["f", "g", "h"];
const OPERATORS: [char; 6] = ['+', '+', '-', '-', '*', '/'];
/// How many calls a statement may make.
const FUEL: u32 = 200;

#[derive(Clone)]
enum Expr {
    Number(f64),
    Parameter(usize),
    Binary(Box<Expr>, char, Box<Expr>),
    Call(&'static str, Vec<Expr>),
}

struct Clause {
    name: &'static str,
    constants: Vec<Option<f64>>,
    body: Expr,
}

enum Stop {
    Error(&'static str),
    OutOfFuel,
}

fn constant(rng: &mut Rng) -> f64 {
    let most = if rng.chance(80) { 4 } else { 60 };
    rng.below(most) as f64 - 1.0
}

fn expression(rng: &mut Rng, parameters: &[usize], depth: u32) -> Expr {
    match rng.below(if depth == 0 { 2 } else { 6 }) {
        0 if !parameters.is_empty() => Expr::Parameter(parameters[rng.below(parameters.len())]),
        0 | 1 => Expr::Number(constant(rng)),
        2..=4 => {
            let [left, right] = [(); 2].map(|()| Box::new(expression(rng, parameters, depth - 1)));
            Expr::Binary(left, OPERATORS[rng.below(OPERATORS.len())], right)
        }
        _ => call(rng, parameters, depth - 1),
    }
}

fn call(rng: &mut Rng, parameters: &[usize], depth: u32) -> Expr {
    let arguments = (0..=rng.below(2)).map(|_| expression(rng, parameters, depth)).collect();
    Expr::Call(FUNCTIONS[rng.below(FUNCTIONS.len())], arguments)
}

fn clause(rng: &mut Rng, name: &'static str, constants: Vec<Option<f64>>) -> Clause {
    let parameters: Vec<usize> = (0..constants.len()).filter(|&index| constants[index].is_none()).collect();
    Clause { name, constants, body: expression(rng, &parameters, 2) }
}

fn text(expr: &Expr) -> String {
    match expr {
        Expr::Number(number) => number.to_string(),
        Expr::Parameter(index) => format!("x{index}"),
        Expr::Binary(left, operator, right) => format!("({} {operator} {})", text(left), text(right)),
        Expr::Call(name, arguments) => format!("{name}({})", arguments.iter().map(text).collect::<Vec<_>>().join(", ")),
    }
}

fn evaluate(expr: &Expr, arguments: &[f64], clauses: &[Clause], fuel: &mut u32) -> Result<f64, Stop> {
    let mut value = |expr| evaluate(expr, arguments, clauses, fuel);
    match expr {
        Expr::Number(number) => Ok(*number),
        Expr::Parameter(index) => Ok(arguments[*index]),
        Expr::Binary(left, operator, right) => match (value(left)?, operator, value(right)?) {
            (left, '+', right) => Ok(left + right),
            (left, '-', right) => Ok(left - right),
            (left, '*', right) => Ok(left * right),
            (_, _, 0.0) => Err(Stop::Error("division by zero")),
            (left, _, right) => Ok(left / right),
        },
        Expr::Call(name, operands) => {
            let given = operands.iter().map(value).collect::<Result<Vec<f64>, Stop>>()?;
            *fuel = fuel.checked_sub(1).ok_or(Stop::OutOfFuel)?;
            let fits = |clause: &&Clause| {
                let equal =
                    |(constant, given): (&Option<f64>, &f64)| constant.is_none_or(|constant| constant == *given);
                clause.name == *name
                    && clause.constants.len() == given.len()
                    && clause.constants.iter().zip(&given).all(equal)
            };
            let best = clauses
                .iter()
                .filter(fits)
                .min_by_key(|clause| clause.constants.iter().filter(|c| c.is_none()).count());
            evaluate(&best.ok_or(Stop::Error("no matching clause"))?.body, &given, clauses, fuel)
        }
    }
}

/// A program, and what the model says of it so far.
#[derive(Default)]
struct Program {
    source: String,
    clauses: Vec<Clause>,
    printed: Vec<f64>,
}

impl Program {
    fn define(&mut self, clause: Clause) {
        let pattern = |(index, constant): (usize, &Option<f64>)| constant.map_or(Expr::Parameter(index), Expr::Number);
        let head = Expr::Call(clause.name, clause.constants.iter().enumerate().map(pattern).collect());
        let _ = writeln!(self.source, "{} = {}", text(&head), text(&clause.body));
        match self.clauses.iter_mut().find(|old| old.name == clause.name && old.constants == clause.constants) {
            Some(old) => *old = clause,
            None => self.clauses.push(clause),
        }
    }

    /// Adds statements, of which only the last may fail. Gives its error.
    fn grow(&mut self, rng: &mut Rng) -> Option<&'static str> {
        const STEPS: usize = 150;
        for step in 0..STEPS {
            let name = FUNCTIONS[rng.below(FUNCTIONS.len())];
            if rng.chance(1) {
                for number in 0..50 {
                    self.define(clause(rng, name, vec![Some(f64::from(number))]));
                }
            } else if rng.chance(30) {
                let constants = (0..=rng.below(2)).map(|_| rng.chance(50).then(|| constant(rng))).collect();
                self.define(clause(rng, name, constants));
            }
            let statement = call(rng, &[], 1);
            let line = format!("output({})\n", text(&statement));
            match evaluate(&statement, &[], &self.clauses, &mut { FUEL }) {
                Ok(value) if value.is_finite() => {
                    self.source += &line;
                    self.printed.push(value);
                }
                Err(Stop::Error(phrase)) if step + 3 > STEPS => {
                    self.source += &line;
                    return Some(phrase);
                }
                _ => {}
            }
        }
        None
    }
}

#[test]
fn engines_agree_with_the_model() {
    for seed in seeds(20) {
        let mut program = Program::default();
        let error = program.grow(&mut Rng::new(seed));
        let outcome = agreed_outcome(seed, "ve", &program.source, "");
        let ends_alike = error.map_or(outcome.status == Some(0), |phrase| outcome.stderr.contains(phrase));
        assert!(ends_alike, "seed {seed} should end with {error:?}: {outcome:#?}\n{}", program.source);
        assert_eq!(outcome.stdout.lines().count(), program.printed.len(), "seed {seed}:\n{}", program.source);
        for (line, value) in outcome.stdout.lines().zip(program.printed) {
            let is_close = line.parse().is_ok_and(|shown: f64| (shown - value).abs() <= value.abs() * 1e-12);
            assert!(is_close, "seed {seed} prints {line} for {value}:\n{}", program.source);
        }
    }
}
