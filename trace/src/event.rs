//! What a node on a shared channel does. These events are the same however the run was synchronised.

use crate::SimTime;

/// One thing that a node did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// What it did.
    pub kind: EventKind,
    /// When it did so.
    pub at: SimTime,
    /// How long the effect lasts, for the kinds that say what this means. Otherwise equal to `at`.
    pub until: SimTime,
}

impl Event {
    /// An event with no lasting effect.
    #[inline]
    pub fn new(kind: EventKind, at: SimTime) -> Self {
        Self { kind, at, until: at }
    }

    /// An event whose effect lasts until a later time.
    #[inline]
    pub fn lasting(kind: EventKind, at: SimTime, until: SimTime) -> Self {
        Self { kind, at, until }
    }
}

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EventKind {
    /// The node begins. Its time before this is not work.
    Start,
    /// The node ends, and its clock becomes infinite.
    Stop,
    /// The node reads the channel. It sees each neighbour's write with `write.at + lookahead < read.at`.
    Read,
    /// The node writes to the channel. Reads after `until + lookahead` no longer see it.
    /// Where a trace does not say how long a write lasts, `until` is [`SimTime::NEVER`].
    Write,
    /// The radio starts to transmit.
    TxOn,
    /// The radio stops transmitting.
    TxOff,
    /// The radio starts to listen.
    RxOn,
    /// The radio stops listening.
    RxOff,
    /// The node has computed for a lookahead since its last event, and has only the time to tell.
    Clock,
    /// The node sleeps, and has no event before `until`.
    Sleep,
    /// From now until the next such event, the radio needs at least `until - at` before it can write.
    /// That is its start-up time while it is off, and zero once it is switched on.
    RadioDelay,
    /// The MAC backs off, and does not write before `until`. It may still read.
    Backoff,
}
