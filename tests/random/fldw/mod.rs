//! Random Fldw programs do the same on both engines and in a model that fuses nothing.

mod generate;
mod model;
mod tree;

use crate::{Rng, agreed_outcome, seeds};
use model::Stop;

#[test]
fn engines_agree_with_the_model() {
    let mut tried = 0;
    let mut finished = 0;
    for seed in seeds(40) {
        let program = generate::program(&mut Rng::new(seed));
        let (printed, error) = match model::run(&program) {
            (_, Err(Stop::Unsuitable)) => continue,
            (printed, Err(Stop::Error(phrase))) => (printed, Some(phrase)),
            (printed, Ok(())) => (printed, None),
        };
        let stdin: String = program.input.iter().map(|value| format!("{value}\n")).collect();
        let outcome = agreed_outcome(seed, "fldw", &program.to_string(), &stdin);
        let ends_alike = error.map_or(outcome.status == Some(0), |phrase| outcome.stderr.contains(phrase));
        assert!(ends_alike, "seed {seed} should end with {error:?}: {outcome:#?}\n{program}");
        assert_eq!(outcome.stdout, printed, "seed {seed} prints otherwise than the model:\n{program}");
        tried += 1;
        finished += usize::from(error.is_none());
    }
    assert!(tried < 20 || finished * 3 > tried, "only {finished} of {tried} programs run to their end");
}
