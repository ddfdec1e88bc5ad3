//! Replays an ideal trace on virtual CPUs.
