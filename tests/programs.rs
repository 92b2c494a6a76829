//! Runs every program under `tests/programs` on every engine, and again with the collector under stress.
//! The JIT also compiles each as it would a huge program.
//!
//! So it does with the scripts under `examples` that say what they print.
//!
//! A program says what it must do in its language's line comments, which `docs/testing.md` lists.
//!
//! A test is named like `jit::numb/closures/loop_variable`, or `jit-stress::..`, so either part can be filtered.

mod support;

use libtest_mimic::{Arguments, Failed, Trial};
use support::{Engine, Script};

fn main() -> std::io::Result<std::process::ExitCode> {
    let mut trials = Vec::new();
    let examples = support::scripts_under(&support::project("examples"))?.into_iter();
    let examples = examples.filter(|(_, script)| !script.directives("expect").is_empty());
    let examples = examples.map(|(name, script)| (format!("examples/{name}"), script));
    for (name, script) in support::scripts_under(&support::project("tests/programs"))?.into_iter().chain(examples) {
        let takes_stress = !script.directives("stress").iter().any(|text| text.starts_with("no"));
        for engine in Engine::all_for(&script.flags) {
            let mut add = |suffix: &str, script: Script| {
                trials.push(Trial::test(format!("{}{suffix}::{name}", engine.name()), move || check(&script, engine)));
            };
            add("", script.clone());
            if takes_stress {
                add("-stress", Script { gc_stress: true, ..script.clone() });
            }
            if engine == Engine::Jit {
                add("-magnified", Script { magnification: Some(u32::MAX), gc_stress: takes_stress, ..script.clone() });
            }
        }
    }
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}

fn check(script: &Script, engine: Engine) -> Result<(), Failed> {
    let errors = script.directives("error");
    let status = match script.directives("status").first() {
        Some(status) => status.trim().parse()?,
        None => i32::from(!errors.is_empty()),
    };
    let outcome = script.run(engine)?;
    let mut faults = Vec::new();
    if outcome.status != Some(status) {
        faults.push(format!("the status is {:?}, not {status}", outcome.status));
    }
    faults.extend(support::compare_output(&outcome.stdout, &script.lines_under("expect")).err());
    let missing = errors.iter().filter(|text| !outcome.stderr.contains(text.as_str()));
    faults.extend(missing.map(|text| format!("standard error lacks {text:?}")));
    if faults.is_empty() { Ok(()) } else { Err(format!("{}\n{}", faults.join("\n"), outcome.stderr).into()) }
}
