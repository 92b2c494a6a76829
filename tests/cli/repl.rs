//! The REPL, through a pipe and at a terminal.

use crate::terminal::Terminal;
use crate::{ENGINES, Folder, Outcome, pipe};

const CTRL_A: &str = "\x01";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const BACKSPACE: &str = "\x7f";
const UP: &str = "\x1b[A";
const LEFT: &str = "\x1b[D";

/// What each engine makes of these inputs, through a pipe.
fn transcripts(flags: &[&str], inputs: &str) -> [Outcome; 2] {
    ENGINES.map(|engine| Folder::new().pipe(inputs, &[&["repl"], engine, flags].concat()))
}

fn at_terminal(folder: &Folder, flags: &[&str]) -> Terminal {
    Terminal::start(folder.command(&[&["repl"], flags].concat()))
}

#[test]
fn a_pipe_gets_values_without_prompts_or_colour() {
    for outcome in transcripts(&[], "let a = [1,\n  2]\nfn f(x) {\n  x + a[1]\n}\n\nf(40)\nnull\n\"é\"") {
        outcome.printed("42\né\n");
    }
}

#[test]
fn a_function_sees_later_definitions_of_any_type() {
    let inputs = "fn twice() { later() + later() }\nfn later() { 2 }\ntwice()\nfn later() { \"ab\" }\ntwice()\n\
                  let step = 1\nfn next(n) { n + step }\nnext(1)\nstep = 0.5\nnext(1)";
    for outcome in transcripts(&[], inputs) {
        outcome.printed("4\nabab\n2\n1.5\n");
    }
}

#[test]
fn closures_and_containers_outlive_the_input_that_made_them() {
    let inputs = "fn counter() { let n = 0; fn() { n += 1; n } }\nlet p = {x: 1, tick: counter(), all: [1, 2]}\n\
                  p.tick()\np.x = \"one\"\np.all.push(0.5)\np.y = p.tick()\n[p.x, p.y, p.all]";
    for outcome in transcripts(&[], inputs) {
        outcome.printed("1\n[\"one\", 2, [1, 2, 0.5]]\n");
    }
}

#[test]
fn an_error_ends_only_its_input() {
    let inputs = "let a = 1\na = 2; 1 / 0; a = 3\nlet = 4\nnothing\nfn f() { 1 + f() }\nf()\n:nope\na\n[1,";
    for outcome in transcripts(&[], inputs) {
        let reports = ["division by zero", "<input 3>:1:5", "not defined", "stack overflow", ":nope", "<input 8>"];
        assert_eq!(outcome.reported(0, &reports).stdout, "2\n");
    }
}

#[test]
fn a_function_does_not_count_on_definitions_that_an_error_skipped() {
    let inputs = [
        ("numb", "fn f() { g() }; 1 / 0; fn g() { 1 }\nf()", "`g` is not defined"),
        ("cloris", "def f() { g() }; 1 / 0; def g() { 1 }\nf()", "undefined name: g"),
        ("cloris", "class A { n = g }; class B extends Z {}; g = 1\nA.new", "undefined name: g"),
    ];
    for (language, inputs, report) in inputs {
        for outcome in transcripts(&["--lang", language], inputs) {
            outcome.reported(0, &[report]);
        }
    }
}

#[test]
fn exit_ends_the_repl_with_its_status() {
    for outcome in transcripts(&[], "1\nexit(3)\n2") {
        assert_eq!(outcome.reported(3, &[]).stdout, "1\n");
    }
}

#[test]
fn a_program_reads_the_lines_that_follow_it() {
    for outcome in transcripts(&[], "let name = read_line()\nAda\nname.upper()") {
        outcome.printed("ADA\n");
    }
}

#[test]
fn a_thousand_inputs_keep_their_state() {
    let inputs: String = (1..=1000).map(|n| format!("let v{n} = v{} + {n}\n", n - 1)).collect();
    for outcome in transcripts(&[], &format!("let v0 = 0\n{inputs}v1000")) {
        outcome.printed("500500\n");
    }
}

