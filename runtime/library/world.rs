//! Output, and what a script can learn of its process.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;
use crate::runtime::context::error::fail;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::print::{Style, write_value};

#[inline]
fn send(cx: &mut Context, value: Value, sink: fn(&mut Context, &str) -> Result<(), Raised>) -> Result<(), Raised> {
    match value.as_str() {
        Some(string) => sink(cx, &string.text()),
        None => cx.with_scratch(|cx, text| write_value(cx, text, value, Style::Plain).and_then(|()| sink(cx, text))),
    }
}

pub fn write(cx: &mut Context, value: Value) -> Result<(), Raised> {
    send(cx, value, Context::write_stdout)
}

pub fn write_line(cx: &mut Context, value: Value) -> Result<(), Raised> {
    send(cx, value, Context::write_stdout_line)
}

pub fn write_error(cx: &mut Context, value: Value) -> Result<(), Raised> {
    send(cx, value, Context::write_stderr)
}

pub fn flush(cx: &mut Context) -> Result<(), Raised> {
    cx.flush_stdout()
}

pub fn args(cx: &mut Context) -> Vec<String> {
    cx.settings.arguments.clone()
}

pub fn env(cx: &mut Context, name: Str) -> Result<Option<String>, Raised> {
    if !cx.settings.allow_environment {
        return fail!(cx, "this script is not allowed to read the environment");
    }
    let name = name.text();
    let value = if name.is_empty() || name.contains(['=', '\0']) { None } else { std::env::var_os(&*name) };
    Ok(value.map(|value| value.to_string_lossy().into_owned()))
}

pub fn clock(cx: &mut Context) -> f64 {
    cx.library.started.elapsed().as_secs_f64()
}

pub fn time(_: &mut Context) -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64())
}
