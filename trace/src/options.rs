//! What the user can say about a trace that its file does not.

use std::path::PathBuf;
use std::str::FromStr;

use simval_files::{Encoding, suggest};

use crate::TimeValue;
use crate::draft::Column;

/// How to read a trace. The default takes the file as it is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Overrides the trace's lookahead.
    pub lookahead: Option<Lookahead>,
    /// A table with the columns `from`, `to` and `lookahead`, for single links of an event table.
    pub link_lookaheads: Option<PathBuf>,
    /// The work of every event of a trace that has no wall-clock time. A bare number counts nanoseconds.
    pub event_cost: Option<TimeValue>,
    /// How many units of `sim_time` make a second.
    pub tick_rate: Option<f64>,
    /// The unit of the `work_ns` or `wall_ns` column, if it is not the nanosecond after all.
    pub wall_unit: Option<TimeValue>,
    /// The user's names for our columns.
    pub columns: Vec<ColumnName>,
    /// How the processes or modules of an event table make up nodes.
    pub grouping: Option<Grouping>,
    /// The names of state of which each node is taken to have its own copy.
    pub private_state: Vec<String>,
    /// The encoding of a text file that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// What stands before the decimals, for a table in which that cannot be told.
    pub decimal_mark: Option<DecimalMark>,
    /// Whether events keep their ids, so that they can be written again. That takes memory.
    pub keep_ids: bool,
    /// Whether the file is one of several, and so may have no rows.
    pub(crate) is_part: bool,
    /// The most rows of an event table that are held in memory.
    pub(crate) most_held: Option<usize>,
}

/// A lookahead as the user gives it: a time, or `per-link`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lookahead {
    /// One for all links.
    Global(TimeValue),
    /// Each link of an event table has its own smallest gap between a cause and its effect.
    PerLink,
}

impl FromStr for Lookahead {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("per-link") { Ok(Self::PerLink) } else { text.parse().map(Self::Global) }
    }
}

/// The user's name for one of our columns, parsed from `OURS=THEIRS`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnName {
    pub(crate) ours: Column,
    pub(crate) theirs: String,
}

impl FromStr for ColumnName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (left, right) = text.split_once('=').ok_or("write it as OURS=THEIRS, such as sim_time=timestamp")?;
        match (Column::named(left), Column::named(right)) {
            (Some(ours), _) => Ok(Self { ours, theirs: right.to_owned() }),
            (None, Some(ours)) => Ok(Self { ours, theirs: left.to_owned() }),
            (None, None) => {
                Err(format!("no column is called {left:?}; {}", suggest(left, Column::ALL.map(Column::name))))
            }
        }
    }
}

/// How processes or modules make up nodes, parsed from `depth:N`, `blocks:N` or the name of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grouping {
    /// Names such as `net.host[3].mac` are cut after this many parts.
    Depth(usize),
    /// Each run of this many, in the order of their names, is one node.
    Blocks(usize),
    /// A table with the columns `name` and `node`. A `*` in a name stands for any text; the first match counts.
    File(PathBuf),
}

impl FromStr for Grouping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let count = |count: &str| {
            count.parse().ok().filter(|&count| count > 0).ok_or(format!("{count:?} is not a whole number above 0"))
        };
        match text.split_once(':') {
            Some(("depth", parts)) => count(parts).map(Self::Depth),
            Some(("blocks", size)) => count(size).map(Self::Blocks),
            _ => Ok(Self::File(text.into())),
        }
    }
}

/// What stands before the decimals of a number, parsed from `point` or `comma`. The other one groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("use `point` or `comma`".to_owned()),
        }
    }
}
