//! What the manual promises about costs, held by counting the bytes that are moved and kept.

use super::{Machine, int};
use crate::runtime::abi::value::Value;
use crate::runtime::prim::Prim;

/// The steps of each loop. If every step moved everything, the count would be thousands of times the bound.
const STEPS: usize = 20_000;
const END: Value = Value::int(i64::MAX);
const PIECES: [&str; 3] = ["ab", "é世", "a piece of some length, é"];

/// Calls a primitive on the value in global 0, which goes where `operands` has `null`.
fn call_on_subject(machine: &mut Machine, prim: Prim, operands: &[Value]) -> Value {
    let subject = machine.get(0);
    let fill_in = |operand: &Value| if operand.tag() == Value::NULL.tag() { subject } else { *operand };
    machine.call(prim, &operands.iter().map(fill_in).collect::<Vec<_>>())
}

const SUBJECT: Value = Value::NULL;

/// The bytes that are live.
fn live_bytes(machine: &mut Machine) -> usize {
    machine.collect(true);
    machine.0.context().heap.bytes()
}

/// Counts the bytes of a list or a string that change their address, while it grows and shrinks at its ends.
struct Meter {
    machine: Machine,
    moved: usize,
}

impl Meter {
    fn of_text(text: &str) -> Meter {
        let mut machine = Machine::new(false);
        let text = machine.string(text);
        machine.set(0, text);
        Meter { machine, moved: 0 }
    }

    fn of_list(length: usize, element: Value) -> Meter {
        let mut machine = Machine::new(false);
        let list = machine.call(Prim::Fill, &[int(length), element]);
        machine.set(0, list);
        Meter { machine, moved: 0 }
    }

    /// The addresses of the first byte and of the one after the last.
    fn bounds(&mut self) -> (usize, usize) {
        let subject = self.machine.get(0);
        if let Some(list) = subject.as_list() {
            return (list.data(), list.data() + list.len() * list.storage().element_size() as usize);
        }
        let text = subject.as_str().unwrap().text();
        (text.as_ptr() as usize, text.as_ptr() as usize + text.len())
    }

    /// Takes a step at one end. Unless the other end stays where it is, everything has moved.
    fn step(&mut self, at_front: bool, prim: Prim, operands: &[Value]) {
        let (start, end) = self.bounds();
        let result = call_on_subject(&mut self.machine, prim, operands);
        if matches!(prim, Prim::Add | Prim::Slice | Prim::Trim) {
            self.machine.set(0, result);
        }
        let (new_start, new_end) = self.bounds();
        if if at_front { new_end != end } else { new_start != start } {
            self.moved += new_end - new_start;
        }
    }

    fn append(&mut self, piece: &str) {
        let piece = self.machine.string(piece);
        self.step(false, Prim::Add, &[SUBJECT, piece]);
    }

    fn prepend(&mut self, piece: &str) {
        let piece = self.machine.string(piece);
        self.step(true, Prim::Add, &[piece, SUBJECT]);
    }

    #[track_caller]
    fn assert_linear(&self, bytes: usize) {
        assert!(self.moved < 20 * bytes, "{} bytes were moved for {bytes}", self.moved);
    }
}

#[test]
fn a_list_changes_at_either_end_without_moving_the_rest() {
    type Round = fn(&mut Meter, Value);
    fn shift(meter: &mut Meter, _: Value) {
        meter.step(true, Prim::Remove, &[SUBJECT, int(0)]);
    }
    fn unshift(meter: &mut Meter, value: Value) {
        meter.step(true, Prim::Insert, &[SUBJECT, int(0), value]);
    }
    fn push(meter: &mut Meter, value: Value) {
        meter.step(false, Prim::Push, &[SUBJECT, value]);
    }
    fn pop(meter: &mut Meter, _: Value) {
        meter.step(false, Prim::Pop, &[SUBJECT]);
    }
    fn remove_second(meter: &mut Meter, _: Value) {
        meter.step(true, Prim::Remove, &[SUBJECT, int(1)]);
    }
    let patterns: [&[Round]; 7] = [
        &[shift],
        &[unshift],
        &[push, shift],
        &[unshift, pop],
        &[unshift, push],
        &[unshift, shift],
        &[push, remove_second],
    ];
    for (element, size) in [(int(7), 8), (Value::bool(true), 1)] {
        for pattern in patterns {
            let mut meter = Meter::of_list(STEPS, element);
            for _ in 0..STEPS {
                pattern.iter().for_each(|step| step(&mut meter, element));
            }
            meter.assert_linear(STEPS * size);
        }
    }
}

