//! What can go wrong.

use std::fmt::Display;
use std::path::PathBuf;

use crate::units::duration;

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
    #[error("{}: no plot has this format\nhelp: end the name in .svg, .png or .pdf", .0.display())]
    PlotFormat(PathBuf),
    /// A window begins when its run has ended.
    #[error(
        "the window begins at {}, but the predicted run ends at {}\n\
         help: a window is in wall-clock time, not simulation time",
        duration(*.from_ns as f64),
        duration(*.wall_ns as f64)
    )]
    WindowAfterRun {
        /// When the window begins.
        from_ns: u64,
        /// When the run ends.
        wall_ns: u64,
    },
    /// There is nothing to report on.
    #[error("there is nothing to report on\nhelp: give at least one study")]
    NoStudy,
    /// A row is of a protocol that cannot be replayed by its name.
    #[error("{0} is not a built-in protocol\nhelp: add it to the playback with `with_protocol`")]
    NotBuiltIn(String),
    /// A replay failed.
    #[error(transparent)]
    Playback(#[from] simval_antrace::Error),
    /// A file cannot be read, or is not what it should be.
    #[error(transparent)]
    File(#[from] simval_files::Error),
}

impl Error {
    pub(crate) fn drawing(cause: impl Display) -> Self {
        Self::Drawing(cause.to_string())
    }

    pub(crate) fn table(cause: impl Display) -> Self {
        Self::Table(cause.to_string())
    }
}
