//! Random Cloris programs do the same on both engines and in a model that keeps a table for each scope.

mod generate;
mod model;
mod tree;

use crate::{Rng, agreed_outcome, seeds};
use model::Stop;
use tree::Node;

/// How many statements are tried for each program.
const ATTEMPTS: usize = 120;

/// What a program goes without, so that its text settles more, as that of most real ones does.
struct Restraints {
    binds_classes_once: bool,
    only_calls_functions: bool,
    lacks: Vec<&'static str>,
}

impl Restraints {
    fn random(rng: &mut Rng) -> Restraints {
        let lacks = ["extends", "this", "fun"].into_iter().filter(|_| rng.chance(30)).collect();
        Restraints { binds_classes_once: rng.chance(60), only_calls_functions: rng.chance(40), lacks }
    }

    fn allow(&self, item: &Node, program: &[Node]) -> bool {
        let text = item.to_string();
        let is_bound_again = match item {
            Node::Class(name, ..) => program.iter().any(|other| matches!(other, Node::Class(old, ..) if old == name)),
            Node::Assign(target, _) => matches!(**target, Node::Name(name) if generate::CLASSES.contains(&name)),
            _ => false,
        };
        let is_function_value = |word: &str| {
            generate::FUNCTIONS.contains(&word.trim_end_matches(|end| end != '(' && !char::is_alphabetic(end)))
        };
        let has_function_value = text.split_inclusive(|letter: char| !letter.is_alphabetic()).any(is_function_value);
        let is_refused =
            (self.binds_classes_once && is_bound_again) || (self.only_calls_functions && has_function_value);
        !is_refused && !self.lacks.iter().any(|word| text.contains(word))
    }
}

/// A program of which only the last statement may fail: others that do are left out.
fn program(rng: &mut Rng) -> Vec<Node> {
    let (mut program, restraints) = (Vec::new(), Restraints::random(rng));
    for attempt in 1..=ATTEMPTS {
        let item = std::iter::repeat_with(|| generate::item(rng, attempt < ATTEMPTS / 2))
            .find(|item| restraints.allow(item, &program));
        program.extend(item);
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
