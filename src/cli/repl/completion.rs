//! What Tab offers: commands, variables, built-ins, keywords, and the fields of what a variable holds now.

#![forbid(unsafe_code)]

use super::commands::COMMANDS;
use super::habits::Habits;
use crate::engine::Session;
use crate::runtime::abi::value::{Tag, Value};

const INDENT: &str = "    ";

/// Where the word at the end of `before` starts, and what it may become, in order.
pub fn complete(before: &str, session: &mut Session, habits: &Habits) -> (usize, Vec<String>) {
    if before.rsplit_once('\n').is_some_and(|(_, last_line)| last_line.trim().is_empty()) {
        return (before.len(), vec![INDENT.into()]);
    }
    let head = before.trim_end_matches(|character| habits.is_in_name(character));
    let front_end = &session.compilation.front_end;
    let builtins = front_end.builtins().into_iter().map(|builtin| builtin.name);
    let mut words: Vec<String> = if head.trim_start() == ":" {
        COMMANDS.map(|(name, ..)| name.to_owned()).into()
    } else if let Some(receiver) = head.strip_suffix('.') {
        let start = receiver.trim_end_matches(|character| habits.is_in_name(character) || character == '.').len();
        let is_name = |key: &String| key.chars().all(|character| habits.is_in_name(character));
        let fields = fields_of(&receiver[start..], session).into_iter().filter(is_name);
        let matching: Vec<String> = fields.filter(|field| field.starts_with(&before[head.len()..])).collect();
        if matching.is_empty() && habits.builtins_are_methods { builtins.collect() } else { matching }
    } else {
        front_end.names().into_iter().chain(front_end.keywords()).map(str::to_owned).chain(builtins).collect()
    };
    words.retain(|word| word.starts_with(&before[head.len()..]));
    words.sort_unstable();
    words.dedup();
    (head.len(), words)
}

/// The string keys of the dict that a path such as `config.window` leads to. No script code runs.
fn fields_of(path: &str, session: &mut Session) -> Vec<String> {
    let mut names = path.split('.');
    let Some(global) = names.next().and_then(|name| session.compilation.front_end.global(name)) else {
        return Vec::new();
    };
    let root = session.global(global);
    let cx = session.context();
    let entries =
        |dict: Value| cx.read_dict(dict).unwrap_or_default().into_iter().filter(|(key, _)| key.tag() == Tag::Str);
    let dict = names.fold(root, |dict, name| {
        entries(dict)
            .find(|(key, _)| cx.read_string(key).as_deref() == Some(name))
            .map_or(Value::NULL, |(_, value)| value)
    });
    entries(dict).filter_map(|(key, _)| cx.read_string(&key)).collect()
}
