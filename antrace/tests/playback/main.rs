//! Playback through its public interface, a file per behaviour.

mod benchmarks;
mod costs;
mod engine_keys;
mod explain;
mod invariants;
mod looks;
mod machines;
mod models;
mod new_engine;
mod optimism;
mod ranges;
mod sample;
mod scaling;
mod search;
mod sharing;
mod streaks;
mod timeline;
