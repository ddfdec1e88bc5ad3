//! What went wrong with a file.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A problem with a file. It shows as `file:line: what`, and then a line `help: what to do`.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    path: Option<PathBuf>,
    place: Option<Place>,
    what: String,
    help: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system could not read or write the file.
    Io(io::ErrorKind),
    /// The content breaks a rule of its format.
    Invalid,
    /// The file was cut or changed after it was written.
    Damaged,
    /// A later version of the program wrote the file.
    NewerVersion,
}

/// A place in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of text, counted from 1.
    Line(u64),
    /// A row of a binary table, counted from 1.
    Row(u64),
    /// A byte offset, counted from 0.
    Byte(u64),
}

impl Error {
    /// Content that breaks a rule.
    pub fn invalid(what: impl Into<String>, help: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, what, help)
    }

    /// A problem of any kind, at no place yet.
    #[cold]
    pub fn new(kind: ErrorKind, what: impl Into<String>, help: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            path: None,
            place: None,
            what: abridged(what.into()),
            help: abridged(help.into()),
        }))
    }

    /// A failure to read `path`.
    pub fn reading(path: &Path, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        if let Some(inner) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return inner.clone().in_file(path);
        }
        let (what, help) = match error.kind() {
            NotFound => ("no such file".to_owned(), "check the name, and the folder that it is relative to"),
            IsADirectory => ("this is a folder".to_owned(), "name a file in it"),
            PermissionDenied => ("permission to read it is denied".to_owned(), "check the file's owner and mode"),
            _ => (format!("cannot read it: {error}"), "check that the file is whole and its disk is reachable"),
        };
        Self::new(ErrorKind::Io(error.kind()), what, help).in_file(path)
    }

    /// A failure to write `path`.
    pub fn writing(path: &Path, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let (why, help) = match error.kind() {
            NotFound | NotADirectory => ("its folder does not exist".to_owned(), "create the folder first"),
            IsADirectory => ("it is a folder".to_owned(), "name a file in it"),
            StorageFull | QuotaExceeded => ("the disk is full".to_owned(), "free some space, or write elsewhere"),
            FileTooLarge => ("it is larger than the system allows".to_owned(), "check `ulimit -f`, or write elsewhere"),
            InvalidFilename => ("its name is too long".to_owned(), "choose a shorter name"),
            kind @ (PermissionDenied | ReadOnlyFilesystem) => (kind.to_string(), "choose a place that you may write"),
            _ => (error.to_string(), "try another folder"),
        };
        Self::new(ErrorKind::Io(error.kind()), format!("cannot write it: {why}"), help).in_file(path)
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path.get_or_insert_with(|| path.as_ref().to_owned());
        self
    }

    /// Names the place, unless one is named already.
    #[must_use]
    pub fn at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }

    /// Names the line, counted from 1, unless a place is named already.
    #[must_use]
    pub fn at_line(self, line: u64) -> Self {
        self.at(Place::Line(line))
    }

    /// What kind of problem this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where in the file the problem is.
    pub fn place(&self) -> Option<Place> {
        self.0.place
    }
}

/// A message may quote a value of any length. Its ends say what is wrong.
fn abridged(text: String) -> String {
    const END_BYTES: usize = 300;
    if text.len() <= 3 * END_BYTES {
        return text;
    }
    let (head, tail) = (text.floor_char_boundary(END_BYTES), text.ceil_char_boundary(text.len() - END_BYTES));
    format!("{}…{}", &text[..head], &text[tail..])
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
            Self::Byte(offset) => write!(f, "byte {offset}"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { path, place, what, help, .. } = &*self.0;
        match (path, place) {
            (Some(path), Some(Place::Line(line))) => write!(f, "{}:{line}: ", path.display())?,
            (Some(path), Some(place)) => write!(f, "{}: {place}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(place)) => write!(f, "{place}: ")?,
            (None, None) => {}
        }
        write!(f, "{what}\nhelp: {help}")
    }
}

impl std::error::Error for Error {}

/// Lets an error pass through a [`Read`](io::Read). [`Error::reading`] takes it out again.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::new(io::ErrorKind::InvalidData, error)
    }
}
