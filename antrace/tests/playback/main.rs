//! Playback through its public interface, a file per behaviour.

mod costs;
mod explain;
mod invariants;
mod looks;
mod machines;
mod models;
mod optimism;
mod sample;
mod search;
mod streaks;
mod timeline;
