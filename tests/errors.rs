//! Keeps the report of every bad script under `tests/errors` as a snapshot beside it, below the script's source.
//!
//! All engines must print the same. To accept new or changed reports, run with `INSTA_UPDATE=always` and read the diff.

mod support;

use libtest_mimic::{Arguments, Failed, Trial};
use support::{Engine, Script};

fn main() -> std::io::Result<std::process::ExitCode> {
    let scripts = support::scripts_under(&support::project("tests/errors"))?;
    let trials = scripts.into_iter().map(|(name, script)| Trial::test(name, move || check(&script)));
    Ok(libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code())
}

fn check(script: &Script) -> Result<(), Failed> {
    let reference = script.run(Engine::Interpret)?;
    if reference.status != Some(1) {
        return Err(format!("the status is {:?}, not 1\n{}", reference.status, reference.stderr).into());
    }
    let output = if reference.stdout.is_empty() { String::new() } else { format!("--- output\n{}", reference.stdout) };
    support::assert_snapshot(script, &format!("{output}--- report\n{}", reference.stderr));

    let magnified = Script { magnification: Some(u32::MAX), ..script.clone() };
    let engines = Engine::all_for(&script.flags).into_iter().filter(|&engine| engine != Engine::Interpret);
    for (script, engine) in engines.map(|engine| (script, engine)).chain([(&magnified, Engine::Jit)]) {
        let outcome = script.run(engine)?;
        let same_output = outcome.stdout == reference.stdout && outcome.status == reference.status;
        if !same_output || without_depths(&outcome.stderr) != without_depths(&reference.stderr) {
            return Err(format!("{} differs from the interpreter:\n{outcome:#?}\n{reference:#?}", engine.name()).into());
        }
    }
    Ok(())
}

/// The depth at which the stack overflows is the one thing in which reports may differ.
fn without_depths(report: &str) -> String {
    match report.split_once('^').filter(|_| report.contains("stack overflow")) {
        Some((place, calls)) => place.to_owned() + &calls.replace(|character: char| character.is_ascii_digit(), ""),
        None => report.to_owned(),
    }
}
