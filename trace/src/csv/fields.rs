//! Splits a line into fields.
//!
//! The `csv` crate is strict where people are not: it takes no space before a quote, and no columns aligned by spaces.

use std::ops::Range;

/// So many always fit in a `u64`.
const MOST_DIGITS: usize = 19;

/// What stands between two fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    pub(crate) const COMMA: Self = Self::Byte(b',');
    pub(crate) const ALL: [Self; 5] =
        [Self::COMMA, Self::Byte(b';'), Self::Byte(b'\t'), Self::Byte(b'|'), Self::Spaces];

    #[inline]
    fn is(self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == separator,
            Self::Spaces => byte == b' ' || byte == b'\t',
        }
    }
}

/// The fields of one line, without their quotes and the spaces around them.
#[derive(Debug, Default)]
pub(crate) struct Fields {
    /// Places in the line, or if it has quotes in `unquoted`.
    ranges: Vec<Range<usize>>,
    /// The value of each field that is nothing but a few digits. It is empty if the line has quotes.
    wholes: Vec<Option<u64>>,
    unquoted: Vec<u8>,
    has_quotes: bool,
}

impl Fields {
    /// Splits `line`. Returns false if it ends inside quotes.
    #[inline(never)]
    pub(crate) fn split(&mut self, line: &[u8], separator: Separator) -> bool {
        self.clear(false);
        let Separator::Byte(between) = separator else { return self.split_quoted(line, separator, b"\"") };
        let mut end = 0;
        while end <= line.len() {
            let (start, mut whole) = (end, 0u64);
            while let Some(digit @ b'0'..=b'9') = line.get(end) {
                (whole, end) = (whole.wrapping_mul(10).wrapping_add((digit - b'0').into()), end + 1);
            }
            let digits = end - start;
            while let Some(&byte) = line.get(end).filter(|&&byte| byte != between) {
                if byte == b'"' {
                    return self.split_quoted(line, separator, b"\"");
                }
                end += 1;
            }
            self.ranges.push(start..end);
            let is_plain = digits == 1 || (2..=MOST_DIGITS).contains(&digits) && line[start] != b'0';
            self.wholes.push((is_plain && digits == end - start).then_some(whole));
            end += 1;
        }
        true
    }

    #[inline]
    fn clear(&mut self, has_quotes: bool) {
        self.ranges.clear();
        self.wholes.clear();
        self.unquoted.clear();
        self.has_quotes = has_quotes;
    }

    /// Like [`split`](Self::split), where a field may be wrapped in any of `quotes`.
    pub(crate) fn split_quoted(&mut self, line: &[u8], separator: Separator, quotes: &[u8]) -> bool {
        self.clear(true);
        let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && separator != Separator::Byte(b'\t'));
        let mut bytes =
            if separator == Separator::Spaces { line.trim_ascii() } else { line }.iter().copied().peekable();
        loop {
            let start = self.unquoted.len();
            while bytes.next_if(|&byte| is_padding(byte)).is_some() {}
            if let Some(quote) = bytes.next_if(|byte| quotes.contains(byte)) {
                loop {
                    match bytes.next() {
                        None => return false,
                        Some(byte) if byte == quote && bytes.next_if_eq(&quote).is_none() => break,
                        Some(byte) => self.unquoted.push(byte),
                    }
                }
            }
            self.unquoted.extend(std::iter::from_fn(|| bytes.next_if(|&byte| !separator.is(byte))));
            self.ranges.push(start..self.unquoted.len());
            if bytes.next().is_none() {
                return true;
            }
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ranges.len()
    }

    /// The field at `index` of the `line` that was split. Those past the end are empty.
    #[inline(always)]
    pub(crate) fn get<'a>(&'a self, line: &'a [u8], index: usize) -> &'a [u8] {
        let source = if self.has_quotes { &self.unquoted } else { line };
        let Some(range) = self.ranges.get(index) else { return &[] };
        trim(&source[range.clone()])
    }

    /// The field at `index` as a number, if it has no sign, quotes or spaces, and no zero that the number would lose.
    #[inline(always)]
    pub(crate) fn whole(&self, index: usize) -> Option<u64> {
        self.wholes.get(index).copied().flatten()
    }

    pub(crate) fn texts(&self, line: &[u8]) -> Vec<String> {
        (0..self.len()).map(|index| String::from_utf8_lossy(self.get(line, index)).into_owned()).collect()
    }
}

/// Takes off white space of every sort, and the invisible characters that come with pasted text.
#[inline(always)]
pub(crate) fn trim(text: &[u8]) -> &[u8] {
    match text {
        [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] | [] => text,
        _ => trim_characters(text),
    }
}

fn trim_characters(text: &[u8]) -> &[u8] {
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{1a}' | '\0');
    str::from_utf8(text).map_or(text.trim_ascii(), |text| text.trim_matches(is_blank).as_bytes())
}