#[test]
fn a_string_grows_at_either_end_without_moving_the_rest() {
    for piece in PIECES {
        for (prepends, appends) in [(true, false), (false, true), (true, true)] {
            let mut meter = Meter::of_text("");
            for _ in 0..STEPS {
                if prepends {
                    meter.prepend(piece);
                }
                if appends {
                    meter.append(piece);
                }
            }
            meter.assert_linear(STEPS * piece.len());
        }
    }
}

#[test]
fn a_string_shrinks_at_either_end_without_moving_the_rest() {
    for piece in PIECES {
        let text = format!("{piece} ").repeat(STEPS) + piece;
        let width = piece.chars().count();

        let mut meter = Meter::of_text(&text);
        for _ in 0..STEPS {
            meter.step(true, Prim::Slice, &[SUBJECT, int(width), END]);
            meter.step(true, Prim::Trim, &[SUBJECT]);
        }
        meter.assert_linear(text.len());

        let mut meter = Meter::of_text(&text);
        for _ in 0..STEPS {
            meter.step(false, Prim::Slice, &[SUBJECT, int(0), Value::int(-(width as i64))]);
        }
        meter.assert_linear(text.len());

        let mut meter = Meter::of_text(&text);
        for _ in 0..STEPS {
            meter.step(true, Prim::Slice, &[SUBJECT, int(width), END]);
            meter.append(piece);
        }
        meter.assert_linear(text.len());
    }
}

#[test]
fn a_small_slice_does_not_keep_a_huge_string_alive() {
    for piece in PIECES {
        for length in [10, 200, 50_000] {
            let mut machine = Meter::of_text(&piece.repeat(1_000_000)).machine;
            for (global, from) in [(1, 0), (2, 777_777)] {
                let slice = call_on_subject(&mut machine, Prim::Slice, &[SUBJECT, int(from), int(from + length)]);
                machine.set(global, slice);
            }
            assert!(live_bytes(&mut machine) > 1_000_000 * piece.len());
            machine.set(0, Value::NULL);
            assert!(live_bytes(&mut machine) < 1000 + 8 * length);
            let expected: String = piece.chars().cycle().skip(777_777).take(length).collect();
            let slice = machine.get(2);
            assert_eq!(machine.show(slice), expected);
        }
    }
}

#[test]
fn many_slices_that_overlap_go_on_sharing() {
    const LENGTH: usize = 100_000;
    let mut machine = Meter::of_text(&"x".repeat(LENGTH)).machine;
    let slices = machine.0.context().new_list(&[]);
    machine.set(1, slices);
    for from in 0..1000 {
        let slice = call_on_subject(&mut machine, Prim::Slice, &[SUBJECT, int(from), int(from + LENGTH / 10)]);
        let slices = machine.get(1);
        machine.call(Prim::Push, &[slices, slice]);
    }
    machine.set(0, Value::NULL);
    assert!(live_bytes(&mut machine) < 2 * LENGTH);
}

#[test]
fn a_short_concatenation_that_lasts_keeps_no_room() {
    let mut machine = Meter::of_list(STEPS, Value::NULL).machine;
    for index in 0..STEPS {
        let operands = [machine.string("twenty bytes of text"), machine.string("@example.com")];
        let address = machine.call(Prim::Add, &operands);
        call_on_subject(&mut machine, Prim::SetIndex, &[SUBJECT, int(index), address]);
    }
    // A slot, the string's fields, and its text.
    assert!(live_bytes(&mut machine) < STEPS * (8 + 32 + 32) + 1000);
}

