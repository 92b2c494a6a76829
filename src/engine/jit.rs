//! Compiles a program to machine code in memory, and runs that.
#![allow(dead_code)]

use crate::ir::{FuncId, GlobalId, Program};
use crate::runtime::context::Context;
use crate::runtime::value::Value;

const NOT_BUILT: &str = "native code is not built yet; use --interpret";

pub struct Request<'a> {
    pub program: &'a Program,
    pub main: FuncId,
    /// Whether the globals outlive this run, as in a REPL or a host program.
    pub open: bool,
    /// The globals whose functions the host may call afterwards.
    pub host_calls: &'a [GlobalId],
    /// Whether loops look if the script must stop.
    pub interruptible: bool,
    pub perf_map: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Optimized,
    Clif,
    Asm,
}

/// Owns machine code. It must be `Send`.
pub struct Jit;

impl Jit {
    pub fn compile(_: &Request, _: &mut Context) -> Result<Jit, String> {
        Err(NOT_BUILT.into())
    }

    /// It gives `Value::ERROR` if an error is pending.
    pub fn run(&self, _: &mut Context) -> Value {
        Value::ERROR
    }

    /// It gives `Value::ERROR` if an error is pending.
    pub fn call(&self, _: &mut Context, _callee: Value, _arguments: &[Value]) -> Value {
        Value::ERROR
    }
}

pub fn dump(_: &Request, _: Stage) -> Result<String, String> {
    Err(NOT_BUILT.into())
}
