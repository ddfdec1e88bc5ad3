//! TOML, with errors that give the line and the likely slip.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use crate::text::read_text_within;
use crate::{Error, Result, suggest};

/// The parser takes many times the size of its text. This has room for the positions of a million nodes.
const MOST_MEBIBYTES: u64 = 32;

/// The text of a TOML file, kept so that later checks can name a line too.
#[derive(Clone, Debug)]
pub struct Toml {
    path: PathBuf,
    text: String,
}

impl Toml {
    /// Reads a file in any encoding, up to 32 MiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(&path, read_text_within(path.as_ref(), MOST_MEBIBYTES)?))
    }

    /// Takes text from elsewhere. Errors name `path`.
    pub fn new(path: impl AsRef<Path>, text: impl Into<String>) -> Self {
        Self { path: path.as_ref().to_owned(), text: text.into() }
    }

    /// The text, which the spans of `toml::Spanned` values index.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Parses the text.
    ///
    /// Where `T` has `#[serde(deny_unknown_fields)]`, a key in another letter case is taken as meant, and any other
    /// unknown key is an error that suggests the nearest. The same holds for the variants of an enum.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        let mut text = self.text.clone();
        loop {
            let error = match toml::from_str(&text) {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let span = error.span().unwrap_or_default();
            let Some(unknown) = Unknown::from_message(error.message()) else {
                return Err(self.syntax_error(span, error.message()));
            };
            // The mended word is as long as the old one, so every span still fits the user's text.
            match (unknown.meant(), text.get(span.clone()).and_then(|written| written.find(unknown.word))) {
                (Some(meant), Some(offset)) => {
                    let start = span.start + offset;
                    text.replace_range(start..start + meant.len(), meant);
                }
                _ => {
                    let what = format!("unknown {} `{}`", unknown.role, unknown.word);
                    return Err(self.error_at(span, what, suggest(unknown.word, unknown.known)));
                }
            }
        }
    }

    /// An error at the line on which `span` starts.
    pub fn error_at(&self, span: Range<usize>, what: impl Into<String>, help: impl Into<String>) -> Error {
        Error::invalid(what, help).in_file(&self.path).at_line(self.line_index(span.start) as u64 + 1)
    }

    fn line_index(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn syntax_error(&self, span: Range<usize>, message: &str) -> Error {
        if let Some(key) = message.strip_prefix("missing field ") {
            return self.error_at(span, format!("the key {key} is missing"), format!("add a line that sets {key}"));
        }
        if message.contains("recurs") {
            return self.error_at(span, "this is nested more than 80 deep", "check that this is the right file");
        }
        let line = self.text.lines().nth(self.line_index(span.start)).unwrap_or_default();
        self.error_at(span, message.trim().replace('\n', ": "), likely_slip(line))
    }
}

fn likely_slip(line: &str) -> String {
    let code = line.split('#').next().unwrap_or_default().trim_matches([' ', '\t']);
    let value = code.split_once('=').map_or("", |(_, value)| value.trim());
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if code.contains(['“', '”', '„', '‘', '’']) {
        "this line has curly quotes; write straight ones (\")".to_owned()
    } else if let Some(space) = code.chars().find(|&c| !c.is_ascii() && (c.is_whitespace() || c == '\u{200b}')) {
        format!("this line has an unusual space (U+{:04X}); type a plain one in its place", space as u32)
    } else if value.split_once(',').is_some_and(|(whole, rest)| is_digits(whole) && is_digits(rest)) {
        "write a decimal point in place of a decimal comma, and no separator between thousands".to_owned()
    } else if value.starts_with('"') && value.contains('\\') {
        "a backslash starts an escape; write the path with / or in 'single quotes'".to_owned()
    } else {
        let shown: String = code.chars().take(80).collect();
        format!("correct `{}`; a line is `key = value`, with text in quotes and numbers bare", shown.escape_debug())
            .replace("\\\"", "\"")
    }
}

/// What serde says of a field or variant that it does not know.
struct Unknown<'a> {
    role: &'static str,
    word: &'a str,
    known: Vec<&'a str>,
}

impl<'a> Unknown<'a> {
    fn from_message(message: &'a str) -> Option<Self> {
        let roles = [("unknown field `", "key"), ("unknown variant `", "value")];
        let (rest, role) = roles.into_iter().find_map(|(prefix, role)| Some((message.strip_prefix(prefix)?, role)))?;
        let (word, expected) = rest.rsplit_once("`, expected").or_else(|| rest.rsplit_once("`, there are no"))?;
        Some(Self { role, word, known: expected.split('`').skip(1).step_by(2).collect() })
    }

    fn meant(&self) -> Option<&'a str> {
        self.known.iter().copied().find(|&known| known != self.word && known.eq_ignore_ascii_case(self.word))
    }
}
