//! What a signal does to a script and its output, on all three engines.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

use crate::running::Running;
use crate::streams::{full_pipe, set_non_blocking};
use crate::{ENGINES, Folder};

/// It shows that it has printed by closing `gate`, which is one of the few things that flush nothing.
const PRINTS_AND_SPINS: &str = "for line in lines(\"gate\") { print(line); write(\"and more\"); break }\nwhile true {}";
const PRINTED: &str = "kept\nand more";

fn folder_with_gate() -> Folder {
    let folder = Folder::with(&[("a.numb", PRINTS_AND_SPINS)]);
    folder.shell("mkfifo gate").printed("");
    folder
}

/// Returns once the script has printed.
fn start_spinning(folder: &Folder, command: &mut Command) -> Running {
    let script = Running::start(command);
    folder.shell("exec yes kept > gate");
    script
}

#[test]
fn what_was_printed_is_written_out_and_the_signal_ends_the_process() {
    let folder = folder_with_gate();
    for mut command in folder.on_each_engine("a.numb") {
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            let script = start_spinning(&folder, &mut command);
            script.send(signal);
            script.finish().died_by(signal, PRINTED);
        }
    }
}

#[test]
fn a_signal_that_is_sent_twice_as_timeout_does_loses_nothing() {
    let folder = folder_with_gate();
    for mut command in folder.on_each_engine("a.numb") {
        let script = start_spinning(&folder, &mut command);
        script.send(libc::SIGTERM);
        script.send(libc::SIGTERM);
        script.finish().died_by(libc::SIGTERM, PRINTED);
    }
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
fn a_signal_amid_printing_leaves_each_line_once_and_whole() {
    let folder = Folder::with(&[("a.numb", "let n = 0\nwhile true { n += 1; print(n) }")]);
    for mut command in folder.on_each_engine("a.numb") {
        for head_size in [1, 100_000, 1_000_000] {
            let mut script = Running::start(&mut command);
            let head = script.read(head_size);
            script.send(libc::SIGINT);
            let outcome = script.finish();
            let output = head + &outcome.stdout;
            let expected: String = (1..=output.lines().count()).map(|number| format!("{number}\n")).collect();
            assert_eq!(outcome.signal, Some(libc::SIGINT));
            assert!(output == expected, "the output ends in {:?}", &output[output.len().saturating_sub(40)..]);
        }
    }
}

#[test]
fn a_reader_that_takes_nothing_cannot_keep_the_process_alive() {
    let folder = folder_with_gate();
    for (index, mut command) in folder.on_each_engine("a.numb").into_iter().enumerate() {
        let (_reader, writer) = full_pipe();
        set_non_blocking(&writer, index == 0);
        let mut script = start_spinning(&folder, command.stdout(writer));
        script.send(libc::SIGTERM);
        assert_eq!(script.wait().signal(), Some(libc::SIGTERM));
    }
}

#[test]
fn a_write_that_is_under_way_is_finished_or_given_up() {
    const LENGTH: usize = 200_000;
    let folder = Folder::with(&[("a.numb", &format!("print(\"x\".repeat({LENGTH}))\nwhile true {{}}"))]);
    for mut command in folder.on_each_engine("a.numb") {
        let mut start_and_interrupt = || {
            let mut script = Running::start(&mut command);
            script.read(1);
            script.send(libc::SIGINT);
            script
        };
        start_and_interrupt().finish().died_by(libc::SIGINT, &("x".repeat(LENGTH - 1) + "\n"));
        assert_eq!(start_and_interrupt().wait().signal(), Some(libc::SIGINT));
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = Folder::with(&[("a.numb", "print(1)\nprint(read_line())")]);
    for mut command in folder.on_each_engine("a.numb") {
        // SAFETY: the closure makes only a system call.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_IGN);
                Ok(())
            });
        }
        let mut script = Running::start(&mut command);
        assert_eq!(script.read(2), "1\n");
        script.send(libc::SIGINT);
        script.feed("alive\n");
        script.finish().printed("alive\n");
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
