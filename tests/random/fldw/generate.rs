//! Makes random Fldw programs in which items are moved about unread while their variables change.

use super::tree::{Block, Expr, Link, Name, Pipeline, Program, Stage, Value};
use crate::Rng;

const FUNCTION_COUNT: usize = 3;

pub fn program(rng: &mut Rng) -> Program {
    let assigns_through_flows = rng.chance(40);
    let mut generator =
        Generator { rng, assigns_through_flows, variables: vec![], flows: vec![], names: 0, callable: 0 };
    let mut top_level = generator.open_scope(3, 2);
    let functions = (0..FUNCTION_COUNT).map(|_| generator.function()).collect();
    top_level.pipelines = (0..8).map(|_| generator.pipeline(2)).collect();
    let variables = generator.variables.iter().cloned().map(Expr::Variable).collect();
    let remains = generator.flows.iter().cloned().map(Stage::Flow).chain([list(variables)]);
    top_level.pipelines.extend(remains.map(|stage| vec![(Link::Append, stage), (Link::Append, Stage::Stdout)]));
    Program { functions, top_level, input: (0..rng.below(12)).map(|_| rng.below(9) as i64).collect() }
}

fn list(elements: Vec<Expr>) -> Stage {
    Stage::List { by_value: false, elements }
}

fn binary(left: Expr, operator: &'static str, right: Expr) -> Expr {
    Expr::Binary(Box::new(left), operator, Box::new(right))
}

fn int(value: usize) -> Expr {
    Expr::Literal(Value::Int(value as i64))
}

struct Generator<'r> {
    rng: &'r mut Rng,
    assigns_through_flows: bool,
    /// Those in scope, innermost last.
    variables: Vec<Name>,
    flows: Vec<Name>,
    names: usize,
    /// How many functions are complete.
    callable: usize,
}

