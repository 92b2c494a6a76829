//! `numb build`: executables, objects for other targets, and all that can go wrong on the way to a file.

use std::fs;

use crate::Folder;

const HELLO: (&str, &str) = ("hello.numb", "print(\"hello\")");
/// It calls closures, allocates, catches an error, and has an export with every type.
const VARIED: (&str, &str) = ("probe.numb", include_str!("c/probe.numb"));

#[test]
fn an_executable_needs_no_source_and_acts_as_numb_run_does() {
    let folder = Folder::with(&[
        ("a.numb", "import \"part.numb\" as part\nprint(args())\nfor line in lines() { print(part.invert(line)) }"),
        ("part.numb", "fn invert(text) {\n    6 % int(text)\n}"),
    ]);
    let expected = folder.shell("printf '4\\n0\\n' | numb run a.numb --help 'b c' é");
    expected.reported(1, &["part.numb:2:", "6 % int(text)", "a.numb:3:"]);
    let built = folder.shell("numb build a.numb; rm *.numb; printf '4\\n0\\n' | ./a --help 'b c' é");
    assert_eq!((built.status, built.stdout, built.stderr), (expected.status, expected.stdout, expected.stderr));
}

#[test]
fn an_executable_ends_quietly_on_a_closed_pipe_and_loudly_on_a_full_disk() {
    let folder = Folder::with(&[("a.numb", "while true { print(1) }")]);
    folder.shell("numb build a.numb; (./a; echo $? > status) | head -n 1; cat status").printed("1\n0\n");
    if cfg!(target_os = "linux") {
        folder.shell("./a > /dev/full").reported(1, &["cannot write to standard output"]);
    }
}

#[test]
fn flags_stand_anywhere_and_the_script_may_be_piped() {
    let folder = Folder::with(&[("a.txt", "puts(2)"), ("b.lac", "print [len {7 8 9}]")]);
    folder.shell("numb build --lang monkey a.txt --cpu native --output two; ./two").printed("2\n");
    folder.shell("numb build b.lac --std; ./b").showed(&["3"]);
    folder.shell("echo 'print(4)' | numb build - -o four; ./four").printed("4\n");
    folder.numb(&["build", "-"]).reported(2, &["--output"]);
}

#[test]
fn the_same_source_gives_the_same_bytes() {
    let [first, second] = [(); 2].map(|()| Folder::with(&[VARIED]));
    for (emit, output) in [("exe", "probe"), ("obj", "probe.o"), ("shared", "probe.so")] {
        let build = |folder: &Folder| {
            folder.numb(&["build", "probe.numb", "--emit", emit, "-o", output]).printed("");
            fs::read(folder.path(output)).unwrap()
        };
        assert!(build(&first) == build(&second), "two builds of {output} differ");
    }
}

#[test]
fn an_executable_holds_only_the_built_ins_that_it_uses() {
    let folder = Folder::with(&[HELLO, ("angle.numb", "print(atan2(clock(), 2))")]);
    folder.shell("numb build hello.numb; numb build angle.numb").printed("");
    let [hello, angle] = ["hello", "angle"].map(|name| fs::read(folder.path(name)).unwrap());
    // The built-in calls the C library's function of that name.
    let imports_atan2 = |bytes: &[u8]| bytes.windows(6).any(|name| name == b"atan2\0");
    assert!(imports_atan2(&angle) && !imports_atan2(&hello));
    // An unoptimised runtime is about twice the size.
    let is_optimised = !cfg!(debug_assertions) && option_env!("NUMB_QUICK_ARCHIVE").is_none();
    let limit = if is_optimised { 220_000 } else { 450_000 };
    assert!(hello.len() < limit, "hello world has {} bytes", hello.len());
}

#[test]
fn objects_are_made_for_each_target_without_a_linker() {
    const ELF: &[u8] = b"\x7fELF\x02\x01";
    const MACH_O: &[u8] = b"\xcf\xfa\xed\xfe";
    let folder = Folder::with(&[VARIED]);
    for (target, magic, offset, processor) in [
        ("x86_64-unknown-linux-gnu", ELF, 18, 62),
        ("aarch64-unknown-linux-gnu", ELF, 18, 183),
        ("x86_64-apple-darwin", MACH_O, 4, 7),
        ("aarch64-apple-darwin", MACH_O, 4, 12),
    ] {
        folder.shell(&format!("CC=absent numb build probe.numb --emit obj --target {target}")).printed("");
        let object = fs::read(folder.path("probe.o")).unwrap();
        assert!(object.starts_with(magic) && object[offset] == processor, "{target}");
    }
}

