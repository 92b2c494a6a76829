//! Random programs about scopes and the order of evaluation do the same on the engines and in a model.
//!
//! The engines share the front end, so only a model can find a name that all of them resolve wrongly.

mod generate;
mod model;
mod tree;

use self::generate::Generator;
use self::model::Ending;
use self::tree::{Expr, HELPERS, Name, Statement};
use crate::support::{Engine, Script, compare_output};
use crate::{Rng, agreed_outcome, seeds};

const ATTEMPTS: usize = 40;

/// Statements that are too heavy are left out. So are those that fail, but for the last and those of a transcript.
fn program(seed: u64, is_transcript: bool) -> Vec<Statement> {
    let mut rng = Rng::new(seed);
    let attempts = 1 + rng.below(ATTEMPTS);
    let mut generator = Generator::new(&mut rng);
    let mut program = Vec::new();
    let mut undeclared: Vec<Name> = Generator::names().collect();
    for attempt in 1..=attempts {
        let (statement, declared) = generator.top_level_statement();
        program.push(statement);
        match model::run(&program, is_transcript).1 {
            Ending::TooHeavy => drop(program.pop()),
            Ending::NotDefined | Ending::OtherError if !is_transcript && attempt < attempts => drop(program.pop()),
            _ => undeclared.retain(|name| !declared.contains(name)),
        }
    }
    program.extend(undeclared.into_iter().map(|name| Statement::Let(name, Expr::Null)));
    program
}

/// Each statement of the top level is one line.
fn source(program: &[Statement]) -> String {
    program.iter().fold(HELPERS.to_owned(), |source, statement| format!("{source}{statement};\n"))
}

#[test]
fn scripts_agree_with_the_model() {
    for seed in seeds(100) {
        let program = program(seed, false);
        let source = source(&program);
        let (printed, ending) = model::run(&program, false);
        let outcome = agreed_outcome(seed, "numb", &source, "");
        let message = outcome.stderr.lines().next().unwrap_or_default();
        assert!(!message.contains("internal error"), "seed {seed}: {}\n{source}", outcome.stderr);
        let ended = match outcome.status {
            Some(0) => Ending::Finished,
            _ if message.contains("not defined") => Ending::NotDefined,
            _ => Ending::OtherError,
        };
        assert_eq!(compare_output(&outcome.stdout, &printed), Ok(()), "seed {seed}:\n{source}\n{message}");
        assert_eq!(ended, ending, "seed {seed}:\n{source}\n{message}");
    }
}

#[test]
fn transcripts_agree_with_the_model() {
    for seed in seeds(40) {
        let program = program(seed, true);
        let source = source(&program);
        let (printed, _) = model::run(&program, true);
        // In the REPL, a `for` over `range` does not see a later input hide that name.
        let is_typed_in = seed.is_multiple_of(2) && !source.contains("fn range");
        let flags = if is_typed_in { vec![] } else { vec!["--echo".to_owned()] };
        let file_name = "random.numb".to_owned();
        let script = Script { file_name, source: source.clone().into(), flags, is_typed_in, ..Script::default() };
        for engine in [Engine::Interpret, Engine::Jit] {
            let outcome = script.run(engine).expect("numb runs");
            let how = format!("seed {seed} on {}, REPL {is_typed_in}:\n{source}", engine.name());
            assert!(!outcome.stderr.contains("internal error"), "{how}\n{}", outcome.stderr);
            assert_eq!(compare_output(&outcome.stdout, &printed), Ok(()), "{how}");
        }
    }
}
