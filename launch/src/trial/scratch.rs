//! A scratch folder in which a model finds the user's files, and cannot change them.
//!
//! It stands for the root of the file system. The current folder and those above it are real folders there, and all
//! else is a link. `adapters/common/simval-outputs.c`, which is loaded into the model, replaces a link before a write.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use simval_files::{Error, Result};
use tempfile::TempDir;

/// Where the files go that a model wrote outside its own folder.
const ELSEWHERE: &str = "elsewhere";

pub(super) struct Scratch {
    _owner: TempDir,
    path: PathBuf,
    users_folder: PathBuf,
}

impl Scratch {
    pub(super) fn new() -> Result<Self> {
        let new = || {
            let owner = TempDir::with_prefix(".simval-")?;
            Ok(Self { path: owner.path().canonicalize()?, _owner: owner, users_folder: env::current_dir()? })
        };
        new().map_err(unwritable)
    }

    /// The folder that stands for the root.
    pub(super) fn root(&self) -> PathBuf {
        self.path.join("root")
    }

    /// The folder that stands for the current one.
    pub(super) fn working_folder(&self) -> PathBuf {
        self.mirror_of(&self.users_folder)
    }

    /// The folder for the recorders' files.
    pub(super) fn recordings(&self) -> PathBuf {
        self.path.join("recordings")
    }

    /// Makes it as new. Every run gets the same paths, since a model may print them.
    pub(super) fn reset(&self) -> Result<()> {
        let reset = || {
            for folder in [self.root(), self.recordings()] {
                if folder.exists() {
                    fs::remove_dir_all(&folder)?;
                }
            }
            fs::create_dir_all(self.recordings())?;
            fs::create_dir_all(self.working_folder())?;
            let entries =
                self.users_folder.ancestors().flat_map(|folder| fs::read_dir(folder).into_iter().flatten().flatten());
            let mut linked = entries
                .map(|entry| entry.path())
                .filter(|path| !self.users_folder.starts_with(path) && *path != self.path);
            linked.try_for_each(|path| symlink(&path, self.mirror_of(&path)))
        };
        reset().map_err(unwritable)
    }

    /// Copies the files that a run wrote into `kept`. Gives each one's name as the model knows it, and its new path.
    pub(super) fn collect(&self, kept: &Path) -> Result<Vec<(String, PathBuf)>> {
        let (mut files, mut folders) = (Vec::new(), vec![self.root()]);
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(&folder).map_err(|error| Error::reading(&folder, &error))?.flatten() {
                match entry.file_type() {
                    Ok(kind) if kind.is_dir() => folders.push(entry.path()),
                    Ok(kind) if kind.is_file() => files.push(self.keep(&entry.path(), kept)?),
                    _ => {}
                }
            }
        }
        files.sort();
        Ok(files)
    }

    fn keep(&self, file: &Path, kept: &Path) -> Result<(String, PathBuf)> {
        let from_root = file.strip_prefix(self.root()).unwrap_or(file);
        let (name, copy) = match file.strip_prefix(self.working_folder()) {
            Ok(name) => (name.to_owned(), kept.join(name)),
            Err(_) => (Path::new("/").join(from_root), kept.join(ELSEWHERE).join(from_root)),
        };
        let copied = copy.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::copy(file, &copy));
        copied.map_err(|error| Error::writing(&copy, &error))?;
        Ok((name.display().to_string(), copy))
    }

    fn mirror_of(&self, path: &Path) -> PathBuf {
        self.root().join(path.strip_prefix("/").unwrap_or(path))
    }
}

fn unwritable(error: io::Error) -> Error {
    Error::invalid(format!("cannot make a scratch folder: {error}"), "set TMPDIR to a folder that you may write")
        .in_file(env::temp_dir())
}
