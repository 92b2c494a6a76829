//! What the lowering promises about the code that it makes, which no program's output can show.

use super::FldwFrontEnd;
use crate::ir::{FuncId, Function, FunctionKind, Op, Program, verify};
use crate::lang::{FrontEnd, Options, Prelude};
use crate::source::Sources;

fn lowered(text: &str) -> Program {
    let mut sources = Sources::default();
    let mut program = Program::default();
    let file = sources.add("test.fldw", &format!("import std.Std\n{text}")).unwrap();
    FldwFrontEnd::new(Options::default()).lower(&mut sources, file, &mut program).unwrap();
    assert_eq!(verify(&program, FuncId(0)), Ok(()));
    program
}

fn ops(function: &Function) -> impl Iterator<Item = Op> {
    function.blocks.values().iter().flat_map(|block| &block.insts).map(|inst| inst.op)
}

/// Whether any code makes a flow, a box or a closure. Every flow is a record.
fn allocates(text: &str) -> bool {
    lowered(text).functions.values().iter().flat_map(ops).any(|op| matches!(op, Op::NewRecord(_) | Op::Closure(_)))
}

#[test]
fn the_whole_prelude_lowers_to_valid_code() {
    let mut program = Program::default();
    Prelude::new(include_str!("prelude.numb")).lower_all(&mut program);
    assert_eq!(verify(&program, FuncId(0)), Ok(()));
}

#[test]
fn simple_pipelines_allocate_nothing() {
    for text in [
        "[1, 2] -> [a, b] | [a * b] | stdout",
        "[a, a * a] | f  [3] -> [a]  f | [h; t]  t | stdout",
        "[x] | { [1] -> in  in | if (x > 0) { in | out } else { [1, x + 1] | out } | out } | stdout",
        "for ([1, x, x * 2] -> y) { [y * y] | out } | stdout",
        "for (stdin -> x) { if (x > 0) { [x, -x] | out } | out } | stdout",
        "function twice() { in -> [v]  [v * 2] | out }  #[4] | twice() | stdout",
        "function odd([n]) { if (n % 2 == 1) { [n * n] | out } | out }  for (stdin -> x) { odd([x]) | out } | stdout",
    ] {
        assert!(!allocates(text), "{text}");
    }
    assert!(allocates("[] | f  for ([1, 2] -> x) { [x] | f }"));
}

#[test]
fn recursion_on_numbers_allocates_nothing() {
    let recursion = "fib([n - 1]) -> [a]  fib([n - 2]) -> [b]  [a + b] | out";
    for body in [
        format!("if (n < 2) {{ [n] | out }} else {{ {recursion} }} | out"),
        format!("if (n < 2) {{ [n] | out }} | out  if (n >= 2) {{ {recursion} }} | out"),
        "if (n < 2) { [n] | out } else { fib([n - 1]) | [a; t]  fib([n - 2]) | [b; t]  [a + b] | out } | out".into(),
    ] {
        assert!(!allocates(&format!("function fib([n]) {{ {body} }}  fib([30]) -> [x]")), "{body}");
    }
}

#[test]
fn code_grows_linearly_where_items_multiply() {
    let size = |statement: &str, count: usize| {
        let program = lowered(&format!("[x + 1] | f  {{ f | g  {} }}", statement.repeat(count)));
        let own = program.functions.values().iter().filter(|function| function.kind != FunctionKind::Prelude);
        own.flat_map(ops).count()
    };
    for statement in ["g | g | stdout ", "[x * 2] | g | stdout ", "g | if (x) { in | out } else { in | in | out } | g "]
    {
        assert!(size(statement, 400) < 5 * size(statement, 100), "{statement}");
    }
}
