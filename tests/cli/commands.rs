//! The command line: its forms, flags and exit statuses.

use crate::running::Running;
use crate::{ENGINES, Folder, Outcome, pipe};

fn run(engine: &[&str], arguments: &[&str]) -> Outcome {
    Folder::new().numb(&[&["run"], engine, arguments].concat())
}

#[test]
fn a_script_may_be_a_file_code_or_standard_input() {
    let folder = Folder::with(&[("a.numb", "print(args())"), ("bare", "#!/usr/bin/env numb\nprint(1)")]);
    folder.numb(&["run", "a.numb", "x"]).printed("[\"x\"]\n");
    folder.numb(&["a.numb"]).printed("[]\n");
    folder.numb(&["bare"]).printed("1\n");
    folder.numb(&["-e", "print(args())", "x"]).printed("[\"x\"]\n");
    folder.pipe("print(args())", &["run", "-", "x"]).printed("[\"x\"]\n");
    folder.pipe("print(2)\n3", &[]).printed("2\n");
}

#[test]
fn a_linked_script_finds_its_imports_beside_the_real_file() {
    let folder = Folder::with(&[
        ("tool.numb", "import \"linked.numb\" as linked\nprint(linked.part.name)"),
        ("module.numb", "import \"part.numb\" as part"),
        ("part.numb", "let name = \"numb\""),
        ("tool.lac", "[import \"part.lac\"] [def {path} \"part.lac\"] [import path]"),
        ("part.lac", "[print 7]"),
    ]);
    let commands = "mkdir bin app lib; mv tool.* part.lac app; mv module.numb part.numb lib
        ln -s ../lib/module.numb app/linked.numb
        ln -s ../app/tool.numb bin/first.numb; ln -s bin/first.numb second.numb; ln -s \"$PWD/app/tool.lac\" bin/tool.lac
        numb second.numb; numb build bin/first.numb -o built; ./built; numb bin/tool.lac";
    folder.shell(commands).printed("numb\nnumb\n7\n7\n");
}

#[test]
fn everything_after_the_script_is_its_own() {
    let folder = Folder::with(&[("a.numb", "print(args().join(\" \"))")]);
    folder.numb(&["--interpret", "a.numb", "--echo", "-help", "--", "-e"]).printed("--echo -help -- -e\n");
    folder.numb(&["run", "--interpret", "a.numb", "--", "x"]).printed("-- x\n");
}

#[test]
fn the_language_comes_from_the_flag_or_the_extension() {
    let folder = Folder::with(&[("a.MK", "puts(1)"), ("a.txt", "puts(2)")]);
    folder.numb(&["a.MK"]).printed("1\n");
    folder.numb(&["--lang", "monkey", "a.txt"]).printed("2\n");
    folder.numb(&["check", "a.txt", "--lang=monkey"]).printed("");
    folder.numb(&["a.txt"]).reported(1, &["a.txt", ".numb", ".monkey"]);
}

#[test]
fn the_status_tells_a_wrong_program_from_a_wrong_command_line() {
    for engine in ENGINES {
        run(engine, &["-e", "exit(7)"]).reported(7, &[]);
        run(engine, &["-e", "let = 1"]).reported(1, &["<code>:1:5"]);
        assert_eq!(run(engine, &["-e", "print(1); 1 / 0"]).reported(1, &["division by zero"]).stdout, "1\n");
    }
    let folder = Folder::new();
    folder.numb(&["missing.numb"]).reported(1, &["missing.numb", "no such file"]);
    folder.numb(&["."]).reported(1, &["folder"]);
    folder.numb(&["chek"]).reported(1, &["numb check"]);
    folder.numb(&["run"]).reported(2, &["FILE"]);
    folder.numb(&["run", "-e"]).reported(2, &["-e"]);
    folder.numb(&["run", "--interpet", "a"]).reported(2, &["--interpret"]);
    folder.numb(&["run", "--lang", "cobol", "a"]).reported(2, &["cobol", "monkey"]);
    folder.numb(&["run", "--max-memory", "lots", "a"]).reported(2, &["256M"]);
    folder.numb(&["run", "--timeout", "0", "a"]).reported(2, &["seconds"]);
}

