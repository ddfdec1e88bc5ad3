//! What can go wrong.

use std::fmt::Display;
use std::path::PathBuf;

/// Why a table, a plot or a page could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The rows are not records of named fields.
    #[error("cannot make a table: {0}\nhelp: each row must be a struct or a map")]
    Table(String),
    /// A plot or the page could not be drawn.
    #[error("cannot draw: {0}\nhelp: this is a fault in SimVal; please report it, with the command")]
    Drawing(String),
    /// A plot's file name does not say its format.
    #[error("{}: no plot has this format\nhelp: end the name in .svg or .png", .0.display())]
    PlotFormat(PathBuf),
}

impl Error {
    pub(crate) fn drawing(cause: impl Display) -> Self {
        Self::Drawing(cause.to_string())
    }

    pub(crate) fn table(cause: impl Display) -> Self {
        Self::Table(cause.to_string())
    }
}
