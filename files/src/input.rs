//! A file's bytes, decompressed if need be.

use std::fs::{File, Metadata};
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use crate::compression::decompressed;
use crate::{Error, Gauge, Result, STANDARD_STREAM};

const BUFFER_BYTES: usize = 128 << 10;

/// The most in a file that is read whole: room for the positions of millions of nodes. Traces are streamed.
pub(crate) const MOST_MEBIBYTES: u64 = 256;

/// A stream of bytes whose start can be looked at before it is read.
pub struct Input {
    path: PathBuf,
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// The unread bytes are `buffer[start..end]`.
    start: usize,
    end: usize,
    fetched: u64,
    plain_file: bool,
    gauge: Gauge,
}

impl Input {
    /// Opens a file or a pipe, and decompresses it if it holds gzip, bzip2, Zstandard or xz.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_file(path.as_ref(), &Gauge::default())
    }

    fn open_file(path: &Path, gauge: &Gauge) -> Result<Self> {
        let file = File::open(path).map_err(|error| Error::reading(path, &error))?;
        let length = file.metadata().ok().filter(Metadata::is_file).map(|metadata| metadata.len());
        gauge.set(0, length.unwrap_or(0));
        decompressed(Self { plain_file: length.is_some(), gauge: gauge.clone(), ..Self::new(path, file) })
    }

    /// Like [`open`](Self::open), where the name `-` stands for standard input. `gauge` counts a file's bytes as they are read.
    pub fn open_or_standard(path: &Path, gauge: &Gauge) -> Result<Self> {
        match path == Path::new(STANDARD_STREAM) {
            true => decompressed(Self::new(path, io::stdin())),
            false => Self::open_file(path, gauge),
        }
    }

    /// Reads from `source` as it is. Errors name `path`.
    pub fn new(path: impl AsRef<Path>, source: impl Read + Send + 'static) -> Self {
        let (path, source) = (path.as_ref().to_owned(), Box::new(source));
        let (buffer, gauge) = (vec![0; BUFFER_BYTES], Gauge::default());
        Self { path, source, buffer, start: 0, end: 0, fetched: 0, plain_file: false, gauge }
    }

    /// The name that errors give.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether opening [`path`](Self::path) again gives these very bytes, and can seek in them.
    pub fn is_plain_file(&self) -> bool {
        self.plain_file
    }

    /// For a reader that opens a [plain file](Self::is_plain_file) again, to say how far it has got.
    pub fn gauge(&self) -> &Gauge {
        &self.gauge
    }

    /// The next `count` bytes, or all that are left if those are fewer. They stay unread.
    pub fn peek(&mut self, count: usize) -> Result<&[u8]> {
        if self.end - self.start < count {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer.resize(self.buffer.len().max(count), 0);
            while self.end < count && self.read_more().map_err(|error| Error::reading(&self.path, &error))? > 0 {}
        }
        Ok(&self.buffer[self.start..self.end.min(self.start + count)])
    }

    /// All that is left. More than `most_mebibytes` is an error.
    pub fn into_bytes(mut self, most_mebibytes: u64) -> Result<Vec<u8>> {
        let (mut bytes, most) = (Vec::new(), most_mebibytes.saturating_mul(1 << 20));
        while let chunk @ [_, ..] = self.peek(BUFFER_BYTES)? {
            if (bytes.len() + chunk.len()) as u64 > most {
                let help =
                    "check that this is the right file; a trace may be larger if it is neither compressed nor piped";
                return Err(
                    Error::invalid(format!("it holds more than {most_mebibytes} MiB"), help).in_file(&self.path)
                );
            }
            bytes.extend_from_slice(chunk);
            self.start = self.end.min(self.start + BUFFER_BYTES);
        }
        Ok(bytes)
    }

    /// How many bytes have come from the source.
    pub(crate) fn fetched(&self) -> u64 {
        self.fetched
    }

    fn read_more(&mut self) -> io::Result<usize> {
        loop {
            match self.source.read(&mut self.buffer[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => {
                    let count = read?;
                    self.end += count;
                    self.fetched += count as u64;
                    self.gauge.advance(count as u64);
                    return Ok(count);
                }
            }
        }
    }
}

impl Read for Input {
    #[inline]
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Input {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.start == self.end {
            (self.start, self.end) = (0, 0);
            self.read_more()?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.start = self.end.min(self.start + count);
    }
}

/// The whole of a file, decompressed if need be, up to 256 MiB.
pub fn read_bytes(path: impl AsRef<Path>) -> Result<Vec<u8>> {
    Input::open(path)?.into_bytes(MOST_MEBIBYTES)
}
