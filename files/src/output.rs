//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Error, Result};

/// A buffered file that takes its name when it is [committed](Self::commit), and leaves nothing if it is dropped.
///
/// A device or a pipe cannot be replaced, so it is written directly.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    file: BufWriter<File>,
    /// The file being written, and the one that it replaces: `path` with its links followed.
    rename: Option<(TempPath, PathBuf)>,
}

impl Output {
    /// Starts a file beside `path`. Call this before long work, so that a bad path is found early.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::start(path).map_err(|error| Error::writing(path, &error))
    }

    fn start(path: &Path) -> io::Result<Self> {
        let older = fs::metadata(path).ok();
        if older.as_ref().is_some_and(|older| !older.is_file()) {
            let file = BufWriter::new(File::options().write(true).open(path)?);
            return Ok(Self { path: path.to_owned(), file, rename: None });
        }
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
        // Opening it here gives the mode of any new file, where the default would be private to the user.
        let create = |name: &Path| File::create_new(name);
        let partial = tempfile::Builder::new().prefix(".simval-").suffix(".partial").make_in(folder, create)?;
        let (file, partial) = partial.into_parts();
        if let Some(older) = older {
            file.set_permissions(older.permissions())?;
        }
        Ok(Self { path: path.to_owned(), file: BufWriter::new(file), rename: Some((partial, target)) })
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives the file its name, in place of any older file.
    pub fn commit(self) -> Result<()> {
        let failed = |error: &io::Error| Error::writing(&self.path, error);
        drop(self.file.into_inner().map_err(|error| failed(error.error()))?);
        match self.rename {
            Some((partial, target)) => partial.persist(target).map_err(|error| failed(&error.error)),
            None => Ok(()),
        }
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes a file whole or not at all.
pub fn write(path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> Result<()> {
    let mut output = Output::create(&path)?;
    output.write_all(content.as_ref()).map_err(|error| Error::writing(path.as_ref(), &error))?;
    output.commit()
}