#[test]
fn an_emptied_list_gives_its_memory_back() {
    let ways: [(Prim, &[Value]); 2] = [(Prim::Pop, &[SUBJECT]), (Prim::Remove, &[SUBJECT, int(0)])];
    for (prim, operands) in ways {
        for (length, left) in [(1000, 0), (1000, 10), (100_000, 0), (100_000, 10_000)] {
            let mut machine = Meter::of_list(length, int(7)).machine;
            assert!(live_bytes(&mut machine) > 8 * length);
            for _ in left..length {
                call_on_subject(&mut machine, prim, operands);
            }
            assert!(live_bytes(&mut machine) < 200 + 16 * left);
            let list = machine.get(0);
            assert_eq!(machine.show(list), format!("{:?}", vec![7; left]));
        }
    }
}

#[test]
fn a_list_that_rest_has_emptied_keeps_nothing_alive() {
    let mut machine = Meter::of_list(STEPS, int(7)).machine;
    for _ in 0..STEPS {
        let rest = call_on_subject(&mut machine, Prim::Rest, &[SUBJECT]);
        machine.set(0, rest);
    }
    assert!(live_bytes(&mut machine) < 200);
}

#[test]
fn an_emptied_dict_gives_its_memory_back() {
    let mut machine = Machine::new(false);
    let dict = machine.call(Prim::NewTable, &[]);
    machine.set(0, dict);
    for key in 0..STEPS {
        call_on_subject(&mut machine, Prim::SetIndex, &[SUBJECT, int(key), int(key)]);
    }
    for key in 0..STEPS {
        call_on_subject(&mut machine, Prim::Remove, &[SUBJECT, int(key)]);
    }
    assert!(live_bytes(&mut machine) < 4000);
}

#[test]
fn reserved_room_lasts_until_it_has_been_used() {
    let mut machine = Meter::of_list(0, int(7)).machine;
    call_on_subject(&mut machine, Prim::Reserve, &[SUBJECT, int(STEPS)]);
    assert!(live_bytes(&mut machine) > 8 * STEPS);
    for _ in 0..STEPS {
        call_on_subject(&mut machine, Prim::Push, &[SUBJECT, int(7)]);
    }
    for _ in 0..STEPS {
        call_on_subject(&mut machine, Prim::Pop, &[SUBJECT]);
    }
    assert!(live_bytes(&mut machine) < 200);
}

#[test]
fn a_big_list_that_is_emptied_brings_the_next_full_collection_forward() {
    const LENGTH: usize = 1_200_000;
    let mut machine = Meter::of_list(LENGTH, int(7)).machine;
    machine.collect(true);
    let list = machine.get(0).as_list().unwrap();
    while list.pop().is_some() {}
    machine.collect(false);
    assert!(machine.0.context().heap.bytes() < 200);
}

#[test]
fn data_that_only_grows_is_not_copied_again_until_it_becomes_garbage() {
    const LISTS: usize = 2600;
    const BYTES: usize = 32_000;
    let mut machine = Meter::of_list(LISTS, Value::NULL).machine;
    let fill = |machine: &mut Machine, indices: std::ops::Range<usize>| {
        for index in indices {
            let list = machine.call(Prim::Fill, &[int(BYTES), Value::bool(true)]);
            call_on_subject(machine, Prim::SetIndex, &[SUBJECT, int(index), list]);
        }
    };
    // A small old space is copied. From here on it more than doubles, so a full collection must come.
    fill(&mut machine, 0..LISTS * 9 / 20);
    let address = machine.get(0).payload();
    fill(&mut machine, LISTS * 9 / 20..LISTS);
    assert_eq!(machine.get(0).payload(), address);

    for _ in 0..3 {
        fill(&mut machine, 0..LISTS);
    }
    assert!(machine.0.context().heap.bytes() < 3 * LISTS * BYTES);
}
