//! Text, a numbered line at a time.

use std::io::BufRead;

use simval_files::{Error, Input, Result};

/// Room for any payload in a column that is not read.
const MOST_MEBIBYTES_A_LINE: usize = 16;

/// Room for the links of a very large network, which stand in one comment.
const MOST_MEBIBYTES_A_COMMENT: usize = 256;

pub(crate) struct Lines {
    input: Input,
    /// The current line, without its end.
    pub(crate) text: Vec<u8>,
    /// The number of the current line, from 1.
    pub(crate) number: u64,
    /// Whether the current line has an end. One that has none may have been cut by a crash.
    pub(crate) is_whole: bool,
}

impl Lines {
    /// `input` is [text](Input::into_text).
    pub(crate) fn new(input: Input) -> Self {
        Self { input, text: Vec::new(), number: 0, is_whole: true }
    }

    /// Goes to the next line, and says whether there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        self.text.clear();
        self.extend()
    }

    /// The `bytes` after the current line, or all that are left.
    pub(crate) fn ahead(&mut self, bytes: usize) -> Result<&[u8]> {
        self.input.peek(bytes)
    }

    /// Passes so many whole lines of those [`ahead`](Self::ahead), which take so many bytes.
    pub(crate) fn skip(&mut self, lines: usize, bytes: usize) {
        self.number += lines as u64;
        self.input.consume(bytes);
    }

    /// Adds the next line to the current one, and says whether there is one.
    #[inline]
    pub(crate) fn extend(&mut self) -> Result<bool> {
        let before = self.text.len();
        self.number += 1;
        loop {
            let bytes = match self.input.fill_buf() {
                Ok(bytes) => bytes,
                Err(error) => return Err(Error::reading(self.input.path(), &error)),
            };
            let end = memchr::memchr(b'\n', bytes);
            let taken = end.map_or(bytes.len(), |end| end + 1);
            self.text.extend_from_slice(&bytes[..end.unwrap_or(taken)]);
            self.input.consume(taken);
            self.is_whole = end.is_some();
            if self.is_whole || taken == 0 {
                return Ok(self.is_whole || self.text.len() > before);
            }
            let most = if self.text[0] == b'#' { MOST_MEBIBYTES_A_COMMENT } else { MOST_MEBIBYTES_A_LINE };
            if self.text.len() > most << 20 {
                let what = format!("the line is over {most} MiB");
                return Err(Error::invalid(what, "check that this is a trace").at_line(self.number));
            }
        }
    }
}
