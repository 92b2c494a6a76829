//! Random Lachesis programs must do on both engines what a naive model of the language does.
//!
//! The model has none of the compiler's analyses, so this also tests that they never change what a name means.

mod generate;
mod model;

use super::{Rng, agreed_outcome, seeds};
use model::Stop;

#[test]
fn programs_do_what_the_model_does() {
    let mut compared = 0;
    let mut finished = 0;
    for seed in seeds(20) {
        let forms = generate::program(&mut Rng::new(seed));
        let (output, stop) = model::run(&forms);
        if stop == Some(Stop::OutOfFuel) {
            continue;
        }
        let source: String = forms.iter().map(|form| format!("{form}\n")).collect();
        let outcome = agreed_outcome(seed, "lac", &format!("[import \"stdlib\"]\n{source}"), "");
        let expected = (output, Some(i32::from(stop.is_some())));
        assert_eq!((outcome.stdout, outcome.status), expected, "seed {seed}:\n{source}{}", outcome.stderr);
        compared += 1;
        finished += usize::from(stop.is_none());
    }
    assert!(finished * 2 >= compared, "only {finished} of {compared} programs ran to their end");
}
