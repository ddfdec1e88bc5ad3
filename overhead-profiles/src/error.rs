//! Why a profile cannot be used.

use crate::Profile;

/// Why a profile cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It is neither a bundled name nor a file.
    #[error(
        "{0}: no such profile or file\nhelp: give {names} or a TOML file; `simval calibrate -o FILE` makes one",
        names = Profile::bundled_names().collect::<Vec<_>>().join(", ")
    )]
    NotFound(String),
    /// Something in the file is wrong.
    #[error("{name}:{line}: {problem}\nhelp: {help}")]
    #[non_exhaustive]
    Entry {
        /// The profile's name or path.
        name: String,
        /// Where it is wrong, counted from 1.
        line: usize,
        /// What is wrong.
        problem: String,
        /// What to do.
        help: String,
    },
}
