//! What a user sees of a bug in the compiler, for which `NUMB_PANIC` stands in.

use crate::{Folder, Outcome, pipe};

const INTERNAL_ERROR: i32 = 70;
const OUR_FAULT: [&str; 3] = ["error: internal error: ", "(at src/", "not of the script"];

fn with_panic_in(stage: &str, arguments: &[&str], input: &str) -> Outcome {
    let folder = Folder::with(&[("a.numb", "print(1)")]);
    let mut command = folder.command(arguments);
    command.env("NUMB_PANIC", stage).env("RUST_BACKTRACE", "0").env("TMPDIR", folder.path(""));
    let outcome = pipe(input, &mut command);
    assert!(!outcome.stderr.contains("panicked"), "{outcome:#?}");
    assert_eq!(folder.listing(), ["a.numb"]);
    outcome
}

#[test]
fn every_command_says_that_a_panic_is_our_fault() {
    for command in [&["run"][..], &["run", "--interpret"], &["build"], &["check"], &["explain"], &["dump", "ir"]] {
        let outcome = with_panic_in("front end", &[command, &["a.numb"]].concat(), "");
        assert_eq!(outcome.reported(INTERNAL_ERROR, &OUR_FAULT).stderr.lines().count(), 2);
    }
    for command in [&["run"][..], &["build"], &["dump", "asm"]] {
        with_panic_in("optimisation", &[command, &["a.numb"]].concat(), "").reported(INTERNAL_ERROR, &OUR_FAULT);
    }
    // It passes on the report of a process that has failed, for whatever reason.
    with_panic_in("optimisation", &["bench", "a.numb"], "").reported(1, &OUR_FAULT);
}

#[test]
fn the_repl_goes_on_after_a_panic_in_the_back_end() {
    for language in ["numb", "lachesis"] {
        let outcome = with_panic_in("inference", &["repl", "--lang", language], "1\n:asm 2\n3\n:help");
        outcome.reported(0, &OUR_FAULT).showed(&[":load FILE"]);
        assert_eq!(outcome.stderr.matches("inference was asked to panic").count(), 3);
    }
}

#[test]
fn the_repl_ends_after_a_panic_in_the_front_end() {
    assert_eq!(with_panic_in("front end", &["repl"], "1\n:help").reported(INTERNAL_ERROR, &OUR_FAULT).stdout, "");
}
