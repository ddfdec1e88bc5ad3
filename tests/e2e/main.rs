//! End-to-end tests of the `simval` command, a file per behaviour.

mod emulation;
mod engines;
mod playback;
mod report;
mod support;
mod traces;
