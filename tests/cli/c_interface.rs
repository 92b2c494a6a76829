//! Objects and shared libraries, called from C, C++ and Python.

use crate::Folder;

const GEO: [(&str, &str); 3] = [
    ("geo.numb", include_str!("../../examples/geo/geo.numb")),
    ("main.c", include_str!("../../examples/geo/main.c")),
    ("main.py", include_str!("../../examples/geo/main.py")),
];
const PROBE: [(&str, &str); 4] = [
    ("probe.c", include_str!("c/probe.c")),
    ("probe.numb", include_str!("c/probe.numb")),
    ("broken.numb", "export fn f() {}\nthrow \"no start\""),
    ("my-lib.numb", "export fn twice(s: string) -> string { f\"{s} and {s}\" }"),
];
const PROBE_OUTPUT: &str = "before\ntop level\nflushed\nafter\ntop level\ntop level\ntop level\n";

/// The commands that an example's opening comment gives.
fn recipe(example: &str) -> String {
    let lines = example.lines().skip(2).map_while(|line| line.trim_start_matches(" *").strip_prefix("    "));
    lines.flat_map(|line| [line, "\n"]).collect()
}

#[test]
fn the_c_example_runs_as_its_comment_says() {
    Folder::with(&GEO).shell(&recipe(GEO[1].1)).showed(&[
        "hi C, the area is 13.5\nerror: a side cannot be negative\n",
        "in area at geo.numb:6:",
        "\n5 steps so far\n",
    ]);
}

#[test]
fn the_python_example_runs_as_its_comment_says() {
    let mut commands = recipe(GEO[2].1);
    // A version manager's `python3` may look for itself in the real home.
    commands.insert_str(0, &format!("export HOME='{}'\n", std::env::var("HOME").unwrap_or_default()));
    Folder::with(&GEO).shell(&commands).printed("hi Zoë, the area is 13.5\nerror: a side cannot be negative\n");
}

#[test]
fn objects_of_several_scripts_keep_every_promise_in_one_program() {
    let commands = "for script in *.numb; do numb build $script --emit obj; done
        cc probe.c probe.o broken.o my-lib.o libnumb.a $(numb runtime) -o probe
        ./probe";
    Folder::with(&PROBE).shell(commands).printed(PROBE_OUTPUT);
}

#[test]
fn so_do_shared_libraries_called_from_cpp() {
    let commands = "for script in *.numb; do numb build $script --emit shared; done
        c++ -x c++ probe.c -L. -lprobe -lbroken -lmy-lib -pthread -Wl,-rpath,\"$PWD\" -o probe
        ./probe";
    Folder::with(&PROBE).shell(commands).printed(PROBE_OUTPUT);
}

#[test]
#[cfg(target_os = "linux")]
fn only_the_exports_are_visible() {
    let symbols = "geo_area\ngeo_error\ngeo_greet\ngeo_step\n";
    let folder = Folder::with(&GEO);
    folder.shell("numb build geo.numb --emit obj; nm -gj --defined-only geo.o").printed(symbols);
    folder.shell("numb build geo.numb --emit shared; nm -Dj --defined-only libgeo.so").printed(symbols);
}

#[test]
fn the_header_lies_beside_the_output_and_has_the_fixed_forms() {
    Folder::with(&GEO).shell("mkdir out; numb build geo.numb --emit obj -o out/other.o; cat out/geo.h").showed(&[
        "\nint geo_area(double w, double h, double *result);\n",
        "\nint geo_greet(const char *name, const char **result);\n",
        "\nint geo_step(int64_t n, bool log);\n",
        "\nconst char *geo_error(void);\n",
    ]);
}

#[test]
fn the_header_compiles_whatever_the_script_calls_things() {
    let script = "export fn int(class: float, result: float, result_: float, EOF: float, int64_t: float, é: integer) \
        -> boolean { true }\nexport fn größe() {}";
    let caller = "#include <stdio.h>\n#include \"2d.é.h\"\n#include \"2d.é.h\"\n#include \"none.h\"
        int main(void) { return _2d___int(1, 2, 3, 4, 5, 6, NULL) + _2d___gr__e() + *none_error(); }\n";
    let commands = "numb build 2d.é.numb --emit obj; numb build none.numb --emit obj
        cc -std=c99 -pedantic -Wall -Wextra -Wstrict-prototypes -Werror -fsyntax-only main.c
        c++ -x c++ -pedantic -Wall -Wextra -Werror -fsyntax-only main.c";
    Folder::with(&[("2d.é.numb", script), ("none.numb", ""), ("main.c", caller)]).shell(commands).printed("");
}

#[test]
fn an_export_whose_name_would_clash_is_refused() {
    for (file, script, name) in [
        ("a.numb", "export fn error() {}", "`a_error`"),
        ("a.numb", "export fn é() {}\nexport fn è() {}", "`a__`"),
        ("static.numb", "export fn cast() {}", "`static_cast`"),
        ("pthread.numb", "export fn self() {}", "`pthread_self`"),
        ("numb.numb", "export fn runtime_call() {}", "`numb_runtime_call`"),
    ] {
        let folder = Folder::with(&[(file, script)]);
        folder.numb(&["build", file, "--emit", "obj"]).reported(1, &["clash", name, &format!("{file}:"), "hint"]);
        assert_eq!(folder.listing(), [file]);
    }
}

#[test]
fn an_export_may_wrap_an_imported_one_or_be_reassigned() {
    let folder = Folder::with(&[
        ("part.numb", "export fn f() -> integer { 7 }"),
        ("a.numb", "import \"part.numb\" as part\nexport fn f() -> integer { part.f() }\nexport fn spoil() { f = 2 }"),
        (
            "main.c",
            "#include <stdio.h>\n#include \"a.h\"
            int main(void) {
                int64_t n;
                if (a_f(&n) || a_spoil() || !a_f(&n)) return 1;
                printf(\"%d %s\", (int)n, a_error());
            }",
        ),
    ]);
    let commands = "numb build a.numb --emit obj; cc main.c a.o libnumb.a $(numb runtime); ./a.out";
    folder.shell(commands).showed(&["7 error: cannot call an integer"]);
}