#[test]
fn commands_help_load_and_time() {
    let folder = Folder::with(&[("lib.numb", "fn triple(n) { n * 3 }")]);
    folder.pipe(":help", &["repl"]).showed(&[":load FILE", "parse_json(", "wrapping_mul("]);
    assert_eq!(folder.pipe(":help trim", &["repl"]).showed(&["trim("]).stdout.lines().count(), 1);
    folder.pipe(":load lib.numb\n:time triple(\n4)", &["repl"]).showed(&["12\ncompiled in ", " ms, ran in "]);
    assert_eq!(folder.pipe(":load none.numb\n1\n:quit\n2", &["repl"]).reported(0, &["none.numb"]).stdout, "1\n");
}

#[test]
fn commands_show_stages_without_running() {
    for (command, part) in [(":tokens", "a"), (":ast", "a"), (":ir", "Mul("), (":asm", "ret")] {
        let outcome = Folder::new().pipe(&format!("let a = 6\n{command} a = a * 7\na"), &["repl"]);
        assert!(outcome.showed(&[part]).stdout.ends_with("\n6\n"), "{outcome:#?}");
    }
    Folder::new().pipe("fn half(n) { n / 2 }\n:ir", &["repl"]).showed(&["half", "Div("]);
}

#[test]
fn monkey_has_a_repl() {
    for outcome in transcripts(&["--lang", "monkey"], "let add = fn(a, b) {\n a + b };\npush([\"a\"], add(1, 2))") {
        outcome.printed("[a, 3]\n");
    }
}

#[test]
fn ve_has_a_repl() {
    for outcome in transcripts(&["--lang", "ve"], "f(x) = g(x) + 1\nf(1)\ng(x) = x * 2\nf(1)\ng(1) = 0\nf(1)") {
        assert_eq!(outcome.reported(0, &["<input 1>:1:8"]).stdout, "3\n1\n");
    }
}

#[test]
fn cloris_has_a_repl() {
    for outcome in transcripts(&["--lang", "cloris"], "n = 20\nif n > 1 {\n  n * 2\n}\nmissing\nn + 1") {
        assert_eq!(outcome.reported(0, &["missing"]).stdout, "20\n40\n21\n");
    }
}

#[test]
fn fldw_greets_hides_its_input_and_says_goodbye() {
    let inputs = "[1, 2] | a\nimport std.Std\nstdin | stdout\n[1 / 0] | stdout\na | stdout\nexit\n[3] | stdout";
    for outcome in transcripts(&["--lang", "fldw"], inputs) {
        assert_eq!(outcome.reported(0, &["division by zero"]).stdout, "Welcome to FLDW, version 1.0.0\n1\n2\nBye!\n");
    }
}

#[test]
fn lachesis_needs_no_outer_brackets_and_has_errors_of_one_line() {
    let inputs = "def {x} 20\n+ x [* 2\n11]\nhead 1 2\n[]\nlen {a b c}\nq\n1";
    for outcome in transcripts(&["--lang", "lachesis", "-std"], inputs) {
        assert_eq!((outcome.status, outcome.stdout.as_str()), (Some(0), "42\n[]\n3\n"));
        assert_eq!(outcome.stderr, "Error: Function 'head' passed incorrect number of argument. Got 2, Expect 1\n");
    }
    Folder::new().pipe("h", &["repl", "--lang", "lachesis"]).showed(&["head", ":load"]);
}

#[test]
fn lachesis_calls_the_code_of_earlier_inputs_which_sees_later_definitions() {
    let folder = Folder::with(&[("lib.lac", "def {third} [\\ {x} {/ x 3}]")]);
    let inputs = "def {pair} [\\ {x} {list x [later x]}]\npair 1\ndef {later} [\\ {y} {join {a} [list [* x y]]}]\n\
                  pair 3\ndef {*} +\nmap pair {4 5.0}\nimport \"lib.lac\"\n* 9 [third 9]";
    for engine in ENGINES {
        let mut command = folder.command(&[&["repl", "--lang", "lachesis", "--std"], engine].concat());
        let outcome = pipe(inputs, command.env("NUMB_GC_STRESS", "1"));
        let shown = &outcome.reported(0, &["Error: later is undefined"]).stdout;
        assert_eq!(shown, "{3 {a 9}}\n{{4 {a 8}} {5.000000 {a 10.000000}}}\n12\n");
    }
}

