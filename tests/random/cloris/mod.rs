//! Random Cloris programs do the same on both engines and in a model that keeps a table for each scope.

mod classes;
mod generate;
mod model;
mod tree;

use crate::{Rng, agreed_outcome, seeds};
use model::Stop;
use tree::Node;

/// A program of which only the last statement may fail: others of the `attempts` that do are left out.
fn program(attempts: usize, mut item: impl FnMut(usize) -> Node) -> Vec<Node> {
    let mut program = Vec::new();
    for index in 0..attempts {
        program.push(item(index));
        match model::run(&program).1 {
            Ok(()) => {}
            Err(Stop::Error(_)) if index + 1 == attempts => {}
            Err(_) => drop(program.pop()),
        }
    }
    program
}

fn compare_with_the_model(seed: u64, program: &[Node]) {
    let source: String = program.iter().map(|item| format!("{item}\n")).collect();
    let (printed, ending) = model::run(program);
    let outcome = agreed_outcome(seed, "cloris", &source, "");
    let ends_alike = match &ending {
        Err(Stop::Error(phrase)) => outcome.stderr.contains(phrase),
        _ => outcome.status == Some(0),
    };
    assert!(ends_alike, "seed {seed} should end with {ending:?}: {outcome:#?}\n{source}");
    assert_eq!(outcome.stdout, printed, "seed {seed} prints otherwise than the model:\n{source}");
}

#[test]
fn engines_agree_with_the_model() {
    const ATTEMPTS: usize = 120;
    for seed in seeds(20) {
        let mut rng = Rng::new(seed);
        compare_with_the_model(seed, &program(ATTEMPTS, |index| generate::item(&mut rng, index + 1 < ATTEMPTS / 2)));
    }
}

#[test]
fn short_programs_about_classes_agree_with_the_model() {
    for seed in seeds(100) {
        let mut rng = Rng::new(seed);
        compare_with_the_model(seed, &program(16, |index| classes::item(&mut rng, index)));
    }
}
