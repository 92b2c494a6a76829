//! Random NumbLang programs must give the same output, error report and exit status on every engine.
//!
//! One in ten runs with the collector under stress. Some run a second time: as an executable, as a transcript,
//! typed into the REPL, or without inlining. A failure is shrunk.

mod generate;
mod grammar;
mod patterns;
mod scopes;
mod shrink;

use std::time::Duration;

use super::support::{Engine, Outcome, Script};
use super::{Rng, seeds};

/// The run stops after this many failures.
const MAX_FAILURES: usize = 5;
const REPORT_EVERY: u64 = 5000;
/// A shrunk program may no longer end, and the interpreter is given this many seconds to show it.
const TIME_LIMIT: &str = "5";
const PATIENCE: Duration = Duration::from_secs(60);

enum Verdict {
    Finished,
    /// All engines raised the same error.
    Raised,
    /// The interpreter ran out of time or memory, so there is nothing to compare.
    TooHeavy,
    /// The program does not compile, which is a fault of the generator.
    Refused(String),
    Differs(Engine, String),
}

#[derive(Default)]
struct Tally {
    programs: u64,
    finished: u64,
    too_heavy: u64,
    failures: usize,
}

#[test]
fn engines_agree() {
    let mut tally = Tally::default();
    for seed in seeds(100) {
        let source = shrink::laid_out(&generate::program(&mut Rng::new(seed)));
        tally.programs += 1;
        match judge(seed, &source) {
            Verdict::Finished => tally.finished += 1,
            Verdict::Raised => {}
            Verdict::TooHeavy => tally.too_heavy += 1,
            Verdict::Refused(report) => tally.fail(format!("seed {seed} is refused:\n{report:.500}")),
            Verdict::Differs(engine, _) => {
                eprintln!("seed {seed} fails on the engine `{}`, and is being shrunk", engine.name());
                let small = shrink::shrink(&source, |text| matches!(judge(seed, text), Verdict::Differs(..)));
                let how = if let Verdict::Differs(_, how) = judge(seed, &small) { how } else { "only at times".into() };
                tally.fail(format!("seed {seed}:\n{small}\n{how}"));
            }
        }
        if tally.failures == MAX_FAILURES {
            break;
        } else if tally.programs.is_multiple_of(REPORT_EVERY) {
            eprintln!("{tally}");
        }
    }
    eprintln!("{tally}");
    assert!(tally.failures == 0, "{tally}");
    assert!(tally.programs < 50 || tally.finished * 3 >= tally.programs * 2, "too few programs run to their end");
}

/// The seed also says how the program is run.
fn judge(seed: u64, source: &str) -> Verdict {
    let file_name = "random.numb".to_owned();
    let gc_stress = seed.is_multiple_of(10);
    let plain = Script { file_name, source: source.into(), gc_stress, patience: Some(PATIENCE), ..Script::default() };
    let with = |flags: &[&str]| Script { flags: flags.iter().map(|&flag| flag.into()).collect(), ..plain.clone() };
    let run = |script: &Script, engine| script.run(engine).expect("numb runs");

    let expected = run(&with(&["--timeout", TIME_LIMIT, "--max-memory", "64M"]), Engine::Interpret);
    let mentions = |text: &str| expected.stderr.contains(text) || expected.stdout.contains(text);
    if mentions("time limit") || mentions("out of memory") || mentions("stack overflow") {
        return Verdict::TooHeavy;
    } else if !matches!(expected.status, Some(0 | 1)) || mentions("internal error") {
        return Verdict::Differs(Engine::Interpret, format!("the interpreter crashes: {}", expected.stderr));
    } else if expected.status == Some(1) && !mentions("call stack") {
        return Verdict::Refused(expected.stderr);
    }

    // With a time limit, loops are compiled so that they can be stopped.
    let jit = if seed % 7 == 1 { with(&["--timeout", "1000"]) } else { plain.clone() };
    let further = match seed % 100 {
        0 | 51 => Some((plain.clone(), Engine::Executable)),
        3 | 53 => Some((with(&["--echo"]), Engine::Jit)),
        20 | 25 | 65 | 75 => Some((Script { is_typed_in: true, ..plain.clone() }, Engine::Jit)),
        // Small programs are inlined almost whole, so the calls and objects of large ones need this to be met.
        6 | 16 | 30 | 46 | 56 | 60 | 86 | 96 => {
            Some((Script { skipped_passes: Some("inline,scalars"), ..plain.clone() }, Engine::Jit))
        }
        _ => None,
    };
    let mut runs: Vec<(Script, Engine)> = [(jit, Engine::Jit)].into_iter().chain(further).collect();
    if let Some((script, engine)) = runs.last().filter(|_| seed.is_multiple_of(3)) {
        runs.push((Script { magnification: super::magnification(seed), ..script.clone() }, *engine));
    }
    for (script, engine) in runs {
        let is_transcript = script.is_typed_in || script.flags == ["--echo"];
        let transcript = is_transcript.then(|| run(&script, Engine::Interpret));
        let outcome = run(&script, engine);
        let expected = transcript.as_ref().unwrap_or(&expected);
        if outcome != *expected {
            let Script { flags, gc_stress, is_typed_in, skipped_passes, magnification, .. } = script;
            let how = format!("flags {flags:?}, stress {gc_stress}, REPL {is_typed_in}, skipped {skipped_passes:?}");
            return Verdict::Differs(
                engine,
                format!("{how}, magnified {magnification:?}\n{}", difference(engine, &outcome, expected)),
            );
        }
    }
    if expected.status == Some(0) { Verdict::Finished } else { Verdict::Raised }
}

fn difference(engine: Engine, got: &Outcome, expected: &Outcome) -> String {
    let output = super::support::compare_output(&got.stdout, &expected.stdout).err().unwrap_or_default();
    let ending = |outcome: &Outcome| format!("status {:?}\n{:.1000}", outcome.status, outcome.stderr);
    format!("{}: {output}\n{}interpret: {}", engine.name(), ending(got), ending(expected))
}

impl Tally {
    fn fail(&mut self, report: String) {
        eprintln!("{report}");
        self.failures += 1;
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Tally { programs, finished, too_heavy, failures } = self;
        let share = 100.0 * *finished as f64 / *programs as f64;
        write!(out, "{programs} programs: {failures} failed, {share:.1}% ran to their end, {too_heavy} were too heavy")
    }
}
