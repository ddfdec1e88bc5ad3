//! A film on disk. While it grows it is `NAME.part`, so that `NAME` is only ever a whole one.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{FORMAT, VERSION};
use crate::{Error, Result};

/// A viewer is sent about this much at a time.
const CHUNK_BYTES: u64 = 1 << 19;
/// Far longer than any first line that we write.
const LONGEST_HEADER: u64 = 1 << 20;

fn growing(path: &Path) -> PathBuf {
    path.with_added_extension("part")
}

/// A film that is being written. It is removed unless it is committed.
pub struct Film {
    path: PathBuf,
    file: File,
}

impl Film {
    /// Starts a film that will be called `path`.
    pub fn create(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        if fs::metadata(&path).is_ok_and(|older| !older.is_file()) {
            return Err(Error::invalid("this is not a plain file", "name a file for the view").in_file(path));
        }
        // A viewer may have the remains of a killed run open, and must not see them change.
        _ = fs::remove_file(growing(&path));
        let file = File::create_new(growing(&path)).map_err(|error| Error::writing(&path, &error))?;
        // The system lets go of the lock however the run ends, which is how a viewer knows.
        _ = file.try_lock();
        Ok(Self { path, file })
    }

    /// Gives the film its name, in place of any older one.
    pub fn commit(self) -> Result<()> {
        let committed = self.file.sync_all().and_then(|()| fs::rename(growing(&self.path), &self.path));
        committed.map_err(|error| Error::writing(&self.path, &error))
    }
}

impl Write for Film {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Film {
    fn drop(&mut self) {
        _ = fs::remove_file(growing(&self.path));
    }
}

/// Opens the film that is growing, or else the whole one. None if there is none yet, or it has no first line yet.
pub(super) fn open(path: &Path) -> Result<Option<File>> {
    let (file, is_growing) = match (File::open(growing(path)), File::open(path)) {
        (Ok(file), _) => (file, true),
        (_, Ok(file)) => (file, false),
        (_, Err(error)) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        (_, Err(error)) => return Err(Error::reading(path, &error)),
    };
    let mut line = Vec::new();
    let read = BufReader::new((&file).take(LONGEST_HEADER)).read_until(b'\n', &mut line);
    read.map_err(|error| Error::reading(path, &error))?;
    if is_growing && !line.ends_with(b"\n") {
        return Ok(None);
    }
    let header = serde_json::from_slice::<Value>(&line).ok().filter(|header| header["format"] == FORMAT);
    let (what, help) = match header.and_then(|header| header["version"].as_u64()) {
        Some(VERSION) => return Ok(Some(file)),
        Some(_) => ("this view is of a newer format", "open it with the version of simval that wrote it"),
        None => ("this is not a recorded view", "record one with `simval run SCENARIO --view FILE`"),
    };
    Err(Error::invalid(what, help).in_file(path))
}

/// `replaced` once a later run has taken `path`, `growing` while a run writes `film`, and else `still`.
pub(super) fn state(film: &File, path: &Path) -> &'static str {
    let written = |file: &File| file.metadata().and_then(|about| about.modified()).ok();
    // In this order, one file that grows between the two looks is not later than itself.
    let named = open(path).ok().flatten().and_then(|named| written(&named));
    if named > written(film) {
        return "replaced";
    }
    // A file system with no locks leaves it open whether the run goes on.
    match film.try_lock_shared().map(|()| film.unlock()) {
        Ok(_) => "still",
        Err(_) => "growing",
    }
}

/// How far a film goes: the time of its last whole scene, and whether that is the end of the run.
#[derive(Default, Deserialize, Serialize)]
pub(super) struct Extent {
    t: f64,
    #[serde(default)]
    end: bool,
}

/// Reads ever more of the film's end, until that holds a whole line.
pub(super) fn extent(mut file: &File) -> io::Result<Extent> {
    let (length, mut wanted) = (file.metadata()?.len(), 1 << 12);
    loop {
        let mut tail = Vec::new();
        file.seek(SeekFrom::Start(length.saturating_sub(wanted)))?;
        file.take(wanted).read_to_end(&mut tail)?;
        if let [_unfinished, line, _earlier] = Vec::from_iter(tail.rsplitn(3, |&byte| byte == b'\n'))[..] {
            return Ok(serde_json::from_slice(line)?);
        }
        if wanted >= length {
            return Ok(Extent::default());
        }
        wanted *= 4;
    }
}

/// Some whole lines from `offset` on, or nothing if none is there yet.
pub(super) fn lines_from(mut file: &File, offset: u64) -> io::Result<Vec<u8>> {
    file.seek(SeekFrom::Start(offset))?;
    let (mut reader, mut bytes) = (BufReader::new(file), Vec::new());
    reader.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes)?;
    reader.read_until(b'\n', &mut bytes)?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
    Ok(bytes)
}
