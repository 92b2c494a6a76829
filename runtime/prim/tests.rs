//! What follows from a row, tried on rows that only these tests have.

use std::sync::Arc;

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::Value;
use crate::runtime::context::{Context, Instance, Settings};
use crate::runtime::objects::foreign::{Foreign, ForeignValue};
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::print::brief;
use crate::{Config, Engine};

const MEGABYTE: usize = 1 << 20;

#[allow(clippy::too_many_arguments, reason = "their number is the point")]
pub fn eight_operands(cx: &mut Context, a: i64, b: f64, c: Str, d: Value, e: List, f: i64, g: f64, h: Str) -> String {
    format!("{a} {b} {} {} {} {f} {g} {}", &*c.text(), brief(cx, d), e.len(), &*h.text())
}

pub fn write_then_allocate(cx: &mut Context, bytes: usize) -> Result<Str, Raised> {
    let text = write_then_return(cx, bytes);
    Str::new(&mut cx.heap, &text)
}

pub fn write_then_return(cx: &mut Context, bytes: usize) -> String {
    cx.write_stdout(".").unwrap();
    "x".repeat(bytes)
}

fn engines() -> [Engine; 2] {
    let config = Config::new().capture_output(true).memory_limit(8 * MEGABYTE);
    [true, false].map(|interpret| Engine::with_config(config.clone().interpret(interpret)))
}

#[test]
fn eight_operands_arrive_in_order_and_are_checked() {
    for mut engine in engines() {
        let call = |last| format!("test_eight_operands(1, 2.5, \"c\", null, [0, 0], 6, 7, {last})");
        assert_eq!(engine.run(&call("\"h\"")).unwrap(), "1 2.5 c null 2 6 7 h".into());

        // A handler is cold code, which passes operands through the context.
        let in_handler = format!("try {{ int(\"x\") }} catch e {{ {} }}", call("\"cold\""));
        assert_eq!(engine.run(&in_handler).unwrap(), "1 2.5 c null 2 6 7 cold".into());

        let error = engine.run(&call("8")).unwrap_err();
        assert_eq!(error.message(), "`test_eight_operands` needs a string, not an integer");
    }
}

#[test]
fn a_primitive_that_writes_is_not_run_again_when_memory_is_refused() {
    for mut engine in engines() {
        for name in ["test_write_then_allocate", "test_write_then_return"] {
            let error = engine.run(&format!("{name}({})", 9 * MEGABYTE)).unwrap_err();
            assert_eq!(error.message(), "out of memory");
            assert_eq!(engine.take_output(), ".");
        }
    }
}

#[test]
fn a_result_that_rust_owns_is_copied_again_after_a_collection() {
    for mut engine in engines() {
        // The first text is old garbage by the time of the second, and the two do not fit together.
        engine.run(&format!("let held = [test_write_then_return({})]", 5 * MEGABYTE)).unwrap();
        let length = engine.run(&format!("held.pop(); len(test_write_then_return({}))", 5 * MEGABYTE)).unwrap();
        assert_eq!(length, (5 * MEGABYTE as i64).into());
        assert_eq!(engine.take_output(), "..");
    }
}

/// The count of its `Arc` shows whether it has been dropped.
struct Witness(#[expect(dead_code, reason = "it is only counted")] Arc<()>);

impl Foreign for Witness {
    fn type_name(&self) -> &'static str {
        "a_rather_long_name"
    }

    fn owned_bytes(&self) -> usize {
        MEGABYTE
    }

    fn write(&self, out: &mut String) -> Result<(), std::collections::TryReserveError> {
        out.push_str("<witness>");
        Ok(())
    }
}

#[test]
fn a_foreign_value_is_dropped_once_it_is_unreachable_or_the_heap_ends() {
    let alive = Arc::new(());
    let mut instance = Instance::new(Settings::default());
    let cx = instance.context();
    let mut make = || Value::from(ForeignValue::new(&mut cx.heap, Box::new(Witness(alive.clone()))).unwrap());
    let mut kept = [make(), make()];
    make();
    assert!(cx.heap.bytes() >= 3 * MEGABYTE);

    // SAFETY: only the values that are held are used again.
    unsafe { cx.collect(&mut kept) }.unwrap();
    assert_eq!(Arc::strong_count(&alive) - 1, 2);
    // SAFETY: only the value that is held is used again.
    unsafe { cx.collect_fully(&mut kept[..1]) };
    assert_eq!(Arc::strong_count(&alive) - 1, 1);
    assert!(cx.heap.bytes() < 2 * MEGABYTE);

    let survivor = kept[0];
    assert_eq!(brief(cx, survivor), "<witness>");
    assert!(super::Prim::Eq.call(cx, &[survivor, survivor]).is_truthy());
    assert!(!super::Prim::Eq.call(cx, &[survivor, Value::int(0)]).is_truthy());
    let name = super::Prim::TypeName.call(cx, &[survivor]);
    assert_eq!(brief(cx, name), "\"a_rather_long_name\"");

    drop(instance);
    assert_eq!(Arc::strong_count(&alive) - 1, 0);
}

#[test]
fn bigs_count_towards_the_limit_and_outlive_an_input() {
    for mut engine in engines() {
        engine.run("let box = [big(repeat(\"9\", 20000))]").unwrap();
        // This input makes no big of its own, and its garbage is many times the limit.
        let garbage = "let n = box[0]; for i in range(10000) { n = n - 1 }; int(box[0] - n)";
        assert_eq!(engine.run(garbage).unwrap(), 10000.into());

        let hoard = engine.run("fn hoard() { let all = []; while true { all.push(box[0] + 1) } }; hoard()");
        assert_eq!(hoard.unwrap_err().message(), "out of memory");
        assert_eq!(
            engine.run("box").unwrap_err().message(),
            "a big cannot be passed to the host: convert it with `str`"
        );
    }
}
