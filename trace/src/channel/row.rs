//! One row of a channel trace.

use crate::{Event, EventKind, NodeId, SimTime, WallTime};

/// What one node did at one moment. Each node's rows are in order; the rows of different nodes mix in any way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// Who did it.
    pub node: NodeId,
    /// What it did.
    pub entry: Entry,
    /// When it did so, on the wall clock.
    pub wall: WallTime,
    /// The time right after `wall` that was not work.
    pub pauses: Pauses,
}

/// What a [`Row`] records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// Something that the simulated node did.
    Event(Event),
    /// The node stops working, at this simulation time.
    PauseStart(Pause, SimTime),
    /// A pause ends.
    PauseStop(Pause, SimTime),
}

/// What a node does besides its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// It sends or takes in clocks.
    Sync,
    /// It works out its safe time.
    SafeTime,
    /// It waits for a neighbour or for a CPU.
    Wait,
}

/// The length of a pause of each sort. They follow each other without a gap, in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pauses {
    /// See [`Pause::Sync`].
    pub sync: WallTime,
    /// See [`Pause::SafeTime`].
    pub safe_time: WallTime,
    /// See [`Pause::Wait`].
    pub wait: WallTime,
}

impl Pause {
    /// What stands before `_start` and `_stop` in a trace.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sync => "sync",
            Self::SafeTime => "safe_time",
            Self::Wait => "wait",
        }
    }
}

impl Pauses {
    /// No pause at all.
    pub const NONE: Self = Self { sync: WallTime::ZERO, safe_time: WallTime::ZERO, wait: WallTime::ZERO };

    /// Their lengths together.
    #[inline]
    pub fn total(self) -> WallTime {
        self.sync + self.safe_time + self.wait
    }
}

impl Row {
    /// The start and stop rows that say the same as this row's `pauses`.
    pub(crate) fn spelled_out(self) -> impl Iterator<Item = Self> {
        let Pauses { sync, safe_time, wait } = self.pauses;
        let row = move |entry, wall| Self { node: self.node, entry, wall, pauses: Pauses::NONE };
        let (at, mut wall) = (self.entry.at(), self.wall);
        let lengths = [(Pause::Sync, sync), (Pause::SafeTime, safe_time), (Pause::Wait, wait)];
        lengths.into_iter().filter(|&(_, length)| length > WallTime::ZERO).flat_map(move |(pause, length)| {
            let start = wall;
            wall += length;
            [row(Entry::PauseStart(pause, at), start), row(Entry::PauseStop(pause, at), wall)]
        })
    }
}

impl Entry {
    /// Its simulation time.
    #[inline]
    pub fn at(self) -> SimTime {
        match self {
            Self::Event(event) => event.at,
            Self::PauseStart(_, at) | Self::PauseStop(_, at) => at,
        }
    }
}

impl EventKind {
    /// Every kind, each at the index that `kind as usize` gives.
    pub const ALL: &[Self] = &[
        Self::Start,
        Self::Stop,
        Self::Read,
        Self::Write,
        Self::TxOn,
        Self::TxOff,
        Self::RxOn,
        Self::RxOff,
        Self::Clock,
        Self::Sleep,
        Self::RadioDelay,
        Self::Backoff,
    ];

    /// Its name in a trace.
    pub fn name(self) -> &'static str {
        Code::NAMES[self as usize]
    }
}

/// A value of the `event` column: an index into [`Code::NAMES`].
pub(crate) struct Code;

impl Code {
    /// The kinds of event, then the start and stop of each pause, then [`Code::UNTIL`].
    pub(crate) const NAMES: [&str; 19] = [
        "start",
        "stop",
        "read",
        "write",
        "tx_on",
        "tx_off",
        "rx_on",
        "rx_off",
        "clock",
        "sleep",
        "radio_delay",
        "backoff",
        "sync_start",
        "sync_stop",
        "safe_time_start",
        "safe_time_stop",
        "wait_start",
        "wait_stop",
        "until",
    ];

    const FIRST_PAUSE: i8 = EventKind::ALL.len() as i8;

    /// Not an entry: its `sim_time` is the end of the event in the row before, which is too far off for `lasts`.
    pub(crate) const UNTIL: i8 = Self::FIRST_PAUSE + 6;

    #[inline]
    pub(crate) fn of(entry: Entry) -> i8 {
        match entry {
            Entry::Event(event) => event.kind as i8,
            Entry::PauseStart(pause, _) => Self::FIRST_PAUSE + 2 * pause as i8,
            Entry::PauseStop(pause, _) => Self::FIRST_PAUSE + 2 * pause as i8 + 1,
        }
    }

    /// The entry that `code` stands for, if it stands for one.
    #[inline]
    pub(crate) fn entry(code: i8, at: SimTime, until: SimTime) -> Option<Entry> {
        if let Some(&kind) = EventKind::ALL.get(code as usize) {
            return Some(Entry::Event(Event { kind, at, until }));
        }
        let edge = usize::try_from(code.checked_sub(Self::FIRST_PAUSE)?).ok()?;
        let pause = *[Pause::Sync, Pause::SafeTime, Pause::Wait].get(edge / 2)?;
        Some(if edge % 2 == 0 { Entry::PauseStart(pause, at) } else { Entry::PauseStop(pause, at) })
    }
}
