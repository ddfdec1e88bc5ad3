//! Simulation times that are written as dates.
//!
//! While a file is read, each date is held as seconds since the year 0. At the end the earliest becomes time 0.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use simval_files::{Error, Result};

use super::{Cell, Column, Draft};
use crate::decimal::Decimal;
use crate::part::unlike;

const SECONDS_BEFORE_1970: i128 = 62_167_219_200;
const ONE_KIND: &str = "write every time as a number, or every time as a date";

/// What is known of the dates in a trace's `sim_time`.
#[derive(Debug, Default)]
pub(super) struct Dates {
    rows: usize,
    /// Whether they have a time zone. `None` if there are no dates.
    have_zones: Option<bool>,
}

impl Dates {
    /// Adds the dates of another part of the run.
    pub(super) fn append(&mut self, other: Self) -> Result<()> {
        if self.have_zones.zip(other.have_zones).is_some_and(|(ours, theirs)| ours != theirs) {
            return Err(unlike("form of date"));
        }
        *self = Self { rows: self.rows + other.rows, have_zones: self.have_zones.or(other.have_zones) };
        Ok(())
    }
}

impl Draft {
    /// A cell of `sim_time` or `until`, as a number or a date.
    #[inline]
    pub(super) fn time(&mut self, column: Column, cell: Cell<'_>) -> Result<Decimal> {
        cell.number(column.name()).or_else(|error| self.date(column, cell, error))
    }

    #[cold]
    fn date(&mut self, column: Column, cell: Cell<'_>, not_a_number: Error) -> Result<Decimal> {
        let text = cell.to_string();
        let Some((seconds, has_zone)) = parse(&text) else {
            if text.matches(['/', '-', '.', ':']).count() < 2 {
                return Err(not_a_number);
            }
            let what = format!("{} is {:?}, which is not a number or a date", column.name(), format!("{text:.60}"));
            return Err(Error::invalid(what, "write a number like 0.75, or a date like 2031-03-04 08:00:00.5"));
        };
        let is_row = column == Column::SimTime;
        if self.has_spilled() || is_row && self.dates.rows != self.times.len() {
            return Err(Error::invalid(format!("{text:?} is a date, but earlier times are numbers"), ONE_KIND));
        }
        if self.dates.have_zones.replace(has_zone) == Some(!has_zone) {
            let what = "some dates have a time zone and some have none, so their order is unknown";
            return Err(Error::invalid(what, "give every date a zone, such as Z or +01:00, or give none a zone"));
        }
        self.dates.rows += usize::from(is_row);
        // The earliest date is not known until the last row, so no row can go to a temporary file before then.
        self.spill.room = None;
        Ok(seconds)
    }

    /// Turns dates into seconds since the earliest of them.
    pub(super) fn settle_dates(&mut self) -> Result<()> {
        if self.dates.have_zones.is_none() {
            return Ok(());
        }
        if self.dates.rows != self.times.len() {
            let error = Error::invalid("some times are numbers and others are dates", ONE_KIND);
            return Err(self.places.blame(self.dates.rows, error));
        }
        let earliest = (0..self.times.len()).map(|row| self.times.get(row)).min().unwrap_or_default();
        for times in [&mut self.times, &mut self.until] {
            times.map(|time| time.saturating_sub(earliest));
        }
        (self.settings.tick_rate, self.settings.tick_decimals) = (Some(1.0), 0);
        Ok(())
    }
}

/// An ISO 8601 date as seconds since the year 0, and whether it has a time zone.
fn parse(text: &str) -> Option<(Decimal, bool)> {
    let text = text.replace(" UTC", "Z").replace(" +", "+").replace(" -", "-");
    let (instant, has_zone) = match text.parse::<Timestamp>() {
        Ok(instant) => (instant, true),
        Err(_) => (Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok()?, false),
    };
    let nanoseconds = u128::try_from(instant.as_nanosecond() + SECONDS_BEFORE_1970 * 1_000_000_000).ok()?;
    let decimals = (0..=9).find(|decimals| nanoseconds.is_multiple_of(10u128.pow(9 - decimals)))?;
    Some((Decimal { digits: nanoseconds / 10u128.pow(9 - decimals), exponent: -(decimals as i16) }, has_zone))
}
