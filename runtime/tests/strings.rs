//! Strings against Rust's own.

use proptest::prelude::*;

use super::{Machine, config, int};
use crate::runtime::abi::value::Value;
use crate::runtime::prim::Prim;

/// Short, inline and in a block; ASCII and not.
fn text() -> impl Strategy<Value = String> {
    "[ab\\x00]{0,9}|[ab, \\n]{0,40}|[aB ,é世😀\u{a0}]{0,5}|[aB ,é世😀\u{3000}]{0,150}|[ab]{90,200}"
}

fn strings(machine: &mut Machine, prim: Prim, operands: &[&str]) -> Vec<String> {
    let operands: Vec<Value> = operands.iter().map(|text| machine.string(text)).collect();
    let list = machine.call(prim, &operands);
    list.as_list().unwrap().iter().map(|piece| machine.show(piece)).collect()
}

/// Asserts that a string is in every way the same as a new one of this text.
fn check(machine: &mut Machine, string: Value, text: &str) {
    let fresh = machine.string(text);
    assert_eq!(machine.show(string), text);
    assert!(machine.call(Prim::Eq, &[string, fresh]).is_truthy());
    assert_eq!(machine.call(Prim::Len, &[string]).payload() as usize, text.chars().count());
    for (index, character) in text.chars().enumerate().skip(text.len() % 5).step_by(5 + text.len() / 200) {
        let found = machine.call(Prim::GetIndex, &[string, int(index)]);
        assert_eq!(machine.show(found), character.to_string());
    }
    assert!(machine.try_call(Prim::GetIndex, &[string, int(text.chars().count())]).is_err());
}

/// How many globals hold strings that are made from each other.
const SHARERS: usize = 3;

#[derive(Clone, Debug)]
enum Step {
    Append(String),
    Prepend(String),
    Join(usize),
    /// Takes this many characters off the start and off the end.
    Cut(usize, usize),
    Trim,
    Collect {
        fully: bool,
    },
}

fn step() -> impl Strategy<Value = Step> {
    // At times enough for a large block.
    let piece = || prop_oneof![30 => text(), 1 => text().prop_map(|text| text.repeat(200))];
    let count = || prop_oneof![3 => Just(0), 3 => 0..40usize, 2 => 0..400usize, 1 => 0..20_000usize];
    prop_oneof![
        4 => piece().prop_map(Step::Append),
        5 => piece().prop_map(Step::Prepend),
        1 => (0..SHARERS).prop_map(Step::Join),
        5 => (count(), count()).prop_map(|(front, back)| Step::Cut(front, back)),
        1 => Just(Step::Trim),
        2 => any::<bool>().prop_map(|fully| Step::Collect { fully }),
    ]
}

