//! Reading and writing traces.

mod commands;
mod python;
