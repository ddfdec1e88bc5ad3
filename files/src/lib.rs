//! Reads text as people save it, and writes files whole or not at all.
//!
//! A user of SimVal's crates meets only its [`Error`] and [`Encoding`]. The rest serves those crates, and is not listed.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("notes.txt");
//! simval_files::write(&path, b"\xff\xfeh\0i\0\r\0\n\0")?;
//! assert_eq!(simval_files::read_text(&path)?, "hi\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! - Compression (gzip, bzip2, Zstandard, xz) and encoding are told from the content, never from the name.
//! - An output whose name ends in `.gz`, `.bz2` or `.zst` is compressed so.
//! - Text comes out as UTF-8 with `\n` line ends and no byte-order mark.
//! - An [`Output`] takes its name only when it is committed. Until then an older file of that name is untouched.
//! - An [`Error`] says where, what, and what to do.

mod cell;
mod compression;
mod error;
mod gauge;
mod input;
mod output;
mod suggest;
mod text;
mod toml;

#[doc(hidden)]
pub use cell::{spreadsheet_cell, starts_with_failed_formula};
#[doc(hidden)]
pub use compression::check_expansion;
pub use error::{Error, ErrorKind, Place, Result};
#[doc(hidden)]
pub use gauge::Gauge;
#[doc(hidden)]
pub use input::{Input, read_bytes};
#[doc(hidden)]
pub use output::{Output, OutputName, write};
#[doc(hidden)]
pub use suggest::{nearest, suggest};
pub use text::Encoding;
#[doc(hidden)]
pub use text::read_text;
#[doc(hidden)]
pub use toml::Toml;

/// The name of standard input, or of standard output.
const STANDARD_STREAM: &str = "-";
