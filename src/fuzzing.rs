//! What the targets under `fuzz/` call. Each function takes any bytes, and panics if it finds a fault.

#![forbid(unsafe_code)]

use crate::ir::{self, FuncId, GlobalId, Prim, Program};
use crate::lang::{Language, Mode, Options};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::{Context, Failure, Input, Instance, Settings, Sink};
use crate::runtime::system::thread::on_large_stack;
use crate::source::{Diagnostic, Sources};

const MEMORY_LIMIT: usize = 16 << 20;

/// A source file must yield either errors that can be shown, or IR that the verifier accepts.
pub fn compile(language: Language, source: &[u8]) {
    // The length picks the mode, so that every script is also a seed as it stands.
    let mode = [Mode::Script, Mode::Transcript, Mode::Repl, Mode::Script][source.len() % 4];
    let options = Options { mode, ..Options::default() };
    let mut sources = Sources::default();
    let Ok(file) = sources.read("fuzz", source) else { return };
    on_large_stack(|| {
        let mut program = Program::default();
        match language.front_end(options).lower(&mut sources, file, &mut program) {
            Ok(main) => {
                let whole = ir::Addition { first_function: FuncId(0), first_global: GlobalId(0), main };
                ir::verify_addition(&program, whole).unwrap_or_else(|complaint| panic!("bad IR: {complaint}"));
            }
            Err(errors) => assert!(!Diagnostic::render_all(&errors, &sources, false).is_empty()),
        }
    });
}

/// Reads standard input as a Fldw program does, going on after a line that is refused.
pub fn read_input_values(input: &[u8]) {
    let mut instance = instance(Input::Bytes(input.to_vec()));
    let context = instance.context();
    for _ in 0..=input.len() {
        match call(context, Prim::HasInputValue, &[]) {
            Some(more) if more.is_truthy() => assert!(call(context, Prim::TakeInputValue, &[]).is_some()),
            Some(_) => return,
            None => {}
        }
    }
}

/// Reads code as a running Lachesis program does.
pub fn scan_expressions(text: &[u8]) {
    let mut instance = instance(Input::Denied);
    let context = instance.context();
    let operands = [context.new_string(&String::from_utf8_lossy(text)), context.new_string("fuzz")];
    call(context, Prim::ScanExpressions, &operands);
}

/// What `to_json` writes of a parsed document must parse, and be written the same again.
pub fn parse_json(text: &[u8]) {
    let mut instance = instance(Input::Denied);
    let context = instance.context();
    let Some(written) = rewrite_json(context, &String::from_utf8_lossy(text)) else { return };
    assert_eq!(rewrite_json(context, &written), Some(written));
}

fn rewrite_json(context: &mut Context, text: &str) -> Option<String> {
    let text = context.new_string(text);
    let document = call(context, Prim::ParseJson, &[text])?;
    let written = call(context, Prim::ToJson, &[document])?;
    context.read_string(&written)
}

/// The first eight bytes are laid out as an integer, a float and a string, by the format that the others spell.
pub fn format(input: &[u8]) {
    let Some((bytes, text)) = input.split_first_chunk() else { return };
    let text = String::from_utf8_lossy(text);
    let parsed = crate::runtime::text::specification::Specification::parse(&text);
    let mut instance = instance(Input::Denied);
    let context = instance.context();
    let values: [&dyn Fn(&mut Context) -> Value; 3] =
        [&|_| Value::int(i64::from_le_bytes(*bytes)), &|_| Value::float(f64::from_le_bytes(*bytes)), &|context| {
            context.new_string(&String::from_utf8_lossy(bytes))
        }];
    for make in values {
        let operands = [make(context), context.new_string(&text)];
        if let Some(result) = call(context, Prim::Format, &operands) {
            let width = parsed.expect("a format that is accepted parses").width;
            assert!(context.read_string(&result).is_some_and(|result| result.chars().count() >= width));
        }
    }
}

fn instance(stdin: Input) -> Instance {
    let stdout = Sink::Captured;
    let stderr = Sink::Captured;
    let memory_limit = Some(MEMORY_LIMIT);
    Instance::new(Settings { stdin, stdout, stderr, memory_limit, allow_files: false, ..Settings::default() })
}

/// Returns nothing if the primitive raises an error, which must have a message.
fn call(context: &mut Context, prim: Prim, operands: &[Value]) -> Option<Value> {
    let result = prim.call(context, operands);
    if result.tag() != Tag::Error {
        return Some(result);
    }
    assert!(matches!(context.take_failure(), Failure::Error(error) if !error.message.is_empty()));
    None
}
