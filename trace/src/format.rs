//! The format that an output's name asks for.

use std::path::Path;

use simval_files::{OutputName, Result};

/// The formats that are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// The native file: Arrow IPC with checksums.
    #[default]
    Arrow,
    /// Comma-separated text.
    Csv,
}

impl FileFormat {
    /// The format that the extension of `path` asks for, if it asks for one. `.gz`, `.bz2` or `.zst` may follow it.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match OutputName::of(path.as_ref()).ending() {
            "arrow" | "feather" | "ipc" => Some(Self::Arrow),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }

    /// The format of a trace that is written to `path`. A name that promises any other format is refused.
    pub fn for_output(path: impl AsRef<Path>) -> Result<Self> {
        match Self::of(&path) {
            Some(format) => Ok(format),
            None => OutputName::of(path.as_ref()).expect(&["arrow", "csv"]).map(|()| Self::default()),
        }
    }
}
