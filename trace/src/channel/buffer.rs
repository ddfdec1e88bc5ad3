//! Rows of a channel trace in the columns of the native file, so that writing them copies nothing.

use serde::{Deserialize, Serialize};

use super::{Code, Entry, Pauses, Row};
use crate::{Event, NodeId, SimTime, WallTime};

/// In `lasts`: the event never ends, unless a [`Code::UNTIL`] row follows.
pub(crate) const ENDLESS: u32 = u32::MAX;

/// A buffer that a worker fills, a [`ChannelWriter`](super::ChannelWriter) empties, and the worker fills again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ChannelRows {
    pub(crate) node: Vec<i32>,
    pub(crate) event: Vec<i8>,
    pub(crate) wall_ns: Vec<u64>,
    pub(crate) sim_time: Vec<u64>,
    pub(crate) lasts: Vec<u32>,
    pub(crate) sync_ns: Vec<u16>,
    pub(crate) safe_time_ns: Vec<u16>,
    pub(crate) wait_ns: Vec<u32>,
}

impl ChannelRows {
    /// The rows of a [full](Self::is_full) buffer: enough to hide the cost of a batch, few enough to stay in cache.
    const FULL: usize = 8192;

    /// One push adds at most this many rows.
    const MOST_ROWS_A_PUSH: usize = 8;

    /// An empty buffer that never allocates again if it is emptied whenever it is full.
    pub fn new() -> Self {
        fn column<T>() -> Vec<T> {
            Vec::with_capacity(ChannelRows::FULL + ChannelRows::MOST_ROWS_A_PUSH)
        }
        Self {
            node: column(),
            event: column(),
            wall_ns: column(),
            sim_time: column(),
            lasts: column(),
            sync_ns: column(),
            safe_time_ns: column(),
            wait_ns: column(),
        }
    }

    /// Records that `node` reached `event` at `wall`, and then paused.
    #[inline(always)]
    pub fn push(&mut self, node: NodeId, event: Event, wall: WallTime, pauses: Pauses) {
        self.push_row(Row { node, entry: Entry::Event(event), wall, pauses });
    }

    /// Adds a row of any sort.
    #[inline(always)]
    pub fn push_row(&mut self, row: Row) {
        let lasts = match row.entry {
            Entry::Event(event) => (event.until - event.at).0,
            _ => 0,
        };
        let Pauses { sync, safe_time, wait } = row.pauses;
        if lasts < ENDLESS.into() && (sync.0 | safe_time.0) <= u16::MAX.into() && wait.0 <= u32::MAX.into() {
            self.append(row, Code::of(row.entry), row.entry.at(), lasts as u32);
        } else {
            self.push_wide(row, lasts);
        }
    }

    /// Adds further rows for what does not fit in a column.
    #[cold]
    fn push_wide(&mut self, row: Row, lasts: u64) {
        let (plain, at) = (Row { pauses: Pauses::NONE, ..row }, row.entry.at());
        self.append(plain, Code::of(row.entry), at, lasts.try_into().unwrap_or(ENDLESS));
        let until = SimTime(at.0 + lasts);
        if lasts >= ENDLESS.into() && until != SimTime::NEVER {
            self.append(plain, Code::UNTIL, until, 0);
        }
        for edge in row.spelled_out() {
            self.append(edge, Code::of(edge.entry), at, 0);
        }
    }

    #[inline(always)]
    fn append(&mut self, row: Row, code: i8, at: SimTime, lasts: u32) {
        self.node.push(row.node.0 as i32);
        self.event.push(code);
        self.wall_ns.push(row.wall.0);
        self.sim_time.push(at.0);
        self.lasts.push(lasts);
        self.sync_ns.push(row.pauses.sync.0 as u16);
        self.safe_time_ns.push(row.pauses.safe_time.0 as u16);
        self.wait_ns.push(row.pauses.wait.0 as u32);
    }

    /// Whether it is time to write the buffer. Pushing more is allowed.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.node.len() >= Self::FULL
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.node.is_empty()
    }

    /// Drops the rows and keeps the memory.
    pub fn clear(&mut self) {
        self.node.clear();
        self.event.clear();
        self.wall_ns.clear();
        self.sim_time.clear();
        self.lasts.clear();
        self.sync_ns.clear();
        self.safe_time_ns.clear();
        self.wait_ns.clear();
    }

    /// The rows, in the order in which they were pushed.
    pub fn iter(&self) -> impl Iterator<Item = Row> + '_ {
        let columns = Columns {
            node: &self.node,
            event: &self.event,
            wall_ns: &self.wall_ns,
            sim_time: &self.sim_time,
            lasts: &self.lasts,
            pauses: Some((&self.sync_ns, &self.safe_time_ns, &self.wait_ns)),
        };
        (0..self.node.len()).filter_map(move |index| columns.row(index))
    }
}

/// A view of the columns of a buffer or of a batch in a file. All have one length.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub(crate) node: &'a [i32],
    pub(crate) event: &'a [i8],
    pub(crate) wall_ns: &'a [u64],
    pub(crate) sim_time: &'a [u64],
    pub(crate) lasts: &'a [u32],
    /// An ideal trace has none.
    pub(crate) pauses: Option<(&'a [u16], &'a [u16], &'a [u32])>,
}

impl Columns<'_> {
    /// The row at `index`, unless it only completes the row before.
    #[inline(always)]
    pub(crate) fn row(&self, index: usize) -> Option<Row> {
        let at = SimTime(self.sim_time[index]);
        let until = match self.lasts[index] {
            ENDLESS if self.event.get(index + 1) == Some(&Code::UNTIL) => SimTime(self.sim_time[index + 1]),
            ENDLESS => SimTime::NEVER,
            lasts => SimTime(at.0.saturating_add(lasts.into())),
        };
        let pauses = self.pauses.map_or(Pauses::NONE, |(sync, safe_time, wait)| Pauses {
            sync: WallTime(sync[index].into()),
            safe_time: WallTime(safe_time[index].into()),
            wait: WallTime(wait[index].into()),
        });
        let entry = Code::entry(self.event[index], at, until)?;
        Some(Row { node: NodeId(self.node[index] as u32), entry, wall: WallTime(self.wall_ns[index]), pauses })
    }
}
