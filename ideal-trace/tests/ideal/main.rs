//! From a file to an ideal trace and back, a file per behaviour.

mod channel;
mod details;
mod findings;
mod formats;
mod health;
mod importers;
mod native;
mod omnetpp;
mod parts;
mod repeats;
mod sharing;
mod support;
mod table;
mod untidy;
