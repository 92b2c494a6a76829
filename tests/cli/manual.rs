//! The manual's examples that are typed into a shell or the REPL. `tests/docs.rs` runs those that are scripts.

use std::path::Path;

use crate::{ENGINES, Folder, NUMB, pipe};

/// The lines of a page's first fenced block with this tag.
fn first_block<'a>(page: &'a str, tag: &str) -> Vec<&'a str> {
    let opening = format!("```{tag}");
    page.lines().skip_while(|line| *line != opening).skip(1).take_while(|line| *line != "```").collect()
}

#[test]
fn the_commands_of_the_readme_work() {
    let folder = Folder::new();
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    std::os::unix::fs::symlink(examples, folder.0.path().join("examples")).unwrap();
    let commands = first_block(include_str!("../../README.md"), "sh").join("\n");
    let commands = commands.replace("cargo run --release --", "numb");
    let script = format!("numb() {{ \"$NUMB\" \"$@\"; }}; cargo() {{ :; }}\n{commands}");
    let outcome = pipe("", folder.program("sh", &["-ec", &script]).env("NUMB", NUMB));
    assert_eq!(outcome.showed(&[]).stdout.matches("Most requested").count(), 3, "{outcome:#?}");
}

#[test]
fn the_session_on_the_page_of_the_repl_is_true() {
    let session = first_block(include_str!("../../docs/repl.md"), "console");
    let inputs: String =
        session.iter().filter_map(|line| line.strip_prefix(">> ")).flat_map(|line| [line, "\n"]).collect();
    let answers: String =
        session[1..].iter().filter(|line| !line.starts_with(">> ")).flat_map(|line| [line, "\n"]).collect();
    assert!(!answers.is_empty());
    for engine in ENGINES {
        Folder::new().pipe(&inputs, &[&["repl"], engine].concat()).printed(&answers);
    }
}