impl Generator<'_> {
    fn new_name(&mut self, prefix: &str) -> Name {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn open_scope(&mut self, variables: usize, flows: usize) -> Block {
        let variables: Vec<_> = (0..variables).map(|_| (self.new_name("v"), self.rng.below(9) as i64 + 1)).collect();
        let flows: Vec<_> = (0..flows).map(|_| self.new_name("f")).collect();
        self.variables.extend(variables.iter().map(|(name, _)| name.clone()));
        self.flows.extend(flows.iter().cloned());
        Block { variables, flows, pipelines: Vec::new() }
    }

    /// Half of the functions end by calling themselves while their first parameter counts down.
    fn function(&mut self) -> (Vec<Name>, Block) {
        let params = vec![self.new_name("p"), self.new_name("p")];
        let outer = self.variables.len();
        self.variables.extend(params.iter().cloned());
        let mut body = self.block(2);
        if self.rng.chance(50) {
            let count = || Expr::Variable(params[0].clone());
            let call = Stage::Call(self.callable, vec![binary(count(), "/", int(3)), self.number(1)]);
            let mut again = vec![(Link::Append, Stage::Flow("in".into())), (Link::Append, call)];
            again.push(self.sink());
            let test = binary(int(0), "<", count());
            let choice = Stage::If(test, Block { pipelines: vec![again], ..Block::default() }, Some(self.block(0)));
            body.pipelines.push(vec![(Link::Append, self.source(0)), (Link::Append, choice), self.sink()]);
        }
        self.variables.truncate(outer);
        self.callable += 1;
        (params, body)
    }

    fn block(&mut self, depth: usize) -> Block {
        let outer = (self.variables.len(), self.flows.len());
        let variables = self.rng.below(3);
        let flows = self.rng.below(2);
        let mut block = self.open_scope(variables, flows);
        block.pipelines = (0..=self.rng.below(3)).map(|_| self.pipeline(depth)).collect();
        self.variables.truncate(outer.0);
        self.flows.truncate(outer.1);
        block
    }

    fn pipeline(&mut self, depth: usize) -> Pipeline {
        let mut stages = vec![(Link::Append, self.source(depth))];
        while self.rng.chance(35) {
            let link = if self.rng.chance(5) { Link::Match } else { Link::Append };
            stages.push(match self.rng.below(6) {
                0 => (Link::Match, self.targets()),
                1 => (Link::Append, Stage::Flow(self.flow())),
                2 => (Link::Append, self.list()),
                _ => (link, self.compound(depth)),
            });
        }
        if self.rng.chance(93) {
            stages.push(self.sink());
        }
        stages
    }

    fn source(&mut self, depth: usize) -> Stage {
        match self.rng.below(20) {
            0 => Stage::Stdin,
            1..=3 => Stage::Flow("in".into()),
            4..=6 => Stage::Flow(self.flow()),
            7..=13 => self.list(),
            _ => self.compound(depth),
        }
    }

    fn sink(&mut self) -> (Link, Stage) {
        match self.rng.below(20) {
            0..=7 => (Link::Append, Stage::Flow("out".into())),
            8..=10 => (Link::Append, Stage::Stdout),
            11..=13 => (Link::Append, Stage::Flow(self.flow())),
            14 => (Link::Append, Stage::Split(self.variable(), self.flow())),
            15 if self.assigns_through_flows => (Link::Match, Stage::Flow(self.flow())),
            _ => (Link::Match, self.targets()),
        }
    }

    fn compound(&mut self, depth: usize) -> Stage {
        if self.callable > 0 && self.rng.chance(40) {
            let count = if self.rng.chance(5) { self.rng.below(4) } else { 2 };
            return Stage::Call(self.rng.below(self.callable), (0..count).map(|_| self.number(1)).collect());
        }
        let Some(inner) = depth.checked_sub(1) else { return self.targets() };
        match self.rng.below(8) {
            0 => Stage::Block(self.block(inner)),
            1..=4 => Stage::If(self.test(1), self.block(inner), self.rng.chance(60).then(|| self.block(inner))),
            5 | 6 => Stage::For(Box::new(self.source(inner)), self.variable(), self.block(inner)),
            _ => {
                let name = self.variable();
                let mut body = self.block(inner);
                let counter = || Expr::Variable(name.clone());
                let next = list(vec![binary(counter(), "+", int(2))]);
                body.pipelines.insert(0, vec![(Link::Append, next), (Link::Match, list(vec![counter()]))]);
                Stage::While(binary(counter(), "<", int(9)), body)
            }
        }
    }

    /// A few lists are too long for the compiler to keep a description of.
    fn list(&mut self) -> Stage {
        let length = [0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 6, 12, 35][self.rng.below(13)];
        let constant = self.rng.chance(10);
        let elements = (0..length).map(|index| if constant { int(index) } else { self.number(1) }).collect();
        Stage::List { by_value: self.rng.chance(25), elements }
    }

    fn targets(&mut self) -> Stage {
        list((0..[1, 1, 2, 3][self.rng.below(4)]).map(|_| Expr::Variable(self.variable())).collect())
    }

    fn variable(&mut self) -> Name {
        // The later of two picks favours the inner scopes.
        let index = self.rng.below(self.variables.len()).max(self.rng.below(self.variables.len()));
        self.variables[index].clone()
    }

    fn flow(&mut self) -> Name {
        let index = self.rng.below(self.flows.len() + 1);
        self.flows.get(index).cloned().unwrap_or_else(|| if self.rng.chance(50) { "in" } else { "out" }.into())
    }

    fn number(&mut self, depth: usize) -> Expr {
        match self.rng.below(40) {
            0 => Expr::Literal(Value::Double(self.rng.below(9) as f64 / 2.0)),
            1..=10 => int(self.rng.below(9)),
            11..=20 if depth > 0 => {
                let operator = ["+", "+", "+", "+", "-", "-", "-", "*", "*", "/"][self.rng.below(10)];
                binary(self.number(depth - 1), operator, self.number(depth - 1))
            }
            _ => Expr::Variable(self.variable()),
        }
    }

    fn test(&mut self, depth: usize) -> Expr {
        if depth > 0 && self.rng.chance(25) {
            return binary(self.test(depth - 1), ["&&", "||"][self.rng.below(2)], self.test(depth - 1));
        }
        binary(self.number(1), ["<", "<", "==", "!="][self.rng.below(4)], self.number(0))
    }
}
