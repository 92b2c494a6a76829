//! Reads whole inputs: from a terminal with a line editor, or plainly from a pipe.

#![forbid(unsafe_code)]

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Editor};

use super::habits::Habits;
use super::{commands, completion, highlight};
use crate::cli::{Status, eprint, fail};
use crate::engine::Session;
use crate::ir::Prim;
use crate::lang::Language;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::{Context, Failure, Instance, Settings};
use crate::runtime::system::descriptor;
use crate::runtime::text::report::stderr_takes_colour;

const HISTORY_LENGTH: usize = 1000;

pub enum Reader {
    Terminal {
        editor: Box<Editor<Assistant, FileHistory>>,
        prompt: &'static str,
        history: Option<PathBuf>,
    },
    /// A runtime reads the lines, so they are decoded as any data is. It is the session's own, which shares its
    /// buffer with the program, unless programs must not see the input.
    Pipe {
        session: Rc<RefCell<Session>>,
        apart: Option<Instance>,
    },
}

impl Reader {
    pub fn new(
        session: Rc<RefCell<Session>>,
        language: Language,
        habits: Habits,
        at_terminal: bool,
    ) -> Result<Reader, Status> {
        if !at_terminal {
            return Ok(Reader::Pipe { session, apart: habits.hides_stdin.then(|| Instance::new(Settings::default())) });
        }
        let mut editor = new_editor().map_err(|error| fail(format!("cannot use the terminal: {error}")))?;
        let keywords = session.borrow().compilation.front_end.keywords();
        editor.set_helper(Some(Assistant { session, habits, keywords, is_editing: Cell::new(true) }));
        let history = history_path(language);
        if let Some(path) = &history {
            // There is none the first time, and the REPL works without.
            let _ = editor.load_history(path);
        }
        Ok(Reader::Terminal { editor: Box::new(editor), prompt: habits.prompt, history })
    }

    /// Returns none at the end.
    pub fn next_input(&mut self) -> Result<Option<String>, Status> {
        match self {
            Reader::Terminal { editor, prompt, history } => match edit_line(editor, prompt) {
                Ok(input) => {
                    if let (Ok(true), Some(path)) = (editor.add_history_entry(&input), history) {
                        let _ = editor.append_history(path);
                    }
                    Ok(Some(input))
                }
                Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
                Err(ReadlineError::Eof) => Ok(None),
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    fail("the input is not UTF-8");
                    Ok(Some(String::new()))
                }
                Err(error) => Err(fail(format!("cannot read from the terminal: {error}"))),
            },
            Reader::Pipe { session, apart } => {
                let session = &mut *session.borrow_mut();
                let mut input: Option<String> = None;
                while input.as_ref().is_none_or(|input| is_incomplete(session, input)) {
                    let Some(line) = read_line(apart.as_mut().map_or(session.context(), Instance::context))? else {
                        break;
                    };
                    input = Some(match input {
                        Some(earlier) => earlier + "\n" + &line,
                        None => line,
                    });
                }
                Ok(input)
            }
        }
    }
}

fn edit_line(editor: &mut Editor<Assistant, FileHistory>, prompt: &str) -> rustyline::Result<String> {
    loop {
        // The editor cannot wait for a terminal that another program has left non-blocking. Shells mend that too.
        descriptor::make_blocking(libc::STDIN_FILENO);
        match editor.readline(prompt) {
            // A resize has come at a moment at which the editor does not expect one.
            Err(ReadlineError::Signal(_)) => {}
            Err(ReadlineError::Errno(number)) if io::Error::from(number).kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

fn read_line(cx: &mut Context) -> Result<Option<String>, Status> {
    let line = Prim::NextLine.call(cx, &[Value::int(0)]);
    if line.tag() != Tag::Error {
        return Ok(cx.read_string(&line));
    }
    let Failure::Error(error) = cx.take_failure() else { return Ok(None) };
    eprint(&error.report);
    Err(Status::FAILURE)
}

fn is_incomplete(session: &Session, input: &str) -> bool {
    let code = commands::code_of(input);
    !code.trim().is_empty() && session.compilation.front_end.is_incomplete(code)
}

fn new_editor() -> rustyline::Result<Editor<Assistant, FileHistory>> {
    let colour = if stderr_takes_colour() { ColorMode::Enabled } else { ColorMode::Disabled };
    let config = Config::builder().max_history_size(HISTORY_LENGTH)?.completion_type(CompletionType::List);
    Editor::with_config(config.color_mode(colour).build())
}

/// The file of a language's history, in a folder that exists.
fn history_path(language: Language) -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let folder = variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")))?.join("numb");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join(format!("{}.history", language.name())))
}

/// What the line editor asks about the text that is being typed.
pub struct Assistant {
    session: Rc<RefCell<Session>>,
    habits: Habits,
    keywords: Vec<&'static str>,
    /// It is false while a finished input is drawn for the last time, when no bracket is to be marked.
    is_editing: Cell<bool>,
}

impl rustyline::Helper for Assistant {}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let reads_on = is_incomplete(&self.session.borrow(), context.input());
        Ok(if reads_on { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &rustyline::Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        if line[..cursor].trim_start().starts_with(":load ") {
            return FilenameCompleter::new().complete_path(line, cursor);
        }
        let (start, words) = completion::complete(&line[..cursor], &mut self.session.borrow_mut(), &self.habits);
        Ok((start, words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, cursor: usize) -> Cow<'l, str> {
        highlight::colour(line, self.is_editing.get().then_some(cursor), &self.habits, &self.keywords).into()
    }

    fn highlight_char(&self, _line: &str, _cursor: usize, kind: CmdKind) -> bool {
        self.is_editing.set(kind != CmdKind::ForcedRefresh);
        true
    }
}
