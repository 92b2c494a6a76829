//! The call stack of an error: captured where it is raised, and drawn if nothing catches it.
//!
//! It takes bounded room. It folds each run of one frame, and keeps the innermost and the outermost runs.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::fmt::Write;
use std::sync::Arc;

use super::Context;
use crate::runtime::abi::image::{Place, SourceText};
use crate::runtime::text::report::{self, LineIndex, Position, Report, Severity};

const INNER_RUNS: usize = 24;
const OUTER_RUNS: usize = 8;
/// A run of more frames than this is shown as one.
const FOLD_ABOVE: usize = 3;
/// Larger counts are not shown, because engines overflow their stacks at different depths.
const COUNT_MAX: usize = 100_000;
/// Once a script has raised a few errors from below this depth, the walk stops there, so that a script which keeps
/// raising and catching pays the same at any depth.
const SHALLOW: usize = 64;
const WHOLE_WALKS: u32 = 2;
/// Where the same frames follow each other, only this many at either end are taken one by one.
const ENDS_OF_A_REPEAT: usize = SHALLOW + 1;

pub struct Source {
    pub text: SourceText,
    lines: OnceCell<LineIndex>,
}

impl Source {
    pub fn new(text: SourceText) -> Source {
        Source { text, lines: OnceCell::new() }
    }

    pub fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::new(&self.text.text))
    }

    /// The code on a line, which is counted from 1.
    pub fn whole_line(&self, line: usize) -> Option<report::Place<'_>> {
        let SourceText { name, text } = &self.text;
        let start = self.lines().start_of(line)?;
        let end = self.lines().start_of(line + 1).map_or(text.len(), |next| next - 1);
        let code = text[start..end].trim_ascii_start();
        Some(report::Place { file: name, text, range: end - code.len()..end })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StackFrame {
    pub function: Arc<str>,
    pub file: Arc<str>,
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Default)]
pub struct CallStack {
    /// Places with their counts, innermost first. The frames that were left out lie after the inner runs.
    runs: VecDeque<(Place, usize)>,
    left_out: usize,
    /// Whether the walk stopped before the outermost frame.
    is_cut: bool,
}

impl CallStack {
    /// `deep_walks` counts the captures that went below [`SHALLOW`].
    pub fn capture(&mut self, cx: &Context, deep_walks: &mut u32) {
        self.runs.clear();
        self.left_out = 0;
        self.is_cut = false;
        let mut depth = 0;
        cx.visit_places(&mut |places, count| {
            let passes = count.min(2 * ENDS_OF_A_REPEAT);
            for pass in 0..passes {
                if pass == ENDS_OF_A_REPEAT {
                    self.add_middle(places, count - passes);
                }
                for &place in places {
                    depth += 1;
                    self.is_cut = depth > SHALLOW && *deep_walks >= WHOLE_WALKS;
                    if self.is_cut {
                        return false;
                    }
                    self.add(place);
                }
            }
            true
        });
        *deep_walks += u32::from(depth > SHALLOW && !self.is_cut);
    }

    fn add(&mut self, place: Place) {
        match self.runs.back_mut() {
            Some((last, count)) if *last == place => *count += 1,
            _ => self.runs.push_back((place, 1)),
        }
        if self.runs.len() > INNER_RUNS + OUTER_RUNS {
            self.left_out += self.runs.remove(INNER_RUNS).map_or(0, |(_, count)| count);
        }
    }

    /// Counts `count` further repeats of `places`, which so many others surround that none of these is shown.
    fn add_middle(&mut self, places: &[Place], count: usize) {
        match self.runs.back_mut() {
            Some((last, run)) if places.iter().all(|place| place == last) => *run += count * places.len(),
            _ => self.left_out += count * places.len(),
        }
    }

    fn innermost(&self) -> Option<Place> {
        self.runs.front().map(|&(place, _)| place)
    }

    /// The file and the line of the innermost frame.
    pub fn innermost_line(&self, cx: &Context) -> Option<(Arc<str>, usize)> {
        let place = self.innermost()?;
        let source = &cx.program.sources[place.file as usize];
        Some((source.text.name.clone(), source.lines().line(place.start as usize)))
    }

    /// The frames that the report shows.
    pub fn frames(&self, cx: &Context) -> Vec<StackFrame> {
        let shown = |&(place, count)| std::iter::repeat_n(frame(cx, place), if count > FOLD_ABOVE { 1 } else { count });
        self.runs.iter().flat_map(shown).collect()
    }

    /// The report shows the source at `start`, or else at the innermost frame.
    pub fn render(&self, cx: &Context, message: &str, hint: Option<&str>, start: Option<report::Place>) -> String {
        let innermost = self.innermost().map(|place| {
            let SourceText { name, text } = &cx.program.sources[place.file as usize].text;
            report::Place { file: name, text, range: place.start as usize..place.end as usize }
        });
        let place = start.or(innermost);
        let mut out = Report { severity: Severity::Error, message, place, hint }.render(cx.settings.colour);
        if !self.runs.is_empty() {
            out.push_str("call stack, innermost first:\n");
        }
        for (index, &(place, count)) in self.runs.iter().enumerate() {
            if index == INNER_RUNS && self.left_out > 0 {
                let _ = writeln!(out, "  ... {} more calls", amount(self.left_out));
            }
            let StackFrame { function, file, line, column } = frame(cx, place);
            for _ in 0..if count > FOLD_ABOVE { 1 } else { count } {
                let _ = writeln!(out, "  in {function} at {file}:{line}:{column}");
            }
            if count > FOLD_ABOVE {
                let _ = writeln!(out, "  ... the same call {} more times", amount(count - 1));
            }
        }
        if self.is_cut {
            out.push_str("  ... and more calls further out\n");
        }
        out
    }
}

fn amount(count: usize) -> String {
    if count > COUNT_MAX { format!("over {COUNT_MAX}") } else { count.to_string() }
}

fn frame(cx: &Context, place: Place) -> StackFrame {
    let source = &cx.program.sources[place.file as usize];
    let Position { line, column } = source.lines().position(&source.text.text, place.start as usize);
    let function = Arc::from(&*cx.program.strings[place.function_name as usize].text());
    StackFrame { function, file: source.text.name.clone(), line, column }
}