#[test]
fn a_target_that_cannot_be_served_is_refused_with_a_remedy() {
    let folder = Folder::with(&[HELLO]);
    for target in ["z80", "riscv64gc-unknown-linux-gnu", "x86_64-pc-windows-msvc", "x86_64-unknown-linux-gnux32"] {
        folder.numb(&["build", "hello.numb", "--target", target]).reported(2, &[target, "aarch64-apple-darwin"]);
    }
    let other = if cfg!(target_arch = "x86_64") { "aarch64-apple-darwin" } else { "x86_64-apple-darwin" };
    folder.numb(&["build", "hello.numb", "--target", other]).reported(2, &[other, "--emit obj", "--runtime"]);
    folder.numb(&["build", "hello.numb", "--target", other, "--emit=obj", "--cpu=native"]).reported(2, &["--cpu"]);
    assert_eq!(folder.listing(), ["hello.numb"]);
}

#[test]
fn the_linker_may_have_flags_and_another_runtime() {
    let commands = "numb runtime -o other.a > /dev/null; CC='cc -O2' numb build hello.numb --runtime other.a; ./hello";
    let folder = Folder::with(&[HELLO]);
    folder.shell(commands).printed("hello\n");
    folder.numb(&["build", "hello.numb", "--runtime", "absent.a"]).reported(1, &["absent.a"]);
}

#[test]
fn a_failed_build_says_why_and_leaves_everything_as_it_was() {
    let folder = Folder::with(&[
        HELLO,
        ("bad.numb", "print("),
        ("out", "old"),
        ("failing", "echo half > \"$2\"; echo no luck >&2; exit 3"),
        ("interrupted", "kill -TERM $PPID; exec sleep 60"),
    ]);
    let before = folder.listing();
    for (command, status, parts) in [
        ("numb build bad.numb -o out", 1, &["bad.numb:1:"][..]),
        ("CC=absent numb build hello.numb -o out", 1, &["linker `absent`", "not found", "install", "`CC`"]),
        ("CC='sh failing' numb build hello.numb -o out", 1, &["linker `sh` failed", "no luck", "hint"]),
        ("CC='sh failing' numb build hello.numb -o out --emit shared", 1, &["no luck"]),
        ("CC='sh interrupted' numb build hello.numb -o out || exit", 128 + 15, &[]),
        ("CC=true numb build hello.numb -o out", 1, &["wrote no file"]),
        ("TMPDIR=absent numb build hello.numb -o out", 1, &["`absent`", "TMPDIR"]),
        ("numb build hello.numb --emit obj -o absent/out", 1, &["`absent/out`", "does not exist", "`-o`"]),
        ("numb build hello.numb --emit obj -o out/out", 1, &["`out/out`", "`-o`"]),
        ("numb build hello.numb --emit obj -o .", 1, &["folder", "`-o`"]),
        ("numb runtime -o absent/libnumb.a", 1, &["does not exist"]),
    ] {
        folder.shell(command).reported(status, parts);
        assert_eq!(folder.listing(), before, "{command}");
        assert_eq!(fs::read(folder.path("out")).unwrap(), b"old", "{command}");
    }
}

#[test]
fn a_build_never_overwrites_a_source() {
    let folder = Folder::with(&[HELLO, ("bare", "import \"hello.numb\" as hello")]);
    folder.shell("ln -s bare link; ln bare twin").printed("");
    folder.numb(&["build", "bare"]).reported(1, &["source", "`-o`"]);
    for output in ["./bare", "link", "twin", "hello.numb"] {
        folder.numb(&["build", "bare", "--emit=obj", "-o", output]).reported(1, &["source"]);
    }
    folder.numb(&["link"]).printed("hello\n");
    assert_eq!(folder.listing(), ["bare", "hello.numb", "link", "twin"]);
}

#[test]
fn a_build_overwrites_only_a_header_that_it_generated() {
    let folder = Folder::with(&[HELLO, ("hello.h", "/* mine */"), ("hello.o", "old")]);
    folder.numb(&["build", "hello.numb", "--emit=obj"]).reported(1, &["`hello.h`", "did not generate"]);
    folder.numb(&["build", "hello.numb", "-o", "hello.h"]).reported(1, &["did not generate"]);
    folder.shell("cat hello.h hello.o; rm hello.h").printed("/* mine */old");
    folder.numb(&["build", "hello.numb", "--emit=obj", "-o", "hello.h"]).reported(1, &["header"]);
    let twice = "numb build hello.numb --emit obj; echo 'export fn f() {}' > hello.numb
        numb build hello.numb --emit obj; cat hello.h";
    folder.shell(twice).showed(&["int hello_f(void);"]);
}

#[test]
fn a_link_or_a_pipe_is_written_through_and_not_replaced() {
    let commands = "touch real; ln -s real link; numb build hello.numb -o link; test -L link; ./real
        mkfifo pipe; cat pipe > copy & numb build hello.numb -o pipe; wait; test -p pipe; cmp real copy";
    Folder::with(&[HELLO]).shell(commands).printed("hello\n");
}
