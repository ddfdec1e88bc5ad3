//! A file's bytes, decompressed if need be.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;

use crate::{Error, ErrorKind, Result};

const BUFFER_BYTES: usize = 128 << 10;

/// The most that is read into memory at once. Larger files are streamed.
const MOST_BYTES_AT_ONCE: u64 = 1 << 30;

/// A stream of bytes whose start can be looked at before it is read.
pub struct Input {
    path: PathBuf,
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// The unread bytes are `buffer[start..end]`.
    start: usize,
    end: usize,
    plain_file: bool,
}

impl Input {
    /// Opens a file or a pipe, and decompresses it if it holds gzip or bzip2.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|error| Error::reading(path, &error))?;
        let plain_file = file.metadata().is_ok_and(|metadata| metadata.is_file());
        let mut input = Self { plain_file, ..Self::new(path, file) };
        Ok(match input.peek(10)? {
            [0x1f, 0x8b, 8, ..] => Self::new(path, Decompressed(MultiGzDecoder::new(input))),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, 0x38, ..] => {
                Self::new(path, Decompressed(MultiBzDecoder::new(input)))
            }
            _ => input,
        })
    }

    /// Reads from `source` as it is. Errors name `path`.
    pub fn new(path: impl AsRef<Path>, source: impl Read + Send + 'static) -> Self {
        let (path, source) = (path.as_ref().to_owned(), Box::new(source));
        Self { path, source, buffer: vec![0; BUFFER_BYTES], start: 0, end: 0, plain_file: false }
    }

    /// The name that errors give.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether opening [`path`](Self::path) again gives these very bytes, and can seek in them.
    pub fn is_plain_file(&self) -> bool {
        self.plain_file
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

    /// All that is left, up to a limit of 1 GiB.
    pub fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = self.by_ref().take(MOST_BYTES_AT_ONCE + 1).read_to_end(&mut bytes);
        if read.map_err(|error| Error::reading(&self.path, &error))? as u64 > MOST_BYTES_AT_ONCE {
            let help = "check that this is the right file; if it is compressed or piped, save it plain first";
            return Err(Error::invalid("it holds more than 1 GiB", help).in_file(&self.path));
        }
        Ok(bytes)
    }

    fn read_more(&mut self) -> io::Result<usize> {
        loop {
            match self.source.read(&mut self.buffer[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return read.inspect(|count| self.end += count),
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

/// Words a decompressor's errors for the user.
struct Decompressed<R>(R);

impl<R: Read> Read for Decompressed<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.read(into).map_err(|error| {
            let what = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                io::ErrorKind::UnexpectedEof => "the compressed data is cut short".to_owned(),
                _ => format!("the compressed data is damaged ({error})"),
            };
            Error::new(ErrorKind::Damaged, what, "copy it again, or decompress what is left of it and read that").into()
        })
    }
}

/// The whole of a file, decompressed if need be.
pub fn read_bytes(path: impl AsRef<Path>) -> Result<Vec<u8>> {
    Input::open(path)?.into_bytes()
}
