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
    let symbols = "geo_area\ngeo_error\ngeo_greet\ngeo_set_stack_size\ngeo_step\n";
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
        "\nvoid geo_set_stack_size(size_t bytes);\n",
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

#[test]
#[cfg(target_os = "linux")]
fn recursion_stays_within_a_coroutine_whose_stack_size_is_stated() {
    let folder =
        Folder::with(&[("stacks.c", include_str!("c/stacks.c")), ("stacks.numb", include_str!("c/stacks.numb"))]);
    let commands = "numb build stacks.numb --emit obj; cc stacks.c stacks.o libnumb.a $(numb runtime)
        ulimit -s 8192; ./a.out";
    folder.shell(commands).printed("");
}

#[test]
fn an_export_keeps_the_name_that_states_the_stack_size() {
    let folder = Folder::with(&[("a.numb", "export fn set_stack_size() {}")]);
    let declarations = ["\nint a_set_stack_size(void);\n", "\nvoid a_set_stack_size_(size_t bytes);\n"];
    folder.shell("numb build a.numb --emit obj; cat a.h").showed(&declarations);
}

#[test]
fn a_header_that_would_hide_one_of_the_system_gets_a_warning() {
    let folder = Folder::with(&[("math.numb", "export fn half(x: float) -> float { x / 2 }")]);
    for kind in ["obj", "shared"] {
        folder.numb(&["build", "math.numb", "--emit", kind]).reported(0, &["warning", "`<math.h>`", "-iquote"]);
    }
    folder.shell("cat math.h").showed(&["int math_half("]);
    folder.numb(&["build", "math.numb"]).printed("");
}

#[test]
#[cfg(target_os = "linux")]
fn a_shared_library_is_known_by_the_name_of_its_file() {
    let commands = "mkdir out; numb build geo.numb --emit shared -o 'out/libshapes,2.so.1'
        LC_ALL=C readelf -d out/libshapes*";
    Folder::with(&GEO).shell(commands).showed(&["Library soname: [libshapes,2.so.1]"]);
}

#[test]
fn on_macos_that_name_is_the_install_name() {
    let linker = "#!/bin/sh\necho \"$@\" > arguments; touch \"$2\"\n";
    let commands = "chmod +x linker; mkdir out
        CC=./linker numb build geo.numb --emit shared -o out/libshapes.dylib --target aarch64-apple-darwin --runtime any.a
        cat arguments";
    Folder::with(&[GEO[0], ("linker", linker)]).shell(commands).showed(&[" -install_name @rpath/libshapes.dylib "]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_runtime_shows_only_its_own_symbols() {
    let outcome = Folder::new().shell("numb runtime > /dev/null; nm -gj --defined-only libnumb.a");
    let symbols = outcome.showed(&["numb_runtime_call\n"]).stdout.lines();
    let foreign: Vec<&str> = symbols.filter(|line| !line.is_empty() && !line.starts_with("numb")).collect();
    assert_eq!(foreign, [""; 0]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_host_keeps_the_mathematics_of_its_c_library() {
    let host = "#include <errno.h>\n#include <math.h>\n#include \"roots.h\"
        int main(void) {
            volatile double minus_one = -1, zero = 0, result;
            if (roots_of(2, NULL)) return 1;
            errno = 0, result = sqrt(minus_one);
            if (errno != EDOM) return 2;
            errno = 0, result = fmod(minus_one, zero);
            return errno == EDOM ? 0 : 3;
        }";
    let script = "export fn of(x: float) -> float { sqrt(x) % x }";
    let commands = "numb build roots.numb --emit obj; cc main.c roots.o libnumb.a $(numb runtime); ./a.out";
    Folder::with(&[("roots.numb", script), ("main.c", host)]).shell(commands).printed("");
}

/// Rust with a standard library of its own, which calls an export and catches a panic.
const RUST_HOST: &str = r#"
    unsafe extern "C" { fn geo_area(w: f64, h: f64, result: &mut f64) -> i32; }
    #[unsafe(no_mangle)]
    pub extern "C" fn work() {
        let mut area = 0.0;
        let status = unsafe { geo_area(3.0, 4.5, &mut area) };
        std::panic::set_hook(Box::new(|_| {}));
        println!("{status} {area} {}", std::panic::catch_unwind(|| panic!()).is_err());
    }
    pub fn main() { work() }"#;

#[test]
#[cfg(target_os = "linux")]
fn the_runtime_links_beside_other_rust_code() {
    let folder = Folder::with(&[GEO[0], ("host.rs", RUST_HOST), ("main.c", "void work(void); int main() { work(); }")]);
    // `rustup` looks for its toolchains in the real home.
    let home = std::env::var("HOME").unwrap_or_default();
    let commands = format!(
        "export HOME='{home}'; numb build geo.numb --emit obj; libraries=$(numb runtime); ar rcs libgeo.a geo.o
        rustc host.rs -L . -l static=geo -l static=numb; ./host
        rustc host.rs --crate-type staticlib
        cc main.c geo.o libnumb.a libhost.a $libraries; ./a.out
        cc main.c libhost.a geo.o libnumb.a $libraries; ./a.out"
    );
    folder.shell(&commands).printed(&"0 13.5 true\n".repeat(3));
}

#[test]
#[cfg(target_os = "linux")]
fn two_static_libraries_that_each_hold_the_runtime_link_together() {
    let host = "#include <stdio.h>\n#include \"geo.h\"\n#include \"my-lib.h\"
        int main(void) {
            const char *greeting, *twice;
            return geo_greet(\"C\", &greeting) || my_lib_twice(greeting, &twice) || puts(twice) < 0;
        }";
    let commands = "libraries=$(numb runtime)
        for name in geo my-lib; do numb build $name.numb --emit obj; cp libnumb.a lib$name.a; ar rs lib$name.a $name.o; done
        cc main.c libgeo.a libmy-lib.a $libraries; ./a.out";
    Folder::with(&[GEO[0], PROBE[3], ("main.c", host)]).shell(commands).printed("hi C and hi C\n");
}
