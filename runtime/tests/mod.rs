//! Holds the runtime to plain Rust models, through the same primitives that the engines call.

mod containers;
mod costs;
mod limits;
mod numbers;
mod strings;

use proptest::test_runner::{Config, RngSeed};

use crate::runtime::abi::image::Image;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::{Context, Failure, Instance, Settings, Sink};
use crate::runtime::operations::print::{Style, to_text};
use crate::runtime::prim::Prim;

const GLOBALS: u32 = 8;

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A context with a few globals, which are the only values that outlast a call that allocates.
struct Machine(Instance);

impl Machine {
    fn new(gc_stress: bool) -> Machine {
        Machine::with(Settings { gc_stress, ..Settings::default() }, Image::default())
    }

    fn with(settings: Settings, image: Image) -> Machine {
        let mut instance = Instance::new(Settings { stdout: Sink::Captured, stderr: Sink::Captured, ..settings });
        instance.context().load_image(Image { global_count: GLOBALS, ..image });
        Machine(instance)
    }

    fn try_call(&mut self, prim: Prim, operands: &[Value]) -> Result<Value, String> {
        let result = prim.call(self.0.context(), operands);
        if result.tag() != Tag::Error {
            return Ok(result);
        }
        match self.0.context().take_failure() {
            Failure::Error(error) => Err(error.message),
            other => panic!("{prim:?} ended the program: {other:?}"),
        }
    }

    fn call(&mut self, prim: Prim, operands: &[Value]) -> Value {
        self.try_call(prim, operands).unwrap_or_else(|message| panic!("{prim:?} raised: {message}"))
    }

    fn collect(&mut self, fully: bool) {
        if fully {
            // SAFETY: the tests read their values from the globals again.
            unsafe { self.0.context().collect_fully(&mut []) };
        } else {
            self.call(Prim::Collect, &[int(0)]);
        }
    }

    fn get(&mut self, global: usize) -> Value {
        self.0.context().global(global as u32)
    }

    fn set(&mut self, global: usize, value: Value) {
        self.0.context().set_global(global as u32, value);
    }

    fn string(&mut self, text: &str) -> Value {
        self.0.context().new_string(text)
    }

    fn show(&mut self, value: Value) -> String {
        display(self.0.context(), value)
    }

    /// Calls a primitive on strings, and shows its result.
    fn on_strings(&mut self, prim: Prim, operands: &[&str]) -> String {
        let operands: Vec<Value> = operands.iter().map(|text| self.string(text)).collect();
        let result = self.call(prim, &operands);
        self.show(result)
    }
}

fn int(value: usize) -> Value {
    Value::int(value as i64)
}

/// What `print` writes for a value.
fn display(cx: &mut Context, value: Value) -> String {
    to_text(cx, value, Style::Plain, usize::MAX)
}