#[test]
fn tab_completes_what_lachesis_defines() {
    let folder = Folder::new();
    let mut terminal = at_terminal(&folder, &["--lang", "lachesis", "--interpret"]);
    terminal.at_prompt("def {answer} 42\r").at_prompt("+ 1 answ\t\r").answers("43");
}

#[test]
fn each_language_has_its_prompt() {
    let folder = Folder::new();
    for (language, prompt) in
        [("monkey", ">> "), ("ve", ">>> "), ("cloris", ">> "), ("fldw", "fldw > "), ("lachesis", "λ -> ")]
    {
        let mut terminal = at_terminal(&folder, &["--lang", language]);
        terminal.at_prompt("").sees(prompt).press(CTRL_D);
        assert_eq!(terminal.status(), Some(0));
    }
}

#[test]
fn at_a_terminal_numb_alone_is_the_repl_and_ctrl_d_leaves() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(folder.command(&[]));
    terminal.sees(":help").at_prompt("6 * 7\r").sees(">> ").answers("42").at_prompt(CTRL_D);
    assert_eq!(terminal.status(), Some(0));
}

#[test]
fn a_line_can_be_edited_in_any_script() {
    let folder = Folder::new();
    let mut terminal = at_terminal(&folder, &[]);
    terminal.at_prompt(&format!("2 + 39{BACKSPACE}{CTRL_A}10 * \r")).answers("23");
    terminal.at_prompt(&format!("\"世界é\"{LEFT}{LEFT}{BACKSPACE}ü\r")).answers("世üé");
}

#[test]
fn history_lasts_from_one_session_to_the_next() {
    let folder = Folder::new();
    let mut first = at_terminal(&folder, &[]);
    first.at_prompt("[1,\r2]\r").answers("[1, 2]").at_prompt(CTRL_D);
    assert_eq!(first.status(), Some(0));
    at_terminal(&folder, &[]).at_prompt(&format!("{UP} + [3]\r")).answers("[1, 2, 3]");
}

#[test]
fn tab_completes_names_keywords_fields_and_commands() {
    let folder = Folder::new();
    let mut terminal = at_terminal(&folder, &[]);
    terminal.at_prompt("let settings = {window: {width: 80, title: \"hi\"}}\r");
    terminal.at_prompt("sett\t.wi\t.wi\t\r").answers("80");
    terminal.at_prompt("settings.window.ti\t.upp\t()\r").answers("HI");
    terminal.at_prompt("wrapping_m\t(6, 7) == 0 || fal\t\r").answers("false");
    terminal.at_prompt(":ti\t 1\r").sees("compiled in");
}

#[test]
fn an_input_goes_on_until_it_is_complete() {
    let folder = Folder::new();
    at_terminal(&folder, &[]).at_prompt("fn f(n) {\r\tn +\r1\r}\r").at_prompt("f(1)\r").answers("2");
}

#[test]
fn ctrl_c_drops_a_line_or_stops_a_loop_and_keeps_the_state() {
    for engine in ENGINES {
        let folder = Folder::new();
        let mut terminal = at_terminal(&folder, engine);
        terminal.at_prompt("let n = 0\r").at_prompt(&format!("n = [{CTRL_C}"));
        terminal.at_prompt("while true { try { n += 1; if n == 9 { print(\"go\") } } catch e {} }\r").answers("go");
        terminal.press(CTRL_C).sees("interrupted").at_prompt("n >= 9\r").answers("true");
    }
}

#[test]
fn ctrl_c_stops_a_wait_for_input_and_later_reads_work() {
    for engine in ENGINES {
        let folder = Folder::new();
        let mut terminal = at_terminal(&folder, engine);
        for read in ["read_line()", "read_file()", "for line in lines() {}"] {
            terminal.at_prompt(&format!("print(6 * 7); try {{ {read} }} catch e {{}}\r")).answers("42");
            terminal.press_until(CTRL_C, "interrupted");
        }
        terminal.at_prompt("print(6 * 7); read_line().upper()\r").answers("42").press("ada\r").answers("ADA");
    }
}

#[test]
fn the_prompt_starts_below_output_that_has_no_line_end() {
    let folder = Folder::new();
    let mut terminal = at_terminal(&folder, &[]);
    terminal.at_prompt("write(6 * 7)\r").answers("42");
    terminal.at_prompt("write(6 * 7); 1 / 0\r").answers("42").sees("division by zero");
    terminal.at_prompt("print(6 * 7)\r").answers("42");
    assert!(!terminal.read_through(">> ").contains('\n'));
    terminal.press("write(6 * 7); let name = read_line()\r").sees("\n42").press("Ada\r").sees("Ada\r\n");
    assert!(!terminal.read_through(">> ").contains('\n'));
}

