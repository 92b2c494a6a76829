//! Random Cloris programs do the same on both engines and in a model that keeps a table for each scope.

mod generate;
mod model;
mod tree;

use crate::{Rng, agreed_outcome, seeds};
use model::Stop;
use tree::Node;

/// How many statements are tried for each program.
const ATTEMPTS: usize = 120;

/// A program of which only the last statement may fail: others that do are left out.
fn program(rng: &mut Rng) -> Vec<Node> {
    let mut program = Vec::new();
    for attempt in 1..=ATTEMPTS {
        program.push(generate::item(rng, attempt < ATTEMPTS / 2));
        match model::run(&program).1 {
            Ok(()) => {}
            Err(Stop::Error(_)) if attempt == ATTEMPTS => {}
            Err(_) => drop(program.pop()),
        }
    }
    program
}

#[test]
fn engines_agree_with_the_model() {
    for seed in seeds(20) {
        let program = program(&mut Rng::new(seed));
        let source: String = program.iter().map(|item| format!("{item}\n")).collect();
        let (printed, ending) = model::run(&program);
        let outcome = agreed_outcome(seed, "cloris", &source, "");
        let ends_alike = match &ending {
            Err(Stop::Error(phrase)) => outcome.stderr.contains(phrase),
            _ => outcome.status == Some(0),
        };
        assert!(ends_alike, "seed {seed} should end with {ending:?}: {outcome:#?}\n{source}");
        assert_eq!(outcome.stdout, printed, "seed {seed} prints otherwise than the model:\n{source}");
    }
}
