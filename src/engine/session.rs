//! A program, the runtime that holds its values, and the back end that runs it.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::Compilation;
use super::fault::catch_panic;
use super::interpreter::Interpreter;
use super::jit::Jit;
use super::native::Request;
use super::watchdog::Watchdog;
use crate::ir::{FuncId, GlobalId};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::{Context, Instance, Settings, StopHandle};
use crate::runtime::system::stack;
use crate::source::Diagnostic;

/// The interpreter's frames are on the heap, so no thread's bounds limit them.
const INTERPRETER_STACK: usize = 512 << 20;

/// How a session runs its program.
#[derive(Clone, Copy, Debug, Default)]
pub struct Execution {
    pub interpret: bool,
    /// Whether the globals outlive a run, as in a REPL or a host program.
    pub open: bool,
    /// Whether a [`StopHandle`] must be able to end any loop. A time limit implies it.
    pub interruptible: bool,
    /// Whether to write the file from which `perf` names native code.
    pub perf_map: bool,
    /// For each run and each call.
    pub time_limit: Option<Duration>,
    /// In bytes. Native code is also held to what the calling thread has.
    pub stack_limit: Option<usize>,
}

pub struct Session {
    pub compilation: Compilation,
    execution: Execution,
    back_end: BackEnd,
    instance: Instance,
    watchdog: Option<Watchdog>,
    /// Once an image has been refused, the context lacks a part of the program and nothing more can run.
    has_too_many_globals: bool,
}

enum BackEnd {
    Interpreter(Box<Interpreter>),
    /// The code for the latest top level is last. What earlier ones still need is compiled again with it, against the
    /// values that the globals hold by then, unless the front end asks that their code be kept.
    Native(Vec<NativeCode>),
}

struct NativeCode {
    jit: Jit,
    host_calls: FxHashSet<GlobalId>,
}

/// A top level that is ready to run, until the next is prepared.
pub struct Prepared(FuncId);

thread_local! {
    static IS_RUNNING_SCRIPT: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is in a script, rather than in the compiler.
#[cfg(feature = "cli")]
pub fn is_running_script() -> bool {
    IS_RUNNING_SCRIPT.get()
}

impl Session {
    pub fn new(compilation: Compilation, settings: Settings, execution: Execution) -> Session {
        let back_end = if execution.interpret {
            BackEnd::Interpreter(Box::new(Interpreter::new(execution.stack_limit.unwrap_or(INTERPRETER_STACK))))
        } else {
            BackEnd::Native(Vec::new())
        };
        let instance = Instance::new(settings);
        let watchdog = execution.time_limit.map(|limit| Watchdog::new(instance.stop_handle(), limit));
        Session { compilation, execution, back_end, instance, watchdog, has_too_many_globals: false }
    }

    pub fn context(&mut self) -> &mut Context {
        self.instance.context()
    }

    pub fn stop_handle(&self) -> StopHandle {
        self.instance.stop_handle()
    }

    /// The value of a global, which is `null` until a run has set it.
    pub fn global(&mut self, global: GlobalId) -> Value {
        if self.load().is_ok() { self.context().global(global.0) } else { Value::NULL }
    }

    /// Translates or compiles a top level.
    pub fn prepare(&mut self, main: FuncId) -> Result<Prepared, Diagnostic> {
        self.prepare_with_calls(main, &[])
    }

    /// It returns `Value::ERROR` if an error is pending in the context.
    pub fn run(&mut self, Prepared(main): Prepared) -> Value {
        self.within_limits(|back_end, compilation, cx| match back_end {
            BackEnd::Interpreter(interpreter) => interpreter.run(&compilation.program, cx, main),
            BackEnd::Native(code) => code.last().map_or(Value::NULL, |code| code.jit.run(cx)),
        })
    }

    /// Whether [`Session::call`] may be used on this global without [`Session::prepare_calls`].
    pub fn can_call(&self, global: GlobalId) -> bool {
        match &self.back_end {
            BackEnd::Interpreter(_) => true,
            BackEnd::Native(code) => code.last().is_some_and(|code| code.host_calls.contains(&global)),
        }
    }

    /// Compiles for calls from the host, of this global and of every other that holds a function now.
    pub fn prepare_calls(&mut self, wanted: GlobalId) -> Result<(), Diagnostic> {
        let mut globals: Vec<GlobalId> = self.compilation.front_end.globals().into_iter().map(|(_, id)| id).collect();
        globals.retain(|&global| global != wanted && self.global(global).tag() == Tag::Function);
        globals.push(wanted);
        let nothing = self.compilation.sequence(&[]);
        self.prepare_with_calls(nothing, &globals).map(drop)
    }

    /// Calls what a global holds. It returns `Value::ERROR` if an error is pending in the context.
    pub fn call(&mut self, global: GlobalId, arguments: &[Value]) -> Value {
        assert!(self.can_call(global), "calls of {global} have not been prepared");
        self.within_limits(|back_end, compilation, cx| {
            let callee = cx.global(global.0);
            match back_end {
                BackEnd::Interpreter(interpreter) => interpreter.call(&compilation.program, cx, callee, arguments),
                BackEnd::Native(code) => code.last().map_or(Value::NULL, |code| code.jit.call(cx, callee, arguments)),
            }
        })
    }

    /// Tells the runtime what has been added to the program.
    fn load(&mut self) -> Result<(), Diagnostic> {
        if let Some(image) = self.compilation.next_image()? {
            self.has_too_many_globals |= !self.instance.load_image(image);
        }
        if self.has_too_many_globals {
            return Err(Diagnostic::unplaced("out of memory: there is no room for so many top-level variables"));
        }
        Ok(())
    }

    fn prepare_with_calls(&mut self, main: FuncId, host_calls: &[GlobalId]) -> Result<Prepared, Diagnostic> {
        self.load()?;
        let cx = self.instance.context();
        match &mut self.back_end {
            BackEnd::Interpreter(interpreter) => interpreter.load(&self.compilation.program, cx),
            BackEnd::Native(code) => {
                let is_kept = self.compilation.front_end.compiles_inputs_apart();
                let beside = is_kept.then(|| code.last().map(|last| last.jit.taken).unwrap_or_default());
                if !is_kept {
                    code.clear();
                }
                let Execution { open, perf_map, .. } = self.execution;
                let interruptible = self.execution.interruptible || self.watchdog.is_some();
                let request =
                    Request { open, beside, host_calls, interruptible, perf_map, ..self.compilation.request(main) };
                let jit = catch_panic(|| Jit::compile(&request, cx))?.map_err(Diagnostic::unplaced)?;
                code.push(NativeCode { jit, host_calls: host_calls.iter().copied().collect() });
            }
        }
        Ok(Prepared(main))
    }

    fn within_limits(&mut self, job: impl FnOnce(&mut BackEnd, &Compilation, &mut Context) -> Value) -> Value {
        let cx = self.instance.context();
        cx.set_stack_limit(stack::limit(self.execution.stack_limit.unwrap_or(cx.stack_allowance()), None));
        IS_RUNNING_SCRIPT.set(true);
        let timer = self.watchdog.as_mut().map(Watchdog::start);
        let result = match timer {
            Some(Err(error)) => {
                cx.fail(format!("cannot keep the time limit: {error}"));
                Value::ERROR
            }
            _ => job(&mut self.back_end, &self.compilation, cx),
        };
        if let Some(watchdog) = &self.watchdog {
            watchdog.cancel();
        }
        cx.reset_stop();
        IS_RUNNING_SCRIPT.set(false);
        result
    }
}
