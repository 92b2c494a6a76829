//! Deep data, the limit on memory, stopping, and the frames of machine code.

use super::{Machine, int};
use crate::runtime::abi::image::{Code, CodeFunction, Image, Place, Root, Safepoint, SourceText};
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::{Failure, Settings, StopReason};
use crate::runtime::prim::Prim;

/// Puts lists nested this deep in a global, each holding the next `width` times.
fn nest(machine: &mut Machine, global: usize, depth: usize, width: usize) {
    machine.set(global, int(1));
    for _ in 0..depth {
        let inner = machine.get(global);
        let outer = machine.call(Prim::Fill, &[int(width), inner]);
        machine.set(global, outer);
    }
}

fn limited(bytes: usize) -> Machine {
    Machine::with(Settings { memory_limit: Some(bytes), ..Settings::default() }, Image::default())
}

#[test]
fn deep_data_needs_no_native_stack() {
    const DEPTH: usize = 50_000;
    let work = || {
        let mut machine = Machine::new(false);
        nest(&mut machine, 0, DEPTH, 1);
        machine.collect(true);
        let deep = machine.get(0);
        let json = machine.call(Prim::ToJson, &[deep]);
        assert_eq!(machine.show(json), format!("{}1{}", "[".repeat(DEPTH), "]".repeat(DEPTH)));
        let both = [machine.call(Prim::ParseJson, &[json]), machine.get(0)];
        assert!(machine.call(Prim::Eq, &both).is_truthy() && !machine.call(Prim::Lt, &both).is_truthy());
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn data_that_shares_or_contains_itself_is_compared_in_good_time() {
    let mut machine = limited(1 << 20);
    nest(&mut machine, 0, 100, 2);
    nest(&mut machine, 1, 100, 2);
    let both = [machine.get(0), machine.get(1)];
    assert!(machine.call(Prim::Eq, &both).is_truthy());
    assert_eq!(machine.try_call(Prim::ToStr, &both[..1]).unwrap_err(), "out of memory");

    let cycles = [1, 1, 2].map(|last| {
        let list = machine.0.context().new_list(&[Value::NULL, int(last)]);
        machine.call(Prim::SetIndex, &[list, int(0), list]);
        list
    });
    assert!(machine.call(Prim::Eq, &cycles[..2]).is_truthy() && !machine.call(Prim::Eq, &cycles[1..]).is_truthy());
    assert!(machine.try_call(Prim::ToJson, &cycles[..1]).unwrap_err().contains("nested too deeply"));
    assert_eq!(machine.show(cycles[0]), "[[...], 1]");
}

#[test]
fn one_huge_request_is_an_error() {
    let mut machine = Machine::new(false);
    let huge = Value::int(i64::MAX);
    let text = machine.string("ab");
    let width = machine.string("99999999999999999999");
    machine.set(0, width);
    for (prim, operands) in [
        (Prim::Format, &[text, width][..]),
        (Prim::Fill, &[huge, text]),
        (Prim::Fill, &[int(1 << 44), Value::bool(true)]),
        (Prim::Repeat, &[text, huge]),
        (Prim::Range, &[Value::int(i64::MIN), huge, int(1)]),
    ] {
        assert_eq!(machine.try_call(prim, operands).unwrap_err(), "out of memory");
    }
}

#[test]
fn garbage_never_reaches_the_limit_but_live_data_does() {
    const LIMIT: usize = 2 << 20;
    let mut machine = limited(LIMIT);
    for size in [10, 1000, 100_000].repeat(100) {
        let list = machine.call(Prim::Fill, &[int(size), int(0)]);
        machine.set(0, list);
        assert!(machine.0.context().heap.bytes() < 2 * LIMIT);
    }
    let error = (0..LIMIT).find_map(|_| {
        let chain = machine.get(1);
        machine.try_call(Prim::Fill, &[int(20), chain]).map(|longer| machine.set(1, longer)).err()
    });
    assert_eq!(error.as_deref(), Some("out of memory"));
    assert!(machine.0.context().heap.bytes() < 2 * LIMIT);

    machine.set(1, Value::NULL);
    machine.call(Prim::Fill, &[int(100_000), int(0)]);
}

#[test]
fn nothing_catches_a_request_to_stop() {
    let mut machine = Machine::new(false);
    let handle = machine.0.stop_handle();
    handle.stop(StopReason::TimeLimit);
    assert_eq!(Prim::StackExhausted.call(machine.0.context(), &[]).tag(), Tag::Error);
    assert_eq!(machine.try_call(Prim::Catch, &[]).unwrap_err(), "time limit");
    machine.0.context().reset_stop();
    assert_eq!(machine.try_call(Prim::StackExhausted, &[]).unwrap_err(), "stack overflow");
    drop(machine);
    handle.stop(StopReason::Interrupted);
}

/// Lays frames out as generated code does: a root, the caller's frame pointer, and the address to return to.
#[test]
fn frames_of_machine_code_give_roots_and_the_call_stack() {
    const DEPTH: usize = 100;
    let sources = vec![SourceText { name: "a.numb".into(), text: "fail\nrecurse\nstart".into() }];
    let mut machine =
        Machine::with(Settings::default(), Image { sources, strings: vec!["f".into()], ..Image::default() });
    let safepoints =
        [(None, 0), (Some(4), 5), (Some(8), 13)].into_iter().zip(0..).map(|((return_offset, start), id)| {
            let places = vec![Place { file: 0, start, end: start + 4, function_name: 0 }];
            Safepoint { id, return_offset, places, roots: vec![Root { offset: -8, count: 1, tagged: false }] }
        });
    let function = CodeFunction { address: 4096, frame_size: 0, entry_of: None, safepoints: safepoints.collect() };
    machine.0.context().load_code(Code { functions: vec![function] });

    let mut stack = vec![[0; 3]; DEPTH];
    let frame = |stack: &mut [[usize; 3]], depth: usize| stack.as_mut_ptr() as usize + 24 * depth + 8;
    for depth in 0..DEPTH {
        let root = machine.string(&format!("frame number {depth}")).payload() as usize;
        stack[depth] = [root, frame(&mut stack, depth + 1), if depth == DEPTH - 2 { 4104 } else { 4100 }];
    }
    let cx = machine.0.context();
    (cx.heap.engine.frame, cx.heap.engine.entry_frame) = (frame(&mut stack, 0), frame(&mut stack, DEPTH));
    let before = stack[0][0];
    // SAFETY: no value is used again but those in the frames.
    unsafe { cx.collect_fully(&mut []) };
    assert_ne!(stack[0][0], before);
    for (depth, &[root, ..]) in stack.iter().enumerate() {
        // SAFETY: the frame's root holds a string.
        let string = unsafe { Value::from_words(Tag::Str, root as u64) };
        assert_eq!(super::display(cx, string), format!("frame number {depth}"));
    }

    cx.fail("broken".to_owned());
    let Failure::Error(error) = cx.take_failure() else { panic!("it is an error") };
    let calls = "  in f at a.numb:1:1\n  in f at a.numb:2:1\n  ... the same call 97 more times\n  in f at a.numb:3:1\n";
    assert!(
        error.report.starts_with("error: broken\n --> a.numb:1:1") && error.report.ends_with(calls),
        "{}",
        error.report
    );
}

#[test]
#[should_panic(expected = "a frame of machine code has no safepoint")]
fn a_frame_that_is_not_known_is_never_passed_over() {
    const SIGNATURE: usize = 0x5a << 48;
    let mut machine = Machine::new(false);
    let safepoints = vec![Safepoint { return_offset: Some(4), ..Safepoint::default() }];
    let cx = machine.0.context();
    cx.load_code(Code { functions: vec![CodeFunction { address: 4096, safepoints, ..CodeFunction::default() }] });

    let entry_frame = [0usize; 2];
    let caller = [entry_frame.as_ptr() as usize, 0];
    let callee = [caller.as_ptr() as usize, SIGNATURE | 4100];
    cx.heap.engine.frame = callee.as_ptr() as usize;
    cx.heap.engine.entry_frame = entry_frame.as_ptr() as usize;
    // SAFETY: no value is used again but those in the frames.
    unsafe { cx.collect_fully(&mut []) };
}
