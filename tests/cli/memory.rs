//! Memory that the system refuses, under `ulimit -v`. macOS does not enforce that limit.
#![cfg(target_os = "linux")]

use crate::Folder;

const ENGINES: [&str; 3] = ["numb run --interpret a.numb", "numb run a.numb", "./a"];

/// `body` runs until it is refused memory. Then its values are dropped, and the script must be able to go on.
fn is_caught_on_all_engines(body: &str) {
    let script = format!(
        "fn hungry() {{ {body} }}
        print(try {{ hungry() }} catch e {{ e.message }})
        print(range(300000).map(fn(i) {{ [i] }}).len())"
    );
    prints_on_all_engines(&script, "out of memory\n300000\n");
}

fn prints_on_all_engines(script: &str, output: &str) {
    let folder = Folder::with(&[("a.numb", script)]);
    folder.shell("numb build a.numb").printed("");
    for engine in ENGINES {
        folder.shell(&format!("ulimit -v 300000; {engine}")).printed(output);
    }
}

#[test]
fn a_small_script_needs_little_address_space() {
    let folder = Folder::with(&[("a.numb", "print(\"hello\")")]);
    folder.shell("ulimit -v 200000; numb build a.numb").printed("");
    for engine in ENGINES {
        folder.shell(&format!("ulimit -v 200000; {engine}")).printed("hello\n");
    }
    folder.shell("ulimit -v 12000; ./a").reported(1, &["error: out of memory"]);
}

#[test]
fn the_compiler_ends_with_a_report() {
    let folder = Folder::with(&[("a.numb", &"print([1, 2])\n".repeat(1_000_000))]);
    folder.shell("ulimit -v 200000; numb run a.numb").reported(1, &["error: out of memory"]);
}

#[test]
fn an_error_that_nothing_catches_is_reported_at_its_place() {
    let folder = Folder::with(&[("a.numb", "print(1)\nlet s = \"ab\"\nwhile true { s = s + s }")]);
    folder.shell("numb build a.numb").printed("");
    for engine in ENGINES {
        let outcome = folder.shell(&format!("ulimit -v 300000; {engine}"));
        assert_eq!(outcome.reported(1, &["error: out of memory\n", "a.numb:3:"]).stdout, "1\n");
    }
}

#[test]
fn a_growing_list() {
    is_caught_on_all_engines("let xs = [1]; while true { xs.push(\"a\") }");
}

#[test]
fn a_growing_dict() {
    is_caught_on_all_engines("let d = {}; while true { d[len(d)] = 1 }");
}

#[test]
fn many_small_objects() {
    is_caught_on_all_engines("let chain = null; while len(args()) == 0 { chain = [chain, fill(20, 0)] }; chain");
}

#[test]
fn many_blocks_that_the_allocator_may_keep_when_they_are_freed() {
    is_caught_on_all_engines("let s = \"x\".repeat(20000); let xs = []; while true { xs.push([s, s].join(\"\")) }");
}

#[test]
fn many_objects_from_one_built_in() {
    is_caught_on_all_engines("let s = \"a piece of text,\".repeat(1000); while true { s.split(\",\"); s = s + s }");
    is_caught_on_all_engines(
        "let s = \"\\\"a piece of text\\\",\"; while true { parse_json(f\"[{s}0]\"); s = s + s + s + s }",
    );
}

#[test]
fn the_buffers_of_built_ins() {
    for body in [
        "let xs = [\"x\".repeat(1000000)]; while true { str(xs); xs = [xs, xs, xs] }",
        "let s = \"x\".repeat(1000000); fill(1000, 0).join(s)",
        "let s = \"x\"; while true { s.upper(); s = s + s }",
        "let s = \"x\"; while true { file_exists(s); s = s + s }",
        "parse_json(\"[\".repeat(20000000))",
        "read_file(\"/dev/zero\")",
        "for line in lines(\"/dev/zero\") {}",
    ] {
        is_caught_on_all_engines(body);
    }
}

#[test]
fn a_line_of_input_with_very_many_values() {
    let folder = Folder::with(&[("a.fldw", "import std.Std\nstdin | stdout"), ("line", &"1,".repeat(10_000_000))]);
    folder.shell("ulimit -v 300000; numb run a.fldw < line").reported(1, &["error: out of memory"]);
}

#[test]
fn a_handler_can_work_while_the_values_are_still_held() {
    let script = "let chain = null
        for round in range(3) {
            try { while true { chain = [chain, fill(100, round)] } } catch e { print(e.message) }
        }
        let total = 0
        for i in range(100000) { total += len(f\"{i:12} is soon garbage\") }
        print(total)";
    prints_on_all_engines(script, "out of memory\nout of memory\nout of memory\n2800000\n");
}

#[test]
fn a_c_host_gets_a_status() {
    let folder =
        Folder::with(&[("hungry.c", include_str!("c/hungry.c")), ("hungry.numb", include_str!("c/hungry.numb"))]);
    let commands = "numb build hungry.numb --emit obj; cc hungry.c hungry.o libnumb.a $(numb runtime)
        ulimit -v 200000; ./a.out";
    folder.shell(commands).printed("");
}