#[test]
fn help_has_examples_and_lists_a_languages_built_ins() {
    let folder = Folder::new();
    for flag in ["--help", "-help", "-h"] {
        folder.numb(&[flag]).showed(&["Examples:", "run", "check"]);
    }
    folder.numb(&["--lang", "monkey", "-help"]).showed(&["--max-memory", "puts("]);
    folder.numb(&["--version"]).printed(concat!("numb ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        Folder::new().numb(&["completions", shell]).showed(&["dump", "max-memory", "monkey"]);
    }
}

#[test]
fn every_stage_can_be_dumped() {
    let folder = Folder::with(&[("a.numb", "fn twice(n) { n * 2 }\nprint(twice(len(args())))")]);
    for (stage, part) in [("tokens", "twice"), ("ast", "twice"), ("ir", "Mul("), ("clif", "block0"), ("asm", "ret")] {
        folder.numb(&["dump", stage, "a.numb"]).showed(&[part]);
    }
    assert!(!folder.numb(&["dump", "optimized", "a.numb"]).showed(&[]).stdout.is_empty());
    folder.pipe("let = 1", &["dump", "ir", "-"]).reported(1, &["<stdin>:1:5"]);
}

#[test]
fn check_reports_all_errors_of_all_files_and_runs_nothing() {
    let names = "let total = 1\nprint(totl)\nprnt(total)";
    let folder =
        Folder::with(&[("good.numb", "print(1)"), ("names.numb", names), ("syntax.numb", "let = 1\nlet b = * 2")]);
    folder.numb(&["check", "good.numb"]).printed("");
    let places = ["names.numb:2:7", "`total`", "names.numb:3:1", "`print`", "syntax.numb:1:5", "syntax.numb:2:9"];
    assert_eq!(folder.numb(&["check", "names.numb", "syntax.numb", "good.numb"]).reported(1, &places).stdout, "");
}

#[test]
fn nothing_catches_the_time_limit() {
    let endless = ["while true { try { while true {} } catch e {} }", "fn spin() { spin() }\nspin()"];
    for (engine, code) in ENGINES.into_iter().flat_map(|engine| endless.map(|code| (engine, code))) {
        let outcome = run(engine, &["--timeout", "0.2", "-e", &format!("print(1)\n{code}")]);
        assert_eq!(outcome.reported(1, &["time limit"]).stdout, "1\n");
    }
}

#[test]
fn the_time_limit_ends_a_wait_for_input() {
    let folder = Folder::new();
    Running::start(&mut folder.command(&["--timeout", "0.1", "-e", "read_line()"]))
        .finish()
        .reported(1, &["time limit"]);
}

#[test]
fn the_memory_limit_can_be_caught() {
    let code = "fn hoard() { let all = []; while true { all.push(fill(1000, 0)) } }
                try { hoard() } catch e { print(e.message.slice(0, 13), len(fill(1000, 0))) }";
    for engine in ENGINES {
        run(engine, &["--max-memory", "32M", "-e", code]).printed("out of memory 1000\n");
    }
}

#[test]
fn a_closed_pipe_ends_a_script_quietly() {
    let folder = Folder::new();
    for engine in ENGINES {
        let mut script = Running::start(&mut folder.command(&[engine, &["-e", "while true { print(1) }"]].concat()));
        script.read(2);
        script.child.stdout = None;
        script.finish().printed("");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_is_an_error() {
    let folder = Folder::new();
    for arguments in [&["-e", "print(1)"], &["completions", "bash"]] {
        let full = std::fs::File::create("/dev/full").unwrap();
        pipe("", folder.command(arguments).stdout(full)).reported(1, &["write"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_script_runs_in_a_limited_address_space() {
    for mebibytes in [700, 1300, 1700, 2048] {
        let line = format!("ulimit -v {} && exec \"$0\" -e 'print(1)'", mebibytes << 10);
        pipe("", &mut Folder::new().program("sh", &["-c", &line, super::NUMB])).printed("1\n");
    }
}

#[test]
fn the_map_for_perf_names_the_scripts_functions() {
    let script = "fn fib(n) { if n < 2 { n } else { fib(n - 1) + fib(n - 2) } }\nprint(fib(len(args()) + 10))";
    let folder = Folder::new();
    let running = Running::start(&mut folder.command(&["run", "--perf-map", "-e", script]));
    let path = format!("/tmp/perf-{}.map", running.child.id());
    running.finish().printed("55\n");
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    let is_positive = |hexadecimal| u64::from_str_radix(hexadecimal, 16).is_ok_and(|number| number > 0);
    assert!(map.lines().all(|line| line.split(' ').take(2).all(is_positive)), "{map}");
    assert!(map.lines().any(|line| line.ends_with(" fib")), "{map}");
}

/// A relative call reaches 2 GiB, and Linux puts new mappings much further than that from the executable.
#[test]
#[cfg(target_os = "linux")]
fn machine_code_may_lie_far_from_the_runtime() {
    let script = "let kept = [null]
                  for i in range(300000) { kept[0] = [sin(i) % 0.5, str(i)] }
                  print(kept[0][1])
                  for line in lines(\"/proc/self/maps\") { if line.split()[1] == \"r-xp\" { print(line) } }";
    let outcome = run(&[], &["-e", script]);
    outcome.showed(&["299999\n"]);
    let start_of = |is_wanted: fn(&str) -> bool| {
        let line = outcome.stdout.lines().skip(1).find(|line| is_wanted(line.trim_end())).unwrap();
        u64::from_str_radix(line.split('-').next().unwrap(), 16).unwrap()
    };
    let runtime = start_of(|line| line.ends_with("/numb"));
    let generated = start_of(|line| line.ends_with(" 0"));
    assert!(runtime.abs_diff(generated) > 1 << 31, "{}", outcome.stdout);
}
