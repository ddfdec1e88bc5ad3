//! One thread's share of a recording.

use std::num::NonZeroU64;
use std::sync::Arc;

use crate::file::{Block, MOST_ITEMS};
use crate::recorder::Shared;
use crate::timesheet::Timesheet;

/// A recorded event, to name as the cause of others. An `Option` of it takes 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EventId(pub(crate) NonZeroU64);

/// Records the events that one thread runs. Dropping it ends the last event and writes what it holds.
#[derive(Debug)]
pub struct Log {
    sheet: Timesheet,
    block: OpenBlock,
}

/// What goes with the events on the timesheet.
#[derive(Debug)]
struct OpenBlock {
    shared: Arc<Shared>,
    /// The events of a block have consecutive ids.
    first_id: NonZeroU64,
    details: Vec<[u8; DETAIL_BYTES]>,
}

/// In the file a detail is its event's place in the block (u16), which detail it is (u16), and its value (u64).
const DETAIL_BYTES: usize = 12;

#[derive(Clone, Copy)]
enum Detail {
    Kind = 1,
    Bytes = 2,
    After = 3,
    Read = 4,
    Write = 5,
}

impl Log {
    pub(crate) fn new(shared: Arc<Shared>, sheet: Timesheet) -> Self {
        Self { sheet, block: OpenBlock { first_id: shared.reserve_ids(), shared, details: Vec::new() } }
    }

    /// Starts to time an event of `node` at `time`, in ticks, that was scheduled by `cause`. The cause may come from
    /// any log of the same recorder.
    ///
    /// An event that is still running ends here. In a loop that does nothing but run events that is the best way to
    /// end one: it takes half the clock reads, and counts the event queue's time as work.
    #[inline]
    pub fn begin(&mut self, node: u32, time: u64, cause: Option<EventId>) -> EventId {
        let cause = cause.map_or(0, |cause| cause.0.get());
        let place = self.sheet.begin(node, time, cause, |events| self.block.write(events));
        EventId(self.block.first_id.saturating_add(place as u64))
    }

    /// Says which handler or type of message the event that began last is. [`name_kind`](crate::Recorder::name_kind)
    /// gives the number a name. Like the next four, this does nothing after a [`flush`](Self::flush).
    #[inline]
    pub fn set_kind(&mut self, kind: u32) {
        self.note(Detail::Kind, kind.into());
    }

    /// Gives the size of the message that caused the event that began last.
    #[inline]
    pub fn set_bytes(&mut self, bytes: u64) {
        self.note(Detail::Bytes, bytes);
    }

    /// Gives the event that began last a further cause, such as the event that freed a resource which it waited for.
    #[inline]
    pub fn add_after(&mut self, cause: EventId) {
        self.note(Detail::After, cause.0.get());
    }

    /// Says that the event that began last reads a piece of state that other nodes may use too.
    /// [`name_state`](crate::Recorder::name_state) gives the number a name.
    #[inline]
    pub fn add_read(&mut self, state: u32) {
        self.note(Detail::Read, state.into());
    }

    /// Says that it changes such a piece of state.
    #[inline]
    pub fn add_write(&mut self, state: u32) {
        self.note(Detail::Write, state.into());
    }

    #[inline]
    fn note(&mut self, detail: Detail, value: u64) {
        let Some(place) = self.sheet.last_place() else { return };
        let mut entry = [0; DETAIL_BYTES];
        entry[..2].copy_from_slice(&(place as u16).to_le_bytes());
        entry[2..4].copy_from_slice(&(detail as u16).to_le_bytes());
        entry[4..].copy_from_slice(&value.to_le_bytes());
        self.block.details.push(entry);
    }

    /// Ends the running event, if there is one. Call this before anything that is not its work, such as waiting.
    #[inline]
    pub fn end(&mut self) {
        self.sheet.end();
    }

    /// Ends the running event and writes what the log holds, so that it would outlive a crash.
    pub fn flush(&mut self) {
        self.end();
        self.sheet.hand_over(|events| self.block.write(events));
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.flush();
    }
}

impl OpenBlock {
    /// The details go first, so that a crash leaves no event without them.
    fn write(&mut self, events: &[u8]) {
        if events.is_empty() {
            return;
        }
        for details in self.details.chunks(MOST_ITEMS) {
            self.shared.write(Block::Details, self.first_id.get(), details.as_flattened());
        }
        self.shared.write(Block::Events, self.first_id.get(), events);
        self.details.clear();
        self.shared.keep_totals_fresh();
        self.first_id = self.shared.reserve_ids();
    }
}
