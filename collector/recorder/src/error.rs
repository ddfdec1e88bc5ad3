//! What can go wrong.

use std::io;
use std::path::PathBuf;

/// Why a recording could not be made, or is not whole.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be created or written.
    #[error("{path}: cannot write it: {cause}\nhelp: check that its folder exists, may be written and has room")]
    Write {
        /// The recording.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The recorder was finished before one of its logs was dropped.
    #[error("{path}: a log is still open, so the recording is left unfinished\nhelp: drop every log before finishing")]
    LogStillOpen {
        /// The recording.
        path: PathBuf,
    },
}
