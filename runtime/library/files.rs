//! Reading standard input, and reading and writing files.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsRawFd;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::context::streams::{Amount, Streams, reason};
use crate::runtime::objects::string::{Str, Text};
use crate::runtime::operations::errors::require_room_to_quote;
use crate::runtime::system::descriptor;
use crate::runtime::text::decode::{LONGEST_MARK, encode_to_follow};

/// Encoding makes a copy, which must stay small.
const ENCODED_AT_ONCE: usize = 1 << 20;

fn allowed_path(cx: &mut Context, path: Str) -> Result<Text, Raised> {
    if !cx.settings.allow_files {
        return fail!(cx, "this script is not allowed to use files");
    }
    require_room_to_quote(cx, path)?;
    Ok(path.text())
}

fn open(cx: &mut Context, name: &str, path: Value) -> Result<i64, Raised> {
    if path.tag() == Tag::Null {
        return Ok(Streams::STDIN);
    }
    let path = path.as_str().ok_or_else(|| cx.wrong_type(name, "a string", path))?;
    let path = allowed_path(cx, path)?;
    let name = format!("`{}`", &*path);
    match File::open(&*path) {
        Ok(file) => Ok(cx.streams.open_file(name, file)),
        Err(error) => fail!(cx, "cannot read {name}: {}", reason(&error)),
    }
}

#[inline]
fn read(cx: &mut Context, handle: i64, amount: Amount) -> Result<Option<Str>, Raised> {
    // The text has left the stream, so there can be no second try.
    cx.read_input(handle, amount, Str::new_regardless)?.transpose().map_err(|Raised| cx.out_of_memory())
}

pub fn open_lines(cx: &mut Context, path: Value) -> Result<i64, Raised> {
    open(cx, "lines", path)
}

pub fn next_line(cx: &mut Context, handle: Value) -> Result<Option<Str>, Raised> {
    let line = read(cx, handle.payload() as i64, Amount::Line);
    if !matches!(line, Ok(Some(_))) && !cx.heap.refused {
        close_lines(cx, handle);
    }
    line
}

pub fn close_lines(cx: &mut Context, handle: Value) {
    cx.streams.close(handle.payload() as i64);
}

pub fn keep_lines(cx: &mut Context, handle: Value) {
    if let Some(input) = cx.streams.inputs.iter_mut().rfind(|input| input.handle == handle.payload() as i64) {
        input.is_kept = true;
    }
}

pub fn last_handle(cx: &mut Context) -> i64 {
    cx.streams.last_handle
}

pub fn close_lines_after(cx: &mut Context, handle: Value) {
    cx.streams.close_after(handle.payload() as i64);
}

pub fn read_file(cx: &mut Context, path: Value) -> Result<Str, Raised> {
    let handle = open(cx, "read_file", path)?;
    let text = read(cx, handle, Amount::Rest);
    cx.streams.close(handle);
    Ok(text?.unwrap_or(Str::EMPTY))
}

pub fn write_file(cx: &mut Context, path: Str, text: Str) -> Result<(), Raised> {
    write_with(cx, replace, path, text)
}

pub fn append_file(cx: &mut Context, path: Str, text: Str) -> Result<(), Raised> {
    write_with(cx, append, path, text)
}

fn write_with(cx: &mut Context, write: fn(&str, &str) -> io::Result<()>, path: Str, text: Str) -> Result<(), Raised> {
    let path = allowed_path(cx, path)?;
    // The file may be the very one that standard output goes to.
    cx.flush_stdout()?;
    write(&path, &text.text()).map_err(|error| cx.fail(format!("cannot write `{}`: {}", &*path, reason(&error))))
}

fn replace(path: &str, text: &str) -> io::Result<()> {
    let file = File::create(path)?;
    descriptor::write_all(file.as_raw_fd(), text.as_bytes())
}

/// Adds the text in the encoding that the file has.
fn append(path: &str, text: &str) -> io::Result<()> {
    let file = File::options().append(true).create(true).open(path)?;
    let mut opening = [0; LONGEST_MARK];
    // Reading a pipe or a device would take its data. A file that we may only write counts as UTF-8.
    let is_plain_file = file.metadata()?.is_file();
    let length = if is_plain_file { File::open(path).and_then(|mut file| file.read(&mut opening)) } else { Ok(0) };
    let opening = &opening[..length.unwrap_or(0)];
    let mut rest = text;
    while !rest.is_empty() {
        let (piece, after) = rest.split_at(rest.floor_char_boundary(ENCODED_AT_ONCE));
        descriptor::write_all(file.as_raw_fd(), &encode_to_follow(opening, piece))?;
        rest = after;
    }
    Ok(())
}

pub fn file_exists(cx: &mut Context, path: Str) -> Result<bool, Raised> {
    Ok(std::fs::metadata(&*allowed_path(cx, path)?).is_ok())
}
