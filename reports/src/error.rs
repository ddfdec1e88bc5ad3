//! What can go wrong.

use std::fmt::Display;

/// Why a table, a plot or a page could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The rows are not records of named fields.
    #[error("cannot make a table: {0}\nhelp: each row must be a struct or a map")]
    Table(String),
}

impl Error {
    pub(crate) fn table(cause: impl Display) -> Self {
        Self::Table(cause.to_string())
    }
}
