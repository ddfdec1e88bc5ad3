//! Text in any encoding and with any line ends, as UTF-8 with `\n`.
//!
//! `encoding_rs_io` does the decoding. No legacy encoding is guessed, because a table has too little text for that: a
//! statistical detector takes the heading `CPU (µs)` in Windows-1252 for Big5, and the unit is lost.

use std::io::{self, BufRead, Read};
use std::path::Path;
use std::str::FromStr;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::input::MOST_MEBIBYTES;
use crate::{Error, Input, Result};

const CHUNK_BYTES: usize = 64 << 10;

/// A character encoding, parsed from a label such as `utf-8`, `windows-1251` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let known = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        known.map(Self).ok_or_else(|| format!("{label:?} is not an encoding such as utf-8, utf-16 or windows-1252"))
    }
}

impl Input {
    /// The same input as UTF-8 with `\n` line ends.
    ///
    /// A byte-order mark decides the encoding, and then `encoding`. Without either, the text is UTF-8, in which any
    /// other byte is read as Windows-1252, or it is UTF-16 if every other byte is zero.
    pub fn into_text(self, encoding: Option<Encoding>) -> Result<Self> {
        self.decoded(encoding, true)
    }

    /// Like [`into_text`](Self::into_text), for a log that may hold any bytes. Those that are no text become U+FFFD.
    pub fn into_lossy_text(self, encoding: Option<Encoding>) -> Result<Self> {
        self.decoded(encoding, false)
    }

    fn decoded(mut self, given: Option<Encoding>, is_strict: bool) -> Result<Self> {
        let (path, start) = (self.path().to_owned(), self.peek(256)?);
        if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
            return Err(Error::invalid("the text is in UTF-32", "save it as UTF-8").in_file(path));
        }
        let given = given.map(|given| given.0).filter(|_| encoding_rs::Encoding::for_bom(start).is_none());
        let encoding = given.or_else(|| unmarked_utf16(start)).filter(|&encoding| encoding != UTF_8);
        let decoded =
            DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(self);
        let checked = given.and(encoding).filter(|_| is_strict);
        let source = Self::new(&path, decoded);
        Ok(Self::new(path, Text { source, checked, chunk: Vec::new(), taken: 0, lines: 0, after_return: false }))
    }
}

/// The whole of a text file, whatever its compression, encoding and line ends, up to 256 MiB.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    read_text_within(path.as_ref(), MOST_MEBIBYTES)
}

pub(crate) fn read_text_within(path: &Path, most_mebibytes: u64) -> Result<String> {
    let bytes = Input::open(path)?.into_text(None)?.into_bytes(most_mebibytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn unmarked_utf16(start: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let zeros_from = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros_from(0), zeros_from(1)) {
        (0, odd) if odd > start.len() / 4 => Some(UTF_16LE),
        (even, 0) if even > start.len() / 4 => Some(UTF_16BE),
        _ => None,
    }
}

/// The decoder's output, with valid UTF-8 and `\n` throughout.
struct Text {
    source: Input,
    /// The encoding that the user named. Bytes that it lacks show that it is the wrong one, and are an error.
    checked: Option<&'static encoding_rs::Encoding>,
    chunk: Vec<u8>,
    taken: usize,
    lines: usize,
    after_return: bool,
}

impl Text {
    /// Takes the next chunk, and says whether there was one.
    fn advance(&mut self) -> Result<bool> {
        self.chunk.clear();
        self.taken = 0;
        // A character that starts in the chunk may end up to three bytes after it.
        let (ahead, mut read) = (self.source.peek(CHUNK_BYTES + 3)?, 0);
        while read < ahead.len().min(CHUNK_BYTES) {
            let valid = encoding_rs::Encoding::utf8_valid_up_to(&ahead[read..]);
            match valid {
                0 => self.chunk.extend(WINDOWS_1252.decode_without_bom_handling(&ahead[read..=read]).0.bytes()),
                _ => self.chunk.extend_from_slice(&ahead[read..read + valid]),
            }
            read += valid.max(1);
        }
        self.source.consume(read);
        self.unify_line_ends();
        if let Some(encoding) = self.checked {
            let fault = memchr::memmem::find(&self.chunk, "\u{fffd}".as_bytes());
            self.lines += memchr::memchr_iter(b'\n', &self.chunk[..fault.unwrap_or(self.chunk.len())]).count();
            if fault.is_some() {
                let what = format!("the text is not valid {}", encoding.name());
                return Err(
                    Error::invalid(what, "check --encoding, or save the file as UTF-8").at_line(self.lines as u64 + 1)
                );
            }
        }
        Ok(read > 0)
    }

    fn unify_line_ends(&mut self) {
        if self.after_return || memchr::memchr(b'\r', &self.chunk).is_some() {
            self.chunk.retain_mut(|byte| {
                let second_half = self.after_return && *byte == b'\n';
                self.after_return = *byte == b'\r';
                if self.after_return {
                    *byte = b'\n';
                }
                !second_half
            });
        }
    }
}

impl Read for Text {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.chunk.len() && self.advance()? {}
        let count = (&self.chunk[self.taken..]).read(into)?;
        self.taken += count;
        Ok(count)
    }
}
