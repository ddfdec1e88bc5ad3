//! One value of a table, whatever the format.

use std::fmt;

use simval_files::{Error, Result};

use super::Column;
use crate::NodeId;
use crate::csv::trim;
use crate::decimal::{Decimal, NotDecimal};
use crate::names::Names;
use crate::node::check_node_count;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cell<'a> {
    Empty,
    Whole(u64),
    Number(Decimal),
    /// UTF-8, with no spaces around it. Numbers that are negative or not finite come as text too.
    Text(&'a [u8]),
}

impl<'a> Cell<'a> {
    #[inline]
    pub(crate) fn text(text: &'a [u8]) -> Self {
        if text.is_empty() { Self::Empty } else { Self::Text(text) }
    }

    /// Text from another format, without what CSV takes off its ends. A copy as CSV then has the same names.
    #[inline]
    pub(crate) fn trimmed(text: &'a [u8]) -> Self {
        Self::text(trim(text))
    }

    /// The value as a number that is not negative. `column` names it in an error.
    #[inline]
    pub(crate) fn number(self, column: &str) -> Result<Decimal> {
        match self {
            Self::Whole(value) => Ok(Decimal::whole(value)),
            Self::Number(value) => Ok(value),
            Self::Text(text) => Decimal::parse(text).map_err(|why| self.not_a_number(column, why)),
            Self::Empty => Err(self.not_a_number(column, NotDecimal::Empty)),
        }
    }

    #[cold]
    fn not_a_number(self, column: &str, why: NotDecimal) -> Error {
        let (what, help) = match why {
            NotDecimal::Empty => ("empty".to_owned(), "give every row a number there"),
            NotDecimal::Negative => {
                (format!("negative ({self})"), "time counts up from 0; check the clock that gave this")
            }
            NotDecimal::NotFinite => (self.to_string(), "give a finite number; find out why the simulator wrote this"),
            NotDecimal::Malformed => (
                format!("{:?}, which is not a number", format!("{self:.60}")),
                "write it like 12, 0.75 or 1e-3, with no unit",
            ),
        };
        Error::invalid(format!("{column} is {what}"), help)
    }

    /// The node that the value names, numbered by `names`.
    #[inline]
    pub(crate) fn node(self, names: &mut Names) -> Result<NodeId> {
        let node = NodeId(match self {
            Self::Empty => return Err(empty(Column::Node)),
            Self::Whole(number) => names.number_of_whole(number),
            named => named.with_text(|name| names.number(name)),
        });
        check_node_count(names.len()).map(|()| node)
    }

    /// Calls `take` with the value as text.
    #[inline]
    pub(crate) fn with_text<T>(self, take: impl FnOnce(&[u8]) -> T) -> T {
        match self {
            Self::Text(text) => take(text),
            other => take(other.to_string().as_bytes()),
        }
    }
}

#[cold]
pub(super) fn empty(column: Column) -> Error {
    Error::invalid(format!("{} is empty", column.name()), "give every row a value there")
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Whole(value) => value.fmt(f),
            Self::Number(value) => value.fmt(f),
            Self::Text(text) => f.pad(&String::from_utf8_lossy(text)),
        }
    }
}
