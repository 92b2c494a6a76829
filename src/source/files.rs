//! Loads source files as people save them. Whatever the encoding and line ends on disk, a text is UTF-8 with LF.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::{Index, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Diagnostic, FileId, Span};
use crate::runtime::text::decode::decode_lossy;
use crate::runtime::text::report::Position;

const MAX_FILE_SIZE: usize = 16 << 20;
/// No system follows a longer chain of symbolic links.
const MAX_LINKS: usize = 64;

/// Every file of a program. Files are only ever added, so spans stay valid.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

/// One file. Cloning it is cheap.
#[derive(Debug, Clone)]
pub struct SourceFile {
    pub id: FileId,
    /// What reports call the file.
    pub name: Arc<str>,
    /// Where it was loaded from, if from a file.
    pub path: Option<PathBuf>,
    pub text: Arc<str>,
    /// The offsets, in order, of the U+FFFD characters that stand for bytes that were not text.
    bad_bytes: Arc<[usize]>,
}

impl Sources {
    /// Loads the file at `path`, which is also its name in reports.
    pub fn load(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        let name = path.display().to_string();
        if path.is_dir() {
            return Err(Diagnostic::unplaced(format!("cannot read `{name}`: it is a folder")));
        }
        let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
        let id = self.read(&name, file)?;
        self.files[id.0 as usize].path = Some(path.to_path_buf());
        Ok(id)
    }

    /// Adds a program that is not in a file of its own: standard input, or the bytes of a string.
    pub fn read(&mut self, name: &str, reader: impl Read) -> Result<FileId, Diagnostic> {
        let mut bytes = Vec::new();
        reader.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;
        if bytes.len() > MAX_FILE_SIZE {
            let message = format!("`{name}` is too large: a source file may have up to {} MiB", MAX_FILE_SIZE >> 20);
            return Err(Diagnostic::unplaced(message).with_hint("keep data in a file of its own, and read it"));
        }
        let (text, mut bad_bytes) = decode_lossy(&bytes);
        let text = normalise_line_ends(text, &mut bad_bytes);
        Ok(self.push(name, &text, &bad_bytes))
    }

    /// Adds a text of the compiler's own, which needs no decoding.
    pub fn add_verbatim(&mut self, name: &str, text: &str) -> FileId {
        self.push(name, text, &[])
    }

    fn push(&mut self, name: &str, text: &str, bad_bytes: &[usize]) -> FileId {
        let id = FileId(self.files.len() as u32);
        self.files.push(SourceFile {
            id,
            name: name.into(),
            path: None,
            text: text.into(),
            bad_bytes: bad_bytes.into(),
        });
        id
    }

    /// Adds a program that is given as a string.
    pub fn add(&mut self, name: &str, text: &str) -> Result<FileId, Diagnostic> {
        self.read(name, text.as_bytes())
    }

    /// The files, in the order of their ids.
    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }
}

impl Index<FileId> for Sources {
    type Output = SourceFile;

    fn index(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }
}

impl SourceFile {
    pub fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.id, range)
    }

    /// Fails if `range` holds bytes that were not text. Those are allowed only in comments, so a lexer asks this of
    /// every other token that takes in arbitrary characters, such as a string.
    pub fn check_encoding(&self, range: Range<usize>) -> Result<(), Diagnostic> {
        let first = self.bad_bytes.partition_point(|&offset| offset < range.start);
        match self.bad_bytes.get(first) {
            Some(&offset) if offset < range.end => {
                let span = self.span(offset..offset + char::REPLACEMENT_CHARACTER.len_utf8());
                let line = Position::of(&self.text, offset).line;
                let message = format!("line {line} holds bytes that are not UTF-8");
                Err(Diagnostic::error(message, span).with_hint("save the file as UTF-8"))
            }
            _ => Ok(()),
        }
    }

    /// Where a path that this file mentions leads: a relative one starts from the file's own folder.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.folder().join(path)
    }

    /// The folder of the real file, if it was loaded through a symbolic link. An empty path is the working directory.
    pub fn folder(&self) -> PathBuf {
        let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
        let real_file = std::iter::successors(self.path.clone(), target).take(MAX_LINKS).last();
        real_file.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).to_path_buf()
    }
}

fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    let reason = match error.kind() {
        io::ErrorKind::NotFound => "no such file".to_string(),
        io::ErrorKind::PermissionDenied => "permission denied".to_string(),
        _ => error.to_string(),
    };
    Diagnostic::unplaced(format!("cannot read `{name}`: {reason}"))
}

/// Turns CRLF and CR into LF, and moves the sorted `offsets` along with the text.
fn normalise_line_ends(text: String, offsets: &mut [usize]) -> String {
    if !text.contains('\r') {
        return text;
    }
    let mut pairs = text.match_indices("\r\n").peekable();
    let mut dropped = 0;
    for offset in offsets {
        while pairs.next_if(|(at, _)| *at < *offset).is_some() {
            dropped += 1;
        }
        *offset -= dropped;
    }
    text.replace("\r\n", "\n").replace('\r', "\n")
}
