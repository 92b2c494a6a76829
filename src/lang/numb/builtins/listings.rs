//! Keeps the lists of built-ins in the manual and in the editors' grammar equal to what the rows say.
//!
//! With `NUMB_UPDATE=1` these tests rewrite those files, where otherwise they fail.

use std::path::Path;
use std::{env, fs};

use super::{Builtin, Dialect, Meaning, Topic, all, by_topic};

fn heading(topic: Topic) -> &'static str {
    match topic {
        Topic::AnyValue => "## Any value",
        Topic::Numbers => "## Numbers",
        Topic::BigIntegers => "## Big integers",
        Topic::Lists => "## Lists",
        Topic::Sequences => "## Sequences",
        Topic::Dicts => "## Dicts",
        Topic::Sets => "## Sets",
        Topic::Strings => "## Strings",
        Topic::Json => "## JSON",
        Topic::InputAndOutput => "## Input and output",
        Topic::Process => "## The process",
    }
}

/// In the order of their topics, without those that only tests have.
fn published() -> Vec<&'static Builtin> {
    by_topic(Dialect::Numb).into_iter().filter(|builtin| !builtin.name().starts_with("test_")).collect()
}

fn keep_up_to_date(file: &str, update: impl FnOnce(&str) -> String) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
    let current = fs::read_to_string(&path).unwrap();
    let wanted = update(&current);
    if env::var_os("NUMB_UPDATE").is_some() {
        fs::write(path, wanted).unwrap();
    } else {
        assert!(current == wanted, "{file} is out of date: run this test with NUMB_UPDATE=1");
    }
}

/// Replaces what lies between `opening` and the next `closing`, at their first place after `landmark`.
fn replace_between(text: &str, landmark: &str, [opening, closing]: [&str; 2], contents: &str) -> String {
    let after = |from: usize, part: &str| from + text[from..].find(part).unwrap_or_else(|| panic!("no {part:?}"));
    let start = after(after(0, landmark), opening) + opening.len();
    let end = after(start, closing);
    format!("{}{contents}{}", &text[..start], &text[end..])
}

#[test]
fn the_manual_lists_every_built_in() {
    keep_up_to_date("docs/builtins.md", |page| {
        let mut page = page.to_owned();
        for builtins in published().chunk_by(|a, b| a.topic == b.topic) {
            let line =
                |builtin: &&Builtin| format!("| `{}` | {} |", builtin.usage(), builtin.help().trim_end_matches('.'));
            let lines: Vec<String> = builtins.iter().map(line).collect();
            page = replace_between(&page, heading(builtins[0].topic), ["|---|---|\n", "\n\n"], &lines.join("\n"));
        }
        page
    });
}

#[test]
fn the_editors_grammar_lists_every_built_in_function() {
    keep_up_to_date("editors/numb/syntaxes/numb.tmLanguage.json", |grammar| {
        let functions = published().into_iter().filter(|builtin| !matches!(builtin.meaning, Meaning::Constant(_)));
        let mut names: Vec<&str> = functions.map(Builtin::name).collect();
        names.sort_unstable();
        replace_between(grammar, "support.function.numb", ["(?:", ")"], &names.join("|"))
    });
}

#[test]
fn no_two_built_ins_share_a_name_and_each_has_help() {
    let builtins = all(Dialect::Numb);
    for (index, builtin) in builtins.iter().enumerate() {
        assert!(builtins[..index].iter().all(|earlier| earlier.name() != builtin.name()), "{}", builtin.usage());
        assert!(builtin.help().ends_with('.'), "{}", builtin.usage());
    }
}
