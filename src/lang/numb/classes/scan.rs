//! Finds the names of all the methods of a program, and whether it has generators, before any of it is lowered.
//!
//! An imported file is lowered before its importer, and before the files that are imported later. Yet it may be given
//! their objects.

use std::path::PathBuf;

use rustc_hash::FxHashSet;

use crate::lang::numb::ast::{Ast, StmtKind};
use crate::lang::numb::{Dialect, parser};
use crate::lang::prelude::MethodNames;
use crate::source::{SourceFile, Sources};

pub fn note_methods(ast: &Ast, methods: &mut MethodNames) {
    for (name, _) in ast.classes().flat_map(|class| &class.methods) {
        methods.add(name.text);
    }
    if ast.has_yield {
        methods.note_generator();
    }
}

/// Notes those of every file that this one leads to. A file with errors is reported when it is loaded in earnest.
pub fn note_imported_methods(file: &SourceFile, ast: &Ast, methods: &mut MethodNames) {
    let mut pending = imported_paths(file, ast);
    let mut seen = FxHashSet::default();
    while let Some(path) = pending.pop() {
        // What is read from a pipe would be gone.
        if !path.is_file() || !path.canonicalize().is_ok_and(|canonical| seen.insert(canonical)) {
            continue;
        }
        let mut sources = Sources::default();
        let Ok(id) = sources.load(&path) else { continue };
        let file = &sources[id];
        if ["class", "yield", "import"].iter().any(|word| file.text.contains(word)) {
            let (ast, _) = parser::parse(file, 0..file.text.len(), Dialect::Numb, &|_| false);
            note_methods(&ast, methods);
            pending.extend(imported_paths(file, &ast));
        }
    }
}

fn imported_paths(file: &SourceFile, ast: &Ast) -> Vec<PathBuf> {
    let paths = ast.body.iter().filter_map(|statement| match &statement.kind {
        StmtKind::Import { path, .. } => Some(file.resolve(path)),
        _ => None,
    });
    paths.collect()
}
