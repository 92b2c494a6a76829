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
    assert_eq!(machine.call(Prim::Len, &[string]).payload as usize, text.chars().count());
    for (index, character) in text.chars().enumerate().skip(text.len() % 5).step_by(5) {
        let found = machine.call(Prim::GetIndex, &[string, int(index)]);
        assert_eq!(machine.show(found), character.to_string());
    }
    assert!(machine.try_call(Prim::GetIndex, &[string, int(text.chars().count())]).is_err());
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn appending_never_changes_another_string(
        gc_stress: bool,
        steps in prop::collection::vec((0..3usize, 0..3usize, text()), 1..24),
    ) {
        let (mut machine, mut models) = (Machine::new(gc_stress), [const { String::new() }; 3]);
        for global in 0..3 {
            let empty = machine.string("");
            machine.set(global, empty);
        }
        for (target, source, piece) in steps {
            let operands = [machine.get(source), machine.string(&piece)];
            let joined = machine.call(Prim::Add, &operands);
            machine.set(target, joined);
            models[target] = models[source].clone() + &piece;
            check(&mut machine, joined, &models[target]);
        }
        for (global, model) in models.iter().enumerate() {
            let string = machine.get(global);
            check(&mut machine, string, model);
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
fn appending_copies_only_now_and_then() {
    let mut machine = Machine::new(false);
    let mut text = machine.string("long enough");
    let mut last_data = 0;
    let mut copies = 0;
    for _ in 0..20_000 {
        let piece = machine.string("é");
        text = machine.call(Prim::Add, &[text, piece]);
        let data = text.as_str().unwrap().text().as_ptr() as usize;
        copies += usize::from(std::mem::replace(&mut last_data, data) != data);
    }
    assert!(copies < 30, "{copies} copies");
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
        "\"\\ud83d\"",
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
