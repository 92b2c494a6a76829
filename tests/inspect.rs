//! Keeps what `numb check` and `numb explain` say of the scripts under `tests/inspect` as snapshots, and holds `check`
//! to silence on every program of the project that succeeds.
//!
//! To accept new or changed snapshots, run with `INSTA_UPDATE=always` and read the diff.

#[allow(dead_code, reason = "nothing is run on an engine here")]
mod support;

use libtest_mimic::{Arguments, Failed, Trial};
use support::{Script, project, scripts_under};

fn main() -> std::io::Result<std::process::ExitCode> {
    let mut trials = Vec::new();
    for command in ["check", "explain"] {
        for (name, script) in scripts_under(&project("tests/inspect").join(command))? {
            trials.push(Trial::test(format!("{command}::{name}"), move || matches_snapshot(&script, command)));
        }
    }
    for folder in ["tests/programs", "examples", "benches"] {
        for (name, script) in scripts_under(&project(folder))? {
            let fails = ["error", "status"].iter().any(|key| !script.directives(key).is_empty());
            if !fails {
                trials.push(Trial::test(format!("sound::{folder}/{name}"), move || is_found_sound(&script)));
            }
        }
    }
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}

fn matches_snapshot(script: &Script, command: &str) -> Result<(), Failed> {
    let outcome = script.submit_to(command)?;
    let status = outcome.status.ok_or("a signal ended it")?;
    let report = if outcome.stderr.is_empty() { String::new() } else { format!("--- report\n{}", outcome.stderr) };
    support::assert_snapshot(script, &format!("--- status {status}\n{}{report}", outcome.stdout));
    Ok(())
}

fn is_found_sound(script: &Script) -> Result<(), Failed> {
    for command in ["check", "explain"] {
        let outcome = script.submit_to(command)?;
        if outcome.status != Some(0) || !outcome.stderr.is_empty() {
            return Err(format!("`{command}` ends with {:?}\n{}", outcome.status, outcome.stderr).into());
        }
    }
    Ok(())
}
