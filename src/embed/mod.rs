//! The Rust API: a safe face on a session, in which values are copied in and out.

#![forbid(unsafe_code)]

mod config;
mod error;
mod value;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use rustc_hash::FxHashMap;

pub use config::Config;
pub use error::{Error, ErrorKind, Frame};
pub use value::Value;

use crate::engine::Session;
use crate::engine::fault::catch_panic;
use crate::ir::GlobalId;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{self as script, Tag};
use crate::runtime::context::Context;
use crate::runtime::system::thread::on_large_stack;
use crate::source::{Diagnostic, FileId, Sources, nearest_spelling};

/// Compiles scripts and runs them. Their top-level variables and functions last as long as the engine.
///
/// Engines share nothing, and each can be moved to any thread. Dropping one frees its heap and its machine code.
pub struct Engine {
    session: Session,
    /// The most memory that the copy of one script value may take.
    copy_limit: usize,
    /// The names that the host has asked for since the last script was added.
    globals: FxHashMap<String, GlobalId>,
    /// The panic that has left the session unfit for use, if one has.
    fault: Option<Error>,
}

impl Default for Engine {
    fn default() -> Engine {
        Engine::new()
    }
}

impl Engine {
    /// An engine for NumbLang with the default [`Config`].
    pub fn new() -> Engine {
        Engine::with_config(Config::new())
    }

    /// An engine with limits or permissions of the host's choice.
    pub fn with_config(config: Config) -> Engine {
        Engine {
            copy_limit: config.copy_limit(),
            session: config.into_session(),
            globals: FxHashMap::default(),
            fault: None,
        }
    }

    /// Compiles and runs a script, and returns its value. Reports call it `<script>`.
    ///
    /// ```
    /// let mut engine = numb::Engine::new();
    /// engine.run("let base = 40")?;
    /// assert_eq!(engine.run("base + 2")?, 42.into());
    /// # Ok::<(), numb::Error>(())
    /// ```
    pub fn run(&mut self, source: &str) -> Result<Value, Error> {
        self.run_named("<script>", source)
    }

    /// As [`Engine::run`], with the name that reports give the script.
    pub fn run_named(&mut self, name: &str, source: &str) -> Result<Value, Error> {
        self.guarded(|engine| engine.run_source(|sources| sources.add(name, source)))
    }

    /// As [`Engine::run`], for a file. Its imports are read only if the engine allows files.
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Result<Value, Error> {
        self.guarded(|engine| engine.run_source(|sources| sources.load(path.as_ref())))
    }

    /// Calls a top-level function. The first call after a script has run compiles; later ones only run.
    pub fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Error> {
        self.guarded(|engine| engine.call_global(name, arguments))
    }

    /// A copy of what a top-level variable holds.
    pub fn get(&mut self, name: &str) -> Result<Value, Error> {
        self.guarded(|engine| {
            let global = engine.find(name)?;
            let value = engine.session.global(global);
            engine.conclude(value)
        })
    }

    /// Offers a Rust function to the scripts that are run from now on, as a built-in of any number of arguments.
    ///
    /// An `Err` or a panic becomes an error in the script, which it may catch. It fails for a language that has no
    /// such built-ins.
    ///
    /// ```
    /// use numb::{Engine, Value};
    ///
    /// let mut engine = Engine::new();
    /// engine.register("double", |arguments| match arguments {
    ///     [Value::Int(number)] => Ok(Value::Int(number.saturating_mul(2))),
    ///     _ => Err("double takes one integer".into()),
    /// })?;
    /// assert_eq!(engine.run("double(21)")?, 42.into());
    /// # Ok::<(), numb::Error>(())
    /// ```
    pub fn register(
        &mut self,
        name: &str,
        mut function: impl FnMut(&[Value]) -> Result<Value, Box<dyn std::error::Error>> + Send + 'static,
    ) -> Result<(), Error> {
        let copy_limit = self.copy_limit;
        let own_name = name.to_owned();
        let adapter = move |cx: &mut Context, arguments: &[script::Value]| {
            let arguments = value::all_from_script(arguments, cx, copy_limit).map_err(|message| cx.fail(message))?;
            // Nothing may unwind through machine code.
            match catch_unwind(AssertUnwindSafe(|| function(&arguments).map_err(|error| error.to_string()))) {
                Ok(Ok(result)) => value::to_script(&result, cx),
                Ok(Err(message)) => Err(cx.fail(message)),
                Err(_) => Err(cx.fail(format!("the host's function `{own_name}` panicked"))),
            }
        };
        let index = self.session.context().add_host_function(Box::new(adapter));
        if self.guarded(|engine| Ok(engine.session.compilation.front_end.declare_host(name, index)))? {
            Ok(())
        } else {
            Err(Error::of_host(format!("cannot register `{name}`: this language cannot call functions of its host")))
        }
    }