/// The string that a step makes of the one in the global `source`, and its model.
fn apply(machine: &mut Machine, models: &[String], source: usize, step: Step) -> (Value, String) {
    let string = machine.get(source);
    let model = &models[source];
    match step {
        Step::Append(piece) => {
            let operands = [string, machine.string(&piece)];
            (machine.call(Prim::Add, &operands), format!("{model}{piece}"))
        }
        Step::Prepend(piece) => {
            let operands = [machine.string(&piece), string];
            (machine.call(Prim::Add, &operands), format!("{piece}{model}"))
        }
        Step::Join(other) => {
            let operands = [string, machine.get(other)];
            (machine.call(Prim::Add, &operands), format!("{model}{}", models[other]))
        }
        Step::Cut(front, back) => {
            let length = model.chars().count();
            let from = front % (length + 1);
            let to = length - back % (length - from + 1);
            (machine.call(Prim::Slice, &[string, int(from), int(to)]), model.chars().take(to).skip(from).collect())
        }
        Step::Trim => (machine.call(Prim::Trim, &[string]), model.trim().to_owned()),
        Step::Collect { fully } => {
            machine.collect(fully);
            (machine.get(source), model.clone())
        }
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn strings_that_share_a_block_never_change_each_other(
        gc_stress: bool,
        steps in prop::collection::vec((0..SHARERS, 0..SHARERS, step()), 1..40),
    ) {
        let machine = &mut Machine::new(gc_stress);
        let mut models = [const { String::new() }; SHARERS];
        for global in 0..SHARERS {
            let empty = machine.string("");
            machine.set(global, empty);
        }
        for (target, source, step) in steps {
            let (result, model) = apply(machine, &models, source, step);
            machine.set(target, result);
            check(machine, result, &model);
            models[target] = model;
        }
        for (global, model) in models.iter().enumerate() {
            let string = machine.get(global);
            check(machine, string, model);
        }
    }

    #[test]
    fn built_ins_agree_with_the_standard_library(
        gc_stress: bool,
        text in text(),
        other in text(),
        part in "[ab,é]{1,3}",
        (from, to, count) in (-20..160i64, -20..160i64, 0..9usize),
    ) {
        let machine = &mut Machine::new(gc_stress);
        let characters: Vec<char> = text.chars().collect();
        let found = text.find(&part).map_or(-1, |at| text[..at].chars().count() as i64);
        prop_assert_eq!(machine.on_strings(Prim::Find, &[&text, &part]), found.to_string());
        prop_assert_eq!(machine.on_strings(Prim::Lt, &[&text, &other]), (text < other).to_string());
        prop_assert_eq!(machine.on_strings(Prim::Eq, &[&text, &other]), (text == other).to_string());
        prop_assert_eq!(strings(machine, Prim::Split, &[&text, &part]), text.split(&part).collect::<Vec<_>>());
        prop_assert_eq!(strings(machine, Prim::SplitWhitespace, &[&text]), text.split_whitespace().collect::<Vec<_>>());
        prop_assert_eq!(strings(machine, Prim::Chars, &[&text]), characters.iter().map(char::to_string).collect::<Vec<_>>());

        let bound = |at: i64| (if at < 0 { at + characters.len() as i64 } else { at }).max(0) as usize;
        let cases: [(Prim, &[&str], &[Value], String); 7] = [
            (Prim::Slice, &[], &[Value::int(from), Value::int(to)], text.chars().take(bound(to)).skip(bound(from)).collect()),
            (Prim::Repeat, &[], &[int(count)], text.repeat(count)),
            (Prim::Reverse, &[], &[], text.chars().rev().collect()),
            (Prim::Trim, &[], &[], text.trim().to_owned()),
            (Prim::Upper, &[], &[], text.to_uppercase()),
            (Prim::Replace, &[&part, &other], &[], text.replace(&part, &other)),
            (Prim::Replace, &["", &part], &[], text.replace("", &part)),
        ];
        for (prim, strings, numbers, expected) in cases {
            let strings = [&[text.as_str()], strings].concat();
            let operands: Vec<Value> = strings.iter().map(|text| machine.string(text)).chain(numbers.to_vec()).collect();
            let result = machine.call(prim, &operands);
            check(machine, result, &expected);
        }
    }

    #[test]
    fn joining_sorting_and_json_keep_every_string(gc_stress: bool, mut texts in prop::collection::vec(text(), 0..30), separator in text()) {
        let machine = &mut Machine::new(gc_stress);
        let values: Vec<Value> = texts.iter().map(|text| machine.string(text)).collect();
        let list = machine.0.context().new_list(&values);
        let json = machine.call(Prim::ToJson, &[list]);
        let parsed = machine.call(Prim::ParseJson, &[json]);
        let operands = [machine.call(Prim::SortBy, &[parsed, parsed]), machine.string(&separator)];
        let joined = machine.call(Prim::Join, &operands);
        texts.sort();
        check(machine, joined, &texts.join(&separator));
    }
}

#[test]
fn json_is_read_strictly() {
    let mut machine = Machine::new(true);
    let text =
        r#" {"a": [1, -0, 2.50, 1E2, 99999999999999999999], "\ud83d\ude00\/": {}, "a long key": [], "a": null} "#;
    assert_eq!(machine.on_strings(Prim::ParseJson, &[text]), r#"{"a": null, "😀/": {}, "a long key": []}"#);
    assert_eq!(
        machine.on_strings(Prim::ParseJson, &["[1,-0,2.50,1E2,99999999999999999999]"]),
        "[1, 0, 2.5, 100.0, 1e+20]"
    );
    let bad = [
        "",
        "[1,]",
        "{\"a\":1,}",
        "01",
        "1.",
        "-",
        ".5",
        "nul",
        "\"\\x\"",
        "\"\n\"",
        "\"\\ud83d\\u\"",
        "\"\\u12é\"",
        "[1}",
        "{1:2}",
    ];
    for text in bad {
        let string = machine.string(text);
        assert!(
            machine.try_call(Prim::ParseJson, &[string]).unwrap_err().starts_with("invalid JSON at line"),
            "{text}"
        );
    }
}
