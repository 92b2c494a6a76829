//! Writes the files of a build, all or none. It never replaces a source, or a header that someone else wrote.

#![forbid(unsafe_code)]

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::header::MARK;
use crate::runtime::context::reason;
use crate::source::{Diagnostic, Sources};

pub struct Output<'a> {
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub is_executable: bool,
}

/// Each file is written whole under another name beside its place, and only then are they renamed.
pub fn write_all(outputs: &[Output], sources: &Sources) -> Result<(), Diagnostic> {
    let mut staged: Vec<(&Output, PathBuf, Option<NamedTempFile>)> = Vec::new();
    for output in outputs {
        output.check_replaceable(sources)?;
        let place = output.place().map_err(|error| output.unwritable(&error))?;
        if staged.iter().any(|(_, earlier, _)| *earlier == place) {
            return Err(output.refused("both the code and its header would go there", ANOTHER_OUTPUT));
        }
        let draft = output.stage(&place).map_err(|error| output.unwritable(&error))?;
        staged.push((output, place, draft));
    }
    for (output, place, draft) in staged {
        let written = match draft {
            Some(draft) => draft.persist(place).map(drop).map_err(|failure| failure.error),
            None => fs::write(place, output.bytes),
        };
        written.map_err(|error| output.unwritable(&error))?;
    }
    Ok(())
}

const ANOTHER_OUTPUT: &str = "name another output with `-o`";

impl Output<'_> {
    fn check_replaceable(&self, sources: &Sources) -> Result<(), Diagnostic> {
        let Ok(existing) = fs::metadata(self.path) else { return Ok(()) };
        if existing.is_dir() {
            return Err(self.refused("it is a folder", ANOTHER_OUTPUT));
        }
        let mut files = sources.files().iter().filter_map(|file| fs::metadata(file.path.as_ref()?).ok());
        if files.any(|file| (file.dev(), file.ino()) == (existing.dev(), existing.ino())) {
            return Err(self.refused("it is a source of the program", ANOTHER_OUTPUT));
        }
        if self.path.extension().is_some_and(|extension| extension == "h") && !is_generated(self.path) {
            let hint = "move that file away, or put the output in another folder with `-o`";
            return Err(self.refused("it is a header that `numb` did not generate", hint));
        }
        Ok(())
    }

    /// The path with its links followed, so that a link is written through and not replaced.
    fn place(&self) -> io::Result<PathBuf> {
        if let Ok(existing) = fs::metadata(self.path) {
            return if existing.is_file() { fs::canonicalize(self.path) } else { Ok(self.path.to_owned()) };
        }
        let path = std::path::absolute(self.path)?;
        match path.parent().zip(path.file_name()) {
            Some((folder, name)) if !path.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                Ok(fs::canonicalize(folder)?.join(name))
            }
            _ => Err(ErrorKind::NotFound.into()),
        }
    }

    /// Returns none for a device or a pipe, which is written to as it is.
    fn stage(&self, place: &Path) -> io::Result<Option<NamedTempFile>> {
        if fs::metadata(place).is_ok_and(|existing| !existing.is_file()) {
            return Ok(None);
        }
        let mode = Permissions::from_mode(if self.is_executable { 0o777 } else { 0o666 });
        let folder = place.parent().unwrap_or(place);
        // Its errors would name the draft, of which the user knows nothing.
        let draft = tempfile::Builder::new().prefix(".numb-").permissions(mode).tempfile_in(folder);
        let draft = draft.map_err(|error| error.kind())?;
        draft.as_file().write_all(self.bytes)?;
        Ok(Some(draft))
    }

    fn unwritable(&self, error: &io::Error) -> Diagnostic {
        match error.kind() {
            ErrorKind::NotFound => {
                self.refused("its folder does not exist", "create the folder, or name another output with `-o`")
            }
            _ => self.refused(&reason(error), "name a place that you can write to with `-o`"),
        }
    }

    fn refused(&self, cause: &str, hint: &str) -> Diagnostic {
        Diagnostic::unplaced(format!("cannot write `{}`: {cause}", self.path.display())).with_hint(hint)
    }
}

pub(super) fn is_generated(header: &Path) -> bool {
    let mut start = [0; MARK.len()];
    header.is_file()
        && File::open(header).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == MARK.as_bytes()
}
