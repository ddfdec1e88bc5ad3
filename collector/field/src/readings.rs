//! What a sensor sees over time.

use std::ops::RangeInclusive;
use std::path::Path;

use simval_files::{Error, Result};

use crate::rows::{Column, Row, read_rows};

/// A value that holds from its time until the next reading.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// Since the start of the simulation.
    pub seconds: f64,
    /// In the sensor's own unit.
    pub value: f64,
}

/// Reads lines of `seconds reading`, in order of time, with each reading within `allowed`.
pub fn read_readings(path: impl AsRef<Path>, allowed: RangeInclusive<f64>) -> Result<Vec<Reading>> {
    let path = path.as_ref();
    let columns = [Column::required("seconds", 0), Column::required("reading", 1)];
    let mut readings: Vec<Reading> = Vec::new();
    for Row { line, values: [seconds, value] } in read_rows(path, columns, "a line is `seconds,reading`: `0.5,700`")? {
        let refuse = |what: String, help: &str| Err(Error::invalid(what, help).in_file(path).at_line(line));
        let earliest = readings.last().map_or(0.0, |last| last.seconds);
        if seconds < earliest {
            let help = "give the readings in order, each with its time since the start of the simulation";
            return refuse(format!("the time goes back from {earliest} to {seconds}"), help);
        }
        if !allowed.contains(&value) {
            let help = format!("scale the readings to lie from {} to {}", allowed.start(), allowed.end());
            return refuse(format!("the sensor cannot read {value}"), &help);
        }
        readings.push(Reading { seconds, value });
    }
    Ok(readings)
}
