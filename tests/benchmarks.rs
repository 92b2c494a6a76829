//! Runs each benchmark program that can be made small on every engine.

mod support;

use std::fs;

use support::{Engine, Script};

#[test]
fn benchmarks_print_their_checksums() {
    let scripts = support::scripts_under(&support::project("benches/programs")).unwrap();
    assert!(!scripts.is_empty());
    for (name, script) in scripts {
        let read = |file: &str| fs::read_to_string(script.home.as_ref().unwrap().join(file)).unwrap();
        let sizes = read("bench.txt");
        let size = |kind: &str| sizes.lines().find_map(|line| line.strip_prefix(kind)).unwrap().trim();
        if size("check") == size("size") {
            continue;
        }
        let small =
            Script { arguments: vec![size("check").into()], stdin: format!("{}\n", size("check")), ..script.clone() };
        for engine in Engine::all_for(&[]) {
            let outcome = small.run(engine).unwrap();
            let compared = support::compare_output(&outcome.stdout, &read("check.out"));
            assert_eq!(
                (outcome.status, compared),
                (Some(0), Ok(())),
                "{name} on {}: {}",
                engine.name(),
                outcome.stderr
            );
        }
    }
}
