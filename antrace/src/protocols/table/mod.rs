//! The protocols on event tables.
//!
//! A worker keeps one queue of events for all its nodes and runs them in order of time, as ROSS, ns-3 and OMNeT++ do.
//! So clocks, null messages and barriers are between workers, and a link inside one worker costs nothing.

mod barrier;
pub(crate) mod conservative;
mod cut;
mod effects;
mod horizon;
pub(crate) mod lazysync;
pub(crate) mod optimistic;
mod pending;
mod post;
mod streaks;
mod timers;
pub(crate) mod windowed;

pub(crate) use self::effects::Effects;
pub(crate) use self::streaks::Streaks;
