//! What a signal does to a script and its output.

use crate::running::Running;
use crate::{ENGINES, Folder};

/// It shows that it has printed by closing `gate`, which is one of the few things that flush nothing.
const PRINTS_AND_SPINS: &str = "for line in lines(\"gate\") { print(line); write(\"and more\"); break }\nwhile true {}";
const PRINTED: &str = "kept\nand more";

fn folder_with_gate() -> Folder {
    let folder = Folder::with(&[("a.numb", PRINTS_AND_SPINS)]);
    folder.shell("mkfifo gate").printed("");
    folder
}

#[test]
fn the_repl_in_a_pipe_writes_out_too() {
    let folder = folder_with_gate();
    for engine in ENGINES {
        let mut repl = Running::start(&mut folder.command(&[&["repl"], engine].concat()));
        repl.feed(":load a.numb\n");
        folder.shell("exec yes kept > gate");
        repl.send(libc::SIGINT);
        repl.finish().died_by(libc::SIGINT, PRINTED);
    }
}

#[test]
fn a_library_leaves_the_signals_of_its_host_alone() {
    let host = "#include <signal.h>
        #include \"greet.h\"
        int main(void) {
            if (greet_hello() != 0) return 1;
            return signal(SIGINT, SIG_DFL) != SIG_DFL || signal(SIGTERM, SIG_DFL) != SIG_DFL;
        }";
    let folder = Folder::with(&[("greet.numb", "export fn hello() { print(\"hello\") }"), ("host.c", host)]);
    let commands =
        "numb build greet.numb --emit obj; cc host.c greet.o libnumb.a $(numb runtime -o libnumb.a); ./a.out";
    folder.shell(commands).printed("hello\n");
}
