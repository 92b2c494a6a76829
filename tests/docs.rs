//! Runs the examples of the README and the manual on every engine.
//!
//! An example is a fenced block tagged with a language's name, whose next fenced block is tagged `output`. That holds
//! its standard output, then its standard error, in which the script is `example` with the language's extension. The
//! comments `flags:`, `args:` and `stdin:` work as in `tests/programs`, and flags may also follow the language's name.
//! With `check` or `explain` there, the example is given to that command instead.

mod support;

use std::path::PathBuf;

use libtest_mimic::{Arguments, Failed, Trial};
use support::{Engine, LANGUAGES, Outcome, Script};

struct Fence<'a> {
    line: usize,
    /// The words after the opening backticks.
    tags: Vec<&'a str>,
    text: String,
}

fn main() -> std::io::Result<std::process::ExitCode> {
    let mut trials = Vec::new();
    for page in pages()? {
        let text = std::fs::read_to_string(&page)?;
        let name = page.strip_prefix(support::project("")).unwrap_or(&page).display();
        for [code, output] in fences(&text).array_windows() {
            let language = LANGUAGES.iter().find(|(name, ..)| code.tags.first() == Some(name));
            let (Some((_, extensions, _)), ["output"]) = (language, &output.tags[..]) else { continue };
            let mut script = Script::new(format!("example.{}", extensions[0]), code.text.clone().into());
            if let [_, command @ ("check" | "explain")] = code.tags[..] {
                let name = format!("{command}::{name}:{}", code.line);
                let command = command.to_owned();
                let expected = output.text.clone();
                trials.push(Trial::test(name, move || check(script.submit_to(&command)?, &expected)));
                continue;
            }
            script.flags.extend(code.tags[1..].iter().map(|&flag| flag.to_owned()));
            for engine in Engine::all_for(&script.flags) {
                let script = script.clone();
                let expected = output.text.clone();
                let name = format!("{}::{name}:{}", engine.name(), code.line);
                trials.push(Trial::test(name, move || check(script.run(engine)?, &expected)));
            }
        }
    }
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}

fn check(outcome: Outcome, expected: &str) -> Result<(), Failed> {
    let mut printed = outcome.stdout + &outcome.stderr;
    if !printed.is_empty() && !printed.ends_with('\n') {
        printed.push('\n');
    }
    outcome.status.ok_or("a signal ended it")?;
    support::compare_output(&printed, expected).map_err(|difference| format!("{difference}\n{printed}").into())
}

fn pages() -> std::io::Result<Vec<PathBuf>> {
    let mut pages = Vec::new();
    let mut paths = vec![support::project("docs"), support::project("README.md")];
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(support::entries(&path)?);
        } else if path.is_file() && path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
    Ok(pages)
}

fn fences(page: &str) -> Vec<Fence<'_>> {
    let mut fences = Vec::new();
    let mut lines = (1..).zip(page.lines());
    while let Some((line, opening)) = lines.next() {
        if let Some(tags) = opening.strip_prefix("```") {
            let body = lines.by_ref().map(|(_, text)| text).take_while(|text| *text != "```");
            fences.push(Fence {
                line,
                tags: tags.split_whitespace().collect(),
                text: body.flat_map(|text| [text, "\n"]).collect(),
            });
        }
    }
    fences
}
