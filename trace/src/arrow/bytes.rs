//! Random access to a file, even if it is compressed or piped.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use arrow_buffer::{Buffer, MutableBuffer};
use simval_files::{Error, Gauge, Input, Result};

use super::batches::BATCHES_AHEAD;
use super::decoder::damaged;

/// A file that is compressed or piped is held whole, since its footer comes last.
pub(super) const MOST_MEBIBYTES_HELD: u64 = 1024;

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// A file's bytes, read into the same few buffers again and again, since fresh memory is slow.
pub(super) struct Bytes {
    path: PathBuf,
    source: Box<dyn Seekable>,
    pub(super) length: u64,
    /// The buffers that were handed out last, oldest first.
    lent: VecDeque<Buffer>,
    gauge: Gauge,
}

impl Bytes {
    pub(super) fn new(input: Input) -> Result<Self> {
        let (path, gauge) = (input.path().to_owned(), input.gauge().clone());
        let mut source: Box<dyn Seekable> = match input.is_plain_file() {
            true => Box::new(File::open(&path).map_err(|error| Error::reading(&path, &error))?),
            false => Box::new(Cursor::new(input.into_bytes(MOST_MEBIBYTES_HELD)?)),
        };
        let length = source.seek(SeekFrom::End(0)).map_err(|error| Error::reading(&path, &error))?;
        Ok(Self { path, source, length, lent: VecDeque::new(), gauge })
    }

    pub(super) fn read(&mut self, range: Range<u64>) -> Result<Buffer> {
        if range.end > self.length {
            return Err(damaged("its footer points outside it"));
        }
        let oldest = if self.lent.len() > BATCHES_AHEAD + 1 { self.lent.pop_front() } else { None };
        let mut buffer = oldest.and_then(|oldest| oldest.into_mutable().ok()).unwrap_or_else(|| MutableBuffer::new(0));
        buffer.resize((range.end - range.start) as usize, 0);
        let read = self.source.seek(SeekFrom::Start(range.start)).and_then(|_| self.source.read_exact(&mut buffer));
        read.map_err(|error| Error::reading(&self.path, &error))?;
        self.gauge.set(range.start, self.length);
        let buffer = Buffer::from(buffer);
        self.lent.push_back(buffer.clone());
        Ok(buffer)
    }
}
