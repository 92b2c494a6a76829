//! Tries both sides of each limit on every engine, and source files and data in each form that people save them in.
//!
//! The inputs are generated. Their sizes are such that a quadratic cost shows as a hang.

#[allow(dead_code, reason = "these scripts are made here, not found in folders")]
mod support;

use libtest_mimic::{Arguments, Failed, Trial};
use support::{Engine, Script};
use tempfile::TempDir;

const MAX_SOURCE_SIZE: usize = 16 << 20;
const MAX_NESTING: usize = 1000;
const LONG: usize = 100_000;

#[derive(Clone, Default)]
struct Case {
    name: String,
    source: Vec<u8>,
    flags: Vec<String>,
    gc_stress: bool,
    /// What the file `data` beside the script holds.
    data: Vec<u8>,
    output: String,
    /// If there are any, the script fails and its report holds them all.
    errors: Vec<&'static str>,
}

fn prints(name: &str, source: impl Into<Vec<u8>>, output: impl ToString) -> Case {
    Case { name: name.into(), source: source.into(), output: output.to_string() + "\n", ..Case::default() }
}

fn fails(name: &str, source: impl Into<Vec<u8>>, errors: &[&'static str]) -> Case {
    Case { name: name.into(), source: source.into(), errors: errors.to_vec(), ..Case::default() }
}

/// The text this many times, with 0, 1, 2 and so on in the place of `@`.
fn numbered(text: &str, count: usize) -> String {
    (0..count).map(|index| text.replace('@', &index.to_string())).collect()
}

fn main() -> std::process::ExitCode {
    let groups = [
        ("size", size()),
        ("nesting", nesting()),
        ("repetition", repetition()),
        ("repetition", repetition_in_other_languages()),
        ("huge_code", huge_code()),
        ("width", width()),
        ("tables", tables()),
        ("recursion", recursion()),
        ("live_values", live_values()),
        ("nested_data", nested_data()),
        ("memory", memory()),
        ("source_encoding", source_encodings()),
        ("data_encoding", data_encodings()),
    ];
    let mut trials = Vec::new();
    for (group, cases) in groups {
        for case in cases {
            // Most of these only load the compiler, which is the JIT's. Those that fill an object's tables are built.
            let is_built = !matches!(group, "nesting" | "repetition" | "huge_code")
                || matches!(&*case.name, "functions" | "dict" | "computed_rows");
            for engine in Engine::all_for(&case.flags).into_iter().filter(|&on| is_built || on != Engine::Executable) {
                let name = format!("{}::{group}/{}", engine.name(), case.name);
                let case = case.clone();
                trials.push(Trial::test(name, move || check(case, engine)));
            }
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn check(case: Case, engine: Engine) -> Result<(), Failed> {
    let home = TempDir::new()?;
    std::fs::write(home.path().join("data"), &case.data)?;
    let file_name = "case.numb".to_string();
    let home = Some(home.path().to_owned());
    let Case { source, flags, gc_stress, .. } = case;
    let outcome = Script { file_name, source, flags, gc_stress, home, ..Script::default() }.run(engine)?;
    let is_right = outcome.status == Some(i32::from(!case.errors.is_empty()))
        && outcome.stdout == case.output
        && outcome.stderr.len() < 10_000
        && case.errors.iter().all(|error| outcome.stderr.contains(error));
    let status = outcome.status;
    let stdout = outcome.stdout;
    let stderr = outcome.stderr;
    if is_right { Ok(()) } else { Err(format!("status {status:?}\n{stdout:.500}\n{stderr:.2000}").into()) }
}

fn size() -> Vec<Case> {
    let of_size = |size| {
        let mut source = b"print(1) //".to_vec();
        source.resize(size, b'x');
        source
    };
    vec![
        prints("largest", of_size(MAX_SOURCE_SIZE), 1),
        fails("too_large", of_size(MAX_SOURCE_SIZE + 1), &["too large", "case.numb"]),
        prints("long_string", format!("print(len(\"{}\"))", "é".repeat(10 * LONG)), 10 * LONG),
        prints("long_name", format!("let {0} = 1\nprint({0})", "n".repeat(10 * LONG)), 1),
        fails("long_number", "9".repeat(10 * LONG), &["integer overflow"]),
        fails("long_line_is_cut", format!("print({0}oops{0})", " ".repeat(LONG)), &["case.numb:1:100007", "oops"]),
    ]
}

fn nesting() -> Vec<Case> {
    let kinds = [
        ("parentheses", "(", ")", "integer"),
        ("lists", "[", "]", "list"),
        ("dicts", "{a: ", "}", "dict"),
        ("calls", "abs(", ")", "integer"),
        ("negations", "-", "", "integer"),
        ("nots", "!", "", "boolean"),
        ("ifs", "if true { ", " }", "integer"),
        ("conditions", "if ", " { 1 }", "integer"),
        ("tries", "try { ", " } catch e {}", "integer"),
        ("functions", "fn() { ", " }()", "integer"),
        ("interpolations", "f\"{", "}\"", "string"),
        ("every_operator", "(0 || 1 && 1 == 1 < 1 | 1 ^ 1 & 1 << 1 + 1 * ", ")", "integer"),
    ];
    let mut cases = Vec::new();
    for (name, open, close, result) in kinds {
        let source =
            |depth| format!("let n = 1\nlet x = {}n{}\nprint(type(x))", open.repeat(depth), close.repeat(depth));
        cases.push(prints(name, source(MAX_NESTING), result));
        cases.push(fails(&format!("{name}_one_too_deep"), source(MAX_NESTING + 1), &["nested too deeply"]));
        cases.push(fails(&format!("{name}_far_too_deep"), source(LONG), &["nested too deeply"]));
    }
    let loops =
        format!("let n = 0\n{}n += 1{}\nprint(n)", "for x in xs { ".repeat(MAX_NESTING), " }".repeat(MAX_NESTING));
    cases.push(prints("loops", format!("let xs = [1]\n{loops}"), 1));
    cases.push(fails("half_a_million_open_brackets", "[".repeat(500_000), &["nested too deeply", "case.numb:1:1001"]));
    cases.push(fails("half_a_million_closing_brackets", ")".repeat(500_000), &["closes nothing"]));
    cases
}

fn repetition() -> Vec<Case> {
    let each = |piece: fn(usize) -> String| (0..LONG).map(piece).collect::<String>();
    let last = LONG - 1;
    let arms = numbered("if n == @ { @ } else ", LONG);
    let variables = numbered("let v@ = [n + @]\n", LONG / 2);
    let uses = numbered(" + int(str(v@[0]))", LONG / 2);
    let calls = each(|i| format!("fn f{}(n) {{ f{i}(n + 1) }}\n", i + 1));
    vec![
        prints("sum", format!("let n = int(\"1\")\nprint(0{})", " + n".repeat(LONG)), LONG),
        prints("or", format!("let n = env(\"NUMB_NEVER_SET\")\nprint({}1)", "n || ".repeat(LONG)), 1),
        prints("else_if", format!("fn pick(n) {{ {arms}{{}} }}\nprint(pick({last} + len(args())))"), last),
        prints("methods", format!("print(\"a\"{})", ".upper().lower()".repeat(LONG / 2)), "a"),
        prints("statements", format!("let n = len(args())\n{}print(n)", "n += 1\n".repeat(LONG)), LONG),
        prints(
            "statements_of_a_function",
            format!("fn f(n) {{\n{}n }}\nprint(f(len(args())))", "n += 1\n".repeat(LONG)),
            LONG,
        ),
        prints(
            "variables",
            format!("let v0 = 0\n{}print(v{LONG})", each(|i| format!("let v{} = v{i} + 1\n", i + 1))),
            LONG,
        ),
        prints(
            "live_variables",
            format!("fn f(n) {{\n{variables}0{uses} }}\nprint(f(len(args())))"),
            (0..LONG / 2).sum::<usize>(),
        ),
        prints("list_methods", format!("print([2, 1]{})", ".sort().reverse()".repeat(LONG / 2)), "[2, 1]"),
        prints("functions", format!("fn f0(n) {{ n }}\n{calls}print(f{LONG}(0))"), LONG),
        prints("list", format!("let xs = [{}]\nprint(xs[{last}])", numbered("@, ", LONG)), last),
        prints("list_of_records", format!("let xs = [{}]\nprint(xs[{last}].n)", numbered("{n: @}, ", LONG)), last),
        prints("dict", format!("let d = {{{}}}\nprint(d.k{last}, len(d))", numbered("k@: @, ", LONG)), "99999 100000"),
        prints("interpolation", format!("let n = 1\nprint(len(f\"{}\"))", "{n}".repeat(LONG)), LONG),
        fails(
            "error_at_the_end",
            format!("let n = 1\nprint(0{} + )", " + n".repeat(LONG)),
            &["expected an expression"],
        ),
    ]
}

fn repetition_in_other_languages() -> Vec<Case> {
    let chain = format!("class A {{ def m() {{ this }} }}\nprint A.new{}", ".m()".repeat(LONG));
    let own_calls = format!(
        "class A {{ n = 0\ndef m() {{ n = n + 1 }}\ndef all() {{\n{}m() }} }}\nprint A.new.all()",
        "m()\n".repeat(LONG)
    );
    let classes = format!("n = 0\n{}n", numbered("class A@ { def m(x) { x + 1 } }\nn = A@.new.m(n)\n", LONG / 2));
    let subclasses = numbered("class A@ extends B { def m(x) { x + k } }\na = A@.new; n = a.m(n)\n", LONG / 10);
    let after_many_checks = |code: &str| format!("a = [0, 1]\n{}{code}", "a[0] = a[0] + a[1] * 2\n".repeat(LONG / 5));
    let appends = format!("import std.Std\n{}f | [h;f]\n[h] | stdout", numbered("[@] | f\n", LONG));
    let cases = [
        ("ve", prints("ve_sum", format!("f(x) = x{}\noutput(f(1))", " + x".repeat(LONG)), LONG + 1)),
        ("cloris", prints("cloris_methods", chain, "<object>")),
        ("cloris", prints("cloris_classes", classes, LONG / 2)),
        ("cloris", prints("cloris_subclasses", format!("n = 0; class B {{ k = 1 }}\n{subclasses}n"), LONG / 10)),
        ("cloris", prints("cloris_elements", after_many_checks("a[0]"), LONG / 5 * 2)),
        ("cloris", fails("cloris_bad_element", after_many_checks("1 + a[2]"), &["index 2 is outside", ":20002:5\n"])),
        ("cloris", prints("cloris_own_methods", own_calls, LONG + 1)),
        ("fldw", prints("fldw_appends", appends, 0)),
        ("lachesis", prints("lachesis_calls", "[print 1]\n".repeat(LONG), "1\n".repeat(LONG).trim_end())),
        ("lachesis", prints("lachesis_symbols", format!("[print [head {{{}}}]]", numbered("s@ ", LONG)), "{s0}")),
    ];
    cases.map(|(language, case)| Case { flags: vec![format!("--lang={language}")], ..case }).into()
}

/// More code than the compiler has the budget to optimise, and functions that it must cut into pieces.
fn huge_code() -> Vec<Case> {
    let with_n = |code: String| format!("let n = len(args())\n{code}");
    let in_function = |code: String| format!("fn f(n) {{\n{code} }}\nprint(f(len(args())))");
    let rows = numbered("{a: n + @, b: [n * @]}, ", LONG);
    let variables = numbered("let v@ = [n + @]\n", LONG / 5);
    let uses = numbered("t += len(v@)\n", LONG / 5);
    let loops = "for i in range(n + 2) { t += i }\n";
    let arms = numbered("if n == @ { [@] } else ", LONG / 5);
    let leaves =
        numbered("if i == @ { continue } else if i == 30000 + @ { break } else if i < 0 { return i }\n", LONG / 5);
    let failing = format!("fn f(n) {{\n{}n.missing }}\nf(len(args()))\n0", "n = len(str(n))\n".repeat(LONG / 5));
    vec![
        prints("closures", format!("print([0]{})", ".map(fn(x) { x + 1 })".repeat(LONG)), "[100000]"),
        prints("computed_rows", with_n(format!("let xs = [{rows}]\nprint(len(xs), xs[7].a, xs[7].b)")), "100000 7 [0]"),
        prints("variables_of_the_top_level", with_n(format!("{variables}let t = 0\n{uses}print(t)")), LONG / 5),
        prints("loops", in_function(format!("let t = 0\n{}t", loops.repeat(LONG))), LONG),
        prints(
            "loops_that_stay_whole",
            in_function(format!("let t = 0\ntry {{\n{}}} catch e {{ return e }}\nstr(t)", loops.repeat(LONG / 2))),
            LONG / 2,
        ),
        prints("arms_that_join", in_function(format!("n += 19999\nlet x = {arms}{{ [] }}\nx + x")), "[19999, 19999]"),
        prints("ways_out_of_a_loop", in_function(format!("for i in range(19990, 20010) {{\n{leaves}n += 1 }}\nn")), 10),
        fails("error_in_a_piece", failing, &["in f at case.numb:20002:3\n", "in <top level> at case.numb:20003:1"]),
    ]
}

/// More parameters and captures than a calling convention or a small object has room for.
fn width() -> Vec<Case> {
    let names = numbered("a@, ", LONG);
    let last = LONG - 1;
    let arguments = numbered("@, [@], @.5, @ > 0, ", LONG / 4);
    let function = format!("fn f({names}) {{ [a1, a{}, a{}, a{}, a{last}] }}", last - 3, last - 2, last - 1);
    let expected = "[[0], 24999, [24999], 24999.5, true]";
    let variables = numbered("let v@ = [n + @]\n", LONG / 5);
    let uses = numbered(" + v@[0]", LONG / 5);
    let captures = format!("fn f(n) {{\n{variables}fn() {{ 0{uses} }} }}\nprint(f(len(args()))())");
    vec![
        prints("parameters", format!("{function}\nprint(f({arguments}))"), expected),
        prints(
            "parameters_of_an_unknown_function",
            format!("{function}\nlet fs = parse_json(\"[]\")\nfs.push(f)\nprint(fs[0]({arguments}))"),
            expected,
        ),
        prints("fields", format!("class Wide {{\n{}}}\nprint(Wide().f254)", numbered("let f@ = @\n", 255)), 254),
        fails("too_many_fields", format!("class Wide {{\n{}}}", numbered("let f@ = @\n", 256)), &["up to 255 fields"]),
        prints("captures", captures, (0..LONG / 5).sum::<usize>()),
    ]
}

/// Large literals of constants, each against the same rows made by a loop.
fn tables() -> Vec<Case> {
    let same = |name, rows: &str, count| {
        let literal = numbered(rows, count);
        let row = rows.replace("\"@\"", "str(i)").replace('@', "i");
        let source = format!(
            "fn table() {{ [{literal}] }}\nlet made = []\nfor i in range({count}) {{ for row in [{row}] {{ made.push(row) }} }}
             table().push(0)\nprint(str(table()) == str(made))"
        );
        prints(name, source, true)
    };
    let scalars = r#"@, -@, -0.0, 1e300, 5e-324, 2.0, 9223372036854775807, null, true, "\"\\\n\0é😀", "@","#;
    let entries = numbered("\"k@\": [@, \"@\"], @: -@.5, same: @, ", LONG / 4);
    let unshared = format!("let xs = [{}]\nxs[0].n.push(1)\nprint(xs[0], xs[1])", "{n: []}, ".repeat(LONG));
    vec![
        same("scalars", scalars, 1000),
        same("rows", "[@, \"@\", 0.5],", LONG),
        same("records", "{id: @, tags: [\"a\", \"@\"], at: {x: -@, y: null}}, {id: @, id: false}, [],", LONG / 2),
        same("names", "[@, abs], {of: table, n: @},", LONG / 2),
        same("not_all_constant", "[@, -@ + 1],", 5000),
        prints(
            "dict",
            format!("let d = {{{entries}}}\nprint(len(d), d.k7, d[7], d.same)"),
            "50001 [7, \"7\"] -7.5 24999",
        ),
        prints("rows_are_not_shared", unshared, "{\"n\": [1]} {\"n\": []}"),
        fails(
            "early_name",
            format!("fn f() {{ [{}\n{}] }}\nf()\nlet late = 1", "1, ".repeat(5000), "late, ".repeat(9)),
            &["case.numb:2:1\n"],
        ),
        fails("bad_key", format!("{{{}\n([]): 0}}", numbered("@: @, ", 5000)), &["case.numb:2:1"]),
    ]
}

/// So many values, of every representation, that each has a slot of its own for the whole call.
fn live_values() -> Vec<Case> {
    let variables =
        numbered("let a@ = [n + @]; let b@ = if n > 1 { a@ } else { @ }; let c@ = n * @.5; let d@ = n < @\n", 200);
    let uses = numbered("total += a@[0] + len(str(b@)) + c@ + if d@ { 1 } else { 0 }\n", 200);
    let source = format!(
        "fn f(n) {{\n{variables}let total = 0\ntry {{ throw [n] }} catch e {{\n{uses}}}\ntotal }}\nprint(f(1), f(2))"
    );
    vec![Case { gc_stress: true, ..prints("survive_collections", source, "40788.0 61391.0") }]
}

fn recursion() -> Vec<Case> {
    let variables = numbered("let v@ = n ^ @\n", LONG / 5);
    let uses = numbered(" + v@", LONG / 5);
    let huge = format!("fn f(n) {{\n{variables}f(n + 1){uses} }}");
    let caught = |call: &str| format!("{call}\nprint(try {{ f(0) }} catch e {{ e.message }}, [2, 1].sort(abs))");
    let deep_holding = "fn f(n) { if n == 0 { return 0 }; let a = fill(24, 1); f(n - 1) + len(a) + a[n % 24] }
        print(f(3000000))";
    // The stack alone has room for over nine million levels, whose lists would take gigabytes.
    let holding = "let levels = 0
        fn f(n) { levels += 1; [n, n, n].sort(f) }
        fn depth(n) { if n == 0 { 0 } else { 1 + depth(n - 1) } }
        print(try { f(0) } catch e { e.message }, levels < 7000000, depth(3000000))";
    vec![
        prints("deep_and_holding_values", deep_holding, 75_000_000),
        prints("deep", "fn f(n) { if n == 0 { 0 } else { 1 + f(n - 1) } }\nprint(f(1000000))", 1_000_000),
        prints("endless", caught("fn f(n) { 1 + f(n) }"), "stack overflow [1, 2]"),
        prints("endless_through_map", caught("fn f(n) { [n].map(f) }"), "stack overflow [1, 2]"),
        prints("endless_through_sort", caught("fn f(n) { [n].sort(f) }"), "stack overflow [1, 2]"),
        prints("endless_and_holding_values", holding, "stack overflow true 3000000"),
        prints("endless_with_a_huge_frame", caught(&huge), "stack overflow [1, 2]"),
        fails("uncaught", "fn f(n) { 1 + f(n) }\nf(0)", &["stack overflow", "case.numb:1:15"]),
    ]
}

fn nested_data() -> Vec<Case> {
    let with_nests = |depth: usize, code: &str| {
        format!(
            "fn nest() {{ let x = []; for i in range({depth} - 1) {{ x = [x] }}; x }}
             let a = nest()
             let text = \"[\".repeat({depth}) + \"]\".repeat({depth})
             let uses = [fn() {{ str(a) == text }}, fn() {{ a == nest() }}, fn() {{ a <= nest() }},
                 fn() {{ to_json(a) == text }}, fn() {{ parse_json(text) == a }}]
             print(uses.map(fn(use) {{ {code} }}))"
        )
    };
    let all_true = "[true, true, true, true, true]";
    let tolerant = "try { use() } catch e { e.message.contains(\"nested too deeply\") }";
    vec![
        prints("deep", with_nests(10_000, "use()"), all_true),
        prints("deeper", with_nests(300_000, tolerant), all_true),
    ]
}

fn memory() -> Vec<Case> {
    let limited = |case| Case { flags: vec!["--max-memory".into(), "32M".into()], ..case };
    let caught =
        |code| format!("fn f() {{ {code} }}\nprint(try {{ f() }} catch e {{ e.message }}, len(fill(1000, 0)))");
    let hoard = "let all = []; while true { all.push(fill(100, 0)) }";
    vec![
        limited(prints("within", "for i in range(20) { fill(1000000, i) }\nprint(1)", 1)),
        limited(prints("lists", caught(hoard), "out of memory 1000")),
        limited(prints("doubling_string", caught("let s = \"ab\"; while true { s += s }"), "out of memory 1000")),
        limited(fails("uncaught", hoard, &["out of memory"])),
        prints("huge_list", caught("range(9223372036854775807)"), "out of memory 1000"),
        prints("huge_string", caught("\"ab\".repeat(9223372036854775807)"), "out of memory 1000"),
        prints("huge_width", caught("f\"{1:999999999999999999}\""), "out of memory 1000"),
    ]
}

/// The text as it may be saved, but for its line ends.
fn encodings(text: &str) -> [(&'static str, Vec<u8>); 4] {
    let marked = format!("\u{feff}{text}");
    [
        ("utf8", text.into()),
        ("utf8_with_mark", marked.clone().into()),
        ("utf16_little", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("utf16_big", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ]
}

fn source_encodings() -> Vec<Case> {
    let source = "#!/usr/bin/env numb\n// ü\nlet s = \"é\n😀\"\nprint([s])\n\t世界 = 1\nlet 世界 = 2";
    let mut cases = Vec::new();
    for (ends, end) in [("lf", "\n"), ("crlf", "\r\n"), ("cr", "\r")] {
        for (encoding, bytes) in encodings(&source.replace('\n', end)) {
            let case = prints(&format!("{encoding}_{ends}"), bytes, "[\"é\\n😀\"]");
            cases.push(Case { errors: vec!["case.numb:6:2\n"], ..case });
        }
    }
    cases.extend([
        Case { name: "only_a_mark".into(), source: "\u{feff}".into(), ..Case::default() },
        prints("odd_spaces", "let\u{a0}x\u{3000}=\u{202f}1\nprint(x)", 1),
        prints("bad_bytes_in_comments", b"// caf\xE9\r\n/* \xFF\xFE */ print(1)", 1),
        prints("replacement_character", "print(\"\u{fffd}\")", '\u{fffd}'),
        fails("bad_bytes_in_a_string", b"// \xE9\r\n\r\nprint(\"caf\xE9\")", &["line 3", "UTF-8"]),
        fails("bad_bytes_in_an_interpolation", b"\nprint(f\"caf\xE9\")", &["line 2", "UTF-8"]),
        fails("bad_bytes_in_a_name", b"\nlet caf\xE9 = 1", &["line 2", "UTF-8"]),
        fails("utf16_without_a_mark", b"p\0r\0i\0n\0t\0", &["UTF-16"]),
    ]);
    cases
}

fn data_encodings() -> Vec<Case> {
    let source = "for line in lines(\"data\") { write(line, \"|\") }\nprint(parse_json(read_file(\"data\")))";
    let mut cases = Vec::new();
    for (ends, end) in [("lf", "\n"), ("crlf", "\r\n"), ("cr", "\r")] {
        for (encoding, data) in encodings(&"[\n\"é😀\"\n]".replace('\n', end)) {
            cases.push(Case { data, ..prints(&format!("{encoding}_{ends}"), source, "[|\"é😀\"|]|[\"é😀\"]") });
        }
    }
    let appending = "append_file(\"data\", \"ü🙂\\n\")\nprint(lines(\"data\"))";
    for (encoding, data) in encodings("é😀\n") {
        cases.push(Case { data, ..prints(&format!("append_to_{encoding}"), appending, "[\"é😀\", \"ü🙂\"]") });
    }
    for (name, source) in
        [("bad_bytes_by_line", "for line in lines(\"data\") {}"), ("bad_bytes", "read_file(\"data\")")]
    {
        cases.push(Case { data: b"a\nb\ncaf\xE9\n".into(), ..fails(name, source, &["line 3", "UTF-8", "data"]) });
    }
    let count = prints("lines_stream", "let n = 0\nfor line in lines(\"data\") { n += 1 }\nprint(n)", 20_000);
    let data = ("x".repeat(999) + "\n").repeat(20_000).into();
    cases.push(Case { data, flags: vec!["--max-memory".into(), "8M".into()], ..count });
    cases
}
