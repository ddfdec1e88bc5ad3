//! Streams the rows of a channel trace.

use std::path::PathBuf;

use simval_files::{Place, Result};

use super::Row;
use crate::Header;
use crate::arrow::{self, Batches};
use crate::draft::ChannelDraft;

/// A channel trace whose header has been read, and whose rows are still to come.
pub struct ChannelReader {
    /// What the trace says about itself.
    pub header: Header,
    pub(crate) path: PathBuf,
    pub(crate) source: Source,
}

pub(crate) enum Source {
    /// The native file, a batch at a time.
    Native(Box<Batches>),
    /// Any other, which had to be read to its end for the names of its nodes.
    Draft(Box<ChannelDraft>),
}

impl ChannelReader {
    /// How many rows there are, about.
    pub fn size_hint(&self) -> usize {
        match &self.source {
            Source::Native(batches) => arrow::channel_rows_hint(batches),
            Source::Draft(draft) => draft.len(),
        }
    }

    /// Hands each row to `take`. An error from `take` comes back with the file and the row's place in it.
    #[inline]
    pub fn for_each(self, mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let result = match self.source {
            Source::Draft(draft) => draft.for_each(&mut take),
            Source::Native(mut batches) => {
                let mut before = 0;
                batches.for_each(&mut |batch| {
                    let columns = arrow::channel_columns(batch)?;
                    for index in 0..batch.num_rows() {
                        if let Some(row) = columns.row(index) {
                            take(row).map_err(|error| error.at(Place::Row(before + index as u64 + 1)))?;
                        }
                    }
                    before += batch.num_rows() as u64;
                    Ok(())
                })
            }
        };
        result.map_err(|error| error.in_file(&self.path))
    }
}
