//! One thread's share of a recording.

use std::num::NonZeroU64;
use std::sync::Arc;

use crate::file::Block;
use crate::recorder::Shared;
use crate::timesheet::Timesheet;

/// A recorded event, to name as the cause of others. An `Option` of it takes 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EventId(pub(crate) NonZeroU64);

/// Records the events that one thread runs. Dropping it ends the last event and writes what it holds.
#[derive(Debug)]
pub struct Log {
    shared: Arc<Shared>,
    sheet: Timesheet,
    /// The events of a block have consecutive ids.
    first_id: NonZeroU64,
}

impl Log {
    pub(crate) fn new(shared: Arc<Shared>, sheet: Timesheet) -> Self {
        Self { first_id: shared.reserve_ids(), shared, sheet }
    }

    /// Starts to time an event of `node` at `time`, in ticks, that was scheduled by `cause`. The cause may come from
    /// any log of the same recorder.
    ///
    /// An event that is still running ends here. In a loop that does nothing but run events that is the best way to
    /// end one: it takes half the clock reads, and counts the event queue's time as work.
    #[inline]
    pub fn begin(&mut self, node: u32, time: u64, cause: Option<EventId>) -> EventId {
        let Self { shared, sheet, first_id } = self;
        let cause = cause.map_or(0, |cause| cause.0.get());
        let place = sheet.begin(node, time, cause, |events| write_block(shared, first_id, events));
        EventId(first_id.saturating_add(place as u64))
    }

    /// Ends the running event, if there is one. Call this before anything that is not its work, such as waiting.
    #[inline]
    pub fn end(&mut self) {
        self.sheet.end();
    }

    /// Ends the running event and writes what the log holds, so that it would outlive a crash.
    pub fn flush(&mut self) {
        self.end();
        self.sheet.hand_over(|events| write_block(&self.shared, &mut self.first_id, events));
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.flush();
    }
}

fn write_block(shared: &Shared, first_id: &mut NonZeroU64, events: &[u8]) {
    if !events.is_empty() {
        shared.write(Block::Events, first_id.get(), events);
        *first_id = shared.reserve_ids();
    }
}