#[test]
fn lines_that_arrive_together_all_run() {
    let folder = Folder::new();
    let many: String = (0..20).map(|_| format!("n = twice(n) // {}\r", "-".repeat(60))).collect();
    let lines = format!("let n = 1\rfn twice(x) {{\r  x * 2\r}}\r{many}n\r");
    at_terminal(&folder, &["--interpret"]).at_prompt(&lines).answers("1048576");
}

#[test]
fn a_resize_redraws_the_input() {
    let folder = Folder::new();
    let mut terminal = at_terminal(&folder, &[]);
    let name = "x".repeat(60);
    terminal.at_prompt(&format!("let {name} = 6 * 7; {name}_")).sees("x_");
    terminal.resize_until(&format!("{name}_")).press(&format!("{BACKSPACE}\r")).answers("42");
}

#[test]
fn input_is_coloured_and_brackets_are_matched_unless_that_is_unwanted() {
    let folder = Folder::new();
    at_terminal(&folder, &[]).at_prompt("let a = (1)").sees("\x1b[35mlet\x1b[0m a = \x1b[1;4;34m(\x1b[0m");
    let mut plain = folder.command(&["repl"]);
    plain.env("NO_COLOR", "1");
    let screen = Terminal::start(plain).at_prompt("let a = (1) / 0\r").read_through("division by zero");
    assert!(!screen.contains("\x1b[0m"), "{screen:?}");
}

#[test]
fn fldw_keeps_its_globals_but_nothing_of_a_refused_input() {
    let inputs = "[1] | stdout\nimport std.Std\n[2] -> [a]\n[a, a * a] | f\nfunction show() { f | [late] | stdout }\n\
                  [a] | fresh  show()  import std.Std  missing()\n[3, 4, 1 / 0] -> [a, late, fresh]\n\
                  stdin | show()\n[5] -> f\nshow()\nexit\n[6] | stdout";
    for outcome in transcripts(&["--lang", "fldw"], inputs) {
        let printed = &outcome.reported(0, &["undefined function", "division by zero"]).stdout;
        assert_eq!(printed, "Welcome to FLDW, version 1.0.0\n4\n3\n9\n4\n5\n25\nBye!\n");
    }
}

#[test]
fn ve_shows_values_and_sees_later_clauses() {
    let inputs = "f(x) = g(x) + 1\nf(1)\ng(x) = x / 2\nf(1)\ng(1) = 10\nf(1) +\noutput(f(1), f(2))\ndir()";
    for outcome in transcripts(&["--lang", "ve"], inputs) {
        let shown = &outcome.reported(0, &["no matching clause for `g(1)`", "<input 6>:1:7"]).stdout;
        assert_eq!(shown, "1.5\n11, 2\n5\noutput(...)\ndir()\nf(x)\ng(x)\ng(1)\n5\n");
    }
}

#[test]
fn cloris_reads_on_while_a_brace_is_open_and_sees_later_globals() {
    let inputs = "def f() {\n  t = 1\n  t + later\n}\nf()\nlater = 1; f()\nt\nt = 5\nprint f()\nt\n(1 +\nread()";
    for outcome in transcripts(&["--lang", "cloris"], inputs) {
        let shown = &outcome.reported(0, &["undefined name: later", "undefined name: t", "never closed"]).stdout;
        assert_eq!(shown, "f\n1\n2\n5\n2\n1\n");
    }
}

#[test]
fn a_cloris_class_is_extended_by_a_later_input() {
    let inputs = "class A { n = 1; def get() { n + extra() } }\ndef ask(o) { o.get() }\n\
                  class B extends A { def extra() { n = n * 10 } }\nb = B.new\nask(b)\nask(b)\nask(A.new)";
    for outcome in transcripts(&["--lang", "cloris"], inputs) {
        assert_eq!(outcome.reported(0, &["undefined name: extra"]).stdout, "A\nask\nB\n<object>\n11\n110\n");
    }
}
