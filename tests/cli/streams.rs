//! Standard input and output that are not plain files: non-blocking pipes, and terminals.

use std::io::{ErrorKind, PipeReader, PipeWriter, Write};
use std::os::fd::AsRawFd;
use std::time::Duration;

use crate::Folder;
use crate::running::{Running, read_all};
use crate::terminal::Terminal;

/// What a full pipe holds.
const FILLER: u8 = b'.';

pub fn set_non_blocking(stream: &impl AsRawFd, is_wanted: bool) {
    let flags = if is_wanted { libc::O_NONBLOCK } else { 0 };
    // SAFETY: it sets only the flags of a descriptor that is open.
    assert_eq!(unsafe { libc::fcntl(stream.as_raw_fd(), libc::F_SETFL, flags) }, 0);
}

/// A pipe that has no room, and whose writer is non-blocking.
pub fn full_pipe() -> (PipeReader, PipeWriter) {
    let (reader, mut writer) = std::io::pipe().unwrap();
    set_non_blocking(&writer, true);
    let error = std::iter::repeat_with(|| writer.write(&[FILLER; 512])).find_map(Result::err).unwrap();
    assert_eq!(error.kind(), ErrorKind::WouldBlock);
    (reader, writer)
}

/// Gives a process time to find its pipe not ready. A slow process makes a test weaker, and never makes it fail.
fn let_it_wait() {
    std::thread::sleep(Duration::from_millis(200));
}

#[test]
fn a_non_blocking_input_is_waited_for() {
    let folder = Folder::with(&[("a.numb", "print(1)\nprint(read_line())\nwrite(read_file())")]);
    for mut command in folder.on_each_engine("a.numb") {
        let (reader, mut writer) = std::io::pipe().unwrap();
        set_non_blocking(&reader, true);
        let mut script = Running::start(command.stdin(reader));
        assert_eq!(script.read(2), "1\n");
        let_it_wait();
        writer.write_all(b"line\n").unwrap();
        assert_eq!(script.read(5), "line\n");
        writer.write_all(b"rest").unwrap();
        drop(writer);
        script.finish().printed("rest");
    }
}

#[test]
fn a_script_that_comes_through_a_non_blocking_input_is_waited_for() {
    let folder = Folder::new();
    for arguments in [&["run", "-"][..], &["repl"]] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        set_non_blocking(&reader, true);
        let numb = Running::start(folder.command(arguments).stdin(reader));
        let_it_wait();
        writer.write_all(b"print(1)\n").unwrap();
        drop(writer);
        numb.finish().printed("1\n");
    }
}

#[test]
fn a_non_blocking_output_is_waited_for() {
    let folder = Folder::with(&[("a.numb", "for i in range(50000) { print(i) }\neprint(\"end\")"), ("bad.numb", "(")]);
    let others = [folder.command(&["dump", "ir", "a.numb"]), folder.command(&["check", "bad.numb"])];
    for mut command in folder.on_each_engine("a.numb").into_iter().chain(others) {
        let expected = Running::start(&mut command).finish();
        let (reader, writer) = full_pipe();
        let mut numb = Running::start(command.stdout(writer.try_clone().unwrap()).stderr(writer));
        drop(command);
        let_it_wait();
        let output = read_all(Some(reader)).result();
        assert_eq!(numb.wait().code(), expected.status);
        assert!(output.trim_start_matches(char::from(FILLER)) == expected.stdout + &expected.stderr);
    }
}

#[test]
fn flush_sends_output_down_a_pipe_at_once() {
    let folder = Folder::with(&[("a.numb", "write(\"working\")\nflush()\nwhile true {}")]);
    for mut command in folder.on_each_engine("a.numb") {
        assert_eq!(Running::start(&mut command).read(7), "working");
    }
}

#[test]
fn a_terminal_shows_each_write_at_once() {
    let folder = Folder::with(&[("a.numb", "write(\"working\", \"...\")\nwhile true {}")]);
    for command in folder.on_each_engine("a.numb") {
        assert_eq!(Terminal::start(command).sees("working...").press("\x03").status(), None);
    }
}

#[test]
fn every_language_reads_lines_that_end_in_cr() {
    let folder = Folder::with(&[
        ("a.numb", "print(read_line())\nfor line in lines() { print(line) }"),
        ("a.cloris", "print(read())\nprint(read())"),
        ("a.fldw", "import std.Std\nstdin | stdout"),
    ]);
    for script in ["a.numb", "a.cloris", "a.fldw"] {
        for mut command in folder.on_each_engine(script) {
            crate::pipe("1\r2\r", &mut command).printed("1\n2\n");
        }
    }
    folder.pipe("let n = 1 // one\rn + 1\r", &["repl"]).printed("2\n");
}
