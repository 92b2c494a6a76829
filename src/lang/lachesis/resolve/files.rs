//! Resolves imports whose paths are literal, so that their files are compiled with the program.

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{BlockSource, Resolver, TOP_LEVEL};
use crate::lang::lachesis::ast::{Expr, ExprKind};
use crate::lang::lachesis::builtins::{Form, Power};
use crate::lang::lachesis::code::{Module, NEVER, Step};
use crate::lang::lachesis::parser;
use crate::source::{Diagnostic, FileId, SourceFile, Sources, Span};

const LIBRARY_PATH: &str = "stdlib";
/// Top-level imports are spliced in to this depth. Deeper ones are compiled as blocks.
const MAX_SPLICE_DEPTH: usize = 32;
/// A file is spliced in this often at most, so that the program stays linear in the size of its files.
const MAX_SPLICES: u32 = 4;

/// Parses each file once, however many passes ask for it.
pub struct Files<'s> {
    sources: &'s mut Sources,
    may_read: bool,
    parsed: FxHashMap<PathBuf, Result<Parsed, Diagnostic>>,
}

#[derive(Clone)]
struct Parsed {
    file: FileId,
    key: String,
    forms: Rc<[Expr]>,
}

enum Found {
    Library,
    File(Parsed),
    Missing,
    Faulty(Diagnostic),
}

/// The folder from which the paths in a file start, in a form that does not depend on the working directory.
pub fn folder_of(file: &SourceFile) -> String {
    if file.path.is_none() {
        return ".".to_string();
    }
    let folder = file.folder().join(".");
    folder.canonicalize().unwrap_or(folder).display().to_string()
}

impl<'s> Files<'s> {
    pub fn new(sources: &'s mut Sources, may_read: bool) -> Files<'s> {
        Files { sources, may_read, parsed: FxHashMap::default() }
    }

    pub fn spelling(&self, span: Span) -> &str {
        &self.sources[span.file].text[span.range()]
    }

    /// What identifies a file, if it has a path.
    pub fn key(&self, file: FileId) -> Option<String> {
        Some(self.sources[file].path.as_ref()?.canonicalize().ok()?.display().to_string())
    }

    fn find(&mut self, written: &str, from: FileId) -> Found {
        if written == LIBRARY_PATH {
            return Found::Library;
        }
        if !self.may_read {
            return Found::Faulty(Diagnostic::unplaced(format!("cannot import `{written}`: files are not allowed")));
        }
        let path = self.sources[from].resolve(written);
        let Ok(canonical) = path.canonicalize() else { return Found::Missing };
        let parsed = self.parsed.entry(canonical).or_insert_with_key(|canonical| {
            let file = self.sources.load(&path)?;
            let forms = parser::parse_file(&self.sources[file]).map_err(|mut errors| errors.swap_remove(0))?.into();
            Ok(Parsed { file, key: canonical.display().to_string(), forms })
        });
        parsed.clone().map_or_else(Found::Faulty, Found::File)
    }
}

impl Resolver<'_, '_> {
    /// If a top-level form only imports, plans the forms of its files as if they stood in its place.
    pub(super) fn splice_imports(&mut self, form: &Expr) -> bool {
        let (ExprKind::Call(_), [head, paths @ ..]) = (&form.kind, form.items()) else { return false };
        if paths.is_empty() || self.standard_head(head).is_none_or(|(_, native)| native.form != Form::Import) {
            return false;
        }
        let mut files = Vec::new();
        for path in paths {
            match path.text().map(|text| self.files.find(text, form.span.file)) {
                Some(Found::Library) => files.push(None),
                Some(Found::File(parsed)) if self.may_splice(parsed.file) => files.push(Some(parsed)),
                _ => return false,
            }
        }
        for file in files {
            let Some(Parsed { file, key, forms }) = file else {
                self.load_library_now();
                continue;
            };
            self.plan.steps.push(Step::BeginFile { key, span: form.span });
            self.open_files.push(file);
            forms.iter().for_each(|form| self.form(form, None));
            self.open_files.pop();
            self.plan.steps.push(Step::EndFile);
        }
        true
    }

    fn may_splice(&mut self, file: FileId) -> bool {
        let splices = self.splices.entry(file).or_default();
        *splices += 1;
        *splices <= MAX_SPLICES && self.open_files.len() < MAX_SPLICE_DEPTH && !self.open_files.contains(&file)
    }

    /// Returns `None` unless every path is literal.
    pub(super) fn modules(&mut self, paths: &[Expr]) -> Option<Vec<Module>> {
        let texts: Vec<&str> = paths.iter().map(Expr::text).collect::<Option<_>>()?;
        self.body.uses.runs_unknown_code = true;
        Some(texts.into_iter().zip(paths).map(|(text, path)| self.module(text, path.span)).collect())
    }

    fn module(&mut self, path: &str, span: Span) -> Module {
        match self.files.find(path, span.file) {
            Found::Library => {
                self.note_library(NEVER);
                Module::Library
            }
            Found::File(Parsed { file, key, forms }) => {
                let known = self.file_blocks.get(&file).copied();
                let block = known.unwrap_or_else(|| self.declare_block(TOP_LEVEL, BlockSource::File(forms)));
                self.file_blocks.insert(file, block);
                Module::Compiled { key, block }
            }
            Found::Missing => {
                self.note_power(Power::Loads);
                Module::Missing(path.to_string())
            }
            Found::Faulty(error) => Module::Faulty { message: error.message, span: error.span.unwrap_or(span) },
        }
    }
}