    /// What scripts have printed since this was last called, if [`Config::capture_output`] was chosen.
    pub fn take_output(&mut self) -> String {
        self.session.context().take_stdout()
    }

    /// As [`Engine::take_output`], for what they wrote to standard error.
    pub fn take_error_output(&mut self) -> String {
        self.session.context().take_stderr()
    }

    /// Serves a request of the host, which gets an error in place of a panic of ours.
    fn guarded<T>(&mut self, request: impl FnOnce(&mut Engine) -> Result<T, Error>) -> Result<T, Error> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        catch_panic(|| request(self)).unwrap_or_else(|report| {
            let fault = self.compile_error(&[report]);
            self.fault = Some(fault.clone());
            Err(fault)
        })
    }

    fn call_global(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Error> {
        let global = self.find(name)?;
        if !self.session.can_call(global) {
            on_large_stack(|| self.session.prepare_calls(global)).map_err(|error| self.compile_error(&[error]))?;
        }
        let result = match value::all_to_script(arguments, self.session.context()) {
            Ok(arguments) => self.session.call(global, &arguments),
            Err(Raised) => script::Value::ERROR,
        };
        self.conclude(result)
    }

    fn run_source(&mut self, add: impl FnOnce(&mut Sources) -> Result<FileId, Diagnostic>) -> Result<Value, Error> {
        self.globals.clear();
        let session = &mut self.session;
        let prepared = add(&mut session.compilation.sources).map_err(Vec::from).and_then(|file| {
            // The compiler recurses as deep as the source is nested, and the host's stack may be small.
            on_large_stack(|| {
                let main = session.compilation.lower(file)?;
                Ok(session.prepare(main)?)
            })
        });
        let prepared = prepared.map_err(|errors| self.compile_error(&errors))?;
        let result = self.session.run(prepared);
        self.conclude(result)
    }

    fn compile_error(&self, errors: &[Diagnostic]) -> Error {
        Error::of_compilation(errors, &self.session.compilation.sources)
    }

    fn find(&mut self, name: &str) -> Result<GlobalId, Error> {
        if let Some(&global) = self.globals.get(name) {
            return Ok(global);
        }
        let front_end = &self.session.compilation.front_end;
        let global = front_end.global(name).ok_or_else(|| {
            let nearest = nearest_spelling(name, front_end.globals().into_iter().map(|(known, _)| known));
            let hint = nearest.map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default();
            Error::of_host(format!("`{name}` is not defined{hint}"))
        })?;
        self.globals.insert(name.to_owned(), global);
        Ok(global)
    }

    /// Flushes the output, and turns what a run gave into the host's terms.
    fn conclude(&mut self, result: script::Value) -> Result<Value, Error> {
        let cx = self.session.context();
        let failure = (result.tag() == Tag::Error).then(|| cx.take_failure());
        match failure.or(cx.flush().err()) {
            Some(failure) => Err(Error::of_run(failure)),
            None => value::from_script(result, cx, self.copy_limit).map_err(Error::of_host),
        }
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Engine").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn panic_in(stage: Option<&str>, engine: &mut Engine) {
        engine.session.compilation.switches.panicking_stage = stage.map(String::from);
    }

    #[track_caller]
    fn assert_our_fault(result: Result<Value, Error>, stage: &str) {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Internal);
        assert_eq!(error.message(), format!("internal error: {stage} was asked to panic"));
        assert!(error.to_string().contains("not of the script"), "{error}");
    }

    #[test]
    fn a_panic_in_the_back_end_is_an_error_that_the_engine_outlives() {
        for stage in ["inference", "code generation"] {
            let mut engine = Engine::new();
            engine.run("let base = 40\nfn add(n) { base + n }").unwrap();
            panic_in(Some(stage), &mut engine);
            assert_our_fault(engine.run("base = 0"), stage);
            assert_our_fault(engine.call("add", &[1.into()]), stage);
            panic_in(None, &mut engine);
            assert_eq!(engine.call("add", &[2.into()]).unwrap(), 42.into());
            assert_eq!(engine.run("add(3)").unwrap(), 43.into());
        }
    }

    #[test]
    fn a_panic_in_the_front_end_is_the_answer_to_all_later_requests() {
        let mut engine = Engine::new();
        engine.run("let base = 40").unwrap();
        panic_in(Some("front end"), &mut engine);
        assert_our_fault(engine.run("1"), "front end");
        panic_in(None, &mut engine);
        assert_our_fault(engine.run("1"), "front end");
        assert_our_fault(engine.get("base"), "front end");
    }
}
