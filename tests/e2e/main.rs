//! End-to-end tests of the `simval` command, a file per behaviour.

mod adapter;
mod cluster;
mod emulation;
mod engines;
mod launch;
mod manual;
mod ns3;
mod packet;
mod plans;
mod playback;
mod released;
mod report;
mod safety;
mod sharing;
mod support;
mod traces;
