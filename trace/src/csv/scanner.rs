//! Finds the header and the rows of a table among its titles, comments and blank lines.

use std::mem;

use simval_files::{Error, Input, Result};

use super::batch::{Batch, Shape};
use super::fields::{Fields, Separator, trim};
use super::looks_like_formula;
use crate::lines::Lines;

/// How many lines that are neither blank nor comments may stand above the header.
const MOST_TITLE_LINES: usize = 50;

/// How many lines one quoted field may span.
const MOST_LINES_A_FIELD: u64 = 100;

/// The text of each comment, with its line.
type Comments = Vec<(u64, String)>;

pub(super) struct Scanner {
    lines: Lines,
    fields: Fields,
    pub(super) separator: Separator,
    pub(super) headings: Vec<String>,
    /// The line on which the header or the current row starts.
    pub(super) line: u64,
    /// Whether the current line is a row that is still to be returned.
    row_is_pending: bool,
}

/// What [`Scanner::advance`] finds.
pub(super) enum Found {
    Row,
    /// The text after the `#`.
    Comment(String),
    End,
}

/// One way to read a line as the header.
#[derive(Clone)]
struct Candidate {
    score: usize,
    headings: Vec<String>,
    separator: Separator,
    line: u64,
}

impl Scanner {
    /// Reads up to the first line whose fields `score` at least `enough`, or else takes the line that scored best.
    ///
    /// Also returns the comments above it. An empty file gives `None`.
    pub(super) fn open(
        input: Input,
        enough: usize,
        score: impl Fn(&[String]) -> usize,
    ) -> Result<Option<(Self, Comments)>> {
        let (mut lines, mut fields) = (Lines::new(input), Fields::default());
        let (mut comments, mut titles) = (Vec::new(), 0);
        let (mut best, mut commented): (Option<Candidate>, Option<Candidate>) = (None, None);
        let mut row_is_pending = false;
        while titles <= MOST_TITLE_LINES && lines.advance()? {
            let line = trim(&lines.text);
            if line.iter().all(|byte| b",;|\t \"".contains(byte)) {
                continue;
            }
            if let Some(comment) = comment_in(line) {
                // NumPy and others write the header itself as a comment.
                let candidate = read_as_header(comment.as_bytes(), lines.number, &mut fields, &score);
                commented = candidate.filter(|candidate| candidate.score >= enough).or(commented);
                comments.push((lines.number, comment));
                continue;
            }
            let candidate = read_as_header(line, lines.number, &mut fields, &score);
            if candidate.as_ref().is_some_and(|candidate| candidate.score >= enough) {
                // The untrimmed line keeps an empty first heading.
                best = read_as_header(&lines.text, lines.number, &mut fields, &score);
                break;
            }
            if let Some(header) = &commented
                && fields.split(line, header.separator)
                && fields.len() + 1 >= header.headings.len()
            {
                (best, row_is_pending) = (commented, true);
                break;
            }
            best = candidate.into_iter().chain(best).max_by_key(|candidate| candidate.score);
            titles += 1;
        }
        let Some(Candidate { headings, separator, line, .. }) = best else { return Ok(None) };
        Ok(Some((Self { lines, fields, separator, headings, line, row_is_pending }, comments)))
    }

    /// Splits the current comment into fields as if it were a row, and says whether it could be one.
    pub(super) fn split_comment(&mut self) -> bool {
        self.fields.split(&self.lines.text, self.separator)
    }

    /// Goes to the next row or comment.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<Found> {
        while mem::take(&mut self.row_is_pending) || self.lines.advance()? {
            self.line = self.lines.number;
            if let Some(comment) = comment_on(&self.lines.text) {
                return Ok(Found::Comment(tidy_comment(&String::from_utf8_lossy(comment))));
            }
            while !self.fields.split(&self.lines.text, self.separator) {
                self.lines.text.push(b'\n');
                if self.lines.number - self.line > MOST_LINES_A_FIELD || !self.lines.extend()? {
                    let help = "close it, or double a quote that belongs to the text";
                    return Err(Error::invalid("a quote is never closed", help).at_line(self.line));
                }
            }
            if (0..self.len()).any(|index| !self.field(index).is_empty()) {
                return Ok(Found::Row);
            }
        }
        Ok(Found::End)
    }

    /// Passes the usual rows among the next `bytes`. It also says whether there was no other line.
    pub(super) fn advance_by_batches(&mut self, shape: &Shape, bytes: usize) -> Result<(Vec<Batch>, bool)> {
        let (batches, is_all) = shape.batches(self.lines.ahead(bytes)?);
        batches.iter().for_each(|batch| self.lines.skip(batch.rows(), batch.bytes));
        Ok((batches, is_all))
    }

    /// The number of the line that comes next.
    pub(super) fn next_line(&self) -> u64 {
        self.lines.number + 1
    }

    /// How many fields the row has.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.fields.len()
    }

    #[inline(always)]
    pub(super) fn field(&self, index: usize) -> &[u8] {
        unmarked(self.fields.get(&self.lines.text, index))
    }

    /// Whether the row has a line end.
    pub(super) fn is_whole(&self) -> bool {
        self.lines.is_whole
    }
}

/// The text after the `#`, if a line among the rows is a comment.
#[inline(always)]
pub(super) fn comment_on(line: &[u8]) -> Option<&[u8]> {
    if line.first().is_some_and(u8::is_ascii_alphanumeric) { None } else { trim(line).strip_prefix(b"#") }
}

/// A field without the `'` that keeps it from being a formula.
#[inline(always)]
pub(super) fn unmarked(field: &[u8]) -> &[u8] {
    match field {
        [b'\'', rest @ ..] if looks_like_formula(rest) => rest,
        field => field,
    }
}

fn read_as_header(
    text: &[u8],
    line: u64,
    fields: &mut Fields,
    score: impl Fn(&[String]) -> usize,
) -> Option<Candidate> {
    let text = &text[..text.len().min(1 << 16)];
    let candidates = Separator::ALL.into_iter().rev().map(|separator| {
        let closed = fields.split(text, separator);
        let headings = if closed { fields.texts(text) } else { Vec::new() };
        Candidate { score: score(&headings), headings, separator, line }
    });
    candidates.max_by_key(|candidate| {
        (candidate.score, candidate.separator != Separator::Spaces && candidate.headings.len() > 1)
    })
}

/// The text of a comment, even after a spreadsheet has put it in quotes.
fn comment_in(line: &[u8]) -> Option<String> {
    let line = String::from_utf8_lossy(line);
    if let Some(comment) = line.strip_prefix('#') {
        return Some(tidy_comment(comment));
    }
    let quoted = line.strip_prefix("\"#")?.trim_end_matches([',', ';', '|', '\t', ' ', '"']);
    Some(tidy_comment(&quoted.replace("\"\"", "\"")))
}

/// Takes off the empty cells with which a spreadsheet pads every line.
fn tidy_comment(comment: &str) -> String {
    comment.trim_end_matches([',', ';', '|', '\t', ' ']).trim().to_owned()
}
