//! A file that is being written in its target's folder, and is not yet under the target's name.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

#[derive(Debug)]
pub(super) struct Staged {
    target: PathBuf,
    /// Where the system allows it the file has no name at all, so that not even a kill leaves it behind.
    hidden_name: Option<TempPath>,
}

impl Staged {
    /// `target` is absolute.
    pub(super) fn start(target: PathBuf) -> io::Result<(File, Self)> {
        // Renaming would replace even a file that its owner has protected.
        let older = match File::options().write(true).open(&target) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened?.metadata()?),
        };
        let (file, hidden_name) = match nameless::create(folder_of(&target)) {
            Ok(file) => (file, None),
            Err(_) => {
                let (file, name) = hidden(&target, |name| File::create_new(name))?.into_parts();
                (file, Some(name))
            }
        };
        // Not every file system has modes and owners, and not every user may give a file away.
        if let Some(older) = older {
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                _ = fchown(&file, Some(older.uid()), Some(older.gid()))
                    .or_else(|_| fchown(&file, None, Some(older.gid())));
            }
            _ = file.set_permissions(older.permissions());
        }
        Ok((file, Self { target, hidden_name }))
    }

    /// Puts `file` under the target's name, in one step.
    pub(super) fn publish(self, file: &File) -> io::Result<()> {
        let hidden_name = match self.hidden_name {
            Some(name) => name,
            None if nameless::link(file, &self.target).is_ok() => return Ok(()),
            // A link cannot replace an older file.
            None => hidden(&self.target, |name| nameless::link(file, name))?.into_temp_path(),
        };
        hidden_name.persist(&self.target).map_err(|failed| failed.error)
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().expect("an absolute path to a file has a folder")
}

/// Has `make` make a file under a free name beside `target`.
fn hidden<T>(target: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".simval-").suffix(".partial").make_in(folder_of(target), make)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    use super::*;

    pub(super) fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = open(folder, flags, Mode::from_raw_mode(0o666))?.into();
        // Where /proc is not mounted, it could never be given a name.
        in_proc(&file).metadata().and(Ok(file))
    }

    pub(super) fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(linkat(CWD, in_proc(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn in_proc(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::*;

    pub(super) fn create(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
