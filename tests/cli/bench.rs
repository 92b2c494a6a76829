//! `numb bench`. Times are only checked to be there.

use crate::Folder;
use crate::terminal::Terminal;

/// It fails unless it gets its arguments and all of its input.
const DEMANDING: (&str, &str) =
    ("a.numb", "let n = 0\nfor line in lines() { n += int(line) }\nif [\"--json\", f\"{n}\"] != args() { exit(9) }");

#[test]
fn the_table_has_a_row_and_a_bar_for_each_engine() {
    let folder = Folder::with(&[("a.txt", "puts(\"not shown\")")]);
    let outcome = folder.shell("numb bench --runs 2 --lang monkey a.txt");
    outcome.showed(&["compile", "spread", "peak memory", "speed-up", "\ninterpreter ", "\nJIT ", "\nexecutable ", "█"]);
    assert!(outcome.stderr.is_empty() && !outcome.stdout.contains("not shown"), "{outcome:#?}");
    assert_eq!(folder.listing(), ["a.txt"]);
}

#[test]
fn the_json_has_each_run_and_the_memory_that_it_took() {
    let reader = "let report = parse_json(read_file(\"report\"))
        for row in report.engines {
            let is_ordered = 0 < row.run_seconds_min && row.run_seconds_min <= row.run_seconds
            let megabytes = row.peak_memory_bytes / 1e6
            print(row.name, len(row.run_seconds_each), is_ordered, row.compile_seconds > 0, megabytes > 50 && megabytes < 500)
        }
        print(report.runs, report.engines[0].speed_up == 1)";
    let folder = Folder::with(&[("a.numb", "print(len(\"0123456789\".repeat(5_000_000)))"), ("reader.numb", reader)]);
    folder
        .shell("numb bench --json --runs 2 a.numb > report; numb reader.numb")
        .printed("interpreter 2 true true true\nJIT 2 true true true\nexecutable 2 true true true\n2 true\n");
}

#[test]
fn every_run_gets_the_arguments_and_the_same_input() {
    let folder = Folder::with(&[DEMANDING, ("input", "1\n2\n")]);
    folder.shell("seq 50000 | numb bench --runs 2 a.numb --json 1250025000").showed(&["speed-up"]);
    folder.shell("numb bench --runs 2 a.numb --json 3 < input").showed(&["speed-up"]);
}

#[test]
fn input_that_never_ends_holds_nothing_up() {
    let folder = Folder::with(&[("a.numb", "for line in lines() { print(line); break }"), ("b.numb", "")]);
    folder.shell("yes | numb bench --runs 1 a.numb").showed(&["speed-up"]);
    folder.shell("mkfifo silent; numb bench --runs 1 b.numb <> silent").showed(&["speed-up"]);
}

#[test]
fn a_script_that_fails_or_varies_is_not_timed() {
    let varying = "print(1)\nlet seen = read_file(\"seen\")\nwrite_file(\"seen\", seen + \"x\")\nprint(seen)";
    let folder = Folder::with(&[("a.numb", "throw \"no\""), ("b.numb", "print("), ("c.numb", varying), ("seen", "")]);
    folder.numb(&["bench", "a.numb"]).reported(1, &["a.numb:1:", "failed on the interpreter"]);
    folder.numb(&["bench", "b.numb"]).reported(1, &["b.numb:1:"]);
    folder.numb(&["bench", "c.numb"]).reported(1, &["differs at line 2", "JIT"]);
    folder.numb(&["bench", "absent.numb"]).reported(1, &["absent.numb"]);
    folder.numb(&["bench", "-"]).reported(2, &["file"]);
    folder.numb(&["bench", "--runs", "0", "a.numb"]).reported(2, &["--runs"]);
}

#[test]
fn a_terminal_sees_progress_and_ctrl_c_leaves_nothing_behind() {
    let folder = Folder::with(&[("a.numb", "while true {}")]);
    let mut command = folder.command(&["bench", "a.numb"]);
    command.env("TMPDIR", folder.path(""));
    assert_eq!(Terminal::start(command).sees("run 1 of 5: interpreter").press("\x03").status(), None);
    assert_eq!(folder.listing(), ["a.numb"]);
}
