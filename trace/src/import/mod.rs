//! The traces of other simulators. A new format is a file here, its `mod` line, and a line in a list. Its reader fills a
//! [`Draft`](crate::draft::Draft) if rows name their causes, and else [`Messages`].
//!
//! A text format gets numbered lines from [`Lines`](crate::lines::Lines), and hands those that may hold a setting, such as a
//! lookahead, to [`take_comment`](crate::csv::take_comment). `json_lines.rs` is the one to follow.

mod desmetrics;
mod json;
mod json_lines;
mod messages;
mod omnetpp;
mod recording;
mod ross;

use simval_files::{Input, Place, Result};

pub(crate) use self::messages::Messages;
use crate::part::Part;
use crate::{ReadOptions, Warning, WarningKind, arrow};

/// A format that is told from the start of a file.
pub(crate) struct Format {
    pub(crate) recognises: fn(&[u8]) -> bool,
    pub(crate) read: fn(Input, &ReadOptions) -> Result<Part>,
}

/// These see the bytes of the file. ROSS has no mark of its own, so it is tried last.
pub(crate) const BINARY_FORMATS: &[Format] = &[
    Format { recognises: arrow::recognises, read: arrow::read },
    Format { recognises: arrow::parquet::recognises, read: arrow::parquet::read },
    Format { recognises: recording::recognises, read: recording::read },
    Format { recognises: omnetpp::recognises, read: omnetpp::read_bytes },
    Format { recognises: ross::recognises, read: ross::read },
];

/// These see UTF-8, once no binary format has matched, and the first to match wins. Text that none of them knows is read as a table.
pub(crate) const TEXT_FORMATS: &[Format] = &[
    Format { recognises: json_lines::recognises, read: json_lines::read },
    Format { recognises: desmetrics::recognises, read: desmetrics::read },
    Format { recognises: omnetpp::recognises, read: omnetpp::read },
];

/// The warning for a file that ends in the middle of the record at `place`.
pub(crate) fn cut_short(place: Place) -> Warning {
    Warning::new(
        WarningKind::CutShort,
        format!("the file is cut short at {place}, and is read up to its last whole record"),
        "the prediction covers only the start of the run; trace it again to its end",
    )
}
