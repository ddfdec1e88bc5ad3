//! Numbers with decimal commas and with thousands set apart.
//!
//! `1,200` alone is 1.2 or 1200. It is first read as 1.2, and the file's other numbers must bear that out.

use simval_files::{Error, Result};

use crate::DecimalMark::{self, Comma, Point};
use crate::decimal::Decimal;

/// Reads the numbers of one file, and gathers what they show of its decimal mark.
#[derive(Debug, Default)]
pub(super) struct NumberStyle {
    given: Option<DecimalMark>,
    /// For each mark: whether some number can only be read with it.
    proven: [bool; 2],
    /// For each mark: the first number that was read with it, but that could be read with the other.
    doubtful: [Option<Doubt>; 2],
    plain: Vec<u8>,
}

#[derive(Debug)]
struct Doubt {
    line: u64,
    text: String,
    /// Whether the doubt stands even if no number in the file has the other mark.
    serious: bool,
}

impl NumberStyle {
    pub(super) fn new(given: Option<DecimalMark>) -> Self {
        Self { given, ..Self::default() }
    }

    pub(super) fn takes_points(&self) -> bool {
        self.given != Some(Comma)
    }

    /// Notes a number that [has a plain decimal point](has_plain_decimal_point).
    #[inline]
    pub(super) fn note_plain_point(&mut self) {
        self.proven[Point as usize] = true;
    }

    /// `text` with a decimal point and no grouping. What is not a number comes back as it is.
    ///
    /// A point is taken for a decimal point without proof, unless `point_may_group`.
    pub(super) fn plain<'a>(&'a mut self, text: &'a [u8], line: u64, point_may_group: bool) -> &'a [u8] {
        if self.takes_points() && has_plain_decimal_point(text) {
            self.note_plain_point();
            return text;
        }
        let Ok(written) = str::from_utf8(text) else { return text };
        let readings = [Point, Comma].map(|mark| is_number(written, mark));
        let mark = match (self.given, readings) {
            (Some(mark), _) if readings[mark as usize] => mark,
            (_, [false, false]) => return text,
            (None, [true, true]) if written.contains([',', '.']) => {
                let mark = if written.contains(',') { Comma } else { Point };
                let serious = mark == Comma || point_may_group;
                let doubt = &mut self.doubtful[mark as usize];
                if doubt.as_ref().is_none_or(|doubt| serious && !doubt.serious) {
                    *doubt = Some(Doubt { line, text: written.to_owned(), serious });
                }
                mark
            }
            (_, [true, true]) => Point,
            (_, [by_point, _]) => {
                let mark = if by_point { Point } else { Comma };
                self.proven[mark as usize] = true;
                mark
            }
        };
        self.plain.clear();
        for c in written.chars().filter(|&c| !groups(c, mark)) {
            self.plain.extend_from_slice(if c == ',' { '.' } else { c }.encode_utf8(&mut [0; 4]).as_bytes());
        }
        &self.plain
    }

    /// `text` as a count, which has no decimals. It shows nothing of the file's mark, since its column may not be ours.
    pub(super) fn count(&self, text: &[u8], comma_is_likely: bool) -> Option<u64> {
        let text = str::from_utf8(text).ok()?;
        let marks =
            if self.given.map_or(comma_is_likely, |mark| mark == Comma) { [Comma, Point] } else { [Point, Comma] };
        let readings = readings(text);
        marks.into_iter().find_map(|mark| readings[mark as usize]?.to_whole())
    }

    /// At the end of the file: the mark to read it again with, if some number was read wrongly.
    pub(super) fn correction(&self) -> Result<Option<DecimalMark>> {
        for (mark, other) in [(Comma, Point), (Point, Comma)] {
            let Some(doubt) = &self.doubtful[mark as usize] else { continue };
            match (self.proven[mark as usize], self.proven[other as usize]) {
                (true, false) => {}
                (false, true) => return Ok(Some(other)),
                (false, false) if !doubt.serious && self.doubtful[other as usize].is_none() => {}
                _ => {
                    let help = "pass --decimal-mark point or --decimal-mark comma";
                    return Err(Error::invalid(ambiguous(&doubt.text), help).at_line(doubt.line));
                }
            }
        }
        Ok(None)
    }
}

/// What `text` means with a decimal point, and with a decimal comma.
pub(super) fn readings(text: &str) -> [Option<Decimal>; 2] {
    [Point, Comma].map(|mark| {
        let plain = is_number(text, mark).then(|| text.replace(|c| groups(c, mark), "").replace(',', "."))?;
        Decimal::parse(plain.as_bytes()).ok()
    })
}

/// A number that stands alone, perhaps with a unit, with a point in place of a decimal comma.
pub(crate) fn with_decimal_point(text: &str) -> Result<String, String> {
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
    match [Point, Comma].map(|mark| is_number(number, mark)) {
        [true, true] if number.contains(',') => Err(ambiguous(number)),
        [false, true] if !number.contains('.') => Ok(text.replace(',', ".")),
        _ => Ok(text.to_owned()),
    }
}

/// The common case, told quickly: digits around one point that cannot be setting thousands apart.
#[inline]
pub(super) fn has_plain_decimal_point(text: &[u8]) -> bool {
    let (whole, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let [b'.', fraction @ ..] = rest else { return false };
    (fraction.len() != 3 || whole.len() > 3) && fraction.iter().all(u8::is_ascii_digit)
}

fn ambiguous(text: &str) -> String {
    let (whole, decimal) = (text.replace([',', '.'], ""), text.replace(',', "."));
    format!("the number {text:?} is ambiguous: its separator may mark thousands ({whole}) or decimals ({decimal})")
}

/// Whether `c` sets thousands apart where `mark` is the decimal mark.
fn groups(c: char, mark: DecimalMark) -> bool {
    matches!((c, mark), (',', Point) | ('.', Comma) | (' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’' | '_', _))
}

fn is_number(text: &str, mark: DecimalMark) -> bool {
    let mantissa = text.trim_start_matches(['+', '-']).split(['e', 'E']).next().unwrap_or_default();
    let (whole, fraction) = mantissa.split_once(if mark == Point { '.' } else { ',' }).unwrap_or((mantissa, ""));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let mut parts = whole.split(|c| groups(c, mark));
    let first = parts.next().unwrap_or_default();
    let may_group = (1..=3).contains(&first.len()) && !first.starts_with('0') && !text.contains(['e', 'E']);
    !mantissa.is_empty()
        && is_digits(first)
        && is_digits(fraction)
        && parts.all(|part| may_group && part.len() == 3 && is_digits(part))
}
