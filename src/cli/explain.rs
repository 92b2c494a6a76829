//! `numb explain`.

#![forbid(unsafe_code)]

use std::fmt::Write;
use std::path::PathBuf;

use rustc_hash::FxHashSet;

use super::script::{LanguageFlags, Origin, Script};
use super::{Status, print, report};
use crate::inspect::{Note, explain};
use crate::ir::Place;
use crate::runtime::text::report::{self, Excerpt, LineIndex};
use crate::source::{Diagnostic, Sources};

#[derive(clap::Args)]
pub struct Arguments {
    /// The script, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    language: LanguageFlags,
}

pub fn run(arguments: Arguments) -> Result<(), Status> {
    let flags = arguments.language;
    let mut script = Script::read(Origin::File(&arguments.file), flags.lang, flags.options())?;
    let main = script.lower()?;
    let sources = &script.compilation.sources;
    let request = script.compilation.request(main);
    let mut options = request.switches.optimizer_options();
    // It would move allocations away from their places.
    options.skipped.push("share".into());
    let module = request.optimize(None, &options);
    let module = module.map_err(|error| report(&[Diagnostic::unplaced(error)], sources))?;
    let notes = explain(request.program, &request.infer(None), &module);
    if notes.is_empty() {
        return print("There are no functions, and no loop is generic or allocates.\n");
    }
    print(&annotate(&notes, sources))
}

/// The lines that have notes, each with its notes under it.
fn annotate(notes: &[Note], sources: &Sources) -> String {
    let files = sources.files();
    let indexes: Vec<LineIndex> = files.iter().map(|file| LineIndex::new(&file.text)).collect();
    let line_of = |place: Place| indexes[place.file as usize].line(place.start as usize);
    let mut output = String::new();
    for in_file in notes.chunk_by(|a, b| a.place.file == b.place.file) {
        let file = &files[in_file[0].place.file as usize];
        let mut shown = None;
        _ = writeln!(output, "{}", file.name);
        let mut said = FxHashSet::default();
        // One line may join many strings, and needs to hear it only once.
        for note in in_file.iter().filter(|note| said.insert((line_of(note.place), &note.text, &note.causes))) {
            let range = note.place.start as usize..note.place.start as usize;
            let Excerpt { text, indent, .. } =
                Excerpt::of(&report::Place { file: &file.name, text: &file.text, range });
            let row = format!("{:>5} | {}\n", line_of(note.place), text.trim_end());
            if shown.as_ref() != Some(&row) {
                output += shown.insert(row);
            }
            let margin = format!("      | {}", " ".repeat(indent));
            _ = writeln!(output, "{margin}^ {}", note.text);
            for causes in note.causes.chunk_by(|a, b| a.1.file == b.1.file && line_of(a.1) == line_of(b.1)) {
                let (names, cause): (Vec<&str>, _) = (causes.iter().filter_map(|cause| cause.0).collect(), causes[0].1);
                let what = match names.split_last() {
                    None => "its type is lost".to_owned(),
                    Some((only, [])) => format!("{only} comes in"),
                    Some((last, others)) => format!("{} and {last} come in", others.join(", ")),
                };
                let line = line_of(cause);
                let name = &files[cause.file as usize].name;
                _ = writeln!(output, "{margin}  {what} on line {line} ({name}:{line})");
            }
        }
    }
    output
}
