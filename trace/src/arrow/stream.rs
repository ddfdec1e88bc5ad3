//! The record batches of an Arrow stream, which has no footer.

use std::io::Read;

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::Block;
use simval_files::{Error, Input, Result};

use super::decoder::{CONTINUATION, Decoder, damaged, message_in};

pub(super) struct Stream {
    input: Input,
    pub(super) decoder: Decoder,
}

impl Stream {
    pub(super) fn open(mut input: Input) -> Result<Self> {
        let no_schema = || damaged("it does not start with a schema");
        let (_, bytes) = next_message(&mut input)?.ok_or_else(no_schema)?;
        let message = message_in(&bytes)?;
        let decoder = Decoder::new(message.header_as_schema().ok_or_else(no_schema)?, message.version())?;
        Ok(Self { input, decoder })
    }

    pub(super) fn next(&mut self) -> Result<Option<RecordBatch>> {
        while let Some((block, bytes)) = next_message(&mut self.input)? {
            if let Some(batch) = self.decoder.decode(&block, &bytes)? {
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }
}

/// A message with its body, or nothing at the end of the stream. A writer need not mark that.
fn next_message(input: &mut Input) -> Result<Option<(Block, Buffer)>> {
    let prefix = input.peek(8)?;
    let length = match prefix.strip_prefix(&CONTINUATION).and_then(<[u8]>::first_chunk) {
        None if prefix.is_empty() => return Ok(None),
        None => return Err(damaged("a message is missing, or cut short")),
        Some([0, 0, 0, 0]) => return Ok(None),
        Some(length) => i32::from_le_bytes(*length).saturating_add(8),
    };
    let mut bytes = Vec::new();
    append(input, length.into(), &mut bytes)?;
    let body_length = message_in(&bytes)?.bodyLength();
    append(input, body_length, &mut bytes)?;
    Ok(Some((Block::new(0, length, body_length), Buffer::from_vec(bytes))))
}

/// Takes memory as the bytes come, since `count` may be damaged.
fn append(input: &mut Input, count: i64, bytes: &mut Vec<u8>) -> Result<()> {
    let read = input.by_ref().take(count.max(0) as u64).read_to_end(bytes);
    match read.map_err(|error| Error::reading(input.path(), &error))? {
        read if read as i64 == count => Ok(()),
        _ => Err(damaged("a message is cut short")),
    }
}
