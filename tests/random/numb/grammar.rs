//! Reads the rules from which programs are made.
//!
//! A line `== NAME` starts the rules for a type or a kind of statement. Each rule is a weight and a template, which goes
//! on over indented lines. A name that ends in `T` stands for all the names that start alike. An indented line
//! `N times: TEXT` stands for N lines, each with its index in the place of `@`.

use std::sync::LazyLock;

pub struct Rule {
    pub name: &'static str,
    pub weight: usize,
    pub template: String,
}

pub static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| {
    let mut rules = Vec::<Rule>::new();
    let mut name = "";
    let lines = [include_str!("expressions.txt"), include_str!("statements.txt")].into_iter().flat_map(str::lines);
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.split_once(' ').expect("a line has two parts") {
            ("==", heading) => name = heading,
            ("", more) => rules.last_mut().expect("a rule has begun").template += &repeated(more.trim()),
            (weight, template) => {
                // The rules for all types are many, and must not crowd out those of one.
                let weight = weight.parse::<usize>().expect("a weight") * if name == "T" { 1 } else { 3 };
                rules.push(Rule { name, weight, template: template.to_owned() });
            }
        }
    }
    rules
});

fn repeated(line: &str) -> String {
    let Some((count, text)) = line.split_once(" times: ") else { return format!("\n{line}") };
    (0..count.parse().expect("a count"))
        .map(|index: usize| format!("\n{}", text.replace('@', &index.to_string())))
        .collect()
}

/// The first words of the types of values.
const TYPES: [&str; 13] =
    ["int", "float", "num", "bool", "str", "any", "link", "maybe", "list", "record", "table", "fn", "key"];

/// Whether this is the name of rules that make a value, and not a statement.
pub fn is_expression(name: &str) -> bool {
    is_type(name) || ["small", "index", "edge", "wide", "divisor"].contains(&name)
}

fn is_type(name: &str) -> bool {
    TYPES.contains(&name.split_once(' ').map_or(name, |(first, _)| first))
}

impl Rule {
    /// What `T` stands for if this is a rule for `wanted`: nothing, if its name has no `T`.
    pub fn matches<'a>(&self, wanted: &'a str) -> Option<&'a str> {
        match self.name.strip_suffix('T') {
            Some("") => is_type(wanted).then_some(wanted),
            Some(start) => wanted.strip_prefix(start),
            None => (self.name == wanted).then_some(""),
        }
    }
}
