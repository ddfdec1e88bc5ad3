//! One file of a trace, read but not yet checked. The files of a run's ranks or threads are joined in this state.

use std::path::Path;

use simval_files::{Error, Result};

use crate::draft::Draft;
use crate::import::Messages;
use crate::{ChannelReader, ReadOptions, TableRows};

pub(crate) enum Part {
    /// Rows that name their causes, or those of a channel trace.
    Rows(Box<Draft>),
    /// Rows whose causes follow from who sent them and when.
    Messages(Box<Messages>),
    /// A native channel trace that is read alone, and so can be streamed.
    Streamed(Box<ChannelReader>),
}

impl From<Draft> for Part {
    fn from(draft: Draft) -> Self {
        Self::Rows(Box::new(draft))
    }
}

impl From<Messages> for Part {
    fn from(messages: Messages) -> Self {
        Self::Messages(Box::new(messages))
    }
}

impl Part {
    /// Makes errors about its rows name `path`, wherever those rows end up.
    pub(crate) fn name(&mut self, path: &Path) {
        let draft = match self {
            Self::Rows(draft) => draft,
            Self::Messages(messages) => &mut messages.draft,
            Self::Streamed(_) => return,
        };
        draft.places.name(path, draft.nodes.len());
        draft.settings.name(path);
    }

    pub(crate) fn append(&mut self, other: Self) -> Result<()> {
        match (self, other) {
            (Self::Rows(draft), Self::Rows(other)) => draft.append(*other),
            (Self::Messages(messages), Self::Messages(other)) => messages.append(*other),
            _ => Err(unlike("kind of trace")),
        }
    }

    pub(crate) fn finish(self, path: &Path, options: &ReadOptions) -> Result<Trace> {
        match self {
            Self::Rows(draft) => draft.finish(path, options),
            Self::Messages(messages) => messages.finish(options),
            Self::Streamed(reader) => Ok(Trace::Channel(*reader)),
        }
    }
}

/// A trace as its file has it.
#[expect(clippy::large_enum_variant, reason = "there is one for each file")]
pub enum Trace {
    /// Nodes that share a broadcast medium.
    Channel(ChannelReader),
    /// Any discrete-event simulation. The rows are [sorted](TableRows::sorted).
    Table(TableRows),
}

/// That a part has another `what` than those before it.
pub(crate) fn unlike(what: &str) -> Error {
    Error::invalid(format!("this part has another {what} than those before it"), "join only the files of one run")
}
