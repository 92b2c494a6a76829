//! Reading standard input, and reading and writing files.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::context::streams::{Streams, reason};
use crate::runtime::heap::Heap;
use crate::runtime::objects::string::{Str, Text};
use crate::runtime::text::decode::ReadError;

fn allowed_path(cx: &mut Context, name: &str, path: Value) -> Result<Text, Raised> {
    let path = cx.str(name, path)?.text();
    if cx.settings.allow_files { Ok(path) } else { fail!(cx, "this script is not allowed to use files") }
}

fn open(cx: &mut Context, name: &str, path: Value) -> Result<i64, Raised> {
    if path.tag == Tag::Null {
        return Ok(Streams::STDIN);
    }
    let path = allowed_path(cx, name, path)?;
    let name = format!("`{}`", &*path);
    match File::open(&*path) {
        Ok(file) => Ok(cx.streams.open_file(name, file)),
        Err(error) => fail!(cx, "cannot read {name}: {}", reason(&error)),
    }
}

/// Why a read was given up before it reached the stream.
enum Obstacle {
    Memory,
    Output,
}

#[inline]
fn read(cx: &mut Context, handle: i64, whole: bool) -> Result<Option<Str>, Raised> {
    // The text has left the stream, so there can be no second try.
    read_with(cx, handle, whole, Str::new_regardless)?.transpose().map_err(|Raised| cx.out_of_memory())
}

/// Gives `take` a line, or with `whole` all that is left. There is nothing to read from a handle that is closed.
#[inline]
pub fn read_with<T>(
    cx: &mut Context,
    handle: i64,
    whole: bool,
    take: impl FnOnce(&mut Heap, &str) -> T,
) -> Result<Option<T>, Raised> {
    let Some(position) = cx.streams.position(handle) else {
        let is_denied = handle == Streams::STDIN;
        return if is_denied { fail!(cx, "this script is not allowed to read standard input") } else { Ok(None) };
    };
    let heap = &mut cx.heap;
    let Streams { stdout, inputs, .. } = &mut cx.streams;
    let mut obstacle = None;
    let before_read = |held| {
        if heap.reserve(held).is_err() {
            obstacle = Some(Obstacle::Memory);
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        stdout.flush().inspect_err(|_| obstacle = Some(Obstacle::Output))
    };
    let reader = &mut inputs[position].reader;
    let text = if whole { reader.read_rest(before_read).map(Some) } else { reader.read_line(before_read) };
    match (text, obstacle) {
        (Ok(text), _) => Ok(text.map(|text| take(heap, text))),
        (Err(_), Some(Obstacle::Memory)) => Err(Raised),
        (Err(ReadError::Io(error)), Some(Obstacle::Output)) => Err(cx.write_failed("output", &error)),
        (Err(error), _) => {
            let cause = if let ReadError::Io(error) = &error { reason(error) } else { error.to_string() };
            Err(cx.fail(format!("cannot read {}: {cause}", cx.streams.inputs[position].name)))
        }
    }
}

pub fn open_lines(cx: &mut Context, path: Value) -> Result<i64, Raised> {
    open(cx, "lines", path)
}

pub fn next_line(cx: &mut Context, handle: Value) -> Result<Option<Str>, Raised> {
    let line = read(cx, handle.payload as i64, false);
    if !matches!(line, Ok(Some(_))) && !cx.heap.refused {
        close_lines(cx, handle);
    }
    line
}

pub fn close_lines(cx: &mut Context, handle: Value) {
    cx.streams.close(handle.payload as i64);
}

pub fn last_handle(cx: &mut Context) -> i64 {
    cx.streams.last_handle
}

pub fn close_lines_after(cx: &mut Context, handle: Value) {
    cx.streams.close_after(handle.payload as i64);
}

pub fn read_file(cx: &mut Context, path: Value) -> Result<Str, Raised> {
    let handle = open(cx, "read_file", path)?;
    let text = read(cx, handle, true);
    cx.streams.close(handle);
    Ok(text?.unwrap_or(Str::EMPTY))
}

pub fn write_file(cx: &mut Context, path: Value, text: Value) -> Result<(), Raised> {
    write_with(cx, "write_file", OpenOptions::new().write(true).truncate(true), path, text)
}

pub fn append_file(cx: &mut Context, path: Value, text: Value) -> Result<(), Raised> {
    write_with(cx, "append_file", OpenOptions::new().append(true), path, text)
}

fn write_with(cx: &mut Context, name: &str, options: &mut OpenOptions, path: Value, text: Value) -> Result<(), Raised> {
    let path = allowed_path(cx, name, path)?;
    let text = cx.str(name, text)?.text();
    // The file may be the very one that standard output goes to.
    cx.flush_stdout()?;
    let written = options.create(true).open(&*path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| cx.fail(format!("cannot write `{}`: {}", &*path, reason(&error))))
}

pub fn file_exists(cx: &mut Context, path: Value) -> Result<bool, Raised> {
    Ok(std::fs::metadata(&*allowed_path(cx, "file_exists", path)?).is_ok())
}
